//! The part of a Markov chain that [`Chain`](crate::Chain) and [`Sampler`](crate::Sampler) share.
//!
//! Both keep spins, a cached local field for each spin, an energy and a count of their progress.
//! They differ in who holds the model: a `Chain` borrows it, and a `Sampler` owns it so that it can
//! change. [`ChainCore`] therefore holds no model, and is told the number of spins by its owner.
//!
//! The storage holds, in this order:
//!
//! | words | content |
//! |---|---|
//! | [`field_words`] | the local fields |
//! | [`Spins::words`] | the spins, one to a bit |
//! | any more | whatever the owner keeps there |

use rand_core::SeedableRng;

use crate::couplings::{Couplings, Sk};
use crate::error::Error;
use crate::model::Model;
use crate::spins::{self, Spins};
use crate::storage::{Storage, claim};
use crate::stream::{Address, Purpose, StreamFamily, absorb_words};
use crate::sweep::{self, ChainState, Clamps, SignedRow, Streams};

/// The spins that a chain begins with.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Start<'a> {
    /// Independent fair coins, different for each address.
    Random,
    /// Every spin +1.
    Up,
    /// These spins.
    State(Spins<'a>),
    /// The equilibrium state of a [planted](Sk::planted) sample.
    Planted(&'a Sk),
}

impl Start<'_> {
    /// Writes the `count` spins that the chain at `address` would begin with into the
    /// [`Spins::words`] of `spins`. The host uses this to change some of them before it starts a
    /// chain, which then computes its local fields only once.
    ///
    /// **This is outside the crate's promises**, and may change or go in any release.
    #[doc(hidden)]
    #[inline(always)]
    pub fn write_spins(
        self,
        address: Address,
        count: usize,
        spins: &mut [u32],
    ) -> Result<(), Error> {
        match self {
            Self::Random => {
                let family = address.family(Purpose::Start);
                for (index, word) in spins.iter_mut().enumerate() {
                    *word = family.key(index as u64) as u32;
                }
            }
            Self::Up => spins.fill(u32::MAX),
            Self::State(given) if given.count == count => spins.copy_from_slice(given.words),
            Self::Planted(sk) if !sk.is_planted() => return Err(Error::NotPlanted),
            Self::Planted(sk) if sk.spins() == count => {
                spins.fill(0);
                for site in (0..count).filter(|&site| sk.planted_spin(site) > 0) {
                    spins::flip(spins, site);
                }
            }
            Self::State(_) | Self::Planted(_) => return Err(Error::LengthMismatch),
        }
        // The bits beyond the last spin are kept clear.
        if let Some(last) = spins.last_mut() {
            *last &= u32::MAX >> (31 - (count - 1) % 32);
        }
        Ok(())
    }
}

/// How far a chain has come. With its spins, this is all that
/// [`Chain::resume`](crate::Chain::resume) needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Sweeps made.
    pub sweeps: u64,
    /// Attempts that flipped a spin.
    pub flips: u64,
    /// A hash of the spins after every sweep so far.
    pub trajectory_hash: u64,
}

impl Progress {
    /// Progress from saved numbers.
    pub const fn new(sweeps: u64, flips: u64, trajectory_hash: u64) -> Self {
        Self { sweeps, flips, trajectory_hash }
    }
}

/// The words that the local fields take. They are padded to a multiple of 64, so that a row of
/// couplings can be added to them in whole vectors.
pub(crate) const fn field_words(spins: usize) -> usize {
    (spins + 63) & !63
}

/// [`Spins::words`] in fewer instructions, for a number of spins that has been checked.
pub(crate) const fn spin_words(spins: usize) -> usize {
    (spins + 31) >> 5
}

/// The words that the local fields and the spins take together.
pub(crate) const fn core_words(spins: usize) -> usize {
    field_words(spins) + spin_words(spins)
}

/// The words for more spins than this could overflow. A caller may ask for them before the number
/// of spins has been checked, and gets `usize::MAX`.
pub(crate) const COUNTABLE_SPINS: usize = usize::MAX / 4;

/// A chain without its model. Between calls, the local fields and the energy are exactly those of
/// the spins. Each method's `count` is the number of spins.
#[derive(Clone)]
pub(crate) struct ChainCore<S, const KEPT: usize> {
    address: Address,
    /// The address's streams. If `KEPT` is 1, that halves the hashing with which each sweep begins. It
    /// is 0 where there is no room.
    families: [Streams<StreamFamily>; KEPT],
    pub(crate) storage: S,
    pub(crate) energy: i64,
    pub(crate) progress: Progress,
}

impl<S, const KEPT: usize> ChainCore<S, KEPT> {
    pub(crate) fn address(&self) -> Address {
        self.address
    }

    /// The same chain in other storage, which the caller has filled.
    pub(crate) fn moved_to<T>(&self, storage: T, energy: i64) -> ChainCore<T, KEPT> {
        let Self { address, ref families, progress, .. } = *self;
        ChainCore { address, families: families.clone(), storage, energy, progress }
    }
}

impl<S: Storage, const KEPT: usize> ChainCore<S, KEPT> {
    /// Starts a chain in the first `words` of the storage, which must be at least [`core_words`].
    /// Any words beyond those are left for the owner to set.
    #[inline(always)]
    pub(crate) fn new<C: Couplings + ?Sized>(
        model: &Model<C>,
        address: Address,
        start: Start,
        mut storage: S,
        words: usize,
    ) -> Result<Self, Error> {
        let count = model.spins();
        let words = claim(&mut storage, words)?;
        let (fields, rest) = words.split_at_mut(field_words(count));
        let spins = &mut rest[..spin_words(count)];
        start.write_spins(address, count, spins)?;
        let energy = compute_fields(model, Spins { words: spins, count }, fields);
        let families = core::array::from_fn(|_| Streams::of(address));
        // Three plain zeros would link the library's `memclr` on a Cortex-M0.
        let progress = Progress::new(0, 0, core::hint::black_box(0));
        Ok(Self { address, families, storage, energy, progress })
    }

    pub(crate) fn set_address(&mut self, address: Address) {
        (self.address, self.families) = (address, core::array::from_fn(|_| Streams::of(address)));
    }

    pub(crate) fn spins(&self, count: usize) -> Spins<'_> {
        Spins { words: &self.storage.as_ref()[field_words(count)..][..spin_words(count)], count }
    }

    #[inline(always)]
    pub(crate) fn fields(&self, count: usize) -> &[i32] {
        bytemuck::cast_slice(&self.storage.as_ref()[..count])
    }

    /// The random streams as they stand at the start of the current sweep.
    #[inline(always)]
    pub(crate) fn streams<G: SeedableRng>(&self) -> Streams<G> {
        self.families().at(self.progress.sweeps)
    }

    #[inline(always)]
    pub(crate) fn families(&self) -> Streams<StreamFamily> {
        self.families.first().cloned().unwrap_or_else(|| Streams::of(self.address))
    }

    /// Lends the state that a sweep changes, and the owner's words that follow it in the storage.
    /// The state has no external fields and no clamps until the owner sets them.
    #[inline(always)]
    pub(crate) fn split(&mut self, count: usize) -> (ChainState<'_>, &mut [u32]) {
        let (state, _, rest) = self.split_with_count(count);
        (state, rest)
    }

    /// The same, for a borrower that ends the sweep too.
    #[inline(always)]
    pub(crate) fn split_with_count(
        &mut self,
        count: usize,
    ) -> (ChainState<'_>, SweepCount<'_>, &mut [u32]) {
        let (fields, rest) = self.storage.as_mut().split_at_mut(field_words(count));
        let (spins, rest) = rest.split_at_mut(spin_words(count));
        let (energy, Progress { sweeps, flips, trajectory_hash }) =
            (&mut self.energy, &mut self.progress);
        let state = ChainState { fields, spins, external: &[], clamps: Clamps(&[]), energy, flips };
        (state, SweepCount { sweeps, trajectory_hash }, rest)
    }

    pub(crate) fn end_sweep(&mut self, count: usize) {
        let (state, mut count, _) = self.split_with_count(count);
        count.end_sweep(state.spins);
    }
}

/// The parts of a chain's [`Progress`] that change when a sweep ends.
pub(crate) struct SweepCount<'a> {
    pub(crate) sweeps: &'a mut u64,
    trajectory_hash: &'a mut u64,
}

impl SweepCount<'_> {
    /// Counts a finished sweep, and adds the spins that it ended in to the hash of the trajectory.
    #[inline(always)]
    pub(crate) fn end_sweep(&mut self, spins: &[u32]) {
        *self.trajectory_hash = absorb_words(*self.trajectory_hash, spins);
        *self.sweeps = self.sweeps.wrapping_add(1);
    }
}

/// Computes the local fields of a state from scratch, which reads every coupling. Returns the
/// energy.
pub(crate) fn compute_fields<C: Couplings + ?Sized>(
    model: &Model<C>,
    state: Spins,
    fields: &mut [u32],
) -> i64 {
    for (site, field) in fields.iter_mut().enumerate() {
        *field = model.external_field(site) as u32;
    }
    let mut terms = heapless::Vec::<_, { sweep::MAX_ROWS }>::new();
    for site in 0..state.count {
        // A flip changes a spin by 2, and adds its row twice. Here each spin goes from 0 to its
        // value, so each row is added once.
        let invert = spins::down_mask(state.words, site) as u32;
        let _ = terms.push(SignedRow { row: site as u32, invert });
        if terms.is_full() || site + 1 == state.count {
            sweep::add_rows(model, &terms, 0, fields);
            terms.clear();
        }
    }
    // The local fields count each coupling twice, but each external field only once.
    let mut twice = 0;
    for (site, &field) in fields[..state.count].iter().enumerate() {
        let (external, down) = (model.external_field(site), spins::down_mask(state.words, site));
        twice -= i64::from((field as i32 ^ down) - down) + i64::from((external ^ down) - down);
    }
    twice >> 1
}
