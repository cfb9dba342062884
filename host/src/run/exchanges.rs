//! Statistics of parallel tempering: how often neighbouring rungs exchange their chains, and how
//! far the chains travel along the ladder.
//!
//! Tempering only reaches equilibrium if each chain makes round trips, from the hottest rung down
//! to the coldest and back. These counts are the evidence for that, and show where a ladder has a
//! gap. Rungs are numbered from the coldest, which is 0.

use glauber_kernel::EXCHANGE_ROUNDS;
use serde::{Deserialize, Serialize};

/// The counts for one rung of one ladder. Checkpoints save them with the chain on that rung.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct RungCounts {
    /// The history of the chain that is on this rung now. It moves with the chain.
    #[serde(rename = "traveller")]
    chain: TripHistory,
    /// The accepted exchanges with the next hotter rung.
    exchanges: u64,
    /// How often a chain came down this far for the first time since it was on the hottest rung.
    arrivals: u64,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct TripHistory {
    round_trips: u64,
    /// The coldest rung that the chain has reached since it was last on the hottest. It is `None`
    /// until the chain has been on the hottest rung.
    coldest: Option<usize>,
}

/// Counts an exchange between the chain at this position and the next one.
pub(super) fn count_exchange(rungs: &mut [RungCounts], position: usize) {
    let [lower, upper] = &mut rungs[position..=position + 1] else { return };
    std::mem::swap(&mut lower.chain, &mut upper.chain);
    lower.exchanges += 1;
}

/// Counts the arrivals and round trips on one ladder, once all the exchanges after a sweep are
/// made. A chain that touched a rung between two rounds of exchanges made no sweep there, so only
/// the rung on which it ends up counts.
pub(super) fn count_arrivals(ladder: &mut [RungCounts]) {
    let Some((RungCounts { chain: hottest, .. }, rest)) = ladder.split_last_mut() else { return };
    hottest.round_trips += u64::from(hottest.coldest.replace(rest.len()) == Some(0));
    for rung in 0..rest.len() {
        if let Some(before) = rest[rung].chain.coldest.filter(|&coldest| rung < coldest) {
            rest[rung].chain.coldest = Some(rung);
            rest[rung..before].iter_mut().for_each(|counts| counts.arrivals += 1);
        }
    }
}

/// The exchanges and round trips of one sample, over all its ladders.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ExchangeStatistics {
    /// The trips from the hottest rung to the coldest and back, summed over the chains.
    pub(crate) round_trips: u64,
    /// For each ladder, the round trips of the chain that made the fewest.
    pub(crate) fewest_round_trips: Vec<u64>,
    /// For each rung but the hottest, the share of exchanges with the next that were accepted.
    pub(crate) exchange_rates: Vec<f64>,
    /// For each rung but the hottest, how often a chain came down to it from the hottest.
    pub(crate) arrivals: Vec<u64>,
}

impl ExchangeStatistics {
    /// Sums the counts of ladders that have this many rungs each, and have made this many sweeps.
    pub(super) fn of(all: &[RungCounts], rungs: usize, sweeps: u64) -> Self {
        let trips = |counts: &RungCounts| counts.chain.round_trips;
        let fewest = |ladder: &[RungCounts]| ladder.iter().map(trips).min().unwrap_or(0);
        let on = |rung: usize| all[rung..].iter().step_by(rungs);
        let rate = |rung: usize| {
            // Even and odd rungs take turns to try an exchange, and the even ones have the first
            // round.
            let tries = (EXCHANGE_ROUNDS * sweeps + 1 - rung as u64 % 2) / 2;
            let accepted: u64 = on(rung).map(|counts| counts.exchanges).sum();
            accepted as f64 / (tries * (all.len() / rungs) as u64) as f64
        };
        let arrivals = |rung| on(rung).map(|counts| counts.arrivals).sum();
        Self {
            round_trips: all.iter().map(trips).sum(),
            fewest_round_trips: all.chunks(rungs).map(fewest).collect(),
            exchange_rates: (0..rungs - 1).map(rate).collect(),
            arrivals: (0..rungs - 1).map(arrivals).collect(),
        }
    }

    /// The number of chains on all the ladders.
    pub(crate) fn chains(&self) -> usize {
        self.fewest_round_trips.len() * (self.arrivals.len() + 1)
    }

    /// The mean number of round trips that a chain made.
    pub(crate) fn round_trips_per_chain(&self) -> f64 {
        self.round_trips as f64 / self.chains() as f64
    }
}
