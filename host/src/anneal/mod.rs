//! The `anneal` command: simulated annealing whose seeded results are promised across releases.
//!
//! This file holds the settings, and chooses their defaults from the model. The driver runs the
//! restarts in batches, as `protocol.rs` describes. No constant here may change, since each decides
//! some seeded result.

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod protocol;
mod report;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use protocol::AnnealPlan;
pub use report::AnnealResults;

use crate::Result;
use crate::dynamics::{Dynamics, Order, Rule};
use crate::error::require;
use crate::model::{Model, Problem};
use crate::parallel::get_or_try_init;
use crate::run::{self, Execution, Setup, Shard};
use crate::search::{
    Descent, Effort, Landscape, Probes, Schedule, Target, problem_of, site_strengths, weak_field,
};

/// The first temperature, as a share of the typical strength of a site. For the SK model that
/// strength is `T_c`. Spins still move freely a little below it, so sweeps any hotter would be
/// wasted.
const START_SHARE: f64 = 0.8;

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
    defaults: OnceLock<AnnealDefaults>,
    sweeps: Option<u64>,
    restarts: Option<u32>,
    /// It holds the seed and the dynamics. The numbers of chains are filled in from the effort.
    setup: Setup,
    start_temperature: Option<f64>,
    end_temperature: Option<f64>,
    target: Option<Target>,
    time_limit: Option<Duration>,
}

/// The defaults that follow from the model alone. Finding them takes several passes over the
/// couplings, so they are kept from a check to the run that follows it.
#[derive(Clone, Debug)]
struct AnnealDefaults {
    schedule: Schedule,
    effort: Effort,
    descent: Arc<Descent>,
}

impl AnnealDefaults {
    fn of(model: &Model, problem: &Problem) -> Result<Self> {
        let probes = Probes { spins: 1024, sweeps: 30, dynamics: Dynamics::default(), replica: 0 };
        let (fields, _) = probes.run(model.given()?.kernel_model()?)?;
        let fields = Vec::from_iter(fields.into_iter().filter(|&field| field > 0).map(f64::from));

        // The strengths of the coupled sites are taken in units of the grid, like the fields.
        let (strengths, unit) = (site_strengths(problem), model.description.unit);
        let coupled = || strengths.iter().filter(|&&it| it > 0.0).map(|strength| strength / unit);
        let squares: f64 = coupled().map(|strength| strength * strength).sum();
        let typical = (squares / coupled().count().max(1) as f64).sqrt();
        // The start is hotter if some sites are far stronger than the rest, or if external fields
        // outweigh the couplings.
        let scale = typical.max(coupled().fold(0.0, f64::max) / 2.0).max(weak_field(&fields));
        Ok(Self {
            schedule: Schedule::until_frozen(START_SHARE * scale, &fields, unit),
            effort: Effort::usual(problem.spins(), coupled().count()),
            descent: Arc::new(Descent::new(problem, &strengths)),
        })
    }
}

impl Anneal {
    /// An annealing with every setting at its default.
    pub fn new(model: Model) -> Self {
        Self {
            setup: Setup::new(&model),
            model,
            defaults: OnceLock::new(),
            sweeps: None,
            restarts: None,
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
        Self { setup: Setup { seed, ..self.setup }, ..self }
    }

    /// The update rule. The default is Glauber's.
    pub fn rule(mut self, rule: Rule) -> Self {
        self.setup.dynamics.rule = rule;
        self
    }

    /// The order of sites. The default is random.
    pub fn order(mut self, order: Order) -> Self {
        self.setup.dynamics.order = order;
        self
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

    /// Stops after this long, if the restarts are not done by then, and descends from the best
    /// state.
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
        let time_limit = self.time_limit.filter(|_| outcome.interrupted && !execution.is_stopped());
        let instance = self.model.given()?;
        let landscape = Landscape::new(&instance, execution.backend)?;
        AnnealResults::new(&landscape, plan, outcome, time_limit, start.elapsed())
    }

    /// Refuses at once what [`run_with`](Self::run_with) would refuse.
    pub fn check(&self, execution: &Execution) -> Result<()> {
        let (setup, plan) = self.plan(execution)?;
        run::check(&self.model, &setup, &plan, execution).map(drop)
    }

    /// Checks the settings, and fills in their defaults.
    fn plan(&self, execution: &Execution) -> Result<(Setup, AnnealPlan)> {
        let problem = problem_of(&self.model)?;
        self.setup.require_equilibrium("anneal")?;
        require!(execution.shard == Shard::WHOLE, "annealing has no shards: use different seeds");
        self.target.map(|target| target.check(problem)).transpose()?;
        let defaults =
            get_or_try_init(&self.defaults, || AnnealDefaults::of(&self.model, problem))?;
        let plan = AnnealPlan {
            effort: defaults.effort.with(self.sweeps, self.restarts)?,
            schedule: defaults.schedule.with(self.start_temperature, self.end_temperature)?,
            target: self.target,
            descent: defaults.descent.clone(),
        };
        let (samples, replicas) = plan.effort.batches();
        Ok((Setup { samples, replicas, ..self.setup.clone() }, plan))
    }
}
