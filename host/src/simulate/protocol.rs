//! The protocol of a simulation: equilibrate at a constant temperature, then measure after every sweep.

use glauber_kernel::{Correlator, Lags, Spins};
use serde::{Deserialize, Serialize};

use super::correlations::Correlators;
use super::local_fields::FieldSeries;
use super::moments::{MomentRecord, MomentSums};
use super::prediction::{MeasuredMatrices, Prediction, from_couplings};
use super::site_sums::SiteSums;
use crate::Result;
use crate::error::require;
use crate::run::{
    CORRECTION_SPACING, ExchangeStatistics, Footprint, Protocol, Sample, Setup, Sharded,
    check_temperature,
};
use crate::stats::{Binned, Estimate, MagnetisationSeries, OverlapSeries};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SimulatePlan {
    #[serde(with = "crate::json::number_or_inf")]
    pub(crate) temperature: f64,
    pub(crate) equilibrate: u64,
    pub(crate) sweeps: u64,
    pub(crate) max_lag: u64,
    pub(crate) connected: bool,
    pub(crate) field_histogram: bool,
    #[serde(rename = "zeroth_order")]
    pub(crate) prediction: Option<Prediction>,
    pub(crate) snapshots: u64,
    #[serde(default)]
    pub(crate) moments: bool,
}

impl SimulatePlan {
    pub(super) fn new(temperature: f64, setup: &Setup) -> Self {
        Self {
            temperature,
            equilibrate: 0,
            sweeps: 4000,
            max_lag: 0,
            connected: !setup.model.has_zero_mean_spins(temperature),
            field_histogram: false,
            prediction: None,
            snapshots: 0,
            moments: false,
        }
    }

    /// The steps between measurements of the local fields, which are dear.
    fn field_spacing(&self) -> u64 {
        (self.sweeps / 512).clamp(1, 8)
    }

    /// Whether the first measured sweeps of this run and of the other give the same observations.
    fn observes_like(&self, other: &Self) -> bool {
        (self.equilibrate, self.max_lag) == (other.equilibrate, other.max_lag)
            && (self.snapshots == 0 || self.sweeps == other.sweeps)
            && (!self.field_histogram || self.field_spacing() == other.field_spacing())
    }

    /// This grid has round numbers: 500, 1,000, 2,000.
    pub(super) fn lags(&self) -> Lags {
        Lags::new(250, 10, self.max_lag).expect("250 is a multiple of 10")
    }
}

impl Sharded for SimulatePlan {
    const COMMAND: &str = "simulate";
}

impl Protocol for SimulatePlan {
    type Parameters = Self;
    type Observer = SimulateObserver;
    type Record = SimulateRecord;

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

    fn observer(&self, sample: &Sample) -> SimulateObserver {
        SimulateObserver::new(self, sample.setup)
    }

    fn observe(&self, observer: &mut SimulateObserver, sample: &Sample) -> Result<()> {
        match sample.time().checked_sub(self.equilibrate) {
            Some(measured) => observer.observe(self, sample, measured),
            None => Ok(()),
        }
    }

    fn is_whole(&self, record: &SimulateRecord) -> bool {
        self.prediction.is_none() || !record.zeroth_order.is_empty()
    }

    fn finish(&self, observer: SimulateObserver, sample: &Sample) -> Result<SimulateRecord> {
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

    fn slim(&self, observer: &mut SimulateObserver, setup: &Setup) {
        // A sample among several gives no error bars of its own, so only the test of drift needs any
        // series of the correlation in time, and that uses a long lag.
        if setup.samples > 1 {
            let short = &mut observer.record.correlation[..long_lag(self, self.sweeps)];
            short.iter_mut().for_each(Binned::collapse);
        }
    }

    fn adapt(
        &self,
        mut observer: SimulateObserver,
        earlier: &Self,
        sweeps: u64,
        setup: &Setup,
    ) -> Option<SimulateObserver> {
        // A sample that was alone in the earlier run kept more bins than one among several does.
        observer.site_sums.iter_mut().for_each(|site_sums| site_sums.fit(setup));
        (sweeps > self.equilibrate && self.observes_like(earlier)).then_some(observer)
    }
}

/// Each replica is compared with this many of the next, so that the cost grows only as their number.
const PARTNERS: usize = 4;
/// The attempts of a chain that repay gathering its correlation.
const ATTEMPTS_PER_BIN: usize = 8192;

/// The series of one sample, each averaged over its replicas. All are per spin.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SimulateRecord {
    pub(super) correlation: Vec<Binned>,
    pub(super) energy: Binned,
    pub(super) flip_fraction: Binned,
    pub(super) magnetisation: MagnetisationSeries,
    pub(super) overlap: OverlapSeries,
    /// The overlaps that [`Sample::pattern_overlaps`] lists.
    pub(super) patterns: Vec<Binned>,
    /// `(1/N) sum_i <s_i>²`.
    pub(super) mean_square: Binned,
    pub(super) fields: Option<FieldSeries>,
    pub(super) zeroth_order: Vec<Estimate>,
    /// Each replica's packed states, one after another.
    pub(super) snapshots: Vec<Vec<u32>>,
    /// The course of the energy, and of the correlation at a long lag, for the test of drift.
    pub(super) trends: [Vec<f64>; 2],
    /// Of a tempered start.
    pub(super) travel: Option<ExchangeStatistics>,
    pub(super) moments: Option<MomentRecord>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SimulateObserver {
    record: SimulateRecord,
    correlations: Correlators,
    site_sums: Option<SiteSums>,
    matrices: Option<MeasuredMatrices>,
    #[serde(default)]
    moments: Option<MomentSums>,
    flips: u64,
    energy_correction: f64,
}

impl SimulateObserver {
    fn new(plan: &SimulatePlan, setup: &Setup) -> Self {
        let mut correlation = Binned::default();
        correlation.coarsen(correlation_shift(plan, setup, 0));
        let record = SimulateRecord {
            correlation: vec![correlation; plan.lags().iter().count()],
            patterns: vec![Binned::default(); setup.pattern_series()],
            fields: plan.field_histogram.then(|| FieldSeries::new(&setup.model)),
            snapshots: vec![
                Vec::new();
                if plan.snapshots > 0 { setup.replicas as usize } else { 0 }
            ],
            ..SimulateRecord::default()
        };
        Self {
            record,
            correlations: Correlators::new(setup, plan.lags()),
            site_sums: plan.connected.then(|| SiteSums::new(setup)),
            matrices: (plan.prediction == Some(Prediction::Measured))
                .then(|| MeasuredMatrices::new(setup.model.spins)),
            moments: plan.moments.then(|| MomentSums::new(setup)),
            flips: 0,
            energy_correction: 0.0,
        }
    }

    /// Looks at the sample after `measured` sweeps. The state after none is only a time origin.
    fn observe(&mut self, plan: &SimulatePlan, sample: &Sample, measured: u64) -> Result<()> {
        self.correlations.record(plan.lags(), sample)?;
        let flips = sample.chains().iter().map(|chain| chain.progress().flips).sum();
        let new_flips = flips - std::mem::replace(&mut self.flips, flips);
        let Some(step) = measured.checked_sub(1) else {
            self.record.travel = sample.exchange_statistics();
            return Ok(());
        };

        let (record, model) = (&mut self.record, &sample.setup.model);
        if measured.is_multiple_of(1 << correlation_shift(plan, sample.setup, step)) {
            self.correlations.transfer(plan.lags(), model.spins, step, &mut record.correlation)?;
        }
        if step == 0 || (model.rounding.is_some() && step.is_multiple_of(CORRECTION_SPACING)) {
            self.energy_correction = sample.energy_correction(&sample.chains()[0]);
        }
        record.energy.add(step, sample.mean(|chain| sample.energy(chain)) + self.energy_correction);
        record.flip_fraction.add_sum(step, new_flips as f64, sample.setup.attempts_per_sweep());
        record.add_order(sample, step);
        for (series, overlap) in record.patterns.iter_mut().zip(sample.pattern_overlaps()) {
            series.add(step, overlap);
        }
        self.moments.iter_mut().for_each(|moments| moments.record(sample, step));

        // The dearer measurements take the replicas in turn, and in a long run skip steps.
        let in_turn = |turn: u64| &sample.chains()[(turn % sample.chains().len() as u64) as usize];
        let spacing = plan.field_spacing();
        if let Some(fields) = record.fields.as_mut().filter(|_| step.is_multiple_of(spacing)) {
            fields.record(sample, in_turn(step / spacing), plan.temperature, step);
        }
        if let Some(matrices) = &mut self.matrices {
            matrices.record(sample, in_turn(step), plan.temperature);
        }
        let snapshots_due =
            |sweeps: u64| u128::from(sweeps) * u128::from(plan.snapshots) / u128::from(plan.sweeps);
        if plan.snapshots > 0 && snapshots_due(measured) > snapshots_due(step) {
            for (states, chain) in record.snapshots.iter_mut().zip(sample.chains()) {
                states.extend(chain.spins().as_words());
            }
        }
        self.site_sums.as_mut().map_or(Ok(()), |site_sums| site_sums.record(sample))
    }

    fn finish(
        mut self,
        plan: &SimulatePlan,
        sample: &Sample,
        measured: u64,
    ) -> Result<SimulateRecord> {
        let (mut record, lags) = (self.record, plan.lags());
        let Some(last_step) = measured.checked_sub(1) else { return Ok(record) };
        self.correlations.transfer(
            lags,
            sample.setup.model.spins,
            last_step,
            &mut record.correlation,
        )?;
        record.mean_square = self.site_sums.as_ref().map(SiteSums::mean_square).unwrap_or_default();
        record.moments = self.moments.map(|moments| moments.finish(sample.setup));

        // A stopped run should end promptly, so it goes without the prediction.
        if plan.prediction.is_some() && measured == plan.sweeps {
            let times: Vec<f64> = lags.iter().map(|lag| lag as f64).collect();
            record.zeroth_order = match self.matrices.zip(self.site_sums) {
                Some((matrices, site_sums)) => matrices.predict(&site_sums, &times)?,
                None => from_couplings(sample, plan.temperature, &times)?,
            };
        }

        record.trends =
            [record.energy.means(), record.correlation[long_lag(plan, measured)].means()];
        // A sample that is alone, or was stopped, may have to give its own error bars.
        if sample.setup.samples > 1 && measured == plan.sweeps {
            record.series().for_each(Binned::collapse);
        }
        Ok(record)
    }
}

/// The index of the lag that is tested for drift. Ageing shows most at long lags, but the lag must
/// leave many origins in each part of the run.
fn long_lag(plan: &SimulatePlan, measured: u64) -> usize {
    plan.lags().iter().take_while(|&lag| lag <= (measured / 32).min(250)).count() - 1
}

/// At this step, the correlation is gathered into its series every `2^shift` steps.
///
/// That costs more than a sweep of a small model. FieldBins that are finer than the finished run's would
/// serve only a run that is stopped, and a small one is soon past them.
fn correlation_shift(plan: &SimulatePlan, setup: &Setup, step: u64) -> u32 {
    let shift_for = |step| Binned::shift_for(step, Binned::MOST_BINS);
    let least = (ATTEMPTS_PER_BIN / setup.model.spins).max(1).ilog2();
    shift_for(step).max(least.min(shift_for(plan.sweeps.saturating_sub(1))))
}

impl SimulateRecord {
    /// Adds the moments of the magnetisation, and of the overlap between replicas.
    fn add_order(&mut self, sample: &Sample, step: u64) {
        let (chains, spins) = (&sample.chains(), sample.setup.model.spins as f64);
        self.magnetisation.add(step, chains.iter().map(|chain| sample.magnetisation(chain)));
        let overlaps = chains.iter().enumerate().flat_map(|(replica, chain)| {
            let partners = chains[replica + 1..].iter().take(PARTNERS);
            partners.map(|partner| chain.spins().overlap(partner.spins()))
        });
        self.overlap.add(step, overlaps.map(|sum| sum.map_or(f64::NAN, f64::from) / spins));
    }

    fn series(&mut self) -> impl Iterator<Item = &mut Binned> {
        let fields = self
            .fields
            .iter_mut()
            .flat_map(|fields| fields.density.iter_mut().chain([&mut fields.curvature]));
        (self.correlation.iter_mut().chain(&mut self.patterns).chain(fields))
            .chain(self.magnetisation.0.iter_mut().chain(&mut self.overlap.0))
            .chain([&mut self.energy, &mut self.flip_fraction, &mut self.mean_square])
    }
}
