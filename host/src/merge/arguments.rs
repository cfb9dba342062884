//! The flags of `glauber merge`. Their comments are the text of `--help`.

use std::path::PathBuf;

use clap::Args;

use crate::Result;
use crate::cli::output::{Deliverable, Output};
use crate::cli::{Frontend, Status};
use crate::run::Execution;
use crate::temper::TemperResults;

/// Join the shards of `simulate` or `temper` into the result that one machine would have had
#[derive(Args)]
#[command(after_help = "Example:\n  glauber merge shards --out results")]
pub(crate) struct Arguments {
    /// Folders that `--shard` wrote into, or the .shard files themselves
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        if TemperResults::are_in(&self.folders) {
            self.deliver(TemperResults::merge(&self.folders)?, frontend)
        } else {
            self.deliver(super::merge(&self.folders)?, frontend)
        }
    }

    fn deliver<R: Deliverable>(&self, results: R, frontend: &dyn Frontend) -> Result<Status> {
        self.output.prepare(R::FILES, &Execution::new())?.deliver(results, frontend)
    }
}
