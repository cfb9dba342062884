//! Equilibrium simulations: the spin correlation function and what goes with it.
//!
//! This file has the builder. `protocol.rs` tells the driver what to measure on each sample, with a
//! file beside it for each of the larger measurements. `results.rs` averages the samples,
//! `evidence.rs` and `warnings.rs` judge the averages, and `report.rs` writes them out. `scan/` runs
//! several simulations as one job.

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod correlations;
mod evidence;
mod local_fields;
mod moment_tables;
mod moments;
mod prediction;
mod protocol;
mod report;
mod results;
mod scan;
mod site_sums;
mod warnings;

pub use local_fields::FieldHistogram;
pub use moments::Moments;
pub use prediction::Prediction;
use protocol::{SimulatePlan, SimulateRecord};
pub use results::Results;
pub use scan::{Extrapolation, Scan, ScanResults, merge};

use crate::Result;
use crate::model::Model;
use crate::run::{
    self, Execution, LadderSetup, MemoryNeed, Outcome, Protocol, Setup, Start, setup_methods,
};
use crate::temper::{self, WarmUp};

/// Equilibrates a model at one temperature, then measures it after every sweep.
///
/// ```
/// use glauber::Simulation;
/// use glauber::model::Sk;
///
/// let results = Simulation::new(Sk::new(400).build()?, 2.0).equilibrate(100).sweeps(500).run()?;
/// let at_one_sweep = results.correlation()[1];
/// assert!((at_one_sweep.value() - 0.486).abs() < 0.005);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulation {
    model: Model,
    setup: Setup,
    plan: SimulatePlan,
    equilibrate: Option<u64>,
    max_lag: Option<u64>,
    /// Chooses the ladder of temperatures if the start is tempered. Other starts never run it.
    warm_up: WarmUp,
}

impl Simulation {
    /// A simulation at a temperature from 0 to infinity.
    pub fn new(model: Model, temperature: f64) -> Self {
        let setup = Setup::new(&model);
        let plan = SimulatePlan::new(temperature, &setup);
        let warm_up = WarmUp::down_to(temperature);
        Self { model, setup, plan, equilibrate: None, max_lag: None, warm_up }
    }

    setup_methods!();

    /// The sweeps before measuring. The default is 1,000; none after a planted start, and
    /// 5,000 for a tempered one.
    pub fn equilibrate(self, sweeps: impl Into<Option<u64>>) -> Self {
        Self { equilibrate: sweeps.into(), ..self }
    }

    /// The sweeps measured. The default is 4,000.
    pub fn sweeps(mut self, sweeps: u64) -> Self {
        self.plan.sweeps = sweeps;
        self
    }

    /// The longest lag of the correlation. Every lag up to 250 is measured, and then ten for each
    /// doubling. The default is 128, or half the measured sweeps if that is less.
    pub fn max_lag(self, lag: impl Into<Option<u64>>) -> Self {
        Self { max_lag: lag.into(), ..self }
    }

    /// Measures the [connected correlation](Results::connected). That is the default for all but
    /// the plain SK model at `T >= 1`, whose spins have no mean.
    pub fn connected(mut self) -> Self {
        self.plan.connected = true;
        self
    }

    /// Measures the [distribution of local fields](Results::field_histogram).
    pub fn field_histogram(mut self) -> Self {
        self.plan.field_histogram = true;
        self
    }

    /// Measures the [means of the spins and of their products](Results::moments), at equal times and
    /// one sweep apart.
    pub fn moments(mut self) -> Self {
        self.plan.moments = true;
        self
    }

    /// Holds each spin whose entry is +1 or -1 at that value, and leaves those with 0 free.
    ///
    /// A clamped spin still uses up its attempts, and counts in every average over spins. The
    /// trajectory is that of a [`Sampler`](glauber_kernel::Sampler) that is started and then clamped.
    ///
    /// ```
    /// # use glauber::{Simulation, model::Sk};
    /// let simulation = Simulation::new(Sk::new(4).build()?, 1.5).samples(1).moments();
    /// let results = simulation.clamp([0, -1, 0, 0]).run()?;
    /// assert_eq!(results.moments().unwrap().spins()[1].value(), -1.0);
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn clamp(mut self, spins: impl Into<Vec<i8>>) -> Self {
        self.setup.clamps = spins.into();
        self
    }

    /// Adds each sample's own [zeroth-order prediction](Results::zeroth_order).
    pub fn zeroth_order(mut self, prediction: Prediction) -> Self {
        self.plan.prediction = Some(prediction.resolved(&self.setup, self.plan.temperature));
        self.plan.connected |= self.plan.prediction == Some(Prediction::Measured);
        self
    }

    /// Keeps this many [states](Results::snapshots) of each chain, evenly spaced over the measured
    /// sweeps. The last is the final state.
    pub fn snapshots(mut self, count: u64) -> Self {
        self.plan.snapshots = count;
        self
    }

    /// Runs on all the cores.
    pub fn run(&self) -> Result<Results> {
        self.run_with(&Execution::new())
    }

    /// Runs as `execution` says. If that stops it, the results are those measured so far.
    pub fn run_with(&self, execution: &Execution) -> Result<Results> {
        // The driver makes the same checks, but only after the work of any warm-up.
        if self.setup.start == Start::Tempered {
            self.check(execution)?;
        }
        Ok(Results::new(self.final_plan(), self.outcome(execution)?))
    }

    /// Refuses at once what [`run_with`](Self::run_with) would refuse: bad parameters, too
    /// little memory, or another run's checkpoint. It makes no sweep, so for a tempered start it
    /// counts the memory of the fewest rungs that the warm-up could choose.
    pub fn check(&self, execution: &Execution) -> Result<()> {
        self.checked_need(execution).map(drop)
    }

    fn checked_need(&self, execution: &Execution) -> Result<MemoryNeed> {
        let mut setup = self.setup.clone();
        if setup.start == Start::Tempered {
            setup.require_equilibrium("a tempered start")?;
            let saved = || run::saved_ladder(execution, "ladder");
            setup = self.setup_with(self.warm_up.provisional(&self.model, saved)?);
        }
        run::check(&self.model, &setup, &self.final_plan(), execution)
    }

    fn outcome(&self, execution: &Execution) -> Result<Outcome<SimulateRecord>> {
        let (setup, execution) = self.final_setup(execution)?;
        run::run(&self.model, &setup, &self.final_plan(), &execution)
    }

    fn cost(&self) -> f64 {
        self.setup_with(self.warm_up.known()).cost(self.final_plan().sweeps())
    }

    /// The setup with its ladder, if it has one, and the execution to run it with.
    fn final_setup(&self, execution: &Execution) -> Result<(Setup, Execution)> {
        if self.setup.start != Start::Tempered {
            return Ok((self.setup.clone(), execution.clone()));
        }
        let (temperatures, execution) = self.warm_up.ladder(&self.model, execution)?;
        Ok((self.setup_with(temperatures), execution))
    }

    fn setup_with(&self, temperatures: Vec<f64>) -> Setup {
        Setup {
            ladder: LadderSetup {
                temperatures,
                sweeps: self.final_plan().equilibrate,
                ..LadderSetup::default()
            },
            ..self.setup.clone()
        }
    }

    /// The plan with the defaults that depend on other settings.
    fn final_plan(&self) -> SimulatePlan {
        let usual = match self.setup.start {
            Start::Planted => 0,
            Start::Tempered => temper::USUAL_SWEEPS,
            _ => 1000,
        };
        SimulatePlan {
            equilibrate: self.equilibrate.unwrap_or(usual),
            max_lag: self.max_lag.unwrap_or(self.plan.sweeps.div_ceil(2).min(128)),
            connected: self.plan.connected || self.setup.clamped() > 0,
            ..self.plan.clone()
        }
    }
}
