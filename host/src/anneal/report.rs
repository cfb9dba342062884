//! The results of an annealing, with their warnings, text, JSON and files. The parts that `solve`
//! has too come from the [`Answer`].

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use super::protocol::{AnnealPlan, AnnealRecord};
use crate::Result;
use crate::report::{OutputFolder, Report, provenance};
use crate::run::{Outcome, Setup};
use crate::search::{Answer, Landscape, Minimum, Precision, Termination, answer_methods};
use crate::text::{counted, readable};
use crate::warning::{WarningKind, Warnings};

/// The best state that an [`Anneal`](crate::Anneal) found. See [`Report`]
/// for text, JSON and files.
///
/// Energies are in the model's own units, from its unrounded values. Where its objective is
/// [maximised](crate::model::ReadOptions::maximise) they are values of that, and the best is the
/// highest.
#[derive(Clone, Debug)]
pub struct AnnealResults {
    plan: AnnealPlan,
    pub(super) outcome: Outcome<AnnealRecord>,
    answer: Answer,
    warnings: Warnings,
}

impl AnnealResults {
    /// `time_limit` is given only if it ended the run.
    pub(super) fn new(
        landscape: &Landscape,
        plan: AnnealPlan,
        mut outcome: Outcome<AnnealRecord>,
        time_limit: Option<Duration>,
        elapsed: Duration,
    ) -> Result<Self> {
        // The driver cannot tell the time limit from an interruption.
        outcome.interrupted &= time_limit.is_none();
        let (problem, Setup { model, dynamics, .. }) = (landscape.problem, &outcome.setup);
        let best = outcome.records().map(|record| record.best.clone()).reduce(Minimum::or_lower);
        // A run that is stopped before its first batch still gives the end of a descent.
        let best = best
            .map_or_else(|| plan.descent.descend(landscape, vec![1; model.spins], &|| true), Ok)?;
        let finished = outcome
            .samples
            .iter()
            .filter(|batch| batch.sweeps == plan.effort.sweeps && !batch.record.is_cut_short);
        let termination = Termination {
            target: plan.target.map(|target| (target, target.is_met(problem, &best))),
            time_limit,
            interrupted: outcome.interrupted,
            restarts_finished: finished.map(|batch| batch.record.energies.len()).sum(),
        };
        let minima = Vec::from_iter(outcome.records().flat_map(|it| it.energies.iter().copied()));
        let precision = Precision::of(problem, model);
        let answer = Answer::new(problem, precision, best, &minima, termination, elapsed);

        let mut warnings = model.reading_warnings();
        warnings.add(WarningKind::Rounding, answer.rounding_warning(model, plan.schedule));
        let ergodicity = dynamics.ergodicity_warning(model, 0, plan.schedule.start);
        warnings.add(WarningKind::Ergodicity, ergodicity);
        let advice = "with fewer sweeps, the result is likely to be better";
        warnings.add(WarningKind::TimeLimit, answer.time_limit_warning(advice));
        warnings.add(WarningKind::Checkpoint, outcome.notes.clone());
        Ok(Self { plan, outcome, answer, warnings })
    }

    answer_methods!();

    /// The lowest energy of each restart, in order. Restarts run in batches, and of a batch that
    /// was cut short only the best is listed.
    pub fn restart_energies(&self) -> Vec<f64> {
        self.answer.restart_energies.clone()
    }

    /// The wrapping sum over all chains of the kernel's hash of the spins after every sweep.
    pub fn trajectory_hash(&self) -> u64 {
        self.outcome.trajectory_hash()
    }

    /// The work that was planned, such as `64 restarts of 200 sweeps`.
    fn effort(&self) -> String {
        let (effort, dynamics) = (self.plan.effort, self.outcome.setup.dynamics.mention());
        let restarts = counted(effort.restarts.into(), "restart");
        format!("{restarts} of {}{dynamics}", counted(effort.sweeps, "sweep"))
    }
}

impl Report for AnnealResults {
    const FILES: &'static [&'static str] = Answer::FILES;

    fn to_json(&self) -> String {
        self.answer
            .json(&self.warnings)
            .with_fields(provenance::json(&self.plan, &self.outcome))
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let setup = &self.outcome.setup;
        let subtitle = format!("{}, {}, seed {}", setup.model, self.effort(), setup.seed);
        self.answer.files(self.to_json(), subtitle).write(folder)
    }

    fn warning_list(&self) -> Warnings {
        self.warnings.clone()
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
        self.answer.termination.fmt(f)?;
        provenance::write_cost(f, &self.outcome)
    }
}
