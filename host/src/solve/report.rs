//! The results of `solve`, with their text, JSON and files. The parts that `anneal` has too come
//! from the [`Answer`].

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use super::strategy::{METROPOLIS_IN_ORDER, Strategy};
use crate::Result;
use crate::dynamics::Dynamics;
use crate::json::Json;
use crate::json::VERSION;
use crate::model::Description;
use crate::report::provenance::{self, Cost};
use crate::report::{OutputFolder, Report};
use crate::search::{Answer, Schedule, answer_methods};
use crate::text::{counted, readable};
use crate::warning::Warnings;

/// The best state that a [`Solve`](crate::Solve) found. See [`Report`] for
/// text, JSON and files.
///
/// Energies are in the model's own units, from its unrounded values. Where its objective is
/// [maximised](crate::model::ReadOptions::maximise) they are values of that, and the best is the
/// highest.
#[derive(Clone, Debug)]
pub struct SolveResults {
    pub(super) answer: Answer,
    pub(super) warnings: Warnings,
    pub(super) choices: Choices,
    pub(super) model: Description,
    pub(super) cost: Cost<'static>,
}

/// What the strategy chose, as the text and the JSON report it.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Choices {
    #[serde(flatten)]
    dynamics: Dynamics,
    /// Whether every third restart takes the Glauber rule instead.
    alternates: bool,
    #[serde(flatten)]
    schedule: Schedule,
    /// The number of restarts that were begun.
    restarts: u32,
    /// The planned sweeps of the first restart, and of the last.
    first_sweeps: u64,
    last_sweeps: u64,
    /// The number of restarts that were by parallel tempering instead of annealing.
    pub(super) tempered_restarts: usize,
}

impl Choices {
    pub(super) fn new(strategy: Strategy, restarts: u32) -> Self {
        Self {
            dynamics: METROPOLIS_IN_ORDER,
            alternates: strategy.has_ties,
            schedule: strategy.schedule,
            restarts,
            first_sweeps: strategy.sweeps(0),
            last_sweeps: strategy.sweeps(restarts.saturating_sub(1)),
            tempered_restarts: (0..restarts).filter(|&restart| strategy.tempers(restart)).count(),
        }
    }
}

impl SolveResults {
    answer_methods!();

    /// The work that was begun, such as `40 restarts of 8 to 21 sweeps`.
    fn effort(&self) -> String {
        let Choices { restarts, first_sweeps, last_sweeps, .. } = self.choices;
        if restarts == 0 {
            return "only a quench".to_owned();
        }
        let from =
            if first_sweeps < last_sweeps { format!("{first_sweeps} to ") } else { String::new() };
        let tempered = match self.choices.tempered_restarts {
            0 => String::new(),
            count => format!(" ({count} replaced by tempering)"),
        };
        format!("{} of {from}{last_sweeps} sweeps{tempered}", counted(restarts.into(), "restart"))
    }
}

impl Report for SolveResults {
    const FILES: &'static [&'static str] = Answer::FILES;

    fn to_json(&self) -> String {
        let parameters = Json::new()
            .with("spins", self.model.spins)
            .with("bits", self.model.bits)
            .with("target", self.answer.termination.target.map(|(target, _)| target))
            .with_fields(self.choices);
        self.answer
            .json(&self.warnings)
            .with("version", VERSION)
            .with("backend", self.cost.backend)
            .with("seed", self.cost.seed)
            .with("parameters", parameters)
            .with("file", self.model.source())
            .with_some("labels", self.labels())
            .with("interrupted", self.answer.termination.interrupted)
            .with("trajectory_hash", provenance::hexadecimal(self.cost.trajectory_hash))
            .with("attempts", self.cost.attempts)
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let subtitle = format!("{}, {}, seed {}", self.model, self.effort(), self.cost.seed);
        self.answer.files(self.to_json(), subtitle).write(folder)
    }

    fn warning_list(&self) -> Warnings {
        self.warnings.clone()
    }

    fn is_interrupted(&self) -> bool {
        self.answer.termination.interrupted
    }
}

impl fmt::Display for SolveResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Choices { dynamics, schedule, .. } = self.choices;
        let (start, end) = (readable(schedule.start), readable(schedule.end));
        writeln!(f, "{}\n{}", self.answer, self.model)?;
        let other =
            if self.choices.alternates { " (Glauber's in every third restart)" } else { "" };
        writeln!(f, "chose the {dynamics}{other}, from T = {start} to {end}")?;
        let (at_best, seconds) = (self.restarts_at_best(), self.answer.elapsed.as_secs_f64());
        writeln!(f, "{} in {seconds:.4} s; {at_best} reached this result", self.effort())?;
        self.answer.termination.fmt(f)?;
        self.cost.fmt(f)
    }
}
