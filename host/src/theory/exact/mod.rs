//! The exact dynamics at N = ∞: one spin in a field whose statistics follow from its own `C(t)`.
//!
//! Measuring `<s(t) s(0)>` and feeding it back would amplify its noise near `T_c`. Instead, the
//! force on the spin is split into its linear part, whose effect is known in closed form, and a
//! small residual. Only the residual's correlation is simulated, and it gives the exact memory
//! function. `C(t)` follows from that as it does in the first order.

mod fit;
mod process;
#[cfg(test)]
mod tests;

use std::sync::Mutex;

use super::{Equilibrium, first_order};
use crate::numerics::{ExponentialSum, Variates};
use crate::parallel;
use fit::LaplaceTransform;
pub(super) use process::LONGEST_TIME;

/// The number of independent self-consistent solutions. They share nothing random, so their spread
/// includes the noise that each one feeds back into its own field.
const SOLUTIONS: usize = 16;
/// A solution is found in rounds, each of which simulates the spin in the field that the previous
/// round's `C(t)` implies. These are the simulated times of the rounds, at an effort of 1.
const ROUND_LENGTHS: [f64; 5] = [2e4, 4e4, 8e4, 16e4, 70e4];
/// The simulated time below which a low effort does not shorten a round.
const SHORTEST_ROUND: f64 = 2.0 * LONGEST_TIME;
/// The error of the quadrature, which is what remains when the noise vanishes at high T.
const QUADRATURE_ERROR: f64 = 1e-10;

/// The exact `C(t)`, with what is needed to give its error.
pub(super) struct ExactSolution {
    /// `C(t)` from all the independent solutions together.
    pooled: ExponentialSum,
    /// `C(t)` with each of the solutions left out in turn.
    jackknife: Vec<ExponentialSum>,
    /// The first order before and after the fit. Their difference estimates the fit's error, which
    /// matters only at high temperature, where the memory is nearly a single exponential.
    fit_check: [ExponentialSum; 2],
}

impl ExactSolution {
    /// `C(t)` and its standard error.
    pub(super) fn at(&self, time: f64) -> (f64, f64) {
        if time == 0.0 {
            return (1.0, 0.0);
        }
        let (value, stderr) = self.estimate(|modes| modes.at(time));
        (value.min(1.0), stderr)
    }

    fn estimate(&self, quantity: impl Fn(&ExponentialSum) -> f64) -> (f64, f64) {
        let values: Vec<f64> = self.jackknife.iter().map(&quantity).collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let noise = (squares * (count - 1.0) / count).sqrt();
        let fit_error = quantity(&self.fit_check[0]) - quantity(&self.fit_check[1]);
        (quantity(&self.pooled), noise.hypot(fit_error).hypot(QUADRATURE_ERROR))
    }
}

/// Solves the dynamics. Returns `None` if `stopped`, which is asked before each round, became true.
pub(super) fn solve(
    equilibrium: &Equilibrium,
    seed: u64,
    effort: f64,
    progress: &(dyn Fn(f64) + Sync),
    stopped: &(dyn Fn() -> bool + Sync),
) -> Option<ExactSolution> {
    let rounds = ROUND_LENGTHS.map(|length| (length * effort).max(SHORTEST_ROUND).round());
    let total = SOLUTIONS as f64 * rounds.iter().sum::<f64>();
    let done = Mutex::new(0.0);
    let advance = |length: f64| {
        if let Ok(mut done) = done.lock() {
            *done += length;
            progress(*done / total);
        }
    };

    let first = first_order::memory(equilibrium);
    let start = first.correlation(equilibrium, LONGEST_TIME);
    let solve_one = |index: usize| {
        let mut variates = Variates::new(seed, index as u64);
        let mut round = |correlation: &ExponentialSum, length| {
            let bath = process::compress(correlation);
            (!stopped()).then(|| {
                process::measure_memory(equilibrium, &bath, length, &mut variates, &advance)
            })
        };
        rounds[1..].iter().try_fold(round(&start, rounds[0])?, |memory, &length| {
            round(&correlation(equilibrium, &memory), length)
        })
    };
    let memories: Vec<LaplaceTransform> =
        parallel::map(SOLUTIONS, solve_one).into_iter().collect::<Option<_>>()?;

    let pool = |left_out: Option<usize>| {
        let kept: Vec<_> = (0..SOLUTIONS).filter(|&index| Some(index) != left_out).collect();
        let sum = |point: usize| kept.iter().map(|&index| memories[index][point]).sum::<f64>();
        correlation(equilibrium, &std::array::from_fn(|point| sum(point) / kept.len() as f64))
    };
    let jackknife = parallel::map(SOLUTIONS, |index| pool(Some(index)));
    let fitted = correlation(equilibrium, &fit::grid().map(|z| first.laplace(z)));
    Some(ExactSolution { pooled: pool(None), jackknife, fit_check: [start, fitted] })
}

/// The `C(t)` that follows from a measured memory function.
fn correlation(equilibrium: &Equilibrium, memory: &LaplaceTransform) -> ExponentialSum {
    fit::memory_function(memory).correlation(equilibrium, LONGEST_TIME)
}
