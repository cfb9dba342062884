//! The engine against exact answers and float references, on the machine at hand.
//!
//! ```no_run
//! use glauber::validate::{Fault, Validation};
//!
//! let verdict = Validation::new().run()?;
//! println!("{verdict}");
//! assert!(verdict.passed());
//!
//! // The same checks catch wrong dynamics.
//! assert!(!Validation::new().quick().fault(Fault::Temperature).run()?.passed());
//! # Ok::<(), glauber::Error>(())
//! ```

mod bench;
mod check;
mod dynamics;
mod experiment;
mod flips;
mod large;
mod relaxation;
mod small;

use bench::Bench;
pub use check::Check;
use dynamics::Dynamics;
pub use dynamics::Fault;

use crate::model::Sk;
use crate::{Execution, Result, Simulation};

/// Checks that share their runs.
type Stage = fn(&Bench) -> Result<Vec<Check>>;

/// Each stage, with its rough share of the time.
const STAGES: [(Stage, f64); 7] = [
    (small::boltzmann_weights, 0.14),
    (small::master_equation, 0.16),
    (large::widths_and_generators, 0.40),
    (flips::flip_probability, 0.04),
    (relaxation::against_eigensolver, 0.04),
    (large::energy_identity, 0.10),
    (large::planted_start, 0.12),
];

/// The checks of `glauber validate`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Validation {
    pub(crate) seed: u64,
    pub(crate) quick: bool,
    pub(crate) fault: Option<Fault>,
}

impl Validation {
    /// All the checks at full size, which takes under a minute on two cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seed. The default is 0, and the checks hold for any.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The same checks with about a tenth of the work, and so three times the tolerances.
    pub fn quick(self) -> Self {
        Self { quick: true, ..self }
    }

    /// Puts wrong dynamics in the engine's place, to show that the checks can fail.
    pub fn fault(self, fault: impl Into<Option<Fault>>) -> Self {
        Self { fault: fault.into(), ..self }
    }

    /// Runs on all the cores.
    pub fn run(&self) -> Result<Verdict> {
        self.run_with(&Execution::new())
    }

    /// Runs on the threads and the back end of `execution`, with no checkpoint. If it is stopped,
    /// the verdict holds the checks finished so far.
    pub fn run_with(&self, execution: &Execution) -> Result<Verdict> {
        // Whatever no simulation could run on is refused before any work.
        Simulation::new(Sk::new(1).build()?, 1.0).check(execution)?;
        let backend = execution.backend;
        let mut verdict = Verdict {
            validation: self.clone(),
            backend: backend.name(),
            checks: Vec::new(),
            interrupted: false,
        };
        let mut done = 0.0;
        for (stream, (stage, share)) in (0..).zip(STAGES) {
            let bench = Bench {
                subject: Dynamics::under_test(self.fault, backend),
                execution: execution.part(done, done + share),
                seed: self.seed,
                stream,
                quick: self.quick,
            };
            match execution.install(|| stage(&bench)) {
                Ok(checks) => verdict.checks.extend(checks),
                Err(_) if execution.is_stopped() => verdict.interrupted = true,
                Err(error) => return Err(error),
            }
            if verdict.interrupted {
                break;
            }
            done += share;
        }
        Ok(verdict)
    }
}

/// What a [`Validation`] found. See [`Report`](crate::report::Report) for text, JSON and files.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub(crate) validation: Validation,
    pub(crate) backend: &'static str,
    pub(crate) interrupted: bool,
    checks: Vec<Check>,
}

impl Verdict {
    /// Every check that was made.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// The checks that failed.
    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| !check.passed())
    }

    /// Whether all the checks were made, and all passed.
    pub fn passed(&self) -> bool {
        !self.interrupted && self.failures().next().is_none()
    }

    /// The chance that a correct engine fails any of these checks: the sum of their own chances.
    pub fn false_alarm_rate(&self) -> f64 {
        let statistical = self.checks.iter().filter(|check| check.stderr.is_some());
        statistical.count() as f64 / check::ONE_FALSE_ALARM_IN
    }
}
