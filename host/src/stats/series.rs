//! The error of an average over one correlated run.

use super::Estimate;
use super::independent::influences;
use super::spectrum::Spectrum;

/// Each band of slowest modes gives an error, and the largest is taken: narrow bands see slow
/// tails, and wide ones stop their noise from making the error too small.
const BANDS: [usize; 4] = [2, 4, 8, 16];
/// The band that sets the allowance for unseen tails.
const TAIL: usize = 8;
/// The modes up to `SLOWEST` are compared with the rest, up to `PLATEAU`.
const SLOWEST: usize = 4;
const PLATEAU: usize = 32;
/// On a flat spectrum, the slowest modes exceed the plateau by this factor once in a thousand
/// runs (Fisher's F with 4 and 28 degrees of freedom).
const STILL_RISING: f64 = 6.25;
/// A resolved run is worth at least this many independent measurements.
const MIN_INDEPENDENT: f64 = 12.0;

/// An average over one run.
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
    /// Whether it is resolved, or has no noise to resolve.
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
    let spectrum = Spectrum::new(&shares, &weights, PLATEAU);
    let white = spectrum.white();
    // The narrowest band is too noisy to set the correlation time.
    let pilot = BANDS[1..].iter().map(|&top| spectrum.level(1..=top)).fold(white, f64::max);
    let variances = BANDS.map(|top| spectrum.extrapolated(1..=top, pilot));
    let variance = variances.into_iter().fold(white, f64::max) + spectrum.tail_allowance(1..=TAIL);

    let count = blocks.len() as f64;
    let resolved = count >= MIN_INDEPENDENT
        && count * white >= MIN_INDEPENDENT * pilot
        && spectrum.level(1..=SLOWEST) <= STILL_RISING * spectrum.level(SLOWEST + 1..=PLATEAU);
    Blocked { estimate: Estimate::new(value, Some(variance.sqrt())), resolved }
}
