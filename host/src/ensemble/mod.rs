//! A set of Markov chains on one model: the only place where the host runs the kernel's chains.
//!
//! An [`Ensemble`] owns its chains and their memory, and knows how the next sweep is to be made: at
//! one temperature or on a ladder, by which rule and order, with which generator, and with which
//! spins clamped. The external fields are those of the kernel's model that it is given.
//!
//! It starts no thread and opens no file. A caller that has threads lends them for one call, and
//! the driver in `run` adds checkpoints around it. The simplest use is:
//!
//! ```text
//! let mut ensemble = Ensemble::random(instance.kernel_model()?, Address::new(seed), replicas)?;
//! ensemble.set_temperature(1.5)?;
//! ensemble.sweep()?;
//! let energy = ensemble.chains()[0].energy();
//! ```
//!
//! `network.rs` has its counterpart for directed couplings, synchronous steps and driven chains.

mod network;

use glauber_kernel::{
    self as kernel, Address, Clamped, Couplings, HeatBath, Ladder, Lockstep, Progress, Replicas,
    Spins, Threads, Update, XorShiftRng,
};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use self_cell::{MutBorrow, self_cell};
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray};

pub(crate) use self::network::{NetworkChain, NetworkEnsemble, words_per_network_chain};
use crate::dynamics::{Dynamics, with_update};
use crate::error::unknown_name;
use crate::memory::Buffer;
use crate::model::{Instance, KernelModel, Problem, pack};
use crate::parallel::{self, OneThread};
use crate::{Error, Result};

/// The kernel's chain as the host uses it. Having only this one type compiles each sweep only once.
pub(crate) type Chain<'a> = kernel::Chain<'a, dyn Couplings + Send + Sync, &'a mut [u32]>;

/// A chain of either kind of ensemble, for the measurements that both allow.
#[derive(Clone, Copy)]
pub(crate) enum AnyChain<'a> {
    Plain(&'a Chain<'a>),
    Network(&'a NetworkChain<'a>),
}

/// Evaluates `$body` with `$chain` bound to the chain inside an [`AnyChain`].
macro_rules! with_chain {
    ($any:expr, |$chain:ident| $body:expr) => {
        match $any {
            AnyChain::Plain($chain) => $body,
            AnyChain::Network($chain) => $body,
        }
    };
}

impl<'a> AnyChain<'a> {
    #[inline]
    pub(crate) fn spins(self) -> Spins<'a> {
        with_chain!(self, |chain| chain.spins())
    }

    pub(crate) fn progress(self) -> Progress {
        with_chain!(self, |chain| chain.progress())
    }

    pub(crate) fn address(self) -> Address {
        with_chain!(self, |chain| chain.address())
    }

    /// The energy in units of the grid. Directed couplings have none.
    #[inline]
    pub(crate) fn energy(self) -> Option<i64> {
        match self {
            Self::Plain(chain) => Some(chain.energy()),
            Self::Network(chain) => chain.energy(),
        }
    }

    /// The local fields, which must have been [wanted](Ensemble::want_fields).
    pub(crate) fn fields(self) -> &'a [i32] {
        match self {
            Self::Plain(chain) => chain.fields(),
            Self::Network(chain) => chain.fields().expect("the local fields were wanted"),
        }
    }
}

impl<'a> From<&'a Chain<'a>> for AnyChain<'a> {
    fn from(chain: &'a Chain<'a>) -> Self {
        Self::Plain(chain)
    }
}

/// The random number generator that drives the dynamics.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Generator {
    /// Xorshift128, seeded afresh for every sweep: the fastest.
    #[default]
    Xorshift,
    /// ChaCha8, to rule out the generator as the cause of a result.
    Chacha,
}

/// How one chain begins. The address chooses its random streams.
pub(crate) enum ChainStart<'a> {
    /// A new chain whose spins the kernel chooses: at random, all up, or as planted.
    New(Address, kernel::Start<'a>),
    /// A chain with these packed spins, which has made this much progress already.
    Given(Address, Vec<u32>, Progress),
    /// A chain that goes on as it is, in a model that differs only in its external fields.
    InOtherFields(&'a Chain<'a>),
}

impl ChainStart<'_> {
    /// The address, the packed spins and the progress with which a chain of this size begins.
    fn resolved(self, spins: usize, clamps: &[i8]) -> Result<(Address, Vec<u32>, Progress)> {
        let (address, mut words, progress) = match self {
            Self::New(address, start) => {
                let mut words = vec![0; Spins::words(spins)];
                start.write_spins(address, spins, &mut words)?;
                (address, words, Progress::default())
            }
            Self::Given(address, words, progress) => (address, words, progress),
            Self::InOtherFields(it) => {
                (it.address(), it.spins().as_words().to_vec(), it.progress())
            }
        };
        if count_clamped(clamps) > 0 {
            words = pack(&with_clamps(Spins::new(&words, spins)?.iter(), clamps));
        }
        Ok((address, words, progress))
    }
}

type ChainList<'a> = Vec<Chain<'a>>;

self_cell! {
    /// The chains, together with the one allocation that all of them borrow their words from.
    struct StoredChains<'m> {
        owner: (KernelModel<'m>, MutBorrow<Buffer>),
        #[covariant]
        dependent: ChainList,
    }
}

/// Chains on one model. A new ensemble is at zero temperature, with the default dynamics.
///
/// Everything but the model may change between two sweeps. To change the model's fields, or to set
/// the spins, start a new ensemble from [`ChainStart::Given`] with each old chain's address and
/// progress. The random streams then go on where they were.
pub(crate) struct Ensemble<'m> {
    stored: StoredChains<'m>,
    /// The temperatures in the kernel's form: one for all the chains, or one for each rung.
    baths: Vec<HeatBath>,
    /// The temperature that `baths` was made from, if it has only one.
    temperature: Option<f64>,
    /// A set bit for each clamped site. It is empty if every spin is free.
    clamped_sites: Vec<u32>,
    pub(crate) dynamics: Dynamics,
    pub(crate) generator: Generator,
    /// Whether chains at one temperature are swept together, so that they share the rows of
    /// couplings that they read. That is the default, and needs replicas of one sample. If it is
    /// off, they go in lockstep or take turns. Each chain has the same bits either way.
    pub(crate) shares_rows: bool,
    /// Whether each chain at one temperature draws its own order of sites, which gives it another
    /// trajectory. The chains then share no rows. On a ladder they always share their sites, since
    /// a ladder serves only to reach equilibrium, which no order changes.
    pub(crate) independent_sites: bool,
}

impl<'m> Ensemble<'m> {
    /// Starts `count` chains, dividing the work among the threads. `starts` tells how the chain
    /// with each index begins. Starting a chain reads every coupling once.
    ///
    /// `clamps` has +1 or -1 for each spin that is held at that value, whatever the chain's start
    /// says, and 0 for each free spin. It may be empty.
    pub(crate) fn new<'s>(
        model: KernelModel<'m>,
        count: usize,
        clamps: &[i8],
        threads: &dyn Threads,
        starts: &(dyn Fn(usize) -> Result<ChainStart<'s>> + Sync),
    ) -> Result<Self> {
        let words = words_per_chain(model.spins());
        let owner = (model, MutBorrow::new(Buffer::zeroed(count * words)?));
        let stored = StoredChains::try_new(owner, |(model, buffer)| -> Result<_> {
            let storages = buffer.borrow_mut().as_mut().chunks_mut(words);
            let mut slots = Vec::from_iter(storages.map(|storage| (storage, None)));
            parallel::for_each(threads, &mut slots, &|index, (storage, chain)| {
                let storage = std::mem::take(storage);
                *chain = Some(start_chain(*model, starts(index)?, clamps, storage)?);
                Ok(())
            })?;
            Ok(slots.into_iter().filter_map(|(_, chain)| chain).collect())
        })?;
        Ok(Self {
            stored,
            baths: vec![HeatBath::new(0.0, 1.0)?],
            temperature: Some(0.0),
            clamped_sites: site_mask(clamps),
            dynamics: Dynamics::default(),
            generator: Generator::default(),
            shares_rows: true,
            independent_sites: false,
        })
    }

    /// Starts replicas from random spins. The first has this address, and the rest count on from
    /// it.
    pub(crate) fn random(model: KernelModel<'m>, first: Address, count: usize) -> Result<Self> {
        Self::new(model, count, &[], &OneThread, &|index| {
            let address = first.with_replica(first.replica() + index as u32);
            Ok(ChainStart::New(address, kernel::Start::Random))
        })
    }

    /// Starts one chain from these packed spins.
    pub(crate) fn single(model: KernelModel<'m>, address: Address, spins: &[u32]) -> Result<Self> {
        let start = kernel::Start::State(Spins::new(spins, model.spins())?);
        Self::new(model, 1, &[], &OneThread, &|_| Ok(ChainStart::New(address, start)))
    }

    /// The chains. On a ladder, a chain's position is its rung, so exchanges reorder them.
    pub(crate) fn chains(&self) -> &[Chain<'_>] {
        self.stored.borrow_dependent()
    }

    /// Drops each chain for which `keep`, given its position, returns false.
    pub(crate) fn retain(&mut self, keep: &mut dyn FnMut(usize, &Chain) -> bool) {
        let mut positions = 0..;
        self.stored.with_dependent_mut(|_, chains| {
            chains.retain(|chain| positions.next().is_some_and(|position| keep(position, chain)));
        });
    }

    /// The number of sweeps that each chain has made.
    pub(crate) fn sweeps(&self) -> u64 {
        self.chains().first().map_or(0, |chain| chain.progress().sweeps)
    }

    /// Gives every chain this temperature, in the model's own units. This ends any ladder.
    pub(crate) fn set_temperature(&mut self, temperature: f64) -> Result<()> {
        // Most runs set the same temperature before every sweep.
        if self.temperature != Some(temperature) {
            self.set_ladder(&[temperature])?;
            self.temperature = Some(temperature);
        }
        Ok(())
    }

    /// Begins parallel tempering: chain `k` is on rung `k` modulo the number of rungs, and the
    /// chains on neighbouring rungs may be exchanged after each sweep. With several times as many
    /// chains as rungs, there are that many independent ladders.
    pub(crate) fn set_ladder(&mut self, temperatures: &[f64]) -> Result<()> {
        let unit = self.stored.borrow_owner().0.couplings().unit();
        // The list is reused, since an annealing sets a temperature before every sweep.
        self.baths.clear();
        self.temperature = None;
        for &temperature in temperatures {
            self.baths.push(HeatBath::new(temperature, unit)?);
        }
        Ok(())
    }

    /// From now on, holds each spin whose entry is not 0 at the value that it has in each chain,
    /// and frees all the others.
    pub(crate) fn clamp_sites(&mut self, clamps: &[i8]) {
        self.clamped_sites = site_mask(clamps);
    }

    /// Says whether the chains' local fields will be read after the sweeps to come. At first they are.
    /// Doing without them can be faster, but reading them then may panic.
    pub(crate) fn want_fields(&mut self, are_wanted: bool) {
        self.stored.with_dependent_mut(|_, chains| {
            chains.iter_mut().for_each(|chain| chain.want_fields(are_wanted));
        });
    }

    pub(crate) fn is_on_ladder(&self) -> bool {
        self.baths.len() > 1
    }

    /// Makes one sweep of every chain, on the caller's thread.
    pub(crate) fn sweep(&mut self) -> Result<()> {
        self.sweep_on(&OneThread, &mut |_| ())
    }

    /// Makes `sweeps` sweeps at each of the temperatures, one chain after another, for as long as
    /// `goes_on` allows. It is the fastest way for a [tiny](kernel::Chain::TINY_SPINS) model, and
    /// knows no clamps, independent sites or generator but the default.
    pub(crate) fn sweep_through(
        &mut self,
        baths: &[HeatBath],
        sweeps: u64,
        goes_on: impl Fn() -> bool,
    ) {
        debug_assert!(self.clamped_sites.is_empty() && !self.independent_sites);
        debug_assert_eq!(self.generator, Generator::Xorshift);
        let dynamics = self.dynamics;
        self.stored.with_dependent_mut(|_, chains| {
            for chain in chains {
                let each = baths.iter().flat_map(|&bath| (0..sweeps).map(move |_| bath));
                let each = each.take_while(|_| goes_on());
                with_update!(dynamics, |U| chain.sweep_by_each::<U>(each));
            }
        });
    }

    /// Makes one sweep of every chain on these threads, which change no result. On a ladder,
    /// `exchanged` is called with each position whose chain is exchanged with the next one's.
    pub(crate) fn sweep_on(
        &mut self,
        threads: &dyn Threads,
        exchanged: &mut dyn FnMut(usize),
    ) -> Result<()> {
        match self.generator {
            Generator::Xorshift => self.sweep_with::<XorShiftRng>(threads, exchanged),
            Generator::Chacha => self.sweep_with::<ChaCha8Rng>(threads, exchanged),
        }
    }

    fn sweep_with<G: Rng + SeedableRng + Send>(
        &mut self,
        threads: &dyn Threads,
        exchanged: &mut dyn FnMut(usize),
    ) -> Result<()> {
        let (dynamics, sites) = (self.dynamics, &self.clamped_sites[..]);
        let Self { shares_rows, independent_sites, .. } = *self;
        self.stored.with_dependent_mut(|_, chains| match self.baths[..] {
            [bath] if independent_sites || (!shares_rows && chains.len() > 1) => {
                let settings = SweepSettings { dynamics, bath, sites, independent_sites };
                let share = chains.len().div_ceil(threads.count()).max(1);
                let shares = &mut Vec::from_iter(chains.chunks_mut(share));
                parallel::for_each(threads, shares, &|_, chains| {
                    let mut lockstep = Lockstep::<G>::default();
                    settings.add_to(&mut lockstep, chains);
                    lockstep.finish();
                    Ok(())
                })
            }
            // The update goes to the kernel as a trait object, so that this path is compiled once
            // for all rules and orders.
            [bath] => {
                let mut sweep = |update: &dyn Update| {
                    match &mut chains[..] {
                        [chain] => chain.sweep_by::<G>(update),
                        chains => Replicas::new(chains)?.sweep_by_on::<G>(update, threads),
                    }
                    Ok(())
                };
                with_update!(dynamics, |U| sweep(&Clamped::new(U::from(bath), sites)))
            }
            ref baths => with_update!(dynamics, |U| {
                let rungs = baths.iter().map(|&bath| Clamped::new(U::from(bath), sites));
                Ladder::new(chains, &Vec::from_iter(rungs))?.sweep_on::<G>(threads, exchanged);
                Ok(())
            }),
        })
    }
}

/// Makes one sweep of several ensembles, which go in lockstep where that is faster. None may be on
/// a ladder, and all are driven by this generator.
pub(crate) fn sweep_together<'a, 'm: 'a>(
    generator: Generator,
    ensembles: impl Iterator<Item = &'a mut Ensemble<'m>>,
) {
    fn with<'a, 'm: 'a, G: Rng + SeedableRng + Send>(
        ensembles: impl Iterator<Item = &'a mut Ensemble<'m>>,
    ) {
        let mut lockstep = Lockstep::<G>::default();
        for ensemble in ensembles {
            debug_assert!(!ensemble.is_on_ladder());
            let Ensemble { dynamics, independent_sites, .. } = *ensemble;
            let (bath, sites) = (ensemble.baths[0], &ensemble.clamped_sites[..]);
            let settings = SweepSettings { dynamics, bath, sites, independent_sites };
            ensemble.stored.with_dependent_mut(|_, chains| settings.add_to(&mut lockstep, chains));
        }
        lockstep.finish();
    }
    match generator {
        Generator::Xorshift => with::<XorShiftRng>(ensembles),
        Generator::Chacha => with::<ChaCha8Rng>(ensembles),
    }
}

/// How the chains of an ensemble at one temperature make their next sweep.
#[derive(Clone, Copy)]
struct SweepSettings<'a> {
    dynamics: Dynamics,
    bath: HeatBath,
    /// A set bit for each clamped site.
    sites: &'a [u32],
    independent_sites: bool,
}

impl<'a> SweepSettings<'a> {
    fn add_to<G: Rng + SeedableRng + Send>(
        self,
        lockstep: &mut Lockstep<'a, G>,
        chains: &'a mut [Chain],
    ) {
        let Self { dynamics, bath, sites, independent_sites } = self;
        for chain in chains {
            with_update!(dynamics, |U| {
                lockstep.add(chain, Clamped::new(U::from(bath), sites), independent_sites);
            });
        }
    }
}

/// The wrapping sum of the chains' trajectory hashes, which for one chain is its own hash.
pub(crate) fn trajectory_hash<'a>(
    chains: impl IntoIterator<Item = impl Into<AnyChain<'a>>>,
) -> u64 {
    chains
        .into_iter()
        .map(|chain| chain.into().progress().trajectory_hash)
        .fold(0, u64::wrapping_add)
}

/// The words of memory that each chain takes. They fill an odd number of whole cache lines, so that
/// the same site of different chains falls into different sets of the cache.
pub(crate) fn words_per_chain(spins: usize) -> usize {
    kernel::Chain::words(spins).next_multiple_of(16) | 16
}

/// The number of spins that a row of clamps holds fixed.
pub(crate) fn count_clamped(clamps: &[i8]) -> usize {
    clamps.iter().filter(|&&clamp| clamp != 0).count()
}

/// The kernel's form of some clamps: a set bit for each clamped site. It is empty if there is none,
/// which lets the kernel take its faster path.
fn site_mask(clamps: &[i8]) -> Vec<u32> {
    let words = pack(&Vec::from_iter(clamps.iter().map(|clamp| clamp.abs())));
    if words.iter().all(|&word| word == 0) { Vec::new() } else { words }
}

/// The spins, with each clamped one replaced by the value that it is held at.
pub(crate) fn with_clamps(spins: impl IntoIterator<Item = i8>, clamps: &[i8]) -> Vec<i8> {
    let held = |(spin, &clamp)| if clamp == 0 { spin } else { clamp };
    spins.into_iter().zip(clamps).map(held).collect()
}

/// Starts one chain in this storage. Its spins are chosen and clamped first, so that its local
/// fields are worked out only once.
fn start_chain<'a>(
    model: KernelModel<'a>,
    start: ChainStart,
    clamps: &[i8],
    storage: &'a mut [u32],
) -> Result<Chain<'a>> {
    if let ChainStart::InOtherFields(chain) = start {
        return Ok(chain.in_other_fields(model, storage)?);
    }
    let (address, words, progress) = start.resolved(model.spins(), clamps)?;
    Ok(Chain::resume(model, address, Spins::new(&words, model.spins())?, progress, storage)?)
}

/// A chain's energy in the values that the user gave, before any rounding and with their constant.
/// Unless the grid holds those values exactly, this takes a pass over the couplings. A generated
/// model has no other values than those on the grid.
pub(crate) fn unrounded_energy(instance: &Instance, chain: &Chain) -> f64 {
    energy_in(instance.problem.as_deref(), instance, chain)
}

/// The same, for an instance whose unrounded values are kept elsewhere.
pub(crate) fn energy_in(problem: Option<&Problem>, instance: &Instance, chain: &Chain) -> f64 {
    energy_of(problem, instance, chain.spins(), chain.energy())
}

/// The same for any spins, given their energy in units of the grid.
pub(crate) fn energy_of(
    problem: Option<&Problem>,
    instance: &Instance,
    spins: Spins,
    level: i64,
) -> f64 {
    match (instance.lossless, problem) {
        (Some(lossless), _) => lossless.energy(level),
        (None, Some(problem)) => problem.energy(&Vec::from_iter(spins.iter())),
        (None, None) => level as f64 * instance.unit(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Sk;

    const SPINS: usize = 40;

    fn instance() -> std::sync::Arc<Instance> {
        Sk::new(SPINS).build().unwrap().instance(Address::new(1), None).unwrap()
    }

    fn heated(mut ensemble: Ensemble, sweeps: u32) -> Ensemble {
        ensemble.set_temperature(1.5).unwrap();
        (0..sweeps).for_each(|_| ensemble.sweep().unwrap());
        ensemble
    }

    #[test]
    fn chains_have_the_same_bits_together_in_turn_and_after_a_restart() {
        let instance = instance();
        let model = instance.kernel_model().unwrap();
        let start = || Ensemble::random(model, Address::new(1), 20).unwrap();
        let expected = trajectory_hash(heated(start(), 6).chains());
        let in_turn = Ensemble { shares_rows: false, ..start() };
        assert_eq!(trajectory_hash(heated(in_turn, 6).chains()), expected);

        let halfway = heated(start(), 3);
        let restarted = Ensemble::new(model, 20, &[], &OneThread, &|index| {
            let old = &halfway.chains()[index];
            Ok(ChainStart::Given(old.address(), old.spins().as_words().to_vec(), old.progress()))
        });
        assert_eq!(trajectory_hash(heated(restarted.unwrap(), 3).chains()), expected);
    }

    #[test]
    fn a_clamp_overrides_the_start_and_holds_on_a_ladder_too() {
        let (instance, mut clamps) = (instance(), [0; SPINS]);
        clamps[33] = -1;
        let up = |k| Ok(ChainStart::New(Address::new(1).with_replica(k as u32), kernel::Start::Up));
        let ensemble = Ensemble::new(instance.kernel_model().unwrap(), 2, &clamps, &OneThread, &up);
        let mut ensemble = heated(ensemble.unwrap(), 10);
        ensemble.set_ladder(&[2.0, 3.0]).unwrap();
        for _ in 0..20 {
            ensemble.sweep().unwrap();
            assert!(ensemble.chains().iter().all(|it| it.spins().iter().nth(33) == Some(-1)));
        }
    }
}
