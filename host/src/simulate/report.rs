//! The text and the files of a simulation.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use npyz::WriterBuilder;

use super::{FieldHistogram, Results, Summary, figures, moment_tables};
use crate::report::{Files, OutputFolder, Report, Table, column, is_round, provenance};
use crate::warning::Warnings;
use crate::{Result, json};

impl Results {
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
        "mean-spins.csv",
        "mean-products.csv",
        "spins.npy",
        "labels.csv",
    ];

    fn to_json(&self) -> String {
        json::to_string(&Summary::new(self))
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("summary.csv", &self.scalar_table());
        files.table("correlation.csv", &self.correlation_table());
        files.figure("correlation.svg", &figures::correlation(self)?)?;
        if let Some(histogram) = self.field_histogram() {
            files.table("local-fields.csv", &self.histogram_table(&histogram));
            files.figure("local-fields.svg", &figures::local_fields(self, &histogram))?;
        }
        moment_tables::add_files(&mut files, std::slice::from_ref(self), false);
        if self.plan.snapshots > 0 && !self.is_interrupted() {
            files.stream("spins.npy", |out| self.write_snapshots(out));
            if let labels @ [_, ..] = self.outcome.setup.model.labels() {
                let columns = [column("spin", 0..labels.len()), column("label", labels.to_vec())];
                files.table("labels.csv", &Table::new(columns));
            }
        }
        files.write(folder)
    }

    fn warning_list(&self) -> Warnings {
        self.find_warnings()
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
