//! Whether the chains forget their states.
//!
//! Round trips show nothing if even the hottest rung is frozen. So each chain is compared with its
//! own state some time ago, and with that of its counterpart on the other ladder. Once it has
//! forgotten, the two overlaps have the same mean.

use serde::{Deserialize, Serialize};

use crate::run::Sample;
use crate::stats::SIGNIFICANT;

/// A state counts as forgotten if the excess overlap with it is below this. The run is about ten
/// times as long as the lag of the comparison, so passing means that it holds ten correlation
/// times. That is about as strict as asking for a few round trips.
const FORGOTTEN: f64 = 1.0 / std::f64::consts::E;

/// Whether the chains are compared after this sweep: four times in each doubling.
pub(super) fn is_due(sweep: u64) -> bool {
    sweep.is_multiple_of((sweep.next_power_of_two() / 8).max(1))
}

/// The chains as they stood when they were last compared, by ladder and then by rung.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct EarlierStates {
    replicas: Vec<u32>,
    states: Vec<Vec<u32>>,
}

impl EarlierStates {
    pub(super) fn of(sample: &Sample) -> Self {
        let chains = || sample.chains().iter();
        Self {
            replicas: chains().map(|chain| chain.address().replica()).collect(),
            states: chains().map(|chain| chain.spins().as_words().to_vec()).collect(),
        }
    }

    /// The excess overlap of each chain, in the chains' present order: its overlap with its own
    /// earlier state, less its overlap with the state that was then on the same rung of the other
    /// ladder.
    pub(super) fn excess_overlaps(&self, sample: &Sample) -> Vec<f64> {
        let count = self.states.len();
        let mut places = vec![0; count];
        self.replicas.iter().enumerate().for_each(|(place, &it)| places[it as usize] = place);
        let excesses = sample.chains().iter().map(|chain| {
            let own = places[chain.address().replica() as usize];
            let overlap = |place: usize| sample.overlap(chain, &self.states[place % count]);
            overlap(own) - overlap(own + count / 2)
        });
        excesses.collect()
    }
}

/// The sum of some excess overlaps, the sum of their squares, and their number.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct ExcessOverlap(f64, f64, u64);

impl ExcessOverlap {
    pub(super) fn of(excess: f64) -> Self {
        Self(excess, excess * excess, 1)
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
    }

    pub(super) fn mean(self) -> f64 {
        self.0 / self.2 as f64
    }

    pub(super) fn is_large(self) -> bool {
        self.mean() > FORGOTTEN
    }

    /// Whether the mean is large, and too large for chance. Chains that do forget would give
    /// independent terms of mean zero.
    pub(super) fn is_significant(self) -> bool {
        self.is_large() && self.0 > SIGNIFICANT * self.1.sqrt()
    }
}
