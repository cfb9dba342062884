//! The mean of each spin, and of each product of two.

use serde::{Deserialize, Serialize};

use super::pair_counts::PairCounts;
use crate::Result;
use crate::error::require;
use crate::run::{Sample, Setup};
use crate::stats::{self, Binned, Estimate};

/// Beyond this, the tables alone take gigabytes.
const MOST_SPINS: usize = 4096;
/// A lone sample keeps up to this many counts for its error bars.
const MOST_COUNTS: usize = 1 << 22;
/// Fewer stretches of time give no error bar.
const FEWEST_BINS: usize = 16;

/// `<s_i>` and `<s_i s_j>`, over the measured sweeps of all the chains.
#[derive(Clone, Debug, PartialEq)]
pub struct Moments {
    spins: usize,
    /// As in [`PairCounts`], with a last spin that is always +1.
    pairs: Vec<Estimate>,
}

impl Moments {
    /// `<s_i>` for each spin.
    pub fn spins(&self) -> &[Estimate] {
        &self.pairs[self.pairs.len() - self.spins..]
    }

    /// `<s_i s_j>`, if there are such sites.
    pub fn product(&self, i: usize, j: usize) -> Option<Estimate> {
        let (row, column) = (i.max(j), i.min(j));
        (row < self.spins).then(|| match i == j {
            true => Estimate::new(1.0, Some(0.0)),
            false => self.pairs[row * (row - 1) / 2 + column],
        })
    }

    pub(super) fn new(spins: usize, samples: &[&MomentRecord]) -> Self {
        let estimate = |pair| match samples {
            [alone] => alone.over_time(pair),
            _ => stats::mean(&Vec::from_iter(samples.iter().map(|sample| sample.mean(pair)))),
        };
        Self { spins, pairs: (0..pairs(spins)).map(estimate).collect() }
    }
}

fn pairs(spins: usize) -> usize {
    spins * (spins + 1) / 2
}

/// The counts of a sample after some of its states.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Mark {
    states: u64,
    differing: Vec<u64>,
}

/// The marks at the end of each stretch of time, of which there is at least one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct MomentRecord(Vec<Mark>);

impl MomentRecord {
    fn mean(&self, pair: usize) -> f64 {
        self.0.last().map_or(f64::NAN, |all| product(all.differing[pair], all.states))
    }

    fn over_time(&self, pair: usize) -> Estimate {
        let (mut rows, mut weights, mut before) = (Vec::new(), Vec::new(), (0, 0));
        for mark in &self.0 {
            rows.push(vec![product(mark.differing[pair] - before.0, mark.states - before.1)]);
            weights.push(mark.states - before.1);
            before = (mark.differing[pair], mark.states);
        }
        Estimate::new(self.mean(pair), stats::blocked(&rows, &weights, |x| x[0]).estimate.stderr())
    }
}

fn product(differing: u64, states: u64) -> f64 {
    (states as f64 - 2.0 * differing as f64) / states as f64
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct MomentSums {
    counts: PairCounts,
    /// One for every `2^shift` steps.
    marks: Vec<Mark>,
    shift: u32,
}

impl MomentSums {
    pub(super) fn check(setup: &Setup) -> Result<()> {
        require!(
            setup.model.spins <= MOST_SPINS,
            "the moments are an N x N table, and are limited to {MOST_SPINS} spins"
        );
        Ok(())
    }

    /// The stretches of time that a sample keeps. One of several needs none.
    pub(super) fn bins(setup: &Setup) -> Option<usize> {
        let affordable = (MOST_COUNTS / pairs(setup.model.spins)).min(Binned::MOST_BINS);
        (setup.samples == 1 && affordable >= FEWEST_BINS).then(|| 1 << affordable.ilog2())
    }

    /// The memory of a sample's record.
    pub(super) fn bytes(setup: &Setup) -> u64 {
        8 * pairs(setup.model.spins) as u64 * Self::bins(setup).unwrap_or(1) as u64
    }

    /// The memory that it takes to write the results.
    pub(super) fn report_bytes(setup: &Setup) -> u64 {
        500 * pairs(setup.model.spins) as u64
    }

    pub(super) fn new(setup: &Setup) -> Self {
        Self { counts: PairCounts::new(setup.model.spins + 1), marks: Vec::new(), shift: 0 }
    }

    pub(super) fn record(&mut self, sample: &Sample, step: u64) {
        match Self::bins(sample.setup) {
            Some(bins) if step > 0 && step.is_multiple_of(1 << self.shift) => {
                let mark = self.mark();
                self.marks.push(mark);
                if self.marks.len() == bins {
                    self.marks = self.marks.drain(..).skip(1).step_by(2).collect();
                    self.shift += 1;
                }
            }
            _ => {}
        }
        for chain in &sample.chains {
            self.counts.record(chain.spins().iter().chain([1]));
        }
    }

    pub(super) fn finish(mut self, setup: &Setup) -> MomentRecord {
        let last = self.mark();
        // A sample that was alone may have been joined by others.
        self.marks.retain(|_| setup.samples == 1);
        self.marks.push(last);
        MomentRecord(self.marks)
    }

    fn mark(&mut self) -> Mark {
        Mark { states: self.counts.states, differing: self.counts.differing().to_vec() }
    }
}
