//! One Markov chain on a borrowed model: the kernel's basic way to run the dynamics.
//!
//! A [`Chain`] is a [`ChainCore`], which holds the spins, the cached local fields and the energy,
//! together with the [`Model`] that they belong to. The sweeps themselves are in the `sweep`
//! module.

use core::fmt;

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use crate::arch::NARROW;
use crate::chain_core::{
    COUNTABLE_SPINS, ChainCore, Progress, Start, SweepCount, compute_fields, core_words,
};
use crate::couplings::Couplings;
use crate::error::Error;
use crate::model::{FieldUpkeep, Model};
use crate::rule::HeatBath;
use crate::spins::Spins;
use crate::storage::{Storage, claim};
use crate::stream::{Address, StreamFamily};
use crate::sweep::{self, ChainState, Clamps, Streams, tiny};
use crate::update::{Update, UpdateSpec};

/// A Markov chain of single flips. See the [crate documentation](crate) for an example.
pub struct Chain<'m, C: ?Sized, S> {
    model: Model<'m, C>,
    core: ChainCore<S, 1>,
}

impl Chain<'_, (), ()> {
    /// The most spins for which [`sweep_by_each`](Chain::sweep_by_each) is faster. This is outside
    /// the crate's promises.
    #[doc(hidden)]
    pub const TINY_SPINS: usize = tiny::MAX_TINY_SPINS;

    /// The words of storage that a chain needs: a little over one for each spin.
    pub const fn words(spins: usize) -> usize {
        if spins > COUNTABLE_SPINS { usize::MAX } else { core_words(spins) }
    }
}

impl<'m, C: Couplings + ?Sized, S: Storage> Chain<'m, C, S> {
    /// Starts a chain in [`Chain::words`] of storage. This reads every coupling once.
    pub fn new(
        mut model: Model<'m, C>,
        address: Address,
        start: Start,
        storage: S,
    ) -> Result<Self, Error> {
        let words = Chain::words(model.spins());
        if !NARROW {
            model.upkeep = FieldUpkeep::default();
        }
        Ok(Self { core: ChainCore::new(&model, address, start, storage, words)?, model })
    }

    /// Continues a saved chain, exactly as if it had never stopped.
    pub fn resume(
        model: Model<'m, C>,
        address: Address,
        spins: Spins,
        progress: Progress,
        storage: S,
    ) -> Result<Self, Error> {
        let mut chain = Self::new(model, address, Start::State(spins), storage)?;
        chain.core.progress = progress;
        Ok(chain)
    }

    /// Makes one sweep: as many attempts as there are spins, each at a site drawn at random.
    /// The temperature may change from one sweep to the next.
    ///
    /// On a vector back end an optimised sweep takes up to 32 KB of stack, or 150 KB for stored
    /// one-bit couplings of more than 16,384 spins.
    pub fn sweep(&mut self, bath: &HeatBath) {
        self.sweep_with::<XorShiftRng>(bath);
    }

    /// Like [`sweep`](Self::sweep), with another generator than xorshift. Two are seeded afresh
    /// for each sweep, and each gives one `next_u32` for each attempt.
    pub fn sweep_with<G: Rng + SeedableRng>(&mut self, bath: &HeatBath) {
        self.sweep_by::<G>(bath);
    }

    /// Like [`sweep_with`](Self::sweep_with), with any rule and order of sites.
    pub fn sweep_by<G: Rng + SeedableRng>(&mut self, update: &(impl Update + ?Sized)) {
        self.sweep_from(update.spec(), Clamps(update.clamps()), &mut self.core.streams::<G>());
    }

    /// Makes a sweep with xorshift at each of the temperatures, by the rule and the order of `U`. For a
    /// few spins this is much faster than a call for each.
    ///
    /// **This is outside the crate's promises**, and may change or go in any release.
    #[doc(hidden)]
    pub fn sweep_by_each<U: Update + From<HeatBath>>(
        &mut self,
        baths: impl Iterator<Item = HeatBath>,
    ) {
        let (couplings, families) = (self.model.couplings(), self.core.families());
        if self.model.spins() <= Chain::TINY_SPINS {
            self.restore_fields();
            tiny::sweep_each(couplings, self.lend(Clamps(&[])), families, baths.map(U::from));
        } else {
            baths.for_each(|bath| self.sweep_by::<XorShiftRng>(&U::from(bath)));
        }
    }

    /// A copy of this chain in a model that has the same couplings and other external fields. Unlike
    /// [`resume`](Self::resume), it takes time O(N).
    ///
    /// **This is outside the crate's promises**, and may change or go in any release.
    #[doc(hidden)]
    pub fn in_other_fields<'n, T: Storage>(
        &self,
        mut model: Model<'n, C>,
        mut storage: T,
    ) -> Result<Chain<'n, C, T>, Error> {
        if !core::ptr::addr_eq(model.couplings(), self.model.couplings()) {
            return Err(Error::NotReplicas);
        }
        let (words, mut energy) = (Chain::words(model.spins()), self.energy());
        let copy = claim(&mut storage, words)?;
        copy.copy_from_slice(&self.core.storage.as_ref()[..words]);
        for ((site, spin), field) in self.spins().iter().enumerate().zip(copy) {
            let change =
                i64::from(model.external_field(site)) - i64::from(self.model.external_field(site));
            *field = field.wrapping_add(change as u32);
            energy -= i64::from(spin) * change;
        }
        model.upkeep = self.model.upkeep;
        Ok(Chain { model, core: self.core.moved_to(storage, energy) })
    }

    /// Says whether the caller will read the [local fields](Self::fields) after the sweeps to come.
    /// Replicas on sparse couplings have no use for them, and are a third faster if nobody has. Reading
    /// fields that were not wanted may panic.
    ///
    /// **This is outside the crate's promises**, and may change or go in any release.
    #[doc(hidden)]
    pub fn want_fields(&mut self, are_wanted: bool) {
        self.model.upkeep.may_lapse = !are_wanted;
    }

    pub(crate) fn upkeep(&mut self) -> &mut FieldUpkeep {
        &mut self.model.upkeep
    }

    /// Works out the local fields afresh if they have lapsed.
    #[inline(always)]
    fn restore_fields(&mut self) {
        if !NARROW && core::mem::take(&mut self.model.upkeep.has_lapsed) {
            let (count, (state, _)) = (self.model.spins(), self.core.split(self.model.spins()));
            compute_fields(&self.model, Spins { words: state.spins, count }, state.fields);
        }
    }

    /// The chain's streams. With `independent_sites`, no other replica shares those of its sites.
    #[inline(always)]
    pub(crate) fn families(&self, independent_sites: bool) -> Streams<StreamFamily> {
        let Streams { sites, acceptance } = self.core.families();
        let sites = if independent_sites { self.address().independent_sites() } else { sites };
        Streams { sites, acceptance }
    }

    /// Makes one sweep with these streams.
    #[inline(always)]
    pub(crate) fn sweep_from(
        &mut self,
        update: UpdateSpec,
        clamps: Clamps,
        streams: &mut Streams<impl Rng>,
    ) {
        self.restore_fields();
        let (model, before) = (self.model, self.core.progress.flips);
        sweep::single(&model, update, self.state(clamps), streams);
        if !NARROW {
            let flips = self.core.progress.flips.wrapping_sub(before);
            self.model.activity = sweep::activity(flips, model.spins(), update.order);
        }
        self.end_sweep();
    }

    /// The spins.
    #[inline(always)]
    pub fn spins(&self) -> Spins<'_> {
        self.core.spins(self.model.spins())
    }

    /// The exact local field on each spin, external field included, in the couplings' unit.
    pub fn fields(&self) -> &[i32] {
        assert!(NARROW || !self.model.upkeep.has_lapsed, "the local fields were not wanted");
        self.core.fields(self.model.spins())
    }

    /// The exact energy, in the couplings' unit.
    pub fn energy(&self) -> i64 {
        self.core.energy
    }

    /// The sweeps and flips so far, and the hash of the trajectory.
    pub fn progress(&self) -> Progress {
        self.core.progress
    }

    /// The model.
    pub fn model(&self) -> Model<'m, C> {
        self.model
    }

    /// The address of the chain's random streams.
    pub fn address(&self) -> Address {
        self.core.address()
    }

    /// Lends the state for one sweep, after which the borrower must call
    /// [`end_sweep`](Self::end_sweep).
    #[inline(always)]
    pub(crate) fn state<'a>(&'a mut self, clamps: Clamps<'a>) -> ChainState<'a> {
        self.lend(clamps).0
    }

    /// The same, for a borrower that ends the sweep by the count that it is lent.
    #[inline(always)]
    pub(crate) fn lend<'a>(&'a mut self, clamps: Clamps<'a>) -> (ChainState<'a>, SweepCount<'a>) {
        let (state, count, _) = self.core.split_with_count(self.model.spins());
        (ChainState { external: self.model.external_fields(), clamps, ..state }, count)
    }

    pub(crate) fn end_sweep(&mut self) {
        self.core.end_sweep(self.model.spins());
    }
}

impl<C: Couplings + ?Sized, S> fmt::Debug for Chain<'_, C, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("model", &self.model)
            .field("address", &self.core.address())
            .field("energy", &self.core.energy)
            .field("progress", &self.core.progress)
            .finish_non_exhaustive()
    }
}
