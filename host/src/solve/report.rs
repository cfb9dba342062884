//! The text, the JSON and the files of `solve`.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use super::SolveResults;
use super::results::Choices;
use crate::anneal::{Answer, AnswerSummary, Target};
use crate::json::VERSION;
use crate::model::ReadSummary;
use crate::report::provenance::{self, Cost};
use crate::report::{OutputFolder, Report};
use crate::text::{counted, readable};
use crate::warning::{WarningKind, Warnings};
use crate::{Result, json};

#[derive(Serialize)]
struct Summary<'a> {
    #[serde(flatten)]
    answer: AnswerSummary<'a>,
    version: &'static str,
    backend: &'static str,
    seed: u64,
    parameters: Parameters,
    file: Option<&'a ReadSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<&'a [String]>,
    interrupted: bool,
    trajectory_hash: String,
    attempts: u64,
}

#[derive(Serialize)]
struct Parameters {
    spins: usize,
    bits: u32,
    target: Option<Target>,
    #[serde(flatten)]
    choices: Choices,
}

impl SolveResults {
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
        json::to_string(&Summary {
            answer: self.answer.summary(self.ending, self.elapsed, self.warning_list()),
            version: VERSION,
            backend: self.backend,
            seed: self.seed,
            parameters: Parameters {
                spins: self.model.spins,
                bits: self.model.bits,
                target: self.ending.target.map(|(target, _)| target),
                choices: self.choices,
            },
            file: self.model.source(),
            labels: self.labels(),
            interrupted: self.ending.interrupted,
            trajectory_hash: provenance::hexadecimal(self.trajectory_hash),
            attempts: self.attempts,
        })
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let subtitle = format!("{}, {}, seed {}", self.model, self.effort(), self.seed);
        self.answer.files(self.to_json(), subtitle).write(folder)
    }

    fn warning_list(&self) -> Warnings {
        let mut warnings = self.model.reading_warnings();
        warnings.add(
            WarningKind::Rounding,
            self.answer.rounding_warning(&self.model, self.choices.knee_temperature),
        );
        if self.reached_time_limit() && self.restarts_finished() == 0 {
            let advice = "a longer one is likely to give a much better result";
            let text = format!("no restart cooled down within the time limit: {advice}");
            warnings.add(WarningKind::TimeLimit, [text]);
        }
        warnings
    }

    fn is_interrupted(&self) -> bool {
        self.ending.interrupted
    }
}

impl fmt::Display for SolveResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Choices { dynamics, start_temperature, end_temperature, .. } = self.choices;
        let (start, end) = (readable(start_temperature), readable(end_temperature));
        writeln!(f, "{}\n{}", self.answer, self.model)?;
        let other =
            if self.choices.alternates { " (Glauber's in every third restart)" } else { "" };
        writeln!(f, "chose the {dynamics}{other}, from T = {start} to {end}")?;
        let (at_best, seconds) = (self.restarts_at_best(), self.elapsed.as_secs_f64());
        writeln!(f, "{} in {seconds:.4} s; {at_best} reached this result", self.effort())?;
        self.ending.fmt(f)?;
        let (attempts, seconds) = (self.attempts, self.in_sweeps.as_secs_f64());
        let (backend, seed, trajectory_hash) = (self.backend, self.seed, self.trajectory_hash);
        Cost { attempts, seconds, backend, seed, trajectory_hash }.fmt(f)
    }
}
