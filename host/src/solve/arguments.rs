//! The flags of `glauber solve`. Their comments are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::{Solve, SolveResults};
use crate::Result;
use crate::cli::model::{FileOptions, clamps};
use crate::cli::options::{Machine, seconds};
use crate::cli::output::Output;
use crate::cli::{Frontend, Status};
use crate::model::{Model, read_start};
use crate::report::Report;
use crate::search::Target;

/// Find the lowest energy, or the largest cut, of the model in a file, with nothing to tune
///
/// It chooses its methods and their temperatures, and prints them. Those choices may improve
/// in any release. For a result that must repeat in a later one, use `glauber anneal`.
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber solve graph.txt --convention maxcut
  glauber solve model.qubo --time-limit 10 --json
  glauber solve model.qubo --best 10 --clamp fixed.txt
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
    /// Also list the K best distinct states that are found. With no fields or clamps, a state and its mirror image count as one
    #[arg(long, value_name = "K")]
    best: Option<usize>,
    /// A known state to build on, such as the spins.txt of an earlier run. The result is never worse
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// Hold spins fixed: a file with a site and its spin on each line, or with +1, -1 or 0 (free) for every spin
    #[arg(long, value_name = "FILE")]
    clamp: Option<PathBuf>,
    /// The seed, which fixes the result unless there is a time limit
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
        let (start, clamps) =
            (self.start(&model, frontend)?, clamps(self.clamp.as_deref(), &model, frontend)?);
        let solve = Solve::new(model).seed(self.seed).time_limit(self.time_limit).target(target);
        let solve = start.into_iter().fold(solve.best(self.best).clamp(clamps), Solve::start);
        let execution = self.machine.execution(frontend);
        solve.check(&execution)?;
        let destination = self.output.prepare(SolveResults::FILES, &execution)?;
        let results = frontend.supervised(execution, |execution| solve.run_with(execution))?;
        destination.deliver(results, frontend)
    }

    fn start(&self, model: &Model, frontend: &dyn Frontend) -> Result<Option<Vec<i8>>> {
        match (&frontend.inputs().start, &self.start) {
            (None, Some(path)) => read_start(path, model).map(Some),
            (given, _) => Ok(given.clone()),
        }
    }
}
