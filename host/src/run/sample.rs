//! One sample in flight: its couplings and its replicas.

use glauber_kernel::{
    self as kernel, Address, Couplings, HeatBath, Progress, Replicas, Spins, Storage, Update,
};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::ladder::{self, Place, Travel};
use super::{Execution, Generator, PollingPool, Setup, Start, clamps};
use crate::Result;
pub(crate) use crate::model::KernelChain as Chain;
use crate::model::{Instance, pack};

/// The caller's stream, of those at a chain's address, that corrupts a start pattern.
const NOISE_STREAM: u64 = 1;
/// Fewer attempts than this in a sweep do not repay handing them to another thread.
const ATTEMPTS_PER_THREAD: u64 = 2048;
/// Where the grid is not exact, the sweeps between calls of [`Sample::energy_correction`].
pub(crate) const CORRECTION_SPACING: u64 = 256;

/// All that is needed to take a chain up again.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SavedChain {
    spins: Vec<u32>,
    pub(super) sweeps: u64,
    flips: u64,
    trajectory_hash: u64,
    /// Its index, if that is not its place among the chains.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    replica: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    place: Option<Place>,
}

pub(crate) struct Sample<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) execution: &'a Execution,
    pub(crate) instance: &'a Instance,
    /// One for each replica or, while they are tempered, by replica and then by rung.
    pub(crate) chains: Vec<Chain<'a>>,
    /// While the chains are tempered, the bath of each rung.
    rungs: Vec<HeatBath>,
    places: Vec<Place>,
    /// A set bit for each clamped site, or nothing.
    clamps: Vec<u32>,
    pool: PollingPool,
}

/// The words for each chain: whole cache lines, and an odd number, so that chains spread over the cache.
pub(super) fn chain_words(spins: usize) -> usize {
    kernel::Chain::words(spins).next_multiple_of(16) | 16
}

/// The most threads that the replicas of one sample can keep busy.
pub(super) fn busy_threads(setup: &Setup) -> usize {
    (setup.attempts(1) / ATTEMPTS_PER_THREAD).clamp(1, setup.chains() as u64) as usize
}

impl<'a> Sample<'a> {
    /// Starts or resumes the chains. They will use every thread of the current rayon pool.
    pub(super) fn new(
        setup: &'a Setup,
        address: Address,
        instance: &'a Instance,
        execution: &'a Execution,
        storage: &'a mut [u32],
        saved: Option<&[SavedChain]>,
    ) -> Result<Self> {
        let (model, spins) = (instance.kernel_model()?.on(execution.backend), setup.model.spins);
        let chain = |(replica, storage): (usize, &'a mut [u32])| {
            let saved = saved.and_then(|chains| chains.get(replica));
            let address =
                address.with_replica(saved.and_then(|it| it.replica).unwrap_or(replica as u32));
            if let Some(saved) = saved {
                let progress = Progress::new(saved.sweeps, saved.flips, saved.trajectory_hash);
                return Chain::resume(
                    model,
                    address,
                    Spins::new(&saved.spins, spins)?,
                    progress,
                    storage,
                );
            }
            let words;
            let start = match (&setup.start, &instance.planted) {
                (_, Some(planted)) => kernel::Start::Planted(planted),
                (Start::Random | Start::Planted | Start::Tempered, _) => kernel::Start::Random,
                (Start::Up, _) => kernel::Start::Up,
                (Start::State(state), _) => {
                    words = pack(state);
                    kernel::Start::State(Spins::new(&words, spins)?)
                }
                (Start::Pattern { index, noise }, _) => {
                    words =
                        corrupted(Spins::new(&instance.patterns[*index], spins)?, *noise, address);
                    kernel::Start::State(Spins::new(&words, spins)?)
                }
            };
            if setup.clamped() == 0 {
                return Chain::new(model, address, start, storage);
            }
            let free = kernel::Chain::new(model, address, start, &mut *storage)?;
            let words = pack(&clamps::held(free.spins().iter(), &setup.clamps));
            Chain::new(model, address, kernel::Start::State(Spins::new(&words, spins)?), storage)
        };
        let count = saved.map_or(setup.chains(), <[_]>::len);
        let chains = storage.par_chunks_mut(chain_words(spins)).take(count).enumerate().map(chain);
        let chains: Vec<_> = chains.collect::<std::result::Result<_, _>>()?;
        let is_tempered = count > setup.replicas as usize;
        let temperatures = if is_tempered { &setup.ladder.temperatures[..] } else { &[] };
        let rungs = temperatures.iter().map(|&it| HeatBath::new(it, setup.model.unit));
        let rungs: Vec<_> = rungs.collect::<std::result::Result<_, _>>()?;
        let place = |index: usize| saved.and_then(|chains| chains[index].place).unwrap_or_default();
        let places = (0..if is_tempered { count } else { 0 }).map(place).collect();
        let clamps = clamps::mask(&setup.clamps);
        Ok(Self {
            setup,
            execution,
            instance,
            chains,
            rungs,
            places,
            clamps,
            pool: PollingPool::wake(),
        })
    }

    /// The sweeps made so far.
    pub(crate) fn time(&self) -> u64 {
        self.chains[0].progress().sweeps
    }

    /// Sweeps at this temperature, or on the ladder if there is one.
    pub(super) fn sweep(&mut self, temperature: f64) -> Result<()> {
        match self.setup.generator {
            Generator::Xorshift => self.sweep_with::<kernel::XorShiftRng>(temperature),
            Generator::Chacha => self.sweep_with::<ChaCha8Rng>(temperature),
        }
    }

    fn sweep_with<G: Rng + SeedableRng + Send>(&mut self, temperature: f64) -> Result<()> {
        let (Setup { dynamics, model, .. }, rungs) = (self.setup, self.rungs.len());
        if rungs == 0 {
            let sweep = |update: &dyn Update| sweep_by::<G>(&mut self.chains, update, &self.pool);
            return dynamics.clamped_at(temperature, model.unit, &self.clamps, sweep)?;
        }
        let exchanged = &mut |place| ladder::exchange(&mut self.places, place);
        dynamics.temper::<G>(&mut self.chains, &self.rungs, &self.clamps, &self.pool, exchanged)?;
        self.places.chunks_mut(rungs).for_each(ladder::arrive);
        Ok(())
    }

    /// Once the ladder's sweeps are made, keeps only the coldest chain of each replica.
    pub(super) fn leave_ladder(&mut self) {
        if !self.rungs.is_empty() && self.time() == self.setup.ladder.sweeps {
            let rungs = std::mem::take(&mut self.rungs).len();
            self.chains = self.chains.drain(..).step_by(rungs).collect();
        }
    }

    /// How the chains travelled. It is known until the observer has seen the ladder's last sweep.
    pub(crate) fn travel(&self) -> Option<Travel> {
        let rungs = self.setup.ladder.chains();
        (!self.places.is_empty()).then(|| Travel::of(&self.places, rungs, self.time()))
    }

    /// Calls `visit` with each replica's index and its item, on the thread that has that replica.
    pub(crate) fn for_each_replica<T: Send>(
        &self,
        items: &mut [T],
        visit: impl Fn(usize, &mut T) -> Result<()> + Sync,
    ) -> Result<()> {
        self.pool.for_each(items, &visit)
    }

    /// The mean of a quantity over the replicas.
    pub(crate) fn mean(&self, value: impl Fn(&Chain) -> f64) -> f64 {
        self.chains.iter().map(value).sum::<f64>() / self.chains.len() as f64
    }

    /// The energy per spin of the rounded model, without its constant.
    pub(crate) fn energy(&self, chain: &Chain) -> f64 {
        chain.energy() as f64 * self.setup.model.unit / self.setup.model.spins as f64
    }

    /// What turns a chain's [`energy`](Self::energy) into that of the user's unrounded
    /// values, constant included. It takes a pass over the couplings.
    pub(crate) fn energy_correction(&self, chain: &Chain) -> f64 {
        self.instance.problem.as_ref().map_or(0.0, |problem| {
            let spins: Vec<i8> = chain.spins().iter().collect();
            problem.energy(&spins) / spins.len() as f64 - self.energy(chain)
        })
    }

    /// The magnetisation per spin.
    pub(crate) fn magnetisation(&self, chain: &Chain) -> f64 {
        f64::from(chain.spins().magnetisation()) / self.setup.model.spins as f64
    }

    /// The overlap per spin with a packed state. It is NaN for a state of another size.
    pub(crate) fn overlap(&self, chain: &Chain, state: &[u32]) -> f64 {
        let spins = self.setup.model.spins;
        let overlap = Spins::new(state, spins).ok().and_then(|state| chain.spins().overlap(state));
        overlap.map_or(f64::NAN, |overlap| f64::from(overlap) / spins as f64)
    }

    /// For a Hopfield network, the means over replicas of the largest absolute overlap with any
    /// pattern, and then of the overlap with each of the first few.
    pub(crate) fn pattern_overlaps(&self) -> Vec<f64> {
        let mut means = vec![0.0; self.setup.pattern_series()];
        if let Some((largest, listed)) = means.split_first_mut() {
            for chain in &self.chains {
                let overlap =
                    |pattern: &Vec<u32>| self.overlap(chain, pattern) / self.chains.len() as f64;
                let overlaps: Vec<f64> = self.instance.patterns.iter().map(overlap).collect();
                *largest +=
                    overlaps.iter().fold(0.0, |largest, overlap| overlap.abs().max(largest));
                listed.iter_mut().zip(overlaps).for_each(|(mean, overlap)| *mean += overlap);
            }
        }
        means
    }

    pub(super) fn save(&self) -> Vec<SavedChain> {
        let save = |(index, chain): (usize, &Chain)| {
            let Progress { sweeps, flips, trajectory_hash, .. } = chain.progress();
            SavedChain {
                spins: chain.spins().as_words().to_vec(),
                sweeps,
                flips,
                trajectory_hash,
                replica: Some(chain.address().replica()).filter(|&it| it as usize != index),
                place: (!self.rungs.is_empty()).then(|| self.places[index]),
            }
        };
        self.chains.iter().enumerate().map(save).collect()
    }
}

fn sweep_by<G: Rng + SeedableRng + Send>(
    chains: &mut [Chain],
    update: &dyn Update,
    pool: &PollingPool,
) -> Result<()> {
    match chains {
        [alone] => alone.sweep_by::<G>(update),
        chains => Replicas::new(chains)?.sweep_by_on::<G>(update, pool),
    }
    Ok(())
}

/// The sum of the chains' hashes, which for one chain is its own.
pub(crate) fn trajectory_hash<C: Couplings + ?Sized>(
    chains: &[kernel::Chain<C, impl Storage>],
) -> u64 {
    chains.iter().fold(0, |sum, chain| sum.wrapping_add(chain.progress().trajectory_hash))
}

fn corrupted(pattern: Spins, noise: f64, address: Address) -> Vec<u32> {
    let mut random: ChaCha8Rng = address.generator(NOISE_STREAM);
    let flipped =
        |spin: i8| if f64::from(random.next_u32()) < noise * 2_f64.powi(32) { -spin } else { spin };
    pack(&pattern.iter().map(flipped).collect::<Vec<_>>())
}
