//! What a sampler can refuse.

use core::fmt;

/// Why a [`Sampler`](crate::Sampler), [`Cooling`](crate::Cooling) or [`Moments`](crate::Moments)
/// refused a call. Nothing was changed.
// Apart from `Error`, so that a program with no sampler links none of these messages.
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
        })
    }
}

impl core::error::Error for SamplerError {}
