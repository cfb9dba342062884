//! Statics of the infinite SK model at and above the transition.

use std::f64::consts::{SQRT_2, TAU};

use glauber_kernel::relaxation::ZerothOrder;

use crate::Result;

/// Equilibrium of the SK model at N = ∞ and `T >= T_c`.
///
/// Given its spin `s`, a local field `x = h/T` is Gaussian with mean `K² s` and variance `K²`.
///
/// ```
/// let critical = glauber::theory::Equilibrium::new(1.0)?;
/// assert_eq!(critical.energy_per_spin(), -0.5);
/// // The share of local fields that a histogram should find between 0 and 1:
/// let share = critical.field_cumulative(1.0) - critical.field_cumulative(0.0);
/// assert!((share - 0.2386).abs() < 1e-4);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Equilibrium {
    pub(super) zeroth: ZerothOrder,
}

impl Equilibrium {
    /// Equilibrium at a temperature from `T_c = 1` to infinity. Any other is refused.
    pub fn new(temperature: f64) -> Result<Self> {
        Ok(Self { zeroth: ZerothOrder::new(temperature).map_err(super::refusal(temperature))? })
    }

    /// The temperature, in units of `T_c`.
    pub fn temperature(&self) -> f64 {
        self.zeroth.temperature()
    }

    /// The relaxation rate `1/τ = 1 - <tanh² x>`, which equals `-C'(0)` and `C''(0)`.
    pub fn rate(&self) -> f64 {
        self.zeroth.rate()
    }

    /// The fraction of attempts that flip a spin, `1/(2τ)`.
    pub fn flip_fraction(&self) -> f64 {
        0.5 * self.rate()
    }

    /// The energy per spin, `-K/2`.
    pub fn energy_per_spin(&self) -> f64 {
        -0.5 * self.coupling()
    }

    /// The probability density of `x = h/T`. At infinite temperature it is a spike at 0.
    pub fn field_density(&self, x: f64) -> f64 {
        let k = self.coupling();
        if k == 0.0 {
            return if x == 0.0 { f64::INFINITY } else { 0.0 };
        }
        let gaussian = |z: f64| (-0.5 * z * z).exp() / TAU.sqrt();
        0.5 * (gaussian(x / k - k) + gaussian(x / k + k)) / k
    }

    /// The probability that `h/T` is at most `x`.
    pub fn field_cumulative(&self, x: f64) -> f64 {
        let k = self.coupling();
        if k == 0.0 {
            return if x < 0.0 { 0.0 } else { 1.0 };
        }
        0.25 * (libm::erfc((k - x / k) / SQRT_2) + libm::erfc((-k - x / k) / SQRT_2))
    }

    /// `K = 1/T`.
    pub(super) fn coupling(&self) -> f64 {
        1.0 / self.zeroth.temperature()
    }
}
