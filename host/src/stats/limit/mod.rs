//! From the means at several sizes to the value at infinite size.
//!
//! Every fit is a fixed linear combination of the means. Its error then follows from their
//! covariance, however the sizes are correlated, and noise in that covariance cannot bias it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector, RowDVector};
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::{Estimate, mean, unit_of};

/// The most powers of `1/N` in a fit.
const MOST_TERMS: usize = 2;
/// The fit weights each size as if a sample's variance fell as this power of N. The true power is 1
/// for thermal noise and 2 for the scatter between samples. A wrong weight costs precision, but
/// biases nothing.
const VARIANCE_POWER: f64 = 1.5;
/// The exponents that are tried: the multiples of this step, up to 3.
const EXPONENT_STEP: f64 = 0.001;
const EXPONENT_STEPS: u32 = 3000;

/// The sizes, and which of their samples may be correlated.
pub(crate) struct Sizes {
    spins: Vec<f64>,
    /// For each size, the group of each sample. Samples in different groups are independent.
    groups: Vec<Vec<usize>>,
    group_count: usize,
}

/// One quantity's mean at each size.
pub(crate) struct Means {
    /// The unit of the other two fields, in which the covariance cannot overflow or vanish.
    unit: f64,
    values: DVector<f64>,
    covariance: DMatrix<f64>,
}

/// A fit of `limit + a N^-p + b N^-q + ...`, as weights on the means.
struct Fit {
    /// A row for the limit, and one for each amplitude.
    coefficients: DMatrix<f64>,
    /// A row for each residual, keeping only as many as are linearly independent.
    residuals: DMatrix<f64>,
}

/// The fit of one form, with the rival fits that show how much the choice of that form matters.
pub(crate) struct Extrapolator {
    pub(crate) powers: Vec<f64>,
    chosen: Fit,
    /// The same form with one more term.
    longer: Fit,
    /// The same form with the lowest and with the highest leading power that the data allow.
    rescaled: [Fit; 2],
    fewest_samples: usize,
}

/// The exponents that the data allow for a correction.
pub(crate) struct Exponents {
    /// The lowest and the highest exponent that fit, or `None` if no power law does.
    pub(crate) range: Option<[f64; 2]>,
    /// The middle of that range, with half its width as the error. It is NaN unless the data bound
    /// the exponent on both sides.
    pub(crate) estimate: Estimate,
}

/// The value at infinite size that a fit gives, and how well the form fitted.
#[derive(Clone, Debug)]
pub(crate) struct Limit {
    /// The limit. Its error includes `form_error`.
    pub(crate) estimate: Estimate,
    /// How far the limit moves when a rival form is fitted.
    pub(crate) form_error: f64,
    /// What was fitted: the mean at each size.
    pub(crate) measured: Vec<Estimate>,
    /// The factor of each power.
    pub(crate) amplitudes: Vec<f64>,
    /// The χ² of the fit. It is NaN if the data have no noise, or too few samples to measure it.
    pub(crate) chi_square: f64,
    /// The chance of so high a χ², if the form is right.
    pub(crate) p_value: f64,
}

impl Sizes {
    /// Three or more rising sizes, with a key for each sample. Equal keys mark shared random numbers.
    pub(crate) fn new<Key: Ord>(sizes: impl IntoIterator<Item = (usize, Vec<Key>)>) -> Self {
        let mut numbers = BTreeMap::new();
        let mut number = |key| {
            let next = numbers.len();
            *numbers.entry(key).or_insert(next)
        };
        let (spins, groups) = sizes
            .into_iter()
            .map(|(spins, keys)| (spins as f64, keys.into_iter().map(&mut number).collect()))
            .unzip();
        Self { spins, groups, group_count: numbers.len() }
    }

    /// The mean at each size and their covariance, from each size's samples in the order of their
    /// keys.
    pub(crate) fn means(&self, samples: &[Vec<f64>]) -> Means {
        let unit = unit_of(samples.iter().flatten());
        let values =
            DVector::from_iterator(samples.len(), samples.iter().map(|it| mean(it).value() / unit));
        let mut shares = DMatrix::zeros(samples.len(), self.group_count);
        for (size, (samples, groups)) in samples.iter().zip(&self.groups).enumerate() {
            let count = samples.len() as f64;
            for (sample, &group) in samples.iter().zip(groups) {
                shares[(size, group)] =
                    (sample / unit - values[size]) / (count * (count - 1.0)).sqrt();
            }
        }
        let product = |i, j| shares.row(i).dot(&shares.row(j));
        Means { covariance: DMatrix::from_fn(values.len(), values.len(), product), values, unit }
    }

    /// The exponents ω with which `limit + a N^-ω` comes within a standard error of the three
    /// largest sizes, or of the two largest and a known limit.
    pub(crate) fn exponents(&self, means: &Means, limit: Option<f64>) -> Exponents {
        let count = self.spins.len();
        let miss = |exponent: f64| {
            let x =
                |from_end: usize| (self.spins[count - from_end] / self.spins[0]).powf(-exponent);
            let weights = match limit {
                Some(_) => [0.0, x(1), -x(2)],
                None => [x(2) - x(1), x(1) - x(3), x(3) - x(2)],
            };
            let mut row = RowDVector::zeros(count);
            row.columns_mut(count - 3, 3).copy_from_slice(&weights);
            let (value, error) = means.combined(&row);
            (value - limit.unwrap_or(0.0) / means.unit * row.sum()) / error
        };
        let exponent = |step: u32| f64::from(step) * EXPONENT_STEP;
        // Precise data may allow only exponents between two steps, so each interval is tested
        // whole.
        let is_allowed = |&step: &u32| {
            let (here, next) = (miss(exponent(step)), miss(exponent(step + 1)));
            here.min(next) <= 1.0 && here.max(next) >= -1.0
        };
        let (first, last) =
            ((1..EXPONENT_STEPS).find(is_allowed), (1..EXPONENT_STEPS).rfind(is_allowed));
        let range = first.zip(last).map(|(first, last)| [first, last + 1].map(exponent));
        let bounded = range.filter(|_| first != Some(1) && last != Some(EXPONENT_STEPS - 1));
        let [low, high] = bounded.unwrap_or([f64::NAN; 2]);
        Exponents { range, estimate: Estimate::new(low.midpoint(high), Some((high - low) / 2.0)) }
    }

    /// Fits as many of the first `powers` as leave a degree of freedom. The leading power may be
    /// anywhere in `leading_powers`, and the others keep their ratios to it.
    pub(crate) fn extrapolator(
        &self,
        powers: [f64; MOST_TERMS + 1],
        leading_powers: RangeInclusive<f64>,
    ) -> Extrapolator {
        let terms = MOST_TERMS.min(self.spins.len() - 2);
        let from = |leading: &f64| self.fit(&powers.map(|it| it * leading / powers[0])[..terms]);
        Extrapolator {
            powers: powers[..terms].to_vec(),
            chosen: self.fit(&powers[..terms]),
            longer: self.fit(&powers[..=terms]),
            rescaled: [from(leading_powers.start()), from(leading_powers.end())],
            fewest_samples: self.groups.iter().map(Vec::len).min().unwrap_or(0),
        }
    }

    fn fit(&self, powers: &[f64]) -> Fit {
        let (count, terms) = (self.spins.len(), powers.len() + 1);
        let term = |size: usize, term: usize| match term {
            0 => 1.0,
            _ => self.spins[size].powf(-powers[term - 1]),
        };
        let design = DMatrix::from_fn(count, terms, term);
        let weights = DMatrix::from_diagonal(&DVector::from_fn(count, |size, _| {
            (self.groups[size].len() as f64 * self.spins[size].powf(VARIANCE_POWER)).sqrt()
        }));
        let (q, r) = (&weights * &design).qr().unpack();
        let coefficients = r
            .solve_upper_triangular(&(q.transpose() * weights))
            .unwrap_or_else(|| DMatrix::from_element(terms, count, f64::NAN));
        let residuals = DMatrix::identity(count, count) - design * &coefficients;
        Fit { residuals: residuals.rows(0, count - terms).into_owned(), coefficients }
    }
}

impl Means {
    /// The correlation coefficient of each size's mean with the next one's.
    pub(crate) fn correlations(&self) -> Vec<f64> {
        let c = &self.covariance;
        Vec::from_iter(
            (1..c.nrows()).map(|i| c[(i, i - 1)] / (c[(i, i)] * c[(i - 1, i - 1)]).sqrt()),
        )
    }

    /// A weighted sum of the means, and its standard error.
    fn combined(&self, weights: &RowDVector<f64>) -> (f64, f64) {
        let variance = (weights * &self.covariance).dot(weights);
        (weights.tr_dot(&self.values), variance.abs().sqrt())
    }
}

impl Extrapolator {
    /// The degrees of freedom of the fit's χ².
    pub(crate) fn degrees_of_freedom(&self) -> usize {
        self.chosen.residuals.nrows()
    }

    pub(crate) fn limit(&self, means: &Means) -> Limit {
        let unit = means.unit;
        let estimate = |value: f64, error: f64| Estimate::new(value * unit, Some(error * unit));
        let at_size = |i| estimate(means.values[i], means.covariance[(i, i)].sqrt());
        let measured = (0..means.values.len()).map(at_size).collect();
        // Fitting differences keeps the limit of a constant exact.
        let origin = means.values[0];
        let means = Means {
            values: means.values.add_scalar(-origin),
            covariance: means.covariance.clone(),
            unit,
        };
        let weights = |fit: &Fit| fit.coefficients.row(0).into_owned();
        let (value, noise) = means.combined(&weights(&self.chosen));
        let shift = |rival: &Fit| means.combined(&(weights(rival) - weights(&self.chosen)));
        // A further term that is lost in the noise may still be as large as that noise.
        let (next_term, resolution) = shift(&self.longer);
        let exponent = self.rescaled.iter().map(|rival| shift(rival).0.abs()).fold(0.0, f64::max);
        let largest = next_term.abs().max(resolution).max(exponent);
        let form_error = if noise.is_nan() { f64::NAN } else { largest };
        let chi_square = self.chi_square(&means).unwrap_or(f64::NAN);
        Limit {
            estimate: estimate(origin + value, noise.hypot(form_error)),
            form_error: form_error * unit,
            measured,
            amplitudes: (&self.chosen.coefficients * &means.values * unit).as_slice()[1..].to_vec(),
            chi_square,
            p_value: self.p_value(chi_square).unwrap_or(f64::NAN),
        }
    }

    fn chi_square(&self, means: &Means) -> Option<f64> {
        let weights = &self.chosen.residuals;
        let covariance = weights * &means.covariance * weights.transpose();
        let residuals = weights * &means.values;
        let is_measured = self.fewest_samples > self.degrees_of_freedom();
        let factor = covariance.cholesky().filter(|_| is_measured)?;
        Some(residuals.dot(&factor.solve(&residuals))).filter(|it| it.is_finite())
    }

    /// The chance of a χ² this high. The covariance is itself measured from the samples, so the
    /// statistic follows Hotelling's distribution and not the χ² distribution.
    fn p_value(&self, chi_square: f64) -> Option<f64> {
        let (samples, freedom) = (self.fewest_samples as f64, self.degrees_of_freedom() as f64);
        let distribution = FisherSnedecor::new(freedom, samples - freedom).ok()?;
        let ratio = chi_square * (samples - freedom) / (freedom * (samples - 1.0));
        (ratio >= 0.0).then(|| distribution.sf(ratio))
    }
}

#[cfg(test)]
mod tests;
