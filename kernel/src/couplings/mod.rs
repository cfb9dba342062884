//! Symmetric fixed-point couplings, and the kinds of storage that hold them.
//!
//! A [`Matrix`] stores every coupling, [`Sparse`] lists those that are not zero, and an [`Sk`] sample
//! computes each when it is needed. Callers see all three through the public [`Couplings`] trait.
//! Inside the crate they become a [`CouplingSource`], and
//! [`with_rows`] turns that into a type that implements [`Rows`].
//!
//! [`Directed`] couplings borrow the storage of the first two, without their symmetry.

mod directed;
mod erased;
mod gaussian;
mod matrix;
mod rows;
mod sk;
mod sparse;
mod width;

pub use directed::Directed;
pub(crate) use erased::Learning;
pub use erased::{ErasedCouplings, SamplerCouplings};
pub use matrix::Matrix;
pub(crate) use matrix::Packed;
pub(crate) use rows::Rows;
pub use rows::StorageKind;
pub use sk::Sk;
pub use sparse::Sparse;
pub(crate) use sparse::{EntryLayout, NeighbourLists};
pub use width::Width;
pub(crate) use width::with_width;

use self::sealed::{OpaqueSource, SealedCouplings};
use crate::limits::{bound_fits, field_fits, terms_fit};
use crate::stream::absorb_words;

/// Couplings of any kind of storage. Two sources are equal if they are the same words in memory,
/// or the same sample.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CouplingSource<'a> {
    Stored(Packed<'a>),
    Computed(&'a Sk),
    Sparse(NeighbourLists<'a>),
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
            $crate::couplings::CouplingSource::Sparse($rows) => $body,
        }
    };
}
pub(crate) use with_rows;

/// Symmetric integer couplings with a zero diagonal: a [`Matrix`], [`Sparse`] lists or an [`Sk`] sample.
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
    fn get(&self, i: usize, j: usize) -> Option<i32>;
}

mod sealed {
    use crate::sweep::NarrowRows;

    /// Wraps the crate's own view of the couplings, so that a public trait can return it without
    /// making it public.
    pub struct OpaqueSource<'a>(pub(crate) crate::couplings::CouplingSource<'a>);

    /// Firmware uses these methods and never matches on the source itself. Through a trait object
    /// the match could not fold away, and would link every kind of storage.
    pub trait SealedCouplings: NarrowRows {
        fn source(&self) -> OpaqueSource<'_>;

        /// A bound on the magnitude of every coupling.
        fn largest_coupling(&self) -> u32;

        /// Whether the local field at `site` stays within 32 bits for every state of the spins, if
        /// the site has this external field.
        fn field_fits(&self, site: usize, external: i32) -> bool;

        /// A hash that tells these couplings from others of the same size and width. A saved
        /// sampler holds it in place of couplings that cannot change.
        fn rows_fingerprint(&self) -> u64;
    }
}

impl<S: AsRef<[u32]>> SealedCouplings for Matrix<S> {
    #[inline(always)]
    fn source(&self) -> OpaqueSource<'_> {
        OpaqueSource(CouplingSource::Stored(self.packed()))
    }

    fn largest_coupling(&self) -> u32 {
        self.largest
    }

    fn field_fits(&self, site: usize, external: i32) -> bool {
        field_fits(external, self.spins, self.largest, |column| self.get(site, column).unwrap_or(0))
    }

    fn rows_fingerprint(&self) -> u64 {
        absorb_words(0, self.packed().words)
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

    fn get(&self, i: usize, j: usize) -> Option<i32> {
        (i.max(j) < self.spins).then(|| self.packed().entry(i as u32, j as u32))
    }
}

impl SealedCouplings for Sk {
    #[inline(always)]
    fn source(&self) -> OpaqueSource<'_> {
        OpaqueSource(CouplingSource::Computed(self))
    }

    fn largest_coupling(&self) -> u32 {
        self.largest()
    }

    /// Only the bound is tried, since summing a row would mean computing every coupling.
    fn field_fits(&self, _: usize, external: i32) -> bool {
        bound_fits(external.unsigned_abs(), self.spins, self.largest())
    }

    fn rows_fingerprint(&self) -> u64 {
        self.fingerprint()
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

    fn get(&self, i: usize, j: usize) -> Option<i32> {
        (i.max(j) < self.spins).then(|| self.entry(i as u32, j as u32))
    }
}

impl<S: AsRef<[u32]>> SealedCouplings for Sparse<S> {
    #[inline(always)]
    fn source(&self) -> OpaqueSource<'_> {
        OpaqueSource(CouplingSource::Sparse(self.lists()))
    }

    fn largest_coupling(&self) -> u32 {
        self.largest
    }

    fn field_fits(&self, site: usize, external: i32) -> bool {
        let neighbours = self.lists().of(site);
        terms_fit(external, neighbours.len(), self.largest, neighbours.map(|(_, weight)| weight))
    }

    fn rows_fingerprint(&self) -> u64 {
        let words = self.storage.as_ref();
        absorb_words(0, &words[..words[self.spins] as usize])
    }
}

impl<S: AsRef<[u32]>> Couplings for Sparse<S> {
    fn spins(&self) -> usize {
        self.spins
    }

    fn width(&self) -> Width {
        self.width
    }

    fn unit(&self) -> f64 {
        self.unit
    }

    fn get(&self, i: usize, j: usize) -> Option<i32> {
        (i.max(j) < self.spins).then(|| self.lists().entry(i as u32, j as u32))
    }
}
