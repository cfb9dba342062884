//! How a model is expected to approach its infinite limit: the powers of `1/N` in its corrections.

use std::ops::RangeInclusive;

use crate::run::{Setup, Start};
use crate::simulate::warnings::critical_scales;
use crate::theory::Equilibrium;

/// The powers away from a transition. They hold for planted samples even at `T_c`.
const REGULAR: [f64; 3] = [1.0, 2.0, 3.0];
/// The powers at `T_c`, where `<q²>` falls as `N^(-2/3)`.
const CRITICAL: [f64; 3] = [2.0 / 3.0, 1.0, 4.0 / 3.0];
/// The powers below `T_c`, where the peaks of the overlap's distribution move as `N^(-1/3)`.
const GLASSY: [f64; 3] = [1.0 / 3.0, 2.0 / 3.0, 1.0];
/// The lowest leading power to allow for just above `T_c`, where small sizes still behave as they
/// do at it. There `C(t)` converges more slowly than the energy does: at the longest lags that the
/// form covers, about as this power.
const CROSSOVER: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct ScalingForm {
    /// The first powers of `1/N` in the corrections.
    pub(super) powers: [f64; 3],
    /// The lowest and the highest value that the leading power could have for this model.
    bounds: [f64; 2],
    may_cross_over: bool,
    pub(super) exact_energy: Option<f64>,
    /// `T/T_c`, for the SK model with no mean, field or clamp. Any other's form is a guess.
    pub(super) reduced_temperature: Option<f64>,
}

impl ScalingForm {
    pub(super) fn of(setup: &Setup, temperature: f64) -> Self {
        let critical_temperature =
            setup.model.critical_temperature().filter(|_| setup.clamped() == 0);
        let reduced_temperature = critical_temperature.map(|critical| temperature / critical);
        let (powers, bounds) = match reduced_temperature {
            None => (REGULAR, [GLASSY[0], REGULAR[1]]),
            // The lower bound is for sizes that are too small to tell T from T_c.
            Some(reduced) if reduced > 1.0 || setup.start == Start::Planted => {
                (REGULAR, [CRITICAL[0], 1.0])
            }
            Some(1.0) => (CRITICAL, [GLASSY[0], 1.0]),
            Some(_) => (GLASSY, [GLASSY[0], 1.0]),
        };
        let exact_energy = critical_temperature.and_then(|critical| {
            Some(critical * Equilibrium::new(temperature / critical).ok()?.energy_per_spin())
        });
        let may_cross_over = reduced_temperature > Some(1.0) && setup.start != Start::Planted;
        Self { powers, bounds, may_cross_over, exact_energy, reduced_temperature }
    }

    /// The range of leading powers that the error bar must cover. It is the range that was
    /// `measured` on the energy, kept within the model's bounds. `spins` is the second largest
    /// size.
    pub(super) fn leading_powers(
        &self,
        measured: Option<[f64; 2]>,
        spins: usize,
    ) -> RangeInclusive<f64> {
        let [low, high] = self.bounds;
        let [low, high] = measured.unwrap_or(self.bounds).map(|power| power.clamp(low, high));
        let is_crossing_over = self.may_cross_over && self.reach(spins).is_some();
        if is_crossing_over { CROSSOVER..=high } else { low..=high }
    }

    /// The longest lag at which the form holds, if this size is too small to tell T from `T_c`. The
    /// corrections are then a series in `t / N^(2/3)`, which fails once that is about 1.
    pub(super) fn reach(&self, spins: usize) -> Option<u64> {
        let (root, distance) = critical_scales(spins, self.reduced_temperature?);
        (distance * root < 0.5).then(|| (root * root).round() as u64)
    }
}

/// A power of N as text, such as `N^(-2/3)`. Every power here is a multiple of a third.
pub(super) fn variable(power: f64) -> String {
    match (3.0 * power).round() as u32 {
        thirds if thirds % 3 == 0 => format!("N^-{}", thirds / 3),
        thirds => format!("N^(-{thirds}/3)"),
    }
}

/// The fitted form as text, such as `limit + a N^-1 + b N^-2`.
pub(super) fn formula(powers: &[f64]) -> String {
    let terms = ('a'..).zip(powers).map(|(factor, &it)| format!(" + {factor} {}", variable(it)));
    format!("limit{}", String::from_iter(terms))
}
