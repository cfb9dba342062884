//! What every constructor checks.

use crate::error::Error;
use crate::float::INFINITY_BITS;

/// The most spins that a model may have.
pub const MAX_SPINS: usize = 1 << 20;

pub(crate) const fn check_spin_count(spins: usize) -> Result<(), Error> {
    if spins == 0 || spins > MAX_SPINS { Err(Error::SpinCount) } else { Ok(()) }
}

/// Whether it is positive and finite, found without floating-point code.
pub(crate) const fn is_unit(unit: f64) -> bool {
    matches!(unit.to_bits(), 1..INFINITY_BITS)
}
