//! The zeroth order of any model, from its equal-time correlations and flip rates.

use nalgebra::DMatrix;

use crate::Result;
use crate::error::require;
use crate::numerics::{ExponentialSum, Mode, check_times, eigen};

/// A spin with a lower rate than this counts as frozen. Its lifetime would otherwise be so long
/// that the eigenvalues of the fast modes were lost in rounding.
const FROZEN_RATE: f64 = 1e-10;
/// Variances below this are rounding errors.
const NO_VARIANCE: f64 = 1e-12;
/// How far a measured `chi` may be from symmetric, and for each spin from positive, before it is
/// refused.
const SLACK: f64 = 1e-6;

/// The zeroth-order connected autocorrelation `(1/N) Tr[exp(-G χ⁻¹ t) χ]` at each time.
///
/// `chi` is the row-major N × N matrix `<s_i s_j> - <s_i><s_j>`, and `rates` holds
/// `G_i = 1 - <s_i tanh x_i>`, twice the fraction of attempts on spin `i` that flip it. `chi` may
/// be singular, and is never inverted. What a frozen spin (`G_i = 0`) determines never decays.
///
/// The cost is one dense eigendecomposition, of order N³, however many times there are. A `chi`
/// measured from few more than N independent states has too wide a spectrum, which biases the curve.
///
/// ```
/// // Two free spins, the second one frozen.
/// let chi = [1.0, 0.0, 0.0, 1.0];
/// let c = glauber::theory::zeroth_order_from_matrices(&chi, &[1.0, 0.0], &[2.0])?;
/// assert!((c[0] - ((-2.0_f64).exp() + 1.0) / 2.0).abs() < 1e-12);
/// # Ok::<(), glauber::Error>(())
/// ```
pub fn zeroth_order_from_matrices(chi: &[f64], rates: &[f64], times: &[f64]) -> Result<Vec<f64>> {
    check_times(times)?;
    let n = rates.len();
    let mut chi = checked(chi, rates)?;
    let (frozen, free): (Vec<usize>, Vec<usize>) = (0..n).partition(|&i| rates[i] < FROZEN_RATE);
    let mut modes = vec![Mode { weight: condition_on(&mut chi, &frozen), rate: 0.0 }];

    // G χ⁻¹ is similar to the inverse of B = G^(-1/2) χ G^(-1/2). An eigenvalue of B is the
    // lifetime of a mode, whose weight is that lifetime times v·G·v.
    let mut negative = 0.0;
    if !free.is_empty() {
        let lifetimes = eigen(DMatrix::from_fn(free.len(), free.len(), |i, j| {
            chi[(free[i], free[j])] / (rates[free[i]] * rates[free[j]]).sqrt()
        }));
        for (lifetime, v) in lifetimes.eigenvalues.iter().zip(lifetimes.eigenvectors.column_iter())
        {
            let weight =
                lifetime * v.iter().zip(&free).map(|(v, &i)| v * v * rates[i]).sum::<f64>();
            if weight > NO_VARIANCE {
                modes.push(Mode { weight, rate: 1.0 / lifetime });
            }
            negative -= weight.min(0.0);
        }
    }
    negative -= frozen.iter().map(|&i| chi[(i, i)].min(0.0)).sum::<f64>();
    require!(
        negative <= SLACK * n as f64,
        "chi is no correlation matrix: it has negative eigenvalues"
    );
    let modes = ExponentialSum(modes);
    Ok(times.iter().map(|&t| modes.at(t) / n as f64).collect())
}

/// Checks that the input could have been measured, and returns `chi` made exactly symmetric.
fn checked(chi: &[f64], rates: &[f64]) -> Result<DMatrix<f64>> {
    let n = rates.len();
    require!(n > 0, "the zeroth order needs at least one spin");
    require!(
        n.checked_mul(n) == Some(chi.len()),
        "chi has {} entries, but {n} rates need {n} x {n}",
        chi.len()
    );
    for (i, rate) in rates.iter().enumerate() {
        require!((-SLACK..=2.0).contains(rate), "rate {i} must be from 0 to 2, not {rate}");
    }
    for (index, value) in chi.iter().enumerate() {
        let (i, j) = (index / n, index % n);
        require!(value.abs() <= 2.0, "chi[{i}][{j}] = {value} is no correlation of two spins");
        require!(
            j > i || (value - chi[j * n + i]).abs() <= SLACK,
            "chi is not symmetric: chi[{i}][{j}] differs from chi[{j}][{i}]"
        );
    }
    Ok(DMatrix::from_fn(n, n, |i, j| 0.5 * (chi[i * n + j] + chi[j * n + i])))
}

/// Subtracts from `chi` the part that the frozen spins determine, and returns the trace of that
/// part, which never decays.
fn condition_on(chi: &mut DMatrix<f64>, frozen: &[usize]) -> f64 {
    let mut explained = 0.0;
    // The largest variance goes first, which keeps the elimination stable when chi is singular.
    while let Some(&pivot) = (frozen.iter().filter(|&&i| chi[(i, i)] > NO_VARIANCE))
        .max_by(|&&i, &&j| chi[(i, i)].total_cmp(&chi[(j, j)]))
    {
        let column = chi.column(pivot) / chi[(pivot, pivot)].sqrt();
        explained += column.norm_squared();
        chi.ger(-1.0, &column, &column, 1.0);
    }
    explained
}
