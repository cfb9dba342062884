//! The limits on a model, and the checks of them that the constructors share.
//!
//! The kernel checks its input once, when an object is built or changed. After that no local field
//! can overflow and no index can be out of range, which is why a sweep never fails.

use crate::arch::wide_product;
use crate::error::Error;
use crate::float::INFINITY_BITS;

/// The most spins that a model may have.
pub const MAX_SPINS: usize = 1 << 20;

/// No local field may be larger in magnitude.
pub(crate) const MAX_FIELD: u64 = i32::MAX as u64 - 1;

/// Refuses a number of spins that is zero or above [`MAX_SPINS`].
pub(crate) const fn check_spin_count(spins: usize) -> Result<(), Error> {
    if spins == 0 || spins > MAX_SPINS { Err(Error::SpinCount) } else { Ok(()) }
}

/// Whether a number can be the unit of some couplings: that is, whether it is positive and finite.
/// The test is on its bits, so that firmware links no floating-point code.
pub(crate) const fn is_unit(unit: f64) -> bool {
    matches!(unit.to_bits(), 1..INFINITY_BITS)
}

/// Whether a local field is sure to stay within [`MAX_FIELD`], given only the magnitudes of the
/// external field and of the largest coupling.
pub(crate) fn bound_fits(external: u32, spins: usize, largest: u32) -> bool {
    wide_product(largest, spins as u32 - 1) + u64::from(external) <= MAX_FIELD
}

/// Whether a site's local field stays within [`MAX_FIELD`] for every state of the spins. The site's
/// row is read and summed only if the [bound](bound_fits) does not settle it.
#[inline(always)]
pub(crate) fn field_fits(
    external: i32,
    spins: usize,
    largest: u32,
    coupling: impl Fn(usize) -> i32,
) -> bool {
    terms_fit(external, spins - 1, largest, (0..spins).map(coupling))
}

/// The same, for a row of which at most `count` couplings are not zero.
#[inline(always)]
pub(crate) fn terms_fit(
    external: i32,
    count: usize,
    largest: u32,
    couplings: impl Iterator<Item = i32>,
) -> bool {
    if bound_fits(external.unsigned_abs(), count + 1, largest) {
        return true;
    }
    let mut sum = external.unsigned_abs();
    for coupling in couplings {
        sum = sum.saturating_add(coupling.unsigned_abs());
    }
    u64::from(sum) <= MAX_FIELD
}
