//! How much work a search does: the number of restarts, and the sweeps in each.
//!
//! The default depends only on the size of the model, and never on the clock, so that the machine
//! cannot change a result.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;

const MOST_RESTARTS: u32 = 10_000_000;
/// The most restarts in a batch, which run together as replicas. More would hardly be faster for
/// each attempt, and would leave fewer batches to spread over the threads.
const BATCH: u32 = 64;

/// The default work, in attempts. A large model gets fewer, since its attempts cost more.
const USUAL_ATTEMPTS: u64 = 400_000_000;
/// At this many spins, adding a row of couplings for each flip has about doubled the cost of an
/// attempt.
const SPINS_AT_DOUBLE_COST: u64 = 1000;
/// A restart has this many sweeps for each coupled spin, if the default work allows.
const SWEEPS_PER_SPIN: u64 = 10;
const FEWEST_SWEEPS: u64 = 200;
/// Even on the smallest model, all the restarts together make this many sweeps.
const FEWEST_IN_ALL: u64 = FEWEST_SWEEPS * 32;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Effort {
    pub(crate) sweeps: u64,
    pub(crate) restarts: u32,
}

impl Effort {
    /// The default for a model with this many spins, of which `coupled` have any coupling.
    pub(crate) fn usual(spins: usize, coupled: usize) -> Self {
        let (spins, coupled) = (spins as u64, coupled as u64);
        let affordable =
            USUAL_ATTEMPTS * SPINS_AT_DOUBLE_COST / (SPINS_AT_DOUBLE_COST + spins) / spins;
        let in_all = coupled.saturating_pow(4).max(FEWEST_IN_ALL).min(affordable);
        // A large model gains more from slower cooling than from more restarts.
        let sweeps = (SWEEPS_PER_SPIN * coupled).min(in_all / 2).max(FEWEST_SWEEPS);
        let restarts = (in_all / sweeps).max(2) as u32;
        // The restarts are rounded down to an even number of equal batches.
        let step = if restarts < 2 * BATCH { 2 } else { 2 * BATCH };
        Self { sweeps, restarts: restarts / step * step }
    }

    /// The same effort with any number that the user has chosen.
    pub(crate) fn with(self, sweeps: Option<u64>, restarts: Option<u32>) -> Result<Self> {
        let (sweeps, restarts) = (sweeps.unwrap_or(self.sweeps), restarts.unwrap_or(self.restarts));
        require!(sweeps > 0, "annealing needs at least one sweep");
        require!(
            (1..=MOST_RESTARTS).contains(&restarts),
            "restarts must be from 1 to {MOST_RESTARTS}, not {restarts}"
        );
        Ok(Self { sweeps, restarts })
    }

    /// The number of batches, and the number of chains in each. The last batch may have a few more
    /// chains than it has restarts, and their results are ignored.
    pub(crate) fn batches(self) -> (u32, u32) {
        // Even a few restarts make two batches. Two threads are faster on a batch each than on one
        // that they share, where they must meet after every sweep.
        let count = self.restarts.div_ceil(BATCH).max(self.restarts.min(2));
        (count, self.restarts.div_ceil(count))
    }
}
