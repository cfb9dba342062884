//! The protocol of a simulation: a constant temperature, and an observer that starts late.

use glauber_kernel::{Correlator, Spins};

use super::Plan;
use super::local_fields::FieldSeries;
use super::moments::MomentSums;
use super::observer::{Observer, Record};
use super::site_sums::SiteSums;
use crate::Result;
use crate::error::require;
use crate::run::{Footprint, Protocol, Sample, Setup, Sharded, check_temperature};
use crate::stats::Binned;

impl Sharded for Plan {
    const COMMAND: &str = "simulate";
}

impl Protocol for Plan {
    type Parameters = Self;
    type Observer = Observer;
    type Record = Record;

    const EXTENDS: bool = true;

    fn check(&self, setup: &Setup) -> Result<()> {
        let Self { temperature, sweeps, max_lag, snapshots, .. } = *self;
        check_temperature(temperature)?;
        require!(sweeps > 0, "at least one sweep must be measured");
        require!(
            max_lag <= sweeps,
            "the longest lag, {max_lag}, is beyond the run of {sweeps} measured sweeps"
        );
        require!(
            snapshots <= sweeps,
            "{snapshots} snapshots are more than the {sweeps} measured sweeps"
        );
        if self.moments {
            MomentSums::check(setup)?;
        }
        self.prediction.map_or(Ok(()), |prediction| prediction.check(setup, temperature))
    }

    fn parameters(&self) -> Self {
        self.clone()
    }

    fn footprint(&self, setup: &Setup) -> Footprint {
        /// A generous count of the series besides the correlation: scalars and patterns.
        const OTHER_SERIES: u64 = 60;
        let (spins, replicas) = (setup.model.spins, u64::from(setup.replicas));
        let fields = if self.field_histogram { FieldSeries::MOST_SERIES as u64 } else { 0 };
        let series = self.lags().iter().count() as u64 + OTHER_SERIES + fields;
        let snapshots = (4 * Spins::words(spins) as u64 * replicas).saturating_mul(self.snapshots);
        let correlators = 4 * Correlator::words(spins, self.lags()) as u64 * replicas;
        let site_sums = if self.connected { SiteSums::bytes(setup) } else { 0 };
        let prediction = self.prediction.map_or(0, |prediction| prediction.bytes(spins));
        let bins = series * Binned::MOST_BINS as u64 * 16;
        let moments = if self.moments { MomentSums::bytes(setup) } else { 0 };
        Footprint {
            observer: snapshots
                .saturating_add(correlators + site_sums + prediction + bins + moments),
            record: snapshots.saturating_add(series * 100 + moments),
        }
    }

    fn sweeps(&self) -> u64 {
        self.equilibrate.saturating_add(self.sweeps)
    }

    fn temperature(&self, _: u64) -> f64 {
        self.temperature
    }

    fn observer(&self, sample: &Sample) -> Observer {
        Observer::new(self, sample.setup)
    }

    fn observe(&self, observer: &mut Observer, sample: &Sample) -> Result<()> {
        match sample.time().checked_sub(self.equilibrate) {
            Some(measured) => observer.observe(self, sample, measured),
            None => Ok(()),
        }
    }

    fn is_whole(&self, record: &Record) -> bool {
        self.prediction.is_none() || !record.zeroth_order.is_empty()
    }

    fn finish(&self, observer: Observer, sample: &Sample) -> Result<Record> {
        observer.finish(self, sample, sample.time().saturating_sub(self.equilibrate))
    }

    fn extends(&self, earlier: &Self) -> bool {
        let Self { equilibrate, sweeps, max_lag, .. } = *self;
        *self == Self { equilibrate, sweeps, max_lag, ..earlier.clone() }
            && equilibrate >= earlier.equilibrate
            && self.sweeps() > earlier.sweeps()
    }

    fn origin(&self) -> u64 {
        self.equilibrate
    }

    fn slim(&self, observer: &mut Observer, setup: &Setup) {
        observer.slim(self, setup);
    }

    fn adapt(
        &self,
        observer: Observer,
        earlier: &Self,
        sweeps: u64,
        setup: &Setup,
    ) -> Option<Observer> {
        (sweeps > self.equilibrate && self.observes_like(earlier)).then(|| observer.adapted(setup))
    }
}
