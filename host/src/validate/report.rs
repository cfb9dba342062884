//! The result of a validation, with its text, JSON and files.

use std::fmt;
use std::path::PathBuf;

use super::check::{Check, ONE_FALSE_ALARM_IN};
use super::implementation::Fault;
use crate::Result;
use crate::json::{Json, VERSION};
use crate::report::{Files, OutputFolder, Report, Table, column};

/// What a [`Validation`](super::Validation) found. See [`Report`] for text, JSON and files.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub(super) seed: u64,
    pub(super) quick: bool,
    pub(super) fault: Option<Fault>,
    pub(super) backend: &'static str,
    pub(super) interrupted: bool,
    pub(super) checks: Vec<Check>,
}

impl Verdict {
    /// Every check that was made.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// The checks that failed.
    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| !check.passed())
    }

    /// Whether all the checks were made, and all passed.
    pub fn passed(&self) -> bool {
        !self.interrupted && self.failures().next().is_none()
    }

    /// The chance that a correct engine fails any of these checks: the sum of their own chances.
    pub fn false_alarm_rate(&self) -> f64 {
        let statistical = self.checks.iter().filter(|check| check.stderr.is_some());
        statistical.count() as f64 / ONE_FALSE_ALARM_IN
    }

    /// The table of the checks. The one that is for reading, and not for the CSV file, has rounded
    /// tolerances and no standard errors, and names each group only once.
    fn table(&self, for_reading: bool) -> Table {
        let checks = self.checks();
        let group = |(row, check): (usize, &Check)| {
            let repeats = row > 0 && checks[row - 1].group == check.group;
            (!(for_reading && repeats)).then_some(check.group)
        };
        let tolerance = |check: &Check| match for_reading {
            true => format!("{:.1e}", check.tolerance).parse().unwrap_or(check.tolerance),
            false => check.tolerance,
        };
        let result = |check: &Check| if check.passed() { "ok" } else { "FAILED" };
        let columns = [
            column("group", checks.iter().enumerate().map(group)),
            column("quantity", checks.iter().map(|check| check.quantity.as_str())),
            column("value", checks.iter().map(|check| check.value)),
            column("reference", checks.iter().map(|check| check.reference)),
            column("tolerance", checks.iter().map(tolerance)),
            column("result", checks.iter().map(result)),
        ];
        let errors = column("stderr", checks.iter().map(|check| check.stderr));
        Table::new(columns.into_iter().chain((!for_reading).then_some(errors)))
    }
}

impl Report for Verdict {
    const FILES: &'static [&'static str] = &["validation.json", "validation.csv"];

    fn to_json(&self) -> String {
        let check = |check: &Check| Json::new().with_fields(check).with("passed", check.passed());
        Json::new()
            .with("version", VERSION)
            .with("backend", self.backend)
            .with("seed", self.seed)
            .with("quick", self.quick)
            .with("fault", self.fault.map(|fault| fault.to_string()))
            .with("interrupted", self.interrupted)
            .with("passed", self.passed())
            .with("false_alarm_rate", self.false_alarm_rate())
            .with_objects("checks", self.checks.iter().map(check))
            .with_warnings(&self.warning_list())
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("validation.json", self.to_json());
        files.table("validation.csv", &self.table(false));
        files.write(folder)
    }

    fn is_interrupted(&self) -> bool {
        self.interrupted
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.table(true))?;
        let (made, failed) = (self.checks().len(), self.failures().count());
        if let Some(fault) = self.fault {
            writeln!(f, "The dynamics had a deliberate fault: {fault}.")?;
        }
        if self.interrupted {
            writeln!(f, "INTERRUPTED: {failed} failed, of the {made} made so far.")?;
        } else {
            match failed {
                0 => write!(f, "All {made} checks passed.")?,
                _ => write!(f, "FAILED: {failed} of {made} checks.")?,
            }
            let seeds = 1000.0 * (0.001 / self.false_alarm_rate()).floor();
            writeln!(f, " A correct engine fails by chance for about one seed in {seeds}.")?;
        }
        writeln!(
            f,
            "{} size on {}; seed {}, glauber {VERSION}",
            if self.quick { "quick" } else { "full" },
            self.backend,
            self.seed,
        )
    }
}
