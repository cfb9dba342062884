//! Symmetric fixed-point couplings, stored or computed.

mod gaussian;
pub(crate) mod image;
mod matrix;
mod sk;
mod width;

pub use matrix::Matrix;
pub(crate) use matrix::Packed;
pub use sk::Sk;
pub use width::Width;

use crate::arch::{LINE, Line, Simd};

/// Symmetric integer couplings with a zero diagonal: a [`Matrix`] or an [`Sk`] sample.
///
/// The trait is sealed. `&dyn Couplings` works wherever the choice is made at run time.
pub trait Couplings: sealed::Sealed {
    /// The number of spins.
    fn spins(&self) -> usize;

    /// The bits that each coupling takes.
    fn width(&self) -> Width;

    /// The energy that the integer 1 stands for, in couplings, fields and energies alike.
    fn unit(&self) -> f64;

    /// The integer coupling between two sites, if both exist.
    fn get(&self, i: usize, j: usize) -> Option<i32> {
        (i.max(j) < self.spins()).then(|| self.source().0.entry(i as u32, j as u32))
    }
}

pub(crate) mod sealed {
    /// Keeps the crate's own view of the couplings out of the public interface.
    pub struct Opaque<'a>(pub(crate) super::Source<'a>);

    pub trait Sealed {
        fn source(&self) -> Opaque<'_>;
    }
}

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
            Self::Computed(sk) => sk.width(),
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

    /// Whether both are the same matrix in memory, or the same sample.
    pub(crate) fn is(self, other: Self) -> bool {
        match (self, other) {
            (Self::Stored(a), Self::Stored(b)) => core::ptr::eq(a.words, b.words),
            (Self::Computed(a), Self::Computed(b)) => a == b,
            _ => false,
        }
    }
}
