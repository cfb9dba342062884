//! One restart: from a random state, through an annealing or a tempering, to a state with its
//! unrounded energy.

use std::mem::take;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use glauber_kernel::{Address, Spins};

use super::strategy::{GLAUBER_IN_ORDER, Strategy};
use crate::Result;
use crate::ensemble::{Ensemble, trajectory_hash};
use crate::run::ATTEMPTS_PER_POLL;
use crate::search::{Descent, Landscape, LowestState, Minimum, Precision, Target, site_strengths};

/// The last quench may make this many sweeps even after the time limit, which settles most models.
const QUENCH_SWEEPS: u64 = 64;

/// What the user can set.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SolveSettings {
    pub(super) seed: u64,
    pub(super) target: Option<Target>,
    pub(super) time_limit: Option<Duration>,
}

/// What a restart found.
pub(super) struct Restart {
    /// The lowest state on the grid that it had after any sweep.
    pub(super) lowest: LowestState,
    /// Its result, or `None` if it was stopped before it had one.
    pub(super) minimum: Option<Minimum>,
    pub(super) meets_target: bool,
    /// Whether it made all its sweeps.
    pub(super) is_finished: bool,
    pub(super) attempts: u64,
    pub(super) trajectory_hash: u64,
    pub(super) in_sweeps: Duration,
    pub(super) in_descent: Duration,
}

/// Makes restarts. One of these is shared by all the threads of a search.
pub(super) struct Restarter<'a> {
    pub(super) landscape: Landscape<'a>,
    pub(super) strategy: Strategy,
    pub(super) precision: Precision,
    pub(super) settings: SolveSettings,
    /// The descent by clusters. Finding the clusters takes several passes over the couplings, so it
    /// waits until a restart is long enough to want them.
    pub(super) clusters: OnceLock<Descent>,
}

impl Restarter<'_> {
    /// Makes the restart with this index, which fixes its random numbers.
    ///
    /// `go_on` is called now and then with the attempts made since its last call, and the restart
    /// stops if it returns false. The sweeps stop early to leave time for a descent, so that has its
    /// own test, `must_stop`.
    pub(super) fn run(
        &self,
        index: u32,
        mut go_on: impl FnMut(u64) -> bool,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Restart> {
        let (Self { landscape, strategy, settings, .. }, start) = (self, Instant::now());
        let (spins, address) =
            (landscape.kernel.spins(), Address::new(settings.seed).with_sample(index));
        let (count, sweeps) = strategy.effort(index);
        let mut ensemble = Ensemble::random(landscape.kernel, address, count)?;
        ensemble.dynamics = strategy.dynamics(index);
        if strategy.tempers(index) {
            ensemble.set_ladder(&Vec::from_iter(strategy.ladder()))?;
        }
        let (mut lowest, mut unreported, mut minimum) =
            (LowestState::of(&ensemble.chains()[0]), 0, None);
        for temperature in strategy.schedule.temperatures(sweeps) {
            if !ensemble.is_on_ladder() {
                ensemble.set_temperature(temperature)?;
            }
            ensemble.sweep()?;
            unreported += (count * spins) as u64;
            let chains = ensemble.chains().iter();
            let is_lower = chains.fold(false, |is_lower, chain| lowest.update(chain) | is_lower);
            // On a lossless model the energy on the grid is the true one, so the target can be
            // tested after any sweep, with no descent.
            if is_lower
                && let Some(lossless) = landscape.lossless
                && self.is_near_target(lossless.energy(lowest.level))
            {
                minimum = self.without_descent(&lowest)?.filter(|it| self.meets_target(it));
            }
            if minimum.is_some() || unreported >= ATTEMPTS_PER_POLL && !go_on(take(&mut unreported))
            {
                break;
            }
        }
        let (is_finished, in_sweeps) = (ensemble.sweeps() == sweeps, start.elapsed());
        if go_on(unreported) && is_finished && minimum.is_none() {
            let by_clusters = strategy.descends_by_clusters(index);
            minimum = match self.without_descent(&lowest)? {
                Some(state) if !by_clusters => Some(state),
                _ => Some(self.descend(self.spins_of(&lowest)?, by_clusters, must_stop)?),
            };
        }
        Ok(Restart {
            meets_target: minimum.as_ref().is_some_and(|it| self.meets_target(it)),
            lowest,
            minimum,
            is_finished,
            attempts: ensemble.sweeps() * (count * spins) as u64,
            trajectory_hash: trajectory_hash(ensemble.chains()),
            in_sweeps,
            in_descent: start.elapsed() - in_sweeps,
        })
    }

    pub(super) fn spins_of(&self, state: &LowestState) -> Result<Vec<i8>> {
        Ok(Spins::new(&state.words, self.landscape.kernel.spins())?.iter().collect())
    }

    /// The state as it is, if its energy on the grid is the true one. On a rounded model it is
    /// `None`.
    fn without_descent(&self, state: &LowestState) -> Result<Option<Minimum>> {
        let Some(lossless) = self.landscape.lossless else { return Ok(None) };
        let (energy, spins) = (lossless.energy(state.level), self.spins_of(state)?);
        Ok(Some(Minimum { energy, spins, is_cut_short: false }))
    }

    /// Descends from a state that may still be hot. It is first quenched on the grid, since the
    /// kernel makes those many flips far faster than the descent would.
    pub(super) fn quench_and_descend(
        &self,
        state: &LowestState,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Minimum> {
        let (address, mut lowest) = (Address::new(self.settings.seed), state.clone());
        let mut ensemble = Ensemble::single(self.landscape.kernel, address, &state.words)?;
        ensemble.dynamics = GLAUBER_IN_ORDER;
        loop {
            ensemble.sweep()?;
            let is_lower = lowest.update(&ensemble.chains()[0]);
            if !is_lower || ensemble.sweeps() >= QUENCH_SWEEPS && must_stop() {
                return self.descend(self.spins_of(&lowest)?, false, must_stop);
            }
        }
    }

    pub(super) fn descend(
        &self,
        spins: Vec<i8>,
        by_clusters: bool,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Minimum> {
        let problem = self.landscape.problem;
        if by_clusters {
            let descent =
                self.clusters.get_or_init(|| Descent::new(problem, &site_strengths(problem)));
            descent.descend(&self.landscape, spins, must_stop)
        } else {
            Descent::of_single_spins(spins.len()).descend(&self.landscape, spins, must_stop)
        }
    }

    pub(super) fn meets_target(&self, state: &Minimum) -> bool {
        self.is_near_target(state.energy)
            && self
                .settings
                .target
                .is_some_and(|target| target.is_met(self.landscape.problem, state))
    }

    /// A quick test that every energy that meets the target passes.
    fn is_near_target(&self, energy: f64) -> bool {
        let (problem, error) = (self.landscape.problem, self.precision.error);
        self.settings.target.is_some_and(|target| target.may_be_within(problem, energy, error))
    }
}
