//! The back ends, which are the instruction sets that the kernel can run on, and the only unsafe
//! code in the crate.
//!
//! Every vector algorithm is written once, generic over the [`Simd`] trait, and is run on a
//! [`Backend`] by the [`dispatch`] macro. Each back end has a type that implements `Simd`. A value
//! of that type can be made only by detecting the CPU's features, so holding one proves that its
//! instructions are safe to run.
#![allow(unsafe_code)]

/// Implements methods of [`Simd`] by intrinsics that touch no memory, and that every CPU with the
/// back end has. One safety argument then covers them all. The form `add => intrinsic` is short for
/// a method that passes two vectors straight to that intrinsic.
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
mod batch;
mod gather;
mod lanes;
mod line;
#[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
mod neon;
mod portable;
mod products;
#[cfg(test)]
mod tests;
#[cfg(thumb)]
pub(crate) mod thumb;

pub(crate) use batch::Batch;
pub(crate) use gather::Gather;
pub(crate) use lanes::{LOG_BATCH, Lanes, Simd, Xorshift, differing};
pub(crate) use line::{Aligned, CacheLine, LINE, LineBuffer, unrolled};
pub(crate) use portable::{COUNTS_ZEROS, PORTABLE, low_product, scalar, wide_product};
pub(crate) use products::{Factors, LONGEST as LONGEST_PRODUCT, ROWS as PRODUCT_ROWS};

/// Whether the target has 32-bit registers. Such a target takes the narrow sweep for everything,
/// and prefers small code to fast code.
pub(crate) const NARROW: bool = !cfg!(target_pointer_width = "64");

/// An instruction set that this CPU is known to have. Every back end gives the same bits.
///
/// ```
/// use glauber_kernel::Backend;
///
/// assert_eq!(Backend::from_name("portable"), Some(Backend::PORTABLE));
/// assert_eq!(Backend::available().last(), Some(Backend::detect()));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(pub(crate) InstructionSet);

/// The back end inside a [`Backend`], as the value that proves the CPU has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InstructionSet {
    Portable,
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx2(avx2::Avx2),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx512(avx512::Avx512),
    #[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
    Neon(neon::Neon),
}

impl Backend {
    /// Plain integer code, which runs everywhere.
    pub const PORTABLE: Self = Self(InstructionSet::Portable);

    /// The back ends that this CPU can run, slowest first.
    #[inline]
    pub fn available() -> impl Iterator<Item = Self> {
        [
            Some(InstructionSet::Portable),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            avx2::Avx2::detect().map(InstructionSet::Avx2),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            avx512::Avx512::detect().map(InstructionSet::Avx512),
            #[cfg(all(
                target_arch = "aarch64",
                target_endian = "little",
                target_feature = "neon"
            ))]
            Some(InstructionSet::Neon(neon::Neon)),
        ]
        .into_iter()
        .flatten()
        .map(Self)
    }

    /// The available back ends, followed by AVX-512 again with its optional instructions turned
    /// off, so that the tests also run the code that the first AVX-512 CPUs would.
    #[cfg(test)]
    pub(crate) fn variants() -> impl Iterator<Item = Self> {
        let plainer = |backend: Self| match backend.0 {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            InstructionSet::Avx512(simd) => {
                Some(Self(InstructionSet::Avx512(simd.without_extras())))
            }
            _ => None,
        };
        Self::available().chain(Self::available().filter_map(plainer))
    }

    /// The back end with the shortest vectors that have this many lanes, if they are shorter than
    /// this one's.
    #[inline(always)]
    pub(crate) fn shortest_for(self, lanes: usize) -> Self {
        match (self.0, lanes) {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            (InstructionSet::Avx512(simd), ..=8) => Self(InstructionSet::Avx2(simd.avx2)),
            _ => self,
        }
    }

    /// The fastest back end that this CPU can run.
    #[inline]
    pub fn detect() -> Self {
        Self::available().last().unwrap_or(Self::PORTABLE)
    }

    /// The back end of that [name](Self::name), if this CPU can run it.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::available().find(|backend| backend.name() == name)
    }

    /// One of `portable`, `avx2`, `avx512` and `neon`.
    pub fn name(self) -> &'static str {
        match self.0 {
            InstructionSet::Portable => "portable",
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            InstructionSet::Avx2(_) => "avx2",
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            InstructionSet::Avx512(_) => "avx512",
            #[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
            InstructionSet::Neon(_) => "neon",
        }
    }
}

/// Evaluates `$body` with `$simd` bound to the back end, compiled for its instruction set.
///
/// Every function that `$body` calls on vectors must be `#[inline(always)]`, and so must any
/// closure. Code that is not inlined is compiled without the instruction set, and is many times
/// slower. An unoptimised build gives each inlined temporary its own stack slot, so functions that
/// are large or called often are inlined only under `cfg(optimised)`.
///
/// `dispatch!(vector backend, ...)` is for code that is never chosen on the portable back end, and
/// saves compiling it for that one.
macro_rules! dispatch {
    (vector $backend:expr, |$simd:ident| $body:expr) => {
        dispatch!(portable: false, $backend, |$simd| $body)
    };
    ($backend:expr, |$simd:ident| $body:expr) => {
        dispatch!(portable: true, $backend, |$simd| $body)
    };
    (portable: $portable:literal, $backend:expr, |$simd:ident| $body:expr) => {
        match $backend.0 {
            $crate::arch::InstructionSet::Portable if $portable => {
                let $simd = $crate::arch::PORTABLE;
                $body
            }
            $crate::arch::InstructionSet::Portable => unreachable!("this code needs vectors"),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            $crate::arch::InstructionSet::Avx2($simd) => $simd.enable(
                #[inline(always)]
                move || $body,
            ),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            $crate::arch::InstructionSet::Avx512($simd) => $simd.enable(
                #[inline(always)]
                move || $body,
            ),
            #[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
            $crate::arch::InstructionSet::Neon($simd) => $body,
        }
    };
}
pub(crate) use dispatch;
