//! Error bars: over independent samples, within one correlated run, and at infinite size.
//!
//! Every measured number is an [`Estimate`], which is a value with its standard error.

mod binned;
mod drift;
mod limit;
pub(crate) mod order_parameters;
mod pair_counts;
mod spatial;
#[cfg(test)]
mod tests;
mod time_series;
mod up_counts;

use std::fmt::{self, Alignment};

pub(crate) use binned::{Binned, estimate};
pub(crate) use drift::{SIGNIFICANT, drift, is_significant};
pub(crate) use limit::{Limit, Sizes};
pub(crate) use order_parameters::{
    MagneticSeries, MagnetisationSeries, OverlapSeries, Overlaps, SusceptibilitySeries,
    binder_ratio,
};
pub(crate) use pair_counts::{DelayedCounts, PairCounts};
use serde::{Deserialize, Serialize};
pub(crate) use spatial::{SpatialProbe, SpatialSeries, signed_length};
pub(crate) use time_series::{Blocked, UNRESOLVED, blocked, integral, window};
pub(crate) use up_counts::UpCounts;

use crate::text::readable;

/// A measured value and its standard error.
///
/// It prints with the error in units of the last digit: `0.7041(2)` is 0.7041 ± 0.0002. An error
/// that starts with a 1 keeps two digits. If the error is zero or unknown, the value prints alone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    value: f64,
    stderr: Option<f64>,
}

impl Estimate {
    /// Makes an estimate. An error that is not finite is stored as unknown.
    pub(crate) fn new(value: f64, stderr: Option<f64>) -> Self {
        Self { value, stderr: stderr.filter(|error| error.is_finite() && value.is_finite()) }
    }

    /// The best estimate.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// One standard error, or `None` if the data cannot give one, as with a single value.
    pub fn stderr(&self) -> Option<f64> {
        self.stderr
    }

    fn text(&self) -> String {
        let value = self.value;
        // An error below the rounding of the value has no digit to attach to.
        let floor = (value.abs() * f64::EPSILON).max(1e-300);
        let Some(error) = self.stderr.filter(|&error| error > floor) else {
            return readable(value);
        };
        let size = value.abs().max(error);
        let exponent = if (1e-6..1e7).contains(&size) { 0 } else { size.log10().floor() as i32 };
        let (value, error) = (value / 10f64.powi(exponent), error / 10f64.powi(exponent));
        let decimals = (-(error / 1.95).log10().floor()).max(0.0) as usize;
        let digits = error * 10f64.powi(decimals as i32);
        let suffix = if exponent == 0 { String::new() } else { format!("e{exponent}") };
        format!("{value:.decimals$}({digits:.0}){suffix}")
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // `Formatter::pad` would treat a precision in the format as a limit on the length of the
        // text.
        let (text, width) = (self.text(), f.width().unwrap_or(0));
        match f.align() {
            Some(Alignment::Left) => write!(f, "{text:<width$}"),
            Some(Alignment::Center) => write!(f, "{text:^width$}"),
            _ => write!(f, "{text:>width$}"),
        }
    }
}

/// The mean of independent values. With no values it is NaN.
pub(crate) fn mean(values: &[f64]) -> Estimate {
    let count = values.len() as f64;
    // Summing differences from the first value keeps the mean of a constant exact.
    let origin = values.first().copied().filter(|first| first.is_finite()).unwrap_or(0.0);
    let mean = origin + values.iter().map(|value| value - origin).sum::<f64>() / count;
    let unit = unit_of(values);
    let squares: f64 = values.iter().map(|value| ((value - mean) / unit).powi(2)).sum();
    let error = (values.len() > 1).then(|| (squares / (count - 1.0) / count).sqrt() * unit);
    Estimate::new(mean, error)
}

/// A power of two near the largest of the values. Variances are worked out in this unit, because the
/// squares of a model's energies may overflow or vanish. Dividing by it changes no digit.
fn unit_of<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let largest = finite.fold(0.0, |largest, value| value.abs().max(largest));
    libm::ldexp(0.5, libm::frexp(largest).1)
}

/// `f` of the column means of independent rows, with the delete-one jackknife error.
///
/// The value is not corrected for bias, so it stays within the range of `f`.
pub(crate) fn jackknife(rows: &[impl AsRef<[f64]>], f: impl Fn(&[f64]) -> f64) -> Estimate {
    let rows: Vec<_> = rows.iter().map(|row| (row.as_ref(), 1.0)).collect();
    let (value, influences) = influences(&rows, f);
    let error = mean(&influences).stderr().map(|error| error * rows.len() as f64);
    Estimate::new(value, error)
}

/// `f` of the weighted column means, and each row's share in its fluctuation.
///
/// To first order, the error of the value is the sum of these shares. So the methods for the error
/// of a plain sum serve for any `f`. Weights must be positive. With fewer than two rows there are
/// no shares.
fn influences(rows: &[(&[f64], f64)], f: impl Fn(&[f64]) -> f64) -> (f64, Vec<f64>) {
    let Some(&(first, _)) = rows.first() else { return (f64::NAN, Vec::new()) };
    if rows.len() == 1 {
        return (f(first), Vec::new());
    }
    let total: f64 = rows.iter().map(|(_, weight)| weight).sum();
    let mut sums = vec![0.0; first.len()];
    for (row, weight) in rows {
        for ((sum, x), origin) in sums.iter_mut().zip(*row).zip(first) {
            *sum += weight * (x - origin);
        }
    }
    let means = Vec::from_iter(first.iter().zip(sums).map(|(origin, sum)| origin + sum / total));
    let (value, mut without) = (f(&means), means.clone());
    let share = |&(row, weight): &(&[f64], f64)| {
        let rest = total - weight;
        for ((without, mean), x) in without.iter_mut().zip(&means).zip(row) {
            *without = mean + (mean - x) * weight / rest;
        }
        (value - f(&without)) * rest / total
    };
    (value, rows.iter().map(share).collect())
}
