//! One correlated run: the error of its mean, and the integral of its correlation function.
//!
//! The variance of a mean is the power of the series at zero frequency. Subtracting the mean
//! destroys that one mode, but the cosine modes next to it are untouched and nearly independent,
//! and each has the same variance once the run is much longer than its correlation time. They
//! also show a weak slow tail, which a window on the autocorrelation function would cut off.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use super::{Estimate, influences, unit_of};

/// Each band of slowest modes gives an error, and the largest is taken: narrow bands see slow
/// tails, and wide ones stop their noise from making the error too small.
const BANDS: [usize; 4] = [2, 4, 8, 16];
/// The modes up to this one set the allowance for tails that are slower than the run.
const TAIL: usize = 8;
/// To tell whether the spectrum has levelled off, the modes up to `SLOWEST` are compared with the
/// rest up to `PLATEAU`.
const SLOWEST: usize = 4;
const PLATEAU: usize = 32;
/// On a flat spectrum, the slowest modes exceed the plateau by this factor once in a thousand
/// runs (Fisher's F with 4 and 28 degrees of freedom).
const STILL_RISING: f64 = 6.25;
/// A resolved run is worth at least this many independent measurements.
const MIN_INDEPENDENT: f64 = 12.0;

/// An average over one run, with an error from blocking in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Blocked {
    pub(crate) estimate: Estimate,
    /// False if the run is too short to show its own correlation time. The error may then be too
    /// small.
    pub(crate) resolved: bool,
}

/// The warning for a run whose averages are not [trustworthy](Blocked::is_trustworthy).
pub(crate) const UNRESOLVED: &str = "the run is too short to show its own correlation time, so its \
    error bars may be too small. Measure more sweeps, or use several samples";

impl Blocked {
    /// Whether the error can be believed: the correlation time is resolved, or there is no noise at
    /// all.
    pub(crate) fn is_trustworthy(&self) -> bool {
        self.resolved || self.estimate.stderr() == Some(0.0)
    }
}

/// `f` of the weighted column means of consecutive blocks, with an error that allows for their
/// correlation and leans to the large side: typically by 17% for independent blocks, and by up
/// to 40% for correlated ones.
///
/// `rows` are block means and `weights` count their measurements. Rows of weight zero are not read.
pub(crate) fn blocked(rows: &[Vec<f64>], weights: &[u64], f: impl Fn(&[f64]) -> f64) -> Blocked {
    assert_eq!(rows.len(), weights.len(), "every block needs a weight");
    let blocks = rows.iter().zip(weights).filter(|&(_, &weight)| weight > 0);
    let blocks: Vec<_> = blocks.map(|(row, &weight)| (row.as_slice(), weight as f64)).collect();
    let (value, shares) = influences(&blocks, f);
    if shares.is_empty() || !shares.iter().all(|share| share.is_finite()) {
        return Blocked { estimate: Estimate::new(value, None), resolved: false };
    }

    let weights: Vec<f64> = blocks.iter().map(|&(_, weight)| weight).collect();
    let unit = unit_of(&shares);
    let shares = Vec::from_iter(shares.iter().map(|share| share / unit));
    let spectrum = Spectrum::new(&shares, &weights, PLATEAU);
    let white = spectrum.white();
    // A first estimate of the variance gives the correlation time, with which the bands are then
    // corrected. The narrowest band is too noisy to take part in it.
    let pilot = BANDS[1..].iter().map(|&top| spectrum.level(1..=top)).fold(white, f64::max);
    let variances = BANDS.map(|top| spectrum.extrapolated(1..=top, pilot));
    let variance = variances.into_iter().fold(white, f64::max) + spectrum.tail_allowance(1..=TAIL);

    let count = blocks.len() as f64;
    let resolved = count >= MIN_INDEPENDENT
        && count * white >= MIN_INDEPENDENT * pilot
        && spectrum.level(1..=SLOWEST) <= STILL_RISING * spectrum.level(SLOWEST + 1..=PLATEAU);
    Blocked { estimate: Estimate::new(value, Some(variance.sqrt() * unit)), resolved }
}

/// The squared cosine modes of a series, scaled so that each estimates the variance of its mean.
pub(super) struct Spectrum {
    /// Mode `k`, with `k` half-periods in the run, is at index `k - 1`.
    power: Vec<f64>,
    /// What the variance of the mean would be if the blocks were independent.
    white: f64,
    blocks: usize,
}

impl Spectrum {
    /// The first `modes` modes. `shares` are the blocks' deviations from the mean, times their
    /// fractions of the total weight.
    pub(super) fn new(shares: &[f64], weights: &[f64], modes: usize) -> Self {
        let total: f64 = weights.iter().sum();
        let mut amplitudes = vec![0.0; modes.min(shares.len() - 1)];
        let (mut elapsed, mut white) = (0.0, 0.0);
        for (share, weight) in shares.iter().zip(weights) {
            let phase = PI * (elapsed + weight / 2.0) / total;
            // The cosines of the phase's multiples follow from the first, by Chebyshev's recurrence.
            let first = libm::cos(phase);
            let (mut before, mut cosine) = (1.0, first);
            for amplitude in &mut amplitudes {
                *amplitude += share * cosine;
                (before, cosine) = (cosine, 2.0 * first * cosine - before);
            }
            elapsed += weight;
            white += share * share * total / (total - weight);
        }
        let power = amplitudes.iter().map(|amplitude| 2.0 * amplitude * amplitude).collect();
        Self { power, white, blocks: shares.len() }
    }

    pub(super) fn white(&self) -> f64 {
        self.white
    }

    pub(super) fn modes(&self) -> usize {
        self.power.len()
    }

    /// The mean power of those modes in `band` that exist.
    pub(super) fn level(&self, band: RangeInclusive<usize>) -> f64 {
        self.extrapolated(band, self.white)
    }

    /// The part of the power in `band` that is due to correlation between blocks.
    ///
    /// Callers add this a second time, as an allowance for tails slower than any mode: under a
    /// power law, every mode falls short of zero frequency. It vanishes for independent blocks.
    pub(super) fn tail_allowance(&self, band: RangeInclusive<usize>) -> f64 {
        (self.level(band) - self.white).max(0.0)
    }

    /// The power at zero frequency according to `band`, undoing the roll-off of the exponential
    /// autocorrelation that would give the mean the variance `pilot`.
    pub(super) fn extrapolated(&self, band: RangeInclusive<usize>, pilot: f64) -> f64 {
        // Twice the integrated autocorrelation time, in blocks.
        let inefficiency = if pilot > self.white { pilot / self.white } else { 1.0 };
        let band = *band.start()..=self.modes().min(*band.end());
        let restored = band.clone().map(|k| {
            let sine = libm::sin(PI * k as f64 / (2 * self.blocks) as f64);
            self.power[k - 1] * (1.0 + sine * sine * (inefficiency * inefficiency - 1.0))
        });
        restored.sum::<f64>() / band.count() as f64
    }
}

/// The integral of a correlation stops at this many correlation times. Longer lags would add mostly
/// noise.
const WINDOW_FACTOR: f64 = 15.0;

/// How many of the points to integrate over: up to the first time that is [`WINDOW_FACTOR`] times
/// the integral of `values / values[0]` so far. `None` if the times end before that.
pub(crate) fn window(times: &[f64], values: &[f64]) -> Option<usize> {
    let is_wide = |&count: &usize| {
        times[count - 1] * values[0] >= WINDOW_FACTOR * integral(&times[..count], values)
    };
    (2..=times.len()).find(is_wide)
}

/// The integral over these times, by the trapezoid rule.
pub(crate) fn integral(times: &[f64], values: &[f64]) -> f64 {
    times.windows(2).zip(values.windows(2)).map(|(t, y)| (t[1] - t[0]) * (y[0] + y[1]) / 2.0).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_covers_the_decay_and_leaves_out_the_noise() {
        let times: Vec<f64> = (0..1000).map(f64::from).collect();
        let values: Vec<f64> =
            times.iter().map(|&t| if t < 500.0 { 0.3 * (-t / 10.0).exp() } else { 0.1 }).collect();
        let count = window(&times, &values).unwrap();
        assert_eq!(times[count - 1], 151.0);
        assert!((integral(&times[..count], &values) - 3.0).abs() < 0.003);
        assert_eq!([151, 152].map(|len| window(&times[..len], &values)), [None, Some(152)]);
    }
}
