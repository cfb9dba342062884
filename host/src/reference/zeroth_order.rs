//! The zeroth-order theory of `C(t)` for one finite SK sample, found by diagonalising its
//! couplings.
//!
//! The kernel reaches the same curve without a diagonalisation, and is checked against this one.

use nalgebra::DMatrix;

use super::DenseModel;
use crate::Result;
use crate::error::require;
use crate::model::Sk;
use crate::numerics::check_times;

/// The zeroth-order `C(t)` of one SK sample, for the relaxation rate `rate = 1/τ`.
///
/// It is `1 - (1/τ) ∫ (1/N) Tr exp(-A s/τ) ds` from 0 to `t`, with `A = (1 + K²) I - K J`. That
/// form never inverts `A`, which near `T_c` can be singular or slightly indefinite. The cost is of
/// order N³.
///
/// ```
/// use glauber::reference::{DenseModel, sample_zeroth_order};
/// use glauber::theory::Equilibrium;
///
/// let sample = DenseModel::sherrington_kirkpatrick(200, 1)?;
/// let c = sample_zeroth_order(&sample, 1.0, Equilibrium::new(1.0)?.rate(), &[2.0])?;
/// assert!((c[0] - 0.5468).abs() < 0.005); // the value at N = ∞
/// # Ok::<(), glauber::Error>(())
/// ```
pub fn sample_zeroth_order(
    model: &DenseModel,
    temperature: f64,
    rate: f64,
    times: &[f64],
) -> Result<Vec<f64>> {
    let is_paramagnetic = temperature >= Sk::CRITICAL_TEMPERATURE;
    require!(is_paramagnetic, "the zeroth order needs T >= T_c = 1, not {temperature}");
    require!(rate > 0.0 && rate.is_finite(), "the rate must be positive and finite, not {rate}");
    require!(
        model.fields().iter().all(|&field| field == 0.0),
        "a sample's zeroth order needs zero external field: use zeroth_order_from_matrices"
    );
    check_times(times)?;
    let (n, k) = (model.spin_count(), 1.0 / temperature);
    let hessian = DMatrix::identity(n, n) * (1.0 + k * k)
        - DMatrix::from_row_slice(n, n, model.couplings()) * k;
    let eigenvalues = hessian.symmetric_eigenvalues();
    // An eigenmode `a` has lost the integral of `exp(-a s)` from 0 to `u`, where `u = t/τ`.
    let lost = |a: f64, u: f64| if a == 0.0 { u } else { -(-a * u).exp_m1() / a };
    Ok(times.iter().map(|t| 1.0 - eigenvalues.map(|a| lost(a, rate * t)).mean()).collect())
}
