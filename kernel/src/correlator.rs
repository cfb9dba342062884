//! The spin autocorrelation over many time origins, in memory that does not grow with the run.

use crate::arch::{Backend, dispatch};
use crate::error::Error;
use crate::lags::{Lags, Level};
use crate::limits::check_spin_count;
use crate::spins::{Spins, differing};
use crate::storage::{Storage, claim};
use crate::sweep::choice::NARROW;
use crate::threads::take_front;

/// Words before the first level: the number of states recorded.
const HEADER: usize = 2;

/// Accumulates `C(t) = (1/N) sum_i s_i(t0 + t) s_i(t0)` over origins `t0`, in exact integers.
///
/// Dense lags use every origin. Longer lags use origins as far apart as the lags themselves are, so
/// each doubling of the longest lag costs only a few more stored states.
#[derive(Clone, Debug)]
pub struct Correlator<S> {
    spins: usize,
    lags: Lags,
    /// The header, then for each level a 64-bit count of differing spins for each of its lags,
    /// and a ring of states.
    storage: S,
}

/// What a [`Correlator`] has gathered at one lag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The lag, in recorded states.
    pub lag: u64,
    /// The products `s_i(t0 + lag) s_i(t0)` seen: spins times origins.
    pub products: u64,
    /// How many of them were -1.
    pub negative: u64,
}

impl Tally {
    /// The mean product, or `None` while the run is shorter than the lag.
    pub fn correlation(self) -> Option<f64> {
        (self.products > 0).then(|| 1.0 - 2.0 * self.negative as f64 / self.products as f64)
    }
}

impl Level {
    const fn sum_words(self) -> usize {
        2 * (self.last - self.first + 1)
    }

    const fn words(self, spins: usize) -> usize {
        self.sum_words().saturating_add(self.last.saturating_mul(Spins::words(spins)))
    }
}

impl Correlator<()> {
    /// The words of storage that a correlator needs.
    pub const fn words(spins: usize, lags: Lags) -> usize {
        let (mut words, mut index) = (HEADER, 0);
        while let Some(level) = lags.level(index) {
            words = words.saturating_add(level.words(spins));
            index += 1;
        }
        words
    }
}

impl<S: Storage> Correlator<S> {
    /// An empty correlator in [`Correlator::words`] of storage.
    pub fn new(spins: usize, lags: Lags, mut storage: S) -> Result<Self, Error> {
        check_spin_count(spins)?;
        claim(&mut storage, Correlator::words(spins, lags))?.fill(0);
        Ok(Self { spins, lags, storage })
    }

    /// Takes up storage that holds the [`as_words`](Self::as_words) of a correlator with the same
    /// spins and lags.
    pub fn resume(spins: usize, lags: Lags, storage: S) -> Result<Self, Error> {
        check_spin_count(spins)?;
        if storage.as_ref().len() < Correlator::words(spins, lags) {
            return Err(Error::StorageTooSmall);
        }
        Ok(Self { spins, lags, storage })
    }

    /// The whole state, for saving.
    pub fn as_words(&self) -> &[u32] {
        &self.storage.as_ref()[..Correlator::words(self.spins, self.lags)]
    }

    /// Records the next state, usually once after each sweep.
    pub fn record(&mut self, state: Spins) -> Result<(), Error> {
        if state.count != self.spins {
            return Err(Error::LengthMismatch);
        }
        record(self.lags, state.words, self.storage.as_mut());
        Ok(())
    }

    /// The tally at each of the [lags](Lags::iter), from 0.
    pub fn tallies(&self) -> impl Iterator<Item = Tally> + '_ {
        let (header, mut rest) = self.storage.as_ref().split_at(HEADER);
        let (recorded, spins) = (read(header), self.spins as u64);
        let zero = Tally { lag: 0, products: recorded.wrapping_mul(spins), negative: 0 };
        core::iter::once(zero).chain(self.lags.levels().flat_map(move |level| {
            let (words, later) = rest.split_at(level.words(self.spins));
            rest = later;
            let origins = recorded.div_ceil(level.spacing);
            words[..level.sum_words()].chunks_exact(2).zip(level.first as u64..).map(
                move |(sum, back)| Tally {
                    lag: back * level.spacing,
                    products: origins.saturating_sub(back).wrapping_mul(spins),
                    negative: read(sum),
                },
            )
        }))
    }
}

fn record(lags: Lags, state: &[u32], storage: &mut [u32]) {
    let (header, mut rest) = storage.split_at_mut(HEADER);
    let (time, size) = (read(header), state.len());
    add(header, 1);
    for level in lags.levels().take_while(|level| time.is_multiple_of(level.spacing)) {
        let (sums, later) = rest.split_at_mut(level.sum_words());
        let ring;
        (ring, rest) = later.split_at_mut(level.last * size);
        let origins = time / level.spacing;
        let now = (origins % level.last as u64) as usize;
        let reach = origins.min(level.last as u64) as usize;
        // Going back in time is going down the ring from `now`, and then down from its end.
        let (mut sums, mut back) = (sums.as_chunks_mut().0, level.first);
        while back <= reach {
            let end = if back <= now { now + 1 - back } else { now + 1 + level.last - back };
            let count = end.min(reach + 1 - back);
            compare(state, &ring[(end - count) * size..end * size], take_front(&mut sums, count));
            back += count;
        }
        ring[now * size..][..size].copy_from_slice(state);
    }
}

/// Adds to each sum the spins in which `state` differs from an earlier one, the last of them first.
fn compare(state: &[u32], earlier: &[u32], sums: &mut [[u32; 2]]) {
    #[inline(always)]
    fn of_size(size: usize, state: &[u32], earlier: &[u32], sums: &mut [[u32; 2]]) {
        for (sum, earlier) in sums.iter_mut().zip(earlier.rchunks_exact(size)) {
            add(sum, differing(&state[..size], earlier));
        }
    }
    // Short states get code of their own, unless flash is scarce: a loop would cost more than they.
    macro_rules! by_size {
        ($($size:literal)+) => {
            match state.len() {
                $($size if !NARROW => of_size($size, state, earlier, sums),)+
                size => of_size(size, state, earlier, sums),
            }
        };
    }
    dispatch!(Backend::detect(), |_simd| by_size!(1 2 3 4 5 6 7 8 16));
}

#[inline(always)]
fn read(pair: &[u32]) -> u64 {
    u64::from(pair[0]) | u64::from(pair[1]) << 32
}

#[inline(always)]
fn add(pair: &mut [u32], amount: u32) {
    let sum = read(pair).wrapping_add(amount.into());
    (pair[0], pair[1]) = (sum as u32, (sum >> 32) as u32);
}
