//! The time average of each spin, for the connected correlation.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::run::{Sample, Setup};
use crate::stats::Binned;

/// How often each spin of each replica was up, in each of a few stretches of time.
///
/// Each replica keeps its own means, so that replicas in opposite ordered states do not cancel.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SiteSums {
    /// The counts, indexed by replica, then by stretch of time (a bin), then by site.
    ups: Vec<Vec<Vec<u64>>>,
    /// Each bin spans `2^shift` steps.
    shift: u32,
    steps: u64,
}

impl SiteSums {
    /// The most bins that a run keeps. If it has only one sample, the error bar comes from the
    /// scatter between bins, so it keeps as many as fit in 32 MB.
    fn bins(setup: &Setup) -> usize {
        let affordable =
            if setup.samples == 1 { (4 << 20) / setup.attempts_per_sweep() } else { 0 };
        1 << affordable.clamp(16, Binned::MOST_BINS as u64).ilog2()
    }

    pub(super) fn bytes(setup: &Setup) -> u64 {
        8 * Self::bins(setup) as u64 * setup.attempts_per_sweep()
    }

    pub(super) fn new(setup: &Setup) -> Self {
        Self { ups: vec![Vec::new(); setup.replicas as usize], shift: 0, steps: 0 }
    }

    /// Merges bins until there are no more than this run keeps.
    pub(super) fn fit(&mut self, setup: &Setup) {
        while self.shift < Binned::shift_for(self.steps.saturating_sub(1), Self::bins(setup)) {
            self.ups.iter_mut().for_each(|bins| *bins = bins.chunks(2).map(sum).collect());
            self.shift += 1;
        }
    }

    pub(super) fn record(&mut self, sample: &Sample) -> Result<()> {
        self.steps += 1;
        self.fit(sample.setup);
        let bin = ((self.steps - 1) >> self.shift) as usize;
        sample.for_each_replica(&mut self.ups, |replica, bins| {
            let spins = sample.chains()[replica].spins();
            bins.resize_with(bin + 1, || vec![0; spins.count()]);
            for (ups, &word) in bins[bin].chunks_mut(32).zip(spins.as_words()) {
                for (bit, ups) in ups.iter_mut().enumerate() {
                    *ups += u64::from(word >> bit & 1);
                }
            }
            Ok(())
        })
    }

    /// Each replica's mean spins over the whole run.
    pub(super) fn means(&self) -> impl Iterator<Item = Vec<f64>> {
        self.ups.iter().map(|bins| mean_spins(bins, self.steps))
    }

    /// A series whose mean estimates `(1/N) sum_i <s_i>²`, and whose scatter gives its error.
    ///
    /// The square of a measured mean is too large by the variance of that mean. The product of the
    /// means over the two halves of the run has no such bias, so it is used instead. Each bin holds
    /// that product plus the bin's own first-order effect on it, which gives the bins the right
    /// scatter.
    pub(super) fn mean_square(&self) -> Binned {
        let mut series = Binned::default();
        series.coarsen(self.shift);
        let count = self.ups[0].len();
        let (middle, length) = (count / 2, 1_u64 << self.shift);
        let half_steps = [middle as u64 * length, self.steps - middle as u64 * length];
        for bins in self.ups.iter().filter(|_| count >= 2) {
            let halves = [
                mean_spins(&bins[..middle], half_steps[0]),
                mean_spins(&bins[middle..], half_steps[1]),
            ];
            let whole = mean_product(&halves[0], &halves[1]);
            for bin in 0..count {
                let (start, half) = (bin as u64 * length, usize::from(bin >= middle));
                let steps = length.min(self.steps - start);
                let own = mean_product(&mean_spins(&bins[bin..=bin], steps), &halves[1 - half]);
                let value = whole + (own - whole) * self.steps as f64 / half_steps[half] as f64;
                series.add_sum(start, value * steps as f64, steps);
            }
        }
        series
    }
}

fn sum(bins: &[Vec<u64>]) -> Vec<u64> {
    (0..bins.first().map_or(0, Vec::len))
        .map(|site| bins.iter().map(|bin| bin[site]).sum())
        .collect()
}

fn mean_spins(bins: &[Vec<u64>], steps: u64) -> Vec<f64> {
    sum(bins).into_iter().map(|ups| 2.0 * ups as f64 / steps as f64 - 1.0).collect()
}

fn mean_product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64
}
