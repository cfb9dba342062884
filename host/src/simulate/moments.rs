//! The mean of each spin, and of each product of two, at equal times and one sweep apart.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;
use crate::memory::Bytes;
use crate::run::{Sample, Setup};
use crate::stats::{self, Binned, DelayedCounts, Estimate, PairCounts};

/// The limit on the spins. Beyond it, the tables of products alone would take gigabytes.
const MOST_SPINS: usize = 4096;
/// A run of one sample gets its error bars from the counts at several times. It keeps at most this
/// many counts in all.
const MOST_COUNTS: usize = 1 << 22;
/// With fewer stretches of time than this, no error bar is given.
const FEWEST_BINS: usize = 16;

/// `<s_i>`, `<s_i s_j>` and `<s_i(t + 1) s_j(t)>`, over the measured sweeps of all the chains.
#[derive(Clone, Debug, PartialEq)]
pub struct Moments {
    spins: usize,
    /// The mean products, in the order of [`PairCounts`]. There is one extra spin that is always
    /// +1, so the products with it are the mean spins.
    pairs: Vec<Estimate>,
    /// The delayed products, row by row. A run that began in a version without them has none.
    delayed: Vec<Estimate>,
}

impl Moments {
    /// `<s_i>` for each spin.
    pub fn spins(&self) -> &[Estimate] {
        &self.pairs[self.pairs.len() - self.spins..]
    }

    /// `<s_i s_j>`, if there are such sites.
    pub fn product(&self, i: usize, j: usize) -> Option<Estimate> {
        let one = Estimate::new(1.0, Some(0.0));
        (i.max(j) < self.spins)
            .then(|| PairCounts::index(i, j).map_or(one, |pair| self.pairs[pair]))
    }

    /// `<s_i(t + 1) s_j(t)>`, if there are such sites, and the run did not begin in a version that did not
    /// measure it.
    pub fn delayed_product(&self, i: usize, j: usize) -> Option<Estimate> {
        (i.max(j) < self.spins).then(|| self.delayed.get(i * self.spins + j).copied())?
    }

    /// Takes each sample's record at equal times, and those that have one of the delayed products.
    pub(super) fn new(spins: usize, samples: &[&MomentRecord], delayed: &[&MomentRecord]) -> Self {
        let estimates = |samples: &[&MomentRecord], count: usize| {
            let estimate = |pair| match samples {
                [alone] => alone.estimate(pair),
                _ => stats::mean(&Vec::from_iter(samples.iter().map(|sample| sample.mean(pair)))),
            };
            (0..count).map(estimate).collect()
        };
        let count = if delayed.len() == samples.len() { spins * spins } else { 0 };
        Self { spins, pairs: estimates(samples, pairs(spins)), delayed: estimates(delayed, count) }
    }
}

fn pairs(spins: usize) -> usize {
    spins * (spins + 1) / 2
}

/// How often each pair of spins had differed, after this many states.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CountsSoFar {
    states: u64,
    differing: Vec<u64>,
}

/// What is kept of a sample's moments when it has finished.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct MomentRecord {
    /// The running totals at the end of each stretch of time. The last are those of the whole run.
    marks: Vec<CountsSoFar>,
    /// The totals of each group of replicas, if the run has only one sample.
    groups: Vec<CountsSoFar>,
}

/// Running counts of either kind.
pub(super) trait Counts: Clone {
    fn so_far(&mut self) -> CountsSoFar;
}

impl Counts for PairCounts {
    fn so_far(&mut self) -> CountsSoFar {
        CountsSoFar { states: self.states, differing: self.differing().to_vec() }
    }
}

impl Counts for DelayedCounts {
    fn so_far(&mut self) -> CountsSoFar {
        CountsSoFar { states: self.states, differing: self.differing().to_vec() }
    }
}

impl CountsSoFar {
    fn mean(&self, pair: usize) -> f64 {
        PairCounts::mean_product(self.differing[pair], self.states)
    }
}

impl MomentRecord {
    fn mean(&self, pair: usize) -> f64 {
        self.marks.last().map_or(f64::NAN, |all| all.mean(pair))
    }

    /// The mean product of a pair, from this sample alone. Replicas that are stuck in different
    /// states each look steady in time, so the error is the larger of those over time and over the
    /// groups.
    fn estimate(&self, pair: usize) -> Estimate {
        let (mut rows, mut weights, mut before) = (Vec::new(), Vec::new(), (0, 0));
        for mark in &self.marks {
            rows.push(vec![PairCounts::mean_product(
                mark.differing[pair] - before.0,
                mark.states - before.1,
            )]);
            weights.push(mark.states - before.1);
            before = (mark.differing[pair], mark.states);
        }
        let over_time = stats::blocked(&rows, &weights, |x| x[0]).estimate.stderr();
        let over_groups = stats::mean(&Vec::from_iter(self.groups.iter().map(|it| it.mean(pair))));
        Estimate::new(
            self.mean(pair),
            over_time.map(|it| it.max(over_groups.stderr().unwrap_or(0.0))),
        )
    }
}

/// The counts of a sample that is still running.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct MomentSums<C = PairCounts> {
    counts: C,
    /// Separate counts for up to 16 groups of replicas. Replica `r` is in group `r` modulo their
    /// number.
    groups: Vec<C>,
    /// A copy of the running totals after every `2^shift` steps.
    marks: Vec<CountsSoFar>,
    shift: u32,
}

impl MomentSums {
    pub(super) fn check(setup: &Setup) -> Result<()> {
        require!(
            setup.model.spins <= MOST_SPINS,
            "the moments are an N x N table, and are limited to {MOST_SPINS} spins: for {} they would need {} of memory",
            setup.model.spins,
            Bytes(Self::bytes(setup) + Self::report_bytes(setup))
        );
        Ok(())
    }

    /// The memory that the JSON and the table of the products take while they are written.
    pub(super) fn report_bytes(setup: &Setup) -> u64 {
        700 * pairs(setup.model.spins) as u64
    }

    /// How many stretches of time a sample keeps for its error bars. `None` if the errors come from
    /// other samples, or if too few stretches would fit.
    pub(super) fn bins(setup: &Setup) -> Option<usize> {
        let affordable = (MOST_COUNTS / pairs(setup.model.spins)).min(Binned::MOST_BINS);
        (setup.samples == 1 && affordable >= FEWEST_BINS).then(|| 1 << affordable.ilog2())
    }

    /// The memory of a sample's records. There are twice as many delayed products as others.
    pub(super) fn bytes(setup: &Setup) -> u64 {
        3 * 8
            * pairs(setup.model.spins) as u64
            * Self::bins(setup).map_or(1, |bins| bins + FEWEST_BINS) as u64
    }

    pub(super) fn new(setup: &Setup) -> Self {
        Self::of(PairCounts::new(setup.model.spins + 1), setup)
    }

    pub(super) fn record(&mut self, sample: &Sample, step: u64) {
        let spins = |replica| sample.replica(replica).spins().iter().chain([1]);
        self.add(sample.setup, step, |counts, replica| counts.record(spins(replica)));
    }
}

impl<C: Counts> MomentSums<C> {
    fn of(counts: C, setup: &Setup) -> Self {
        let replicas = setup.replicas as usize;
        let groups = MomentSums::bins(setup)
            .filter(|_| replicas > 1)
            .map_or(0, |_| replicas.min(FEWEST_BINS));
        Self { groups: vec![counts.clone(); groups], counts, marks: Vec::new(), shift: 0 }
    }

    /// Adds a step. `count` is to add the replica with that index to the counts that it is given.
    fn add(&mut self, setup: &Setup, step: u64, count: impl Fn(&mut C, usize)) {
        match MomentSums::bins(setup) {
            Some(bins) if step > 0 && step.is_multiple_of(1 << self.shift) => {
                self.marks.push(self.counts.so_far());
                if self.marks.len() == bins {
                    self.marks = self.marks.drain(..).skip(1).step_by(2).collect();
                    self.shift += 1;
                }
            }
            _ => {}
        }
        let groups = self.groups.len().max(1);
        for replica in 0..setup.replicas as usize {
            if let Some(group) = self.groups.get_mut(replica % groups) {
                count(group, replica);
            }
            count(&mut self.counts, replica);
        }
    }

    pub(super) fn finish(mut self, setup: &Setup) -> MomentRecord {
        // A run of one sample may have been lengthened to several, and then only the totals are
        // needed.
        self.marks.retain(|_| setup.samples == 1);
        self.groups.retain(|_| setup.samples == 1);
        self.marks.push(self.counts.so_far());
        MomentRecord { marks: self.marks, groups: self.groups.iter_mut().map(C::so_far).collect() }
    }
}

/// The counts of the delayed products, with each replica's spins after the last sweep.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct DelayedSums {
    sums: MomentSums<DelayedCounts>,
    earlier: Vec<Vec<i8>>,
}

impl DelayedSums {
    pub(super) fn new(setup: &Setup) -> Self {
        Self {
            sums: MomentSums::of(DelayedCounts::new(setup.model.spins), setup),
            earlier: Vec::new(),
        }
    }

    /// Keeps the spins, as the earlier ones of the next step.
    pub(super) fn remember(&mut self, sample: &Sample) {
        self.earlier.resize(sample.replicas().len(), Vec::new());
        for (earlier, chain) in self.earlier.iter_mut().zip(sample.replicas()) {
            earlier.clear();
            earlier.extend(chain.spins().iter());
        }
    }

    pub(super) fn record(&mut self, sample: &Sample, step: u64) {
        self.sums.add(sample.setup, step, |counts, replica| {
            counts.record(sample.replica(replica).spins().iter(), &self.earlier[replica]);
        });
        self.remember(sample);
    }

    pub(super) fn finish(self, setup: &Setup) -> MomentRecord {
        self.sums.finish(setup)
    }
}
