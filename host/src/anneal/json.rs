//! The JSON of an annealing.

use serde::Serialize;

use super::{AnnealResults, AnswerSummary, Plan};
use crate::report::{Provenance, Report};

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    #[serde(flatten)]
    answer: AnswerSummary<'a>,
    restarts_finished: usize,
    restarts_at_best: usize,
    reached_target: Option<bool>,
    reached_time_limit: bool,
    seconds: f64,
    warnings: Vec<String>,
    #[serde(flatten)]
    provenance: Provenance<'a, Plan>,
}

impl<'a> Summary<'a> {
    pub(super) fn new(results: &'a AnnealResults) -> Self {
        Self {
            answer: results.answer.summary(),
            restarts_finished: results.restarts_finished(),
            restarts_at_best: results.restarts_at_best(),
            reached_target: results.reached_target(),
            reached_time_limit: results.reached_time_limit(),
            seconds: results.elapsed.as_secs_f64(),
            warnings: results.warnings(),
            provenance: Provenance::new(&results.plan, &results.outcome),
        }
    }
}
