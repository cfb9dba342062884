//! One restart: from a random state, down the schedule or on a ladder, to a minimum.

use std::mem::take;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use glauber_kernel::{Address, Spins};

use super::strategy::{GREEDY, Strategy};
use crate::Result;
use crate::anneal::{Descent, Landscape, Minimum, Precision, Target, site_strengths};
use crate::ensemble::Ensemble;
use crate::run::ATTEMPTS_PER_POLL;
use crate::search::LowestState;

/// What a restart found.
pub(super) struct Restart {
    pub(super) lowest: LowestState,
    /// `None` if it was cut short.
    pub(super) answer: Option<Minimum>,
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
        let (count, sweeps) = strategy.effort(index);
        let mut ensemble = Ensemble::random(landscape.kernel, address, count)?;
        ensemble.dynamics = strategy.dynamics(index);
        if strategy.tempers(index) {
            ensemble.set_ladder(&Vec::from_iter(strategy.ladder()))?;
        }
        let (mut lowest, mut unreported, mut answer) =
            (LowestState::of(&ensemble.chains()[0]), 0, None);
        for temperature in strategy.schedule.temperatures(sweeps) {
            if !ensemble.is_on_ladder() {
                ensemble.set_temperature(temperature)?;
            }
            ensemble.sweep()?;
            unreported += (count * spins) as u64;
            if ensemble
                .chains()
                .iter()
                .fold(false, |is_lower, chain| lowest.update(chain) | is_lower)
                && let Some(lossless) = landscape.lossless
                && self.is_near_target(lossless.energy(lowest.level))
            {
                answer = self.unpolished(&lowest)?.filter(|it| self.meets_target(it));
            }
            if answer.is_some() || unreported >= ATTEMPTS_PER_POLL && !go_on(take(&mut unreported))
            {
                break;
            }
        }
        let (is_finished, in_sweeps) = (ensemble.sweeps() == sweeps, start.elapsed());
        if go_on(unreported) && is_finished && answer.is_none() {
            let by_clusters = strategy.polishes_clusters(index);
            answer = match self.unpolished(&lowest)? {
                Some(state) if !by_clusters => Some(state),
                _ => Some(self.polish(self.spins_of(&lowest)?, by_clusters)?),
            };
        }
        Ok(Restart {
            meets_target: answer.as_ref().is_some_and(|it| self.meets_target(it)),
            lowest,
            answer,
            is_finished,
            attempts: ensemble.sweeps() * (count * spins) as u64,
            trajectory_hash: ensemble.trajectory_hash(),
            in_sweeps,
            in_descent: start.elapsed() - in_sweeps,
        })
    }

    pub(super) fn spins_of(&self, visit: &LowestState) -> Result<Vec<i8>> {
        Ok(Spins::new(&visit.words, self.landscape.kernel.spins())?.iter().collect())
    }

    /// The state as it is, if its energy on the grid is the true one.
    fn unpolished(&self, visit: &LowestState) -> Result<Option<Minimum>> {
        let Some(lossless) = self.landscape.lossless else { return Ok(None) };
        Ok(Some(Minimum { energy: lossless.energy(visit.level), spins: self.spins_of(visit)? }))
    }

    /// Polishes a state that may be hot. The kernel makes most of the flips, far faster.
    pub(super) fn cool_and_polish(&self, visit: &LowestState) -> Result<Minimum> {
        let (address, mut lowest) = (Address::new(self.seed), visit.clone());
        let mut ensemble = Ensemble::single(self.landscape.kernel, address, &visit.words)?;
        ensemble.dynamics = GREEDY;
        loop {
            ensemble.sweep()?;
            if !lowest.update(&ensemble.chains()[0]) {
                return self.polish(self.spins_of(&lowest)?, false);
            }
        }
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
