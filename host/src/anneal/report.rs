//! The text and the files of an annealing.

use std::fmt;
use std::path::PathBuf;

use super::json::Summary;
use super::{AnnealResults, Answer};
use crate::report::{OutputFolder, Report, provenance};
use crate::text::{counted, readable};
use crate::warning::{WarningKind, Warnings};
use crate::{Result, json};

impl AnnealResults {
    fn effort(&self) -> String {
        let (effort, dynamics) = (self.plan.effort, self.outcome.setup.dynamics.mention());
        let restarts = counted(effort.restarts.into(), "restart");
        format!("{restarts} of {}{dynamics}", counted(effort.sweeps, "sweep"))
    }
}

impl Report for AnnealResults {
    const FILES: &'static [&'static str] = Answer::FILES;

    fn to_json(&self) -> String {
        json::to_string(&Summary::new(self))
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let setup = &self.outcome.setup;
        let subtitle = format!("{}, {}, seed {}", setup.model, self.effort(), setup.seed);
        self.answer.files(self.to_json(), subtitle).write(folder)
    }

    fn warning_list(&self) -> Warnings {
        let model = &self.outcome.setup.model;
        let mut warnings = model.reading_warnings();
        warnings.add(
            WarningKind::Rounding,
            self.answer.rounding_warning(model, self.plan.schedule.knee),
        );
        warnings.add(
            WarningKind::Ergodicity,
            self.outcome.setup.dynamics.ergodicity_warning(model, 0, self.plan.schedule.start),
        );
        if self.reached_time_limit() && self.restarts_finished() == 0 {
            let advice = "with fewer sweeps, the result is likely to be better";
            let text = format!("no restart cooled down within the time limit: {advice}");
            warnings.add(WarningKind::TimeLimit, [text]);
        }
        warnings.add(WarningKind::Checkpoint, self.outcome.notes.clone());
        warnings
    }

    fn is_interrupted(&self) -> bool {
        self.outcome.interrupted
    }
}

impl fmt::Display for AnnealResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (start, end) = (readable(self.plan.schedule.start), readable(self.plan.schedule.end));
        writeln!(f, "{}\n{}", self.answer, self.outcome.setup.model)?;
        let (effort, at_best) = (self.effort(), self.restarts_at_best());
        writeln!(f, "{effort} from T = {start} to {end}; {at_best} reached this result")?;
        self.ending.fmt(f)?;
        provenance::write_cost(f, &self.outcome)
    }
}
