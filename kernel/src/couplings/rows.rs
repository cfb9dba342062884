//! What the rest of the kernel may ask of couplings, however they are kept.
//!
//! The public [`Couplings`](super::Couplings) trait must work as a trait object, so it cannot have
//! the generic and inlined methods that the algorithms need. Those are in [`Rows`], which each kind
//! of storage implements. Code that reads couplings is generic over `Rows`, and reaches it through
//! [`with_rows`](super::with_rows).
//!
//! A new kind of storage is a variant of [`StorageKind`] and of `CouplingSource`, and an arm of
//! `with_rows`. The compiler then lists the rest: the traits that the storage must implement, and
//! the places in `sweep/choice.rs` that say which sweeps suit it.

use crate::arch::{CacheLine, Simd};

/// The ways in which couplings can be kept.
///
/// **This is outside the crate's promises**, and may change or go in any release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum StorageKind {
    /// An [`Sk`](crate::Sk) sample, which computes each coupling when it is needed.
    Computed,
    /// A dense [`Matrix`](crate::Matrix), in memory or in flash.
    Stored,
    /// The neighbour lists of [`Sparse`](crate::Sparse) couplings.
    Sparse,
}

impl StorageKind {
    /// Every kind, for tests and benchmarks to go through.
    pub const ALL: [Self; 3] = [Self::Stored, Self::Computed, Self::Sparse];
}

/// A cheap, copyable view of couplings in one kind of storage. Row `i` holds the couplings of site
/// `i` with every site. Callers pass only sites that exist.
pub(crate) trait Rows: Copy {
    /// The kind of storage, on which the choice of sweep depends.
    fn kind(self) -> StorageKind;

    /// The coupling of two sites, which is zero if they are the same site.
    fn entry(self, row: u32, column: u32) -> i32;

    /// Each of this many sites whose coupling with `row` is not zero, in rising order, with that
    /// coupling.
    fn coupled(self, row: u32, spins: usize) -> impl Iterator<Item = (usize, i32)> {
        let entries = (0..spins).map(move |site| (site, self.entry(row, site as u32)));
        entries.filter(|&(_, weight)| weight != 0)
    }

    /// Writes one cache line of a row, packed as a dense matrix would hold it.
    fn write_line<S: Simd>(self, simd: S, row: u32, line: usize, out: &mut CacheLine);
}
