//! The errors of the kernel. A model image has its own, beside the code that loads it.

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
    /// This kind of storage does not have the [`Width`](crate::Width).
    Width,
    /// An edge names a site that does not exist, joins a site to itself, or repeats a pair.
    Edge,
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
            Self::Width => "dense couplings take 1, 8 or 16 bits, and sparse ones 8, 16 or 32",
            Self::Edge => "an edge must join two different sites, and no pair may come twice",
        })
    }
}

impl core::error::Error for Error {}

/// Why a [`Sampler`](crate::Sampler), [`Cooling`](crate::Cooling), [`Moments`](crate::Moments) or
/// [`Search`](crate::Search) refused a call. Nothing was changed.
// This is a separate type from `Error`, so that a program with no sampler links none of its
// messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SamplerError {
    /// There is no such site, or a coupling names one site twice.
    Site,
    /// A spin is neither +1 nor -1.
    Spin,
    /// A list or a state does not have one entry for each spin.
    LengthMismatch,
    /// A coupling would not fit the [`Width`](crate::Width).
    CouplingRange,
    /// A local field could exceed 32 bits.
    FieldOverflow,
    /// The moments have counted `u32::MAX` states.
    CountOverflow,
    /// The numbers do not describe a cooling that ends.
    Cooling,
    /// The bytes are not a save of this kind of object.
    NotSaved,
    /// The save is cut short or damaged.
    Damaged,
    /// A later release wrote the save.
    NewerVersion,
    /// The save is of another size, width or unit, or of other couplings than these fixed ones.
    OtherModel,
    /// The objective is a fraction, so the model is not a sum of whole terms on 0/1 variables.
    NotQubo,
    /// Something other than the search has changed the sampler since the search began.
    Changed,
}

impl fmt::Display for SamplerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Site => "there is no such site or pair of sites",
            Self::Spin => "a spin must be +1 or -1",
            Self::LengthMismatch => "the length does not match the number of spins",
            Self::CouplingRange => "a coupling would not fit the width",
            Self::FieldOverflow => "a local field could overflow 32 bits",
            Self::CountOverflow => "the moments can count no more states",
            Self::Cooling => "a cooling needs a denominator, and must fall to its cold end",
            Self::NotSaved => "the bytes are not a save of this kind",
            Self::Damaged => "the save is cut short or damaged",
            Self::NewerVersion => "the save needs a later release",
            Self::OtherModel => "the save is of another model",
            Self::NotQubo => "the model is not a QUBO with whole terms",
            Self::Changed => "the sampler has changed during the search",
        })
    }
}

impl core::error::Error for SamplerError {}

/// Why the theory does not apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RelaxationError {
    /// The temperature is NaN.
    NotANumber,
    /// The temperature is below `T_c = 1`, in the spin-glass phase.
    BelowCritical,
    /// A time is negative or not finite, or the probe's site does not exist.
    OutOfRange,
    /// The workspace is too short for this sample and these times.
    WorkspaceTooSmall,
}

impl fmt::Display for RelaxationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotANumber => "the temperature is not a number",
            Self::OutOfRange => "times must be finite and not negative, and the site must exist",
            Self::WorkspaceTooSmall => "the workspace is too small for this sample and these times",
            Self::BelowCritical => {
                "the theory needs T >= T_c = 1: below it the model is a spin glass, \
                 which ages and has no paramagnetic equilibrium to relax to"
            }
        })
    }
}

impl core::error::Error for RelaxationError {}
