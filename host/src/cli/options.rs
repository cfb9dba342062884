//! Options that several commands share: the machine, the checkpoint and the output.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use glauber::kernel::Backend;
use glauber::report::{OutputFolder, Report};
use glauber::{Execution, Result};

use crate::console::{self, Status};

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
    pub(crate) fn execution(&self) -> Execution {
        let execution = Execution::new().backend(self.backend);
        match self.threads {
            Some(threads) => execution.threads(threads),
            None => execution,
        }
    }
}

fn backend(name: &str) -> std::result::Result<Backend, String> {
    let chosen = if name == "auto" { Some(Backend::detect()) } else { Backend::from_name(name) };
    chosen.ok_or_else(|| {
        let names: Vec<_> = Backend::available().map(Backend::name).collect();
        format!("this CPU can run auto, {}", names.join(", "))
    })
}

/// The machine, for a run that may be long.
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
    pub(crate) fn execution(&self) -> Execution {
        let mut execution = self.machine.execution();
        if let Some(folder) = &self.checkpoint {
            execution = execution.checkpoint(folder);
        }
        match self.checkpoint_every {
            Some(interval) => execution.checkpoint_interval(interval),
            None => execution,
        }
    }
}

pub(crate) fn seconds(text: &str) -> std::result::Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, zero or more".to_owned())
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
    /// Write JSON, CSV and SVG files into this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Overwrite earlier results in that folder
    #[arg(long)]
    force: bool,
}

/// An output whose folder has been checked.
pub(crate) struct Destination {
    json: bool,
    folder: Option<OutputFolder>,
    /// The earlier results that `--force` is to replace.
    earlier: Vec<PathBuf>,
}

impl Output {
    /// Checks, before any work is done, that files of these names can be written.
    ///
    /// A run that `resumes` may have been killed while it wrote them, so it accepts files that exist.
    /// It still overwrites none.
    pub(crate) fn prepare(&self, names: &[&str], resumes: bool) -> Result<Destination> {
        let names = if resumes && !self.force { &[] } else { names };
        let folder = self
            .out
            .as_ref()
            .map(|path| OutputFolder::prepare(path, names, self.force))
            .transpose()?;
        let files = self.out.iter().flat_map(|path| names.iter().map(|name| path.join(name)));
        let earlier = files.filter(|file| file.exists()).collect();
        Ok(Destination { json: self.json, folder, earlier })
    }
}

impl Destination {
    /// Saves and prints a report.
    pub(crate) fn deliver<R: Report>(&self, report: &R) -> Result<Status> {
        self.deliver_with(report, R::save)
    }

    /// Like [`deliver`](Self::deliver), with another way to save a complete report. If saving fails,
    /// the report is still printed.
    pub(crate) fn deliver_with<R: Report>(
        &self,
        report: &R,
        save: impl FnOnce(&R, &OutputFolder) -> Result<Vec<PathBuf>>,
    ) -> Result<Status> {
        let saved = match &self.folder {
            None => Ok(Vec::new()),
            // The final names stay free for the resumed run.
            Some(folder) if report.is_interrupted() => {
                folder.write("interrupted.json", report.to_json() + "\n").map(|path| vec![path])
            }
            Some(folder) => save(report, folder),
        };
        let printed = if self.json {
            console::print(report.to_json() + "\n")
        } else {
            console::print(report)
        };
        report
            .warnings()
            .iter()
            .for_each(|warning| console::note(format_args!("warning: {warning}")));
        let saved = saved?;
        saved.iter().for_each(|path| console::note(format_args!("wrote {}", path.display())));
        if report.is_interrupted() {
            return printed.map(|()| Status::Interrupted);
        }
        for path in self.earlier.iter().filter(|path| !saved.contains(path)) {
            console::note(format_args!(
                "warning: {} is left from an earlier run, and is no part of these results",
                path.display()
            ));
        }
        printed.map(|()| Status::Done)
    }
}
