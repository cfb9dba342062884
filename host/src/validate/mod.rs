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

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod check;
mod context;
mod experiment;
mod flips;
mod implementation;
mod large;
mod lattices;
mod relaxation;
mod report;
mod small;
mod sweeps;

pub use check::Check;
use context::Context;
pub use implementation::Fault;
use implementation::Implementation;
pub use report::Verdict;

use crate::Result;
use crate::model::Sk;
use crate::run::Execution;
use crate::simulate::Simulation;

/// A stage makes some runs, and returns the checks that rest on them.
type Stage = fn(&Context) -> Result<Vec<Check>>;

/// Each stage, with its rough share of the time. A stage's position chooses the stream of its
/// seeds, so a new one goes at the end.
const STAGES: [(Stage, f64); 11] = [
    (small::boltzmann_weights, 0.13),
    (small::master_equation, 0.14),
    (large::widths_and_generators, 0.25),
    (flips::flip_probability, 0.04),
    (relaxation::against_eigensolver, 0.04),
    (large::energy_identity, 0.08),
    (large::planted_start, 0.10),
    (sweeps::against_portable, 0.12),
    (sweeps::pinned_trajectories, 0.01),
    (small::against_transition_matrices, 0.05),
    (lattices::exact_solutions, 0.04),
];

/// The checks of `glauber validate`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Validation {
    seed: u64,
    quick: bool,
    fault: Option<Fault>,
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

    /// Runs on the threads and the back end of `execution`, with no checkpoint. With the default
    /// back end, the sweeps of all the others are checked too. If it is stopped, the verdict holds
    /// the checks finished so far.
    pub fn run_with(&self, execution: &Execution) -> Result<Verdict> {
        // An execution that no simulation could run on, such as one with no threads, is refused
        // before any work.
        Simulation::new(Sk::new(1).build()?, 1.0).check(&execution.without_checkpoint())?;
        let backend = execution.backend;
        let mut verdict = Verdict {
            seed: self.seed,
            quick: self.quick,
            fault: self.fault,
            backend: backend.name(),
            checks: Vec::new(),
            interrupted: false,
        };
        let mut done = 0.0;
        for (stream, (stage, share)) in (0..).zip(STAGES) {
            let context = Context {
                under_test: Implementation::under_test(self.fault, backend),
                execution: execution.part(done, done + share),
                seed: self.seed,
                stream,
                quick: self.quick,
            };
            match execution.install(|| stage(&context)) {
                Ok(checks) => verdict.checks.extend(checks),
                Err(_) if execution.is_stopped() => {
                    return Ok(Verdict { interrupted: true, ..verdict });
                }
                Err(error) => return Err(error),
            }
            done += share;
        }
        Ok(verdict)
    }
}
