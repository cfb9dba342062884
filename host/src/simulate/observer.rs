//! What is measured on a sample after each sweep.

use serde::{Deserialize, Serialize};

use super::correlations::Correlations;
use super::local_fields::FieldSeries;
use super::moments::{MomentRecord, MomentSums};
use super::prediction::{Matrices, from_couplings};
use super::site_sums::SiteSums;
use super::{Plan, Prediction};
use crate::Result;
use crate::run::{CORRECTION_SPACING, Sample, Setup, Travel};
use crate::stats::{Binned, Estimate};

/// Each replica is compared with this many of the next, so that the cost grows only as their number.
const PARTNERS: usize = 4;
/// The attempts of a chain that repay gathering its correlation.
const ATTEMPTS_PER_BIN: usize = 8192;

/// The series of one sample, each averaged over its replicas. All are per spin.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    pub(super) correlation: Vec<Binned>,
    pub(super) energy: Binned,
    pub(super) flip_fraction: Binned,
    /// The means of `m`, `|m|` and `m²`.
    pub(super) magnetisation: [Binned; 3],
    /// The means of `q`, `q²` and `q⁴` between replicas.
    pub(super) overlap: [Binned; 3],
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
    pub(super) travel: Option<Travel>,
    pub(super) moments: Option<MomentRecord>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Observer {
    record: Record,
    correlations: Correlations,
    site_sums: Option<SiteSums>,
    matrices: Option<Matrices>,
    #[serde(default)]
    moments: Option<MomentSums>,
    flips: u64,
    energy_correction: f64,
}

impl Observer {
    pub(super) fn new(plan: &Plan, setup: &Setup) -> Self {
        let mut correlation = Binned::default();
        correlation.coarsen(correlation_shift(plan, setup, 0));
        let record = Record {
            correlation: vec![correlation; plan.lags().iter().count()],
            patterns: vec![Binned::default(); setup.pattern_series()],
            fields: plan.field_histogram.then(|| FieldSeries::new(&setup.model)),
            snapshots: vec![
                Vec::new();
                if plan.snapshots > 0 { setup.replicas as usize } else { 0 }
            ],
            ..Record::default()
        };
        Self {
            record,
            correlations: Correlations::new(setup, plan.lags()),
            site_sums: plan.connected.then(|| SiteSums::new(setup)),
            matrices: (plan.prediction == Some(Prediction::Measured))
                .then(|| Matrices::new(setup.model.spins)),
            moments: plan.moments.then(|| MomentSums::new(setup)),
            flips: 0,
            energy_correction: 0.0,
        }
    }

    /// Looks at the sample after `measured` sweeps. The state after none is only a time origin.
    pub(super) fn observe(&mut self, plan: &Plan, sample: &Sample, measured: u64) -> Result<()> {
        self.correlations.record(plan.lags(), sample)?;
        let flips = sample.chains.iter().map(|chain| chain.progress().flips).sum();
        let new_flips = flips - std::mem::replace(&mut self.flips, flips);
        let Some(step) = measured.checked_sub(1) else {
            self.record.travel = sample.travel();
            return Ok(());
        };

        let (record, model) = (&mut self.record, &sample.setup.model);
        if measured.is_multiple_of(1 << correlation_shift(plan, sample.setup, step)) {
            self.correlations.transfer(plan.lags(), model.spins, step, &mut record.correlation)?;
        }
        if step == 0 || (model.rounding.is_some() && step.is_multiple_of(CORRECTION_SPACING)) {
            self.energy_correction = sample.energy_correction(&sample.chains[0]);
        }
        record.energy.add(step, sample.mean(|chain| sample.energy(chain)) + self.energy_correction);
        record.flip_fraction.add_sum(step, new_flips as f64, sample.setup.attempts_per_sweep());
        record.add_order(sample, step);
        for (series, overlap) in record.patterns.iter_mut().zip(sample.pattern_overlaps()) {
            series.add(step, overlap);
        }
        self.moments.iter_mut().for_each(|moments| moments.record(sample, step));

        // The dearer measurements take the replicas in turn, and in a long run skip steps.
        let in_turn = |turn: u64| &sample.chains[(turn % sample.chains.len() as u64) as usize];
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
            for (states, chain) in record.snapshots.iter_mut().zip(&sample.chains) {
                states.extend(chain.spins().as_words());
            }
        }
        self.site_sums.as_mut().map_or(Ok(()), |site_sums| site_sums.record(sample))
    }

    pub(super) fn finish(mut self, plan: &Plan, sample: &Sample, measured: u64) -> Result<Record> {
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

    /// Of one sample among several, only the course of a long lag can ever be wanted.
    pub(super) fn slim(&mut self, plan: &Plan, setup: &Setup) {
        if setup.samples > 1 {
            let short = &mut self.record.correlation[..long_lag(plan, plan.sweeps)];
            short.iter_mut().for_each(Binned::collapse);
        }
    }

    /// The observer of a sample that may have been alone until now.
    pub(super) fn adapted(mut self, setup: &Setup) -> Self {
        self.site_sums.iter_mut().for_each(|site_sums| site_sums.fit(setup));
        self
    }
}

/// The index of the lag that is tested for drift. Ageing shows most at long lags, but the lag must
/// leave many origins in each part of the run.
fn long_lag(plan: &Plan, measured: u64) -> usize {
    plan.lags().iter().take_while(|&lag| lag <= (measured / 32).min(250)).count() - 1
}

/// At this step, the correlation is gathered into its series every `2^shift` steps.
///
/// That costs more than a sweep of a small model. Bins that are finer than the finished run's would
/// serve only a run that is stopped, and a small one is soon past them.
fn correlation_shift(plan: &Plan, setup: &Setup, step: u64) -> u32 {
    let shift_for = |step| Binned::shift_for(step, Binned::MOST_BINS);
    let least = (ATTEMPTS_PER_BIN / setup.model.spins).max(1).ilog2();
    shift_for(step).max(least.min(shift_for(plan.sweeps.saturating_sub(1))))
}

impl Record {
    /// Adds the moments of the magnetisation, and of the overlap between replicas.
    fn add_order(&mut self, sample: &Sample, step: u64) {
        let (mut magnetisation, mut overlap, mut pairs) = ([0.0; 3], [0.0; 3], 0);
        let add = |sums: &mut [f64; 3], terms: [f64; 3]| {
            *sums = std::array::from_fn(|k| sums[k] + terms[k])
        };
        let spins = sample.setup.model.spins as f64;
        for (replica, chain) in sample.chains.iter().enumerate() {
            let m = sample.magnetisation(chain);
            add(&mut magnetisation, [m, m.abs(), m * m]);
            for partner in sample.chains[replica + 1..].iter().take(PARTNERS) {
                let q = chain.spins().overlap(partner.spins()).map_or(f64::NAN, f64::from) / spins;
                add(&mut overlap, [q, q * q, (q * q) * (q * q)]);
                pairs += 1;
            }
        }
        for k in 0..3 {
            self.magnetisation[k].add_sum(step, magnetisation[k], sample.chains.len() as u64);
            self.overlap[k].add_sum(step, overlap[k], pairs);
        }
    }

    fn series(&mut self) -> impl Iterator<Item = &mut Binned> {
        let fields = self
            .fields
            .iter_mut()
            .flat_map(|fields| fields.density.iter_mut().chain([&mut fields.curvature]));
        (self.correlation.iter_mut().chain(&mut self.patterns).chain(fields))
            .chain(self.magnetisation.iter_mut().chain(&mut self.overlap))
            .chain([&mut self.energy, &mut self.flip_fraction, &mut self.mean_square])
    }
}
