//! A memory function, and the correlation that follows from it.

use std::f64::consts::PI;

use super::Equilibrium;
use crate::numerics::{ExponentialSum, Mode};

/// The memory function `M(t)` of the delayed reaction field.
///
/// Each eigenmode `a` of the zeroth order obeys `τ m'(t) + ∫ M(t - s) m'(s) ds = -a m(t)`, so in
/// Laplace space `τ` becomes `τ + M(z)`.
///
/// ```
/// use glauber::theory::{Equilibrium, MemoryFunction};
///
/// let tau = 1.0 / Equilibrium::new(1.0)?.rate();
/// let memory = MemoryFunction::first_order(1.0)?;
/// // The sum rule M(0) = τ - 1 - K² is what makes C''(0) exact.
/// assert!((memory.at(0.0) - (tau - 2.0)).abs() < 1e-8);
/// println!("at long times τ grows from {tau} to {}", tau + memory.laplace(0.0));
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct MemoryFunction {
    /// The exponentials have positive weights, and are in order of rising rate.
    modes: ExponentialSum,
}

impl MemoryFunction {
    /// `M(t)`, with `t` in sweeps. It is even in `t`.
    pub fn at(&self, time: f64) -> f64 {
        self.modes.at(time.abs())
    }

    /// The Laplace transform `∫ exp(-z t) M(t) dt`, for `z >= 0`.
    pub fn laplace(&self, z: f64) -> f64 {
        self.modes.laplace(z)
    }

    pub(super) fn new(modes: impl IntoIterator<Item = Mode>) -> Self {
        // Modes of less weight change nothing in `f64`. They are dropped because `correlation`
        // looks for a root beside each mode's pole, and could not tell the two apart.
        let mut modes: Vec<_> = modes.into_iter().filter(|mode| mode.weight > 1e-14).collect();
        modes.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        Self { modes: ExponentialSum(modes) }
    }

    /// `C(t)` as a sum of exponentials, with its tail resolved up to the time `horizon`.
    ///
    /// An eigenmode `a` decays with the rates `λ` that solve `a = λ (τ + M(-λ))`: one below the
    /// slowest rate of `M`, and one above each of its rates.
    pub(super) fn correlation(&self, equilibrium: &Equilibrium, horizon: f64) -> ExponentialSum {
        let tau = 1.0 / equilibrium.rate();
        let poles = &self.modes.0;
        let mut modes = Vec::new();
        for (a, share) in semicircle(equilibrium.coupling(), horizon) {
            let fast_branches = if share * a > 1e-17 { poles.len() } else { 0 };
            for branch in 0..=fast_branches {
                let low = if branch == 0 { 0.0 } else { poles[branch - 1].rate };
                let high = poles.get(branch).map_or(f64::MAX, |pole| pole.rate);
                let rate = bisect(low, high, |rate| rate * (tau + self.laplace(-rate)) > a);
                let stiffness = |pole: &Mode| pole.weight * pole.rate / (pole.rate - rate).powi(2);
                let slope = tau + poles.iter().map(stiffness).sum::<f64>();
                modes.push(Mode { weight: share * (a / rate) / slope, rate });
            }
        }
        ExponentialSum(modes)
    }
}

/// A quadrature over the eigenvalues `a = 1 + K² - 2K cos θ` of the zeroth order, which follow
/// Wigner's semicircle. Yields each node `a` with its share of `C(0)`, which is its probability
/// divided by `a`.
///
/// The nodes are evenly spaced in `ln y`, for `y = tan(θ/2)`. That resolves the slow modes near
/// `θ = 0`, which carry the tail of `C(t)` up to the time `horizon`.
fn semicircle(k: f64, horizon: f64) -> impl Iterator<Item = (f64, f64)> {
    const STEP: f64 = 0.18;
    let smallest = (1e-11 / horizon.sqrt()).max(1e-150);
    let nodes = (0..).map(|n| (10.0 - STEP * f64::from(n)).exp());
    nodes.take_while(move |&y| y > smallest).map(move |y| {
        let secant2 = 1.0 + y * y;
        let a = (1.0 - k).powi(2) + 4.0 * k * y * y / secant2;
        (a, 16.0 / PI * STEP * y * (y * y / a) / secant2.powi(3))
    })
}

/// The first float in `(low, high]` for which `above` is true. The search halves the range of bit
/// patterns and not of values, which gives full relative precision at any scale.
fn bisect(low: f64, high: f64, above: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (low.to_bits(), high.to_bits());
    while high - low > 1 {
        let middle = low.midpoint(high);
        *(if above(f64::from_bits(middle)) { &mut high } else { &mut low }) = middle;
    }
    f64::from_bits(high)
}
