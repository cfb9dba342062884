//! The command line: the list of commands, and its entry point.

use std::path::PathBuf;
use std::process::ExitCode;

use bytesize::ByteSize;
use clap::{CommandFactory, Parser, Subcommand};

use crate::cli::output::{Deliverable, Output};
use crate::cli::{Frontend, Status, console, signals};
use crate::run::Execution;
use crate::simulate::ScanResults;
use crate::temper::TemperResults;
use crate::text::on_one_line;
use crate::{Error, Result, memory};

/// Glauber dynamics of the Sherrington-Kirkpatrick spin glass and other Ising models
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
            self.deliver(|paths, execution| TemperResults::merge_with(paths, execution), frontend)
        } else {
            self.deliver(|paths, execution| ScanResults::merge_with(paths, execution), frontend)
        }
    }

    fn deliver<R: Deliverable>(
        &self,
        merge: fn(&[PathBuf], &Execution) -> Result<R>,
        frontend: &dyn Frontend,
    ) -> Result<Status> {
        let execution = frontend.execution();
        let results = merge(&self.folders, &execution)?;
        self.output.prepare(R::FILES, &execution)?.deliver(results, frontend)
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
        console::print(&String::from_utf8_lossy(&script)).map(|()| Status::Done)
    }
}

/// Runs the process's arguments as the `glauber` command. It is for that program alone, and is
/// outside this crate's promises.
pub fn command_line() -> ExitCode {
    #[cfg(target_os = "linux")]
    restart_with_one_arena();
    let outcome = signals::install().and_then(|()| {
        let Glauber { command, memory_limit } = parse_or_exit();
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

/// Clap quotes a bad argument as it is, so its complaint is taken from a second parse, of arguments
/// whose control characters are escaped.
fn parse_or_exit() -> Glauber {
    Glauber::try_parse().unwrap_or_else(|error| {
        let escaped = std::env::args_os().map(|word| on_one_line(&word.to_string_lossy()));
        Glauber::try_parse_from(escaped).err().unwrap_or(error).exit()
    })
}

/// Under a low `ulimit -v`, replaces this process by one whose threads share glibc's main arena.
///
/// A thread that cannot reserve an arena of its own takes a whole page for each small allocation, so
/// a run that fits many times over would abort. Glibc reads this setting only at start-up.
#[cfg(target_os = "linux")]
fn restart_with_one_arena() {
    use std::os::unix::process::CommandExt;
    const SETTING: &str = "MALLOC_ARENA_MAX";
    if std::env::var_os(SETTING).is_none()
        && memory::has_little_address_space()
        && let Ok(program) = std::env::current_exe()
    {
        let arguments = std::env::args_os().skip(1);
        // This returns only if it fails, and the present process then goes on as it is.
        let _ = std::process::Command::new(program).args(arguments).env(SETTING, "1").exec();
    }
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
