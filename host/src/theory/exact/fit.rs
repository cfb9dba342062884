//! Fits a memory function, as a sum of exponentials, to its measured Laplace transform.

use nalgebra::{DMatrix, DVector};

use crate::numerics::Mode;
use crate::theory::MemoryFunction;

/// The number of points in the [`grid`] for each doubling of the rate.
pub(super) const PER_OCTAVE: usize = 4;
/// The number of points in the [`grid`], which runs from 2⁻¹¹ to 2⁶.
pub(super) const POINTS: usize = 17 * PER_OCTAVE;

/// A Laplace transform at each point of [`grid`].
pub(super) type LaplaceTransform = [f64; POINTS];

/// The values of `z` at which a transform is measured. They are also the rates that a fit may use.
pub(super) fn grid() -> LaplaceTransform {
    std::array::from_fn(|point| (point as f64 / PER_OCTAVE as f64 - 11.0).exp2())
}

/// The positive sum of exponentials nearest to the measured `M(t)`, in `∫ (difference)² dt`.
///
/// Detailed balance makes the true `M` such a sum. The overlap of `M` with `exp(-z t)` is its
/// transform, so no time grid is needed. The solver is Lawson and Hanson's active-set method.
pub(super) fn memory_function(transform: &LaplaceTransform) -> MemoryFunction {
    let rates = grid();
    let norms = DVector::from_fn(POINTS, |i, _| (2.0 * rates[i]).sqrt());
    let gram = DMatrix::from_fn(POINTS, POINTS, |i, j| norms[i] * norms[j] / (rates[i] + rates[j]));
    let target = DVector::from_row_slice(transform).component_mul(&norms);

    let mut weights = DVector::zeros(POINTS);
    // Every step lowers the misfit. The bound only stops rounding errors from cycling.
    for _ in 0..10 * POINTS {
        let (entering, gradient) = (&target - &gram * &weights).argmax();
        if gradient <= 1e-12 * target.amax() || weights[entering] > 0.0 {
            break;
        }
        let mut active: Vec<_> = (0..POINTS).filter(|&i| weights[i] > 0.0).collect();
        active.push(entering);
        // Move towards the best fit with the active modes, dropping each that reaches zero.
        while let Some(factor) = gram.select_rows(&active).select_columns(&active).cholesky() {
            let best = factor.solve(&target.select_rows(&active));
            let blocking = (active.iter().zip(&best).filter(|(_, best)| **best < 0.0))
                .map(|(&i, best)| (i, weights[i] / (weights[i] - best)))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let step = blocking.map_or(1.0, |(_, step)| step);
            for (&i, best) in active.iter().zip(&best) {
                weights[i] = (weights[i] + step * (best - weights[i])).max(0.0);
            }
            let Some((leaving, _)) = blocking else { break };
            weights[leaving] = 0.0;
            active.retain(|&i| i != leaving);
        }
    }
    MemoryFunction::new((0..POINTS).map(|i| Mode { weight: weights[i] * norms[i], rate: rates[i] }))
}
