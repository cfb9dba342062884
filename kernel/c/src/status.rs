//! The status codes that the C functions return, their messages, and the kernel's errors as codes.
//!
//! The numbers are part of the interface, so an existing one must never change.

use core::ffi::c_char;

use glauber_kernel::{Error, ImageError, SamplerError};

/// GLAUBER_OK, or the cause of a refusal.
pub type Status = i32;

/// Success.
pub const GLAUBER_OK: Status = 0;
/// A pointer is NULL.
pub const GLAUBER_NULL_POINTER: Status = 1;
/// A pointer is not aligned: to 8 bytes for memory, 4 for an image, or else for its type.
pub const GLAUBER_MISALIGNED: Status = 2;
/// The memory or buffer is smaller than its macro says.
pub const GLAUBER_TOO_SMALL: Status = 3;
/// The object was never initialised, is of another type, or has been moved.
pub const GLAUBER_NOT_INITIALISED: Status = 4;
/// The call interrupted another on the same object. Try again later.
pub const GLAUBER_BUSY: Status = 5;
/// The number of spins is not from 1 to 1,048,576.
pub const GLAUBER_SPIN_COUNT: Status = 6;
/// The bits of a coupling are not 1, 8 or 16. Only a sparse image can have 32.
pub const GLAUBER_BITS: Status = 7;
/// There is no such site or lag, or a coupling names one site twice.
pub const GLAUBER_INDEX: Status = 8;
/// A spin is neither +1 nor -1.
pub const GLAUBER_SPIN: Status = 9;
/// A list or state does not fit the number of spins.
pub const GLAUBER_LENGTH: Status = 10;
/// There is no such rule.
pub const GLAUBER_RULE: Status = 11;
/// The temperature is 0/0. For the theory, it is below 1, or it or the time is not a number.
pub const GLAUBER_TEMPERATURE: Status = 12;
/// The numbers do not describe a cooling that ends.
pub const GLAUBER_COOLING: Status = 13;
/// The lags are not a valid grid.
pub const GLAUBER_LAGS: Status = 14;
/// A coupling would not fit its bits.
pub const GLAUBER_COUPLING_RANGE: Status = 15;
/// A local field could exceed 32 bits.
pub const GLAUBER_FIELD_OVERFLOW: Status = 16;
/// The moments have counted UINT32_MAX states.
pub const GLAUBER_COUNT_OVERFLOW: Status = 17;
/// The couplings are computed, or lie in an image, so they cannot change.
pub const GLAUBER_FIXED: Status = 18;
/// The bytes are not an image of the kind that this function takes, dense or sparse, or not a save of
/// this type of object.
pub const GLAUBER_WRONG_FORMAT: Status = 19;
/// The image or save is cut short or damaged.
pub const GLAUBER_DAMAGED: Status = 20;
/// A later release wrote the image or save.
pub const GLAUBER_NEWER_VERSION: Status = 21;
/// The save is of another size, width or unit, or of other fixed couplings.
pub const GLAUBER_OTHER_MODEL: Status = 22;
/// The write function returned false.
pub const GLAUBER_WRITE_FAILED: Status = 23;
/// The moments were started for means alone, so they have no sums for pairs.
pub const GLAUBER_NO_PAIRS: Status = 24;
/// The objective is a fraction, so the model is not a sum of whole terms on 0/1 variables.
pub const GLAUBER_NOT_QUBO: Status = 25;
/// Something other than the search has changed the chain since the search began.
pub const GLAUBER_CHANGED: Status = 26;

/// Describes a status in words. The result is never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn glauber_message(status: Status) -> *const c_char {
    let message = match status {
        GLAUBER_OK => c"success",
        GLAUBER_NULL_POINTER => c"a pointer is NULL",
        GLAUBER_MISALIGNED => c"a pointer is not aligned",
        GLAUBER_TOO_SMALL => c"the memory or buffer is too small",
        GLAUBER_NOT_INITIALISED => c"the object is not initialised here",
        GLAUBER_BUSY => c"another call is using the object",
        GLAUBER_SPIN_COUNT => c"the number of spins is out of range",
        GLAUBER_BITS => c"the bits must be 1, 8 or 16",
        GLAUBER_INDEX => c"there is no such site, pair or lag",
        GLAUBER_SPIN => c"a spin must be +1 or -1",
        GLAUBER_LENGTH => c"the length or the spare bits do not match the number of spins",
        GLAUBER_RULE => c"there is no such rule",
        GLAUBER_TEMPERATURE => c"the temperature or time is out of range",
        GLAUBER_COOLING => c"a cooling must fall to its cold end",
        GLAUBER_LAGS => c"the lags are not a valid grid",
        GLAUBER_COUPLING_RANGE => c"a coupling would not fit its bits",
        GLAUBER_FIELD_OVERFLOW => c"a local field could overflow",
        GLAUBER_COUNT_OVERFLOW => c"the moments can count no more states",
        GLAUBER_FIXED => c"these couplings cannot change",
        GLAUBER_WRONG_FORMAT => {
            c"wrong format: dense images, sparse images and saves each have their own function"
        }
        GLAUBER_DAMAGED => c"the bytes are cut short or damaged",
        GLAUBER_NEWER_VERSION => c"the bytes need a later release",
        GLAUBER_OTHER_MODEL => c"the save is of another model",
        GLAUBER_WRITE_FAILED => c"the write function failed",
        GLAUBER_NO_PAIRS => c"these moments hold only means",
        GLAUBER_NOT_QUBO => c"the model is not a QUBO with whole terms",
        GLAUBER_CHANGED => c"the chain has changed during the search",
        _ => c"unknown status",
    };
    message.as_ptr()
}

/// A status other than `GLAUBER_OK`, as an error that `?` can pass on.
pub(crate) struct Refusal(pub(crate) Status);

pub(crate) type Result<T = ()> = core::result::Result<T, Refusal>;

/// Runs the body of a C function, and turns its result into a status.
#[inline(always)]
pub(crate) fn status(call: impl FnOnce() -> Result) -> Status {
    call().map_or_else(|refusal| refusal.0, |()| GLAUBER_OK)
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(match error {
            Error::SpinCount => GLAUBER_SPIN_COUNT,
            Error::StorageTooSmall => GLAUBER_TOO_SMALL,
            Error::CouplingRange => GLAUBER_COUPLING_RANGE,
            Error::FieldOverflow => GLAUBER_FIELD_OVERFLOW,
            Error::Temperature => GLAUBER_TEMPERATURE,
            Error::Lags => GLAUBER_LAGS,
            // This is `LengthMismatch`. No C function can meet the remaining errors.
            _ => GLAUBER_LENGTH,
        })
    }
}

impl From<SamplerError> for Refusal {
    fn from(error: SamplerError) -> Self {
        Self(match error {
            SamplerError::Site => GLAUBER_INDEX,
            SamplerError::Spin => GLAUBER_SPIN,
            SamplerError::LengthMismatch => GLAUBER_LENGTH,
            SamplerError::CouplingRange => GLAUBER_COUPLING_RANGE,
            SamplerError::FieldOverflow => GLAUBER_FIELD_OVERFLOW,
            SamplerError::CountOverflow => GLAUBER_COUNT_OVERFLOW,
            SamplerError::Cooling => GLAUBER_COOLING,
            SamplerError::NotSaved => GLAUBER_WRONG_FORMAT,
            SamplerError::NewerVersion => GLAUBER_NEWER_VERSION,
            SamplerError::OtherModel => GLAUBER_OTHER_MODEL,
            SamplerError::NotQubo => GLAUBER_NOT_QUBO,
            SamplerError::Changed => GLAUBER_CHANGED,
            _ => GLAUBER_DAMAGED,
        })
    }
}

impl From<ImageError> for Refusal {
    fn from(error: ImageError) -> Self {
        Self(match error {
            ImageError::Misaligned => GLAUBER_MISALIGNED,
            ImageError::NotAnImage => GLAUBER_WRONG_FORMAT,
            ImageError::NewerVersion => GLAUBER_NEWER_VERSION,
            _ => GLAUBER_DAMAGED,
        })
    }
}
