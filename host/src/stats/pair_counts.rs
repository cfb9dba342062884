//! Counts how often each pair of spins differs, which gives all the products `<s_i s_j>`.

use serde::{Deserialize, Serialize};

/// The counts for every pair. States are collected 64 at a time, as one word for each site, so that
/// a single XOR and population count serves a pair for all 64.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PairCounts {
    /// For each site, its spin in each of the states not yet counted, as bits.
    recent: Vec<u64>,
    pub(crate) states: u64,
    /// For each `i` and then each `j < i`, the counted states in which the two spins differ.
    differing: Vec<u64>,
}

impl PairCounts {
    pub(crate) fn new(spins: usize) -> Self {
        Self { recent: vec![0; spins], states: 0, differing: vec![0; spins * (spins - 1) / 2] }
    }

    pub(crate) fn record(&mut self, spins: impl Iterator<Item = i8>) {
        for (bits, spin) in self.recent.iter_mut().zip(spins) {
            *bits = *bits << 1 | u64::from(spin > 0);
        }
        self.states += 1;
        if self.states.is_multiple_of(64) {
            self.differing();
        }
    }

    /// The index of a pair of sites among the counts. A site paired with itself has none.
    pub(crate) fn index(i: usize, j: usize) -> Option<usize> {
        (i != j).then(|| i.max(j) * (i.max(j) - 1) / 2 + i.min(j))
    }

    /// The mean product of two spins that differ in so many of the states.
    pub(crate) fn mean_product(differing: u64, states: u64) -> f64 {
        (states as f64 - 2.0 * differing as f64) / states as f64
    }

    /// The counts over all the states so far.
    pub(crate) fn differing(&mut self) -> &[u64] {
        let mut counts = self.differing.iter_mut();
        for (i, a) in self.recent.iter().enumerate() {
            for (b, count) in self.recent[..i].iter().zip(&mut counts) {
                *count += u64::from((a ^ b).count_ones());
            }
        }
        self.recent.fill(0);
        &self.differing
    }
}
