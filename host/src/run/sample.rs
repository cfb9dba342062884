//! One sample while it runs: its couplings, its [`Ensemble`] of replicas, and its threads.
//!
//! This is what a command's observer looks at after each sweep, so it also has the measurements
//! that several commands share. The forms in which a checkpoint saves a sample are here too.

use glauber_kernel::{self as kernel, Address, Progress, Spins};
use rand_chacha::ChaCha8Rng;
use rand_core::Rng;
use serde::{Deserialize, Serialize};

use super::exchanges::{ExchangeStatistics, RungCounts, count_arrivals, count_exchange};
use super::execution::Execution;
use super::setup::{Setup, Start};
use crate::Result;
use crate::ensemble::{AnyChain, Chain, ChainStart, Ensemble, NetworkEnsemble, energy_of};
use crate::error::require;
use crate::model::{Instance, pack};
use crate::parallel::{self, PollingPool};

/// The index of the random stream, among those that the kernel leaves to its caller at each chain's
/// address, that puts noise into a start pattern.
const NOISE_STREAM: u64 = 1;
/// The replica index of a bridge's first chain. No other chain's comes near it, so the bridge has
/// streams of its own.
const FIRST_BRIDGE_REPLICA: u32 = 1 << 31;
/// Where the grid rounds the model, observers call [`Sample::energy_correction`] once in this many
/// sweeps, since it is too slow to call after each.
pub(crate) const CORRECTION_SPACING: u64 = 256;

/// All that is needed to continue a chain. Its random streams follow from its address and `sweeps`.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SavedChain {
    spins: Vec<u32>,
    pub(super) sweeps: u64,
    flips: u64,
    trajectory_hash: u64,
    /// The replica index in the chain's address, if tempering has moved it to another position.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    replica: Option<u32>,
    /// The counts of the rung that the chain is on, while it is on a ladder.
    #[serde(rename = "place", default, skip_serializing_if = "Option::is_none")]
    rung: Option<RungCounts>,
}

impl SavedChain {
    fn of(chain: AnyChain, position: usize, rung: Option<RungCounts>) -> Self {
        let Progress { sweeps, flips, trajectory_hash, .. } = chain.progress();
        let replica = Some(chain.address().replica()).filter(|&it| it as usize != position);
        let spins = chain.spins().as_words().to_vec();
        Self { spins, sweeps, flips, trajectory_hash, replica, rung }
    }

    /// The start that continues this chain, which was saved at this position in the sample.
    fn resumed<'a>(&self, sample: Address, position: usize) -> ChainStart<'a> {
        let address = sample.with_replica(self.replica.unwrap_or(position as u32));
        let progress = Progress::new(self.sweeps, self.flips, self.trajectory_hash);
        ChainStart::Given(address, self.spins.clone(), progress)
    }
}

/// All that is needed to continue a sample: its chains, and what has been measured so far.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct SavedSample<Observer> {
    pub(super) index: u32,
    pub(super) chains: Vec<SavedChain>,
    pub(super) observer: Observer,
    /// The chains as they were when the protocol's equilibration ended. It is empty until then.
    #[serde(rename = "origin", default)]
    pub(super) equilibrated: Vec<SavedChain>,
}

impl<Observer> SavedSample<Observer> {
    pub(super) fn sweeps(&self) -> u64 {
        self.chains.first().map_or(0, |chain| chain.sweeps)
    }
}

/// The chains of a sample. Only a model's can be on ladders.
enum AnyEnsemble<'a> {
    Plain(Ensemble<'a>),
    Network(NetworkEnsemble<'a>),
}

pub(crate) struct Sample<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) execution: &'a Execution,
    pub(crate) instance: &'a Instance,
    ensemble: AnyEnsemble<'a>,
    /// The chains of the [bridge](super::LadderSetup::bridge), if the setup has one.
    bridge: Option<Ensemble<'a>>,
    /// The counts at each position on the ladders. It is empty if the chains did not begin on any.
    rungs: Vec<RungCounts>,
    pool: PollingPool,
}

impl<'a> Sample<'a> {
    /// Resumes the saved chains or, if there are none, starts new ones as the setup says. They will
    /// use every thread of the current rayon pool.
    pub(super) fn new(
        setup: &'a Setup,
        address: Address,
        instance: &'a Instance,
        execution: &'a Execution,
        saved: &[SavedChain],
    ) -> Result<Self> {
        let (model, pool) = (instance.kernel_model()?.on(execution.backend), PollingPool::wake());
        let (saved, saved_bridge) =
            saved.split_at(saved.partition_point(|it| it.replica < Some(FIRST_BRIDGE_REPLICA)));
        let count = if saved.is_empty() { setup.chains() } else { saved.len() };
        let starts = &|position| start_at(setup, instance, address, saved, position);
        let mut ensemble = Ensemble::new(model, count, &setup.clamps, &pool, starts)?;
        (ensemble.dynamics, ensemble.generator) = (setup.dynamics, setup.generator);
        ensemble.independent_sites = setup.independent_sites;
        let mut rungs = Vec::new();
        // A sample that was saved after it left its ladders has only one chain for each replica.
        if count > setup.replicas as usize {
            ensemble.set_ladder(&setup.ladder.temperatures)?;
            rungs.extend(saved.iter().map(|chain| chain.rung.unwrap_or_default()));
            rungs.resize(count, RungCounts::default());
        }
        let mut bridge = None;
        if let temperatures @ [_, ..] = &setup.ladder.bridge[..] {
            require!(
                saved.is_empty() || saved_bridge.len() == temperatures.len(),
                "the checkpoint measured the free energy on another ladder: use another folder"
            );
            let start = |rung: usize| {
                let new = address.with_replica(FIRST_BRIDGE_REPLICA + rung as u32);
                let resumed = saved_bridge.get(rung).map(|it| it.resumed(address, count + rung));
                Ok(resumed.unwrap_or(ChainStart::New(new, kernel::Start::Random)))
            };
            let chains = Ensemble::new(model, temperatures.len(), &setup.clamps, &pool, &start)?;
            let chains = bridge.insert(chains);
            chains.generator = setup.generator;
            chains.set_ladder(temperatures)?;
        }
        let ensemble = AnyEnsemble::Plain(ensemble);
        Ok(Self { setup, execution, instance, ensemble, bridge, rungs, pool })
    }

    /// The same with the chains of a network, which have no ladder.
    pub(super) fn on_network(
        setup: &'a Setup,
        address: Address,
        instance: &'a Instance,
        execution: &'a Execution,
        saved: &[SavedChain],
    ) -> Result<Self> {
        let (network, pool) = (instance.network()?.on(execution.backend), PollingPool::wake());
        let starts = &|position| start_at(setup, instance, address, saved, position);
        let mut ensemble = NetworkEnsemble::new(network, setup.chains(), &setup.clamps, starts)?;
        (ensemble.dynamics, ensemble.generator) = (setup.dynamics, setup.generator);
        ensemble.independent_sites = setup.independent_sites;
        let ensemble = AnyEnsemble::Network(ensemble);
        Ok(Self { setup, execution, instance, ensemble, bridge: None, rungs: Vec::new(), pool })
    }

    /// The ensemble, unless it is a network's.
    pub(super) fn ensemble_mut(&mut self) -> Option<&mut Ensemble<'a>> {
        match &mut self.ensemble {
            AnyEnsemble::Plain(ensemble) => Some(ensemble),
            AnyEnsemble::Network(_) => None,
        }
    }

    /// The chain at this position, of whichever kind it is.
    #[inline]
    pub(crate) fn replica(&self, position: usize) -> AnyChain<'_> {
        match &self.ensemble {
            AnyEnsemble::Plain(ensemble) => AnyChain::Plain(&ensemble.chains()[position]),
            AnyEnsemble::Network(ensemble) => AnyChain::Network(&ensemble.chains()[position]),
        }
    }

    /// The [chains](Self::chains), of whichever kind they are.
    #[inline]
    pub(crate) fn replicas(&self) -> impl ExactSizeIterator<Item = AnyChain<'_>> + Clone {
        let count = match &self.ensemble {
            AnyEnsemble::Plain(_) => self.chains().len(),
            AnyEnsemble::Network(ensemble) => ensemble.chains().len(),
        };
        (0..count).map(|position| self.replica(position))
    }

    /// All the chains of a model's ensemble. Only a command that [requires an
    /// equilibrium](Setup::require_equilibrium) can count on there being any.
    fn plain_chains(&self) -> &[Chain<'_>] {
        match &self.ensemble {
            AnyEnsemble::Plain(ensemble) => ensemble.chains(),
            AnyEnsemble::Network(_) => &[],
        }
    }

    /// One chain for each replica. On a ladder, each replica has one for each rung, coldest first. A
    /// network has only its [`replicas`](Self::replicas).
    pub(crate) fn chains(&self) -> &[Chain<'_>] {
        let all = self.plain_chains();
        &all[..all.len().min(self.setup.replicas as usize * self.setup.ladder.chains())]
    }

    /// The chains of the [extra ladders](super::LadderSetup::extra). A sample that is resumed from
    /// a checkpoint without them has none.
    pub(crate) fn extra_chains(&self) -> &[Chain<'_>] {
        &self.plain_chains()[self.chains().len()..]
    }

    /// The chains of the [bridge](super::LadderSetup::bridge), coldest first.
    pub(crate) fn bridge_chains(&self) -> &[Chain<'_>] {
        self.bridge.as_ref().map_or(&[], Ensemble::chains)
    }

    /// The sample's index in its run.
    pub(crate) fn index(&self) -> u32 {
        self.replica(0).address().sample()
    }

    /// The sweeps made so far.
    pub(crate) fn time(&self) -> u64 {
        self.replica(0).progress().sweeps
    }

    /// Says whether the chains' local fields will be [read](Ensemble::want_fields), and their residuals.
    pub(super) fn want(&mut self, fields: bool, residuals: bool) {
        self.bridge.iter_mut().for_each(|bridge| bridge.want_fields(fields));
        match &mut self.ensemble {
            AnyEnsemble::Plain(ensemble) => ensemble.want_fields(fields),
            AnyEnsemble::Network(ensemble) => {
                ensemble.want_fields(fields);
                if residuals {
                    ensemble.want_residuals();
                }
            }
        }
    }

    /// The [residuals](NetworkEnsemble::residuals) of each replica, if the protocol reads them.
    pub(crate) fn residuals(&self) -> &[Vec<f64>] {
        match &self.ensemble {
            AnyEnsemble::Plain(_) => &[],
            AnyEnsemble::Network(ensemble) => ensemble.residuals(),
        }
    }

    /// The mean over the replicas of the [heat](crate::ensemble::NetworkChain::heat) per spin in the latest
    /// sweep, if they are a network's. That of a model's chain is the energy that it lost.
    pub(crate) fn heat(&self) -> Option<f64> {
        let AnyEnsemble::Network(ensemble) = &self.ensemble else { return None };
        let total: f64 = ensemble.chains().iter().map(|chain| chain.heat() as f64).sum();
        Some(total * self.setup.model.unit / self.setup.attempts_per_sweep() as f64)
    }

    /// Sets the temperature of the next sweep, unless the chains are on a ladder, and its uniform field.
    pub(super) fn prepare_sweep(&mut self, temperature: f64, uniform_field: f64) -> Result<()> {
        match &mut self.ensemble {
            AnyEnsemble::Plain(ensemble) if ensemble.is_on_ladder() => {}
            AnyEnsemble::Plain(ensemble) => ensemble.set_temperature(temperature)?,
            AnyEnsemble::Network(it) => {
                (it.temperature, it.uniform_field) = (temperature, uniform_field)
            }
        }
        Ok(())
    }

    /// Makes one sweep, on this sample's threads.
    pub(super) fn sweep(&mut self) -> Result<()> {
        let ensemble = match &mut self.ensemble {
            AnyEnsemble::Network(ensemble) => return ensemble.sweep_on(&self.pool),
            AnyEnsemble::Plain(ensemble) => ensemble,
        };
        if !ensemble.is_on_ladder() {
            return ensemble.sweep_on(&self.pool, &mut |_| ());
        }
        if let Some(bridge) = &mut self.bridge {
            bridge.sweep_on(&self.pool, &mut |_| ())?;
        }
        ensemble.sweep_on(&self.pool, &mut |position| count_exchange(&mut self.rungs, position))?;
        self.rungs.chunks_mut(self.setup.ladder.chains()).for_each(count_arrivals);
        Ok(())
    }

    /// If the ladder has made all its sweeps, keeps only the coldest chain of each replica.
    pub(super) fn leave_ladder_if_due(&mut self) -> Result<()> {
        let ladder = &self.setup.ladder;
        if let Some(ensemble) = self.ensemble_mut()
            && ensemble.is_on_ladder()
            && ensemble.sweeps() == ladder.sweeps
        {
            ensemble.retain(&mut |position, _| position % ladder.chains() == 0);
            ensemble.set_temperature(ladder.temperatures[0])?;
        }
        Ok(())
    }

    /// How the chains have moved on their ladders, if they began on any. An observer must ask no
    /// later than the ladder's last sweep, since checkpoints drop the counts after that.
    pub(crate) fn exchange_statistics(&self) -> Option<ExchangeStatistics> {
        let rungs = self.setup.ladder.chains();
        let counts = self.rungs.get(..self.setup.replicas as usize * rungs)?;
        Some(ExchangeStatistics::of(counts, rungs, self.time()))
    }

    /// Calls `visit` with each replica's index and its item, on the thread that has that replica.
    pub(crate) fn for_each_replica<T: Send>(
        &self,
        items: &mut [T],
        visit: impl Fn(usize, &mut T) -> Result<()> + Sync,
    ) -> Result<()> {
        parallel::for_each(&self.pool, items, &visit)
    }

    /// The mean of a quantity over the replicas.
    pub(crate) fn mean(&self, value: impl Fn(AnyChain) -> f64) -> f64 {
        self.replicas().map(value).sum::<f64>() / self.replicas().len() as f64
    }

    /// The energy per spin of the rounded model, without its constant. It is NaN for directed couplings.
    pub(crate) fn energy<'c>(&self, chain: impl Into<AnyChain<'c>>) -> f64 {
        let level = chain.into().energy().map_or(f64::NAN, |level| level as f64);
        level * self.setup.model.unit / self.setup.model.spins as f64
    }

    /// What must be added to a chain's [`energy`](Self::energy) to give that of the user's
    /// unrounded values, with their constant. It may take a pass over the couplings.
    pub(crate) fn energy_correction<'c>(&self, chain: impl Into<AnyChain<'c>>) -> f64 {
        let (chain, instance) = (chain.into(), self.instance);
        let unrounded =
            |level| energy_of(instance.problem.as_deref(), instance, chain.spins(), level);
        chain.energy().map_or(f64::NAN, unrounded) / self.setup.model.spins as f64
            - self.energy(chain)
    }

    /// The magnetisation per spin.
    pub(crate) fn magnetisation<'c>(&self, chain: impl Into<AnyChain<'c>>) -> f64 {
        f64::from(chain.into().spins().magnetisation()) / self.setup.model.spins as f64
    }

    /// The overlap per spin with a packed state. It is NaN for a state of another size.
    pub(crate) fn overlap<'c>(&self, chain: impl Into<AnyChain<'c>>, state: &[u32]) -> f64 {
        let (own, spins) = (chain.into().spins(), self.setup.model.spins);
        let overlap = Spins::new(state, spins).ok().and_then(|state| own.overlap(state));
        overlap.map_or(f64::NAN, |overlap| f64::from(overlap) / spins as f64)
    }

    /// For a Hopfield network, a chain's largest absolute overlap with any pattern, and then its
    /// overlap with each pattern that is [measured](Setup::measured_patterns) by itself.
    pub(crate) fn pattern_overlaps_of(&self, chain: AnyChain) -> impl Iterator<Item = f64> + use<> {
        let all = Vec::from_iter(self.instance.patterns.iter().map(|it| self.overlap(chain, it)));
        let largest = all.iter().map(|overlap| overlap.abs()).reduce(f64::max);
        largest.into_iter().chain(self.setup.measured_patterns().map(move |index| all[index]))
    }

    /// The means of [those overlaps](Self::pattern_overlaps_of) over the replicas.
    pub(crate) fn pattern_overlaps(&self) -> Vec<f64> {
        let mut means = vec![0.0; self.setup.pattern_series()];
        if !means.is_empty() {
            for chain in self.replicas() {
                for (mean, overlap) in means.iter_mut().zip(self.pattern_overlaps_of(chain)) {
                    *mean += overlap / self.replicas().len() as f64;
                }
            }
        }
        means
    }

    /// Every chain, with those of the bridge last.
    pub(super) fn save_chains(&self) -> Vec<SavedChain> {
        let is_on_ladder = matches!(&self.ensemble, AnyEnsemble::Plain(it) if it.is_on_ladder());
        let save = |(position, chain)| {
            let rung = self.rungs.get(position).filter(|_| is_on_ladder);
            SavedChain::of(chain, position, rung.copied())
        };
        let others = self.extra_chains().iter().chain(self.bridge_chains()).map(AnyChain::Plain);
        self.replicas().chain(others).enumerate().map(save).collect()
    }
}

/// The start of the chain at this position in a sample: the saved one, or else a new one.
fn start_at<'a>(
    setup: &Setup,
    instance: &'a Instance,
    sample: Address,
    saved: &[SavedChain],
    position: usize,
) -> Result<ChainStart<'a>> {
    match saved.get(position) {
        Some(chain) => Ok(chain.resumed(sample, position)),
        None => new_chain(setup, instance, sample.with_replica(position as u32)),
    }
}

/// The start that the setup asks for, for the chain at this address.
fn new_chain<'a>(
    setup: &Setup,
    instance: &'a Instance,
    address: Address,
) -> Result<ChainStart<'a>> {
    let given = |spins: &[i8]| ChainStart::Given(address, pack(spins), Progress::default());
    Ok(match (&setup.start, &instance.planted) {
        (_, Some(planted)) => ChainStart::New(address, kernel::Start::Planted(planted)),
        (Start::Random | Start::Planted | Start::Tempered, _) => {
            ChainStart::New(address, kernel::Start::Random)
        }
        (Start::Up, _) => ChainStart::New(address, kernel::Start::Up),
        (Start::State(state), _) => given(state),
        (&Start::Pattern { index, noise }, _) => {
            let pattern = Spins::new(&instance.patterns[index], setup.model.spins)?;
            given(&with_noise(pattern, noise, address))
        }
    })
}

/// The pattern with each spin flipped with the probability `noise`.
fn with_noise(pattern: Spins, noise: f64, address: Address) -> Vec<i8> {
    let mut random: ChaCha8Rng = address.generator(NOISE_STREAM);
    let flipped =
        |spin: i8| if f64::from(random.next_u32()) < noise * 2_f64.powi(32) { -spin } else { spin };
    pattern.iter().map(flipped).collect()
}
