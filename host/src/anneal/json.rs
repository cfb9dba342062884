//! The JSON of an annealing.

use serde::Serialize;

use super::{AnnealResults, AnswerSummary, Plan};
use crate::report::{Provenance, Report};

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    #[serde(flatten)]
    answer: AnswerSummary<'a>,
    #[serde(flatten)]
    provenance: Provenance<'a, Plan>,
}

impl<'a> Summary<'a> {
    pub(super) fn new(results: &'a AnnealResults) -> Self {
        Self {
            answer: results.answer.summary(results.ending, results.elapsed, results.warning_list()),
            provenance: Provenance::new(&results.plan, &results.outcome),
        }
    }
}
