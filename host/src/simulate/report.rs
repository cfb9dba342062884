//! The JSON, the text, the tables and the figures of a simulation.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use npyz::WriterBuilder;

use super::moment_tables;
use super::protocol::SimulateRecord;
use super::{FieldHistogram, Prediction, Results};
use crate::Result;
use crate::json::Json;
use crate::report::provenance::{self, hexadecimal};
use crate::report::{
    Figure, Files, OutputFolder, Point, Report, SavedSpins, Scale, Series, TIME_AXIS, Table,
    column, is_round, points, smooth_times, spaced_points,
};
use crate::run::Finished;
use crate::stats::{Binned, Estimate};
use crate::theory::{Order, Theory};
use crate::warning::Warnings;

impl Results {
    pub(crate) fn json(&self) -> Json {
        let local_fields = self.field_histogram().map(|histogram| {
            Json::new()
                .with("density", &histogram.density)
                .with_some(
                    "curvature",
                    self.outcome.setup.has_equilibrium().then_some(histogram.curvature),
                )
                .with("edges", &histogram.edges)
                .with("theory", self.theory_histogram(&histogram))
        });
        let sample = |Finished { index, record, trajectory_hash, .. }: &Finished<
            SimulateRecord,
        >| {
            let predicted = Vec::from_iter(record.zeroth_order.iter().map(Estimate::value));
            Json::new()
                .with("sample", index)
                .with("trajectory_hash", hexadecimal(*trajectory_hash))
                .with_some(
                    "energy_per_spin",
                    (!self.model().is_directed()).then(|| record.energy.mean()),
                )
                .with("correlation", Vec::from_iter(record.correlation.iter().map(Binned::mean)))
                .with_some("zeroth_order", self.plan.prediction.map(|_| predicted))
        };
        let json = provenance::json(&self.plan, &self.outcome)
            .with_warnings(self.all_warnings())
            .with("errors_from", if self.is_blocked() { "blocking" } else { "samples" })
            .with("integration_window", self.integration_window())
            .with_each(self.scalars())
            .with("lag", self.lags())
            .with("correlation", self.correlation())
            .with_some("connected_correlation", self.connected())
            .with_some("zeroth_order", self.zeroth_order())
            .with_nonempty("pattern_overlap", &self.pattern_overlaps())
            .with_some("local_fields", local_fields)
            .with_nonempty("clamps", &self.outcome.setup.clamps);
        moment_tables::add_keys(json, self)
            .with_objects("per_sample", self.outcome.samples.iter().map(sample))
    }

    fn correlation_table(&self) -> Table {
        let mut columns =
            vec![column("lag", self.lags()), column("correlation", self.correlation())];
        columns.extend(self.connected().map(|curve| column("connected", curve)));
        columns.extend(self.zeroth_order().map(|curve| column("zeroth_order", curve)));
        if let Some(exact) = self.exact_correlation() {
            columns.push(column("exact", self.lags().into_iter().map(|lag| exact(lag as f64))));
        }
        Table::new(columns).stderr_name("correlation", "stderr")
    }

    fn scalar_table(&self) -> Table {
        let patterns = self
            .pattern_overlaps()
            .into_iter()
            .enumerate()
            .map(|(index, overlap)| (format!("pattern_overlap_{index}"), overlap));
        let (names, values): (Vec<_>, Vec<_>) = self
            .scalars()
            .into_iter()
            // For symmetric couplings it is only noise about 0, so the JSON alone has it.
            .filter(|&(name, _)| name != "entropy_production" || self.model().is_directed())
            .map(|(name, value)| (name.to_owned(), value))
            .chain(patterns)
            .unzip();
        Table::new([column("quantity", names), column("value", values)])
            .stderr_name("value", "stderr")
    }

    fn histogram_table(&self, histogram: &FieldHistogram) -> Table {
        let edges = &histogram.edges;
        let mut columns = vec![
            column("from", edges[..edges.len() - 1].to_vec()),
            column("to", edges[1..].to_vec()),
            column("density", histogram.density.clone()),
        ];
        columns.extend(self.theory_histogram(histogram).map(|theory| column("theory", theory)));
        Table::new(columns)
    }

    /// The numbers of chains, of saved states of each, and of spins.
    fn snapshot_shape(&self) -> [u64; 3] {
        let chains = self.outcome.samples.len() as u64 * u64::from(self.outcome.setup.replicas);
        [chains, self.plan.snapshots, self.spins() as u64]
    }

    fn has_snapshots(&self) -> bool {
        self.plan.snapshots > 0 && !self.is_interrupted()
    }

    /// Writes the saved states as a NumPy array of int8.
    fn write_snapshots(&self, out: &mut dyn Write) -> io::Result<()> {
        let shape = self.snapshot_shape();
        let mut array =
            npyz::WriteOptions::new().default_dtype().shape(&shape).writer(out).begin_nd()?;
        array.extend(self.snapshots().flat_map(|state| state.iter()))?;
        array.finish()
    }
}

impl Report for Results {
    const FILES: &'static [&'static str] = &[
        "result.json",
        "summary.csv",
        "correlation.csv",
        "correlation.svg",
        "local-fields.csv",
        "local-fields.svg",
        "mean-spins.csv",
        "mean-products.csv",
        "delayed-products.csv",
        "spins.npy",
        "labels.csv",
    ];

    fn to_json(&self) -> String {
        self.json().text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("summary.csv", &self.scalar_table());
        files.table("correlation.csv", &self.correlation_table());
        files.figure("correlation.svg", || self.correlation_figure());
        if let Some(histogram) = self.field_histogram() {
            files.table("local-fields.csv", &self.histogram_table(&histogram));
            files.figure("local-fields.svg", move || Ok(self.field_figure(&histogram)));
        }
        moment_tables::add_files(&mut files, std::slice::from_ref(self), false);
        if self.has_snapshots() {
            files.stream("spins.npy", |out| self.write_snapshots(out));
            if let labels @ [_, ..] = self.outcome.setup.model.labels() {
                let columns = [column("spin", 0..labels.len()), column("label", labels.to_vec())];
                files.table("labels.csv", &Table::new(columns));
            }
        }
        files.write(folder)
    }

    fn warning_list(&self) -> Warnings {
        self.all_warnings().clone()
    }

    fn saved_spins(&self) -> Option<SavedSpins<'_>> {
        let values = Box::new(self.snapshots().flat_map(|state| state.iter()));
        self.has_snapshots().then(|| SavedSpins { shape: self.snapshot_shape(), values })
    }

    fn is_interrupted(&self) -> bool {
        self.outcome.interrupted
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (setup, plan, lags) = (&self.outcome.setup, &self.plan, self.lags());
        let errors = if self.is_blocked() { "by blocking in time" } else { "over samples" };
        writeln!(f, "{}, T = {}{}", setup.model, plan.temperature, provenance::conditions(setup))?;
        writeln!(
            f,
            "{}, {} + {} sweeps; errors are {errors}\n",
            provenance::chains(setup),
            plan.equilibrate,
            plan.sweeps
        )?;
        writeln!(f, "{}", self.correlation_table().only_rows(|row| is_round(&lags, row)))?;
        writeln!(f, "{}", self.scalar_table())?;
        if let Some(histogram) = self.field_histogram() {
            let occupied = |bin: usize| histogram.density[bin].value() > 0.0;
            writeln!(f, "local fields\n{}", self.histogram_table(&histogram).only_rows(occupied))?;
        }
        if self.plan.moments {
            let table = moment_tables::spin_table(std::slice::from_ref(self), false);
            let table = table.only_rows(|site| site < moment_tables::SHOWN_SPINS);
            writeln!(
                f,
                "mean spins s = ±1; the JSON and the files have them all, and the products\n{table}"
            )?;
        }
        provenance::write_footer(f, &self.outcome, plan.temperature)
    }
}

/// The figures.
impl Results {
    pub(crate) fn subtitle(&self) -> String {
        provenance::subtitle(&self.outcome.setup, self.temperature())
    }

    fn correlation_figure(&self) -> Result<Figure> {
        if let Some(exact) = self.exact_correlation() {
            return Ok(self.asymmetric_figure(&exact));
        }
        let lags = self.lags();
        let mut figure = Figure::new("Spin autocorrelation")
            .subtitle(self.subtitle())
            .x_axis(TIME_AXIS, Scale::Log)
            .y_axis("C(t)", Scale::Linear)
            .series(Series::points("simulation", spaced_points(&lags, &self.correlation())));
        if let Some(connected) = self.connected() {
            figure = figure
                .series(Series::points("simulation, connected", spaced_points(&lags, &connected)));
        }
        if let Some(predicted) = self.zeroth_order() {
            figure = figure
                .series(Series::band("zeroth order of these samples", points(&lags, &predicted)));
            if self.plan.prediction == Some(Prediction::Measured) {
                let plateau = 1.0 - predicted[0].value();
                let raised = points(&lags, &predicted).map(|point| (point.x, point.y + plateau));
                figure = figure.series(Series::line("the same, plus the plateau", raised).dashed());
            }
        }
        if self.infinite_system().is_some() {
            let times = smooth_times(self.plan.max_lag as f64);
            let curve = Theory::new(Order::Zeroth, self.temperature())?.evaluate(&times)?;
            let points = times.iter().copied().zip(curve.correlation().iter().copied());
            figure = figure.series(Series::line("zeroth order, N = ∞", points).dashed());
        }
        Ok(figure)
    }

    /// The correlation beside the exact curve. That decays within a few sweeps, so the time axis is linear.
    fn asymmetric_figure(&self, exact: &dyn Fn(f64) -> f64) -> Figure {
        const LAST_LAG: u64 = 12;
        let (lags, last) = (self.lags(), self.plan.max_lag.min(LAST_LAG));
        let times = (0..=10 * last).map(|tenths| tenths as f64 / 10.0);
        Figure::new("Spin autocorrelation")
            .subtitle(self.subtitle())
            .x_axis(TIME_AXIS, Scale::Linear)
            .y_axis("C(t)", Scale::Linear)
            .series(Series::points(
                "simulation",
                points(&lags[..=last as usize], &self.correlation()),
            ))
            .series(Series::line("exact, N = ∞", times.map(|time| (time, exact(time)))))
    }

    pub(crate) fn field_figure(&self, histogram: &FieldHistogram) -> Figure {
        let figure = Figure::new("Distribution of local fields")
            .subtitle(self.subtitle())
            .x_axis("h", Scale::Linear)
            .y_axis("P(h)", Scale::Linear)
            .series(Series::points("simulation", densities(histogram)));
        match self.theory_histogram(histogram) {
            Some(theory) => figure.series(Series::line(
                "theory, N = ∞",
                histogram.edges.windows(2).map(|bin| bin[0].midpoint(bin[1])).zip(theory),
            )),
            None => figure,
        }
    }
}

/// The centre of each bin, with its density and error.
pub(super) fn densities(histogram: &FieldHistogram) -> impl Iterator<Item = Point> {
    let point = |(bin, &density): (&[f64], &Estimate)| Point::new(bin[0].midpoint(bin[1]), density);
    // Small integer fields fill only a few bins, so the empty ones beyond them are left out.
    let is_filled = |density: &Estimate| density.value() > 0.0;
    let first = histogram.density.iter().position(is_filled).unwrap_or(0).saturating_sub(1);
    let end = histogram.density.iter().rposition(is_filled).unwrap_or(0) + 2;
    histogram.edges.windows(2).zip(&histogram.density).map(point).take(end).skip(first)
}
