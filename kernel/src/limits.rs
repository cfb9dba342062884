//! The limits on a model, and the checks of them that the constructors share.
//!
//! The kernel checks its input once, when an object is built or changed. After that no local field
//! can overflow and no index can be out of range, which is why a sweep never fails.

use crate::error::Error;
use crate::float::INFINITY_BITS;

/// The most spins that a model may have.
pub const MAX_SPINS: usize = 1 << 20;

/// No local field may be larger in magnitude.
const MAX_FIELD: u64 = i32::MAX as u64 - 1;

/// Refuses a number of spins that is zero or above [`MAX_SPINS`].
pub(crate) const fn check_spin_count(spins: usize) -> Result<(), Error> {
    if spins == 0 || spins > MAX_SPINS { Err(Error::SpinCount) } else { Ok(()) }
}

/// Whether a number can be the unit of some couplings: that is, whether it is positive and finite.
/// The test is on its bits, so that firmware links no floating-point code.
pub(crate) const fn is_unit(unit: f64) -> bool {
    matches!(unit.to_bits(), 1..INFINITY_BITS)
}

/// Whether a site's local field stays within [`MAX_FIELD`] for every state of the spins.
///
/// The first test assumes that every coupling is as large as `largest`, and takes no time. Only if
/// that fails, and `coupling` is given, is the site's row read and summed.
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
