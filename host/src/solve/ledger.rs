//! The restarts' results, entered in the order of their indices whichever thread was faster.

use std::collections::BTreeMap;
use std::time::Duration;

use super::restart::Restart;
use crate::anneal::Minimum;

#[derive(Default)]
pub(super) struct Ledger {
    /// Results that wait for an earlier one.
    waiting: BTreeMap<u32, Restart>,
    /// The index after the last that was entered.
    pub(super) entered: u32,
    pub(super) best: Option<Minimum>,
    /// The lowest energy of each restart that has one, and which of them is the best's.
    pub(super) minima: Vec<f64>,
    pub(super) best_index: usize,
    pub(super) meets_target: bool,
    pub(super) finished: usize,
    pub(super) attempts: u64,
    pub(super) trajectory_hash: u64,
    pub(super) in_sweeps: Duration,
}

impl Ledger {
    pub(super) fn add(&mut self, index: u32, restart: Restart) {
        self.waiting.insert(index, restart);
        // What comes after the first to meet the target was made only by chance of timing.
        while !self.meets_target
            && let Some(restart) = self.waiting.remove(&self.entered)
        {
            self.enter(restart);
        }
    }

    fn enter(&mut self, restart: Restart) {
        self.entered += 1;
        self.meets_target = restart.meets_target;
        self.finished += usize::from(restart.is_finished);
        self.attempts += restart.attempts;
        self.trajectory_hash = self.trajectory_hash.wrapping_add(restart.trajectory_hash);
        self.in_sweeps += restart.in_sweeps;
        let Some(lowest) = restart.lowest else { return };
        self.minima.push(lowest.energy);
        if restart.meets_target || self.best.as_ref().is_none_or(|best| lowest.energy < best.energy)
        {
            (self.best, self.best_index) = (Some(lowest), self.minima.len() - 1);
        }
    }
}
