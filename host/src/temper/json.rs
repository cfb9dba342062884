//! The JSON of a tempering.

use glauber_kernel::Spins;
use serde::Serialize;

use super::observer::Record;
use super::{Crossing, Plan, Rung, TemperResults, TemperRun};
use crate::json::{VERSION, by_name};
use crate::report::provenance::hexadecimal;
use crate::report::{Provenance, Report};
use crate::run::Finished;
use crate::stats::Estimate;
use crate::warning::Warnings;

/// Of several sizes.
#[derive(Serialize)]
pub(super) struct SizesSummary<'a> {
    version: &'static str,
    interrupted: bool,
    #[serde(flatten)]
    warnings: Warnings,
    temperature: &'a [f64],
    crossings: Vec<CrossingSummary>,
    runs: Vec<Summary<'a>>,
}

#[derive(Serialize)]
struct CrossingSummary {
    spins: [usize; 2],
    temperature: Estimate,
}

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    #[serde(flatten)]
    provenance: Provenance<'a, Plan>,
    #[serde(flatten)]
    warnings: Warnings,
    errors_from: &'static str,
    temperature: &'a [f64],
    #[serde(flatten, serialize_with = "by_name")]
    quantities: Vec<(&'static str, Vec<Estimate>)>,
    exchange_rate: Vec<Estimate>,
    round_trips: Estimate,
    total_round_trips: u64,
    lowest_energy_per_spin: Estimate,
    overlap_distribution: Distribution<'a>,
    equilibrium: Equilibrium<'a>,
    per_sample: Vec<SampleMeans>,
}

#[derive(Serialize)]
struct Distribution<'a> {
    overlap: Vec<f64>,
    density: Vec<&'a [Estimate]>,
}

#[derive(Serialize)]
struct Equilibrium<'a> {
    passed: bool,
    doubtful_temperature: Vec<f64>,
    suggested_sweeps: Option<u64>,
    fewest_round_trips: u64,
    slow_ladders: usize,
    memory: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    energy_identity: Option<&'a [Estimate]>,
    /// The last sweep of each doubling.
    time: Vec<u64>,
    energy_per_spin: Vec<&'a [Estimate]>,
    square_overlap: Vec<&'a [Estimate]>,
}

#[derive(Serialize)]
struct SampleMeans {
    sample: u32,
    trajectory_hash: String,
    round_trips: f64,
    lowest_energy: f64,
    lowest_state: Vec<i8>,
    energy_per_spin: Vec<f64>,
    square_overlap: Vec<f64>,
    fourth_overlap: Vec<f64>,
}

impl<'a> SizesSummary<'a> {
    pub(super) fn new(results: &'a TemperResults) -> Self {
        let crossing = |Crossing { spins, temperature, .. }| CrossingSummary {
            spins,
            temperature: temperature.unwrap_or(Estimate::new(f64::NAN, None)),
        };
        Self {
            version: VERSION,
            interrupted: results.is_interrupted(),
            warnings: results.warning_list(),
            temperature: &results.runs[0].plan.temperatures,
            crossings: results.crossings().into_iter().map(crossing).collect(),
            runs: results.runs.iter().map(Summary::new).collect(),
        }
    }
}

impl<'a> Summary<'a> {
    pub(super) fn new(run: &'a TemperRun) -> Self {
        let (rungs, evidence) = (|| run.rungs.iter(), &run.evidence);
        let means = |(sample, (lowest_energy, state)): (&Finished<Record>, (f64, Spins))| {
            let rungs = || sample.record.rungs.iter();
            SampleMeans {
                sample: sample.index,
                trajectory_hash: hexadecimal(sample.trajectory_hash),
                round_trips: sample.record.travel.round_trips_per_chain(),
                lowest_energy,
                lowest_state: state.iter().collect(),
                energy_per_spin: rungs().map(|rung| rung.energy.mean()).collect(),
                square_overlap: rungs().map(|rung| rung.overlap[1].mean()).collect(),
                fourth_overlap: rungs().map(|rung| rung.overlap[2].mean()).collect(),
            }
        };
        Self {
            provenance: Provenance::new(&run.plan, &run.outcome),
            warnings: run.warnings(),
            errors_from: if run.is_blocked() { "blocking" } else { "samples" },
            temperature: &run.plan.temperatures,
            quantities: Rung::QUANTITIES.map(|(name, of)| (name, rungs().map(of).collect())).into(),
            exchange_rate: rungs()
                .take(run.rungs.len() - 1)
                .filter_map(|it| it.exchange_rate)
                .collect(),
            round_trips: run.round_trips(),
            total_round_trips: run.outcome.records().map(|record| record.travel.round_trips).sum(),
            lowest_energy_per_spin: run.lowest_energy_per_spin(),
            overlap_distribution: Distribution {
                overlap: run.overlaps(),
                density: rungs().map(|rung| &rung.overlap_density[..]).collect(),
            },
            equilibrium: Equilibrium {
                passed: run.has_passed(),
                doubtful_temperature: run.doubtful_temperatures(),
                suggested_sweeps: evidence.suggested_sweeps,
                fewest_round_trips: evidence.round_trips.fewest(),
                slow_ladders: evidence.round_trips.slow_ladders(),
                memory: evidence.memory.mean(),
                energy_identity: evidence.identity.as_deref(),
                time: evidence.times(),
                energy_per_spin: evidence.approach.iter().map(|it| &it.energy[..]).collect(),
                square_overlap: evidence.approach.iter().map(|it| &it.square_overlap[..]).collect(),
            },
            per_sample: run.outcome.samples.iter().zip(run.lowest()).map(means).collect(),
        }
    }
}
