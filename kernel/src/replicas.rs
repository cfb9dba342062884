//! Chains of one sample, advanced together.
//!
//! This file divides the chains among the caller's threads, cuts each thread's share into groups of
//! at most [`MAX_GROUP`], and asks for each group which sweep is fastest. A group that is too small
//! to gain from sharing rows is swept in lockstep, or one chain at a time.

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use crate::chain::Chain;
use crate::couplings::Couplings;
use crate::error::Error;
use crate::lockstep::Lockstep;
use crate::rule::HeatBath;
use crate::storage::Storage;
use crate::sweep::{self, Clamps, ErasedStream, GroupShape, MAX_GROUP, Replica};
use crate::threads::{Divisible, Threads, Workers, take_front};
use crate::update::{Update, UpdateSpec};
use crate::variants::{GroupSweep, Sweep};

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
pub struct Replicas<'a, 'm, C: ?Sized, S>(pub(crate) &'a mut [Chain<'m, C, S>]);

impl<'a, 'm, C: Couplings + ?Sized, S: Storage> Replicas<'a, 'm, C, S> {
    /// Checks that the chains share their couplings, seed, sample and number of sweeps made.
    pub fn new(chains: &'a mut [Chain<'m, C, S>]) -> Result<Self, Error> {
        let clock =
            |chain: &Chain<C, S>| (chain.address().with_replica(0), chain.progress().sweeps);
        let alike = chains.windows(2).all(|pair| {
            let (a, b) = (pair[0].model(), pair[1].model());
            clock(&pair[0]) == clock(&pair[1])
                && (core::ptr::eq(a.couplings(), b.couplings()) || a.source() == b.source())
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
        self.sweep_each::<G, _>(&|_| update);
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
        self.sweep_each_on::<G, _>(&|_| update, threads);
    }

    /// Sweeps each chain by the update that `update` gives for its index. The updates may differ
    /// only in their temperatures and clamps.
    pub(crate) fn sweep_each<'u, G: Rng + SeedableRng + Send, U: Update + ?Sized + 'u>(
        &mut self,
        update: &impl Fn(usize) -> &'u U,
    ) {
        ChainShare { first: 0, chains: self.0 }.sweep::<G, U>(update, Workers::ALONE);
    }

    /// Like [`sweep_each`](Self::sweep_each), on several threads.
    pub(crate) fn sweep_each_on<'u, G: Rng + SeedableRng + Send, U: Update + ?Sized + 'u>(
        &mut self,
        update: &(impl Fn(usize) -> &'u U + Sync),
        threads: &dyn Threads,
    ) where
        C: Sync,
        S: Send,
    {
        let Some(model) = self.0.first().map(|chain| chain.model().view()) else { return };
        let (chains, mut workers) = (self.0.len(), Workers::all(threads));
        let per_group = if model.forced == Some(Sweep::Group(GroupSweep::TiledThreads)) {
            workers.size()
        } else {
            workers = workers.at_most(chains);
            sweep::threads_per_group(model.shape, chains, workers.size())
        };
        let all = &mut ChainShare { first: 0, chains: self.0 };
        workers.split(per_group, all, &|share, workers| share.sweep::<G, U>(update, workers));
    }
}

/// The chains that one thread, or one set of threads, sweeps. `first` is the index of the first of
/// them among all the replicas.
struct ChainShare<'a, 'm, C: ?Sized, S> {
    first: usize,
    chains: &'a mut [Chain<'m, C, S>],
}

impl<C: ?Sized + Sync, S: Send> Divisible for ChainShare<'_, '_, C, S> {
    fn take_first(&mut self, numerator: usize, denominator: usize) -> Self {
        let len = self.chains.len() * numerator / denominator;
        self.first += len;
        Self { first: self.first - len, chains: take_front(&mut self.chains, len) }
    }
}

impl<C: Couplings + ?Sized, S: Storage> ChainShare<'_, '_, C, S> {
    fn sweep<'u, G: Rng + SeedableRng + Send, U: Update + ?Sized + 'u>(
        &mut self,
        update: &impl Fn(usize) -> &'u U,
        workers: Workers,
    ) {
        let Some(first) = self.chains.first() else { return };
        let size = sweep::group_size(first.model().view().shape, self.chains.len());
        for (group, chains) in self.chains.chunks_mut(size).enumerate() {
            let update = |place| update(self.first + group * size + place);
            let updates = |place| (update(place).spec(), Clamps(update(place).clamps()));
            match Sweep::for_model(chains[0].model().view(), group_shape(chains, workers.size())) {
                Sweep::Group(sweep) => sweep_together::<C, S, G>(sweep, chains, &updates, workers),
                Sweep::Lockstep => sweep_in_lockstep::<C, S, G>(chains, &updates),
                Sweep::Single(_) => {
                    for (place, chain) in chains.iter_mut().enumerate() {
                        chain.sweep_by::<G>(update(place));
                    }
                }
            }
        }
    }
}

/// Describes a group of at least one chain, for the choice of its sweep.
#[inline(always)]
fn group_shape(
    chains: &[Chain<impl Couplings + ?Sized, impl Storage>],
    threads: usize,
) -> GroupShape {
    let first = chains[0].model().external_fields();
    let same_fields = chains.iter().all(|it| core::ptr::eq(it.model().external_fields(), first));
    GroupShape { same_fields, ..GroupShape::new(chains.len(), threads) }
}

/// Sweeps one group by a method that shares rows. The updates may differ only in their temperatures
/// and clamps. This is not inlined, so that chains which go one at a time do not pay for its large
/// stack frame.
#[inline(never)]
fn sweep_together<'u, C: Couplings + ?Sized, S: Storage, G: Rng + SeedableRng + Send>(
    method: GroupSweep,
    chains: &mut [Chain<C, S>],
    updates: &dyn Fn(usize) -> (UpdateSpec, Clamps<'u>),
    workers: Workers,
) {
    let (model, sweep) = (chains[0].model().view(), chains[0].progress().sweeps);
    let mut sites: G = chains[0].address().sites().stream(sweep);
    let wants_fields =
        method != GroupSweep::SiteWords || chains.iter_mut().any(|it| !it.upkeep().may_lapse);
    let mut slots = heapless::Vec::<Option<G>, MAX_GROUP>::new();
    slots.extend(chains.iter().map(|_| None));
    {
        let mut replicas = heapless::Vec::<_, MAX_GROUP>::new();
        let pairs = chains.iter_mut().zip(&mut slots).enumerate();
        replicas.extend(pairs.map(|(place, (chain, slot))| {
            let (update, clamps) = updates(place);
            let stream = ErasedStream::new(chain.families(false).acceptance, sweep, slot);
            Replica::new(chain.state(clamps), update.scale(), stream)
        }));
        sweep::group(method, model, updates(0).0, &mut replicas, &mut sites, workers, wants_fields);
    }
    for chain in chains {
        chain.upkeep().has_lapsed = !wants_fields;
        chain.end_sweep();
    }
}

/// Sweeps one group in lockstep. This is not inlined, so that the other sweeps do not pay for its
/// stack frame.
#[inline(never)]
fn sweep_in_lockstep<'u, C: Couplings + ?Sized, S: Storage, G: Rng + SeedableRng + Send>(
    chains: &mut [Chain<C, S>],
    updates: &dyn Fn(usize) -> (UpdateSpec, Clamps<'u>),
) {
    let mut lockstep = Lockstep::<G>::default();
    for (place, chain) in chains.iter_mut().enumerate() {
        let (update, clamps) = updates(place);
        lockstep.add_spec(chain, update, clamps, false);
    }
    lockstep.finish();
}
