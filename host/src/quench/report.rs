//! The text, the figures and the files of a quench.

use std::fmt;
use std::path::PathBuf;

use super::json::Summary;
use super::{QuenchResults, TwoTime};
use crate::report::{
    Figure, Files, OutputFolder, Report, Scale, Series, TIME_AXIS, Table, column, is_round, points,
    provenance,
};
use crate::stats::Estimate;
use crate::warning::{WarningKind, Warnings};
use crate::{Result, json};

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
        series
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
        let figure = Figure::new(title)
            .subtitle(provenance::subtitle(&self.outcome.setup, self.plan.temperature))
            .x_axis(TIME_AXIS, Scale::Log)
            .y_axis(y_label, Scale::Linear);
        series.into_iter().fold(figure, Figure::series)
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
        json::to_string(&Summary::new(self))
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let (times, curves) = (self.times(), self.two_time());
        let mut files = Files::with_json("result.json", self.to_json());
        files.table("relaxation.csv", &self.relaxation_table(usize::MAX));
        files.table("two-time.csv", &two_time_table(&curves));
        let energy = Series::band("", points(&times, &self.energy_per_spin()));
        files.figure(
            "energy.svg",
            &self.figure("Energy after a quench", "energy per spin", [energy]),
        )?;
        let order = self.order_series(SHOWN_PATTERNS).into_iter();
        let order = order
            .map(|(name, series)| Series::band(name.replace('_', " "), points(&times, &series)));
        files
            .figure("magnetisation.svg", &self.figure("Order after a quench", "per spin", order))?;
        let ageing = curves.iter().map(|curve| {
            Series::band(
                format!("t_w = {}", curve.waiting_time),
                points(&curve.lags, &curve.correlation),
            )
        });
        files.figure(
            "two-time.svg",
            &self.figure("Two-time correlation", "C(t_w + t, t_w)", ageing),
        )?;
        files.write(folder)
    }

    fn warning_list(&self) -> Warnings {
        let (setup, temperature) = (&self.outcome.setup, self.plan.temperature);
        let mut warnings = setup.warnings(temperature, temperature);
        if setup.samples == 1 || self.outcome.samples.len() == 1 {
            let text = "one sample gives no error bars after a quench. Use several";
            warnings.add(WarningKind::ErrorBars, [text.to_owned()]);
        }
        warnings.add(WarningKind::Checkpoint, self.outcome.notes.clone());
        warnings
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
            "{}, {} sweeps; errors are over samples\n",
            provenance::chains(setup),
            self.plan.sweeps
        )?;
        writeln!(f, "{}", self.relaxation_table(SHOWN_PATTERNS).only_rows(round))?;
        let curves = self.two_time().into_iter().map(|curve| {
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
