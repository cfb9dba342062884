//! The JSON, the text and the tables of a scan, and the figures that compare its runs.

use std::fmt;
use std::path::PathBuf;

use super::{Extrapolation, ScanResults, extrapolation};
use crate::Result;
use crate::json::{Json, VERSION};
use crate::report::{
    Column, Figure, Files, OutputFolder, Point, Report, SavedSpins, Scale, Series, TIME_AXIS,
    Table, column, points, provenance, spaced_points,
};
use crate::simulate::report::densities;
use crate::simulate::{Results, moment_tables};
use crate::stats::{self, Estimate};
use crate::theory::{Order, Theory};
use crate::warning::Warnings;

/// The scalars that the text shows, where the runs have them. The CSV has them all.
const SHOWN: [&str; 13] = [
    "energy_per_spin",
    "flip_fraction",
    "autocorrelation_time",
    "absolute_magnetisation",
    "spin_glass_susceptibility",
    "connected_susceptibility",
    "binder_ratio",
    "largest_pattern_overlap",
    "magnetic_susceptibility",
    "magnetic_binder_ratio",
    "link_overlap",
    "correlation_length",
    "magnetic_correlation_length",
];

/// The columns that give the size and the temperature of each row's run.
fn run_columns<'a>(
    runs: impl Iterator<Item = &'a Results> + Clone,
) -> impl Iterator<Item = Column> {
    let temperatures = column("temperature", runs.clone().map(Results::temperature));
    provenance::size_columns(runs.map(Results::model)).chain([temperatures])
}

impl ScanResults {
    /// The only run, if just one was planned. The scan then reports exactly as that run would.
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
        Table::new(run_columns(self.runs.iter()).chain(measured))
    }

    fn correlation_table(&self) -> Table {
        let rows = self.runs.iter().flat_map(|run| std::iter::repeat_n(run, run.lags().len()));
        let optional = |curve: fn(&Results) -> Option<Vec<Estimate>>| {
            self.runs.iter().flat_map(move |run| {
                let values = curve(run).into_iter().flatten().map(Some);
                values.chain(std::iter::repeat(None)).take(run.lags().len())
            })
        };
        Table::new(run_columns(rows).chain([
            column("lag", self.runs.iter().flat_map(Results::lags)),
            column("correlation", self.runs.iter().flat_map(Results::correlation)),
            column("connected", optional(Results::connected)),
            column("zeroth_order", optional(Results::zeroth_order)),
        ]))
        .stderr_name("correlation", "stderr")
    }

    /// The local fields of all the runs, if they were measured.
    fn histogram_table(&self) -> Option<Table> {
        let mut rows = Vec::new();
        for run in &self.runs {
            let histogram = run.field_histogram()?;
            let bins = histogram.edges.windows(2).zip(histogram.density);
            rows.extend(bins.map(|(bin, density)| (run, bin[0], bin[1], density)));
        }
        Some(Table::new(run_columns(rows.iter().map(|row| row.0)).chain([
            column("from", rows.iter().map(|row| row.1)),
            column("to", rows.iter().map(|row| row.2)),
            column("density", rows.iter().map(|row| row.3)),
        ])))
    }
}

impl Report for ScanResults {
    const FILES: &'static [&'static str] = &{
        let mut files = [""; Results::FILES.len() + extrapolation::FILES.len() + 2];
        let (of_each_run, rest) = files.split_at_mut(Results::FILES.len());
        let (of_the_limit, own) = rest.split_at_mut(extrapolation::FILES.len());
        of_each_run.copy_from_slice(Results::FILES);
        of_the_limit.copy_from_slice(&extrapolation::FILES);
        own.copy_from_slice(&["slowing.svg", "collapse.svg"]);
        files
    };

    fn to_json(&self) -> String {
        if let Some(run) = self.lone_run() {
            return run.to_json();
        }
        Json::new()
            .with("version", VERSION)
            .with("interrupted", self.is_interrupted())
            .with_warnings(&self.warning_list())
            .with_objects("runs", self.runs.iter().map(Results::json))
            .with_objects("extrapolated", self.extrapolated.iter().map(extrapolation::json))
            .with_nonempty("notes", Extrapolation::note(&self.runs).as_slice())
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        if let Some(run) = self.lone_run() {
            return run.save(folder);
        }
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("summary.csv", &self.summary(|_| true));
        files.table("correlation.csv", &self.correlation_table());
        let runs = &self.runs;
        files.figure("correlation.svg", || Ok(correlation_figure(runs)));
        for (name, figure) in
            [("slowing.svg", slowing_figure(runs)?), ("collapse.svg", collapse_figure(runs))]
        {
            if let Some(figure) = figure {
                files.figure(name, || Ok(figure));
            }
        }
        if let Some((table, figure)) = self.histogram_table().zip(field_figure(runs)) {
            files.table("local-fields.csv", &table);
            files.figure("local-fields.svg", || Ok(figure));
        }
        moment_tables::add_files(&mut files, &self.runs, true);
        extrapolation::add_files(&mut files, &self.extrapolated);
        files.write(folder)
    }

    fn warning_list(&self) -> Warnings {
        if let Some(run) = self.lone_run() {
            return run.warning_list();
        }
        let mut warnings = Warnings::default();
        for run in &self.runs {
            warnings.add_part(label(run), run.all_warnings());
        }
        for limit in &self.extrapolated {
            warnings.add_part(format_args!("N = ∞, T = {}", limit.temperature()), &limit.warnings);
        }
        warnings
    }

    fn saved_spins(&self) -> Option<SavedSpins<'_>> {
        self.lone_run()?.saved_spins()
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
        let first = &self.runs[0];
        let (setup, plan) = (&first.outcome.setup, &first.plan);
        writeln!(
            f,
            "Scan from {}, T = {}{}",
            setup.model,
            plan.temperature,
            provenance::conditions(setup)
        )?;
        writeln!(
            f,
            "{}, {} + {} sweeps, lags up to {}\n",
            provenance::chains(setup),
            plan.equilibrate,
            plan.sweeps,
            plan.max_lag
        )?;
        let is_shown = |name: &str| {
            SHOWN.contains(&name) || name == "entropy_production" && setup.model.is_directed()
        };
        writeln!(f, "{}", self.summary(is_shown))?;
        if plan.moments {
            writeln!(f, "the moments are in the JSON and the files")?;
        }
        if self.is_interrupted() {
            writeln!(f, "INTERRUPTED: the last row is what had been measured of that run")?;
        }
        self.extrapolated.iter().try_for_each(|limit| writeln!(f, "{limit}"))?;
        Extrapolation::note(&self.runs).iter().try_for_each(|note| writeln!(f, "{note}"))?;
        writeln!(f, "on {}; seed {}, glauber {VERSION}", first.outcome.backend, setup.seed)
    }
}

fn label(run: &Results) -> String {
    format!("{}, T = {}", run.model().size_name(), run.temperature())
}

fn titled(title: &str, runs: &[Results]) -> Figure {
    Figure::new(title).subtitle(provenance::scan_subtitle(&runs[0].outcome.setup))
}

fn correlation_figure(runs: &[Results]) -> Figure {
    let curve = |run| Series::band(label(run), points(&run.lags(), &run.correlation()));
    titled("Spin autocorrelation", runs)
        .x_axis(TIME_AXIS, Scale::Log)
        .y_axis("C(t)", Scale::Linear)
        .all_series(runs.iter().map(curve))
}

/// The local fields of all the runs, if they were measured.
fn field_figure(runs: &[Results]) -> Option<Figure> {
    let figure = titled("Distribution of local fields", runs)
        .x_axis("h", Scale::Linear)
        .y_axis("P(h)", Scale::Linear);
    runs.iter().try_fold(figure, |figure, run| {
        Some(figure.series(Series::band(label(run), densities(&run.field_histogram()?))))
    })
}

/// The autocorrelation time against temperature, if some size has several.
fn slowing_figure(runs: &[Results]) -> Result<Option<Figure>> {
    let size_of = |run: &Results| (run.spins(), run.model().size_name());
    let mut sizes: Vec<_> = runs.iter().map(size_of).collect();
    sizes.sort_unstable();
    sizes.dedup();
    if sizes.len() == runs.len() {
        return Ok(None);
    }
    let lags = runs[0].lags();
    let longest = lags[lags.len() - 1];
    let mut figure = titled(&format!("Slowing down, from lags up to {longest}"), runs)
        .x_axis("T", Scale::Linear)
        .y_axis("autocorrelation time (sweeps)", Scale::Log);
    for size in sizes {
        let of_size = runs.iter().filter(|run| size_of(run) == size);
        let points = of_size.map(|run| Point::new(run.temperature(), run.autocorrelation_time()));
        figure = figure.series(Series::points(&size.1, points));
    }
    let covered = runs.iter().filter(|run| run.infinite_system().is_some() && run.lags() == lags);
    let temperatures: Vec<_> =
        covered.map(Results::temperature).filter(|t| t.is_finite()).collect();
    if temperatures.len() > 1 {
        figure = figure.series(zeroth_order_times(&temperatures, &lags)?);
    }
    Ok(Some(figure))
}

/// The theory's autocorrelation time over the range of these temperatures, cut off as the runs' is.
fn zeroth_order_times(temperatures: &[f64], lags: &[u64]) -> Result<Series> {
    let low = temperatures.iter().copied().fold(f64::MAX, f64::min);
    let high = temperatures.iter().copied().fold(low, f64::max);
    let times: Vec<f64> = lags.iter().map(|&lag| lag as f64).collect();
    let integral = |step: i32| {
        let temperature = low + (high - low) * (f64::from(step) / 60.0).powi(2);
        let curve = Theory::new(Order::Zeroth, temperature)?.evaluate(&times)?;
        let window = stats::window(&times, curve.correlation()).unwrap_or(times.len());
        Ok((temperature, stats::integral(&times[..window], curve.correlation())))
    };
    let line: Vec<_> = (0..=60).map(integral).collect::<Result<_>>()?;
    Ok(Series::line("zeroth order, N = ∞", line).dashed())
}

/// `N^(1/3) C` against `t / N^(2/3)`, if there are several sizes of the SK model at `T_c`.
fn collapse_figure(runs: &[Results]) -> Option<Figure> {
    let critical = runs.iter().filter(|run| {
        let setup = &run.outcome.setup;
        setup.clamped() == 0
            && setup.has_equilibrium()
            && setup.model.is_critical(run.temperature())
    });
    let figure = titled("Finite-size scaling at T = 1, where C(t) exceeds two errors", runs)
        .x_axis("t / N^(2/3)", Scale::Log)
        .y_axis("N^(1/3) C(t)", Scale::Log);
    let add = |figure: Figure, run: &Results| {
        let root = (run.spins() as f64).cbrt();
        let scaled = |Point { x, y, error }| Point {
            x: x / (root * root),
            y: y * root,
            error: error * root,
        };
        let points = spaced_points(&run.lags(), &run.correlation()).into_iter();
        let resolved = points.filter(|point| point.y > 2.0 * point.error);
        figure.series(Series::points(format!("N = {}", run.spins()), resolved.map(scaled)))
    };
    (critical.clone().count() > 1).then(|| critical.fold(figure, add))
}
