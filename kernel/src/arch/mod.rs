//! The back ends, and the only unsafe code in the crate.
//!
//! Every algorithm is written once over [`Simd`]. A value of a back end's type proves that the CPU
//! has its instructions.
#![allow(unsafe_code)]

/// Implements methods of [`Simd`] by intrinsics that touch no memory, and that every CPU with the
/// back end has. `add => intrinsic` is short for a method of two vectors.
#[allow(unused_macros, reason = "only the vector back ends use it")]
macro_rules! in_registers {
    ($($name:ident => $intrinsic:ident,)+) => {
        in_registers!($(fn $name(self, a: Raw, b: Raw) -> Raw { $intrinsic(a, b) })+);
    };
    ($(fn $name:ident($self:ident $(, $arg:ident: $kind:ty)*) -> $out:ty $body:block)+) => {$(
        #[inline(always)]
        fn $name($self $(, $arg: $kind)*) -> $out {
            // SAFETY: `self` proves that the CPU has the instructions, which touch no memory.
            unsafe { $body }
        }
    )+};
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx2;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx512;
mod backend;
mod gather;
mod lanes;
mod line;
#[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
mod neon;
mod portable;
mod positions;
mod products;
#[cfg(test)]
mod tests;

pub use backend::Backend;
pub(crate) use backend::{Kind, dispatch};
pub(crate) use gather::Gather;
pub(crate) use lanes::{LOG_BATCH, Lanes, Simd};
pub(crate) use line::{Aligned, LINE, Line, LineBuffer};
pub(crate) use portable::{MULTIPLIES_WIDE, PORTABLE, scalar};
pub(crate) use products::{Factors, LONGEST as LONGEST_PRODUCT, ROWS as PRODUCT_ROWS};
