//! The temperatures that a sample's chains exchange, and how the chains travel among them.

use serde::{Deserialize, Serialize};

/// The kernel makes this many rounds of exchanges after each sweep.
const ROUNDS: u64 = 3;

/// For its first sweeps, each replica is a ladder with a chain on every rung. Only the coldest
/// chain goes on from there. The default is no ladder.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ladder {
    /// In rising order.
    pub(crate) temperatures: Vec<f64>,
    pub(crate) sweeps: u64,
}

impl Ladder {
    /// The chains that each replica begins with.
    pub(crate) fn chains(&self) -> usize {
        self.temperatures.len().max(1)
    }
}

/// One rung of one ladder.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Place {
    /// The chain that is here now.
    traveller: Traveller,
    /// With the next rung up.
    exchanges: u64,
    /// The times that a chain got this far down for the first time since it was on the hottest rung.
    arrivals: u64,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Traveller {
    round_trips: u64,
    /// The coldest rung since it was last on the hottest, if it ever was.
    coldest: Option<usize>,
}

/// Notes that the chains at this place and the next were exchanged.
pub(super) fn exchange(places: &mut [Place], place: usize) {
    let [lower, upper] = &mut places[place..=place + 1] else { return };
    std::mem::swap(&mut lower.traveller, &mut upper.traveller);
    lower.exchanges += 1;
}

/// Notes where one ladder's chains make their next sweep. Passing through a rung does not count.
pub(super) fn arrive(places: &mut [Place]) {
    let Some((Place { traveller: hottest, .. }, rest)) = places.split_last_mut() else { return };
    hottest.round_trips += u64::from(hottest.coldest.replace(rest.len()) == Some(0));
    for rung in 0..rest.len() {
        if let Some(before) = rest[rung].traveller.coldest.filter(|&coldest| rung < coldest) {
            rest[rung].traveller.coldest = Some(rung);
            rest[rung..before].iter_mut().for_each(|place| place.arrivals += 1);
        }
    }
}

/// How a sample's chains have travelled, summed over its ladders.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Travel {
    /// From the hottest rung to the coldest and back.
    pub(crate) round_trips: u64,
    /// For each ladder, the round trips of the chain that made the fewest.
    pub(crate) fewest_round_trips: Vec<u64>,
    /// For each rung but the hottest, the share of exchanges with the next that were accepted.
    pub(crate) exchange_rates: Vec<f64>,
    /// For each of those rungs, the times that a chain came down to it from the hottest.
    pub(crate) arrivals: Vec<u64>,
}

impl Travel {
    pub(super) fn of(places: &[Place], rungs: usize, sweeps: u64) -> Self {
        let trips = |place: &Place| place.traveller.round_trips;
        let fewest = |ladder: &[Place]| ladder.iter().map(trips).min().unwrap_or(0);
        let on = |rung: usize| places[rung..].iter().step_by(rungs);
        let rate = |rung: usize| {
            // Even rungs have the first turn.
            let turns = (ROUNDS * sweeps + 1 - rung as u64 % 2) / 2 * (places.len() / rungs) as u64;
            on(rung).map(|place| place.exchanges).sum::<u64>() as f64 / turns as f64
        };
        let arrivals = |rung| on(rung).map(|place| place.arrivals).sum();
        Self {
            round_trips: places.iter().map(trips).sum(),
            fewest_round_trips: places.chunks(rungs).map(fewest).collect(),
            exchange_rates: (0..rungs - 1).map(rate).collect(),
            arrivals: (0..rungs - 1).map(arrivals).collect(),
        }
    }

    pub(crate) fn chains(&self) -> usize {
        self.fewest_round_trips.len() * (self.arrivals.len() + 1)
    }

    /// The mean over the chains.
    pub(crate) fn round_trips_per_chain(&self) -> f64 {
        self.round_trips as f64 / self.chains() as f64
    }
}
