//! One restart: from a random state, down the schedule or on a ladder, to a minimum.

use std::mem::take;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use glauber_kernel::{Address, Chain, HeatBath, Spins, Start, XorShiftRng};

use super::strategy::{GREEDY, Strategy};
use crate::Result;
use crate::anneal::{Descent, Landscape, Minimum, Precision, Target, Visit, site_strengths};
use crate::parallel::OneThread;
use crate::run::{ATTEMPTS_PER_LOOK, trajectory_hash};

/// What a restart found.
pub(super) struct Restart {
    pub(super) lowest: Visit,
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
        let ((count, sweeps), dynamics) = (strategy.effort(index), strategy.dynamics(index));
        let mut storage = vec![0; count * Chain::words(spins)];
        let chain = |(replica, storage)| {
            Chain::new(landscape.kernel, address.with_replica(replica), Start::Random, storage)
        };
        let chains = (0..).zip(storage.chunks_mut(Chain::words(spins))).map(chain);
        let mut chains: Vec<_> = chains.collect::<std::result::Result<_, _>>()?;
        let rungs = strategy.tempers(index).then(|| strategy.ladder()).into_iter().flatten();
        let rungs: Vec<_> =
            rungs.map(|it| HeatBath::new(it, self.unit)).collect::<std::result::Result<_, _>>()?;
        let (mut lowest, mut unreported, mut answer) = (Visit::of(&chains[0]), 0, None);
        for temperature in strategy.schedule.temperatures(sweeps) {
            match &mut chains[..] {
                [chain] => {
                    dynamics.at(temperature, self.unit, |it| chain.sweep_by::<XorShiftRng>(it))?
                }
                ladder => {
                    dynamics.temper::<XorShiftRng>(ladder, &rungs, &[], &OneThread, &mut |_| ())?
                }
            }
            unreported += (count * spins) as u64;
            if chains.iter().fold(false, |is_lower, chain| lowest.follow(chain) | is_lower)
                && let Some(lossless) = landscape.lossless
                && self.is_near_target(lossless.energy(lowest.level))
            {
                answer = self.unpolished(&lowest)?.filter(|it| self.meets_target(it));
            }
            if answer.is_some() || unreported >= ATTEMPTS_PER_LOOK && !go_on(take(&mut unreported))
            {
                break;
            }
        }
        let (progress, in_sweeps) = (chains[0].progress(), start.elapsed());
        let is_finished = progress.sweeps == sweeps;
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
            attempts: progress.sweeps * (count * spins) as u64,
            trajectory_hash: trajectory_hash(&chains),
            in_sweeps,
            in_descent: start.elapsed() - in_sweeps,
        })
    }

    pub(super) fn spins_of(&self, visit: &Visit) -> Result<Vec<i8>> {
        Ok(Spins::new(&visit.words, self.landscape.kernel.spins())?.iter().collect())
    }

    /// The state as it is, if its energy on the grid is the true one.
    fn unpolished(&self, visit: &Visit) -> Result<Option<Minimum>> {
        let Some(lossless) = self.landscape.lossless else { return Ok(None) };
        Ok(Some(Minimum { energy: lossless.energy(visit.level), spins: self.spins_of(visit)? }))
    }

    /// Polishes a state that may be hot. The kernel makes most of the flips, far faster.
    pub(super) fn cool_and_polish(&self, visit: &Visit) -> Result<Minimum> {
        let kernel = self.landscape.kernel;
        let (start, mut storage) =
            (Spins::new(&visit.words, kernel.spins())?, vec![0; Chain::words(kernel.spins())]);
        let mut chain =
            Chain::new(kernel, Address::new(self.seed), Start::State(start), &mut storage[..])?;
        let mut lowest = visit.clone();
        loop {
            GREEDY.at(0.0, 1.0, |cold| chain.sweep_by::<XorShiftRng>(cold))?;
            if !lowest.follow(&chain) {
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
