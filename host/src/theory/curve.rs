//! The curve `C(t)` that a theory gives, and its report as text, JSON, a table and a figure.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray};

use crate::error::unknown_name;
use crate::json::{Json, VERSION};
use crate::report::{
    Figure, Files, OutputFolder, Point, Report, Scale, Series, TIME_AXIS, Table, column,
};
use crate::stats::Estimate;
use crate::text::readable;
use crate::{Error, Result};

/// A theory of `C(t)`. As text: `ks`, `zeroth`, `first` or `exact`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Order {
    /// Kirkpatrick and Sherrington's theory: the zeroth order with `τ = 1`.
    #[serde(rename = "ks")]
    #[strum(serialize = "ks")]
    KirkpatrickSherrington,
    /// Local equilibrium, with an instantaneous reaction field. Exact in `C'(0)`.
    Zeroth,
    /// Adds the delayed reaction field. Exact in `C''(0)` too.
    First,
    /// The self-consistent single-spin process, solved by Monte Carlo.
    Exact,
}

impl Order {
    /// Every order, from the crudest to the exact one.
    pub const ALL: &[Self] = Self::VARIANTS;
}

/// `C(t)` at the times that [`Theory::evaluate`](super::Theory::evaluate) was given.
///
/// It serialises as `order`, `temperature`, `time[]`, `correlation[]` and `rate`, and for the exact
/// order also `stderr[]`, `seed` and `effort`. JSON has no infinity, so that temperature is the
/// string `"inf"`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Curve {
    pub(super) order: Order,
    #[serde(with = "crate::json::number_or_inf")]
    pub(super) temperature: f64,
    pub(super) time: Vec<f64>,
    pub(super) correlation: Vec<f64>,
    pub(super) rate: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) stderr: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) effort: Option<f64>,
}

impl Curve {
    /// The theory that gave the curve.
    pub fn order(&self) -> Order {
        self.order
    }

    /// The temperature, in units of `T_c`.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// The times, in sweeps, in the order given.
    pub fn time(&self) -> &[f64] {
        &self.time
    }

    /// `C(t)` at each time.
    pub fn correlation(&self) -> &[f64] {
        &self.correlation
    }

    /// The relaxation rate `1/τ` of this order.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The exact order's standard error at each time. Errors at nearby times are correlated.
    pub fn stderr(&self) -> Option<&[f64]> {
        self.stderr.as_deref()
    }

    /// Moves the times from this index on into a curve of their own.
    pub(crate) fn split_off(&mut self, index: usize) -> Self {
        let stderr = self.stderr.as_mut().map(|errors| errors.split_off(index));
        Self {
            time: self.time.split_off(index),
            correlation: self.correlation.split_off(index),
            stderr,
            ..*self
        }
    }

    /// The exact order's seed.
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// The value at each time, with its standard error if this is the exact order.
    pub(crate) fn estimates(&self) -> Vec<Estimate> {
        let estimate = |(index, &value): (usize, &f64)| {
            Estimate::new(value, self.stderr().map(|errors| errors[index]))
        };
        self.correlation().iter().enumerate().map(estimate).collect()
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Point> {
        self.time().iter().zip(self.estimates()).map(|(&time, value)| Point::new(time, value))
    }

    /// What figures and tables call the curve.
    pub(crate) fn name(&self) -> &'static str {
        match self.order() {
            Order::KirkpatrickSherrington => "Kirkpatrick-Sherrington",
            Order::Zeroth => "zeroth order",
            Order::First => "first order",
            Order::Exact => "exact",
        }
    }

    fn table(&self) -> Table {
        let time = column("time", self.time().to_vec());
        match self.stderr() {
            Some(_) => Table::new([time, column("correlation", self.estimates())])
                .stderr_name("correlation", "stderr"),
            None => Table::new([time, column("correlation", self.correlation().to_vec())]),
        }
    }
}

impl Report for Curve {
    const FILES: &'static [&'static str] = &["theory.json", "theory.csv", "theory.svg"];

    fn to_json(&self) -> String {
        Json::new()
            .with("version", VERSION)
            .with_fields(self)
            .with_warnings(&self.warning_list())
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let figure = Figure::new("Spin autocorrelation of the SK model")
            .subtitle(format!("N = ∞, T = {}", self.temperature()))
            .x_axis(TIME_AXIS, Scale::Log)
            .y_axis("C(t)", Scale::Linear)
            .series(Series::points(self.name(), self.points()));
        let mut files = Files::with_json("theory.json", self.to_json());
        files.table("theory.csv", &self.table());
        files.figure("theory.svg", || Ok(figure));
        files.write(folder)
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seed = self.seed().map(|seed| format!(", seed {seed}")).unwrap_or_default();
        writeln!(
            f,
            "SK model, N = ∞, T = {}: {}, 1/τ = {}{seed}\n",
            self.temperature(),
            self.name(),
            readable(self.rate())
        )?;
        write!(f, "{}", self.table())
    }
}
