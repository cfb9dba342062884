//! One curve or set of points.

/// Data for a [`Figure`](super::Figure), and how to draw it.
#[derive(Clone, Debug)]
#[must_use]
pub(crate) struct Series {
    pub(super) label: String,
    pub(super) points: Vec<Point>,
    pub(super) form: Form,
    pub(super) stroke: Stroke,
    pub(super) colour: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
    /// Zero if there is none.
    pub(super) error: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Band,
    Line,
    Points,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Stroke {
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
        Self {
            form: Form::Line,
            ..Self::points(label, points.into_iter().map(|(x, y)| (x, y, 0.0)))
        }
    }

    /// Markers at `(x, y, error)` with bars from `y - error` to `y + error`. An error of zero or
    /// NaN draws no bar.
    pub(crate) fn points(
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64, f64)>,
    ) -> Self {
        let point = |(x, y, error): (f64, f64, f64)| Point {
            x,
            y,
            error: if error.is_finite() { error.abs() } else { 0.0 },
        };
        let (label, points) = (label.into(), points.into_iter().map(point).collect());
        Self { label, points, form: Form::Points, stroke: Stroke::Solid, colour: None }
    }

    /// A line through `(x, y, error)` on a shaded band from `y - error` to `y + error`.
    pub(crate) fn band(
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64, f64)>,
    ) -> Self {
        Self { form: Form::Band, ..Self::points(label, points) }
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
