//! Plots as SVG.

mod axis;
mod canvas;
mod layout;
mod series;
#[cfg(test)]
mod tests;

pub use axis::Scale;
pub use series::Series;

use crate::{Error, Result};

/// A plot of one or more [`Series`], with the legend beside it.
///
/// The axes fit the data. Points that are not finite, or not positive on a logarithmic axis, are
/// left out, and a line has a gap there.
///
/// ```
/// use glauber::report::{Figure, Scale, Series};
///
/// let theory = (1..=100).map(f64::from).map(|t| (t, 0.7 / t.sqrt()));
/// let measured = [(1.0, 0.704, 0.002), (10.0, 0.23, 0.01), (100.0, 0.06, 0.02)];
/// let svg = Figure::new("Spin autocorrelation")
///     .subtitle("N = 1024, T = 1")
///     .x_axis("t (sweeps)", Scale::Log)
///     .y_axis("C(t)", Scale::Log)
///     .series(Series::points("simulation", measured))
///     .series(Series::line("power law", theory).dashed())
///     .to_svg()?;
/// assert!(svg.contains("power law"));
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    title: String,
    subtitle: String,
    x: (String, Scale),
    y: (String, Scale),
    series: Vec<Series>,
}

impl Figure {
    /// An empty figure with linear, unlabelled axes.
    pub fn new(title: impl Into<String>) -> Self {
        let axis = (String::new(), Scale::Linear);
        let title = title.into();
        Self { title, subtitle: String::new(), x: axis.clone(), y: axis, series: Vec::new() }
    }

    /// Sets smaller text under the title, such as the parameters of a run.
    pub fn subtitle(self, subtitle: impl Into<String>) -> Self {
        Self { subtitle: subtitle.into(), ..self }
    }

    /// Sets the label and scale of the horizontal axis.
    pub fn x_axis(self, label: impl Into<String>, scale: Scale) -> Self {
        Self { x: (label.into(), scale), ..self }
    }

    /// Sets the label and scale of the vertical axis.
    pub fn y_axis(self, label: impl Into<String>, scale: Scale) -> Self {
        Self { y: (label.into(), scale), ..self }
    }

    /// Adds a series. The legend lists them in this order, leaving out those with an empty label.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Draws the figure as a standalone SVG document.
    pub fn to_svg(&self) -> Result<String> {
        layout::render(self).map_err(|error| Error::Failed(format!("cannot draw a plot: {error}")))
    }
}
