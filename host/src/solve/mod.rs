//! The `solve` command: a search for the lowest energy with nothing to tune.
//!
//! Read `stages.rs` first. It takes out what can be solved exactly, and has the rest searched in tasks.
//! `strategy.rs` says what suits the model, `planner.rs` chooses each task, `searcher.rs` carries one out,
//! and `scheduler.rs` spreads them over threads.

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod clock;
mod goal;
mod history;
mod planner;
mod recombination;
mod report;
mod scheduler;
mod searcher;
mod stages;
mod strategy;
mod task;
#[cfg(test)]
mod tests;
mod walk;

use std::time::Duration;

use clock::Clock;
pub use report::SolveResults;
use stages::SolveSettings;

use crate::error::require;
use crate::model::Model;
use crate::run::{Execution, Shard, check_clamps, check_start_state};
use crate::search::{Shortlist, Target, problem_of};
use crate::{Result, memory};

/// Looks for the lowest energy of a model that was made from a [`Problem`](crate::model::Problem).
///
/// It chooses the methods, their temperatures and their lengths. **Those choices may
/// improve in any release**, and its results with them: [`Anneal`](crate::Anneal) is for results
/// that must repeat in a later one. Within a release the seed fixes the result, on any threads and
/// back end, unless a [time limit](Self::time_limit) cuts in. A short limit also shortens the restarts.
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

    /// Searches for this long, unless it reaches a target first, or solves the model exactly.
    pub fn time_limit(self, limit: impl Into<Option<Duration>>) -> Self {
        Self { settings: SolveSettings { time_limit: limit.into(), ..self.settings }, ..self }
    }

    /// Also lists the lowest distinct states, up to this many, as the [`solutions`](SolveResults::solutions).
    ///
    /// In a model with no fields and no clamps, a state and its mirror image count as one. The list is
    /// exact if at most 22 spins are free, and otherwise holds the best that were found.
    ///
    /// ```
    /// # use glauber::{Solve, model::{Convention, Model, Problem}};
    /// let qubo = Problem::from_edges(2, [(0, 0, -1.0), (1, 1, -2.0), (0, 1, 5.0)], Convention::Qubo)?;
    /// let found = Solve::new(Model::from_problem(qubo, None)?).best(3).run()?;
    /// assert!(found.solutions().iter().map(|it| it.energy).eq([-2.0, -1.0, 0.0]));
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn best(self, count: impl Into<Option<usize>>) -> Self {
        Self { settings: SolveSettings { best: count.into(), ..self.settings }, ..self }
    }

    /// A known state, as +1 and -1, for the search to build on. The result is never worse than it. A
    /// [clamp](Self::clamp) overrides it.
    pub fn start(self, spins: impl Into<Vec<i8>>) -> Self {
        Self { settings: SolveSettings { start: Some(spins.into()), ..self.settings }, ..self }
    }

    /// Holds each spin whose entry is +1 or -1 at that value. An entry of 0 leaves its spin free.
    pub fn clamp(self, spins: impl Into<Vec<i8>>) -> Self {
        Self { settings: SolveSettings { clamps: spins.into(), ..self.settings }, ..self }
    }

    /// Runs on all the cores.
    pub fn run(&self) -> Result<SolveResults> {
        self.run_with(&Execution::new())
    }

    /// Runs as `execution` says. If that stops it, the result is the best so far.
    pub fn run_with(&self, execution: &Execution) -> Result<SolveResults> {
        let clock = Clock::start(execution, self.settings.time_limit);
        self.check(execution)?;
        stages::solve(&self.model, &self.settings, &clock)
    }

    /// Refuses at once what [`run_with`](Self::run_with) would refuse.
    pub fn check(&self, execution: &Execution) -> Result<()> {
        let problem = problem_of(&self.model)?;
        require!(execution.shard == Shard::WHOLE, "solving has no shards: use different seeds");
        require!(execution.checkpoint.is_none(), "solving has no checkpoints, but annealing has");
        execution.check_threads()?;
        let (SolveSettings { best, start, clamps, .. }, spins) = (&self.settings, problem.spins());
        check_clamps(clamps, spins)?;
        start.iter().try_for_each(|state| check_start_state(state, spins))?;
        if let Some(count) = *best {
            require!(count > 0, "`best` must be at least 1");
            let states =
                1_usize.checked_shl((spins - self.settings.clamped()) as u32).unwrap_or(usize::MAX);
            let bytes = Shortlist::bytes(count.min(states), spins);
            memory::require_available(format_args!("listing the best {count} states"), bytes)?;
        }
        self.settings.target.map_or(Ok(()), |target| target.check(problem))
    }
}
