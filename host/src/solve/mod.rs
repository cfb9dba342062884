//! The search for a lowest energy with nothing to tune: ever longer restarts of an annealing, and
//! on small, hard models of a tempering.

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod ledger;
mod report;
mod restart;
mod results;
mod search;
mod strategy;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

pub use results::SolveResults;
use search::Search;

use crate::Result;
use crate::anneal::{Target, problem_of};
use crate::error::require;
use crate::model::Model;
use crate::run::{Execution, Shard};

/// Looks for the lowest energy of a model that was made from a [`Problem`](crate::model::Problem).
///
/// It chooses the rule, the temperatures and the length of each restart. **Those choices may improve
/// in any release**, and its results with them: [`Anneal`](crate::Anneal) is for results that must
/// repeat in a later one. Within a release the seed fixes the result, on any threads and back end,
/// unless a [time limit](Self::time_limit) cuts in.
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
    seed: u64,
    target: Option<Target>,
    time_limit: Option<Duration>,
}

impl Solve {
    /// A search of about a second, or less on the smallest models.
    pub fn new(model: Model) -> Self {
        Self { model, seed: 0, target: None, time_limit: None }
    }

    /// The seed. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Stops on reaching this energy or cut. Without a time limit, it gives up after many times the
    /// usual work.
    pub fn target(self, target: impl Into<Option<Target>>) -> Self {
        Self { target: target.into(), ..self }
    }

    /// Searches for this long, unless it reaches a target first.
    pub fn time_limit(self, limit: impl Into<Option<Duration>>) -> Self {
        Self { time_limit: limit.into(), ..self }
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
        Search::new(self, &instance, execution, start)?.run()
    }

    /// Refuses at once what [`run_with`](Self::run_with) would refuse.
    pub fn check(&self, execution: &Execution) -> Result<()> {
        let problem = problem_of(&self.model)?;
        require!(execution.shard == Shard::WHOLE, "solving has no shards: use different seeds");
        require!(execution.checkpoint.is_none(), "solving has no checkpoints, but annealing has");
        execution.check_threads()?;
        self.target.map_or(Ok(()), |target| target.check(problem))
    }
}
