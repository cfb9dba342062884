//! The protocol of a quench: a constant temperature, and an observer on a logarithmic clock.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;
use crate::run::{Footprint, Protocol, Sample, Setup, check_temperature};

const MOST_WAITING_TIMES: usize = 64;

/// The parameters of a quench, besides its model and its chains.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct QuenchPlan {
    #[serde(with = "crate::json::number_or_inf")]
    pub(crate) temperature: f64,
    pub(crate) sweeps: u64,
    pub(super) waiting_times: Vec<u64>,
}

/// The means over one sample's replicas at each observed time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct QuenchRecord {
    pub(super) energy: Vec<f64>,
    pub(super) magnetisation: Vec<f64>,
    pub(super) absolute_magnetisation: Vec<f64>,
    /// A series for each of the overlaps that [`Sample::pattern_overlaps`] lists.
    pub(super) patterns: Vec<Vec<f64>>,
    /// A series for each waiting time.
    pub(super) two_time: Vec<Vec<f64>>,
}

/// The record of a sample that is still running, with the working state that its measurements need.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct QuenchObserver {
    record: QuenchRecord,
    /// For each waiting time that has been reached, the packed spins that each replica had at that
    /// time.
    origins: Vec<Vec<Vec<u32>>>,
    /// What to add to the energy per spin on the fixed-point grid to get that of the unrounded
    /// model.
    energy_correction: f64,
}

/// The sweeps from one observed time to the next. Every sweep is observed up to 50, and every fifth
/// up to 100. Each later decade repeats that pattern: 10, 11, ... 50, 55, ... 100 times a power of
/// ten.
fn gap(time: u64) -> u64 {
    let scale = 10_u64.pow(time.max(10).ilog10() - 1);
    if time / scale < 50 { scale } else { 5 * scale }
}

fn is_observed(time: u64, last: u64) -> bool {
    time.is_multiple_of(gap(time)) || time == last
}

/// The observed times up to and including `last`.
pub(super) fn times(last: u64) -> Vec<u64> {
    std::iter::successors(Some(0), |&time| {
        (time < last).then(|| last.min(time.saturating_add(gap(time))))
    })
    .collect()
}

impl Protocol for QuenchPlan {
    type Parameters = Self;
    type Observer = QuenchObserver;
    type Record = QuenchRecord;

    fn check(&self, _: &Setup) -> Result<()> {
        check_temperature(self.temperature)?;
        let (sweeps, longest) = (self.sweeps, self.waiting_times.last().copied().unwrap_or(0));
        require!(sweeps > 0, "a quench needs at least one sweep");
        require!(
            longest < sweeps,
            "the waiting time {longest} leaves nothing of the run of {sweeps} sweeps"
        );
        require!(
            self.waiting_times.len() <= MOST_WAITING_TIMES,
            "the limit is {MOST_WAITING_TIMES} waiting times"
        );
        Ok(())
    }

    fn parameters(&self) -> Self {
        self.clone()
    }

    fn footprint(&self, setup: &Setup) -> Footprint {
        let series = 3 + setup.pattern_series() + self.waiting_times.len();
        let record = (16 * series * times(self.sweeps).len()) as u64;
        let origins = self.waiting_times.len() as u64
            * (setup.attempts_per_sweep() / 8 + 32 * u64::from(setup.replicas));
        Footprint { observer: record + origins, record }
    }

    fn sweeps(&self) -> u64 {
        self.sweeps
    }

    fn temperature(&self, _: u64) -> f64 {
        self.temperature
    }

    fn observer(&self, sample: &Sample) -> QuenchObserver {
        let record = QuenchRecord {
            patterns: vec![Vec::new(); sample.setup.pattern_series()],
            two_time: vec![Vec::new(); self.waiting_times.len()],
            ..QuenchRecord::default()
        };
        QuenchObserver { record, origins: Vec::new(), energy_correction: 0.0 }
    }

    fn observe(&self, observer: &mut QuenchObserver, sample: &Sample) -> Result<()> {
        let (QuenchObserver { record, origins, energy_correction }, time) =
            (observer, sample.time());
        if is_observed(time, self.sweeps) {
            if time == 0 || sample.setup.model.rounding.is_some() {
                *energy_correction = sample.energy_correction(&sample.chains()[0]);
            }
            record.energy.push(sample.mean(|chain| sample.energy(chain)) + *energy_correction);
            record.magnetisation.push(sample.mean(|chain| sample.magnetisation(chain)));
            record
                .absolute_magnetisation
                .push(sample.mean(|chain| sample.magnetisation(chain).abs()));
            record
                .patterns
                .iter_mut()
                .zip(sample.pattern_overlaps())
                .for_each(|(series, overlap)| series.push(overlap));
        }
        if self.waiting_times.get(origins.len()) == Some(&time) {
            origins.push(
                sample.chains().iter().map(|chain| chain.spins().as_words().to_vec()).collect(),
            );
        }
        for ((states, series), &waited) in
            origins.iter().zip(&mut record.two_time).zip(&self.waiting_times)
        {
            if is_observed(time - waited, self.sweeps - waited) {
                series.push(sample.mean(|chain| {
                    sample.overlap(chain, &states[chain.address().replica() as usize])
                }));
            }
        }
        Ok(())
    }

    fn finish(&self, observer: QuenchObserver, _: &Sample) -> Result<QuenchRecord> {
        Ok(observer.record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_listed_times_are_the_observed_ones() {
        for last in [0, 1, 49, 50, 52, 100, 1234, 20_000] {
            assert_eq!(
                times(last),
                (0..=last).filter(|&time| is_observed(time, last)).collect::<Vec<_>>()
            );
        }
        assert!(times(u64::MAX).len() < 1000);
    }
}
