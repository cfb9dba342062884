//! Symmetric fixed-point couplings, and the kinds of storage that hold them.
//!
//! A [`Matrix`] stores its couplings, and an [`Sk`] sample computes each when it is needed. Callers
//! see both through the public [`Couplings`] trait. Inside the crate they become a
//! [`CouplingSource`], and [`with_rows`] turns that into a type that implements [`Rows`].

mod gaussian;
mod matrix;
mod rows;
mod sk;
mod width;

pub use matrix::Matrix;
pub(crate) use matrix::Packed;
pub(crate) use rows::Rows;
pub use rows::StorageKind;
pub use sk::Sk;
pub use width::Width;
pub(crate) use width::with_width;

use self::sealed::{OpaqueSource, SealedCouplings};

/// Couplings of any kind of storage. Two sources are equal if they are the same matrix in memory,
/// or the same sample.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CouplingSource<'a> {
    Stored(Packed<'a>),
    Computed(&'a Sk),
}

/// Evaluates `$body` with `$rows` bound to the [`Rows`] of a [`CouplingSource`].
///
/// This is the only match on a source. Where the type of the couplings is known at compile time the
/// match folds away, so firmware links only the code for the storage that it has.
macro_rules! with_rows {
    ($source:expr, |$rows:ident| $body:expr) => {
        match $source {
            $crate::couplings::CouplingSource::Stored($rows) => $body,
            $crate::couplings::CouplingSource::Computed($rows) => $body,
        }
    };
}
pub(crate) use with_rows;

/// Symmetric integer couplings with a zero diagonal: a [`Matrix`] or an [`Sk`] sample.
///
/// The trait is sealed. `&dyn Couplings` works wherever the choice is made at run time.
pub trait Couplings: SealedCouplings {
    /// The number of spins.
    fn spins(&self) -> usize;

    /// The bits that each coupling takes.
    fn width(&self) -> Width;

    /// The energy that the integer 1 stands for, in couplings, fields and energies alike.
    fn unit(&self) -> f64;

    /// The integer coupling between two sites, if both exist.
    fn get(&self, i: usize, j: usize) -> Option<i32> {
        (i.max(j) < self.spins())
            .then(|| with_rows!(self.source().0, |rows| rows.entry(i as u32, j as u32)))
    }
}

mod sealed {
    /// Wraps the crate's own view of the couplings, so that a public trait can return it without
    /// making it public.
    pub struct OpaqueSource<'a>(pub(crate) crate::couplings::CouplingSource<'a>);

    pub trait SealedCouplings {
        fn source(&self) -> OpaqueSource<'_>;
    }
}

impl<S: AsRef<[u32]>> SealedCouplings for Matrix<S> {
    #[inline(always)]
    fn source(&self) -> OpaqueSource<'_> {
        OpaqueSource(CouplingSource::Stored(self.packed()))
    }
}

impl<S: AsRef<[u32]>> Couplings for Matrix<S> {
    fn spins(&self) -> usize {
        self.spins
    }

    fn width(&self) -> Width {
        self.width
    }

    fn unit(&self) -> f64 {
        self.unit
    }
}

impl SealedCouplings for Sk {
    #[inline(always)]
    fn source(&self) -> OpaqueSource<'_> {
        OpaqueSource(CouplingSource::Computed(self))
    }
}

impl Couplings for Sk {
    #[inline]
    fn spins(&self) -> usize {
        self.spins
    }

    #[inline]
    fn width(&self) -> Width {
        self.width
    }

    fn unit(&self) -> f64 {
        self.scale()
    }
}
