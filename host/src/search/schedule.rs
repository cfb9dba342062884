//! The temperatures of an annealing, and how to find good ones for a model.
//!
//! What is hot or cold for a model depends on the local fields in its good states. So a few chains
//! are first quenched to zero temperature as [`Probes`], and their fields set the [`Schedule`].

use glauber_kernel::Address;
use serde::{Deserialize, Serialize};

use super::state::LowestState;
use crate::Result;
use crate::dynamics::Dynamics;
use crate::ensemble::Ensemble;
use crate::error::require;
use crate::model::KernelModel;

/// A schedule ends where heat flips only this share of a local minimum's spins in a sweep.
const FROZEN_FLIP_RATE: f64 = 0.003;

/// Chains that are quenched from random states to near a local minimum, to sample the fields there.
///
/// They have a fixed seed, so every run of a model has the same schedule, whatever the user's seed.
pub(crate) struct Probes {
    /// There are enough chains to have this many spins in all.
    pub(crate) spins: usize,
    /// The sweeps that each makes at zero temperature.
    pub(crate) sweeps: u32,
    pub(crate) dynamics: Dynamics,
    /// The replica index in their addresses. Each chain is a sample of its own.
    pub(crate) replica: u32,
}

impl Probes {
    /// Returns the absolute local fields of all the chains, in units of the grid and in rising
    /// order, and the state of the last chain.
    pub(crate) fn run(&self, model: KernelModel) -> Result<(Vec<u32>, LowestState)> {
        let (mut fields, mut state) = (Vec::new(), None);
        for sample in 0..self.spins.div_ceil(model.spins()) as u32 {
            let address = Address::new(0).with_sample(sample).with_replica(self.replica);
            let mut ensemble = Ensemble::random(model, address, 1)?;
            ensemble.dynamics = self.dynamics;
            (0..self.sweeps).try_for_each(|_| ensemble.sweep())?;
            let chain = &ensemble.chains()[0];
            fields.extend(chain.fields().iter().map(|field| field.unsigned_abs()));
            state = Some(LowestState::of(chain));
        }
        fields.sort_unstable();
        Ok((fields, state.expect("there is at least one probe")))
    }
}

/// The size that a tenth of some sorted fields stay under, or one unit of the grid if there are
/// none. Fields as weak as this decide the last flips of an annealing.
pub(crate) fn weak_field(fields: &[f64]) -> f64 {
    fields.get(fields.len() / 10).copied().unwrap_or(1.0)
}

/// A temperature that falls from `start` to `end`, in the model's own units.
///
/// `T + crossover` falls geometrically. Well above the crossover, each decade of temperature therefore
/// gets the same number of sweeps. Below it the fall is nearly linear, and so it can end at zero.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Schedule {
    #[serde(rename = "start_temperature")]
    pub(crate) start: f64,
    #[serde(rename = "end_temperature")]
    pub(crate) end: f64,
    /// The [`weak_field`] of the model's local minima.
    #[serde(rename = "knee_temperature")]
    pub(crate) crossover: f64,
}

impl Schedule {
    /// The schedule from `start` down to where local minima with these fields are frozen.
    ///
    /// `fields` are absolute, not zero, and in rising order. They and `start` are in units of the
    /// grid, where no square can overflow, and `unit` converts those to the model's own.
    pub(crate) fn until_frozen(start: f64, fields: &[f64], unit: f64) -> Self {
        let flips_per_attempt = |temperature: f64| {
            let flip = |field: &f64| 1.0 / (1.0 + libm::exp(2.0 * field / temperature));
            fields.iter().map(flip).sum::<f64>() / fields.len().max(1) as f64
        };
        let mut end = start / 2.0;
        while flips_per_attempt(end) > FROZEN_FLIP_RATE {
            end *= 0.95;
        }
        Self { start: start * unit, end: end * unit, crossover: weak_field(fields) * unit }
    }

    /// The same schedule with any temperature that the user has chosen. If only one is chosen, the
    /// other gives way where the schedule would otherwise rise.
    pub(crate) fn with(self, start: Option<f64>, end: Option<f64>) -> Result<Self> {
        for (name, temperature) in [("start", start), ("end", end)] {
            let temperature = temperature.unwrap_or(0.0);
            require!(
                temperature >= 0.0 && temperature.is_finite(),
                "the {name} temperature must be a finite number, zero or more, not {temperature}"
            );
        }
        let start = start.unwrap_or(self.start.max(end.unwrap_or(0.0)));
        let end = end.unwrap_or(self.end.min(start));
        require!(end <= start, "the end temperature {end} is above the start temperature {start}");
        Ok(Self { start, end, ..self })
    }

    /// The temperatures of all the sweeps. They differ from those of
    /// [`temperature`](Self::temperature) in the last digits, but each takes only a product, which
    /// matters when a sweep has few spins.
    pub(crate) fn temperatures(self, sweeps: u64) -> impl Iterator<Item = f64> {
        let Self { start, end, crossover } = self;
        let ratio =
            libm::pow((end + crossover) / (start + crossover), 1.0 / (sweeps - 1).max(1) as f64);
        let shifted =
            std::iter::successors(Some(start + crossover), move |shifted| Some(shifted * ratio));
        (0..sweeps).zip(shifted).map(move |(_, shifted)| (shifted - crossover).clamp(end, start))
    }

    /// The temperature of one of `sweeps` sweeps. It uses libm, so it has the same bits on every
    /// system.
    pub(crate) fn temperature(self, sweep: u64, sweeps: u64) -> f64 {
        let Self { start, end, crossover } = self;
        if sweep + 1 >= sweeps {
            return end;
        }
        let gone = sweep as f64 / (sweeps - 1) as f64;
        let shifted = libm::pow(start + crossover, 1.0 - gone) * libm::pow(end + crossover, gone);
        (shifted - crossover).clamp(end, start)
    }
}
