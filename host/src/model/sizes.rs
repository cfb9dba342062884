//! The sizes and widths of model that the kernel takes.
//!
//! A width is the number of bits that each coupling takes: 1, 8, 16 or 32. The generators, the readers
//! and the grid all check their models here, so that a limit is worded in one way.

use glauber_kernel::Width;

use crate::error::require;
use crate::memory::Bytes;
use crate::{Error, Result};

/// The most spins that the kernel takes.
pub(super) const MAX_SPINS: u64 = glauber_kernel::MAX_SPINS as u64;

/// Refuses a number of spins that the kernel does not take.
pub(super) fn check_spins(spins: u64) -> Result<()> {
    require!(spins > 0, "a model needs at least one spin");
    if spins <= MAX_SPINS {
        return Ok(());
    }
    Err(Error::memory(format_args!(
        "{spins} spins would need at least {} of memory as a matrix, and in any storage the limit is \
         {MAX_SPINS} spins",
        Bytes(spins.saturating_mul(spins) / 8)
    )))
}

/// The number of pairs of this many spins.
pub(super) fn all_pairs(spins: u64) -> u64 {
    spins.saturating_mul(spins.saturating_sub(1)) / 2
}

/// The kernel's width for the number of bits that the user asked for.
pub(super) fn width_of(bits: u32) -> Result<Width> {
    (Width::from_bits(bits).or((bits == 32).then_some(Width::ThirtyTwo))).ok_or_else(|| {
        Error::input(format!("couplings take 1, 8 or 16 bits, or 32 in sparse storage, not {bits}"))
    })
}

/// The narrowest width that holds a coupling of this many units, or else 16 bits.
pub(super) fn narrowest_width(levels: f64) -> Width {
    let holds = |width: &Width| levels <= f64::from(width.largest());
    [Width::One, Width::Eight].into_iter().find(holds).unwrap_or(Width::Sixteen)
}
