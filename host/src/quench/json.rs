//! The JSON of a quench.

use serde::Serialize;

use super::{Plan, QuenchResults, TwoTime};
use crate::report::{Provenance, Report};
use crate::stats::Estimate;
use crate::warning::Warnings;

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    #[serde(flatten)]
    provenance: Provenance<'a, Plan>,
    #[serde(flatten)]
    warnings: Warnings,
    time: Vec<u64>,
    energy_per_spin: Vec<Estimate>,
    magnetisation: Vec<Estimate>,
    absolute_magnetisation: Vec<Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    largest_pattern_overlap: Option<Vec<Estimate>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pattern_overlap: Vec<Vec<Estimate>>,
    two_time: Vec<TwoTime>,
}

impl<'a> Summary<'a> {
    pub(super) fn new(results: &'a QuenchResults) -> Self {
        Self {
            provenance: Provenance::new(&results.plan, &results.outcome),
            warnings: results.warning_list(),
            time: results.times(),
            energy_per_spin: results.energy_per_spin(),
            magnetisation: results.magnetisation(),
            absolute_magnetisation: results.absolute_magnetisation(),
            largest_pattern_overlap: results.largest_pattern_overlap(),
            pattern_overlap: results.pattern_overlaps(),
            two_time: results.two_time(),
        }
    }
}
