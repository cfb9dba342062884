//! One comparison of a value with its reference, and the three ways to set its tolerance.
//!
//! A numerical error has a promised bound. For a statistical check, the tolerance is the quantile
//! that a correct engine exceeds once in a million seeds, so no tolerance is tuned by hand.

use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF, StudentsT};

use crate::stats::mean;

/// A correct engine fails a statistical check once in this many seeds.
pub(super) const ONE_FALSE_ALARM_IN: f64 = 1e6;

/// A value beside what it should be.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What is compared with what.
    pub group: &'static str,
    /// The quantity compared.
    pub quantity: String,
    /// What the dynamics under test gave.
    pub value: f64,
    /// What it should be.
    pub reference: f64,
    /// The largest difference that passes.
    pub tolerance: f64,
    /// The standard error of the difference, or `None` if chance plays no part.
    pub stderr: Option<f64>,
}

impl Check {
    /// Whether the value is within the tolerance of the reference. NaN never is.
    pub fn passed(&self) -> bool {
        (self.value - self.reference).abs() <= self.tolerance
    }

    /// The worst of some numerical errors, against the bound that is promised for them.
    pub(super) fn bounded(
        group: &'static str,
        quantity: impl Into<String>,
        errors: impl IntoIterator<Item = f64>,
        tolerance: f64,
    ) -> Self {
        // In the total order of floats, a NaN is larger than any number, so one among the errors
        // fails the check.
        let value = errors.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN);
        Self { group, quantity: quantity.into(), value, reference: 0.0, tolerance, stderr: None }
    }

    /// Student's t test on independent pairs of a value and its reference.
    pub(super) fn paired(
        group: &'static str,
        quantity: impl Into<String>,
        pairs: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let (references, differences): (Vec<f64>, Vec<f64>) =
            pairs.into_iter().map(|(value, reference)| (reference, value - reference)).unzip();
        let (reference, difference) = (mean(&references).value(), mean(&differences));
        let stderr = difference.stderr().unwrap_or(f64::NAN);
        let quantile = StudentsT::new(0.0, 1.0, differences.len() as f64 - 1.0)
            .map_or(f64::NAN, |student| -student.inverse_cdf(0.5 / ONE_FALSE_ALARM_IN));
        Self {
            group,
            quantity: quantity.into(),
            value: reference + difference.value(),
            reference,
            tolerance: quantile * stderr,
            stderr: Some(stderr),
        }
    }

    /// Pearson's χ² test on the counts of independent draws. The reference is the number of degrees
    /// of freedom, which is the mean of χ².
    pub(super) fn counted(
        group: &'static str,
        quantity: impl Into<String>,
        counts: &[u64],
        probabilities: &[f64],
    ) -> Self {
        let (total, freedom) = (counts.iter().sum::<u64>() as f64, counts.len() as f64 - 1.0);
        let term = |(&count, p): (&u64, &f64)| (count as f64 - total * p).powi(2) / (total * p);
        let quantile = ChiSquared::new(freedom)
            .map_or(f64::NAN, |chi| chi.inverse_cdf(1.0 - 1.0 / ONE_FALSE_ALARM_IN));
        Self {
            group,
            quantity: quantity.into(),
            value: counts.iter().zip(probabilities).map(term).sum(),
            reference: freedom,
            tolerance: quantile - freedom,
            stderr: Some((2.0 * freedom).sqrt()),
        }
    }

    /// Widens the tolerance by a known systematic difference.
    pub(super) fn allowing(self, allowance: f64) -> Self {
        Self { tolerance: self.tolerance + allowance, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tolerances_are_the_quantiles_that_have_closed_forms() {
        // With two degrees of freedom, P(|t| > x) = 1 - x / sqrt(2 + x²) and P(χ² > x) = exp(-x/2).
        let check = Check::paired("", "", [(0.0, 1.0), (2.0, 2.0), (4.0, 3.0)]);
        let x = check.tolerance * 3_f64.sqrt();
        assert!(((1.0 - x / (2.0 + x * x).sqrt()) * ONE_FALSE_ALARM_IN - 1.0).abs() < 1e-3);

        let check = Check::counted("", "", &[30, 20, 50], &[0.25, 0.25, 0.5]);
        assert_eq!((check.value, check.reference), (2.0, 2.0));
        assert!(((-(check.tolerance + 2.0) / 2.0).exp() * ONE_FALSE_ALARM_IN - 1.0).abs() < 1e-3);
    }

    #[test]
    fn what_is_missing_or_not_a_number_fails() {
        assert!(Check::bounded("", "", [0.5, -1.0], 1.0).passed());
        assert!(!Check::bounded("", "", [0.5, -1.1], 1.0).passed());
        assert!(!Check::bounded("", "", [0.5, -f64::NAN, 0.1], 1.0).passed());
        assert!(!Check::bounded("", "", [], 1.0).passed());
        assert!(!Check::paired("", "", [(1.0, 1.0)]).passed());
        assert!(!Check::paired("", "", [(1.0, 1.0), (f64::NAN, 1.0)]).passed());
    }
}
