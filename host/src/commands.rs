//! The command line: the list of commands, and its entry point.

use std::process::ExitCode;

use bytesize::ByteSize;
use clap::{CommandFactory, Parser, Subcommand};

use crate::cli::{Frontend, Status, console, signals};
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

/// Each command is a folder whose `arguments.rs` has an `Arguments` with a `run` method.
macro_rules! commands {
    ($($name:ident in $folder:ident,)*) => {
        #[derive(Subcommand)]
        pub(crate) enum Command {
            $($name(crate::$folder::arguments::Arguments),)*
            Completions(Completions),
        }

        impl Command {
            pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
                match self {
                    $(Self::$name(arguments) => arguments.run(frontend),)*
                    Self::Completions(arguments) => arguments.run(),
                }
            }
        }
    };
}

commands! {
    Paper in paper,
    Simulate in simulate,
    Temper in temper,
    Quench in quench,
    Solve in solve,
    Anneal in anneal,
    Theory in theory,
    Validate in validate,
    Merge in merge,
    Export in export,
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
        let help = top.find_subcommand_mut("temper").unwrap().render_help().to_string()
            + &top.render_help().to_string();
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
