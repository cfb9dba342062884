//! The search for a lowest energy: restarts of a falling temperature, each polished at its end.

mod answer;
#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod effort;
mod ending;
mod json;
mod landscape;
mod plan;
mod polish;
mod report;
mod results;
mod schedule;
mod target;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::OnceLock;
use std::time::{Duration, Instant};

pub(crate) use answer::{Answer, AnswerSummary, Precision, answer_methods};
pub(crate) use effort::Effort;
pub(crate) use ending::Ending;
pub(crate) use landscape::Landscape;
use plan::Plan;
pub(crate) use polish::{Descent, Minimum};
pub use results::AnnealResults;
pub(crate) use schedule::{Scales, Schedule, site_strengths};
pub use target::Target;

use crate::dynamics::{Dynamics, Order, Rule};
use crate::error::require;
use crate::model::{Model, Problem};
use crate::run::{self, Execution, Setup, Shard};
use crate::{Error, Result};

/// Simulated annealing of a model that was made from a [`Problem`].
///
/// The temperatures follow the model's own scale, and the amount of work its size. Unless a
/// [time limit](Self::time_limit) cuts in, the seed fixes the result, in every later release too.
/// [`Solve`](crate::Solve) makes no such promise, and is faster.
///
/// ```
/// use glauber::Anneal;
/// use glauber::model::{Convention, Model, Problem};
///
/// // No cut of a ring of five takes more than four of its edges.
/// let ring = Problem::from_edges(5, (0..5).map(|i| (i, (i + 1) % 5, 1.0)), Convention::MaxCut)?;
/// let best = Anneal::new(Model::from_problem(ring, None)?).run()?;
/// assert_eq!((best.energy(), best.cut()), (-3.0, Some(4.0)));
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Anneal {
    model: Model,
    survey: OnceLock<Survey>,
    sweeps: Option<u64>,
    restarts: Option<u32>,
    seed: u64,
    dynamics: Dynamics,
    start_temperature: Option<f64>,
    end_temperature: Option<f64>,
    target: Option<Target>,
    time_limit: Option<Duration>,
}

/// What follows from the model alone. It takes several passes over the couplings, so it is kept.
#[derive(Clone, Debug)]
struct Survey {
    scales: Scales,
    effort: Effort,
    descent: Descent,
}

impl Survey {
    fn of(model: &Model, problem: &Problem) -> Result<Self> {
        let strengths = site_strengths(problem);
        let coupled = strengths.iter().filter(|&&strength| strength > 0.0).count();
        Ok(Self {
            scales: Scales::measure(model, &strengths)?,
            effort: Effort::usual(problem.spins(), coupled),
            descent: Descent::new(problem, &strengths),
        })
    }
}

impl Anneal {
    /// An annealing with every setting at its default.
    pub fn new(model: Model) -> Self {
        Self {
            model,
            survey: OnceLock::new(),
            sweeps: None,
            restarts: None,
            seed: 0,
            dynamics: Dynamics::default(),
            start_temperature: None,
            end_temperature: None,
            target: None,
            time_limit: None,
        }
    }

    /// The length of each restart. The default depends on the number of spins.
    pub fn sweeps(self, sweeps: impl Into<Option<u64>>) -> Self {
        Self { sweeps: sweeps.into(), ..self }
    }

    /// The number of runs from a random state. The default depends on the number of spins.
    pub fn restarts(self, restarts: impl Into<Option<u32>>) -> Self {
        Self { restarts: restarts.into(), ..self }
    }

    /// The seed. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The update rule. The default is Glauber's.
    pub fn rule(self, rule: Rule) -> Self {
        Self { dynamics: Dynamics { rule, ..self.dynamics }, ..self }
    }

    /// The order of sites. The default is random.
    pub fn order(self, order: Order) -> Self {
        Self { dynamics: Dynamics { order, ..self.dynamics }, ..self }
    }

    /// The first temperature, in the model's units. By default the couplings set it.
    pub fn start_temperature(self, temperature: impl Into<Option<f64>>) -> Self {
        Self { start_temperature: temperature.into(), ..self }
    }

    /// The last temperature, which may be zero. By default it is where the spins have frozen.
    pub fn end_temperature(self, temperature: impl Into<Option<f64>>) -> Self {
        Self { end_temperature: temperature.into(), ..self }
    }

    /// Stops on reaching this energy or cut. The seed still fixes the result.
    pub fn target(self, target: impl Into<Option<Target>>) -> Self {
        Self { target: target.into(), ..self }
    }

    /// Stops after this long, if the restarts are not done by then, and polishes the best state.
    pub fn time_limit(self, limit: impl Into<Option<Duration>>) -> Self {
        Self { time_limit: limit.into(), ..self }
    }

    /// Runs on all the cores.
    pub fn run(&self) -> Result<AnnealResults> {
        self.run_with(&Execution::new())
    }

    /// Runs as `execution` says. If that stops it, the result is the best so far.
    pub fn run_with(&self, execution: &Execution) -> Result<AnnealResults> {
        let start = Instant::now();
        let limited = self.time_limit.map(|limit| execution.within(limit));
        let (setup, plan) = self.plan(execution)?;
        let outcome = run::run(&self.model, &setup, &plan, limited.as_ref().unwrap_or(execution))?;
        let cut_by = self.time_limit.filter(|_| outcome.interrupted && !execution.is_stopped());
        let instance = self.model.given()?;
        let landscape = Landscape::new(&instance, execution.backend)?;
        AnnealResults::new(&landscape, plan, outcome, cut_by, start.elapsed())
    }

    /// Refuses at once what [`run_with`](Self::run_with) would refuse.
    pub fn check(&self, execution: &Execution) -> Result<()> {
        let (setup, plan) = self.plan(execution)?;
        run::check(&self.model, &setup, &plan, execution)
    }

    fn plan(&self, execution: &Execution) -> Result<(Setup, Plan)> {
        let problem = problem_of(&self.model)?;
        require!(execution.shard == Shard::WHOLE, "annealing has no shards: use different seeds");
        self.target.map(|target| target.check(problem)).transpose()?;
        let survey = match self.survey.get() {
            Some(survey) => survey,
            None => Survey::of(&self.model, problem).map(|new| self.survey.get_or_init(|| new))?,
        };
        let effort = survey.effort.with(self.sweeps, self.restarts)?;
        let schedule = Schedule::new(survey.scales, self.start_temperature, self.end_temperature)?;
        let (samples, replicas) = effort.batches();
        let setup = Setup {
            samples,
            replicas,
            seed: self.seed,
            dynamics: self.dynamics,
            ..Setup::new(&self.model)
        };
        Ok((setup, Plan { effort, schedule, target: self.target, descent: survey.descent.clone() }))
    }
}

pub(crate) fn problem_of(model: &Model) -> Result<&Problem> {
    model.problem().ok_or_else(|| {
        let cause = "a generated model has new couplings in each sample";
        Error::input(format!("annealing needs a model made from a Problem: {cause}"))
    })
}
