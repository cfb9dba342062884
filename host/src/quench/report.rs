//! The JSON, the text, the tables and the figures of a quench.

use std::fmt;
use std::path::PathBuf;

use super::protocol::has_replica_errors;
use super::{QuenchResults, TwoTime};
use crate::Result;
use crate::report::{
    Figure, Files, OutputFolder, Report, Scale, Series, TIME_AXIS, Table, column, is_round, points,
    provenance,
};
use crate::stats::Estimate;
use crate::warning::Warnings;

/// The patterns that the readable table and the figure show.
const SHOWN_PATTERNS: usize = 3;

impl QuenchResults {
    /// The series of order parameters, with up to this many single patterns.
    fn order_series(&self, patterns: usize) -> Vec<(String, Vec<Estimate>)> {
        let mut series = vec![
            ("magnetisation".to_owned(), self.magnetisation()),
            ("absolute_magnetisation".to_owned(), self.absolute_magnetisation()),
        ];
        series.extend(
            self.largest_pattern_overlap()
                .map(|overlap| ("largest_pattern_overlap".to_owned(), overlap)),
        );
        let overlaps = self.pattern_overlaps().into_iter().take(patterns).enumerate();
        series
            .extend(overlaps.map(|(index, overlap)| (format!("pattern_overlap_{index}"), overlap)));
        series.extend(
            self.start_pattern_overlap().map(|it| ("start_pattern_overlap".to_owned(), it)),
        );
        series
    }

    /// What the error bars are the scatter of.
    fn errors_from(&self) -> &'static str {
        if has_replica_errors(&self.outcome.setup) { "replicas" } else { "samples" }
    }

    fn relaxation_table(&self, patterns: usize) -> Table {
        let order =
            self.order_series(patterns).into_iter().map(|(name, series)| column(name, series));
        Table::new(
            [column("time", self.times()), column("energy_per_spin", self.energy_per_spin())]
                .into_iter()
                .chain(order),
        )
    }

    fn figure(
        &self,
        title: &str,
        y_label: &str,
        series: impl IntoIterator<Item = Series>,
    ) -> Figure {
        Figure::new(title)
            .subtitle(provenance::subtitle(&self.outcome.setup, self.plan.temperature))
            .x_axis(TIME_AXIS, Scale::Log)
            .y_axis(y_label, Scale::Linear)
            .all_series(series)
    }
}

/// One row for each waiting time and lag.
fn two_time_table(curves: &[TwoTime]) -> Table {
    Table::new([
        column(
            "waiting_time",
            curves.iter().flat_map(|curve| vec![curve.waiting_time; curve.lags.len()]),
        ),
        column("lag", curves.iter().flat_map(|curve| curve.lags.clone())),
        column("correlation", curves.iter().flat_map(|curve| curve.correlation.clone())),
    ])
    .stderr_name("correlation", "stderr")
}

impl Report for QuenchResults {
    const FILES: &'static [&'static str] = &[
        "result.json",
        "relaxation.csv",
        "two-time.csv",
        "energy.svg",
        "magnetisation.svg",
        "two-time.svg",
    ];

    fn to_json(&self) -> String {
        provenance::json(&self.plan, &self.outcome)
            .with_warnings(&self.warnings)
            .with("errors_from", self.errors_from())
            .with("time", self.times())
            .with("energy_per_spin", &self.energy)
            .with("magnetisation", &self.magnetisation)
            .with("absolute_magnetisation", &self.absolute_magnetisation)
            .with_some("largest_pattern_overlap", self.largest_pattern_overlap())
            .with_some("start_pattern_overlap", self.start_pattern_overlap())
            .with_nonempty("pattern_overlap", &self.pattern_overlaps())
            .with("two_time", &self.two_time)
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let times = self.times();
        let energy = [Series::band("", points(&times, &self.energy))];
        let order = self.order_series(SHOWN_PATTERNS).into_iter();
        let order = order
            .map(|(name, series)| Series::band(name.replace('_', " "), points(&times, &series)));
        let ageing = self.two_time.iter().map(|TwoTime { waiting_time, lags, correlation }| {
            Series::band(format!("t_w = {waiting_time}"), points(lags, correlation))
        });

        let mut files = Files::with_json("result.json", self.to_json());
        files.table("relaxation.csv", &self.relaxation_table(usize::MAX));
        files.table("two-time.csv", &two_time_table(&self.two_time));
        files.figure("energy.svg", || {
            Ok(self.figure("Energy after a quench", "energy per spin", energy))
        });
        files.figure("magnetisation.svg", || {
            Ok(self.figure("Order after a quench", "per spin", order))
        });
        files.figure("two-time.svg", || {
            Ok(self.figure("Two-time correlation", "C(t_w + t, t_w)", ageing))
        });
        files.write(folder)
    }

    fn warning_list(&self) -> Warnings {
        self.warnings.clone()
    }

    fn is_interrupted(&self) -> bool {
        self.outcome.interrupted
    }
}

impl fmt::Display for QuenchResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (setup, times) = (&self.outcome.setup, self.times());
        let round = |row| is_round(&times, row);
        writeln!(
            f,
            "{}, quenched to T = {}{}",
            setup.model,
            self.plan.temperature,
            setup.dynamics.mention()
        )?;
        writeln!(
            f,
            "{}, {} sweeps; errors are over {}\n",
            provenance::chains(setup),
            self.plan.sweeps,
            self.errors_from()
        )?;
        writeln!(f, "{}", self.relaxation_table(SHOWN_PATTERNS).only_rows(round))?;
        let curves = self.two_time.iter().map(|curve| {
            let at = |time: &u64| {
                curve.lags.binary_search(time).ok().map(|index| curve.correlation[index])
            };
            column(format!("t_w = {}", curve.waiting_time), times.iter().map(at))
        });
        let two_time = Table::new([column("t", times.clone())].into_iter().chain(curves));
        writeln!(
            f,
            "C(t_w + t, t_w)\n{}",
            two_time.only_rows(|row| round(row) && row + 1 < times.len())
        )?;
        provenance::write_footer(f, &self.outcome, self.plan.temperature)
    }
}
