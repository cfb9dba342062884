//! The JSON, the text, the tables and the figures of a quench.

use std::fmt;
use std::path::PathBuf;

use super::protocol::{QuenchRecord, has_replica_errors, times};
use super::{QuenchResults, TwoTime};
use crate::Result;
use crate::json::{Json, number};
use crate::report::{
    Figure, Files, OutputFolder, Point, Report, Scale, Series, TIME_AXIS, Table, column, is_round,
    points, provenance, spaced_points,
};
use crate::run::{Finished, LISTED_PATTERNS};
use crate::stats::Estimate;
use crate::text::readable;
use crate::warning::Warnings;

/// The patterns that the readable table and the figure show.
const SHOWN_PATTERNS: usize = 3;
/// The readable table divides a schedule into at most this many parts.
const SHOWN_SCHEDULE_ROWS: usize = 20;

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

    /// The energy, unless the couplings are directed.
    fn energy_series(&self) -> Option<Vec<Estimate>> {
        (!self.outcome.setup.model.is_directed()).then(|| self.energy_per_spin())
    }

    /// The temperature and the field at each time, if there is a schedule.
    fn schedule_series(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        let schedule = self.plan.schedule.as_ref()?;
        Some(
            self.plan
                .times
                .iter()
                .map(|&time| schedule.at(time))
                .map(|it| (it.temperature, it.field))
                .unzip(),
        )
    }

    /// The temperature for a heading, such as `0.4` or `0.4 to 1.2`.
    fn temperatures(&self) -> String {
        match self.plan.temperature_range() {
            [low, high] if low == high => low.to_string(),
            [low, high] => format!("{} to {}", readable(low), readable(high)),
        }
    }

    fn relaxation_table(&self, patterns: usize) -> Table {
        let mut columns = vec![column("time", self.times())];
        if let Some((temperatures, fields)) = self.schedule_series() {
            columns.extend([column("temperature", temperatures), column("field", fields)]);
        }
        columns.extend(self.energy_series().map(|energy| column("energy_per_spin", energy)));
        columns.extend(self.order_series(patterns).into_iter().map(|(name, it)| column(name, it)));
        Table::new(columns)
    }

    /// One row for each time and site.
    fn mean_spin_table(&self) -> Table {
        let model = &self.outcome.setup.model;
        let rows =
            self.plan.times.iter().flat_map(|&time| (0..model.spins).map(move |site| (time, site)));
        Table::new([
            column("time", rows.clone().map(|(time, _)| time)),
            provenance::site_column("site", rows.map(|(_, site)| (model, site))),
            column("mean", self.mean_spins().into_iter().flatten()),
        ])
        .stderr_name("mean", "stderr")
    }

    /// The keys of the whole result that one sample has, as its means over its replicas.
    fn sample_json(&self, sample: &Finished<QuenchRecord>) -> Json {
        let (QuenchRecord { energy, patterns, .. }, setup) = (&sample.record, &self.outcome.setup);
        Json::new()
            .with("sample", sample.index)
            .with("trajectory_hash", provenance::hexadecimal(sample.trajectory_hash))
            .with_nonempty("energy_per_spin", energy)
            .with("magnetisation", &sample.record.magnetisation)
            .with_some("largest_pattern_overlap", patterns.first())
            .with_some(
                "start_pattern_overlap",
                setup.start_pattern_series().and_then(|it| patterns.get(it)),
            )
            .with_nonempty(
                "pattern_overlap",
                &Vec::from_iter(patterns.iter().skip(1).take(LISTED_PATTERNS)),
            )
    }

    fn titled(&self, title: &str) -> Figure {
        Figure::new(title).subtitle(provenance::subtitle(&self.outcome.setup, self.temperatures()))
    }

    /// A figure against the time of the run, which under a schedule has a linear axis.
    fn figure(
        &self,
        title: &str,
        y_label: &str,
        series: impl IntoIterator<Item = Series>,
    ) -> Figure {
        let (ending, scale) = match self.plan.schedule {
            Some(_) => ("under a schedule", Scale::Linear),
            None => ("after a quench", Scale::Log),
        };
        let figure = self.titled(&format!("{title} {ending}"));
        figure.x_axis(TIME_AXIS, scale).y_axis(y_label, Scale::Linear).all_series(series)
    }

    fn two_time_figure(&self) -> Figure {
        let curves = self
            .two_time
            .iter()
            .map(|it| Series::band(label(it), points(&it.lags, &it.correlation)));
        (self.titled("Two-time correlation").x_axis(TIME_AXIS, Scale::Log))
            .y_axis("C(t_w + t, t_w)", Scale::Linear)
            .all_series(curves)
    }

    /// The response against the correlation. At one finite temperature it is multiplied by that, and drawn
    /// with the line that it follows in equilibrium.
    fn response_figure(&self) -> Figure {
        let [low, high] = self.plan.temperature_range();
        let temperature = (low == high && low.is_finite()).then_some(low);
        let curve = |it: &TwoTime| {
            let against = |Point { x, y, error }: Point| {
                let index = it.lags.partition_point(|&lag| (lag as f64) < x);
                let factor = temperature.unwrap_or(1.0);
                Point { x: it.correlation[index].value(), y: factor * y, error: factor * error }
            };
            Series::points(
                label(it),
                spaced_points(&it.lags, &it.response).into_iter().map(against),
            )
        };
        let line = temperature
            .map(|_| Series::line("equilibrium, 1 - C", [(0.0, 1.0), (1.0, 0.0)]).dashed());
        (self.titled("Response against correlation").x_axis("C(t_w + t, t_w)", Scale::Linear))
            .y_axis(
                if temperature.is_some() { "T χ(t_w + t, t_w)" } else { "χ(t_w + t, t_w)" },
                Scale::Linear,
            )
            .all_series(self.two_time.iter().map(curve).chain(line))
    }

    /// The magnetisation against the field, if a schedule changes that.
    fn hysteresis_figure(&self) -> Option<Figure> {
        let (_, fields) =
            self.schedule_series().filter(|(_, it)| it.iter().any(|&field| field != it[0]))?;
        let path = fields.into_iter().zip(self.magnetisation.iter().map(Estimate::value));
        let figure =
            self.titled("Magnetisation against the field").x_axis("uniform field", Scale::Linear);
        Some(figure.y_axis("magnetisation per spin", Scale::Linear).series(Series::line("", path)))
    }

    /// The text's table of a two-time quantity, with a column for each waiting time.
    fn lag_table(&self, values: fn(&TwoTime) -> &[Estimate]) -> Table {
        let lags = times(self.plan.sweeps);
        let curves = self.two_time.iter().map(|curve| {
            let at =
                |lag: &u64| curve.lags.binary_search(lag).ok().map(|index| values(curve)[index]);
            column(label(curve), lags.iter().map(at))
        });
        let table = Table::new([column("t", lags.clone())].into_iter().chain(curves));
        table.only_rows(|row| is_round(&lags, row) && row + 1 < lags.len())
    }
}

fn label(curve: &TwoTime) -> String {
    format!("t_w = {}", curve.waiting_time)
}

/// One row for each waiting time and lag.
fn two_time_table(curves: &[TwoTime], has_response: bool) -> Table {
    let mut columns = vec![
        column(
            "waiting_time",
            curves.iter().flat_map(|curve| vec![curve.waiting_time; curve.lags.len()]),
        ),
        column("lag", curves.iter().flat_map(|curve| curve.lags.clone())),
        column("correlation", curves.iter().flat_map(|curve| curve.correlation.clone())),
    ];
    columns.extend(
        has_response.then(|| column("response", curves.iter().flat_map(|it| it.response.clone()))),
    );
    Table::new(columns).stderr_name("correlation", "stderr")
}

impl Report for QuenchResults {
    const FILES: &'static [&'static str] = &[
        "result.json",
        "relaxation.csv",
        "two-time.csv",
        "energy.svg",
        "magnetisation.svg",
        "two-time.svg",
        "response.svg",
        "hysteresis.svg",
        "mean-spins.csv",
    ];

    fn to_json(&self) -> String {
        let (temperatures, fields) = self.schedule_series().unzip();
        let mut json = provenance::json(&self.plan, &self.outcome)
            .with_warnings(&self.warnings)
            .with("errors_from", self.errors_from())
            .with("time", self.times())
            .with_some(
                "temperature",
                temperatures.map(|it| Vec::from_iter(it.into_iter().map(number))),
            )
            .with_some("field", fields)
            .with_some("energy_per_spin", self.energy_series())
            .with("magnetisation", &self.magnetisation)
            .with("absolute_magnetisation", &self.absolute_magnetisation)
            .with_some("largest_pattern_overlap", self.largest_pattern_overlap())
            .with_some("start_pattern_overlap", self.start_pattern_overlap())
            .with_nonempty("pattern_overlap", &self.pattern_overlaps())
            .with("two_time", &self.two_time);
        if self.plan.moments {
            let means = self.mean_spins();
            json = json.with_rows(
                "mean_spin",
                means.iter().map(|row| row.iter().map(|it| (it.value(), it.stderr()))),
            );
        }
        let samples = self.outcome.samples.iter().map(|it| self.sample_json(it).text());
        json.with_texts("per_sample", samples).text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let times = self.times();
        let order = self.order_series(SHOWN_PATTERNS).into_iter();
        let order = order
            .map(|(name, series)| Series::band(name.replace('_', " "), points(&times, &series)));

        let mut files = Files::with_json("result.json", self.to_json());
        files.table("relaxation.csv", &self.relaxation_table(usize::MAX));
        files.table("two-time.csv", &two_time_table(&self.two_time, self.plan.response));
        if self.plan.moments {
            files.table("mean-spins.csv", &self.mean_spin_table());
        }
        if let Some(energy) = self.energy_series() {
            let energy = [Series::band("", points(&times, &energy))];
            files.figure("energy.svg", || Ok(self.figure("Energy", "energy per spin", energy)));
        }
        files.figure("magnetisation.svg", || Ok(self.figure("Order", "per spin", order)));
        files.figure("two-time.svg", || Ok(self.two_time_figure()));
        if self.plan.response {
            files.figure("response.svg", || Ok(self.response_figure()));
        }
        if let Some(figure) = self.hysteresis_figure() {
            files.figure("hysteresis.svg", || Ok(figure));
        }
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
        let (setup, times) = (&self.outcome.setup, &self.plan.times);
        let how = if self.plan.schedule.is_some() { "under a schedule at" } else { "quenched to" };
        writeln!(
            f,
            "{}, {how} T = {}{}",
            setup.model,
            self.temperatures(),
            setup.dynamics.mention()
        )?;
        writeln!(
            f,
            "{}, {} sweeps; errors are over {}\n",
            provenance::chains(setup),
            self.plan.sweeps,
            self.errors_from()
        )?;
        let spacing = (times.len() - 1).div_ceil(SHOWN_SCHEDULE_ROWS);
        let is_shown = |row: usize| match self.plan.schedule {
            Some(_) => row.is_multiple_of(spacing) || row + 1 == times.len(),
            None => is_round(times, row),
        };
        writeln!(f, "{}", self.relaxation_table(SHOWN_PATTERNS).only_rows(is_shown))?;
        writeln!(f, "C(t_w + t, t_w)\n{}", self.lag_table(|it| &it.correlation))?;
        if self.plan.response {
            writeln!(
                f,
                "integrated response χ(t_w + t, t_w)\n{}",
                self.lag_table(|it| &it.response)
            )?;
        }
        if self.plan.moments {
            writeln!(f, "the mean of each spin is in the JSON and the files")?;
        }
        provenance::write_footer(f, &self.outcome, self.plan.temperature_range()[0])
    }
}
