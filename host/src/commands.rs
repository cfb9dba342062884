//! The command line: the list of commands, and its entry point.

use std::path::PathBuf;
use std::process::ExitCode;

use bytesize::ByteSize;
use clap::{CommandFactory, Parser, Subcommand};

use crate::cli::output::{Deliverable, Output};
use crate::cli::{Frontend, Status, console, signals};
use crate::run::Execution;
use crate::temper::TemperResults;
use crate::{Error, Result, memory};

/// Glauber dynamics of the Sherrington-Kirkpatrick spin glass and other dense Ising models
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Examples:
  glauber paper
  glauber simulate --spins 2000 --temperature 1.25 --out results
  glauber temper --spins 32,128 --temperature 0.4,1.4 --samples 400
  glauber solve graph.txt --convention maxcut
  glauber theory --order first --times 1,2,5

Exit status: 0 done, 1 failed, 2 bad usage or input, 130 interrupted."
)]
struct Glauber {
    #[command(subcommand)]
    command: Command,
    /// The memory that may be used, such as 8GB, in place of what the system seems to have left
    #[arg(
        long,
        global = true,
        value_name = "SIZE",
        overrides_with = "memory_limit",
        help_heading = "Machine"
    )]
    memory_limit: Option<ByteSize>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    Paper(crate::paper::arguments::PaperArguments),
    Simulate(crate::simulate::arguments::SimulateArguments),
    Temper(crate::temper::arguments::TemperArguments),
    Quench(crate::quench::arguments::QuenchArguments),
    Solve(crate::solve::arguments::SolveArguments),
    Anneal(crate::anneal::arguments::AnnealArguments),
    Theory(crate::theory::arguments::TheoryArguments),
    Validate(crate::validate::arguments::ValidateArguments),
    Merge(MergeArguments),
    Export(crate::export::arguments::ExportArguments),
    Completions(Completions),
}

impl Command {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        match self {
            Self::Paper(arguments) => arguments.run(frontend),
            Self::Simulate(arguments) => arguments.run(frontend),
            Self::Temper(arguments) => arguments.run(frontend),
            Self::Quench(arguments) => arguments.run(frontend),
            Self::Solve(arguments) => arguments.run(frontend),
            Self::Anneal(arguments) => arguments.run(frontend),
            Self::Theory(arguments) => arguments.run(frontend),
            Self::Validate(arguments) => arguments.run(frontend),
            Self::Merge(arguments) => arguments.run(frontend),
            Self::Export(arguments) => arguments.run(frontend),
            Self::Completions(arguments) => arguments.run(),
        }
    }
}

/// Join the shards of `simulate` or `temper` into the result that one machine would have had
#[derive(clap::Args)]
#[command(after_help = "Example:\n  glauber merge shards --out results")]
pub(crate) struct MergeArguments {
    /// Folders that `--shard` wrote into, or the .shard files themselves
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl MergeArguments {
    fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        if TemperResults::are_in(&self.folders) {
            self.deliver(TemperResults::merge(&self.folders)?, frontend)
        } else {
            self.deliver(crate::simulate::merge(&self.folders)?, frontend)
        }
    }

    fn deliver<R: Deliverable>(&self, results: R, frontend: &dyn Frontend) -> Result<Status> {
        self.output.prepare(R::FILES, &Execution::new())?.deliver(results, frontend)
    }
}

/// Print a script that completes commands and options in a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  glauber completions bash > ~/.local/share/bash-completion/completions/glauber"
)]
pub(crate) struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    fn run(self) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Glauber::command(), "glauber", &mut script);
        console::print(String::from_utf8_lossy(&script)).map(|()| Status::Done)
    }
}

/// Runs the process's arguments as the `glauber` command. It is for that program alone, and is
/// outside this crate's promises.
pub fn command_line() -> ExitCode {
    let outcome = signals::install().and_then(|()| {
        let Glauber { command, memory_limit } = Glauber::parse();
        if let Some(ByteSize(bytes)) = memory_limit {
            memory::assume_available(bytes);
        }
        command.run(&console::Terminal)
    });
    let status = outcome.unwrap_or_else(|error| {
        console::note(format_args!("error: {}", console::with_flags(&error.to_string())));
        if matches!(error, Error::Input(_)) { Status::BadInput } else { Status::Failed }
    });
    ExitCode::from(status as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_that_a_message_may_name_exists() {
        let mut top = Glauber::command();
        let mut help = top.render_help().to_string();
        help.extend(top.get_subcommands_mut().map(|command| command.render_help().to_string()));
        for (_, flag) in crate::cli::console::FLAGS {
            assert!(help.split_whitespace().any(|word| word == *flag), "{flag}");
        }
    }

    #[test]
    fn every_command_has_examples_and_they_parse() {
        let top = Glauber::command();
        for command in top.get_subcommands().chain([&top]) {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> =
                help.lines().filter(|line| line.starts_with("  glauber ")).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                let words =
                    example.split_whitespace().take_while(|word| !matches!(*word, ">" | "|" | "#"));
                if let Err(error) = Glauber::try_parse_from(words) {
                    panic!("{example}\n{error}");
                }
            }
        }
    }
}
