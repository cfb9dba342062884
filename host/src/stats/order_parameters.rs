//! The two order parameters that `simulate` and `temper` both measure: the magnetisation, and the
//! overlap between replicas. Each is kept as time series of the few powers that the results need.

use glauber_kernel::Spins;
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

    /// The series of `m` and of `m²`.
    pub(crate) fn mean_and_square(&self) -> [&Binned; 2] {
        [&self.0[0], &self.0[2]]
    }

    /// `<m>`, `<|m|>` and `<m²>` over these samples.
    pub(crate) fn means<'a>(samples: impl Iterator<Item = &'a Self> + Clone) -> [Estimate; 3] {
        [0, 1, 2].map(|power| Binned::mean_of(samples.clone().map(|sample| &sample.0[power])))
    }
}

/// What the magnetic susceptibility and Binder ratio need besides a [`MagnetisationSeries`]. It is
/// `None` for a sample that did not measure it from its start, such as one from an older checkpoint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct MagneticSeries(Option<Fluctuations>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Fluctuations {
    fourth_power: Binned,
    /// The thermal variance of `|m|` if flipping every spin is a symmetry, and otherwise of `m`.
    variance: Binned,
}

impl MagneticSeries {
    pub(crate) fn new() -> Self {
        Self(Some(Fluctuations::default()))
    }

    /// Adds the magnetisation of each replica at one step.
    ///
    /// The variance is that between the replicas, which are independent. Unlike the variance about
    /// a time average, it has no bias from the length of the run.
    pub(crate) fn add(&mut self, step: u64, magnetisations: &[f64], is_symmetric: bool) {
        let Some(series) = &mut self.0 else { return };
        let replicas = magnetisations.len() as u64;
        let fourth_powers = magnetisations.iter().map(|m| (m * m) * (m * m));
        series.fourth_power.add_sum(step, fourth_powers.sum(), replicas);
        if replicas > 1 {
            let values = magnetisations.iter().map(|&m| if is_symmetric { m.abs() } else { m });
            let mean = values.clone().sum::<f64>() / replicas as f64;
            let squares = values.map(|value| (value - mean).powi(2));
            series.variance.add_sum(step, squares.sum(), replicas - 1);
        }
    }

    /// Gives a chain that has no other replica its variance, from its own time series.
    ///
    /// The variance about a time average is too small by the variance of that average, and more
    /// samples would not shrink that bias. So it is added back.
    pub(crate) fn finish_alone(&mut self, chain: &MagnetisationSeries, is_symmetric: bool) {
        let (value, square) = (&chain.0[usize::from(is_symmetric)], &chain.0[2]);
        let Some((series, bias)) = self.0.as_mut().zip(value.variance_of_mean()) else { return };
        let mean = value.mean();
        series.variance = Binned::combined([value, square], |[value, square]| {
            (square - 2.0 * value * mean + mean * mean).max(0.0) + bias
        });
    }

    pub(crate) fn series(&mut self) -> impl Iterator<Item = &mut Binned> {
        self.0.iter_mut().flat_map(|it| [&mut it.fourth_power, &mut it.variance])
    }

    /// The series of `m²` and of `m⁴`, if both were measured.
    pub(crate) fn moments<'a>(&'a self, lower: &'a MagnetisationSeries) -> Option<[&'a Binned; 2]> {
        Some([&lower.0[2], &self.0.as_ref()?.fourth_power])
    }

    /// `N/T` times the mean of the samples' own variances. It is NaN unless all of them measured
    /// it, and at `T = 0`, where fluctuations say nothing of the response.
    pub(crate) fn susceptibility<'a>(
        samples: impl Iterator<Item = &'a Self>,
        spins: usize,
        temperature: f64,
    ) -> Estimate {
        let series: Option<Vec<_>> = samples.map(|it| Some([&it.0.as_ref()?.variance])).collect();
        let series = series.filter(|_| temperature > 0.0).into_iter().flatten();
        estimate(series, &|variance| spins as f64 * variance[0] / temperature).estimate
    }

    /// The Binder ratio of these samples. It is NaN unless all of them measured it.
    pub(crate) fn binder_ratio<'a>(
        samples: impl Iterator<Item = (&'a Self, &'a MagnetisationSeries)>,
    ) -> Estimate {
        let series: Option<Vec<_>> = samples.map(|(it, lower)| it.moments(lower)).collect();
        estimate(series.into_iter().flatten(), &|m| binder_ratio(m[0], m[1])).estimate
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

/// The time series of the connected susceptibility `(1/N) sum_ij (<s_i s_j> - <s_i><s_j>)²`. It is
/// `None` for a sample that did not measure it from its start, such as one from an older checkpoint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct SusceptibilitySeries(pub(crate) Option<Binned>);

impl SusceptibilitySeries {
    /// The replicas that one measurement takes.
    pub(crate) const REPLICAS: usize = 4;

    pub(crate) fn new(replicas: usize) -> Self {
        Self((replicas >= Self::REPLICAS).then(Binned::default))
    }

    /// Adds the measurement of each set of four independent replicas at one step.
    ///
    /// The difference of two replicas has twice the connected correlations as its covariance. So the
    /// squared product of two such differences gives the susceptibility with no bias, which a
    /// product of one run's time averages would have. All three pairings are averaged.
    pub(crate) fn add<'a>(&mut self, step: u64, sets: impl Iterator<Item = [Spins<'a>; 4]>) {
        let Some(series) = &mut self.0 else { return };
        for set in sets {
            let overlap = |a: usize, b: usize| set[a].overlap(set[b]).map_or(f64::NAN, f64::from);
            let [x, y, z] =
                [[1, 2, 3], [2, 1, 3], [3, 1, 2]].map(|[a, b, c]| overlap(0, a) + overlap(b, c));
            let squares = (x - y).powi(2) + (y - z).powi(2) + (z - x).powi(2);
            series.add(step, squares / (12.0 * set[0].count() as f64));
        }
    }

    /// The mean over these samples. It is NaN unless all of them measured it.
    pub(crate) fn mean<'a>(samples: impl Iterator<Item = &'a Self>) -> Estimate {
        let series: Option<Vec<_>> = samples.map(|sample| sample.0.as_ref()).collect();
        Binned::mean_of(series.into_iter().flatten())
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
            estimate(samples.clone().map(|sample| sample.0.each_ref()), f).estimate
        };
        Self {
            mean: of_moments(&|q| q[0]),
            mean_square: of_moments(&|q| q[1]),
            susceptibility: of_moments(&|q| spins as f64 * q[1]),
            binder_ratio: of_moments(&|q| binder_ratio(q[1], q[2])),
        }
    }
}

/// `(3 - <x⁴>/<x²>²)/2` for an order parameter `x`, from moments that have been averaged over the disorder.
pub(crate) fn binder_ratio(square: f64, fourth: f64) -> f64 {
    (3.0 - fourth / (square * square)) / 2.0
}
