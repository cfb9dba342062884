//! The figures of a tempering.

use super::indicator::Indicator;
use super::rung::OptionalQuantity;
use super::{Rung, TemperResults, TemperRun};
use crate::evidence::EnergyIdentity;
use crate::report::{Figure, Point, Scale, Series, TIME_AXIS, points, provenance};
use crate::stats::{Estimate, mean};

/// With one size, `P(q)` is drawn at this many temperatures.
const SHOWN_RUNGS: usize = 4;

fn size(run: &TemperRun) -> String {
    run.model().size_name()
}

impl TemperResults {
    fn figure(&self, title: String, series: impl IntoIterator<Item = Series>) -> Figure {
        let setup = &self.runs[0].outcome.setup;
        let model = match self.runs.len() {
            1 => setup.model.to_string(),
            _ => setup.model.without_size(),
        };
        let samples = provenance::samples(setup);
        let subtitle =
            format!("{model}{}, {samples}, seed {}", setup.dynamics.mention(), setup.seed);
        Figure::new(title).subtitle(subtitle).all_series(series)
    }

    fn at_coldest(&self, title: &str) -> String {
        format!("{title} at T = {}", self.runs[0].plan.temperatures[0])
    }

    /// `P(q)` of the one size at a few temperatures, or of each size at the coldest temperature.
    pub(super) fn overlap_figure(&self) -> Figure {
        let density = |run: &TemperRun, rung: usize, label: String| {
            let bins = run.overlaps().into_iter().zip(&run.rungs[rung].overlap_density);
            Series::band(label, bins.map(|(overlap, &density)| Point::new(overlap, density)))
        };
        let figure = if let [run] = &self.runs[..] {
            let shown = (0..run.rungs.len()).step_by(run.rungs.len().div_ceil(SHOWN_RUNGS));
            let label = |rung: usize| format!("T = {}", run.rungs[rung].temperature);
            self.figure(
                "Overlap distribution".to_owned(),
                shown.map(|it| density(run, it, label(it))),
            )
        } else {
            let sizes = self.runs.iter().map(|run| density(run, 0, size(run)));
            self.figure(self.at_coldest("Overlap distribution"), sizes)
        };
        figure.x_axis("q", Scale::Linear).y_axis("P(q)", Scale::Linear)
    }

    /// A quantity against the temperature, as joined points for each size.
    fn curves(&self, value: impl Fn(&TemperRun, &Rung) -> Option<Estimate>) -> Vec<Series> {
        let curves = self.runs.iter().enumerate().flat_map(|(colour, run)| {
            let point = |rung: &Rung| Some(Point::new(rung.temperature, value(run, rung)?));
            let points = run.rungs.iter().filter_map(point);
            let line = Series::line("", points.clone().map(|point| (point.x, point.y)));
            [line, Series::points(size(run), points)].map(|series| series.colour(colour))
        });
        curves.collect()
    }

    /// One of the [further quantities](Rung::FURTHER_QUANTITIES) against the temperature.
    pub(super) fn quantity_figure(&self, title: &str, of: OptionalQuantity) -> Figure {
        self.figure(title.to_owned(), self.curves(|_, rung| of(rung)))
            .x_axis("T", Scale::Linear)
            .y_axis(title.to_lowercase(), Scale::Linear)
    }

    /// An indicator against the temperature, with a mark at each crossing.
    pub(super) fn indicator_figure(&self, indicator: Indicator) -> Figure {
        let on = |run: &TemperRun, rung: &Rung| indicator.on(rung, run.outcome.setup.period());
        // A ferromagnet's length grows without bound as it orders, and would hide the crossings on a
        // linear axis.
        let (scale, floor) = match indicator {
            Indicator::Length | Indicator::MagneticLength => {
                let values =
                    self.runs.iter().flat_map(|run| run.rungs.iter().filter_map(|it| on(run, it)));
                (Scale::Log, values.map(|it| it.value()).fold(1.0, f64::min))
            }
            Indicator::Binder | Indicator::MagneticBinder => (Scale::Linear, 0.0),
        };
        // Lines at crossings that mark no transition would only mislead.
        let has_meaning = self.runs[0].model().is_symmetric();
        let crossings = self.crossings.iter().filter(|_| has_meaning).enumerate();
        let marks = crossings.filter_map(|(index, crossing)| {
            let (point, sizes) = (crossing.point(indicator)?, self.sizes_of(crossing));
            let (at, sizes) = (point.temperature, sizes.trim_start_matches("N = "));
            let stroke = [(at.value(), floor), (at.value(), point.height)];
            let mark = Series::line(format!("{sizes} cross at {at}"), stroke);
            Some(mark.dotted().colour(self.runs.len() + index))
        });
        let [_, title, axis] = indicator.names().figure;
        self.figure(title.to_owned(), self.curves(on).into_iter().chain(marks))
            .x_axis("T", Scale::Linear)
            .y_axis(axis, scale)
    }

    /// The energy at the coldest temperature, and what it must meet if the identity holds.
    pub(super) fn energy_approach_figure(&self) -> Figure {
        let curves = self.runs.iter().enumerate().flat_map(|(colour, run)| {
            let (coldest, rung) = (&run.evidence.approach[0], &run.rungs[0]);
            let identity = EnergyIdentity::of(&run.outcome.setup, rung.temperature);
            let identity = identity.filter(|_| run.evidence.identity.is_some()).map(|identity| {
                // Only the overlap is followed in time. The other terms keep their measured means.
                let [product, magnetisation] = [1, 2].map(|term| {
                    let terms = run.records().map(|it| it.rungs[0].identity_terms(&identity)[term]);
                    mean(&Vec::from_iter(terms)).value()
                });
                let energy = |overlap| identity.energy([overlap, product, magnetisation]);
                let overlaps =
                    rung.link_overlap.map_or(&coldest.square_overlap, |_| &coldest.link_overlap);
                let points = run.history(overlaps).into_iter().map(|point| Point {
                    y: energy(point.y),
                    error: energy(point.y + point.error) - energy(point.y),
                    ..point
                });
                Series::band(format!("{}, {identity}", size(run)), points).dashed()
            });
            let energy = Series::band(size(run), run.history(&coldest.energy));
            [energy].into_iter().chain(identity).map(move |series| series.colour(colour))
        });
        self.approach_figure("energy per spin", curves)
    }

    pub(super) fn overlap_approach_figure(&self) -> Figure {
        let curve = |run: &TemperRun| {
            Series::band(size(run), run.history(&run.evidence.approach[0].square_overlap))
        };
        self.approach_figure("<q²>", self.runs.iter().map(curve))
    }

    fn approach_figure(&self, y_label: &str, series: impl Iterator<Item = Series>) -> Figure {
        self.figure(self.at_coldest("Approach to equilibrium"), series)
            .x_axis(TIME_AXIS, Scale::Log)
            .y_axis(y_label, Scale::Linear)
    }
}

impl TemperRun {
    /// Points for the mean over each doubling of time, each placed at the doubling's last sweep.
    fn history(&self, means: &[Estimate]) -> Vec<Point> {
        points(&self.evidence.times(), means).collect()
    }
}
