//! What a constructor can refuse.

use core::fmt;

/// Why the kernel refused its input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The number of spins is zero or above [`MAX_SPINS`](crate::MAX_SPINS).
    SpinCount,
    /// The storage is shorter than the type's `words` function asks for.
    StorageTooSmall,
    /// A coupling does not fit the [`Width`](crate::Width).
    CouplingRange,
    /// The unit of the couplings is not a positive, finite number.
    Unit,
    /// A local field could exceed 32 bits.
    FieldOverflow,
    /// A list does not have one entry for each spin, or saved state does not fit its owner.
    LengthMismatch,
    /// The temperature is negative or not a number.
    Temperature,
    /// The chains differ in couplings, seed, sample or number of sweeps made.
    NotReplicas,
    /// A planted start was asked of a sample that is not [planted](crate::Sk::planted).
    NotPlanted,
    /// The lags do not form a valid grid: see [`Lags::new`](crate::Lags::new).
    Lags,
    /// The chains of a [`Ladder`](crate::Ladder) are not a whole number for each rung.
    Rungs,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SpinCount => "the number of spins must be from 1 to 1,048,576",
            Self::StorageTooSmall => "the storage is too small",
            Self::CouplingRange => "a coupling does not fit the chosen width",
            Self::Unit => "the unit of the couplings must be positive and finite",
            Self::FieldOverflow => "a local field could overflow 32 bits",
            Self::LengthMismatch => "the length does not match the number of spins",
            Self::Temperature => "the temperature must be zero or more",
            Self::NotReplicas => "replicas must share couplings, seed, sample and sweep count",
            Self::NotPlanted => "the sample has no planted state",
            Self::Lags => "the dense lags must be a multiple of the lags per octave",
            Self::Rungs => "a ladder needs a rung, and equally many chains on each",
        })
    }
}

impl core::error::Error for Error {}
