//! The sizes and widths of model that the kernel takes, and the memory that they need.
//!
//! A width is the number of bits that each coupling takes: 1, 8 or 16. The generators, the readers
//! and the grid all check their models here, so that a limit is worded in one way.

use glauber_kernel::{Matrix, Width};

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
        "{spins} spins would need at least {} of memory, and the limit is {MAX_SPINS} spins",
        Bytes(spins.saturating_mul(spins) / 8)
    )))
}

/// The kernel's width for the number of bits that the user asked for.
pub(crate) fn width_of(bits: u32) -> Result<Width> {
    Width::from_bits(bits)
        .ok_or_else(|| Error::input(format!("couplings take 1, 8 or 16 bits, not {bits}")))
}

/// The memory that the kernel's matrix takes.
pub(crate) fn matrix_bytes(spins: usize, width: Width) -> u64 {
    (Matrix::words(spins, width) as u64).saturating_mul(4)
}

/// The narrowest width that holds a coupling of this many units, or else the widest.
pub(super) fn narrowest_width(levels: f64) -> Width {
    let holds = |width: &Width| levels <= f64::from(width.largest());
    [Width::One, Width::Eight].into_iter().find(holds).unwrap_or(Width::Sixteen)
}
