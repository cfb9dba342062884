//! The figures of a simulation.

use super::{FieldHistogram, Prediction, Results};
use crate::Result;
use crate::report::{
    Figure, Point, Scale, Series, TIME_AXIS, points, provenance, smooth_times, spaced_points,
};
use crate::stats::Estimate;
use crate::theory::{Order, Theory};

pub(crate) fn subtitle(results: &Results) -> String {
    provenance::subtitle(&results.outcome.setup, results.temperature())
}

pub(super) fn correlation(results: &Results) -> Result<Figure> {
    let lags = results.lags();
    let mut figure = Figure::new("Spin autocorrelation")
        .subtitle(subtitle(results))
        .x_axis(TIME_AXIS, Scale::Log)
        .y_axis("C(t)", Scale::Linear)
        .series(Series::points("simulation", spaced_points(&lags, &results.correlation())));
    if let Some(connected) = results.connected() {
        figure = figure
            .series(Series::points("simulation, connected", spaced_points(&lags, &connected)));
    }
    if let Some(predicted) = results.zeroth_order() {
        figure =
            figure.series(Series::band("zeroth order of these samples", points(&lags, &predicted)));
        if results.plan.prediction == Some(Prediction::Measured) {
            let plateau = 1.0 - predicted[0].value();
            let raised = points(&lags, &predicted).map(|point| (point.x, point.y + plateau));
            figure = figure.series(Series::line("the same, plus the plateau", raised).dashed());
        }
    }
    if results.infinite_system().is_some() {
        let times = smooth_times(results.plan.max_lag as f64);
        let curve = Theory::new(Order::Zeroth, results.temperature())?.evaluate(&times)?;
        let points = times.iter().copied().zip(curve.correlation().iter().copied());
        figure = figure.series(Series::line("zeroth order, N = ∞", points).dashed());
    }
    Ok(figure)
}

/// The centre of each bin, with its density and error.
pub(super) fn densities(histogram: &FieldHistogram) -> impl Iterator<Item = Point> {
    let point = |(bin, &density): (&[f64], &Estimate)| Point::new(bin[0].midpoint(bin[1]), density);
    // Small integer fields fill only a few bins, so the empty ones beyond them are left out.
    let is_filled = |density: &Estimate| density.value() > 0.0;
    let first = histogram.density.iter().position(is_filled).unwrap_or(0).saturating_sub(1);
    let end = histogram.density.iter().rposition(is_filled).unwrap_or(0) + 2;
    histogram.edges.windows(2).zip(&histogram.density).map(point).take(end).skip(first)
}

pub(crate) fn local_fields(results: &Results, histogram: &FieldHistogram) -> Figure {
    let figure = Figure::new("Distribution of local fields")
        .subtitle(subtitle(results))
        .x_axis("h", Scale::Linear)
        .y_axis("P(h)", Scale::Linear)
        .series(Series::points("simulation", densities(histogram)));
    match results.theory_histogram(histogram) {
        Some(theory) => figure.series(Series::line(
            "theory, N = ∞",
            histogram.edges.windows(2).map(|bin| bin[0].midpoint(bin[1])).zip(theory),
        )),
        None => figure,
    }
}
