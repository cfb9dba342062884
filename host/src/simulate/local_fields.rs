//! The distribution of the local fields.

use serde::{Deserialize, Serialize};

use crate::model::Description;
use crate::run::{Chain, Sample};
use crate::stats::{Binned, Estimate};

/// Bins of the histogram. The middle one is centred on zero.
const BINS: usize = 61;

/// The measured distribution of the local field `h`, in the model's energy units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldHistogram {
    /// The edges of the bins, one more than there are bins. Fields beyond them count in the
    /// normalisation only.
    pub edges: Vec<f64>,
    /// The probability density in each bin.
    pub density: Vec<Estimate>,
    /// `<(s - tanh(h/T))²>`, which is `C''(0)` exactly.
    pub curvature: Estimate,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FieldSeries {
    pub(super) density: Vec<Binned>,
    pub(super) curvature: Binned,
}

/// The width of a bin on the kernel's grid: a fifth of a typical field. Every bin must hold as many
/// possible values as the next, and a field moves in steps of two, or of four in a Hopfield network.
fn bin_levels(model: &Description) -> i64 {
    let step = if model.patterns() > 0 { 4 } else { 2 };
    step * (0.2 * model.field_scale / model.unit / step as f64).round().max(1.0) as i64
}

/// The lowest field in the first bin.
fn first_level(model: &Description) -> i64 {
    -bin_levels(model) * BINS as i64 / 2
}

pub(super) fn edges(model: &Description) -> Vec<f64> {
    // Where the couplings are ±1, fields all have the parity of N - 1, and so stand one step from
    // the edges. Otherwise they stand half a step from them.
    let below = match model.bits {
        1 if (first_level(model) + model.spins as i64) % 2 == 0 => 0.0,
        1 => 1.0,
        _ => 0.5,
    };
    (0..=BINS as i64)
        .map(|bin| ((first_level(model) + bin * bin_levels(model)) as f64 - below) * model.unit)
        .collect()
}

/// `s - tanh(h/T)` for each spin of a chain.
pub(super) fn misfits<'a>(
    chain: &'a Chain,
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
    pub(super) fn new() -> Self {
        Self { density: vec![Binned::default(); BINS], curvature: Binned::default() }
    }

    /// Measures one chain.
    pub(super) fn record(&mut self, sample: &Sample, chain: &Chain, temperature: f64, step: u64) {
        let model = &sample.setup.model;
        let (first, levels, spins) = (first_level(model), bin_levels(model), model.spins as f64);
        let mut counts = [0_u32; BINS];
        for &field in chain.fields() {
            if let Some(count) =
                counts.get_mut((i64::from(field) - first).div_euclid(levels) as usize)
            {
                *count += 1;
            }
        }
        for (density, count) in self.density.iter_mut().zip(counts) {
            density.add(step, f64::from(count) / (spins * levels as f64 * model.unit));
        }
        let squares: f64 =
            misfits(chain, model.unit, temperature).map(|misfit| misfit * misfit).sum();
        self.curvature.add(step, squares / spins);
    }
}
