//! The options and the course of a command that has shards.

use std::path::PathBuf;

use clap::Args;

use super::options::Resumable;
use super::output::{Deliverable, Output};
use super::{Front, Status};
use crate::Result;
use crate::report::OutputFolder;
use crate::run::{Execution, Shard};

#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub(crate) struct JobOptions {
    /// Run shard I of K, counted from 0, into --out. `glauber merge` joins the shards
    #[arg(long, value_name = "I/K", requires = "out")]
    shard: Option<Shard>,
    /// Only check that the run would be accepted: measure nothing and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    machine: Resumable,
    #[command(flatten)]
    output: Output,
}

impl JobOptions {
    pub(crate) fn run<R: Deliverable>(
        &self,
        front: &dyn Front,
        check: impl FnOnce(&Execution) -> Result<()>,
        run: impl FnOnce(&Execution) -> Result<R>,
        save_shard: fn(&R, &OutputFolder) -> Result<PathBuf>,
    ) -> Result<Status> {
        let execution = self.machine.execution(front).shard(self.shard.unwrap_or(Shard::WHOLE));
        let shard_file = self.shard.map(Shard::file_name);
        let shard_file = shard_file.as_deref().map(|name| [name]);
        let names = shard_file.as_ref().map_or(R::FILES, |name| name);
        // The folder comes first, since the other check may include a warm-up.
        self.output.check(names, &execution)?;
        check(&execution)?;
        if self.dry_run {
            return Ok(Status::Done);
        }
        let destination = self.output.prepare(names, &execution)?;
        let results = front.supervised(execution, run)?;
        match self.shard {
            Some(_) => destination
                .deliver_with(results, front, |it, folder| Ok(vec![save_shard(it, folder)?])),
            None => destination.deliver(results, front),
        }
    }
}
