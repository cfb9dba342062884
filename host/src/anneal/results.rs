//! What an annealing found.

use std::time::Duration;

use super::plan::{Plan, Record};
use super::{Answer, Ending, Landscape, Minimum, Precision, answer_methods};
use crate::Result;
use crate::run::Outcome;

/// The best state that an [`Anneal`](crate::Anneal) found. See [`Report`](crate::report::Report)
/// for text, JSON and files.
///
/// Energies are in the model's own units, from its unrounded values. Where its objective is
/// [maximised](crate::model::ReadOptions::maximise) they are values of that, and the best is the highest.
#[derive(Clone, Debug)]
pub struct AnnealResults {
    pub(super) plan: Plan,
    pub(super) outcome: Outcome<Record>,
    pub(super) answer: Answer,
    pub(super) ending: Ending,
    pub(super) elapsed: Duration,
}

impl AnnealResults {
    /// `cut_by` is the time limit, if it cut in.
    pub(super) fn new(
        landscape: &Landscape,
        plan: Plan,
        mut outcome: Outcome<Record>,
        cut_by: Option<Duration>,
        elapsed: Duration,
    ) -> Result<Self> {
        let problem = landscape.problem;
        // The driver cannot tell the time limit from an interruption.
        outcome.interrupted &= cut_by.is_none();
        let best = outcome.records().map(|record| record.best.clone()).reduce(Minimum::or_lower);
        // A run that is stopped before its first batch still gives a local minimum.
        let best =
            best.map_or_else(|| plan.descent.polish(landscape, vec![1; problem.spins()]), Ok)?;
        let finished = outcome.samples.iter().filter(|batch| batch.sweeps == plan.effort.sweeps);
        let ending = Ending {
            target: plan.target.map(|target| (target, target.is_met(problem, &best))),
            cut_by,
            interrupted: outcome.interrupted,
            restarts_finished: finished.map(|batch| batch.record.energies.len()).sum(),
        };
        let minima = outcome.records().flat_map(|record| record.energies.iter().copied()).collect();
        let answer =
            Answer::new(problem, Precision::of(problem, &outcome.setup.model), best, minima);
        Ok(Self { plan, outcome, answer, ending, elapsed })
    }

    answer_methods!();

    /// The lowest energy of each restart, in order. Restarts run in batches, and of a batch that
    /// was cut short only the best is listed.
    pub fn restart_energies(&self) -> Vec<f64> {
        self.answer.restart_energies()
    }

    /// The wrapping sum over all chains of the kernel's hash of the spins after every sweep.
    pub fn trajectory_hash(&self) -> u64 {
        self.outcome.trajectory_hash()
    }
}
