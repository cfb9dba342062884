//! How many bits a coupling takes, and where in a row it sits.
//!
//! A row is a run of 64-byte lines of 16 words. Within a line, column `c` is slot `c / 16` of word
//! `c % 16`. These are the columns in a line of 8-bit couplings:
//!
//! ```text
//!                        word 0   word 1   word 2        word 15
//!                      +--------+--------+--------+- -+--------+
//! slot 0, bits  0..8   |    0   |    1   |    2   |   |   15   |
//! slot 1, bits  8..16  |   16   |   17   |   18   |   |   31   |  <- (words >> 8) & 0xff
//! slot 2, bits 16..24  |   32   |   33   |   34   |   |   47   |
//! slot 3, bits 24..32  |   48   |   49   |   50   |   |   63   |
//!                      +--------+--------+--------+- -+--------+
//! ```
//!
//! So one shift and mask of a vector of words yields consecutive columns, ready to add to their
//! fields. Values are stored unsigned, so that one addition of words sums several couplings:
//!
//! | bits | slots in a word | columns in a line | `J` is stored as |
//! |--:|--:|--:|---|
//! | 1 | 32 | 512 | `(J + 1) / 2` |
//! | 8 | 4 | 64 | `J + 128` |
//! | 16 | 2 | 32 | `J + 32768` |

use crate::arch::{LINE, Lanes, Simd};
use crate::error::Error;

/// The bits that each coupling takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Width {
    /// +1 or -1, and never 0.
    One,
    /// From -127 to 127.
    Eight,
    /// From -32,767 to 32,767.
    Sixteen,
    /// Any value that keeps the local fields within 32 bits. Only [`Sparse`](crate::Sparse) couplings
    /// can have this width.
    ThirtyTwo,
}

/// Evaluates `$body` with the constant `$name` set to the width of a dense row, which is known only at
/// run time. Each width thus gets code of its own, in which the shifts and masks are constants.
macro_rules! with_width {
    ($width:expr, |$name:ident| $body:expr) => {
        with_width!($width, $name, $body, One Eight Sixteen)
    };
    ($width:expr, $name:ident, $body:expr, $($variant:ident)+) => {
        match $width {
            $(Width::$variant => {
                const $name: Width = Width::$variant;
                $body
            })+
            Width::ThirtyTwo => unreachable!("no dense row has this width"),
        }
    };
}
pub(crate) use with_width;

impl Width {
    /// The width of 1, 8 or 16 bits, which are those that a dense matrix can have.
    pub const fn from_bits(bits: u32) -> Option<Self> {
        match bits {
            1 => Some(Self::One),
            8 => Some(Self::Eight),
            16 => Some(Self::Sixteen),
            _ => None,
        }
    }

    /// The number of bits.
    pub const fn bits(self) -> u32 {
        1 << self.log_bits()
    }

    /// The largest absolute value that fits.
    pub const fn largest(self) -> i32 {
        match self {
            Self::One => 1,
            Self::Eight => 127,
            Self::Sixteen => 32_767,
            Self::ThirtyTwo => i32::MAX,
        }
    }

    /// Refuses a width that no dense row can have.
    #[inline(always)]
    pub(crate) const fn check_dense(self) -> Result<(), Error> {
        if matches!(self, Self::ThirtyTwo) { Err(Error::Width) } else { Ok(()) }
    }

    /// The base-2 logarithm of the number of bits.
    pub(crate) const fn log_bits(self) -> u32 {
        match self {
            Self::One => 0,
            Self::Eight => 3,
            Self::Sixteen => 4,
            Self::ThirtyTwo => 5,
        }
    }

    /// What a dense row of 8 or 16 bits adds to a coupling, to store it unsigned. Choosing between only
    /// two values takes less flash than [`largest`](Self::largest) does.
    pub(crate) const fn offset(self) -> u32 {
        if matches!(self, Self::Eight) { 1 << 7 } else { 1 << 15 }
    }

    /// The number of couplings in a word.
    pub(crate) const fn slots(self) -> usize {
        32 >> self.log_bits()
    }

    /// The number of couplings in a cache line.
    pub(crate) const fn line_columns(self) -> usize {
        LINE * self.slots()
    }

    /// The number of words in a row, which is padded to whole cache lines.
    #[cfg_attr(thumb, inline(never))]
    pub(crate) const fn stride(self, spins: usize) -> usize {
        match spins.checked_sub(1) {
            Some(last) => (last / self.line_columns() + 1) * LINE,
            None => 0,
        }
    }

    /// Whether a coupling can have this value.
    pub(crate) const fn holds(self, value: i32) -> bool {
        value.unsigned_abs() <= self.largest() as u32 && (value != 0 || !matches!(self, Self::One))
    }

    /// The value that a stored diagonal entry reads as. One bit cannot hold 0, so there it is -1,
    /// and code that adds a one-bit row must correct the row's own site.
    pub(crate) const fn diagonal(self) -> i32 {
        if matches!(self, Self::One) { -1 } else { 0 }
    }

    /// A word in which every slot holds [`diagonal`](Self::diagonal): zero, or -1 at one bit.
    pub(crate) const fn zeros(self) -> u32 {
        match self {
            Self::One => 0,
            Self::Eight => 0x8080_8080,
            _ => 0x8000_8000,
        }
    }

    /// The word of a row that holds each column, and the shift that brings it to the bottom.
    #[inline(always)]
    pub(crate) fn locate<S: Simd>(self, columns: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
        Self::locate_at(self.log_bits(), columns)
    }

    /// Like [`locate`](Self::locate), for a caller that has looked up [`log_bits`](Self::log_bits)
    /// once.
    #[inline(always)]
    pub(crate) fn locate_at<S: Simd>(log_bits: u32, columns: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
        let bit = (columns >> 4) << log_bits;
        (((bit >> 5) << 4) | (columns & 15), bit & 31)
    }

    /// The stored form of each value.
    #[inline(always)]
    pub(crate) fn encode<S: Simd>(self, values: Lanes<S>) -> Lanes<S> {
        match self {
            Self::One => (values + 1) >> 1,
            _ => values + self.offset(),
        }
    }

    /// The value in the bottom slot of each word.
    #[inline(always)]
    pub(crate) fn decode<S: Simd>(self, words: Lanes<S>) -> Lanes<S> {
        match self {
            Self::One => ((words & 1) << 1) - 1,
            _ => (words & (2 * self.offset() - 1)) - self.offset(),
        }
    }
}
