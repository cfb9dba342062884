//! The JSON of a simulation.

use serde::Serialize;

use super::moment_tables::MomentSummary;
use super::observer::Record;
use super::{FieldHistogram, Plan, Results};
use crate::json::by_name;
use crate::report::provenance::hexadecimal;
use crate::report::{Provenance, Report};
use crate::run::Finished;
use crate::stats::{Binned, Estimate};
use crate::warning::Warnings;

#[derive(Serialize)]
pub(crate) struct Summary<'a> {
    #[serde(flatten)]
    provenance: Provenance<'a, Plan>,
    #[serde(flatten)]
    warnings: Warnings,
    errors_from: &'static str,
    integration_window: u64,
    #[serde(flatten, serialize_with = "by_name")]
    scalars: Vec<(&'static str, Estimate)>,
    lag: Vec<u64>,
    correlation: Vec<Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    connected_correlation: Option<Vec<Estimate>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    zeroth_order: Option<Vec<Estimate>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pattern_overlap: Vec<Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    local_fields: Option<LocalFields>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    clamps: &'a [i8],
    #[serde(flatten)]
    moments: Option<MomentSummary<'a>>,
    per_sample: Vec<SampleMeans>,
}

#[derive(Serialize)]
struct LocalFields {
    density: Vec<Estimate>,
    curvature: Estimate,
    edges: Vec<f64>,
    theory: Option<Vec<f64>>,
}

#[derive(Serialize)]
struct SampleMeans {
    sample: u32,
    trajectory_hash: String,
    energy_per_spin: f64,
    correlation: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    zeroth_order: Option<Vec<f64>>,
}

impl<'a> Summary<'a> {
    pub(crate) fn new(results: &'a Results) -> Self {
        let local_fields = |histogram| {
            let theory = results.theory_histogram(&histogram);
            let FieldHistogram { edges, density, curvature } = histogram;
            LocalFields { density, curvature, edges, theory }
        };
        let means = |finished: &Finished<Record>| {
            let predicted = finished.record.zeroth_order.iter().map(Estimate::value);
            SampleMeans {
                sample: finished.index,
                trajectory_hash: hexadecimal(finished.trajectory_hash),
                energy_per_spin: finished.record.energy.mean(),
                correlation: finished.record.correlation.iter().map(Binned::mean).collect(),
                zeroth_order: results.plan.prediction.map(|_| predicted.collect()),
            }
        };
        Self {
            provenance: Provenance::new(&results.plan, &results.outcome),
            warnings: results.warning_list(),
            errors_from: if results.is_blocked() { "blocking" } else { "samples" },
            integration_window: results.integration_window(),
            scalars: results.scalars(),
            lag: results.lags(),
            correlation: results.correlation(),
            connected_correlation: results.connected(),
            zeroth_order: results.zeroth_order(),
            pattern_overlap: results.pattern_overlaps(),
            local_fields: results.field_histogram().map(local_fields),
            clamps: &results.outcome.setup.clamps,
            moments: MomentSummary::of(results),
            per_sample: results.outcome.samples.iter().map(means).collect(),
        }
    }
}
