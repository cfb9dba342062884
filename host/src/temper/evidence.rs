//! The tests of whether a tempering reached equilibrium, and on which rungs they failed.
//!
//! No single test is enough, so there are four: the chains must make round trips on the ladder,
//! they must forget their states, the energy and `<q²>` must stop drifting between doublings of
//! time, and for Gaussian couplings the energy must meet the identity `e = -(1 - <q²>)/2T`.

use std::ops::RangeInclusive;

use super::memory::ExcessOverlap;
use super::protocol::{RungRecord, TemperRecord, doubling};
use super::{RoundTrips, Rung, TemperPlan, round_up};
use crate::run::Outcome;
use crate::stats::{Binned, Estimate, SIGNIFICANT, drift, is_significant, mean};
use crate::theory::{SAMPLES_FOR_IDENTITY, energy_from_overlap};

/// After a failed test, the warning suggests a run that is at least this many times longer.
const LONGER: f64 = 4.0;
/// The identity holds only on average, so a rare draw of samples misses it at any length.
const MISSES_IDENTITY: &str =
    "the energy misses -(1 - <q²>)/2T (if more sweeps do not change that, add samples)";

/// A stretch of a run, with its sweeps counted from 1.
type SweepRange = RangeInclusive<u64>;

/// The approach to equilibrium at one temperature: the means over each doubling of time.
#[derive(Clone, Debug)]
pub(super) struct Approach {
    pub(super) energy: Vec<Estimate>,
    pub(super) square_overlap: Vec<Estimate>,
}

/// A test that failed, and on which rungs.
#[derive(Clone, Debug)]
pub(super) struct FailedTest {
    pub(super) cause: String,
    pub(super) rungs: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Evidence {
    /// The sweeps of each doubling of time.
    windows: Vec<SweepRange>,
    pub(super) approach: Vec<Approach>,
    /// `e + (1 - <q²>)/2T` on each rung, where it must vanish.
    pub(super) identity: Option<Vec<Estimate>>,
    pub(super) round_trips: RoundTrips,
    /// How much all the chains together remembered of their earlier states, in the last two
    /// doublings.
    pub(super) memory: ExcessOverlap,
    pub(super) failures: Vec<FailedTest>,
    /// If any test failed, a length to try next, both for the equilibration and for the
    /// measurements.
    pub(super) suggested_sweeps: Option<u64>,
}

impl Evidence {
    pub(super) fn new(plan: &TemperPlan, outcome: &Outcome<TemperRecord>, rungs: &[Rung]) -> Self {
        // The tests compare the same sweeps of different samples. After an interruption, that
        // leaves only the samples that got furthest.
        let age = outcome.samples.iter().map(|sample| sample.sweeps).max().unwrap_or(0);
        let oldest = outcome.samples.iter().filter(|sample| sample.sweeps == age);
        let records = Vec::from_iter(oldest.map(|sample| &sample.record));
        let windows = windows(age);
        let histories = Vec::from_iter((0..rungs.len()).map(|index| History {
            samples: records.iter().map(|record| &record.rungs[index]).collect(),
            windows: &windows,
            rung: &rungs[index],
        }));
        let has_identity =
            outcome.setup.model.has_energy_identity() && records.len() >= SAMPLES_FOR_IDENTITY;
        let round_trips = RoundTrips::of(records.iter().map(|record| &record.travel));
        let shortfall = round_trips.shortfall();

        let identity =
            has_identity.then(|| Vec::from_iter(histories.iter().map(History::identity)));
        let memories = Vec::from_iter(histories.iter().map(History::memory));
        let memory = memories.iter().copied().fold(ExcessOverlap::default(), ExcessOverlap::and);

        let failing = |cause: &str, fails: &dyn Fn(usize) -> bool| FailedTest {
            cause: cause.to_owned(),
            rungs: (0..rungs.len()).filter(|&rung| fails(rung)).collect(),
        };
        // A run that is too short can only miss the identity from above. A miss from below comes from
        // rare samples that were not drawn, which carry 1 - <q²> at a low temperature.
        let is_above = |miss: Estimate| miss.value() > 0.0 && is_significant(miss, records.len());
        let unreached = if shortfall.is_some() { round_trips.seldom_reached } else { 0 };
        let mut failures = vec![
            failing(&round_trips.to_string(), &|rung| rung < unreached),
            failing("the chains do not forget their states", &|rung| {
                memory.is_significant() && memories[rung].is_large()
            }),
            failing("the energy still drifts", &|rung| histories[rung].drifts(ENERGY)),
            failing("<q²> still drifts", &|rung| histories[rung].drifts(SQUARE_OVERLAP)),
            failing(MISSES_IDENTITY, &|rung| {
                identity.as_ref().is_some_and(|it| is_above(it[rung]))
            }),
        ];
        failures.retain(|failure| !failure.rungs.is_empty());
        // Half of the longer run is measured, and the other half takes in all of this one.
        let longer = shortfall.unwrap_or(0.0).max(LONGER) * age as f64;
        Self {
            approach: histories.iter().map(History::approach).collect(),
            identity,
            suggested_sweeps: (!failures.is_empty()).then(|| {
                round_up((longer / 2.0).max(plan.sweeps as f64 + plan.equilibrate as f64))
            }),
            windows,
            round_trips,
            memory,
            failures,
        }
    }

    /// The last sweep of each doubling.
    pub(super) fn times(&self) -> Vec<u64> {
        self.windows.iter().map(|window| *window.end()).collect()
    }

    pub(super) fn fails_at(&self, index: usize) -> bool {
        self.failures.iter().any(|failure| failure.rungs.contains(&index))
    }
}

/// The doublings of a run. A last one that is less than half done joins the one before.
fn windows(sweeps: u64) -> Vec<SweepRange> {
    let powers = (0..63).map(|power| 1 << power).take_while(|&end| end + end / 2 <= sweeps);
    let mut ends = Vec::from_iter([0].into_iter().chain(powers).chain([sweeps]));
    ends.dedup();
    ends.windows(2).map(|pair| pair[0] + 1..=pair[1]).collect()
}

/// The indices of the two quantities in the sums over a doubling.
const ENERGY: usize = 0;
const SQUARE_OVERLAP: usize = 1;

/// How the samples evolved in time on one rung.
struct History<'a> {
    samples: Vec<&'a RungRecord>,
    windows: &'a [SweepRange],
    rung: &'a Rung,
}

fn measured(sample: &RungRecord, quantity: usize) -> &Binned {
    [&sample.energy, sample.overlap.square()][quantity]
}

fn mean_in(sample: &RungRecord, quantity: usize, window: &SweepRange) -> f64 {
    let sums = &sample.doublings[doubling(*window.start())..=doubling(*window.end())];
    sums.iter().map(|sums| sums[quantity]).sum::<f64>() / (window.end() - window.start() + 1) as f64
}

impl History<'_> {
    fn mean(&self, value: impl Fn(&RungRecord) -> f64) -> Estimate {
        mean(&Vec::from_iter(self.samples.iter().map(|sample| value(sample))))
    }

    fn approach(&self) -> Approach {
        let [energy, square_overlap] = [ENERGY, SQUARE_OVERLAP].map(|quantity| {
            let within = |window| self.mean(|sample| mean_in(sample, quantity, window));
            self.windows.iter().map(within).collect()
        });
        Approach { energy, square_overlap }
    }

    fn memory(&self) -> ExcessOverlap {
        let first = self.windows.iter().rev().take(2).map(|it| doubling(*it.start())).min();
        let recent = self.samples.iter().flat_map(|it| it.memory.iter().skip(first.unwrap_or(0)));
        recent.copied().fold(ExcessOverlap::default(), ExcessOverlap::and)
    }

    fn identity(&self) -> Estimate {
        let temperature = self.rung.temperature;
        self.mean(|it| {
            it.energy.mean() - energy_from_overlap(it.overlap.square().mean(), temperature)
        })
    }

    /// Whether the last doubling differs from the one before, or from the measured sweeps.
    ///
    /// A difference within one sample is free of the scatter between samples, so it can reveal a
    /// drift that is far smaller than the error of the result. Such a drift does no harm, and
    /// passes.
    fn drifts(&self, quantity: usize) -> bool {
        let result = [self.rung.energy_per_spin, self.rung.square_overlap][quantity];
        let rounding = 1e-9 * result.value().abs();
        let least = result.stderr().unwrap_or(0.0).max(rounding);
        if let [alone] = self.samples[..] {
            let means = measured(alone, quantity).means();
            // The test of drift assumes roughly normal noise. A frozen rung has only rare
            // excitations, so it is not tested if a quarter of its blocks equal the block before.
            let still =
                means.windows(2).filter(|pair| (pair[0] - pair[1]).abs() <= rounding).count();
            return 4 * still < means.len()
                && drift(&[means]).is_some_and(|score| score.abs() > SIGNIFICANT);
        }
        let [.., before, last] = self.windows else { return false };
        let change = self.mean(|it| mean_in(it, quantity, last) - mean_in(it, quantity, before));
        let bias = self.mean(|it| mean_in(it, quantity, last) - measured(it, quantity).mean());
        [change, bias]
            .into_iter()
            .any(|it| is_significant(it, self.samples.len()) && it.value().abs() > least)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_are_whole_doublings_that_cover_the_run() {
        assert_eq!(windows(0), []);
        assert_eq!(windows(1), [1..=1]);
        assert_eq!(windows(8), [1..=1, 2..=2, 3..=4, 5..=8]);
        assert_eq!(windows(11)[2..], [3..=4, 5..=11]);
        assert_eq!(windows(12)[3..], [5..=8, 9..=12]);
    }
}
