//! Running a command, with its result kept and not printed.

use std::cell::RefCell;
use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use bytesize::ByteSize;
use clap::{Parser, Subcommand};

use crate::cli::{AnyReport, Frontend, Inputs};
use crate::commands::Command;
use crate::parallel::in_pool;
use crate::report::OutputFolder;
use crate::run::Execution;
use crate::{Error, Result};

/// How another thread follows and stops some work.
#[derive(Clone, Debug, Default)]
pub struct Control {
    stop: Arc<AtomicBool>,
    fraction: Arc<AtomicU64>,
}

impl Control {
    /// Asks the work to end soon.
    pub fn stop(&self) {
        self.stop.store(true, Relaxed);
    }

    /// How much of it is done.
    pub fn fraction(&self) -> f64 {
        f64::from_bits(self.fraction.load(Relaxed))
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }

    fn report(&self, fraction: f64) {
        self.fraction.store(fraction.to_bits(), Relaxed);
    }
}

/// What a command produced.
#[derive(Default)]
pub struct CommandOutput {
    /// The result, or `None` after a dry run.
    pub report: Option<Box<dyn AnyReport>>,
    /// The warnings that the terminal would have printed.
    pub warnings: Vec<String>,
}

/// The frontend for Python. It keeps what the terminal would print.
#[derive(Default)]
pub(super) struct Collector {
    pub(super) inputs: Inputs,
    control: Control,
    memory_limit: Option<ByteSize>,
    outcome: RefCell<CommandOutput>,
}

impl Frontend for Collector {
    /// Notes are dropped, because the result holds all that they say.
    fn note(&self, _: &str) {}

    fn warn(&self, warning: &str) {
        self.outcome.borrow_mut().warnings.push(warning.to_owned());
    }

    fn spelled(&self, message: &str) -> String {
        message.to_owned()
    }

    fn execution(&self) -> Execution {
        let control = self.control.clone();
        let execution = Execution::new().stop_on(control.stop.clone());
        let execution = execution.on_progress(move |fraction| control.report(fraction));
        match self.memory_limit {
            Some(ByteSize(bytes)) => execution.memory_limit(bytes),
            None => execution,
        }
    }

    fn show(&self, report: Box<dyn AnyReport>, _: bool) -> Result<()> {
        self.outcome.borrow_mut().report = Some(report);
        Ok(())
    }

    fn keeps_reports(&self) -> bool {
        true
    }

    fn inputs(&self) -> &Inputs {
        &self.inputs
    }
}

#[derive(Parser)]
#[command(no_binary_name = true)]
struct Call {
    #[command(subcommand)]
    command: Command,
    #[arg(long, global = true)]
    memory_limit: Option<ByteSize>,
}

pub(super) fn parse<P: Parser>(arguments: &[String]) -> Result<P> {
    P::try_parse_from(arguments).map_err(|error| {
        // Clap's later paragraphs explain how to use the command line, which would mislead here.
        let text = error.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        Error::input(Vec::from_iter(cause.split_whitespace()).join(" "))
    })
}

/// Runs `work` in a pool of its own. Rayon's global pool must not be used, because its threads would
/// be missing in a process that Python forks later. One thread is enough, since a command starts
/// another pool, with the threads that the user chose, for any work that it shares out.
fn in_own_pool<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    in_pool(1, work)
}

/// Runs the command that the first argument names.
pub fn run(arguments: &[String], inputs: Inputs, control: &Control) -> Result<CommandOutput> {
    let Call { command, memory_limit } = parse(arguments)?;
    in_own_pool(|| {
        let frontend =
            Collector { inputs, control: control.clone(), memory_limit, ..Collector::default() };
        command.run(&frontend)?;
        Ok(frontend.outcome.into_inner())
    })
}

/// The name and the SVG of each figure that a report saves.
pub fn figures(report: &dyn AnyReport) -> Result<Vec<(String, String)>> {
    let scratch = tempfile::tempdir().map_err(Error::io(std::env::temp_dir()))?;
    let paths = in_own_pool(|| report.save_in(&OutputFolder::prepare(&scratch, &[], false)?))?;
    let figures = paths.iter().filter(|path| path.extension().is_some_and(|it| it == "svg"));
    figures
        .map(|path| {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            Ok((name, fs::read_to_string(path).map_err(Error::io(path))?))
        })
        .collect()
}

/// An option of a command.
pub struct Flag {
    /// Without its dashes.
    pub name: String,
    /// Whether it may stand alone.
    pub is_switch: bool,
    /// Whether it may have a value.
    pub takes_value: bool,
}

/// The options of a command, aliases included.
pub fn flags(command: &str) -> Vec<Flag> {
    let mut all = Command::augment_subcommands(clap::Command::default());
    all.build();
    let arguments = all.find_subcommand(command).into_iter().flat_map(clap::Command::get_arguments);
    arguments
        .flat_map(|argument| {
            let values = argument.get_num_args().unwrap_or_default();
            let (is_switch, takes_value) = (values.min_values() == 0, values.takes_values());
            let names = argument.get_long_and_visible_aliases().unwrap_or_default();
            names.into_iter().map(move |name| Flag {
                name: name.to_owned(),
                is_switch,
                takes_value,
            })
        })
        .collect()
}
