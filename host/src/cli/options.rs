//! Options that several commands share: the dynamics, the machine, the checkpoint and the shard.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use glauber_kernel::Backend;

use super::output::{Deliverable, Output};
use super::{Frontend, Status};
use crate::dynamics::{Order, Rule};
use crate::report::OutputFolder;
use crate::run::{Execution, Shard};
use crate::store;

#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub(crate) struct Machine {
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "K")]
    threads: Option<usize>,
    /// Instruction set: auto, portable, avx2, avx512 or neon. All give the same result
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = backend)]
    backend: Backend,
}

impl Machine {
    pub(crate) fn execution(&self, frontend: &dyn Frontend) -> Execution {
        let execution = frontend.execution().backend(self.backend);
        match self.threads {
            Some(threads) => execution.threads(threads),
            None => execution,
        }
    }
}

fn backend(name: &str) -> Result<Backend, String> {
    let chosen = if name == "auto" { Some(Backend::detect()) } else { Backend::from_name(name) };
    chosen.ok_or_else(|| {
        let names: Vec<_> = Backend::available().map(Backend::name).collect();
        format!("this CPU can run auto, {}", names.join(", "))
    })
}

#[derive(Args)]
#[command(next_help_heading = "Dynamics")]
pub(crate) struct DynamicsOptions {
    /// Update rule: glauber or metropolis
    #[arg(long, value_name = "NAME", default_value_t)]
    pub(crate) rule: Rule,
    /// Order of sites: random or sequential; or, in simulate and quench, synchronous for all at once
    #[arg(long, value_name = "NAME", default_value_t)]
    pub(crate) order: Order,
}

/// The options of the machine, with those of the checkpoint that a long run may want.
#[derive(Args)]
pub(crate) struct Resumable {
    #[command(flatten)]
    machine: Machine,
    /// Save progress in this folder. The same command resumes from it
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// Seconds between checkpoints, stretched where saving would take over 2% of the time [default: 2]
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = seconds)]
    checkpoint_every: Option<Duration>,
}

impl Resumable {
    pub(crate) fn execution(&self, frontend: &dyn Frontend) -> Execution {
        let mut execution = self.machine.execution(frontend);
        if let Some(folder) = &self.checkpoint {
            execution = execution.checkpoint(folder);
        }
        match self.checkpoint_every {
            Some(interval) => execution.checkpoint_interval(interval),
            None => execution,
        }
    }
}

pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, zero or more".to_owned())
}

#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub(crate) struct JobOptions {
    /// Run shard I of K, counted from 0, into --out. `glauber merge` joins the shards
    #[arg(long, value_name = "I/K", requires = "out")]
    shard: Option<Shard>,
    /// Only check that the run would be accepted: make no sweep and leave no file
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    machine: Resumable,
    #[command(flatten)]
    output: Output,
}

impl JobOptions {
    pub(crate) fn has_folder(&self) -> bool {
        self.output.out.is_some()
    }

    /// Takes a command that can be split into shards from its checks to its output.
    pub(crate) fn run<R: Deliverable>(
        &self,
        frontend: &dyn Frontend,
        check: impl FnOnce(&Execution) -> crate::Result<()>,
        run: impl FnOnce(&Execution) -> crate::Result<R>,
        save_shard: fn(&R, &OutputFolder) -> crate::Result<PathBuf>,
    ) -> crate::Result<Status> {
        let execution = self.machine.execution(frontend).shard(self.shard.unwrap_or(Shard::WHOLE));
        let shard_file = self.shard.map(Shard::file_name);
        let shard_file = shard_file.as_deref().map(|name| [name]);
        let names = shard_file.as_ref().map_or(R::FILES, |name| name);
        self.output.check(names, &execution)?;
        check(&execution)?;
        if self.dry_run {
            let mut folders = self.output.out.iter().chain(&execution.checkpoint);
            folders.try_for_each(|folder| store::check_writable(folder))?;
            return Ok(Status::Done);
        }
        let destination = self.output.prepare(names, &execution)?;
        let results = frontend.supervised(execution, run)?;
        match self.shard {
            Some(_) => destination
                .deliver_with(results, frontend, |it, folder| Ok(vec![save_shard(it, folder)?])),
            None => destination.deliver(results, frontend),
        }
    }
}
