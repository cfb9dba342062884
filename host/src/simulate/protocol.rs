//! The protocol of a simulation: equilibrate at a constant temperature, then measure after every sweep.

use glauber_kernel::{Lags, Spins};
use serde::{Deserialize, Serialize};

use super::correlations::Correlators;
use super::local_fields::FieldSeries;
use super::moments::{DelayedSums, MomentRecord, MomentSums};
use super::prediction::{MeasuredMatrices, Prediction, from_couplings};
use super::site_sums::{SiteSums, SpinEvidence};
use crate::Result;
use crate::error::require;
use crate::evidence::{ChainEnergies, Scatter};
use crate::run::{
    AnyChain, CORRECTION_SPACING, ExchangeStatistics, Footprint, Protocol, Sample, Setup, Sharded,
    check_temperature,
};
use crate::stats::{
    Binned, Estimate, MagneticSeries, MagnetisationSeries, OverlapSeries, SpatialProbe,
    SpatialSeries, SusceptibilitySeries,
};

/// The parameters of a simulation, besides its model and its chains. They are saved in checkpoints
/// and shards, and appear in the JSON under `parameters`.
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

    /// The sweeps between two measurements of the local fields. One costs more than a sweep, so a
    /// long run skips some.
    fn field_spacing(&self) -> u64 {
        (self.sweeps / 512).clamp(1, 8)
    }

    /// Whether this run and the other would record the same data over the sweeps that they share.
    /// Only then can a longer run go on from the shorter one's measurements.
    fn observes_like(&self, other: &Self) -> bool {
        (self.equilibrate, self.max_lag) == (other.equilibrate, other.max_lag)
            && (self.snapshots == 0 || self.sweeps == other.sweeps)
            && (!self.field_histogram || self.field_spacing() == other.field_spacing())
    }

    /// Every lag up to 250, and then ten for each doubling, which hits the round lags 500, 1,000
    /// and 2,000.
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
        let curves = 1 + u64::from(self.prediction.is_some());
        let series = curves * self.lags().iter().count() as u64 + OTHER_SERIES + fields;
        let snapshots = (4 * Spins::words(spins) as u64 * replicas).saturating_mul(self.snapshots);
        let correlators = Correlators::bytes(setup, self.lags());
        let site_sums = if self.connected { SiteSums::bytes(setup, self.sweeps) } else { 0 };
        let prediction = self.prediction.map_or(0, |prediction| prediction.bytes(spins));
        let bins = series * Binned::MOST_BINS as u64 * 16 + ChainEnergies::BYTES * replicas;
        let moments = if self.moments { MomentSums::bytes(setup) } else { 0 };
        Footprint {
            observer: snapshots.saturating_add(
                correlators + site_sums + prediction + bins + moments + setup.spatial_probe_bytes(),
            ),
            record: snapshots.saturating_add(series * 100 + moments),
        }
    }

    fn sweeps(&self) -> u64 {
        self.equilibrate.saturating_add(self.sweeps)
    }

    fn temperature(&self, _: u64) -> f64 {
        self.temperature
    }

    fn reads_fields(&self) -> bool {
        self.field_histogram || self.prediction == Some(Prediction::Measured)
    }

    fn observer(&self, sample: &Sample) -> SimulateObserver {
        let setup = sample.setup;
        let mut correlation = Binned::default();
        correlation.coarsen(correlation_shift(self, setup, 0));
        let record = SimulateRecord {
            correlation: vec![correlation; self.lags().iter().count()],
            magnetic: MagneticSeries::new(),
            susceptibility: SusceptibilitySeries::new(setup.replicas as usize),
            spatial: setup.model.bonds().map(|_| Box::default()),
            patterns: vec![Binned::default(); setup.pattern_series()],
            fields: self.field_histogram.then(|| FieldSeries::new(&setup.model)),
            snapshots: vec![
                Vec::new();
                if self.snapshots > 0 { setup.replicas as usize } else { 0 }
            ],
            ..SimulateRecord::default()
        };
        SimulateObserver {
            record,
            correlations: Correlators::new(setup, self.lags()),
            followed_lags: None,
            site_sums: self.connected.then(|| SiteSums::new(setup)),
            matrices: (self.prediction == Some(Prediction::Measured))
                .then(|| MeasuredMatrices::new(setup.model.spins)),
            moments: self.moments.then(|| MomentSums::new(setup)),
            delayed: self.moments.then(|| DelayedSums::new(setup)),
            energies: ChainEnergies::default(),
            last_energy: None,
            last_flips: Vec::new(),
            magnetisations: Vec::new(),
            is_symmetric: None,
            probe: None,
            flips: 0,
            energy_correction: 0.0,
        }
    }

    fn observe(&self, observer: &mut SimulateObserver, sample: &Sample) -> Result<()> {
        match sample.time().checked_sub(self.equilibrate) {
            Some(measured) => observer.observe(self, sample, measured),
            None => Ok(()),
        }
    }

    fn prepare_to_save(&self, observer: &mut SimulateObserver, sample: &Sample) -> Result<()> {
        observer.correlations.catch_up(self.lags(), sample)
    }

    fn is_complete(&self, record: &SimulateRecord) -> bool {
        self.prediction.is_none() || !record.zeroth_order.is_empty()
    }

    fn finish(&self, mut observer: SimulateObserver, sample: &Sample) -> Result<SimulateRecord> {
        let measured = sample.time().saturating_sub(self.equilibrate);
        let (mut record, lags) = (observer.record, self.lags());
        let Some(last_step) = measured.checked_sub(1) else { return Ok(record) };
        let followed = followed_lags(self, sample);
        for (index, series) in record.correlation.iter_mut().enumerate() {
            if followed.binary_search(&index).is_err() {
                series.collapse();
            }
        }
        let all = Vec::from_iter(0..record.correlation.len());
        observer.correlations.transfer((lags, &all), sample, last_step, &mut record.correlation)?;
        record.mean_square =
            observer.site_sums.as_ref().map(SiteSums::mean_square).unwrap_or_default();
        record.spin_evidence = observer.site_sums.as_ref().and_then(|it| it.evidence(sample.setup));
        record.energy_scatter = observer.energies.scatter();
        if sample.setup.replicas == 1 {
            record.magnetic.finish_alone(&record.magnetisation, sample.setup.is_symmetric());
        }
        record.moments = observer.moments.map(|moments| moments.finish(sample.setup));
        record.delayed = observer.delayed.map(|delayed| delayed.finish(sample.setup));

        // The prediction takes long, and a run that has been stopped should end promptly, so it
        // goes without.
        if self.prediction.is_some() && measured == self.sweeps && !sample.execution.is_stopped() {
            let times: Vec<f64> = lags.iter().map(|lag| lag as f64).collect();
            record.zeroth_order = match observer.matrices.zip(observer.site_sums) {
                Some((matrices, site_sums)) => matrices.predict(&site_sums, &times)?,
                None => from_couplings(sample, self.temperature, &times)?,
            };
        }

        let long = long_lag(self, measured);
        let tested = followed.iter().rfind(|&&index| index <= long);
        let trend = tested.map(|&index| record.correlation[index].means()).unwrap_or_default();
        record.trends = [record.steady_series(sample.setup).means(), trend];
        // An average over samples needs only each sample's totals. A sample keeps its time series
        // if it may have to give error bars by itself: when it is the only one, or was stopped.
        if sample.setup.samples > 1 && measured == self.sweeps {
            record.series().for_each(Binned::collapse);
        }
        Ok(record)
    }

    fn report_bytes(&self, setup: &Setup) -> u64 {
        /// The JSON, the tables and the figures of one lag, or of one bin of the local fields.
        const ROW: u64 = 2500;
        let fields = if self.field_histogram { FieldSeries::MOST_SERIES } else { 0 };
        let rows = (self.lags().iter().count() + fields + setup.pattern_series() + 16) as u64;
        // The sample of a run that has only one keeps its time series, for the error bars.
        let bins = if setup.samples == 1 { 16 * Binned::MOST_BINS as u64 } else { 0 };
        rows * (ROW + bins) + if self.moments { MomentSums::report_bytes(setup) } else { 0 }
    }

    fn extends(&self, earlier: &Self) -> bool {
        let Self { equilibrate, sweeps, max_lag, .. } = *self;
        *self == Self { equilibrate, sweeps, max_lag, ..earlier.clone() }
            && equilibrate >= earlier.equilibrate
            && self.sweeps() > earlier.sweeps()
    }

    fn equilibration(&self) -> u64 {
        self.equilibrate
    }

    fn shrink(&self, observer: &mut SimulateObserver, setup: &Setup) {
        // A sample among several gives no error bars of its own, so only the test of drift needs any
        // series of the correlation in time, and that uses a long lag or a power of two.
        if setup.samples > 1 {
            let short = &mut observer.record.correlation[..long_lag(self, self.sweeps)];
            let unfollowed = short.iter_mut().enumerate().filter(|it| !it.0.is_power_of_two());
            unfollowed.for_each(|(_, series)| series.collapse());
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

/// The overlap of each replica is taken with only this many of the replicas after it, so that the
/// cost grows with the number of replicas and not with its square.
const PARTNERS: usize = 4;
/// Moving the correlators' counts into the time series is slow, so it is done at most once in about
/// this many attempts of a chain.
const ATTEMPTS_PER_BIN: usize = 8192;

/// What is kept of one sample: time series that are averaged over its replicas, and are all per
/// spin.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SimulateRecord {
    pub(super) correlation: Vec<Binned>,
    pub(super) energy: Binned,
    pub(super) flip_fraction: Binned,
    /// What each sweep gives to the bath. It is empty if the run began in a version that did not measure it.
    pub(super) heat: Binned,
    pub(super) magnetisation: MagnetisationSeries,
    pub(super) magnetic: MagneticSeries,
    pub(super) overlap: OverlapSeries,
    pub(super) susceptibility: SusceptibilitySeries,
    /// This is present on a lattice or a regular graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) spatial: Option<Box<SpatialSeries>>,
    /// The overlaps that [`Sample::pattern_overlaps`] lists.
    pub(super) patterns: Vec<Binned>,
    /// The plateau `(1/N) sum_i <s_i>²`, which the connected correlation subtracts.
    pub(super) mean_square: Binned,
    pub(super) fields: Option<FieldSeries>,
    pub(super) zeroth_order: Vec<Estimate>,
    /// For each replica, its saved states one after another, with the spins packed as bits.
    pub(super) snapshots: Vec<Vec<u32>>,
    /// The block means over time of the [steady series](Self::steady_series), and of the correlation at a
    /// long lag. They outlive the full series because the test of drift needs them.
    pub(super) trends: [Vec<f64>; 2],
    pub(super) energy_scatter: Scatter,
    pub(super) spin_evidence: Option<SpinEvidence>,
    /// How the chains moved on the ladder during a tempered start.
    pub(super) travel: Option<ExchangeStatistics>,
    pub(super) moments: Option<MomentRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) delayed: Option<MomentRecord>,
}

/// The record of a sample that is still running, with the working state that its measurements need.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SimulateObserver {
    record: SimulateRecord,
    correlations: Correlators,
    /// The result of [`followed_lags`], once it has been needed.
    #[serde(skip)]
    followed_lags: Option<Vec<usize>>,
    site_sums: Option<SiteSums>,
    matrices: Option<MeasuredMatrices>,
    #[serde(default)]
    moments: Option<MomentSums>,
    #[serde(default)]
    delayed: Option<DelayedSums>,
    #[serde(default)]
    energies: ChainEnergies,
    /// The mean energy per spin on the grid after the last sweep, if the heat is to follow from it.
    #[serde(default)]
    last_energy: Option<f64>,
    /// With directed couplings, the flips of each replica up to the last sweep.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    last_flips: Vec<u64>,
    /// Room for the magnetisation of each replica, so that no step allocates.
    #[serde(skip)]
    magnetisations: Vec<f64>,
    /// [`Setup::is_symmetric`], once it has been needed. It takes a pass over the clamps.
    #[serde(skip)]
    is_symmetric: Option<bool>,
    #[serde(skip)]
    probe: Option<SpatialProbe>,
    /// The flips of all the replicas up to the last sweep.
    flips: u64,
    /// What to add to the energy per spin on the fixed-point grid to get that of the unrounded
    /// model.
    energy_correction: f64,
}

impl SimulateObserver {
    /// Measures the sample after `measured` sweeps of the measuring phase. With none yet, the state
    /// only serves as the first time origin of the correlation.
    fn observe(&mut self, plan: &SimulatePlan, sample: &Sample, measured: u64) -> Result<()> {
        self.correlations.record(plan.lags(), sample)?;
        let flips = sample.replicas().map(|chain| chain.progress().flips).sum();
        let new_flips = flips - std::mem::replace(&mut self.flips, flips);
        let Some(step) = measured.checked_sub(1) else {
            self.record.travel = sample.exchange_statistics();
            self.delayed.iter_mut().for_each(|delayed| delayed.remember(sample));
            if sample.setup.model.is_directed() {
                self.last_flips = sample.replicas().map(|chain| chain.progress().flips).collect();
            } else {
                self.last_energy = Some(sample.mean(|chain| sample.energy(chain)));
            }
            return Ok(());
        };

        self.add_energy_and_heat(sample, step);
        let record = &mut self.record;
        if measured.is_multiple_of(1 << correlation_shift(plan, sample.setup, step)) {
            let followed = self.followed_lags.get_or_insert_with(|| followed_lags(plan, sample));
            let lags = (plan.lags(), &followed[..]);
            self.correlations.transfer(lags, sample, step, &mut record.correlation)?;
        }
        record.flip_fraction.add_sum(step, new_flips as f64, sample.setup.attempts_per_sweep());
        self.magnetisations.clear();
        self.magnetisations.extend(sample.replicas().map(|it| sample.magnetisation(it)));
        record.magnetisation.add(step, self.magnetisations.iter().copied());
        let is_symmetric = *self.is_symmetric.get_or_insert_with(|| sample.setup.is_symmetric());
        record.magnetic.add(step, &self.magnetisations, is_symmetric);
        record.add_overlaps(sample, step);
        if let Some(series) =
            record.spatial.as_mut().filter(|_| step.is_multiple_of(SpatialSeries::SPACING))
        {
            let probe = self.probe.get_or_insert_with(|| sample.setup.spatial_probe());
            let replicas = Vec::from_iter(sample.replicas().map(AnyChain::spins));
            probe.measure(series, step, &replicas, &sample.instance.bonds);
        }
        if !record.patterns.is_empty() {
            let overlaps = record.patterns.iter_mut().zip(sample.pattern_overlaps());
            overlaps.for_each(|(series, overlap)| series.add(step, overlap));
        }
        self.moments.iter_mut().for_each(|moments| moments.record(sample, step));
        self.delayed.iter_mut().for_each(|delayed| delayed.record(sample, step));

        // The expensive measurements look at one replica each time, taking the replicas in turn.
        let in_turn =
            |turn: u64| sample.replica((turn % u64::from(sample.setup.replicas)) as usize);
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
            for (states, chain) in record.snapshots.iter_mut().zip(sample.replicas()) {
                states.extend(chain.spins().as_words());
            }
        }
        self.site_sums.as_mut().map_or(Ok(()), |site_sums| site_sums.record(sample))
    }

    /// Adds the heat, and the energy if there is one. Without one, the replicas are compared by their flips.
    fn add_energy_and_heat(&mut self, sample: &Sample, step: u64) {
        let (model, mut heat) = (&sample.setup.model, sample.heat());
        if model.is_directed() {
            let unflipped = sample.replicas().zip(&mut self.last_flips).map(|(chain, last)| {
                let flips = chain.progress().flips;
                model.spins as i64 - (flips - std::mem::replace(last, flips)) as i64
            });
            self.energies.add(step, unflipped);
        } else {
            if step == 0 || (model.rounding.is_some() && step.is_multiple_of(CORRECTION_SPACING)) {
                self.energy_correction = sample.energy_correction(sample.replica(0));
            }
            let energy = sample.mean(|chain| sample.energy(chain));
            self.record.energy.add(step, energy + self.energy_correction);
            self.energies.add(step, sample.replicas().filter_map(AnyChain::energy));
            heat = heat
                .or(self.last_energy.as_mut().map(|last| std::mem::replace(last, energy) - energy));
        }
        heat.into_iter().for_each(|heat| self.record.heat.add(step, heat));
    }
}

/// The index of the lag that is tested for drift. Ageing shows most at long lags, but the lag must
/// leave many origins in each part of the run.
fn long_lag(plan: &SimulatePlan, measured: u64) -> usize {
    plan.lags().iter().take_while(|&lag| lag <= (measured / 32).min(250)).count() - 1
}

/// The indices of the lags at which a sample follows the correlation in time. At the others it keeps
/// only the total, which is far quicker.
///
/// A shard's first sample follows them all, since it may have to give error bars by itself. The
/// others need only a lag for the test of drift: the [long one](long_lag), or a power of two if they
/// are stopped early. A run with a checkpoint may be lengthened, so it follows the longer lags too.
fn followed_lags(plan: &SimulatePlan, sample: &Sample) -> Vec<usize> {
    let first = sample.execution.shard.samples(sample.setup.samples).next();
    let (is_first, long) = (first == Some(sample.index()), long_lag(plan, plan.sweeps));
    let tested = long..=if sample.execution.checkpoint.is_some() { usize::MAX } else { long };
    let is_followed = |index: &usize| is_first || tested.contains(index) || index.is_power_of_two();
    (0..plan.lags().iter().count()).filter(is_followed).collect()
}

/// The correlators' counts are moved into the time series every `2^shift` steps. This is the shift
/// at a given step.
///
/// It grows with the step, as the bins of the series do. A small model starts with wider bins,
/// because for it a transfer costs more than a sweep. That coarsens only the error bars of a run
/// that is stopped in its first moments.
fn correlation_shift(plan: &SimulatePlan, setup: &Setup, step: u64) -> u32 {
    let shift_for = |step| Binned::shift_for(step, Binned::MOST_BINS);
    let least = (ATTEMPTS_PER_BIN / setup.model.spins).max(1).ilog2();
    shift_for(step).max(least.min(shift_for(plan.sweeps.saturating_sub(1))))
}

impl SimulateRecord {
    /// Adds the moments of the overlap between replicas.
    fn add_overlaps(&mut self, sample: &Sample, step: u64) {
        let (count, spins) = (sample.replicas().len(), sample.setup.model.spins as f64);
        if count == 1 {
            return;
        }
        let state = |replica| sample.replica(replica).spins();
        let overlaps = (0..count).flat_map(|replica| {
            (replica + 1..count)
                .take(PARTNERS)
                .map(move |partner| state(replica).overlap(state(partner)))
        });
        self.overlap.add(step, overlaps.map(|sum| sum.map_or(f64::NAN, f64::from) / spins));
        let sets = (0..count / SusceptibilitySeries::REPLICAS)
            .map(|set| std::array::from_fn(|k| state(SusceptibilitySeries::REPLICAS * set + k)));
        self.susceptibility.add(step, sets);
    }

    /// The series by which the run is tested for a steady state: the energy or, if there is none, the flips.
    pub(super) fn steady_series(&self, setup: &Setup) -> &Binned {
        if setup.model.is_directed() { &self.flip_fraction } else { &self.energy }
    }

    /// The correlation at the first lags, and after it the plateau if that is wanted.
    pub(super) fn curve_and_plateau(&self, lags: usize, with_plateau: bool) -> Vec<&Binned> {
        self.correlation[..lags].iter().chain(with_plateau.then_some(&self.mean_square)).collect()
    }

    fn series(&mut self) -> impl Iterator<Item = &mut Binned> {
        let fields = self
            .fields
            .iter_mut()
            .flat_map(|fields| fields.density.iter_mut().chain([&mut fields.curvature]));
        (self.correlation.iter_mut().chain(&mut self.patterns).chain(fields))
            .chain(self.magnetisation.0.iter_mut().chain(&mut self.overlap.0))
            .chain(self.magnetic.series().chain(&mut self.susceptibility.0))
            .chain(self.spatial.iter_mut().flat_map(|it| it.series()))
            .chain([
                &mut self.energy,
                &mut self.flip_fraction,
                &mut self.heat,
                &mut self.mean_square,
            ])
    }
}
