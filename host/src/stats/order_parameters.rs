//! The two order parameters that `simulate` and `temper` both measure: the magnetisation, and the
//! overlap between replicas. Each is kept as time series of the few powers that the results need.

use serde::{Deserialize, Serialize};

use super::Estimate;
use super::binned::{Binned, estimate};

/// The time series of `m`, `|m|` and `m²`, where `m` is the magnetisation per spin.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct MagnetisationSeries(pub(crate) [Binned; 3]);

impl MagnetisationSeries {
    /// Adds the magnetisation of each chain at one step.
    pub(crate) fn add(&mut self, step: u64, magnetisations: impl IntoIterator<Item = f64>) {
        add_terms(&mut self.0, step, magnetisations.into_iter().map(|m| [m, m.abs(), m * m]));
    }

    /// `<m>`, `<|m|>` and `<m²>` over these samples.
    pub(crate) fn means<'a>(samples: impl Iterator<Item = &'a Self> + Clone) -> [Estimate; 3] {
        [0, 1, 2].map(|power| Binned::mean_of(samples.clone().map(|sample| &sample.0[power])))
    }
}

/// The time series of `q`, `q²` and `q⁴`, where `q` is the overlap per spin of two replicas.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct OverlapSeries(pub(crate) [Binned; 3]);

impl OverlapSeries {
    /// Adds the overlap of each pair of replicas at one step.
    pub(crate) fn add(&mut self, step: u64, overlaps: impl IntoIterator<Item = f64>) {
        add_terms(&mut self.0, step, overlaps.into_iter().map(|q| [q, q * q, (q * q) * (q * q)]));
    }

    pub(crate) fn square(&self) -> &Binned {
        &self.0[1]
    }

    pub(crate) fn fourth_power(&self) -> &Binned {
        &self.0[2]
    }
}

fn add_terms(series: &mut [Binned; 3], step: u64, terms: impl Iterator<Item = [f64; 3]>) {
    let (mut sums, mut count) = ([0.0; 3], 0);
    for term in terms {
        sums = std::array::from_fn(|power| sums[power] + term[power]);
        count += 1;
    }
    for (series, sum) in series.iter_mut().zip(sums) {
        series.add_sum(step, sum, count);
    }
}

/// The overlap `q = (1/N) sum_i s_i s'_i` between two replicas.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overlaps {
    /// `<q>`.
    pub mean: Estimate,
    /// `<q²>`.
    pub mean_square: Estimate,
    /// The spin-glass susceptibility `N <q²>`.
    pub susceptibility: Estimate,
    /// The Binder ratio `(3 - <q⁴>/<q²>²)/2`.
    pub binder_ratio: Estimate,
}

impl Overlaps {
    pub(crate) fn over<'a>(
        samples: impl Iterator<Item = &'a OverlapSeries> + Clone,
        spins: usize,
    ) -> Self {
        let of_moments = |f: &dyn Fn(&[f64]) -> f64| {
            estimate(&mut samples.clone().map(|sample| sample.0.iter().collect()), f).estimate
        };
        Self {
            mean: of_moments(&|q| q[0]),
            mean_square: of_moments(&|q| q[1]),
            susceptibility: of_moments(&|q| spins as f64 * q[1]),
            binder_ratio: of_moments(&|q| binder_ratio(q[1], q[2])),
        }
    }
}

/// `(3 - <q⁴>/<q²>²)/2`, from moments that have been averaged over the disorder.
pub(crate) fn binder_ratio(square: f64, fourth: f64) -> f64 {
    (3.0 - fourth / (square * square)) / 2.0
}
