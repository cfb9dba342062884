//! The tests of whether a tempering reached equilibrium, and on which rungs they failed.
//!
//! The chains must make round trips on the ladder, move on its hottest rung, and forget their
//! states. The ladders must agree, the energy and `<q²>` must stop drifting between doublings of
//! time, and for Gaussian couplings the energy must meet its identity.

use std::ops::RangeInclusive;

use super::memory::ExcessOverlap;
use super::protocol::{RungRecord, TemperRecord, doubling};
use super::{Rung, TemperPlan};
use crate::evidence::{self, EnergyIdentity, RoundTrips, Scatter, Symptom, round_up};
use crate::run::Outcome;
use crate::stats::{Binned, Estimate, is_significant, mean};

/// After a failed test, the warning suggests a run that is at least this many times longer.
const LONGER: f64 = 4.0;

/// A stretch of a run, with its sweeps counted from 1.
type SweepRange = RangeInclusive<u64>;

/// The approach to equilibrium at one temperature: the means over each doubling of time.
#[derive(Clone, Debug)]
pub(super) struct Approach {
    pub(super) energy: Vec<Estimate>,
    pub(super) square_overlap: Vec<Estimate>,
    /// This is empty but on a lattice or a regular graph.
    pub(super) link_overlap: Vec<Estimate>,
}

/// A test that failed, and on which rungs.
#[derive(Clone, Debug)]
pub(super) struct FailedTest {
    pub(super) symptom: Symptom,
    pub(super) rungs: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Evidence {
    /// The sweeps of each doubling of time.
    windows: Vec<SweepRange>,
    pub(super) approach: Vec<Approach>,
    /// The energy less that of the identity on each rung, where there is one to test.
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
        let setup = &outcome.setup;
        let identities: Option<Vec<_>> = (plan.temperatures.iter())
            .map(|&temperature| EnergyIdentity::of(setup, temperature))
            .collect();
        let identities = identities.filter(|_| records.len() >= EnergyIdentity::FEWEST_SAMPLES);
        let round_trips = RoundTrips::of(records.iter().map(|record| &record.travel));
        let shortfall = round_trips.shortfall();

        let identity = identities.as_ref().map(|identities| {
            Vec::from_iter(histories.iter().zip(identities).map(|(on, it)| on.residual(it)))
        });
        let memories = Vec::from_iter(histories.iter().map(History::memory));
        let memory = memories.iter().copied().fold(ExcessOverlap::default(), ExcessOverlap::and);

        let failing = |symptom, fails: &dyn Fn(usize) -> bool| FailedTest {
            symptom,
            rungs: (0..rungs.len()).filter(|&rung| fails(rung)).collect(),
        };
        let unreached = if shortfall.is_some() { round_trips.seldom_reached } else { 0 };
        // A cold rung may well be frozen in equilibrium, as long as its states melt further up.
        let is_frozen = Scatter::are_frozen(histories[rungs.len() - 1].scatters(), setup);
        let mut failures = vec![
            failing(Symptom::FewRoundTrips(round_trips.clone()), &|rung| rung < unreached),
            failing(Symptom::Frozen, &|_| is_frozen),
            failing(Symptom::Memory, &|rung| memory.is_significant() && memories[rung].is_large()),
            failing(Symptom::Disagreement("the energy"), &|rung| {
                Scatter::disagree(histories[rung].scatters(), setup)
            }),
            failing(Symptom::Drift("the energy"), &|rung| histories[rung].drifts(ENERGY)),
            failing(Symptom::Drift("<q²>"), &|rung| histories[rung].drifts(SQUARE_OVERLAP)),
        ];
        if let Some((identities, residuals)) = identities.zip(identity.as_ref()) {
            let is_missed =
                |rung: usize| identities[rung].is_missed(residuals[rung], records.len());
            failures.push(failing(Symptom::MissedIdentity(identities[0]), &is_missed));
        }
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

    /// Whether the chains stay in their valleys, even on the hottest rung.
    pub(super) fn is_stuck(&self) -> bool {
        self.memory.is_significant()
            || self.failures.iter().any(|failure| matches!(failure.symptom, Symptom::Frozen))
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

fn link_overlap_in(sample: &RungRecord, window: &SweepRange) -> f64 {
    let sums = sample.link_doublings.iter().take(doubling(*window.end()) + 1);
    let sums = sums.skip(doubling(*window.start()));
    sums.clone().map(|sums| sums[0]).sum::<f64>() / sums.map(|sums| sums[1]).sum::<f64>()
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
        let windows = self.windows.iter().filter(|_| self.rung.link_overlap.is_some());
        let link_overlap = windows.map(|window| self.mean(|it| link_overlap_in(it, window)));
        Approach { energy, square_overlap, link_overlap: link_overlap.collect() }
    }

    fn memory(&self) -> ExcessOverlap {
        let first = self.windows.iter().rev().take(2).map(|it| doubling(*it.start())).min();
        let recent = self.samples.iter().flat_map(|it| it.memory.iter().skip(first.unwrap_or(0)));
        recent.copied().fold(ExcessOverlap::default(), ExcessOverlap::and)
    }

    fn scatters(&self) -> impl Iterator<Item = Scatter> {
        self.samples.iter().map(|sample| sample.energy_scatter)
    }

    fn residual(&self, identity: &EnergyIdentity) -> Estimate {
        self.mean(|it| it.energy.mean() - identity.energy(it.identity_terms(identity)))
    }

    /// Whether the last doubling differs from the one before, or from the measured sweeps.
    ///
    /// A difference within one sample is free of the scatter between samples, so it can reveal a
    /// drift that is far smaller than the error of the result. Such a drift does no harm, and
    /// passes.
    fn drifts(&self, quantity: usize) -> bool {
        let result = [self.rung.energy_per_spin, self.rung.square_overlap][quantity];
        let least = result.stderr().unwrap_or(0.0).max(1e-9 * result.value().abs());
        if let [alone] = self.samples[..] {
            return evidence::drifts(&[measured(alone, quantity).means()]);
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
