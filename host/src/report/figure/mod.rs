//! What a figure shows: its title, its axes and its series of points.
//!
//! Commands describe their figures with these types, and `svg` draws them if the `plots` feature is on.

#[cfg(feature = "plots")]
mod svg;

use crate::stats::Estimate;

/// How values are spaced along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    /// Equal differences take equal lengths.
    Linear,
    /// Equal ratios take equal lengths.
    Log,
}

/// A plot of one or more [`Series`], with the legend beside it.
///
/// The axes fit the data. Points that are not finite, or not positive on a logarithmic axis, are
/// left out, and a line has a gap there.
#[derive(Clone, Debug)]
#[must_use]
pub(crate) struct Figure {
    title: String,
    subtitle: String,
    x: (String, Scale),
    y: (String, Scale),
    series: Vec<Series>,
}

impl Figure {
    /// An empty figure with linear, unlabelled axes.
    pub(crate) fn new(title: impl Into<String>) -> Self {
        let axis = (String::new(), Scale::Linear);
        let title = title.into();
        Self { title, subtitle: String::new(), x: axis.clone(), y: axis, series: Vec::new() }
    }

    /// Sets smaller text under the title, such as the parameters of a run.
    pub(crate) fn subtitle(self, subtitle: impl Into<String>) -> Self {
        Self { subtitle: subtitle.into(), ..self }
    }

    /// Sets the label and scale of the horizontal axis.
    pub(crate) fn x_axis(self, label: impl Into<String>, scale: Scale) -> Self {
        Self { x: (label.into(), scale), ..self }
    }

    /// Sets the label and scale of the vertical axis.
    pub(crate) fn y_axis(self, label: impl Into<String>, scale: Scale) -> Self {
        Self { y: (label.into(), scale), ..self }
    }

    /// Adds a series. The legend lists them in this order, leaving out those with an empty label.
    pub(crate) fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Adds several series, in order.
    pub(crate) fn all_series(self, series: impl IntoIterator<Item = Series>) -> Self {
        series.into_iter().fold(self, Self::series)
    }
}

pub(crate) const TIME_AXIS: &str = "t (sweeps)";

/// Data for a [`Figure`], and how to draw it.
#[derive(Clone, Debug)]
#[must_use]
pub(crate) struct Series {
    label: String,
    points: Vec<Point>,
    mark: Mark,
    stroke: Stroke,
    colour: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
    /// The standard error of `y`, or zero if it has none.
    pub(crate) error: f64,
}

impl Point {
    pub(crate) fn new(x: f64, y: Estimate) -> Self {
        Self { x, y: y.value(), error: y.stderr().unwrap_or(0.0) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mark {
    Band,
    Line,
    Points,
}

#[derive(Clone, Copy, Debug)]
enum Stroke {
    Solid,
    Dashed,
    Dotted,
}

impl Series {
    /// A line through `(x, y)` pairs.
    pub(crate) fn line(
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| Point { x, y, error: 0.0 });
        Self { mark: Mark::Line, ..Self::points(label, points) }
    }

    /// Markers with error bars.
    pub(crate) fn points(
        label: impl Into<String>,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        let (label, points) = (label.into(), points.into_iter().collect());
        Self { label, points, mark: Mark::Points, stroke: Stroke::Solid, colour: None }
    }

    /// A line on a band that is shaded as far as its errors.
    pub(crate) fn band(label: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self { mark: Mark::Band, ..Self::points(label, points) }
    }

    /// Draws the line with dashes.
    pub(crate) fn dashed(self) -> Self {
        Self { stroke: Stroke::Dashed, ..self }
    }

    /// Draws the line with dots.
    pub(crate) fn dotted(self) -> Self {
        Self { stroke: Stroke::Dotted, ..self }
    }

    /// Chooses one of the twelve colours, and the marker shape that goes with it, so that two
    /// series can match. The default is the series' position in the figure.
    pub(crate) fn colour(self, index: usize) -> Self {
        Self { colour: Some(index), ..self }
    }
}

pub(crate) fn points(times: &[u64], values: &[Estimate]) -> impl Iterator<Item = Point> {
    times.iter().zip(values).map(|(&time, &value)| Point::new(time as f64, value))
}

/// The points for a logarithmic axis of time. Time 0 is left out, and so is any point that would
/// crowd the one before.
pub(crate) fn spaced_points(times: &[u64], values: &[Estimate]) -> Vec<Point> {
    let mut spaced: Vec<_> = points(times, values).filter(|point| point.x > 0.0).collect();
    spaced.dedup_by(|point, kept| point.x <= 1.12 * kept.x);
    spaced
}

/// Times from 1 to `last` for a smooth curve on a logarithmic axis.
pub(crate) fn smooth_times(last: f64) -> Vec<f64> {
    (0..=100).map(|step| last.max(1.0).powf(f64::from(step) / 100.0)).collect()
}
