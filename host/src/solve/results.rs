//! What `solve` found, and what it chose.

use std::time::Duration;

use serde::Serialize;

use super::strategy::{DYNAMICS, Strategy};
use crate::anneal::{Answer, Ending, answer_methods};
use crate::dynamics::Dynamics;
use crate::model::Description;

/// The best state that a [`Solve`](crate::Solve) found. See [`Report`](crate::report::Report) for
/// text, JSON and files.
///
/// Energies are in the model's own units, from its unrounded values. Where its objective is
/// [maximised](crate::model::ReadOptions::maximise) they are values of that, and the best is the highest.
#[derive(Clone, Debug)]
pub struct SolveResults {
    pub(super) answer: Answer,
    pub(super) ending: Ending,
    pub(super) choices: Choices,
    pub(super) model: Description,
    pub(super) seed: u64,
    pub(super) backend: &'static str,
    pub(super) attempts: u64,
    pub(super) trajectory_hash: u64,
    /// Summed over the restarts.
    pub(super) in_sweeps: Duration,
    pub(super) elapsed: Duration,
}

impl SolveResults {
    answer_methods!();
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Choices {
    #[serde(flatten)]
    pub(super) dynamics: Dynamics,
    /// Whether every third restart takes the Glauber rule instead.
    pub(super) alternates: bool,
    pub(super) start_temperature: f64,
    pub(super) end_temperature: f64,
    pub(super) knee_temperature: f64,
    /// The restarts that were begun, and the planned length of the first and the last.
    pub(super) restarts: u32,
    pub(super) first_sweeps: u64,
    pub(super) last_sweeps: u64,
    /// How many of them were by parallel tempering instead.
    pub(super) tempered_restarts: usize,
}

impl Choices {
    pub(super) fn new(strategy: Strategy, restarts: u32) -> Self {
        Self {
            dynamics: DYNAMICS,
            alternates: strategy.has_ties,
            start_temperature: strategy.schedule.start,
            end_temperature: strategy.schedule.end,
            knee_temperature: strategy.schedule.knee,
            restarts,
            first_sweeps: strategy.sweeps(0),
            last_sweeps: strategy.sweeps(restarts.saturating_sub(1)),
            tempered_restarts: (0..restarts).filter(|&restart| strategy.tempers(restart)).count(),
        }
    }
}
