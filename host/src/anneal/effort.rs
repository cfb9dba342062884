//! How much work to do. Only the model's size enters, so that no machine changes the result.

use crate::Result;
use crate::error::require;

const MOST_RESTARTS: u32 = 10_000_000;
/// The most restarts that run together as replicas. More would hardly be faster for each attempt,
/// and would leave fewer batches to spread over threads.
const BATCH: u32 = 64;

/// The default work, in attempts on a model with short rows.
const BUDGET: u64 = 400_000_000;
/// At this many spins, adding rows has about doubled the cost of an attempt.
const SPINS_AT_DOUBLE_COST: u64 = 1000;
const SWEEPS_PER_SPIN: u64 = 10;
const FEWEST_SWEEPS: u64 = 200;
/// All the restarts of the tiniest model together make this many sweeps.
const FEWEST_IN_ALL: u64 = FEWEST_SWEEPS * 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub(crate) sweeps: u64,
    pub(crate) restarts: u32,
}

impl Effort {
    /// The default for a model in which `coupled` of the spins have a coupling.
    pub(crate) fn usual(spins: usize, coupled: usize) -> Self {
        let (spins, coupled) = (spins as u64, coupled as u64);
        let affordable = BUDGET * SPINS_AT_DOUBLE_COST / (SPINS_AT_DOUBLE_COST + spins) / spins;
        let in_all = coupled.saturating_pow(4).max(FEWEST_IN_ALL).min(affordable);
        // A large model gains more from slower cooling than from more restarts.
        let sweeps = (SWEEPS_PER_SPIN * coupled).min(in_all / 2).max(FEWEST_SWEEPS);
        let restarts = (in_all / sweeps).max(2) as u32;
        let step = if restarts < 2 * BATCH { 2 } else { 2 * BATCH };
        Self { sweeps, restarts: restarts / step * step }
    }

    /// The same, but for what the user has chosen.
    pub(super) fn with(self, sweeps: Option<u64>, restarts: Option<u32>) -> Result<Self> {
        let (sweeps, restarts) = (sweeps.unwrap_or(self.sweeps), restarts.unwrap_or(self.restarts));
        require!(sweeps > 0, "annealing needs at least one sweep");
        require!(
            (1..=MOST_RESTARTS).contains(&restarts),
            "restarts must be from 1 to {MOST_RESTARTS}, not {restarts}"
        );
        Ok(Self { sweeps, restarts })
    }

    /// The number of batches and their size. The last may have a few chains to spare.
    pub(super) fn batches(self) -> (u32, u32) {
        // Threads that share a batch meet after every sweep, so even a few restarts make two.
        let count = self.restarts.div_ceil(BATCH).max(self.restarts.min(2));
        (count, self.restarts.div_ceil(count))
    }
}
