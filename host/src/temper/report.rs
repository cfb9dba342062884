//! The JSON, the text and the tables of a tempering.

use std::fmt;
use std::path::PathBuf;

use glauber_kernel::Spins;
use serde::Serialize;

use super::protocol::{TemperPlan, TemperRecord};
use super::{Crossing, Rung, TemperResults, TemperRun};
use crate::Result;
use crate::json::{self, VERSION, by_name};
use crate::report::provenance::{self, hexadecimal};
use crate::report::{Column, Files, OutputFolder, Provenance, Report, Table, column};
use crate::run::Finished;
use crate::stats::Estimate;
use crate::text::counted;
use crate::warning::Warnings;

/// The JSON of a job with several sizes. With one size, the JSON is that run's own.
#[derive(Serialize)]
struct SizesJson<'a> {
    version: &'static str,
    interrupted: bool,
    #[serde(flatten)]
    warnings: &'a Warnings,
    temperature: &'a [f64],
    crossings: Vec<CrossingJson>,
    runs: Vec<TemperJson<'a>>,
}

#[derive(Serialize)]
struct CrossingJson {
    spins: [usize; 2],
    temperature: Estimate,
}

#[derive(Serialize)]
struct TemperJson<'a> {
    #[serde(flatten)]
    provenance: Provenance<'a, TemperPlan>,
    #[serde(flatten)]
    warnings: &'a Warnings,
    errors_from: &'static str,
    temperature: &'a [f64],
    #[serde(flatten, serialize_with = "by_name")]
    quantities: Vec<(&'static str, Vec<Estimate>)>,
    exchange_rate: Vec<Estimate>,
    round_trips: Estimate,
    total_round_trips: u64,
    lowest_energy_per_spin: Estimate,
    overlap_distribution: OverlapDistributionJson<'a>,
    equilibrium: EquilibriumJson<'a>,
    per_sample: Vec<TemperSampleJson>,
}

#[derive(Serialize)]
struct OverlapDistributionJson<'a> {
    overlap: Vec<f64>,
    density: Vec<&'a [Estimate]>,
}

#[derive(Serialize)]
struct EquilibriumJson<'a> {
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
struct TemperSampleJson {
    sample: u32,
    trajectory_hash: String,
    round_trips: f64,
    lowest_energy: f64,
    lowest_state: Vec<i8>,
    energy_per_spin: Vec<f64>,
    square_overlap: Vec<f64>,
    fourth_overlap: Vec<f64>,
}

impl<'a> SizesJson<'a> {
    fn new(results: &'a TemperResults) -> Self {
        let crossing = |Crossing { spins, temperature, .. }| CrossingJson {
            spins,
            temperature: temperature.unwrap_or(Estimate::new(f64::NAN, None)),
        };
        Self {
            version: VERSION,
            interrupted: results.is_interrupted(),
            warnings: &results.warnings,
            temperature: &results.runs[0].plan.temperatures,
            crossings: results.crossings.iter().copied().map(crossing).collect(),
            runs: results.runs.iter().map(TemperJson::new).collect(),
        }
    }
}

impl<'a> TemperJson<'a> {
    fn new(run: &'a TemperRun) -> Self {
        let (rungs, evidence) = (|| run.rungs.iter(), &run.evidence);
        let means = |(sample, (lowest_energy, state)): (&Finished<TemperRecord>, (f64, Spins))| {
            let rungs = || sample.record.rungs.iter();
            TemperSampleJson {
                sample: sample.index,
                trajectory_hash: hexadecimal(sample.trajectory_hash),
                round_trips: sample.record.travel.round_trips_per_chain(),
                lowest_energy,
                lowest_state: state.iter().collect(),
                energy_per_spin: rungs().map(|rung| rung.energy.mean()).collect(),
                square_overlap: rungs().map(|rung| rung.overlap.square().mean()).collect(),
                fourth_overlap: rungs().map(|rung| rung.overlap.fourth_power().mean()).collect(),
            }
        };
        Self {
            provenance: Provenance::new(&run.plan, &run.outcome),
            warnings: &run.warnings,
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
            overlap_distribution: OverlapDistributionJson {
                overlap: run.overlaps(),
                density: rungs().map(|rung| &rung.overlap_density[..]).collect(),
            },
            equilibrium: EquilibriumJson {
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

/// The quantities that the text shows. The CSV has them all.
const SHOWN: [&str; 6] = [
    "energy_per_spin",
    "specific_heat",
    "square_overlap",
    "spin_glass_susceptibility",
    "binder_ratio",
    "magnetisation",
];

/// The columns of these rungs, for the quantities that are wanted.
fn rung_columns(rungs: &[&Rung], wanted: impl Fn(&str) -> bool) -> Vec<Column> {
    let quantities = Rung::QUANTITIES.into_iter().filter(|(name, _)| wanted(name));
    let mut columns = vec![column("temperature", rungs.iter().map(|rung| rung.temperature))];
    columns.extend(quantities.map(|(name, of)| column(name, rungs.iter().map(|rung| of(rung)))));
    columns.push(column("exchange_rate", rungs.iter().map(|rung| rung.exchange_rate)));
    columns
}

impl TemperResults {
    /// Gathers the rows that `of` gives for each size, with a column that says which size each is
    /// from.
    fn rows<'a, Rows: IntoIterator>(
        &'a self,
        of: impl Fn(&'a TemperRun) -> Rows,
    ) -> (Column, Vec<Rows::Item>) {
        let rows =
            self.runs.iter().flat_map(|run| of(run).into_iter().map(|row| (run.spins(), row)));
        let (sizes, rows): (Vec<_>, _) = rows.unzip();
        (column("spins", sizes), rows)
    }

    fn summary_table(&self) -> Table {
        let (sizes, rungs) = self.rows(|run| &run.rungs);
        Table::new([sizes].into_iter().chain(rung_columns(&rungs, |_| true)))
    }

    fn overlap_table(&self) -> Table {
        let (sizes, rows) = self.rows(|run| {
            run.rungs.iter().flat_map(|rung| {
                run.overlaps()
                    .into_iter()
                    .zip(&rung.overlap_density)
                    .map(|bin| (rung.temperature, bin))
            })
        });
        Table::new([
            sizes,
            column("temperature", rows.iter().map(|row| row.0)),
            column("overlap", rows.iter().map(|(_, bin)| bin.0)),
            column("density", rows.iter().map(|(_, bin)| *bin.1)),
        ])
    }

    fn approach_table(&self) -> Table {
        let (sizes, rows) = self.rows(|run| {
            run.rungs.iter().zip(&run.evidence.approach).flat_map(|(rung, approach)| {
                let means = approach.energy.iter().zip(&approach.square_overlap);
                run.evidence
                    .times()
                    .into_iter()
                    .zip(means)
                    .map(|(time, it)| (rung.temperature, time, it))
            })
        });
        Table::new([
            sizes,
            column("temperature", rows.iter().map(|row| row.0)),
            column("time", rows.iter().map(|row| row.1)),
            column("energy_per_spin", rows.iter().map(|(.., means)| *means.0)),
            column("square_overlap", rows.iter().map(|(.., means)| *means.1)),
        ])
    }

    fn sample_table(&self) -> Table {
        let (sizes, rows) = self.rows(|run| run.outcome.samples.iter().zip(run.lowest()));
        let spelled = |spin: i8| if spin > 0 { 'u' } else { 'd' };
        Table::new([
            sizes,
            column("sample", rows.iter().map(|(sample, _)| sample.index)),
            column(
                "round_trips",
                rows.iter().map(|(it, _)| it.record.travel.round_trips_per_chain()),
            ),
            column("lowest_energy", rows.iter().map(|(_, lowest)| lowest.0)),
            column(
                "lowest_state",
                rows.iter().map(|(_, it)| String::from_iter(it.1.iter().map(spelled))),
            ),
        ])
    }
}

fn crossing_table(crossings: &[Crossing]) -> Table {
    Table::new([
        column("smaller", crossings.iter().map(|crossing| crossing.spins[0])),
        column("larger", crossings.iter().map(|crossing| crossing.spins[1])),
        column("temperature", crossings.iter().map(|crossing| crossing.temperature)),
    ])
    .stderr_name("temperature", "temperature_stderr")
}

impl Report for TemperResults {
    const FILES: &'static [&'static str] = &[
        "result.json",
        "summary.csv",
        "overlap.csv",
        "approach.csv",
        "samples.csv",
        "crossings.csv",
        "overlap.svg",
        "binder.svg",
        "approach-energy.svg",
        "approach-overlap.svg",
    ];

    fn to_json(&self) -> String {
        match self.sizes {
            1 => json::to_string(&TemperJson::new(&self.runs[0])),
            _ => json::to_string(&SizesJson::new(self)),
        }
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("summary.csv", &self.summary_table());
        files.table("overlap.csv", &self.overlap_table());
        files.table("approach.csv", &self.approach_table());
        files.table("samples.csv", &self.sample_table());
        if self.sizes > 1 {
            files.table("crossings.csv", &crossing_table(&self.crossings));
        }
        files.figure("overlap.svg", || Ok(self.overlap_figure()));
        files.figure("binder.svg", || Ok(self.binder_figure()));
        files.figure("approach-energy.svg", || Ok(self.energy_approach_figure()));
        files.figure("approach-overlap.svg", || Ok(self.overlap_approach_figure()));
        files.write(folder)
    }

    fn warning_list(&self) -> Warnings {
        self.warnings.clone()
    }

    fn is_interrupted(&self) -> bool {
        self.runs.iter().any(|run| run.outcome.interrupted)
    }
}

impl fmt::Display for TemperResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, run) in self.runs.iter().enumerate() {
            f.write_str(if index > 0 { "\n" } else { "" })?;
            run.write(f)?;
        }
        let crossings = &self.crossings;
        if !crossings.is_empty() {
            writeln!(f, "\nBinder crossings, which drift with the sizes and are not T_c")?;
        }
        crossings.iter().try_for_each(|Crossing { spins: [small, large], temperature, .. }| {
            let at = temperature.map_or("none on this ladder".to_owned(), |at| format!("T = {at}"));
            writeln!(f, "N = {small} and {large}: {at}")
        })
    }
}

impl TemperRun {
    fn write(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (setup, plan, trips) = (&self.outcome.setup, &self.plan, &self.evidence.round_trips);
        writeln!(f, "{}{}", setup.model, setup.dynamics.mention())?;
        writeln!(
            f,
            "{}, two ladders of {}, {} + {} sweeps; errors are {}\n",
            provenance::samples(setup),
            counted(self.rungs.len() as u64, "rung"),
            plan.equilibrate,
            plan.sweeps,
            if self.is_blocked() { "by blocking in time" } else { "over samples" }
        )?;
        let columns = rung_columns(&Vec::from_iter(&self.rungs), |name| SHOWN.contains(&name));
        writeln!(f, "{}", Table::new(columns))?;
        writeln!(f, "lowest energy per spin, over samples: {}", self.lowest_energy_per_spin())?;
        if setup.model.is_given() {
            let lowest = self.lowest().map(|(energy, _)| energy).fold(f64::NAN, f64::min);
            writeln!(f, "lowest energy in any sample: {lowest}")?;
        }
        writeln!(
            f,
            "round trips of a chain: {}, and at least {}",
            self.round_trips(),
            trips.fewest()
        )?;
        let identity = if self.evidence.identity.is_some() { ", energy identity" } else { "" };
        let verdict = if self.has_passed() { "passed" } else { "NOT passed" };
        writeln!(f, "tests of equilibrium (round trips, memory, drift{identity}): {verdict}")?;
        provenance::write_footer(f, &self.outcome, plan.temperatures[0])
    }
}
