//! Chains of one sample, advanced together.

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use crate::chain::Chain;
use crate::couplings::Couplings;
use crate::error::Error;
use crate::rule::HeatBath;
use crate::storage::Storage;
use crate::sweep::choice::{GROUP, Shape, group_size};
use crate::sweep::{self, Replica};
use crate::threads::{Threads, Workers};
use crate::update::Update;

/// Chains that differ only in their replica index, and so can share every row that they read.
///
/// Each chain comes out exactly as if it had been swept alone. On a vector back end a sweep takes
/// up to 300 KB of stack, optimised or not; on the portable one the chains simply take turns.
///
/// ```
/// use glauber_kernel::{Address, Chain, Model, Replicas, Sk, Start, Width};
///
/// let address = Address::new(1);
/// let sample = Sk::new(100, Width::One, address)?;
/// let model = Model::new(&sample)?;
/// let chain = |k| Chain::new(model, address.with_replica(k), Start::Random, [0; Chain::words(100)]);
///
/// let mut chains = [chain(0)?, chain(1)?];
/// Replicas::new(&mut chains)?.sweep(&sample.heat_bath(1.0)?);
///
/// let mut alone = chain(1)?;
/// alone.sweep(&sample.heat_bath(1.0)?);
/// assert_eq!(alone.spins(), chains[1].spins());
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
pub struct Replicas<'a, 'm, C: ?Sized, S>(&'a mut [Chain<'m, C, S>]);

impl<'a, 'm, C: Couplings + ?Sized, S: Storage> Replicas<'a, 'm, C, S> {
    /// Checks that the chains share their couplings, seed, sample and number of sweeps made.
    pub fn new(chains: &'a mut [Chain<'m, C, S>]) -> Result<Self, Error> {
        let clock =
            |chain: &Chain<C, S>| (chain.address().with_replica(0), chain.progress().sweeps);
        let alike = chains.windows(2).all(|pair| {
            let (a, b) = (pair[0].model(), pair[1].model());
            clock(&pair[0]) == clock(&pair[1])
                && (core::ptr::eq(a.couplings(), b.couplings()) || a.source().is(b.source()))
        });
        if alike { Ok(Self(chains)) } else { Err(Error::NotReplicas) }
    }

    /// The chains.
    pub fn chains(&self) -> &[Chain<'m, C, S>] {
        self.0
    }

    /// Makes one [sweep](Chain::sweep) of every chain.
    pub fn sweep(&mut self, bath: &HeatBath) {
        self.sweep_with::<XorShiftRng>(bath);
    }

    /// Like [`sweep`](Self::sweep), with another generator than xorshift.
    pub fn sweep_with<G: Rng + SeedableRng + Send>(&mut self, bath: &HeatBath) {
        self.sweep_by::<G>(bath);
    }

    /// Like [`sweep_with`](Self::sweep_with), with any rule and order of sites.
    pub fn sweep_by<G: Rng + SeedableRng + Send>(&mut self, update: &(impl Update + ?Sized)) {
        sweep_in_groups::<C, S, G>(self.0, update, Workers::ALONE);
    }

    /// Like [`sweep_with`](Self::sweep_with), on several threads. The result is the same.
    pub fn sweep_on<G: Rng + SeedableRng + Send>(&mut self, bath: &HeatBath, threads: &dyn Threads)
    where
        C: Sync,
        S: Send,
    {
        self.sweep_by_on::<G>(bath, threads);
    }

    /// Like [`sweep_by`](Self::sweep_by), on several threads. The result is the same.
    pub fn sweep_by_on<G: Rng + SeedableRng + Send>(
        &mut self,
        update: &(impl Update + ?Sized),
        threads: &dyn Threads,
    ) where
        C: Sync,
        S: Send,
    {
        let Some(model) = self.0.first().map(Chain::model) else { return };
        let workers = Workers::all(threads).at_most(self.0.len());
        let per_group = Shape::of(model.system()).threads_per_group(self.0.len(), workers.size());
        workers.split(per_group, &mut &mut *self.0, &|chains, workers| {
            sweep_in_groups::<C, S, G>(chains, update, workers)
        });
    }
}

fn sweep_in_groups<C: Couplings + ?Sized, S: Storage, G: Rng + SeedableRng + Send>(
    chains: &mut [Chain<C, S>],
    update: &(impl Update + ?Sized),
    workers: Workers,
) {
    for chains in chains.chunks_mut(group_size(chains.len())) {
        if Shape::of(chains[0].model().system()).shares_rows(chains.len()) {
            sweep_together::<C, S, G>(chains, update, workers);
        } else {
            chains.iter_mut().for_each(|chain| chain.sweep_by::<G>(update));
        }
    }
}

/// Not inlined, so that only this path pays for its large stack frame.
#[inline(never)]
fn sweep_together<C: Couplings + ?Sized, S: Storage, G: Rng + SeedableRng + Send>(
    chains: &mut [Chain<C, S>],
    update: &(impl Update + ?Sized),
    workers: Workers,
) {
    let (system, sweep) = (chains[0].model().system(), chains[0].progress().sweeps);
    let mut sites: G = chains[0].address().sites(sweep);
    let mut generators = heapless::Vec::<G, GROUP>::new();
    generators.extend(chains.iter().map(|chain| chain.address().acceptance(sweep)));
    {
        let mut replicas = heapless::Vec::<_, GROUP>::new();
        let pairs = chains.iter_mut().zip(&mut generators);
        replicas.extend(pairs.map(|(chain, generator)| Replica::new(chain.state(), generator)));
        sweep::together(system, update.choice(), &mut replicas, &mut sites, workers);
    }
    chains.iter_mut().for_each(Chain::end_sweep);
}
