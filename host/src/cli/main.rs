//! The `glauber` command: it parses, calls the library and prints.

mod anneal;
mod console;
mod export;
mod merge;
mod model;
mod options;
mod paper;
mod quench;
mod signals;
mod simulate;
mod theory;
mod validate;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use console::Status;
use glauber::{Error, Result};

/// Glauber dynamics of the Sherrington-Kirkpatrick spin glass and other dense Ising models
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Examples:
  glauber paper
  glauber simulate --spins 2000 --temperature 1.25 --out results
  glauber theory --order first --times 1,2,5

Exit status: 0 done, 1 failed, 2 bad usage or input, 130 interrupted."
)]
struct Glauber {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Paper(paper::Arguments),
    Simulate(simulate::Arguments),
    Quench(quench::Arguments),
    Anneal(anneal::Arguments),
    Theory(theory::Arguments),
    Validate(validate::Arguments),
    Merge(merge::Arguments),
    Export(export::Arguments),
    /// Print a script that completes commands and options in a shell
    #[command(
        after_help = "Example:\n  glauber completions bash > ~/.local/share/bash-completion/completions/glauber"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> Result<Status> {
    match command {
        Command::Paper(arguments) => arguments.run(),
        Command::Simulate(arguments) => arguments.run(),
        Command::Quench(arguments) => arguments.run(),
        Command::Anneal(arguments) => arguments.run(),
        Command::Theory(arguments) => arguments.run(),
        Command::Validate(arguments) => arguments.run(),
        Command::Merge(arguments) => arguments.run(),
        Command::Export(arguments) => arguments.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Glauber::command(), "glauber", &mut script);
            console::print(String::from_utf8_lossy(&script)).map(|()| Status::Done)
        }
    }
}

fn main() -> ExitCode {
    match signals::install().and_then(|()| run(Glauber::parse().command)) {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) => {
            console::note(format_args!("error: {error}"));
            ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
