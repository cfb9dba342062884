//! The figures that compare the runs of a scan.

use crate::report::{Figure, Point, Scale, Series, TIME_AXIS, points, spaced_points};
use crate::simulate::Results;
use crate::simulate::figures::densities;
use crate::theory::{Order, Theory};
use crate::{Result, stats};

pub(super) fn label(run: &Results) -> String {
    format!("N = {}, T = {}", run.spins(), run.temperature())
}

fn titled(title: &str, runs: &[Results]) -> Figure {
    Figure::new(format!("{title}{}", runs[0].outcome.setup.dynamics.mention()))
}

pub(super) fn correlation(runs: &[Results]) -> Figure {
    let figure = titled("Spin autocorrelation", runs)
        .x_axis(TIME_AXIS, Scale::Log)
        .y_axis("C(t)", Scale::Linear);
    runs.iter().fold(figure, |figure, run| {
        figure.series(Series::band(label(run), points(&run.lags(), &run.correlation())))
    })
}

/// The local fields of all the runs, if they were measured.
pub(super) fn local_fields(runs: &[Results]) -> Option<Figure> {
    let figure = titled("Distribution of local fields", runs)
        .x_axis("h", Scale::Linear)
        .y_axis("P(h)", Scale::Linear);
    runs.iter().try_fold(figure, |figure, run| {
        Some(figure.series(Series::band(label(run), densities(&run.field_histogram()?))))
    })
}

/// The integrated time against temperature, if some size has several.
pub(super) fn slowing(runs: &[Results]) -> Result<Option<Figure>> {
    let mut sizes: Vec<_> = runs.iter().map(Results::spins).collect();
    sizes.sort_unstable();
    sizes.dedup();
    if sizes.len() == runs.len() {
        return Ok(None);
    }
    let lags = runs[0].lags();
    let longest = lags[lags.len() - 1];
    let mut figure = titled("Slowing down", runs)
        .subtitle(format!("The integral of C(t) over 15 correlation times, or up to t = {longest}"))
        .x_axis("T", Scale::Linear)
        .y_axis("integrated time (sweeps)", Scale::Log);
    for size in sizes {
        let of_size = runs.iter().filter(|run| run.spins() == size);
        let points = of_size.map(|run| Point::new(run.temperature(), run.integrated_time()));
        figure = figure.series(Series::points(format!("N = {size}"), points));
    }
    let covered = runs.iter().filter(|run| run.infinite_system().is_some() && run.lags() == lags);
    let temperatures: Vec<_> =
        covered.map(Results::temperature).filter(|t| t.is_finite()).collect();
    if temperatures.len() > 1 {
        figure = figure.series(zeroth_order_times(&temperatures, &lags)?);
    }
    Ok(Some(figure))
}

/// The theory's integrated time over the range of these temperatures, cut off as the runs' is.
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
pub(super) fn collapse(runs: &[Results]) -> Option<Figure> {
    let critical =
        runs.iter().filter(|run| run.outcome.setup.is_plain_sk() && run.temperature() == 1.0);
    let figure = titled("Finite-size scaling at the transition", runs)
        .subtitle("SK model at T = 1; points within two errors of zero are left out")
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
