//! The text, the JSON and the files of a scan.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use super::figures::{self, label};
use super::{ScanResults, extrapolation};
use crate::Result;
use crate::json::{self, VERSION};
use crate::report::{Files, OutputFolder, Report, Table, column, provenance};
use crate::simulate::{Results, Summary, moment_tables};
use crate::stats::Estimate;
use crate::warning::Warnings;

#[derive(Serialize)]
struct ScanSummary<'a> {
    version: &'static str,
    interrupted: bool,
    #[serde(flatten)]
    warnings: Warnings,
    runs: Vec<Summary<'a>>,
    extrapolated: Vec<extrapolation::Summary<'a>>,
}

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
    fn histogram_table(&self) -> Option<Table> {
        let mut rows = Vec::new();
        for run in &self.runs {
            let histogram = run.field_histogram()?;
            let bins = histogram.edges.windows(2).zip(histogram.density);
            rows.extend(bins.map(|(bin, density)| (run, bin[0], bin[1], density)));
        }
        Some(Table::new([
            column("spins", rows.iter().map(|row| row.0.spins())),
            column("temperature", rows.iter().map(|row| row.0.temperature())),
            column("from", rows.iter().map(|row| row.1)),
            column("to", rows.iter().map(|row| row.2)),
            column("density", rows.iter().map(|row| row.3)),
        ]))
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
        json::to_string(&ScanSummary {
            version: VERSION,
            interrupted: self.is_interrupted(),
            warnings: self.warning_list(),
            runs: self.runs.iter().map(Summary::new).collect(),
            extrapolated: self.extrapolated.iter().map(extrapolation::Summary::new).collect(),
        })
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        if let Some(run) = self.lone_run() {
            return run.save(folder);
        }
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("summary.csv", &self.summary(|_| true));
        files.table("correlation.csv", &self.correlation_table());
        files.figure("correlation.svg", &figures::correlation(&self.runs))?;
        for (name, figure) in [
            ("slowing.svg", figures::slowing(&self.runs)?),
            ("collapse.svg", figures::collapse(&self.runs)),
        ] {
            figure.map(|figure| files.figure(name, &figure)).transpose()?;
        }
        if let Some((table, figure)) = self.histogram_table().zip(figures::local_fields(&self.runs))
        {
            files.table("local-fields.csv", &table);
            files.figure("local-fields.svg", &figure)?;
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
            warnings.add_part(label(run), &run.warning_list());
        }
        for limit in &self.extrapolated {
            warnings.add_part(format_args!("N = ∞, T = {}", limit.temperature()), &limit.warnings);
        }
        warnings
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
        writeln!(f, "{}", self.summary(|name| SHOWN.contains(&name)))?;
        if plan.moments {
            writeln!(f, "the moments are in the JSON and the files")?;
        }
        if self.is_interrupted() {
            writeln!(f, "INTERRUPTED: the last row is what had been measured of that run")?;
        }
        self.extrapolated.iter().try_for_each(|limit| writeln!(f, "{limit}"))?;
        writeln!(f, "on {}; seed {}, glauber {VERSION}", first.outcome.backend, setup.seed)
    }
}
