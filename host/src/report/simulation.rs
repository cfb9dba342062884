//! The report of a simulation.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use npyz::WriterBuilder;
use serde_json::{Value, json};

use super::pieces::{self, Files, column};
use super::{OutputFolder, Report, Table, simulation_figures};
use crate::json::{self, joined};
use crate::stats::Estimate;
use crate::theory::Equilibrium;
use crate::{FieldHistogram, Result, Results};

impl Results {
    /// The scalar results, under their JSON keys.
    pub(super) fn scalars(&self) -> Vec<(&'static str, Estimate)> {
        let mut scalars = vec![
            ("energy_per_spin", self.energy_per_spin()),
            ("flip_fraction", self.flip_fraction()),
            ("integrated_time", self.integrated_time()),
            ("magnetisation", self.magnetisation()),
            ("absolute_magnetisation", self.absolute_magnetisation()),
            ("square_magnetisation", self.square_magnetisation()),
        ];
        if let Some(overlaps) = self.overlaps() {
            scalars.extend([
                ("overlap", overlaps.mean),
                ("square_overlap", overlaps.mean_square),
                ("spin_glass_susceptibility", overlaps.susceptibility),
                ("binder_ratio", overlaps.binder_ratio),
            ]);
        }
        scalars.extend(
            self.largest_pattern_overlap().map(|overlap| ("largest_pattern_overlap", overlap)),
        );
        scalars
    }

    /// The equilibrium of the infinite system, where the theory applies to this run.
    pub(super) fn infinite_system(&self) -> Option<Equilibrium> {
        Equilibrium::new(self.temperature()).ok().filter(|_| self.outcome.setup.model.is_plain_sk())
    }

    /// The theory's mean density over each bin.
    pub(super) fn theory_histogram(&self, histogram: &FieldHistogram) -> Option<Vec<f64>> {
        let theory = self.infinite_system().filter(|_| self.temperature().is_finite())?;
        let below = |field: f64| theory.field_cumulative(field / self.temperature());
        Some(
            histogram
                .edges
                .windows(2)
                .map(|bin| (below(bin[1]) - below(bin[0])) / (bin[1] - bin[0]))
                .collect(),
        )
    }

    pub(super) fn json(&self) -> Value {
        let (correlation, stderr) = json::columns(&self.correlation());
        let errors = if self.is_blocked() { "blocking" } else { "samples" };
        let mut parts = vec![
            pieces::provenance(&self.outcome, &self.plan),
            json!({ "warnings": self.warnings(), "errors_from": errors, "integration_window": self.integration_window() }),
        ];
        parts.extend(self.scalars().into_iter().map(|(name, value)| json::estimate(name, value)));
        parts.push(json!({ "lag": self.lags(), "correlation": correlation, "stderr": stderr }));
        parts
            .extend(self.connected().map(|curve| json::estimates("connected_correlation", &curve)));
        parts.extend(self.zeroth_order().map(|curve| json::estimates("zeroth_order", &curve)));
        parts.extend(
            self.largest_pattern_overlap()
                .map(|_| json::estimates("pattern_overlap", &self.pattern_overlaps())),
        );
        parts.extend(self.field_histogram().map(|histogram| {
            let bins =
                json!({ "edges": histogram.edges, "theory": self.theory_histogram(&histogram) });
            let measured = [
                json::estimates("density", &histogram.density),
                json::estimate("curvature", histogram.curvature),
            ];
            json!({ "local_fields": joined(measured.into_iter().chain([bins])) })
        }));
        let samples = self.per_sample().map(|sample| {
            let own = json!({
                "sample": sample.index,
                "trajectory_hash": pieces::hexadecimal(sample.trajectory_hash),
                "energy_per_spin": sample.energy_per_spin,
                "correlation": sample.correlation,
            });
            let predicted = self
                .plan
                .prediction
                .map(|_| json!({ "zeroth_order": json::columns(sample.zeroth_order).0 }));
            joined([own].into_iter().chain(predicted))
        });
        parts.push(json!({ "per_sample": samples.collect::<Vec<_>>() }));
        joined(parts)
    }

    fn correlation_table(&self) -> Table {
        let mut columns =
            vec![column("lag", self.lags()), column("correlation", self.correlation())];
        columns.extend(self.connected().map(|curve| column("connected", curve)));
        columns.extend(self.zeroth_order().map(|curve| column("zeroth_order", curve)));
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
            .map(|(name, value)| (name.to_owned(), value))
            .chain(patterns)
            .unzip();
        Table::new([column("quantity", names), column("value", values)])
            .stderr_name("value", "stderr")
    }

    pub(super) fn histogram_table(&self, histogram: &FieldHistogram) -> Table {
        let edges = &histogram.edges;
        let mut columns = vec![
            column("from", edges[..edges.len() - 1].to_vec()),
            column("to", edges[1..].to_vec()),
            column("density", histogram.density.clone()),
        ];
        columns.extend(self.theory_histogram(histogram).map(|theory| column("theory", theory)));
        Table::new(columns)
    }

    /// An int8 array of shape (chains, states, spins).
    fn write_snapshots(&self, out: &mut dyn Write) -> io::Result<()> {
        let chains = self.outcome.samples.len() as u64 * u64::from(self.outcome.setup.replicas);
        let shape = [chains, self.plan.snapshots, self.spins() as u64];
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
        "spins.npy",
    ];

    fn to_json(&self) -> String {
        self.json().to_string()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("summary.csv", &self.scalar_table());
        files.table("correlation.csv", &self.correlation_table());
        files.figure("correlation.svg", &simulation_figures::correlation(self)?)?;
        if let Some(histogram) = self.field_histogram() {
            files.table("local-fields.csv", &self.histogram_table(&histogram));
            files
                .figure("local-fields.svg", &simulation_figures::local_fields(self, &histogram))?;
        }
        if self.plan.snapshots > 0 && !self.is_interrupted() {
            files.stream("spins.npy", |out| self.write_snapshots(out));
        }
        files.write(folder)
    }

    fn warnings(&self) -> Vec<String> {
        [self.doubts(), self.outcome.notes.clone()].concat()
    }

    fn is_interrupted(&self) -> bool {
        self.outcome.interrupted
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (setup, plan, lags) = (&self.outcome.setup, &self.plan, self.lags());
        let errors = if self.is_blocked() { "by blocking in time" } else { "over samples" };
        writeln!(f, "{}, T = {}", setup.model, plan.temperature)?;
        writeln!(
            f,
            "{}, {} + {} sweeps; errors are {errors}\n",
            pieces::chains(setup),
            plan.equilibrate,
            plan.sweeps
        )?;
        writeln!(f, "{}", self.correlation_table().only_rows(|row| pieces::is_round(&lags, row)))?;
        writeln!(f, "{}", self.scalar_table())?;
        if let Some(histogram) = self.field_histogram() {
            let occupied = |bin: usize| histogram.density[bin].value() > 0.0;
            writeln!(f, "local fields\n{}", self.histogram_table(&histogram).only_rows(occupied))?;
        }
        pieces::write_footer(f, &self.outcome, plan.temperature)
    }
}
