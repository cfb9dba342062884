//! What every constructor checks.

use crate::error::Error;
use crate::float::INFINITY_BITS;

/// The most spins that a model may have.
pub const MAX_SPINS: usize = 1 << 20;

/// No local field may be larger in magnitude.
const MAX_FIELD: u64 = i32::MAX as u64 - 1;

pub(crate) const fn check_spin_count(spins: usize) -> Result<(), Error> {
    if spins == 0 || spins > MAX_SPINS { Err(Error::SpinCount) } else { Ok(()) }
}

/// Whether it is positive and finite, found without floating-point code.
pub(crate) const fn is_unit(unit: f64) -> bool {
    matches!(unit.to_bits(), 1..INFINITY_BITS)
}

/// Whether a local field stays in range, given its external field, a bound on its couplings with
/// the other spins, and those couplings. They are read only if the bound is not enough.
#[inline(always)]
pub(crate) fn field_fits(
    external: i32,
    spins: usize,
    largest: u32,
    coupling: Option<impl Fn(usize) -> i32>,
) -> bool {
    let fits = |couplings: u64| couplings + u64::from(external.unsigned_abs()) <= MAX_FIELD;
    fits(u64::from(largest) * (spins as u64 - 1))
        || coupling.is_some_and(|coupling| {
            fits((0..spins).map(|column| u64::from(coupling(column).unsigned_abs())).sum())
        })
}
