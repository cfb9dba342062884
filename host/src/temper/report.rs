//! The JSON, the text and the tables of a tempering.

use std::fmt;
use std::path::PathBuf;

use glauber_kernel::Spins;

use super::evidence::Approach;
use super::indicator::Indicator;
use super::protocol::{RungRecord, TemperRecord};
use super::rung::OptionalQuantity;
use super::{Crossing, Rung, TemperResults, TemperRun};
use crate::Result;
use crate::json::{Json, VERSION};
use crate::report::provenance::{self, hexadecimal};
use crate::report::{Column, Files, OutputFolder, Report, Table, column};
use crate::run::Finished;
use crate::stats::Estimate;
use crate::text::counted;
use crate::warning::Warnings;

/// The quantities that the text shows. The CSV has them all.
const SHOWN: [&str; 7] = [
    "energy_per_spin",
    "specific_heat",
    "square_overlap",
    "spin_glass_susceptibility",
    "binder_ratio",
    "magnetisation",
    "connected_susceptibility",
];

/// The columns of these rungs, for the quantities that are wanted.
fn rung_columns(rungs: &[&Rung], wanted: impl Fn(&str) -> bool) -> Vec<Column> {
    let quantities = Rung::QUANTITIES.into_iter().filter(|(name, _)| wanted(name));
    let mut columns = vec![column("temperature", rungs.iter().map(|rung| rung.temperature))];
    columns.extend(quantities.map(|(name, of)| column(name, rungs.iter().map(|rung| of(rung)))));
    columns.push(column("exchange_rate", rungs.iter().map(|rung| rung.exchange_rate)));
    columns
}

/// The names and values of the [further quantities](Rung::FURTHER_QUANTITIES) that these rungs have.
fn further_quantities(rungs: &[&Rung]) -> impl Iterator<Item = (&'static str, Vec<Estimate>)> {
    Rung::FURTHER_QUANTITIES.into_iter().filter_map(|(name, of)| {
        Some((name, rungs.iter().map(|rung| of(rung)).collect::<Option<_>>()?))
    })
}

fn further_columns(rungs: &[&Rung]) -> impl Iterator<Item = Column> {
    further_quantities(rungs).map(|(name, values)| column(name, values))
}

impl TemperResults {
    /// Gathers the rows that `of` gives for each size, with columns that say which size each is
    /// from.
    fn rows<'a, Rows: IntoIterator>(
        &'a self,
        of: impl Fn(&'a TemperRun) -> Rows,
    ) -> (impl Iterator<Item = Column>, Vec<Rows::Item>) {
        let rows =
            self.runs.iter().flat_map(|run| of(run).into_iter().map(|row| (run.model(), row)));
        let (sizes, rows): (Vec<_>, _) = rows.unzip();
        (provenance::size_columns(sizes.into_iter()), rows)
    }

    fn summary_table(&self) -> Table {
        let (sizes, rungs) = self.rows(|run| &run.rungs);
        let columns = rung_columns(&rungs, |_| true).into_iter().chain(further_columns(&rungs));
        Table::new(sizes.chain(columns))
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
        Table::new(sizes.chain([
            column("temperature", rows.iter().map(|row| row.0)),
            column("overlap", rows.iter().map(|(_, bin)| bin.0)),
            column("density", rows.iter().map(|(_, bin)| *bin.1)),
        ]))
    }

    fn approach_table(&self) -> Table {
        let (sizes, rows) = self.rows(|run| {
            run.rungs.iter().zip(&run.evidence.approach).flat_map(|(rung, approach)| {
                let times = run.evidence.times().into_iter().enumerate();
                times.map(move |(index, time)| (rung.temperature, time, approach, index))
            })
        });
        let of = |name, means: fn(&Approach) -> &[Estimate]| {
            column(name, rows.iter().map(|&(.., approach, index)| means(approach)[index]))
        };
        let links = self.runs[0].model().bonds().map(|_| of("link_overlap", |it| &it.link_overlap));
        let columns = [
            column("temperature", rows.iter().map(|row| row.0)),
            column("time", rows.iter().map(|row| row.1)),
            of("energy_per_spin", |it| &it.energy),
            of("square_overlap", |it| &it.square_overlap),
        ];
        Table::new(sizes.chain(columns).chain(links))
    }

    fn indicators(&self) -> impl Iterator<Item = Indicator> {
        Indicator::suited_to(&self.runs[0].outcome.setup)
    }

    fn crossing_table(&self) -> Table {
        let crossings = || self.crossings.iter();
        let mut columns = Vec::new();
        for (size, name) in ["smaller", "larger"].into_iter().enumerate() {
            columns.push(column(name, crossings().map(|crossing| crossing.spins[size])));
            if self.runs[0].model().lattice().is_some() {
                let sides = crossings().map(|it| self.runs[it.runs[size]].model().size_name());
                columns.push(column(format!("{name}_lattice"), sides));
            }
        }
        columns.extend(self.indicators().map(|indicator| {
            column(
                indicator.names().key,
                crossings().map(|it| Some(it.point(indicator)?.temperature)),
            )
        }));
        let keys = self.indicators().map(|indicator| indicator.names().key);
        keys.fold(Table::new(columns), |table, key| table.stderr_name(key, format!("{key}_stderr")))
    }

    fn crossing_json(&self, crossing: &Crossing) -> Json {
        let sides = crossing.runs.iter().map(|&run| Some(&self.runs[run].model().lattice()?.sides));
        let temperatures = self.indicators().map(|indicator| {
            let temperature = crossing.point(indicator).map(|point| point.temperature);
            (indicator.names().key, temperature.unwrap_or(Estimate::new(f64::NAN, None)))
        });
        Json::new()
            .with("spins", crossing.spins)
            .with_some("sides", sides.collect::<Option<Vec<_>>>())
            .with_each(temperatures)
    }

    fn sample_table(&self) -> Table {
        let (sizes, rows) = self.rows(|run| run.outcome.samples.iter().zip(run.lowest()));
        let spelled = |spin: i8| if spin > 0 { 'u' } else { 'd' };
        Table::new(sizes.chain([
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
        ]))
    }
}

/// The JSON of one sample, given with its lowest energy and the state that had it.
fn sample_json((sample, (energy, state)): (&Finished<TemperRecord>, (f64, Spins))) -> Json {
    let on_rungs =
        |mean: fn(&RungRecord) -> f64| Vec::from_iter(sample.record.rungs.iter().map(mean));
    Json::new()
        .with("sample", sample.index)
        .with("trajectory_hash", hexadecimal(sample.trajectory_hash))
        .with("round_trips", sample.record.travel.round_trips_per_chain())
        .with("lowest_energy", energy)
        .with("lowest_state", Vec::from_iter(state.iter()))
        .with("energy_per_spin", on_rungs(|rung| rung.energy.mean()))
        .with("square_overlap", on_rungs(|rung| rung.overlap.square().mean()))
        .with("fourth_overlap", on_rungs(|rung| rung.overlap.fourth_power().mean()))
}

/// The file and the title of each figure of a further quantity. A run draws those that it has.
const FIGURES: [(&str, &str, OptionalQuantity); 3] = [
    ("free-energy.svg", "Free energy per spin", |rung| rung.free_energy_per_spin),
    ("entropy.svg", "Entropy per spin", |rung| rung.entropy_per_spin),
    ("link-overlap.svg", "Link overlap", |rung| rung.link_overlap),
];
/// Every model has a magnetic susceptibility, but it has a peak to show only in a ferromagnet.
const MAGNETIC_FIGURE: (&str, &str, OptionalQuantity) =
    ("magnetic-susceptibility.svg", "Magnetic susceptibility", |it| {
        Some(it.magnetic_susceptibility)
    });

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
        "free-energy.svg",
        "entropy.svg",
        "link-overlap.svg",
        "magnetic-susceptibility.svg",
        "correlation-length.svg",
        "magnetic-binder.svg",
        "magnetic-correlation-length.svg",
    ];

    fn to_json(&self) -> String {
        if self.sizes == 1 {
            return self.runs[0].json().text();
        }
        Json::new()
            .with("version", VERSION)
            .with("interrupted", self.is_interrupted())
            .with_warnings(&self.warnings)
            .with("temperature", &self.runs[0].plan.temperatures)
            .with_objects("crossings", self.crossings.iter().map(|it| self.crossing_json(it)))
            .with_objects("runs", self.runs.iter().map(TemperRun::json))
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("summary.csv", &self.summary_table());
        files.table("overlap.csv", &self.overlap_table());
        files.table("approach.csv", &self.approach_table());
        files.table("samples.csv", &self.sample_table());
        if self.sizes > 1 {
            files.table("crossings.csv", &self.crossing_table());
        }
        files.figure("overlap.svg", || Ok(self.overlap_figure()));
        for indicator in self.indicators() {
            files.figure(indicator.names().figure[0], move || Ok(self.indicator_figure(indicator)));
        }
        files.figure("approach-energy.svg", || Ok(self.energy_approach_figure()));
        files.figure("approach-overlap.svg", || Ok(self.overlap_approach_figure()));
        let may_magnetise = self.indicators().any(|it| it == Indicator::MagneticBinder);
        for (name, title, of) in FIGURES.into_iter().chain(may_magnetise.then_some(MAGNETIC_FIGURE))
        {
            if of(&self.runs[0].rungs[0]).is_some() {
                files.figure(name, move || Ok(self.quantity_figure(title, of)));
            }
        }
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
        let meaning = match self.runs[0].model().is_symmetric() {
            true => "drift with the sizes and are not T_c",
            false => "mark no transition in a field",
        };
        for indicator in self.indicators().filter(|_| !self.crossings.is_empty()) {
            writeln!(f, "\n{}, which {meaning}", indicator.names().heading)?;
            for crossing in &self.crossings {
                let at =
                    crossing.point(indicator).map(|point| format!("T = {}", point.temperature));
                let at = at.as_deref().unwrap_or("none on this ladder");
                writeln!(f, "{}: {at}", self.sizes_of(crossing))?;
            }
        }
        Ok(())
    }
}

impl TemperRun {
    fn json(&self) -> Json {
        let (rungs, evidence) = (|| self.rungs.iter(), &self.evidence);
        let exchange_rates =
            rungs().take(self.rungs.len() - 1).filter_map(|rung| rung.exchange_rate);
        let round_trips: u64 = self.outcome.records().map(|record| record.travel.round_trips).sum();
        let distribution = Json::new()
            .with("overlap", self.overlaps())
            .with("density", Vec::from_iter(rungs().map(|rung| &rung.overlap_density)));
        let approach = || evidence.approach.iter();
        let equilibrium = Json::new()
            .with("passed", self.has_passed())
            .with("doubtful_temperature", self.doubtful_temperatures())
            .with("suggested_sweeps", evidence.suggested_sweeps)
            .with("fewest_round_trips", evidence.round_trips.fewest())
            .with("slow_ladders", evidence.round_trips.slow_ladders())
            .with("memory", evidence.memory.mean())
            .with_some("energy_identity", evidence.identity.as_ref())
            .with("time", evidence.times())
            .with("energy_per_spin", Vec::from_iter(approach().map(|it| &it.energy)))
            .with("square_overlap", Vec::from_iter(approach().map(|it| &it.square_overlap)))
            .with_some(
                "link_overlap",
                self.model().bonds().map(|_| Vec::from_iter(approach().map(|it| &it.link_overlap))),
            );
        provenance::json(&self.plan, &self.outcome)
            .with_warnings(&self.warnings)
            .with("errors_from", if self.is_blocked() { "blocking" } else { "samples" })
            .with("temperature", &self.plan.temperatures)
            .with_each(Rung::QUANTITIES.map(|(name, of)| (name, Vec::from_iter(rungs().map(of)))))
            .with_each(further_quantities(&Vec::from_iter(rungs())))
            .with("exchange_rate", Vec::from_iter(exchange_rates))
            .with("round_trips", self.round_trips())
            .with("total_round_trips", round_trips)
            .with("lowest_energy_per_spin", self.lowest_energy_per_spin())
            .with("overlap_distribution", distribution)
            .with("equilibrium", equilibrium)
            .with_objects(
                "per_sample",
                self.outcome.samples.iter().zip(self.lowest()).map(sample_json),
            )
    }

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
        let is_connected = !self.rungs[0].connected_susceptibility.value().is_nan();
        let unwanted = if is_connected { "spin_glass" } else { "connected" };
        let is_shown = |name: &str| SHOWN.contains(&name) && !name.starts_with(unwanted);
        let rungs = Vec::from_iter(&self.rungs);
        writeln!(f, "{}", Table::new(rung_columns(&rungs, is_shown)))?;
        let temperatures = column("temperature", plan.temperatures.clone());
        writeln!(f, "{}", Table::new([temperatures].into_iter().chain(further_columns(&rungs))))?;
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
        let tests = "round trips, memory, agreement, drift";
        writeln!(f, "tests of equilibrium ({tests}{identity}): {verdict}")?;
        provenance::write_footer(f, &self.outcome, plan.temperatures[0])
    }
}
