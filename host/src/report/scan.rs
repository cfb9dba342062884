//! The report of a scan: one table for all its runs, and figures that compare them.

use std::fmt;
use std::path::PathBuf;

use serde_json::json;

use super::pieces::{self, Files, TIME_AXIS, column, spaced_points};
use super::{Figure, OutputFolder, Report, Scale, Series, Table, simulation_figures};
use crate::json::joined;
use crate::stats::{self, Estimate};
use crate::theory::{Order, Theory};
use crate::{Result, Results, ScanResults};

/// The columns of the readable table, of those that the runs have.
const SHOWN: [&str; 7] = [
    "energy_per_spin",
    "flip_fraction",
    "integrated_time",
    "absolute_magnetisation",
    "spin_glass_susceptibility",
    "binder_ratio",
    "largest_pattern_overlap",
];

fn label(run: &Results) -> String {
    format!("N = {}, T = {}", run.spins(), run.temperature())
}

impl ScanResults {
    fn lone_run(&self) -> Option<&Results> {
        match self.runs.as_slice() {
            [run] if !self.cut_short => Some(run),
            _ => None,
        }
    }

    fn summary(&self, wanted: impl Fn(&str) -> bool) -> Table {
        let scalars: Vec<_> = self.runs.iter().map(Results::scalars).collect();
        let find = |run: &[(&str, Estimate)], name| {
            run.iter().find(|scalar| scalar.0 == name).map(|scalar| scalar.1)
        };
        let names =
            scalars.iter().max_by_key(|run| run.len()).into_iter().flatten().map(|scalar| scalar.0);
        let measured = names
            .filter(|name| wanted(name))
            .map(|name| column(name, scalars.iter().map(|run| find(run, name))));
        let point = [
            column("spins", self.runs.iter().map(Results::spins)),
            column("temperature", self.runs.iter().map(Results::temperature)),
        ];
        Table::new(point.into_iter().chain(measured))
    }

    fn correlation_table(&self) -> Table {
        let repeated = |run: &Results| vec![(run.spins(), run.temperature()); run.lags().len()];
        let (spins, temperatures): (Vec<_>, Vec<_>) = self.runs.iter().flat_map(repeated).unzip();
        let optional = |curve: fn(&Results) -> Option<Vec<Estimate>>| {
            self.runs.iter().flat_map(move |run| {
                let values = curve(run).into_iter().flatten().map(Some);
                values.chain(std::iter::repeat(None)).take(run.lags().len())
            })
        };
        Table::new([
            column("spins", spins),
            column("temperature", temperatures),
            column("lag", self.runs.iter().flat_map(Results::lags)),
            column("correlation", self.runs.iter().flat_map(Results::correlation)),
            column("connected", optional(Results::connected)),
            column("zeroth_order", optional(Results::zeroth_order)),
        ])
        .stderr_name("correlation", "stderr")
    }

    /// The local fields of all the runs, if they were measured.
    fn local_fields(&self) -> Option<(Table, Figure)> {
        let mut figure = Figure::new("Distribution of local fields")
            .x_axis("h", Scale::Linear)
            .y_axis("P(h)", Scale::Linear);
        let mut rows = Vec::new();
        for run in &self.runs {
            let histogram = run.field_histogram()?;
            figure =
                figure.series(Series::band(label(run), simulation_figures::densities(&histogram)));
            rows.extend(
                histogram
                    .edges
                    .windows(2)
                    .zip(histogram.density)
                    .map(|(bin, density)| (run, bin[0], bin[1], density)),
            );
        }
        let table = Table::new([
            column("spins", rows.iter().map(|row| row.0.spins())),
            column("temperature", rows.iter().map(|row| row.0.temperature())),
            column("from", rows.iter().map(|row| row.1)),
            column("to", rows.iter().map(|row| row.2)),
            column("density", rows.iter().map(|row| row.3)),
        ]);
        Some((table, figure))
    }

    fn correlation_figure(&self) -> Figure {
        let figure = Figure::new("Spin autocorrelation")
            .x_axis(TIME_AXIS, Scale::Log)
            .y_axis("C(t)", Scale::Linear);
        self.runs.iter().fold(figure, |figure, run| {
            figure.series(Series::band(label(run), pieces::points(&run.lags(), &run.correlation())))
        })
    }

    /// The integrated time against temperature, if some size has several.
    fn slowing_figure(&self) -> Result<Option<Figure>> {
        let mut sizes: Vec<_> = self.runs.iter().map(Results::spins).collect();
        sizes.sort_unstable();
        sizes.dedup();
        if sizes.len() == self.runs.len() {
            return Ok(None);
        }
        let lags = self.runs[0].lags();
        let mut figure = Figure::new("Slowing down")
            .subtitle(format!(
                "The integral of C(t) over 15 correlation times, or up to t = {}",
                lags[lags.len() - 1]
            ))
            .x_axis("T", Scale::Linear)
            .y_axis("integrated time (sweeps)", Scale::Log);
        for size in sizes {
            let points = self.runs.iter().filter(|run| run.spins() == size).map(|run| {
                let time = run.integrated_time();
                (run.temperature(), time.value(), time.stderr().unwrap_or(f64::NAN))
            });
            figure = figure.series(Series::points(format!("N = {size}"), points));
        }
        let covered =
            self.runs.iter().filter(|run| run.infinite_system().is_some() && run.lags() == lags);
        let temperatures: Vec<_> = covered
            .map(Results::temperature)
            .filter(|temperature| temperature.is_finite())
            .collect();
        if temperatures.len() > 1 {
            let (low, high) = temperatures
                .iter()
                .fold((f64::MAX, 1.0_f64), |(low, high), &t| (low.min(t), high.max(t)));
            let times: Vec<f64> = lags.iter().map(|&lag| lag as f64).collect();
            let integral = |step: i32| {
                let temperature = low + (high - low) * (f64::from(step) / 60.0).powi(2);
                let curve = Theory::new(Order::Zeroth, temperature)?.evaluate(&times)?;
                let window = &times[..stats::window(&times, curve.correlation())];
                Ok((temperature, stats::integral(window, curve.correlation())))
            };
            figure = figure.series(
                Series::line(
                    "zeroth order, N = ∞",
                    (0..=60).map(integral).collect::<Result<Vec<_>>>()?,
                )
                .dashed(),
            );
        }
        Ok(Some(figure))
    }

    /// `N^(1/3) C` against `t / N^(2/3)`, if there are several sizes of the SK model at `T_c`.
    fn collapse_figure(&self) -> Option<Figure> {
        let critical: Vec<_> = self
            .runs
            .iter()
            .filter(|run| run.infinite_system().is_some() && run.temperature() == 1.0)
            .collect();
        let figure = Figure::new("Finite-size scaling at the transition")
            .subtitle("SK model at T = 1; points within two errors of zero are left out")
            .x_axis("t / N^(2/3)", Scale::Log)
            .y_axis("N^(1/3) C(t)", Scale::Log);
        let add = |figure: Figure, run: &&Results| {
            let root = (run.spins() as f64).cbrt();
            let points = spaced_points(&run.lags(), &run.correlation())
                .into_iter()
                .filter(|&(_, c, error)| error.is_nan() || c > 2.0 * error);
            let scaled = points.map(|(t, c, error)| (t / (root * root), c * root, error * root));
            figure.series(Series::points(format!("N = {}", run.spins()), scaled))
        };
        (critical.len() > 1).then(|| critical.iter().fold(figure, add))
    }
}

impl Report for ScanResults {
    const FILES: &'static [&'static str] = &{
        let mut files = [""; Results::FILES.len() + 2];
        let (of_each_run, own) = files.split_at_mut(Results::FILES.len());
        of_each_run.copy_from_slice(Results::FILES);
        own.copy_from_slice(&["slowing.svg", "collapse.svg"]);
        files
    };

    fn to_json(&self) -> String {
        let runs = || json!({ "interrupted": self.is_interrupted(), "runs": self.runs.iter().map(Results::json).collect::<Vec<_>>() });
        self.lone_run()
            .map_or_else(|| joined([pieces::version(), runs()]).to_string(), Results::to_json)
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        if let Some(run) = self.lone_run() {
            return run.save(folder);
        }
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("summary.csv", &self.summary(|_| true));
        files.table("correlation.csv", &self.correlation_table());
        files.figure("correlation.svg", &self.correlation_figure())?;
        for (name, figure) in
            [("slowing.svg", self.slowing_figure()?), ("collapse.svg", self.collapse_figure())]
        {
            figure.map(|figure| files.figure(name, &figure)).transpose()?;
        }
        if let Some((table, figure)) = self.local_fields() {
            files.table("local-fields.csv", &table);
            files.figure("local-fields.svg", &figure)?;
        }
        files.write(folder)
    }

    fn warnings(&self) -> Vec<String> {
        let labelled = |run: &Results| {
            run.warnings()
                .iter()
                .map(|warning| format!("{}: {warning}", label(run)))
                .collect::<Vec<_>>()
        };
        self.lone_run()
            .map_or_else(|| self.runs.iter().flat_map(labelled).collect(), Results::warnings)
    }

    fn is_interrupted(&self) -> bool {
        self.runs.iter().any(Results::is_interrupted)
    }
}

impl fmt::Display for ScanResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(run) = self.lone_run() {
            return run.fmt(f);
        }
        let (first, version) = (&self.runs[0], env!("CARGO_PKG_VERSION"));
        let (setup, plan) = (&first.outcome.setup, &first.plan);
        writeln!(f, "Scan from {}, T = {}", setup.model, plan.temperature)?;
        writeln!(
            f,
            "{}, {} + {} sweeps, lags up to {}\n",
            pieces::chains(setup),
            plan.equilibrate,
            plan.sweeps,
            plan.max_lag
        )?;
        writeln!(f, "{}", self.summary(|name| SHOWN.contains(&name)))?;
        if self.is_interrupted() {
            writeln!(f, "INTERRUPTED: the last row is what had been measured of that run")?;
        }
        writeln!(f, "on {}; seed {}, glauber {version}", first.outcome.backend, setup.seed)
    }
}
