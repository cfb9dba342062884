//! The figures of a tempering.

use super::{Crossing, Rung, TemperResults, TemperRun};
use crate::evidence::EnergyIdentity;
use crate::report::{Figure, Point, Scale, Series, TIME_AXIS, points, provenance};
use crate::stats::Estimate;

/// With one size, `P(q)` is drawn at this many temperatures.
const SHOWN_RUNGS: usize = 4;

fn size(run: &TemperRun) -> String {
    format!("N = {}", run.spins())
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

    pub(super) fn free_energy_figure(&self) -> Figure {
        self.figure("Free energy".to_owned(), self.curves(|_, rung| rung.free_energy_per_spin))
            .x_axis("T", Scale::Linear)
            .y_axis("free energy per spin", Scale::Linear)
    }

    pub(super) fn entropy_figure(&self) -> Figure {
        self.figure("Entropy".to_owned(), self.curves(|_, rung| rung.entropy_per_spin))
            .x_axis("T", Scale::Linear)
            .y_axis("entropy per spin", Scale::Linear)
    }

    pub(super) fn binder_figure(&self) -> Figure {
        let curves = self.curves(|_, rung| Some(rung.binder_ratio)).into_iter();
        // Lines at crossings that mark no transition would only mislead.
        let has_meaning = self.runs[0].outcome.setup.model.is_symmetric();
        let marks = self.crossings.iter().filter(|_| has_meaning).enumerate().filter_map(
            |(index, &crossing)| {
                let (Crossing { spins: [small, large], binder_ratio, .. }, at) =
                    (crossing, crossing.temperature?);
                let stroke = [(at.value(), 0.0), (at.value(), binder_ratio)];
                let mark = Series::line(format!("{small} and {large} cross at {at}"), stroke);
                Some(mark.dotted().colour(self.runs.len() + index))
            },
        );
        self.figure("Binder ratio".to_owned(), curves.chain(marks))
            .x_axis("T", Scale::Linear)
            .y_axis("(3 - <q⁴>/<q²>²)/2", Scale::Linear)
    }

    /// The energy at the coldest temperature, and what it must meet if the identity holds.
    pub(super) fn energy_approach_figure(&self) -> Figure {
        let curves = self.runs.iter().enumerate().flat_map(|(colour, run)| {
            let (coldest, rung) = (&run.evidence.approach[0], &run.rungs[0]);
            let identity = EnergyIdentity::of(&run.outcome.setup, rung.temperature);
            let identity = identity.filter(|_| run.evidence.identity.is_some()).map(|identity| {
                let magnetisation = [rung.magnetisation, rung.square_magnetisation];
                let energy = |square| identity.energy(square, magnetisation.map(|it| it.value()));
                let points = run.history(&coldest.square_overlap).into_iter().map(|point| Point {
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
