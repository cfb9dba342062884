//! Whether the chains went round their ladders often enough.

use std::fmt;

use crate::run::ExchangeStatistics;

/// A ladder is slow if one of its chains made fewer round trips than this.
const SEVERAL: u64 = 3;
/// A rung fails the test if the chains of the slow samples came down to it fewer times than this,
/// on average.
const ARRIVALS: f64 = 10.0;

/// The round trips of some samples.
#[derive(Clone, Debug)]
pub(crate) struct RoundTrips {
    /// For each ladder, the round trips of its slowest chain. The list is in rising order.
    fewest: Vec<u64>,
    /// How many of the coldest rungs the slow samples seldom came down to.
    pub(crate) seldom_reached: usize,
}

impl RoundTrips {
    pub(crate) fn of<'a>(samples: impl Iterator<Item = &'a ExchangeStatistics>) -> Self {
        let (mut fewest, mut arrivals, mut chains) = (Vec::new(), Vec::new(), 0);
        for travel in samples {
            // If nearly every exchange is accepted, the chains move in a fixed pattern, in which
            // some may never end a sweep on an end rung. Their count is then too low, so the mean
            // stands in.
            let in_step = travel.exchange_rates.iter().all(|&rate| rate > 0.99);
            let floor = if in_step { travel.round_trips_per_chain() as u64 } else { 0 };
            let ladders = travel.fewest_round_trips.iter().map(|&trips| trips.max(floor));
            fewest.extend(ladders.clone());
            if ladders.min() < Some(SEVERAL) {
                arrivals.resize(travel.arrivals.len(), 0);
                arrivals.iter_mut().zip(&travel.arrivals).for_each(|(sum, count)| *sum += count);
                chains += travel.chains();
            }
        }
        fewest.sort_unstable();
        let seldom = arrivals.iter().take_while(|&&sum| (sum as f64) < ARRIVALS * chains as f64);
        Self { fewest, seldom_reached: seldom.count().max(1) }
    }

    pub(crate) fn fewest(&self) -> u64 {
        self.fewest.first().copied().unwrap_or(0)
    }

    pub(crate) fn slow_ladders(&self) -> usize {
        self.fewest.partition_point(|&trips| trips < SEVERAL)
    }

    /// By what factor the run should be longer, if it has too many slow ladders.
    ///
    /// Among many samples a few are always far harder than the rest, so some slow ladders are let
    /// pass. Of n ladders, sqrt(n)/4 could each be wrong by twice the scatter between ladders, and
    /// would still move the mean by only half its error.
    pub(crate) fn shortfall(&self) -> Option<f64> {
        let trips = *self.fewest.get(self.fewest.len().isqrt() / 4)?;
        (trips < SEVERAL).then(|| 2.0 * (SEVERAL + 1) as f64 / (trips + 1) as f64)
    }
}

impl fmt::Display for RoundTrips {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (slow, all) = (self.slow_ladders(), self.fewest.len());
        write!(f, "in {slow} of {all} ladders, a chain made fewer than {SEVERAL} round trips")
    }
}

/// Rounds a suggested number of sweeps up to the next of 1,000, 2,000, 5,000, 10,000 and so on.
pub(crate) fn round_up(sweeps: f64) -> u64 {
    let mut round = (3..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    round.find(|&length| length as f64 >= sweeps).unwrap_or(u64::MAX)
}
