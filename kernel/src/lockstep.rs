//! Chains of different samples, or with sites of their own, advanced together.
//!
//! **All of this is outside the crate's promises**, and may change or go in any release.

use core::marker::PhantomData;

use rand_core::{Rng, SeedableRng};

use crate::chain::Chain;
use crate::chain_core::SweepCount;
use crate::couplings::{CouplingSource, Couplings, Packed};
use crate::model::{Model, ModelView};
use crate::storage::Storage;
use crate::stream::StreamFamily;
use crate::sweep::{self, Clamps, ErasedStream, GroupShape, LockstepChain, MAX_LOCKSTEP, Streams};
use crate::update::{Clamped, Update, UpdateSpec};
use crate::variants::Sweep;

/// Makes one sweep of each chain that is added to it, with the generator `G`.
///
/// The chains may differ in anything, and each comes out exactly as if it had been swept alone.
/// Those of one shape, rule and order go in lockstep where that is faster. A chain may wait for
/// others until [`finish`](Self::finish), which must therefore be called.
#[must_use]
pub struct Lockstep<'a, G> {
    /// The model and the update of the first chain that is waiting. The others are like it.
    first: Option<(ModelView<'a>, UpdateSpec)>,
    chains: heapless::Vec<LockstepChain<'a>, MAX_LOCKSTEP>,
    /// For each of the chains, what its next streams are made from.
    clocks: heapless::Vec<(Streams<StreamFamily>, SweepCount<'a>), MAX_LOCKSTEP>,
    generator: PhantomData<G>,
}

impl Lockstep<'_, ()> {
    /// The most samples that ever go together.
    pub const MAX_SAMPLES: usize = MAX_LOCKSTEP;

    /// How many samples like this one are fastest together, out of at `most` so many, if each has
    /// such a `group` of chains. It is 1 where a sample is better swept by itself.
    pub fn samples(model: Model<impl Couplings + ?Sized>, group: GroupShape, most: usize) -> usize {
        sweep::samples_in_lockstep(model.view().shape, group, most)
    }
}

impl<G> Default for Lockstep<'_, G> {
    #[inline(always)]
    fn default() -> Self {
        let (chains, clocks) = (heapless::Vec::new(), heapless::Vec::new());
        Self { first: None, chains, clocks, generator: PhantomData }
    }
}

impl<'a, G: Rng + SeedableRng + Send> Lockstep<'a, G> {
    /// Adds a chain, to be swept by this update. With `independent_sites`, it draws its sites from a
    /// stream that no other replica shares.
    #[inline(always)]
    pub fn add(
        &mut self,
        chain: &'a mut Chain<impl Couplings + ?Sized, impl Storage>,
        update: Clamped<'a, impl Update>,
        independent_sites: bool,
    ) {
        let (update, clamps) = update.into_parts();
        self.add_spec(chain, update, Clamps(clamps), independent_sites);
    }

    pub(crate) fn add_spec(
        &mut self,
        chain: &'a mut Chain<impl Couplings + ?Sized, impl Storage>,
        update: UpdateSpec,
        clamps: Clamps<'a>,
        independent_sites: bool,
    ) {
        let (model, families) = (chain.model().view(), chain.families(independent_sites));
        let can_wait = |&packed: &Packed| {
            Sweep::Lockstep.can_serve(model.shape, GroupShape::apart(1))
                && sweep::fields_fit(packed, model.shape.spins, chain.model().external_fields())
        };
        let Some(packed) = sweep::matrix(model).filter(can_wait) else {
            let streams = &mut families.at::<G>(chain.progress().sweeps);
            return chain.sweep_from(update, clamps, streams);
        };
        let differs = |(first, its_update): &(ModelView, UpdateSpec)| {
            first.shape != model.shape || !its_update.has_dynamics_of(update)
        };
        if self.chains.is_full() || self.first.as_ref().is_some_and(differs) {
            self.finish();
        }
        self.first.get_or_insert((model, update));
        let (state, count) = chain.lend(clamps);
        let _ = self.chains.push(LockstepChain { packed, state, scale: update.scale() });
        let _ = self.clocks.push((families, count));
    }

    /// Sweeps the chains that are still waiting.
    pub fn finish(&mut self) {
        let Some((model, update)) = self.first.take() else { return };
        if Sweep::for_model(model, GroupShape::apart(self.chains.len())) == Sweep::Lockstep {
            let mut slots = heapless::Vec::<[Option<G>; 2], MAX_LOCKSTEP>::new();
            slots.extend(self.clocks.iter().map(|_| [None, None]));
            let mut streams = heapless::Vec::<_, MAX_LOCKSTEP>::new();
            for ((families, count), [first, second]) in self.clocks.iter().zip(&mut slots) {
                let sites = ErasedStream::new(families.sites, *count.sweeps, first);
                let acceptance = ErasedStream::new(families.acceptance, *count.sweeps, second);
                let _ = streams.push(Streams { sites, acceptance });
            }
            sweep::lockstep(model.shape, update, &mut self.chains, &mut streams);
        } else {
            for (chain, (families, count)) in self.chains.iter_mut().zip(&self.clocks) {
                let streams = &mut families.at::<G>(*count.sweeps);
                let model = ModelView { source: CouplingSource::Stored(chain.packed), ..model };
                sweep::single_in_vectors(model, update.at(chain.scale), &mut chain.state, streams);
            }
        }
        for (chain, (_, count)) in self.chains.iter().zip(&mut self.clocks) {
            count.end_sweep(chain.state.spins);
        }
        self.chains.clear();
        self.clocks.clear();
    }
}
