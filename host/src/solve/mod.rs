//! The `solve` command: a search for the lowest energy with nothing to tune.
//!
//! It makes ever longer restarts of an annealing and, on small and hard models, some of parallel
//! tempering. `strategy.rs` says what the restart with each index does, `restart.rs` makes one, and
//! `scheduler.rs` spreads them over threads and picks the best.

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod report;
mod restart;
mod scheduler;
mod strategy;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

pub use report::SolveResults;
use restart::SolveSettings;
use scheduler::Scheduler;

use crate::Result;
use crate::error::require;
use crate::model::Model;
use crate::run::{Execution, Shard};
use crate::search::{Target, problem_of};

/// Looks for the lowest energy of a model that was made from a [`Problem`](crate::model::Problem).
///
/// It chooses the rule, the temperatures and the length of each restart. **Those choices may
/// improve in any release**, and its results with them: [`Anneal`](crate::Anneal) is for results
/// that must repeat in a later one. Within a release the seed fixes the result, on any threads and
/// back end, unless a [time limit](Self::time_limit) cuts in.
///
/// ```
/// use glauber::model::{Convention, Model, Problem};
/// use glauber::{Solve, Target};
///
/// let ring = Problem::from_edges(5, (0..5).map(|i| (i, (i + 1) % 5, 1.0)), Convention::MaxCut)?;
/// let best = Solve::new(Model::from_problem(ring, None)?).target(Target::Cut(4.0)).run()?;
/// assert_eq!((best.cut(), best.reached_target()), (Some(4.0), Some(true)));
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Solve {
    model: Model,
    settings: SolveSettings,
}

impl Solve {
    /// A search of about a second, or less on the smallest models.
    pub fn new(model: Model) -> Self {
        Self { model, settings: SolveSettings::default() }
    }

    /// The seed. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { settings: SolveSettings { seed, ..self.settings }, ..self }
    }

    /// Stops on reaching this energy or cut. Without a time limit, it gives up after many times the
    /// usual work.
    pub fn target(self, target: impl Into<Option<Target>>) -> Self {
        Self { settings: SolveSettings { target: target.into(), ..self.settings }, ..self }
    }

    /// Searches for this long, unless it reaches a target first.
    pub fn time_limit(self, limit: impl Into<Option<Duration>>) -> Self {
        Self { settings: SolveSettings { time_limit: limit.into(), ..self.settings }, ..self }
    }

    /// Runs on all the cores.
    pub fn run(&self) -> Result<SolveResults> {
        self.run_with(&Execution::new())
    }

    /// Runs as `execution` says. If that stops it, the result is the best so far.
    pub fn run_with(&self, execution: &Execution) -> Result<SolveResults> {
        let start = Instant::now();
        self.check(execution)?;
        let instance = self.model.given()?;
        Scheduler::new(&self.model.description, &instance, self.settings, execution, start)?.run()
    }

    /// Refuses at once what [`run_with`](Self::run_with) would refuse.
    pub fn check(&self, execution: &Execution) -> Result<()> {
        let problem = problem_of(&self.model)?;
        require!(execution.shard == Shard::WHOLE, "solving has no shards: use different seeds");
        require!(execution.checkpoint.is_none(), "solving has no checkpoints, but annealing has");
        execution.check_threads()?;
        self.settings.target.map_or(Ok(()), |target| target.check(problem))
    }
}
