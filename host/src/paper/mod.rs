//! G. Szamel, "Kinetic Theory Approach to the SK Spin Glass Model with Glauber Dynamics" (1997,
//! cond-mat/9706185), reproduced: the spin correlation at `T_c` against each theory.
//!
//! ```no_run
//! use glauber::Execution;
//! use glauber::paper::{Paper, Size};
//!
//! let reproduction = Paper::new(Size::Quick).run_with(&Execution::new())?;
//! for claim in reproduction.claims() {
//!     println!("{}: {} in the paper, {} here", claim.quantity, claim.paper, claim.simulation);
//! }
//! # Ok::<(), glauber::Error>(())
//! ```

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod claims;
mod report;

pub use claims::Claim;
use claims::LONGEST_LAG;

use crate::Result;
use crate::model::Sk;
use crate::run::Execution;
use crate::simulate::{Results, Simulation};
use crate::theory::{Curve, Order, Theory};

/// How large a system to simulate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// 16 samples of 4,096 spins: under a minute on two cores.
    Quick,
    /// The paper's 10 samples of 10,000 spins, equilibrated for 10,000 sweeps.
    Full,
}

/// The paper's simulation and theories, ready to run.
#[derive(Clone, Debug)]
#[must_use]
pub struct Paper {
    size: Size,
    seed: u64,
}

/// The simulation beside the theories. See [`Report`](crate::report::Report) for the figures.
#[derive(Clone, Debug)]
pub struct Reproduction {
    size: Size,
    simulation: Results,
    /// The zeroth, first and exact orders at the simulation's lags. An interrupted run has no exact one.
    curves: Vec<Curve>,
    /// The same, at times for drawing.
    smooth_curves: Vec<Curve>,
    claims: Vec<Claim>,
}

impl Paper {
    /// The reproduction at this size, with seed 0.
    pub fn new(size: Size) -> Self {
        Self { size, seed: 0 }
    }

    /// The seed of the simulation and of the exact theory.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Simulates, and then solves the theories.
    pub fn run_with(&self, execution: &Execution) -> Result<Reproduction> {
        let (spins, samples, equilibrate, sweeps, share) = match self.size {
            Size::Quick => (4096, 16, 1000, 4000, 0.6),
            Size::Full => (10_000, 10, 10_000, 20_000, 0.97),
        };
        let simulation = Simulation::new(Sk::new(spins).build()?, Sk::CRITICAL_TEMPERATURE)
            .samples(samples)
            .equilibrate(equilibrate)
            .sweeps(sweeps)
            .max_lag(LONGEST_LAG)
            .field_histogram()
            .seed(self.seed)
            .run_with(&execution.part(0.0, share))?;
        Reproduction::new(self.size, simulation, &execution.part(share, 1.0), |theory| {
            theory.seed(self.seed)
        })
    }
}

impl Reproduction {
    fn new(
        size: Size,
        mut simulation: Results,
        execution: &Execution,
        tune: impl Fn(Theory) -> Theory,
    ) -> Result<Self> {
        let lags = (0..=LONGEST_LAG).map(|lag| lag as f64);
        let times: Vec<f64> = lags.chain(crate::report::smooth_times(LONGEST_LAG as f64)).collect();
        let (mut curves, mut smooth_curves) = (Vec::new(), Vec::new());
        for order in [Order::Zeroth, Order::First, Order::Exact] {
            let theory = tune(Theory::new(order, Sk::CRITICAL_TEMPERATURE)?);
            let report =
                |fraction| execution.report(if order == Order::Exact { fraction } else { 0.0 });
            let Some(mut curve) = execution
                .install(|| theory.evaluate_until(&times, report, || execution.is_stopped()))?
            else {
                simulation.outcome.interrupted = true;
                break;
            };
            smooth_curves.push(curve.split_off(LONGEST_LAG as usize + 1));
            curves.push(curve);
        }
        let claims = claims::compare(&simulation, &curves);
        Ok(Self { size, simulation, curves, smooth_curves, claims })
    }

    /// The paper's claims. The last two are the derivatives at `t = 0`.
    pub fn claims(&self) -> Vec<Claim> {
        self.claims.clone()
    }

    /// The simulation.
    pub fn simulation(&self) -> &Results {
        &self.simulation
    }

    /// A theory at the simulation's lags, if it was solved.
    pub fn theory(&self, order: Order) -> Option<&Curve> {
        self.curves.iter().find(|curve| curve.order() == order)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::{OutputFolder, Report};

    #[test]
    fn a_small_reproduction_reports_its_claims_and_figures() -> Result<()> {
        let simulation = Simulation::new(Sk::new(512).build()?, Sk::CRITICAL_TEMPERATURE)
            .samples(16)
            .sweeps(1000)
            .max_lag(LONGEST_LAG);
        let results = simulation.field_histogram().run()?;
        let reproduction = Reproduction::new(Size::Quick, results, &Execution::new(), |theory| {
            theory.effort(0.01)
        })?;

        // The derivatives have finite-size corrections of order N^(-2/3), which is 0.016 here.
        let claims = reproduction.claims();
        for (claim, sign) in claims[claims.len() - 2..].iter().zip([-1.0, 1.0]) {
            assert!((claim.first.unwrap() - sign * 0.449_599_5).abs() < 1e-5, "{claim:?}");
            assert!((claim.simulation.value() - sign * 0.449_599_5).abs() < 0.016, "{claim:?}");
        }
        let share = claims
            .iter()
            .find(|claim| claim.paper == "about 40")
            .and_then(|claim| claim.exact)
            .unwrap();
        assert!((share.value() - 40.0).abs() < 4.0 * share.stderr().unwrap(), "{share}");

        let scratch = tempfile::tempdir().unwrap();
        let written =
            reproduction.save(&OutputFolder::prepare(&scratch, Reproduction::FILES, false)?)?;
        assert_eq!(written.len(), Reproduction::FILES.len());
        assert!(reproduction.to_string().contains("smaller system"));
        Ok(())
    }
}
