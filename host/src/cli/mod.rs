//! What the commands share, whether they run in a terminal or from Python.
//!
//! A command never prints. It hands its notes, warnings and report to a [`Frontend`], so that the Python
//! package can run the same code and keep the result. The other files here hold the terminal's frontend,
//! the groups of options that several commands take, and the handling of signals.

pub(crate) mod console;
pub(crate) mod model;
pub(crate) mod options;
pub(crate) mod output;
pub(crate) mod signals;

use std::fmt::Display;
use std::path::PathBuf;

use crate::Result;
use crate::model::Model;
use crate::report::{OutputFolder, Report, SavedSpins};
use crate::run::Execution;

/// How a command ended.
#[derive(Clone, Copy)]
pub(crate) enum Status {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    Interrupted = 130,
}

/// Whoever runs a command: the terminal, or the Python package.
pub(crate) trait Frontend {
    /// Tells of an assumption, or of a file that was written.
    fn note(&self, text: &str);

    fn warn(&self, warning: &str);

    /// Rewrites the options that a message of the library names, such as `` `index_base = 0` ``, in
    /// the way that this frontend's users give them: as flags, or as keywords.
    fn spelled(&self, message: &str) -> String;

    /// The execution that a command starts from, for its checks and its run.
    fn execution(&self) -> Execution {
        Execution::new()
    }

    /// Adds progress and stopping for the run itself, until the execution is dropped.
    fn supervise(&self, execution: Execution) -> Execution {
        execution
    }

    fn show(&self, report: Box<dyn AnyReport>, json: bool) -> Result<()>;

    /// Whether a report outlives the command, so that its arrays need no file.
    fn keeps_reports(&self) -> bool {
        false
    }

    /// Values in memory that take the place of the files that the options name. Only Python has
    /// any.
    fn inputs(&self) -> &Inputs {
        static NONE: Inputs =
            Inputs { model: None, patterns: None, start: None, clamps: None, schedule: None };
        &NONE
    }
}

impl dyn Frontend + '_ {
    /// Does the work with this frontend's progress and stopping added to the execution.
    pub(crate) fn supervised<T>(
        &self,
        execution: Execution,
        work: impl FnOnce(&Execution) -> T,
    ) -> T {
        work(&self.supervise(execution))
    }
}

/// Values in memory, each in place of the file that an option names.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// The model, in place of a file of couplings.
    pub model: Option<Model>,
    /// The patterns of a Hopfield network.
    pub patterns: Option<Vec<Vec<i8>>>,
    /// The state to start from.
    pub start: Option<Vec<i8>>,
    /// For each spin, the value that it is held at, or 0 if it is free.
    pub clamps: Option<Vec<i8>>,
    /// The time, the temperature and the field in each row of a schedule.
    pub schedule: Option<Vec<(f64, f64, f64)>>,
}

/// A [`Report`] of any command. `Report` itself has a constant, so it cannot be a trait object.
pub trait AnyReport: Display + Send + Sync {
    /// As [`Report::to_json`].
    fn json(&self) -> String;

    /// As [`Report::save`].
    fn save_in(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>>;

    /// The states that the run saved, if it saved any.
    fn spins(&self) -> Option<SavedSpins<'_>>;
}

impl<R: Report + Send + Sync> AnyReport for R {
    fn json(&self) -> String {
        self.to_json()
    }

    fn save_in(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        self.save(folder)
    }

    fn spins(&self) -> Option<SavedSpins<'_>> {
        self.saved_spins()
    }
}
