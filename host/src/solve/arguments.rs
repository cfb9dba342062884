//! The flags of `glauber solve`. Their comments are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::{Solve, SolveResults};
use crate::Result;
use crate::cli::model::FileOptions;
use crate::cli::options::{Machine, seconds};
use crate::cli::output::Output;
use crate::cli::{Frontend, Status};
use crate::report::Report;
use crate::search::Target;

/// Find the lowest energy, or the largest cut, of the model in a file, with nothing to tune
///
/// It chooses the rule, the temperatures and the restarts, and prints them. Those choices may improve
/// in any release. For a result that must repeat in a later one, use `glauber anneal`.
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber solve graph.txt --convention maxcut
  glauber solve model.qubo --time-limit 10 --json
  glauber solve couplings.npy --target -734")]
pub(crate) struct SolveArguments {
    /// The couplings and fields: a list of edges or a matrix, in any of the formats of --format
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// Stop on reaching this energy or, with --convention maxcut, this cut
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    target: Option<f64>,
    /// Search for this long, unless the target is reached first [default: a fixed amount of work]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// The seed, which fixes the result unless the time limit cuts in
    #[arg(long, value_name = "X", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    file: FileOptions,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
}

impl SolveArguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        let model = self.file.read(&self.path, None, frontend)?;
        let target = self.target.map(|value| Target::usual_for(&model, value));
        let solve = Solve::new(model).seed(self.seed).time_limit(self.time_limit).target(target);
        let execution = self.machine.execution(frontend);
        solve.check(&execution)?;
        let destination = self.output.prepare(SolveResults::FILES, &execution)?;
        let results = frontend.supervised(execution, |execution| solve.run_with(execution))?;
        destination.deliver(results, frontend)
    }
}
