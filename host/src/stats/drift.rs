//! A test of whether a run was still relaxing.

use super::time_series::Spectrum;
use super::{Estimate, mean, unit_of};

/// A standard normal score beyond this counts as significant. By chance, it happens about once in
/// ten thousand runs.
pub(crate) const SIGNIFICANT: f64 = 4.0;
const MIN_BLOCKS: usize = 8;
/// The noise is read from the cosine modes 2 to this one. Mode 1 is left out, because removing the
/// trend takes most of it away.
const TOP_MODE: usize = 9;
/// The largest score given. Without it, a change that has no noise at all would score infinity.
const CERTAIN: f64 = 40.0;

/// How far the first eighth of a run lies above its last half, as a standard normal score.
///
/// Each series holds the block means of one independent sample. Those with under eight blocks or a
/// value that is not finite are left out, and `None` means that none was left.
///
/// The noise is the larger of what the samples show within and between themselves. So with about
/// ten samples the score holds for any correlation time, while a single run that is only a few
/// correlation times long cannot be told from one that drifts.
pub(crate) fn drift(series: &[Vec<f64>]) -> Option<f64> {
    let unit = unit_of(series.iter().flatten());
    let scaled = series.iter().map(|series| Vec::from_iter(series.iter().map(|it| it / unit)));
    let changes = Vec::from_iter(scaled.filter_map(|series| StartToEnd::of(&series)));
    let modes = changes.iter().map(|change| change.modes).min()?;
    let samples = changes.len() as f64;
    let size = mean(&changes.iter().map(|change| change.size).collect::<Vec<_>>());
    if size.value() == 0.0 {
        return Some(0.0);
    }
    let within = changes.iter().map(|change| change.variance).sum::<f64>().sqrt() / samples;
    let error = within.max(size.stderr().unwrap_or(0.0));
    // The samples' modes share one bias, so they do not add up to more degrees of freedom.
    let freedom = (modes as f64).max(samples - 1.0);
    Some(normal_score(size.value() / error, freedom).clamp(-CERTAIN, CERTAIN))
}

/// The mean of the start of one series less the mean of its end, with the variance of that
/// difference.
struct StartToEnd {
    size: f64,
    variance: f64,
    /// The number of modes behind the variance.
    modes: usize,
}

impl StartToEnd {
    fn of(series: &[f64]) -> Option<Self> {
        let blocks = series.len();
        if blocks < MIN_BLOCKS || !series.iter().all(|value| value.is_finite()) {
            return None;
        }
        let (start, end) = (&series[..blocks / 8], &series[blocks / 2..]);
        // A drift must not pass for noise, so skip the first quarter and take out the trend.
        let late = &series[blocks / 4..];
        let spectrum = Spectrum::new(&detrended_shares(late), &vec![1.0; late.len()], TOP_MODE);
        let late_variance = spectrum.extrapolated(2..=TOP_MODE, spectrum.level(2..=TOP_MODE))
            + spectrum.tail_allowance(2..=TOP_MODE);
        let scale = late.len() as f64 * (1.0 / start.len() as f64 + 1.0 / end.len() as f64);
        Some(Self {
            size: mean(start).value() - mean(end).value(),
            variance: late_variance * scale,
            modes: spectrum.modes() - 1,
        })
    }
}

/// The residuals from the least-squares line, divided by their number.
fn detrended_shares(series: &[f64]) -> Vec<f64> {
    let (count, level) = (series.len() as f64, mean(series).value());
    let centred =
        || series.iter().enumerate().map(|(i, y)| (i as f64 - (count - 1.0) / 2.0, y - level));
    let slope = centred().map(|(x, y)| x * y).sum::<f64>() * 12.0 / (count * (count * count - 1.0));
    centred().map(|(x, y)| (y - slope * x) / count).collect()
}

/// Whether a mean over this many independent samples differs from zero by more than chance allows.
/// The error is itself estimated from the samples, so with few of them the mean must lie further out.
pub(crate) fn is_significant(mean: Estimate, samples: usize) -> bool {
    let score = |error: f64| normal_score(mean.value() / error, samples as f64 - 1.0);
    mean.stderr().is_some_and(|error| score(error).abs() > SIGNIFICANT)
}

/// The normal deviate with the same tail as Student's `t`, by Wallace's approximation.
pub(crate) fn normal_score(t: f64, freedom: f64) -> f64 {
    let size = (freedom * libm::log1p(t * t / freedom)).sqrt();
    size.copysign(t) * (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0)
}
