//! The time average of each spin, for the connected correlation and the tests of equilibrium.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::evidence::{ChainEnergies, Scatter};
use crate::numerics::Variates;
use crate::run::{Sample, Setup};
use crate::stats::{Binned, UpCounts};

/// Chains are compared by this many weighted sums of their spins, with random weights. Those tell
/// any two valleys apart, and a sample can keep them at any size.
pub(super) const PROJECTIONS: usize = 3;

/// What the mean spins of a sample say about its equilibrium.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SpinEvidence {
    /// The scatter of each of the [`PROJECTIONS`].
    pub(super) scatter: [Scatter; PROJECTIONS],
    /// The integral of the connected correlation over all lags, as the difference between the mean
    /// spins of the run's two halves implies it. This sees times that are beyond the measured lags.
    pub(super) integrated_time: f64,
}

/// How often each spin of each replica was up, in each of a few stretches of time.
///
/// Each replica keeps its own means, so that replicas in opposite ordered states do not cancel.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SiteSums {
    /// The counts, indexed by replica and then by stretch of time (a bin).
    ups: Vec<Vec<UpCounts>>,
    /// Each bin spans `2^shift` steps.
    shift: u32,
    steps: u64,
}

impl SiteSums {
    /// The most bins that a run keeps. If it has only one sample, the error bar comes from the
    /// scatter between bins, so it keeps as many as hold four million counts.
    fn bins(setup: &Setup) -> usize {
        let affordable =
            if setup.samples == 1 { (4 << 20) / setup.attempts_per_sweep() } else { 0 };
        1 << affordable.clamp(16, Binned::MOST_BINS as u64).ilog2()
    }

    /// The memory for a run that measures this many sweeps.
    pub(super) fn bytes(setup: &Setup, sweeps: u64) -> u64 {
        let projections = PROJECTIONS as u64 * ChainEnergies::BYTES * u64::from(setup.replicas);
        let bins = sweeps.min(Self::bins(setup) as u64);
        let counts =
            bins * UpCounts::bytes_per_site(sweeps.div_ceil(bins.max(1)).saturating_mul(2));
        // The end of a run needs one list over the sites at a time. The largest is that of the weights.
        let vectors = 4 * PROJECTIONS as u64 * setup.model.spins as u64;
        counts * setup.attempts_per_sweep() + projections + vectors
    }

    pub(super) fn new(setup: &Setup) -> Self {
        Self { ups: vec![Vec::new(); setup.replicas as usize], shift: 0, steps: 0 }
    }

    /// Merges bins until there are no more than this run keeps.
    pub(super) fn fit(&mut self, setup: &Setup) {
        while self.shift < Binned::shift_for(self.steps.saturating_sub(1), Self::bins(setup)) {
            self.ups
                .iter_mut()
                .for_each(|bins| *bins = bins.chunks(2).map(UpCounts::sum).collect());
            self.shift += 1;
        }
    }

    pub(super) fn record(&mut self, sample: &Sample) -> Result<()> {
        self.steps += 1;
        self.fit(sample.setup);
        let bin = ((self.steps - 1) >> self.shift) as usize;
        sample.for_each_replica(&mut self.ups, |replica, bins| {
            let spins = sample.replica(replica).spins();
            bins.resize_with(bin + 1, || UpCounts::new(spins.count()));
            bins[bin].record(spins);
            Ok(())
        })
    }

    /// Each replica's mean spins over the whole run.
    pub(super) fn means(&self) -> impl Iterator<Item = Vec<f64>> {
        self.ups.iter().map(|bins| UpCounts::sum(bins).mean_spins(self.steps).collect())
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
        let (middle, half_steps) = self.middle();
        for (bins, halves) in self.ups.iter().zip(self.halves()) {
            for (half, other) in [(0, 1), (1, 0)] {
                let other = Vec::from_iter(halves[other].mean_spins(half_steps[other]));
                let whole = mean_product(halves[half].mean_spins(half_steps[half]), &other);
                let own_bins = self.blocks(bins).take(if half == 0 { middle } else { bins.len() });
                for (start, steps, counts) in own_bins.skip(half * middle) {
                    let own = mean_product(counts.mean_spins(steps), &other);
                    let value = whole + (own - whole) * self.steps as f64 / half_steps[half] as f64;
                    series.add_sum(start, value * steps as f64, steps);
                }
            }
        }
        series
    }

    /// `None` if the run is too short to have two halves.
    pub(super) fn evidence(&self, setup: &Setup) -> Option<SpinEvidence> {
        let (spins, half_steps) = (setup.model.spins, self.middle().1);
        let squared_gap = |[a, b]: [UpCounts; 2]| {
            let pairs = a.mean_spins(half_steps[0]).zip(b.mean_spins(half_steps[1]));
            pairs.map(|(a, b)| (a - b) * (a - b)).sum::<f64>() / spins as f64
        };
        let gap = self.halves().map(squared_gap).reduce(|a, b| a + b)? / self.ups.len() as f64;
        // The variance of a mean over n steps is twice the integrated time, over n.
        let [first, second] = half_steps.map(|steps| 2.0 / steps as f64);
        let mut variates = Variates::new(0, 0);
        let mut weights = vec![[0.0; PROJECTIONS]; spins];
        for projection in 0..PROJECTIONS {
            weights.iter_mut().for_each(|site| site[projection] = variates.gaussian() as f32);
        }
        let (is_symmetric, mut empty) = (setup.is_symmetric(), Binned::default());
        empty.coarsen(Scatter::block_shift(self.steps - 1));
        let mut series = [(); PROJECTIONS].map(|()| vec![empty.clone(); self.ups.len()]);
        for (replica, bins) in self.ups.iter().enumerate() {
            for (start, steps, counts) in self.blocks(bins) {
                let mut sums = [0.0; PROJECTIONS];
                counts.mean_spins(steps).enumerate().for_each(|(site, mean)| {
                    for (sum, &weight) in sums.iter_mut().zip(&weights[site]) {
                        *sum += mean * f64::from(weight);
                    }
                });
                for (series, sum) in series.iter_mut().zip(sums) {
                    // Mirror images are not different valleys, so a symmetric model loses the sign.
                    let value = if is_symmetric { sum.abs() } else { sum } / spins as f64;
                    series[replica].add_sum(start, value * steps as f64, steps);
                }
            }
        }
        Some(SpinEvidence {
            scatter: series.map(|chains| Scatter::of(&chains)),
            integrated_time: gap / (first + second),
        })
    }

    /// The bin with which the second half of the run begins, and the steps in each half.
    fn middle(&self) -> (usize, [u64; 2]) {
        let middle = self.ups[0].len() / 2;
        let first = (middle as u64) << self.shift;
        (middle, [first, self.steps - first])
    }

    /// Each replica's counts in the two halves of the run. A run of one step has none.
    fn halves(&self) -> impl Iterator<Item = [UpCounts; 2]> {
        let middle = self.middle().0;
        let of = move |bins: &Vec<UpCounts>| [&bins[..middle], &bins[middle..]].map(UpCounts::sum);
        self.ups.iter().filter(move |_| middle > 0).map(of)
    }

    /// The first step, the number of steps and the counts of each of a replica's bins.
    fn blocks<'a>(&self, bins: &'a [UpCounts]) -> impl Iterator<Item = (u64, u64, &'a UpCounts)> {
        bins.iter().zip(0..).map(|(bin, index): (_, u64)| {
            let start = index << self.shift;
            (start, (self.steps - start).min(1 << self.shift), bin)
        })
    }
}

fn mean_product(a: impl Iterator<Item = f64>, b: &[f64]) -> f64 {
    a.enumerate().map(|(site, a)| a * b[site]).sum::<f64>() / b.len() as f64
}
