//! The first order of the kinetic theory, which adds the delayed reaction field to the zeroth.
//!
//! The theory follows the excess of the distribution of local fields over local equilibrium.
//! Expanding that excess in odd polynomials of the field turns its equation into a small matrix
//! problem, whose solution is a [`MemoryFunction`].

use nalgebra::{DMatrix, DVector};

use super::{Equilibrium, MemoryFunction};
use crate::Result;
use crate::numerics::{ExponentialSum, Mode, eigen};

/// The highest degree of the polynomials in the basis.
const DEGREE: usize = 61;

impl MemoryFunction {
    /// The first order's memory function, at a temperature from `T_c = 1` to infinity.
    pub fn first_order(temperature: f64) -> Result<Self> {
        Ok(memory(&Equilibrium::new(temperature)?))
    }
}

/// The first order's memory function, `M(z) = c · (z V + K² S/τ)⁻¹ c`. Here `V` is the covariance
/// of the basis functions, `S` is that of their derivatives, and `c` is their overlap with the
/// source `(1 + K²) tanh x - x`.
pub(super) fn memory(equilibrium: &Equilibrium) -> MemoryFunction {
    // The preprint prints K² in place of 1 + K², which breaks the sum rule for C''(0).
    MemoryFunction::new(memory_with(equilibrium, DEGREE, 1.0 + equilibrium.coupling().powi(2)).0)
}

/// The memory function for the source `tanh_factor * tanh x - x`, in a basis up to `degree`. The
/// tests vary both.
pub(super) fn memory_with(
    equilibrium: &Equilibrium,
    degree: usize,
    tanh_factor: f64,
) -> ExponentialSum {
    // Everything is written in y = x/K, which stays of order one at any temperature. Functions are
    // vectors over a grid, times the square root of its weights, so that <f g> is a dot product.
    let k = equilibrium.coupling();
    let y = DVector::from_fn(601, |node, _| 0.08 * (node as f64 - 300.0));
    let one = y.map(|y| ((-0.5 * y * y).exp() * (k * y).cosh()).sqrt()).normalize();
    let tanh = y.map(|y| (k * y).tanh()).component_mul(&one);
    let (f, slope) = odd_polynomials(&y, &one, degree);

    let square = |mean: DVector<f64>| &mean * mean.transpose();
    let mean_slopes = square(slope.tr_mul(&one));
    let covariance = f.tr_mul(&f) - square(f.tr_mul(&tanh)) - &mean_slopes;
    let relaxation = (slope.tr_mul(&slope) - mean_slopes) * equilibrium.rate();
    let project = |factor: f64| f.tr_mul(&(factor * &tanh - k * y.component_mul(&one)));
    let (reaction, source) = (project(1.0 + k * k), project(tanh_factor));

    // In the basis that makes V the identity and S diagonal, M is a sum of exponentials.
    let identity = DMatrix::identity(source.len(), source.len());
    let whiten = (covariance.cholesky())
        .and_then(|factor| factor.l().solve_lower_triangular(&identity))
        .expect("V is positive definite once its null vector x is left out");
    let modes = eigen(&whiten * relaxation * whiten.transpose());
    let amplitudes = |vector| modes.eigenvectors.tr_mul(&(&whiten * vector));
    let weights = amplitudes(&reaction).component_mul(&amplitudes(&source));
    let terms = weights.iter().zip(&modes.eigenvalues);
    ExponentialSum(terms.map(|(&weight, &rate)| Mode { weight, rate }).collect())
}

/// Columns of the orthonormal odd polynomials of degree 3 and up, and of their derivatives, from
/// the three-term recurrence of a symmetric measure.
fn odd_polynomials(
    y: &DVector<f64>,
    one: &DVector<f64>,
    degree: usize,
) -> (DMatrix<f64>, DMatrix<f64>) {
    let zero = DVector::zeros(y.len());
    let mut values = vec![zero.clone(), one.clone()];
    let mut slopes = vec![zero.clone(), zero];
    let mut norm = 0.0;
    for n in 1..=degree {
        let value = y.component_mul(&values[n]) - norm * &values[n - 1];
        let slope = y.component_mul(&slopes[n]) + &values[n] - norm * &slopes[n - 1];
        norm = value.norm();
        values.push(value / norm);
        slopes.push(slope / norm);
    }
    // Entry n + 1 has degree n.
    let odd = |all: Vec<DVector<f64>>| {
        DMatrix::from_columns(&all.into_iter().skip(4).step_by(2).collect::<Vec<_>>())
    };
    (odd(values), odd(slopes))
}
