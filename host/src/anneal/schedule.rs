//! The temperatures, from the model's own scales.

use glauber_kernel::Address;

use crate::Result;
use crate::ensemble::Ensemble;
use crate::error::require;
use crate::model::{Model, Problem};

/// The start, as a share of a site's strength. Spins there still move freely, so hotter is wasted.
const START_SHARE: f64 = 0.8;
/// The schedule ends where heat flips this share of a local minimum's spins in a sweep.
const FROZEN_FLIP_RATE: f64 = 0.003;
/// Local minima are probed until they have shown about this many spins.
const PROBED_SPINS: usize = 1024;
/// Sweeps at zero temperature that bring a probe close to a local minimum.
const PROBE_SWEEPS: u32 = 30;

/// Three temperatures that describe a model, in its own units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    /// A little below the rms strength of a site, which for the SK model is `T_c`. It is raised
    /// where some sites are far stronger than the rest.
    hot: f64,
    /// The local field that a tenth of the spins stay under in a local minimum, ties aside.
    soft: f64,
    /// Where heat flips hardly any spin of a local minimum.
    frozen: f64,
}

impl Scales {
    /// `strengths` holds `sqrt(sum_j J_ij^2)` for each site.
    pub(super) fn measure(model: &Model, strengths: &[f64]) -> Result<Self> {
        // Everything is worked out in units of the grid, where no square can overflow.
        let unit = model.description.unit;
        let levels = || strengths.iter().filter(|&&it| it > 0.0).map(|strength| strength / unit);
        let squares: f64 = levels().map(|level| level * level).sum();
        let typical = (squares / levels().count().max(1) as f64).sqrt();
        let fields = fields_in_local_minima(model)?;
        let hot = START_SHARE * typical.max(levels().fold(0.0, f64::max) / 2.0).max(soft(&fields));
        Ok(Self::new(hot, &fields, unit))
    }

    /// From `hot` and the sizes of some fields in local minima, in rising order and in units.
    pub(crate) fn new(hot: f64, fields: &[f64], unit: f64) -> Self {
        let flips_per_attempt = |temperature: f64| {
            let flip = |field: &f64| 1.0 / (1.0 + libm::exp(2.0 * field / temperature));
            fields.iter().map(flip).sum::<f64>() / fields.len().max(1) as f64
        };
        let mut frozen = hot / 2.0;
        while flips_per_attempt(frozen) > FROZEN_FLIP_RATE {
            frozen *= 0.95;
        }
        Self { hot: hot * unit, soft: soft(fields) * unit, frozen: frozen * unit }
    }
}

fn soft(fields: &[f64]) -> f64 {
    fields.get(fields.len() / 10).copied().unwrap_or(1.0)
}

/// `sqrt(sum_j J_ij^2)` for each site: the typical local field that random neighbours give it.
pub(crate) fn site_strengths(problem: &Problem) -> Vec<f64> {
    let mut largest = f64::MIN_POSITIVE;
    problem.pairs().for_each(|(_, _, coupling)| largest = largest.max(coupling.abs()));
    let mut squares = vec![0.0; problem.spins()];
    problem.pairs().for_each(|(i, j, coupling)| {
        let ratio = coupling / largest;
        squares[i] += ratio * ratio;
        squares[j] += ratio * ratio;
    });
    squares.into_iter().map(|sum: f64| sum.sqrt() * largest).collect()
}

/// The sizes of the local fields that are not zero, in units of the grid and in rising order.
/// The probes have a seed of their own, so every run of a model has the same schedule.
fn fields_in_local_minima(model: &Model) -> Result<Vec<f64>> {
    let (instance, mut fields) = (model.given()?, Vec::new());
    let kernel = instance.kernel_model()?;
    for index in 0..PROBED_SPINS.div_ceil(model.spins()) as u32 {
        let mut probe = Ensemble::random(kernel, Address::new(0).with_sample(index), 1)?;
        (0..PROBE_SWEEPS).try_for_each(|_| probe.sweep())?;
        fields.extend(probe.chains()[0].fields().iter().map(|field| field.unsigned_abs()));
    }
    fields.sort_unstable();
    Ok(fields.into_iter().filter(|&field| field > 0).map(f64::from).collect())
}

/// `T + knee` falls geometrically. So each decade above the knee gets the same time, and below it
/// the fall is linear and can end at zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) knee: f64,
}

impl Schedule {
    pub(crate) fn new(scales: Scales, start: Option<f64>, end: Option<f64>) -> Result<Self> {
        for (name, temperature) in [("start", start), ("end", end)] {
            let temperature = temperature.unwrap_or(0.0);
            require!(
                temperature >= 0.0 && temperature.is_finite(),
                "the {name} temperature must be a finite number, zero or more, not {temperature}"
            );
        }
        let start = start.unwrap_or(scales.hot.max(end.unwrap_or(0.0)));
        let end = end.unwrap_or(scales.frozen.min(start));
        require!(end <= start, "the end temperature {end} is above the start temperature {start}");
        Ok(Self { start, end, knee: scales.soft })
    }

    /// Nearly the same temperatures, each for the cost of a product.
    pub(crate) fn temperatures(self, sweeps: u64) -> impl Iterator<Item = f64> {
        let Self { start, end, knee } = self;
        let ratio = libm::pow((end + knee) / (start + knee), 1.0 / (sweeps - 1).max(1) as f64);
        let shifted =
            std::iter::successors(Some(start + knee), move |shifted| Some(shifted * ratio));
        (0..sweeps).zip(shifted).map(move |(_, shifted)| (shifted - knee).clamp(end, start))
    }

    /// The temperature of one of `sweeps` sweeps. With libm it has the same bits on every system.
    pub(super) fn temperature(self, sweep: u64, sweeps: u64) -> f64 {
        let Self { start, end, knee } = self;
        if sweep + 1 >= sweeps {
            return end;
        }
        let gone = sweep as f64 / (sweeps - 1) as f64;
        let shifted = libm::pow(start + knee, 1.0 - gone) * libm::pow(end + knee, gone);
        (shifted - knee).clamp(end, start)
    }
}
