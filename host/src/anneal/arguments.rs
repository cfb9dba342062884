//! The flags of `glauber anneal`. Their comments are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::{Anneal, AnnealResults};
use crate::Result;
use crate::cli::model::FileOptions;
use crate::cli::options::{DynamicsOptions, Resumable, seconds};
use crate::cli::output::Output;
use crate::cli::{Frontend, Status};
use crate::report::Report;
use crate::search::Target;

/// Anneal the model in a file, with a schedule that you can set and that no release changes
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber anneal graph.txt --convention maxcut
  glauber anneal model.qubo --sweeps 10000 --restarts 256 --seed 1 --json
  glauber anneal couplings.npy --restarts 1000000 --time-limit 60 --target -734")]
pub(crate) struct AnnealArguments {
    /// The couplings and fields: a list of edges or a matrix, in any of the formats of --format
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// Sweeps in each restart [default: by the number of spins]
    #[arg(long, value_name = "M")]
    sweeps: Option<u64>,
    /// Runs from a random state [default: by the number of spins]
    #[arg(long, value_name = "R")]
    restarts: Option<u32>,
    /// The seed, which fixes the result unless the time limit cuts in
    #[arg(long, value_name = "X", default_value_t = 0)]
    seed: u64,
    /// Stop after this long, if the restarts are not done by then
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// Stop on reaching this energy or, with --convention maxcut, this cut
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    target: Option<f64>,
    /// First temperature, in the file's units [default: by the couplings]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    start_temperature: Option<f64>,
    /// Last temperature, which may be 0 [default: where the spins have frozen]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    end_temperature: Option<f64>,
    /// Bits for each coupling: 1, 8, 16 or 32 [default: the fewest that are exact, or 16]
    #[arg(long, value_name = "B")]
    bits: Option<u32>,
    #[command(flatten)]
    file: FileOptions,
    #[command(flatten)]
    dynamics: DynamicsOptions,
    #[command(flatten)]
    machine: Resumable,
    #[command(flatten)]
    output: Output,
}

impl AnnealArguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        let model = self.file.read(&self.path, self.bits, frontend)?;
        let target = self.target.map(|value| Target::usual_for(&model, value));
        let anneal = Anneal::new(model)
            .sweeps(self.sweeps)
            .restarts(self.restarts)
            .seed(self.seed)
            .rule(self.dynamics.rule)
            .order(self.dynamics.order)
            .time_limit(self.time_limit)
            .target(target)
            .start_temperature(self.start_temperature)
            .end_temperature(self.end_temperature);
        let execution = self.machine.execution(frontend);
        anneal.check(&execution)?;
        let destination = self.output.prepare(AnnealResults::FILES, &execution)?;
        let results = frontend.supervised(execution, |execution| anneal.run_with(execution))?;
        destination.deliver(results, frontend)
    }
}
