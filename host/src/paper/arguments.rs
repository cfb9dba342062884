//! `glauber paper`

use std::path::PathBuf;

use clap::Args;

use super::{Paper, Reproduction, Size};
use crate::Result;
use crate::cli::options::Resumable;
use crate::cli::output::Output;
use crate::cli::{Frontend, Status};
use crate::report::Report;

/// Reproduce Szamel's 1997 paper: C(t) at T_c against the kinetic theory
///
/// Without --out, the figures go to a new folder called glauber-paper, or glauber-paper-2 and so on.
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber paper
  glauber paper --full --checkpoint saved --out figures")]
pub(crate) struct PaperArguments {
    /// Run the paper's 10 samples of 10,000 spins, instead of a smaller system
    #[arg(long)]
    full: bool,
    /// The seed, which fixes every bit of the result
    #[arg(long, value_name = "X", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    machine: Resumable,
    #[command(flatten)]
    output: Output,
}

impl PaperArguments {
    pub(crate) fn run(mut self, frontend: &dyn Frontend) -> Result<Status> {
        self.output.out = self.output.out.or_else(unused_folder);
        let execution = self.machine.execution(frontend);
        let destination = self.output.prepare(Reproduction::FILES, &execution)?;
        if !self.full {
            frontend.note(
                "Simulating a smaller system than the paper's, to finish within a minute on two cores.",
            );
        }
        let paper = Paper::new(if self.full { Size::Full } else { Size::Quick }).seed(self.seed);
        destination.deliver(
            frontend.supervised(execution, |execution| paper.run_with(execution))?,
            frontend,
        )
    }
}

/// The first default folder that holds no earlier results.
fn unused_folder() -> Option<PathBuf> {
    let name = |count| {
        PathBuf::from(if count == 1 {
            "glauber-paper".to_owned()
        } else {
            format!("glauber-paper-{count}")
        })
    };
    (1..u32::MAX)
        .map(name)
        .find(|folder| !Reproduction::FILES.iter().any(|file| folder.join(file).exists()))
}
