//! One restart: from a random state, down the schedule, to a minimum.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use glauber_kernel::{Address, Chain, Spins, Start, XorShiftRng};

use super::strategy::{DYNAMICS, Strategy};
use crate::Result;
use crate::anneal::{Descent, Landscape, Minimum, Precision, Target, site_strengths};

/// A restart asks whether to go on after about this many attempts.
const ATTEMPTS_PER_LOOK: u64 = 1 << 14;

/// What a restart found.
pub(super) struct Restart {
    /// `None` if it was cut short, and its energy would take a pass over the unrounded values.
    pub(super) lowest: Option<Minimum>,
    pub(super) meets_target: bool,
    /// Whether it made all its sweeps.
    pub(super) is_finished: bool,
    pub(super) attempts: u64,
    pub(super) trajectory_hash: u64,
    pub(super) in_sweeps: Duration,
    pub(super) in_descent: Duration,
}

/// What all restarts share.
pub(super) struct Restarter<'a> {
    pub(super) landscape: Landscape<'a>,
    pub(super) strategy: Strategy,
    pub(super) precision: Precision,
    pub(super) unit: f64,
    pub(super) seed: u64,
    pub(super) target: Option<Target>,
    /// Finding them takes several passes over the couplings, so it waits until they are wanted.
    pub(super) clusters: OnceLock<Descent>,
}

impl Restarter<'_> {
    /// Makes the restart of this index. `go_on` is told of the attempts since it was last asked.
    pub(super) fn run(&self, index: u32, mut go_on: impl FnMut(u64) -> bool) -> Result<Restart> {
        let (Self { landscape, strategy, .. }, start) = (self, Instant::now());
        let (spins, address) =
            (landscape.kernel.spins(), Address::new(self.seed).with_sample(index));
        let mut storage = vec![0; Chain::words(spins)];
        let mut chain = Chain::new(landscape.kernel, address, Start::Random, &mut storage[..])?;
        let (mut level, mut words) = (chain.energy(), chain.spins().as_words().to_vec());
        // The kernel's own state and energy, where they are the truth.
        let as_it_is = |level, words: &[u32]| -> Result<Option<Minimum>> {
            let Some(lossless) = landscape.lossless else { return Ok(None) };
            Ok(Some(Minimum {
                energy: lossless.energy(level),
                spins: Spins::new(words, spins)?.iter().collect(),
            }))
        };

        let (sweeps, mut unreported) = (strategy.sweeps(index), 0);
        for temperature in strategy.schedule.temperatures(sweeps) {
            DYNAMICS.at(temperature, self.unit, |update| chain.sweep_by::<XorShiftRng>(update))?;
            unreported += spins as u64;
            if chain.energy() < level {
                level = chain.energy();
                words.copy_from_slice(chain.spins().as_words());
                let is_near =
                    landscape.lossless.is_some_and(|it| self.is_near_target(it.energy(level)));
                if is_near && as_it_is(level, &words)?.is_some_and(|it| self.meets_target(&it)) {
                    break;
                }
            }
            if unreported >= ATTEMPTS_PER_LOOK && !go_on(std::mem::take(&mut unreported)) {
                break;
            }
        }
        let (progress, in_sweeps) = (chain.progress(), start.elapsed());
        let is_finished = progress.sweeps == sweeps;

        let mut lowest = as_it_is(level, &words)?;
        let is_enough = lowest.as_ref().is_some_and(|it| self.meets_target(it));
        let by_clusters = strategy.polishes_clusters(index);
        if go_on(unreported) && is_finished && !is_enough && (by_clusters || lowest.is_none()) {
            lowest = Some(self.polish(Spins::new(&words, spins)?.iter().collect(), by_clusters)?);
        }
        Ok(Restart {
            meets_target: lowest.as_ref().is_some_and(|it| self.meets_target(it)),
            is_finished: is_finished && lowest.is_some(),
            lowest,
            attempts: progress.sweeps * spins as u64,
            trajectory_hash: progress.trajectory_hash,
            in_sweeps,
            in_descent: start.elapsed() - in_sweeps,
        })
    }

    pub(super) fn polish(&self, spins: Vec<i8>, by_clusters: bool) -> Result<Minimum> {
        let problem = self.landscape.problem;
        if by_clusters {
            let descent =
                self.clusters.get_or_init(|| Descent::new(problem, &site_strengths(problem)));
            descent.polish(&self.landscape, spins)
        } else {
            Descent::of_single_spins(spins.len()).polish(&self.landscape, spins)
        }
    }

    pub(super) fn meets_target(&self, state: &Minimum) -> bool {
        self.is_near_target(state.energy)
            && self.target.is_some_and(|target| target.is_met(self.landscape.problem, state))
    }

    fn is_near_target(&self, energy: f64) -> bool {
        let (problem, error) = (self.landscape.problem, self.precision.error);
        self.target.is_some_and(|target| target.may_be_within(problem, energy, error))
    }
}
