//! The protocol of a quench: a constant temperature or a schedule, and an observer on a logarithmic clock.

use serde::{Deserialize, Serialize};

use super::response::ResidualSums;
use super::schedule::Schedule;
use crate::Result;
use crate::dynamics::{Order, Rule};
use crate::error::require;
use crate::run::{AnyChain, Footprint, Protocol, Sample, Setup, check_temperature};
use crate::stats::{self, UpCounts};

const MOST_WAITING_TIMES: usize = 64;
/// A schedule is observed at no more than this many evenly spaced times, and at as many of its rows.
const MOST_EVEN_TIMES: u64 = 2000;

/// The parameters of a quench, besides its model and its chains.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct QuenchPlan {
    /// With a schedule, its first temperature.
    #[serde(with = "crate::json::number_or_inf")]
    pub(crate) temperature: f64,
    pub(crate) sweeps: u64,
    pub(super) waiting_times: Vec<u64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) response: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) moments: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) schedule_fingerprint: Option<String>,
    #[serde(skip)]
    pub(super) schedule: Option<Schedule>,
    /// The [observed times](observed_times).
    #[serde(skip)]
    pub(super) times: Vec<u64>,
}

impl QuenchPlan {
    /// The lowest and the highest temperature of the schedule, or else twice the only one.
    pub(super) fn temperature_range(&self) -> [f64; 2] {
        let rows = self
            .schedule
            .iter()
            .flat_map(Schedule::rows)
            .filter(|row| row.time < self.sweeps as f64);
        let all = rows
            .map(|row| row.temperature)
            .chain([0, self.sweeps.saturating_sub(1)].map(|it| self.temperature(it)));
        all.fold([f64::INFINITY, 0.0], |[low, high], it| [low.min(it), high.max(it)])
    }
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
    /// The same for the response, if it is measured.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) response: Vec<Vec<f64>>,
    /// If the moments are measured, the number of replicas in which each spin is up at each time.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) ups: Vec<Vec<u32>>,
    /// The standard error of each of the means above, if [the replicas give
    /// them](has_replica_errors).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) errors: Option<Box<Self>>,
}

/// Whether the error bars come from the scatter between replicas. That needs replicas that are
/// independent, and a single sample, since the scatter between several includes their disorder.
pub(super) fn has_replica_errors(setup: &Setup) -> bool {
    let are_independent = setup.independent_sites || setup.dynamics.order == Order::Synchronous;
    are_independent && setup.samples == 1 && setup.replicas > 1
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
        value: impl Fn(AnyChain) -> f64,
    ) {
        self.add(series, sample.mean(&value), sample.replicas().map(&value));
    }

    /// Appends the magnetisation, its absolute value, and the overlaps with any patterns.
    fn add_order(&mut self, sample: &Sample) {
        self.add_mean(|it| &mut it.magnetisation, sample, |it| sample.magnetisation(it));
        self.add_mean(
            |it| &mut it.absolute_magnetisation,
            sample,
            |it| sample.magnetisation(it).abs(),
        );
        let chains = sample.replicas().take_while(|_| self.errors.is_some());
        let each = chains.map(|chain| Vec::from_iter(sample.pattern_overlaps_of(chain)));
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
    #[serde(default)]
    residuals: ResidualSums,
}

impl QuenchObserver {
    /// Appends the energy per spin, which includes that in the uniform field.
    fn add_energy(&mut self, sample: &Sample, uniform_field: f64) {
        if sample.time() == 0 || sample.setup.model.rounding.is_some() {
            // One chain's rounding error would not shrink as an error over replicas does.
            self.energy_correction = match self.record.errors {
                Some(_) => sample.mean(|chain| sample.energy_correction(chain)),
                None => sample.energy_correction(sample.replica(0)),
            };
        }
        let energy =
            |chain: AnyChain| sample.energy(chain) - uniform_field * sample.magnetisation(chain);
        let mean = sample.mean(energy) + self.energy_correction;
        self.record.add(|it| &mut it.energy, mean, sample.replicas().map(energy));
    }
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

/// The times at which a run is observed, from 0 to its end. A schedule may change as much late as early, so
/// its clock is linear.
pub(super) fn observed_times(sweeps: u64, schedule: Option<&Schedule>) -> Vec<u64> {
    let Some(rows) = schedule.map(Schedule::rows) else { return times(sweeps) };
    let gap = sweeps.div_ceil(MOST_EVEN_TIMES).max(1);
    let corners = rows
        .iter()
        .filter(|_| rows.len() as u64 <= MOST_EVEN_TIMES)
        .map(|row| row.time.ceil() as u64);
    let even = (0..=sweeps / gap).map(|index| index * gap);
    let mut times =
        Vec::from_iter(even.chain(corners).filter(|&time| time < sweeps).chain([sweeps]));
    times.sort_unstable();
    times.dedup();
    times
}

/// The times of the logarithmic clock, up to and including `last`.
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

    fn check(&self, setup: &Setup) -> Result<()> {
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
        if self.response {
            require!(
                !self.waiting_times.is_empty(),
                "the `response` needs a waiting time, such as 0"
            );
            require!(
                setup.dynamics.rule == Rule::Glauber,
                "the `response` is estimated only under the Glauber rule"
            );
            require!(
                self.temperature_range()[0] > 0.0,
                "the `response` needs temperatures above 0: at T = 0 it is zero or infinite"
            );
        }
        Ok(())
    }

    fn parameters(&self) -> Self {
        self.clone()
    }

    fn footprint(&self, setup: &Setup) -> Footprint {
        let (waits, times) = (self.waiting_times.len(), self.times.len() as u64);
        let lags = (waits * self::times(self.sweeps).len()) as u64 * (1 + u64::from(self.response));
        let values = (3 + setup.pattern_series() as u64) * times + lags;
        let ups = if self.moments { times * (4 * setup.model.spins as u64 + 32) } else { 0 };
        let record = 16 * (1 + u64::from(has_replica_errors(setup))) * values + ups;
        let origins =
            waits as u64 * (setup.attempts_per_sweep() / 8 + 32 * u64::from(setup.replicas));
        let residuals = if self.response { ResidualSums::bytes(setup, waits) } else { 0 };
        Footprint { observer: record + origins + residuals, record }
    }

    fn report_bytes(&self, setup: &Setup) -> u64 {
        /// The JSON and the table of one spin's mean at one time.
        const MEAN_SPIN: u64 = 450;
        u64::from(self.moments) * MEAN_SPIN * (self.times.len() * setup.model.spins) as u64
    }

    fn sweeps(&self) -> u64 {
        self.sweeps
    }

    fn temperature(&self, sweep: u64) -> f64 {
        self.schedule.as_ref().map_or(self.temperature, |it| it.at(sweep).temperature)
    }

    fn reads_residuals(&self) -> bool {
        self.response
    }

    fn has_uniform_field(&self) -> bool {
        self.schedule.iter().flat_map(Schedule::rows).any(|row| row.field != 0.0)
    }

    fn uniform_field(&self, sweep: u64) -> f64 {
        self.schedule.as_ref().map_or(0.0, |it| it.at(sweep).field)
    }

    fn observer(&self, sample: &Sample) -> QuenchObserver {
        let mut record = QuenchRecord {
            patterns: vec![Vec::new(); sample.setup.pattern_series()],
            two_time: vec![Vec::new(); self.waiting_times.len()],
            response: vec![Vec::new(); if self.response { self.waiting_times.len() } else { 0 }],
            ..QuenchRecord::default()
        };
        record.errors = has_replica_errors(sample.setup).then(|| Box::new(record.clone()));
        QuenchObserver {
            record,
            origins: Vec::new(),
            energy_correction: 0.0,
            residuals: ResidualSums::default(),
        }
    }

    fn observe(&self, observer: &mut QuenchObserver, sample: &Sample) -> Result<()> {
        let time = sample.time();
        if self.times.get(observer.record.magnetisation.len()) == Some(&time) {
            if !sample.setup.model.is_directed() {
                observer.add_energy(sample, self.uniform_field(time));
            }
            observer.record.add_order(sample);
            observer.record.ups.extend(self.moments.then(|| ups(sample)));
        }
        let QuenchObserver { record, origins, residuals, .. } = observer;
        residuals.add_sweep(sample);
        if self.waiting_times.get(origins.len()) == Some(&time) {
            origins
                .push(sample.replicas().map(|chain| chain.spins().as_words().to_vec()).collect());
            if self.response {
                residuals.add_origin(sample.setup);
            }
        }
        for (index, (states, &waited)) in origins.iter().zip(&self.waiting_times).enumerate() {
            if is_observed(time - waited, self.sweeps - waited) {
                let overlap = |chain: AnyChain| {
                    sample.overlap(chain, &states[chain.address().replica() as usize])
                };
                record.add_mean(|it| &mut it.two_time[index], sample, overlap);
                if self.response {
                    record.add_mean(
                        |it| &mut it.response[index],
                        sample,
                        |it| residuals.response(index, it),
                    );
                }
            }
        }
        Ok(())
    }

    fn finish(&self, observer: QuenchObserver, _: &Sample) -> Result<QuenchRecord> {
        Ok(observer.record)
    }
}

/// The number of replicas in which each spin is up.
fn ups(sample: &Sample) -> Vec<u32> {
    let mut counts = UpCounts::new(sample.setup.model.spins);
    sample.replicas().for_each(|chain| counts.record(chain.spins()));
    counts.counts().map(|count| count as u32).collect()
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
