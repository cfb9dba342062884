//! Counts how often each pair of spins differs, which gives all the products `<s_i s_j>`, at one time
//! or at two.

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

/// The counts for each spin of a later state with each spin of an earlier one, collected in the same way.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct DelayedCounts {
    /// For each site, its spin in each of the later and of the earlier states not yet counted.
    recent: Vec<[u64; 2]>,
    pub(crate) states: u64,
    /// For each site of the later state and then each of the earlier, the times that the two differed.
    differing: Vec<u64>,
}

impl DelayedCounts {
    pub(crate) fn new(spins: usize) -> Self {
        Self { recent: vec![[0; 2]; spins], states: 0, differing: vec![0; spins * spins] }
    }

    pub(crate) fn record(&mut self, later: impl Iterator<Item = i8>, earlier: &[i8]) {
        for (bits, (later, &earlier)) in self.recent.iter_mut().zip(later.zip(earlier)) {
            *bits = [bits[0] << 1 | u64::from(later > 0), bits[1] << 1 | u64::from(earlier > 0)];
        }
        self.states += 1;
        if self.states.is_multiple_of(64) {
            self.differing();
        }
    }

    /// The counts over all the states so far.
    pub(crate) fn differing(&mut self) -> &[u64] {
        for (row, [later, _]) in
            self.differing.chunks_exact_mut(self.recent.len()).zip(&self.recent)
        {
            for (count, [_, earlier]) in row.iter_mut().zip(&self.recent) {
                *count += u64::from((later ^ earlier).count_ones());
            }
        }
        self.recent.fill([0; 2]);
        &self.differing
    }
}
