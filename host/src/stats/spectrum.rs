//! The slowest fluctuations of a time series.
//!
//! The variance of a mean is the power of the series at zero frequency. Subtracting the mean
//! destroys that one mode, but the cosine modes next to it are untouched and nearly independent,
//! and each has the same variance once the run is much longer than its correlation time. They
//! also show a weak slow tail, which a window on the autocorrelation function would cut off.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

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
            for (amplitude, k) in amplitudes.iter_mut().zip(1..) {
                *amplitude += share * libm::cos(f64::from(k) * phase);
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
