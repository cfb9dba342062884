//! The distribution of the local fields.
//!
//! The kernel's fields are integers that move in fixed steps, so the bins have to be laid out with
//! care: a bin that happens to hold more of the possible values than its neighbour would show as a
//! spike.

use serde::{Deserialize, Serialize};

use crate::model::{Description, Parity};
use crate::run::{AnyChain, Sample};
use crate::stats::{self, Binned, Estimate};

const USUAL_BINS: usize = 61;
/// A usual bin is split into one bin for each possible value only if it holds at most this many.
const MOST_SPLIT: usize = 4;

/// The measured distribution of the local field `h`, in the model's energy units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldHistogram {
    /// The edges of the bins, one more than there are bins. Fields beyond them count in the
    /// normalisation only.
    pub edges: Vec<f64>,
    /// The probability density in each bin.
    pub density: Vec<Estimate>,
    /// `<(s - tanh(h/T))²>`, which in equilibrium is `C''(0)` exactly.
    pub curvature: Estimate,
}

/// One sample's time series of the density in each bin, and of the curvature `C''(0)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FieldSeries {
    pub(super) density: Vec<Binned>,
    pub(super) curvature: Binned,
}

/// Equal ranges of the integer fields on the kernel's grid.
#[derive(Clone, Copy)]
struct FieldBins {
    /// The lowest field in the first bin.
    first: i64,
    width: i64,
    count: usize,
}

impl FieldBins {
    /// Bins that are a fifth of a typical field wide. A flip moves a field by a multiple of two, or
    /// of four in a Hopfield network. The width is a multiple of that step, so that every bin holds
    /// equally many possible values.
    fn usual(model: &Description) -> Self {
        let step = if model.patterns() > 0 { 4 } else { 2 };
        let width =
            step * (0.2 * model.field_scale / model.unit / step as f64).round().max(1.0) as i64;
        Self { first: -width * USUAL_BINS as i64 / 2, width, count: USUAL_BINS }
    }

    /// The bins for a model. If a usual bin would hold only a few possible values, and these can be
    /// very unequally likely, its centre would misplace their weight. Each value then gets its own
    /// bin.
    fn new(model: &Description) -> Self {
        let usual = Self::usual(model);
        let step = match model.field_parity() {
            _ if model.has_smooth_local_fields() => return usual,
            Some(Parity::Mixed) => 1,
            Some(Parity::Even) if usual.width % 4 == 0 => 2,
            _ => return usual,
        };
        let values = (usual.width / step) as usize;
        if values > MOST_SPLIT {
            usual
        } else {
            Self { width: step, count: values * USUAL_BINS + 1, ..usual }
        }
    }

    /// The edges in the model's units. They are placed so that the possible fields stand in the
    /// middle of their bin: one unit from its edges if the fields are all odd or all even, and
    /// otherwise half a unit.
    fn edges(self, model: &Description) -> Vec<f64> {
        let below = match (model.field_parity(), self.first % 2 == 0) {
            (Some(Parity::Even), true) | (Some(Parity::Odd), false) => 1.0,
            (Some(Parity::Even | Parity::Odd), _) => 0.0,
            (Some(Parity::Mixed) | None, _) => 0.5,
        };
        let edge = |bin: i64| ((self.first + bin * self.width) as f64 - below) * model.unit;
        (0..=self.count as i64).map(edge).collect()
    }
}

impl FieldHistogram {
    /// Averages the samples. A sample that was begun in a checkpoint of format 1 always has the
    /// usual bins. If there is one, the finer bins of the other samples are joined to match.
    pub(super) fn new(model: &Description, samples: &[&FieldSeries]) -> Self {
        let usual = samples.iter().any(|sample| sample.has_usual_bins());
        let bins = if usual { FieldBins::usual(model) } else { FieldBins::new(model) };
        let parts =
            samples.iter().map(|sample| sample.density.len() / bins.count).max().unwrap_or(1);
        let density = |bin: usize| {
            // `estimate` needs equally many series from every sample, so a coarse one repeats its
            // own.
            let series = samples.iter().map(|sample| match sample.density.len() == bins.count {
                true => vec![&sample.density[bin]; parts],
                false => sample.density[parts * bin..][..parts].iter().collect(),
            });
            stats::estimate(series, &|x| stats::mean(x).value()).estimate
        };
        Self {
            edges: bins.edges(model),
            density: (0..bins.count).map(density).collect(),
            curvature: Binned::mean_of(samples.iter().map(|sample| &sample.curvature)),
        }
    }
}

/// `s - tanh(h/T)` for each spin of a chain.
pub(super) fn spin_residuals<'a>(
    chain: AnyChain<'a>,
    unit: f64,
    temperature: f64,
) -> impl Iterator<Item = f64> + 'a {
    chain.spins().iter().zip(chain.fields()).map(move |(spin, &field)| {
        let pull =
            if field == 0 { 0.0 } else { libm::tanh(f64::from(field) * unit / temperature.abs()) };
        f64::from(spin) - pull
    })
}

impl FieldSeries {
    pub(super) const MOST_SERIES: usize = MOST_SPLIT * USUAL_BINS + 2;

    pub(super) fn new(model: &Description) -> Self {
        let density = vec![Binned::default(); FieldBins::new(model).count];
        Self { density, curvature: Binned::default() }
    }

    fn has_usual_bins(&self) -> bool {
        self.density.len() == USUAL_BINS
    }

    /// Adds the local fields of one chain at one step.
    pub(super) fn record(&mut self, sample: &Sample, chain: AnyChain, temperature: f64, step: u64) {
        let (model, spins) = (&sample.setup.model, sample.setup.model.spins as f64);
        let bins =
            if self.has_usual_bins() { FieldBins::usual(model) } else { FieldBins::new(model) };
        let mut counts = vec![0_u32; bins.count];
        for &field in chain.fields() {
            let bin = (i64::from(field) - bins.first).div_euclid(bins.width);
            if let Some(count) = counts.get_mut(bin as usize) {
                *count += 1;
            }
        }
        for (density, count) in self.density.iter_mut().zip(counts) {
            density.add(step, f64::from(count) / (spins * bins.width as f64 * model.unit));
        }
        let squares: f64 =
            spin_residuals(chain, model.unit, temperature).map(|misfit| misfit * misfit).sum();
        self.curvature.add(step, squares / spins);
    }
}
