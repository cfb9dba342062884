//! The crate's own view of couplings, whatever type holds them.

use super::matrix::Packed;
use super::sk::Sk;
use super::width::Width;
use crate::arch::{LINE, Line, Simd};
use crate::stream::absorb_words;

/// Where the algorithms get couplings from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Stored(Packed<'a>),
    Computed(&'a Sk),
}

impl Source<'_> {
    #[inline(always)]
    pub(crate) fn width(self) -> Width {
        match self {
            Self::Stored(packed) => packed.width,
            Self::Computed(sk) => sk.width,
        }
    }

    /// No coupling is larger in magnitude.
    #[inline(always)]
    pub(crate) fn largest(self) -> u32 {
        match self {
            Self::Stored(packed) => packed.largest,
            Self::Computed(sk) => sk.largest(),
        }
    }

    #[inline(always)]
    pub(crate) fn entry(self, row: u32, column: u32) -> i32 {
        match self {
            Self::Stored(_) if row == column => 0,
            Self::Stored(packed) => packed.stored_entry(row, column),
            Self::Computed(sk) => sk.entry(row, column),
        }
    }

    /// Copies or computes one line of a row, in the stored form.
    #[inline(always)]
    pub(crate) fn write_line<S: Simd>(self, simd: S, row: u32, line: usize, out: &mut Line) {
        match self {
            Self::Stored(packed) => out.copy_from_slice(&packed.row(row)[line * LINE..][..LINE]),
            Self::Computed(sk) => sk.write_line(simd, row, line, out),
        }
    }

    /// A hash that tells these couplings from others of their number and width.
    #[inline(always)]
    pub(crate) fn fingerprint(self) -> u64 {
        match self {
            Self::Stored(packed) => absorb_words(0, packed.words),
            Self::Computed(sk) => sk.fingerprint(),
        }
    }

    /// Whether both are the same matrix in memory, or the same sample.
    pub(crate) fn is(self, other: Self) -> bool {
        match (self, other) {
            (Self::Stored(a), Self::Stored(b)) => core::ptr::eq(a.words, b.words),
            (Self::Computed(a), Self::Computed(b)) => a == b,
            _ => false,
        }
    }
}
