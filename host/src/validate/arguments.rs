//! The flags of `glauber validate`. Their comments are the text of `--help`.

use clap::Args;

use super::{Fault, Validation, Verdict};
use crate::Result;
use crate::cli::options::Machine;
use crate::cli::output::Output;
use crate::cli::{Frontend, Status};
use crate::report::Report;

/// Check the engine against exact answers and float references
///
/// Prints each check with its value, reference and tolerance, and exits with status 1 if any fails.
/// It takes under a minute on two cores.
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber validate
  glauber validate --quick --backend portable --seed 7
  glauber validate --quick --fault temperature")]
pub(crate) struct ValidateArguments {
    /// Do about a tenth of the work, with three times the tolerances
    #[arg(long)]
    quick: bool,
    /// The seed. The checks hold for any
    #[arg(long, value_name = "X", default_value_t = 0)]
    seed: u64,
    /// Test wrong dynamics, to see the checks fail: temperature (2% too high), metropolis or sequential
    #[arg(long, value_name = "NAME")]
    fault: Option<Fault>,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
}

impl ValidateArguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        let execution = self.machine.execution(frontend);
        let destination = self.output.prepare(Verdict::FILES, &execution)?;
        let validation = Validation::new().seed(self.seed).fault(self.fault);
        let validation = if self.quick { validation.quick() } else { validation };
        let verdict = frontend.supervised(execution, |execution| validation.run_with(execution))?;
        let passed = verdict.passed();
        Ok(match destination.deliver(verdict, frontend)? {
            Status::Done if !passed => Status::Failed,
            status => status,
        })
    }
}
