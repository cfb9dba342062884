//! The protocol of a quench: a constant temperature, and an observer on a logarithmic clock.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;
use crate::run::{Chain, Footprint, Protocol, Sample, Setup, check_temperature};
use crate::stats;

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
    /// The standard error of each of the means above, if [the replicas give
    /// them](has_replica_errors).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) errors: Option<Box<Self>>,
}

/// Whether the error bars come from the scatter between replicas. That needs replicas that are
/// independent, and a single sample, since the scatter between several includes their disorder.
pub(super) fn has_replica_errors(setup: &Setup) -> bool {
    setup.independent_sites && setup.samples == 1 && setup.replicas > 1
}

impl QuenchRecord {
    /// Appends a mean to a series. If errors are kept, it also appends that of the replicas' values.
    fn add(
        &mut self,
        series: impl Fn(&mut Self) -> &mut Vec<f64>,
        mean: f64,
        values: impl Iterator<Item = f64>,
    ) {
        series(self).push(mean);
        if let Some(errors) = &mut self.errors {
            series(errors).push(stats::mean(&Vec::from_iter(values)).stderr().unwrap_or(f64::NAN));
        }
    }

    /// Appends the mean of a quantity over the replicas to a series.
    fn add_mean(
        &mut self,
        series: impl Fn(&mut Self) -> &mut Vec<f64>,
        sample: &Sample,
        value: impl Fn(&Chain) -> f64,
    ) {
        self.add(series, sample.mean(&value), sample.chains().iter().map(&value));
    }

    fn add_pattern_overlaps(&mut self, sample: &Sample) {
        let chains = if self.errors.is_some() { sample.chains() } else { &[] };
        let each = chains.iter().map(|chain| Vec::from_iter(sample.pattern_overlaps_of(chain)));
        let each = Vec::from_iter(each);
        for (index, mean) in (0..self.patterns.len()).zip(sample.pattern_overlaps()) {
            self.add(|it| &mut it.patterns[index], mean, each.iter().map(|all| all[index]));
        }
    }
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
        let copies = 1 + usize::from(has_replica_errors(setup));
        let record = (16 * copies * series * times(self.sweeps).len()) as u64;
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
        let mut record = QuenchRecord {
            patterns: vec![Vec::new(); sample.setup.pattern_series()],
            two_time: vec![Vec::new(); self.waiting_times.len()],
            ..QuenchRecord::default()
        };
        record.errors = has_replica_errors(sample.setup).then(|| Box::new(record.clone()));
        QuenchObserver { record, origins: Vec::new(), energy_correction: 0.0 }
    }

    fn observe(&self, observer: &mut QuenchObserver, sample: &Sample) -> Result<()> {
        let (QuenchObserver { record, origins, energy_correction }, time) =
            (observer, sample.time());
        if is_observed(time, self.sweeps) {
            if time == 0 || sample.setup.model.rounding.is_some() {
                // One chain's rounding error would not shrink as an error over replicas does.
                *energy_correction = match record.errors {
                    Some(_) => sample.mean(|chain| sample.energy_correction(chain)),
                    None => sample.energy_correction(&sample.chains()[0]),
                };
            }
            let energy = sample.mean(|chain| sample.energy(chain)) + *energy_correction;
            let energies = sample.chains().iter().map(|chain| sample.energy(chain));
            record.add(|it| &mut it.energy, energy, energies);
            record.add_mean(
                |it| &mut it.magnetisation,
                sample,
                |chain| sample.magnetisation(chain),
            );
            let absolute = |chain: &Chain| sample.magnetisation(chain).abs();
            record.add_mean(|it| &mut it.absolute_magnetisation, sample, absolute);
            record.add_pattern_overlaps(sample);
        }
        if self.waiting_times.get(origins.len()) == Some(&time) {
            origins.push(
                sample.chains().iter().map(|chain| chain.spins().as_words().to_vec()).collect(),
            );
        }
        for (index, (states, &waited)) in origins.iter().zip(&self.waiting_times).enumerate() {
            if is_observed(time - waited, self.sweeps - waited) {
                let overlap = |chain: &Chain| {
                    sample.overlap(chain, &states[chain.address().replica() as usize])
                };
                record.add_mean(|it| &mut it.two_time[index], sample, overlap);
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
