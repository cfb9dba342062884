//! The spin autocorrelation over many time origins, in memory that does not grow with the run.
//!
//! The [`Lags`] fall into *levels*. The first level has every lag up to some limit, and each later
//! level covers one doubling of the lag with lags that are further apart. A level keeps a ring
//! buffer of past states, as far apart as its lags are, and compares each new state with those.

use crate::arch::{Backend, NARROW, Simd, differing, dispatch};
use crate::error::Error;
use crate::limits::check_spin_count;
use crate::spins::Spins;
use crate::storage::{Storage, claim};

/// Every lag from 0 to `dense`, then `per_octave` evenly spaced ones for each doubling.
///
/// ```
/// let lags = glauber_kernel::Lags::new(4, 2, 30)?;
/// assert!(lags.iter().eq([0, 1, 2, 3, 4, 6, 8, 12, 16, 24]));
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lags {
    dense: u32,
    per_octave: u32,
    longest: u64,
}

/// One level of lags: `first * spacing` to `last * spacing`, in steps of `spacing`. They are
/// measured from time origins that are `spacing` apart, so the level must keep the spins of its
/// latest `last` origins.
#[derive(Clone, Copy)]
struct LagLevel {
    spacing: u64,
    first: usize,
    last: usize,
}

impl Lags {
    /// The lags up to `longest`. `dense` is at most 65,536 and a positive multiple of `per_octave`.
    pub const fn new(dense: u32, per_octave: u32, longest: u64) -> Result<Self, Error> {
        if dense == 0 || dense > 1 << 16 || !dense.is_multiple_of(per_octave) {
            return Err(Error::Lags);
        }
        Ok(Self { dense, per_octave, longest })
    }

    /// The lags in rising order, from 0.
    pub fn iter(self) -> impl Iterator<Item = u64> {
        let lags =
            |level: LagLevel| (level.first..=level.last).map(move |k| k as u64 * level.spacing);
        core::iter::once(0).chain(self.levels().flat_map(lags))
    }

    fn levels(self) -> impl Iterator<Item = LagLevel> {
        (0..).map_while(move |index| self.level(index))
    }

    /// The level with this index, or `None` if its lags would all be beyond the longest.
    const fn level(self, index: u32) -> Option<LagLevel> {
        let (spacing, reach, first, most) = if index == 0 {
            (1, self.longest, 1, self.dense)
        } else if self.longest <= self.dense as u64 {
            return None;
        } else {
            let base = (self.dense / self.per_octave) as u64;
            if index > base.leading_zeros() + 1 {
                return None;
            }
            let spacing = base << (index - 1);
            (spacing, self.longest / spacing, self.per_octave + 1, 2 * self.per_octave)
        };
        let last = if reach < most as u64 { reach as u32 } else { most };
        if last < first {
            return None;
        }
        Some(LagLevel { spacing, first: first as usize, last: last as usize })
    }
}

impl LagLevel {
    /// The words of the level's counts: a 64-bit one for each lag.
    const fn sum_words(self) -> usize {
        2 * (self.last - self.first + 1)
    }

    /// The words of the level's counts and of its ring of past states.
    const fn words(self, spins: usize) -> usize {
        self.sum_words().saturating_add(self.last.saturating_mul(Spins::words(spins)))
    }

    /// Records some `states` of `size` words in the first level, whose `words` have seen `time` states.
    /// It returns `false`, and changes nothing, if they are few, or with the ring would overfill its buffer.
    ///
    /// With the old states and the new ones in one row, each lag compares one long run of words with
    /// another, which vectors do well however small a state is.
    fn try_record_all(self, time: u64, size: usize, states: &[u32], words: &mut [u32]) -> bool {
        let (old, ring_words) = (time.min(self.last as u64) as usize * size, self.last * size);
        let mut history = heapless::Vec::<u32, HISTORY_WORDS>::new();
        if NARROW
            || states.len() < FEWEST_TOGETHER * size
            || old + states.len() > history.capacity()
        {
            return false;
        }
        let (sums, ring) = words[..self.sum_words() + ring_words].split_at_mut(self.sum_words());
        let now = (time % self.last as u64) as usize * size;
        for part in [&ring[now..old], &ring[..now], states] {
            let _ = history.extend_from_slice(part);
        }
        let (history, sums) = (&history[..], sums.as_chunks_mut::<2>().0);
        dispatch!(Backend::detect(), |simd| simd.counting_ones(
            #[inline(always)]
            || for (sum, back) in sums.iter_mut().zip((size..history.len()).step_by(size)) {
                let start = old.max(back);
                add(
                    sum,
                    differing(&history[start..], &history[start - back..history.len() - back]),
                );
            }
        ));
        // The ring keeps the latest states, and the oldest of them goes where the next one will.
        let (kept, end) =
            (&history[history.len().saturating_sub(ring_words)..], now + states.len());
        let (older, newer) = kept.split_at(kept.len() - end % ring_words);
        ring[..newer.len()].copy_from_slice(newer);
        ring[newer.len()..kept.len()].copy_from_slice(older);
        true
    }
}

/// The words before the first level. They hold the number of states recorded, in 64 bits.
const HEADER: usize = 2;
/// The words of the stack on which [`Correlator::record_all`] lines up the old states and the new.
const HISTORY_WORDS: usize = 2560;
/// Fewer states than this are faster to record one by one.
const FEWEST_TOGETHER: usize = 8;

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
        record(self.lags, state.words, self.storage.as_mut(), false);
        Ok(())
    }

    /// Records several states, whose words come one after another. A few dozen small states take a
    /// fraction of the time that they would one by one.
    ///
    /// **This is outside the crate's promises**, and may change or go in any release.
    #[doc(hidden)]
    pub fn record_all(&mut self, states: &[u32]) -> Result<(), Error> {
        let (size, storage) = (Spins::words(self.spins), self.storage.as_mut());
        if !states.len().is_multiple_of(size) {
            return Err(Error::LengthMismatch);
        }
        let is_done = self.lags.level(0).is_some_and(|level| {
            let (header, words) = storage.split_at_mut(HEADER);
            level.try_record_all(read(header), size, states, words)
        });
        if is_done && self.lags.level(1).is_none() {
            add(storage, (states.len() / size) as u32);
        } else {
            states.chunks(size).for_each(|state| record(self.lags, state, storage, is_done));
        }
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

/// Compares a new state with the past ones in each level that is due, and adds it to those levels'
/// rings. The first level is left out if it has the state already.
fn record(lags: Lags, state: &[u32], storage: &mut [u32], first_has_it: bool) {
    let (header, mut rest) = storage.split_at_mut(HEADER);
    let (time, size) = (read(header), state.len());
    add(header, 1);
    for level in lags.levels().take_while(|level| time.is_multiple_of(level.spacing)) {
        let (sums, later) = rest.split_at_mut(level.sum_words());
        let ring;
        (ring, rest) = later.split_at_mut(level.last * size);
        if first_has_it && level.first == 1 {
            continue;
        }
        let origins = time / level.spacing;
        let now = (origins % level.last as u64) as usize;
        let reach = origins.min(level.last as u64) as usize;
        // Earlier states lie below `now` in the ring, and still earlier ones wrap round to its end.
        // So the lags make up to two runs of consecutive states.
        let (sums, mut back) = (sums.as_chunks_mut().0, level.first);
        while back <= reach {
            let end = if back <= now { now + 1 - back } else { now + 1 + level.last - back };
            let count = end.min(reach + 1 - back);
            let earlier = &ring[(end - count) * size..end * size];
            compare(state, earlier, &mut sums[back - level.first..]);
            back += count;
        }
        ring[now * size..][..size].copy_from_slice(state);
    }
}

/// Adds to each sum the number of spins in which `state` differs from one of the `earlier` states.
/// The first sum goes with the last of those states, which is the most recent.
fn compare(state: &[u32], earlier: &[u32], sums: &mut [[u32; 2]]) {
    #[inline(always)]
    fn of_size(size: usize, state: &[u32], earlier: &[u32], sums: &mut [[u32; 2]]) {
        for (sum, earlier) in sums.iter_mut().zip(earlier.rchunks_exact(size)) {
            add(sum, differing(&state[..size], earlier));
        }
    }
    // For a state of a few words, the overhead of a loop would exceed the work. So each small size
    // gets code of its own, except on targets where flash is scarce.
    macro_rules! by_size {
        ($($size:literal)+) => {
            match state.len() {
                $($size if !NARROW => of_size($size, state, earlier, sums),)+
                size => of_size(size, state, earlier, sums),
            }
        };
    }
    dispatch!(Backend::detect(), |simd| simd.counting_ones(
        #[inline(always)]
        || by_size!(1 2 3 4 5 6 7 8 16)
    ));
}

/// Reads a 64-bit count from two words, low word first. The storage need not be aligned for a
/// `u64`.
#[inline(always)]
fn read(pair: &[u32]) -> u64 {
    u64::from(pair[0]) | u64::from(pair[1]) << 32
}

#[inline(always)]
fn add(pair: &mut [u32], amount: u32) {
    let sum = read(pair).wrapping_add(amount.into());
    (pair[0], pair[1]) = (sum as u32, (sum >> 32) as u32);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stream::absorb;

    #[test]
    fn states_recorded_together_leave_the_words_that_they_do_one_by_one() {
        const WORDS: usize = 9000;
        let all: [u32; WORDS] = core::array::from_fn(|index| absorb(1, index as u64) as u32);
        for (size, longest) in [(1, 0), (1, 1), (2, 20), (3, 128), (8, 250), (2, 1000), (20, 200)] {
            let lags = Lags::new(250, 10, longest).unwrap();
            let [mut together, mut singly] =
                [(); 2].map(|()| Correlator::new(32 * size, lags, [0; WORDS]).unwrap());
            let mut rest = &all[..];
            for count in [0, 9, 5, 32, 19, 32, 140, 1, 32, 32, 100] {
                let states;
                (states, rest) = rest.split_at(count * size);
                together.record_all(states).unwrap();
                for state in states.chunks(size) {
                    singly.record(Spins::new(state, 32 * size).unwrap()).unwrap();
                }
                assert!(together.as_words() == singly.as_words(), "{size}, {longest}, {count}");
            }
        }
    }
}
