//! A time series in bounded memory, and estimates from the series of one or more samples.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::time_series::{Blocked, blocked};
use super::{Estimate, jackknife};

/// Sums over consecutive stretches of time. Whenever the bins run out, neighbours merge.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Binned {
    /// Each bin spans `2^shift` steps.
    shift: u32,
    /// For each bin, the sum of its measurements and their number. A run keeps millions of
    /// series that have only their total, so one bin needs no allocation.
    bins: SmallVec<[(f64, u64); 1]>,
}

impl Binned {
    pub(crate) const MOST_BINS: usize = 128;
    /// The shift of a series that keeps only its total: one bin then spans any run.
    const COLLAPSED: u32 = u64::BITS - 1;

    /// The least shift with which step `time` falls in one of `bins`, a power of two.
    pub(crate) fn shift_for(time: u64, bins: usize) -> u32 {
        (u64::BITS - time.leading_zeros()).saturating_sub(bins.ilog2())
    }

    /// Adds one measurement, made at step `time` counted from 0.
    pub(crate) fn add(&mut self, time: u64, value: f64) {
        self.add_sum(time, value, 1);
    }

    /// Adds the sum of `count` measurements.
    #[inline]
    pub(crate) fn add_sum(&mut self, time: u64, sum: f64, count: u64) {
        match self.bins.get_mut((time >> self.shift) as usize) {
            Some(bin) => *bin = (bin.0 + sum, bin.1 + count),
            None => self.add_beyond_last(time, sum, count),
        }
    }

    /// The rest of [`add_sum`](Self::add_sum), for a step that has no bin yet.
    #[inline(never)]
    fn add_beyond_last(&mut self, time: u64, sum: f64, count: u64) {
        self.coarsen(Self::shift_for(time, Self::MOST_BINS));
        let index = (time >> self.shift) as usize;
        while self.bins.len() <= index {
            self.bins.push((0.0, 0));
        }
        let bin = &mut self.bins[index];
        *bin = (bin.0 + sum, bin.1 + count);
    }

    /// Merges bins until each spans at least `2^shift` steps.
    #[inline]
    pub(crate) fn coarsen(&mut self, shift: u32) {
        while self.shift < shift {
            self.merge_pairs();
        }
    }

    fn merge_pairs(&mut self) {
        let (len, bins) = (self.bins.len(), &mut self.bins);
        for pair in 0..len.div_ceil(2) {
            bins[pair] = total(&bins[2 * pair..len.min(2 * pair + 2)]);
        }
        bins.truncate(len.div_ceil(2));
        self.shift += 1;
    }

    /// Keeps only the total, which is all that an average over samples needs.
    pub(crate) fn collapse(&mut self) {
        *self = Self { shift: Self::COLLAPSED, bins: smallvec![total(&self.bins)] };
    }

    /// Drops every measurement. A series that kept only its total goes on doing so.
    pub(crate) fn clear(&mut self) {
        let was_collapsed = std::mem::take(self).is_collapsed();
        if was_collapsed {
            self.collapse();
        }
    }

    pub(crate) fn is_collapsed(&self) -> bool {
        self.shift == Self::COLLAPSED
    }

    /// The mean of all measurements, or NaN if there are none.
    pub(crate) fn mean(&self) -> f64 {
        let (sum, count) = total(&self.bins);
        sum / count as f64
    }

    /// The mean of one series that each sample has, with the error that [`estimate`] gives it.
    pub(crate) fn mean_of<'a>(samples: impl Iterator<Item = &'a Self>) -> Estimate {
        estimate(samples.map(|series| [series]), &|x| x[0]).estimate
    }

    /// The variance of the bins' means, each weighted by its number of measurements.
    pub(crate) fn variance_of_bins(&self) -> f64 {
        let (mean, filled) = (self.mean(), self.bins.iter().filter(|bin| bin.1 > 0));
        let squares =
            filled.map(|&(sum, count)| count as f64 * (sum / count as f64 - mean).powi(2));
        squares.sum::<f64>() / total(&self.bins).1 as f64
    }

    /// The variance of the whole series' mean, as the difference between its two halves implies it.
    /// That holds for any correlation time well below the run's length. It needs two bins.
    pub(crate) fn variance_of_mean(&self) -> Option<f64> {
        let (first, second) = self.bins.split_at(self.bins.len() / 2);
        let [(a, m), (b, n)] = [first, second].map(total).map(|(sum, count)| (sum, count as f64));
        (m * n > 0.0).then(|| (a / m - b / n).powi(2) * m * n / (m + n).powi(2))
    }

    /// The series whose mean in each bin is `f` of these series' means there. They must have been
    /// measured at the same steps.
    pub(crate) fn combined<const N: usize>(
        series: [&Self; N],
        f: impl Fn([f64; N]) -> f64,
    ) -> Self {
        let combine = |(bin, &(_, count)): (usize, &(f64, u64))| {
            let means = series.map(|it| it.bins[bin].0 / it.bins[bin].1 as f64);
            (if count > 0 { f(means) * count as f64 } else { 0.0 }, count)
        };
        let bins = series[0].bins.iter().enumerate().map(combine).collect();
        Self { shift: series[0].shift, bins }
    }

    /// The means of the bins that hold measurements.
    pub(crate) fn means(&self) -> Vec<f64> {
        self.bins.iter().filter(|bin| bin.1 > 0).map(|&(sum, count)| sum / count as f64).collect()
    }
}

fn total(bins: &[(f64, u64)]) -> (f64, u64) {
    bins.iter().fold((0.0, 0), |total, bin| (total.0 + bin.0, total.1 + bin.1))
}

/// `f` of the means of some series, given for each sample.
///
/// The error is over samples, or over time if there is only one. Samples in which a series is
/// still empty are left out.
pub(crate) fn estimate<'a>(
    samples: impl Iterator<Item = impl AsRef<[&'a Binned]>>,
    f: &dyn Fn(&[f64]) -> f64,
) -> Blocked {
    // The means are kept in one list, with a row for each sample.
    let (mut means, mut rows, mut last) = (Vec::new(), 0, None);
    for series in samples {
        let start = means.len();
        means.extend(series.as_ref().iter().map(|series| series.mean()));
        if means[start..].iter().any(|mean| mean.is_nan()) {
            means.truncate(start);
        } else {
            (rows, last) = (rows + 1, Some(series));
        }
    }
    match last {
        Some(series) if rows == 1 => over_time(series.as_ref(), &means, f),
        _ => {
            let width = means.len() / rows.max(1);
            let rows = (0..rows).map(|row| &means[row * width..][..width]);
            Blocked { estimate: jackknife(&Vec::from_iter(rows), f), resolved: true }
        }
    }
}

/// `f` of the `means` of one sample's series, with the error from blocking them in time.
fn over_time(series: &[&Binned], means: &[f64], f: &dyn Fn(&[f64]) -> f64) -> Blocked {
    let shift = series.iter().map(|series| series.shift).max().unwrap_or(0);
    let mut aligned: Vec<Binned> = series.iter().map(|&series| series.clone()).collect();
    aligned.iter_mut().for_each(|series| series.coarsen(shift));
    let bins = aligned.iter().map(|series| series.bins.len()).min().unwrap_or(0);
    let column = |bin: usize| aligned.iter().map(move |series| series.bins[bin]);
    let blocks: Vec<Vec<f64>> =
        (0..bins).map(|bin| column(bin).map(|(sum, count)| sum / count as f64).collect()).collect();
    // A block counts only if every series has measurements in it. Its weight is that of the first
    // series.
    let weight =
        |bin| if column(bin).all(|(_, count)| count > 0) { aligned[0].bins[bin].1 } else { 0 };
    let over_time = blocked(&blocks, &(0..bins).map(weight).collect::<Vec<_>>(), f);
    Blocked { estimate: Estimate::new(f(means), over_time.estimate.stderr()), ..over_time }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_stay_bounded_and_keep_every_measurement() {
        let mut series = Binned::default();
        for time in 0..5000_u32 {
            series.add(time.into(), time.into());
            assert!(series.bins.len() <= Binned::MOST_BINS);
        }
        assert_eq!((series.mean(), series.means()[..2].to_vec()), (2499.5, vec![31.5, 95.5]));
        series.collapse();
        assert_eq!(series.means(), [2499.5]);
    }
}
