//! The restarts' results, entered in the order of their indices whichever thread was faster.

use std::collections::BTreeMap;
use std::time::Duration;

use super::restart::Restart;
use crate::anneal::Minimum;
use crate::search::LowestState;

#[derive(Default)]
pub(super) struct Ledger {
    /// Results that wait for an earlier one.
    waiting: BTreeMap<u32, Restart>,
    /// The index after the last that was entered.
    pub(super) entered: u32,
    /// The energy of each restart that has an answer.
    pub(super) minima: Vec<f64>,
    /// The best of those, and its place among them.
    pub(super) best: Option<(usize, Minimum)>,
    /// The lowest state on the grid, if it is that of a restart with no answer.
    pub(super) leftover: Option<LowestState>,
    lowest_level: Option<i64>,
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
        self.attempts += restart.attempts;
        self.trajectory_hash = self.trajectory_hash.wrapping_add(restart.trajectory_hash);
        self.in_sweeps += restart.in_sweeps;
        if self.lowest_level.is_none_or(|level| restart.lowest.level < level) {
            self.lowest_level = Some(restart.lowest.level);
            self.leftover = restart.answer.is_none().then_some(restart.lowest);
        }
        if let Some(answer) = restart.answer {
            self.finished += usize::from(restart.is_finished);
            self.offer(answer);
        }
    }

    pub(super) fn offer(&mut self, answer: Minimum) {
        self.minima.push(answer.energy);
        if self.meets_target
            || self.best.as_ref().is_none_or(|(_, best)| answer.energy < best.energy)
        {
            self.best = Some((self.minima.len() - 1, answer));
        }
    }
}
