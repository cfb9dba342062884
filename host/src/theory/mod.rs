//! Theories of the equilibrium spin correlation `C(t)`.
//!
//! [`Theory`] gives each [`Order`] of the SK model at N = ∞, [`Equilibrium`] its statics, and
//! [`zeroth_order_from_matrices`] the zeroth order of any model. [`Asymmetric`] solves the model
//! whose couplings are not reciprocal at all. Temperatures are in units of
//! `T_c`, `K = 1/T`, and times are in sweeps.
//!
//! ```
//! use glauber::theory::{Order, Theory};
//!
//! let zeroth = Theory::new(Order::Zeroth, 1.0)?.evaluate(&[20.0])?;
//! let first = Theory::new(Order::First, 1.0)?.evaluate(&[20.0])?;
//! // The delayed reaction field slows the decay.
//! assert!(first.correlation()[0] > zeroth.correlation()[0]);
//! # Ok::<(), glauber::Error>(())
//! ```

mod any_model;
#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod asymmetric;
mod curve;
mod equilibrium;
mod exact;
mod first_order;
mod memory_function;
#[cfg(test)]
mod tests;

pub use any_model::zeroth_order_from_matrices;
pub use asymmetric::Asymmetric;
pub use curve::{Curve, Order};
pub use equilibrium::Equilibrium;
pub use memory_function::MemoryFunction;

use glauber_kernel::relaxation::ZerothOrder;

use self::equilibrium::refusal;
use crate::Result;
use crate::error::require;
use crate::numerics::check_times;

/// One order of the theory of the infinite SK model, at one temperature.
///
/// The exact order is a Monte Carlo solution, so it has a seed, an effort and error bars:
///
/// ```
/// use glauber::theory::{Order, Theory};
///
/// let curve = Theory::new(Order::Exact, 1.0)?.seed(7).effort(0.01).evaluate(&[5.0])?;
/// let stderr = curve.stderr().expect("the exact order has error bars");
/// println!("C(5) = {:.4} +- {:.4}", curve.correlation()[0], stderr[0]);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Theory {
    order: Order,
    zeroth: ZerothOrder,
    seed: u64,
    effort: f64,
}

impl Theory {
    /// The longest time that [`Order::Exact`] accepts, which is 1,000. The other orders have no
    /// limit.
    pub const MAX_EXACT_TIME: f64 = exact::LONGEST_TIME;
    /// The lowest [effort](Self::effort) that [`Order::Exact`] accepts.
    pub(crate) const LEAST_EFFORT: f64 = 0.01;

    /// The theory at a temperature from `T_c = 1` to infinity. Any other is refused.
    pub fn new(order: Order, temperature: f64) -> Result<Self> {
        let zeroth = match order {
            Order::KirkpatrickSherrington => ZerothOrder::kirkpatrick_sherrington(temperature),
            _ => ZerothOrder::new(temperature),
        };
        Ok(Self { order, zeroth: zeroth.map_err(refusal(temperature))?, seed: 0, effort: 1.0 })
    }

    /// Seeds the exact order. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Scales the work of the exact order, from 0.01 to 100. The default is 1, and the standard
    /// error falls as the square root.
    #[must_use]
    pub fn effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// `C(t)` at finite times `t >= 0`, in any order.
    ///
    /// The exact order works on rayon's current pool. Its value at one time depends neither on
    /// the number of threads nor on the other times, and all times together cost the same as one.
    pub fn evaluate(&self, times: &[f64]) -> Result<Curve> {
        self.evaluate_with_progress(times, |_| {})
    }

    /// [`evaluate`](Self::evaluate), reporting the fraction done, which rises to 1.
    pub fn evaluate_with_progress(
        &self,
        times: &[f64],
        progress: impl Fn(f64) + Sync,
    ) -> Result<Curve> {
        self.evaluate_until(times, progress, || false).map(|curve| curve.expect("nothing stops it"))
    }

    /// As [`evaluate_with_progress`](Self::evaluate_with_progress), but returns `None` if `stopped`
    /// becomes true before the curve is finished.
    pub(crate) fn evaluate_until(
        &self,
        times: &[f64],
        progress: impl Fn(f64) + Sync,
        stopped: impl Fn() -> bool + Sync,
    ) -> Result<Option<Curve>> {
        check_times(times)?;
        let (correlation, stderr) = match self.analytic() {
            Some(curve) => {
                let correlation = times.iter().map(|&t| curve(t)).collect();
                progress(1.0);
                (correlation, None)
            }
            None => {
                self.check_exact(times)?;
                let solved =
                    exact::solve(&self.equilibrium(), self.seed, self.effort, &progress, &stopped);
                let Some(solution) = solved else { return Ok(None) };
                let (correlation, stderr) = times.iter().map(|&t| solution.at(t)).unzip();
                (correlation, Some(stderr))
            }
        };
        Ok(Some(Curve {
            order: self.order,
            temperature: self.zeroth.temperature(),
            time: times.to_vec(),
            correlation,
            rate: self.zeroth.rate(),
            seed: stderr.is_some().then_some(self.seed),
            effort: stderr.is_some().then_some(self.effort),
            stderr,
        }))
    }

    /// `C'(0)` and `C''(0)`, to 1e-7, by finite differences of the curve. The true values are
    /// `-1/τ` and `1/τ`. `None` for the exact order, whose curve is noisy.
    pub fn initial_derivatives(&self) -> Option<(f64, f64)> {
        self.analytic().map(initial_derivatives)
    }

    /// `C(t)` as a function, for the orders that need no Monte Carlo solution.
    fn analytic(&self) -> Option<Box<dyn Fn(f64) -> f64>> {
        let zeroth = self.zeroth;
        match self.order {
            Order::KirkpatrickSherrington | Order::Zeroth => {
                Some(Box::new(move |t| if t == 0.0 { 1.0 } else { zeroth.correlation(t) }))
            }
            Order::First => {
                let equilibrium = self.equilibrium();
                let modes = first_order::memory(&equilibrium).correlation(&equilibrium, f64::MAX);
                Some(Box::new(move |t| modes.at(t) / modes.at(0.0)))
            }
            Order::Exact => None,
        }
    }

    fn equilibrium(&self) -> Equilibrium {
        Equilibrium { zeroth: self.zeroth }
    }

    fn check_exact(&self, times: &[f64]) -> Result<()> {
        let (effort, least, limit) = (self.effort, Self::LEAST_EFFORT, Self::MAX_EXACT_TIME);
        require!(
            (least..=100.0).contains(&effort),
            "the effort must be from {least} to 100, not {effort}"
        );
        let longest = times.iter().copied().fold(0.0, f64::max);
        require!(
            longest <= limit,
            "the exact order reaches t = {limit}, not {longest}: the first order has no limit"
        );
        Ok(())
    }
}

/// The curve's first two derivatives at 0, by Newton's series of forward differences. Central
/// differences would not do, since `C(t)` has a cusp there.
fn initial_derivatives(curve: impl Fn(f64) -> f64) -> (f64, f64) {
    const STEP: f64 = 0.01;
    let mut differences: Vec<f64> = (0..8).map(|n| curve(f64::from(n) * STEP)).collect();
    let (mut first, mut second, mut harmonic) = (0.0, 0.0, 0.0);
    for n in 1..8 {
        differences = differences.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let term = (-1.0_f64).powi(n + 1) * differences[0] / f64::from(n);
        first += term;
        second -= 2.0 * harmonic * term;
        harmonic += 1.0 / f64::from(n);
    }
    (first / STEP, second / (STEP * STEP))
}
