//! Couplings that need not be symmetric, in the storage of a [`Matrix`] or of [`Sparse`] lists.
//!
//! Row `i` holds the couplings that act *on* site `i`, so a local field is one row times the spins. The
//! sweeps of a [`Chain`](crate::Chain) would add that row as the couplings *from* `i`. The wrapper keeps
//! the storage from them: it does not implement [`Couplings`], and never lends out what it holds.

use super::sparse::Entries;
use super::{Couplings, Matrix, Sparse, Width};
use crate::arch::scalar;
use crate::error::Error;
use crate::storage::Storage;

/// Fixed-point couplings in which `J[to][from]` need not equal `J[from][to]`, with a zero diagonal.
///
/// They have no energy, so only a [`Network`](crate::Network) accepts them.
///
/// ```
/// use glauber_kernel::{Directed, Matrix, Width};
///
/// // A ring in which each spin copies the one before it.
/// let words = [0; Matrix::words(5, Width::Eight)];
/// let ring = Directed::from_fn(5, Width::Eight, 1.0, words, |to, from| (to == (from + 1) % 5).into())?;
/// assert_eq!((ring.get(3, 2), ring.get(2, 3)), (Some(1), Some(0)));
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Directed<C: ?Sized>(pub(crate) C);

impl Directed<()> {
    /// The words of storage that [`from_edges`](Directed::from_edges) needs for this many edges. Each
    /// takes half of what it does in [`Sparse::words`].
    pub const fn list_words(spins: usize, edges: usize, width: Width) -> usize {
        Sparse::words_for_entries(spins, edges, width)
    }
}

impl<S: Storage> Directed<Matrix<S>> {
    /// Fills [`Matrix::words`] of storage from `coupling(to, from)`, which is called once for each two
    /// different sites, row by row. The integer 1 stands for the energy `unit`.
    pub fn from_fn(
        spins: usize,
        width: Width,
        unit: f64,
        mut storage: S,
        mut coupling: impl FnMut(usize, usize) -> i32,
    ) -> Result<Self, Error> {
        let (words, mut largest) = (Matrix::blank(spins, width, unit, &mut storage)?, 0);
        let encode = |value: i32| width.encode(scalar(value as u32)).value() as u32;
        for (to, row) in words.chunks_exact_mut(width.stride(spins)).enumerate() {
            for from in (0..spins).filter(|&from| from != to) {
                let value = coupling(to, from);
                if !width.holds(value) {
                    return Err(Error::CouplingRange);
                }
                largest = value.unsigned_abs().max(largest);
                let (word, shift) = width.locate(scalar(from as u32));
                row[word.value() as usize] ^= (encode(value) ^ encode(0)) << shift.value();
            }
        }
        Ok(Self(Matrix { storage, spins, width, unit, largest }))
    }
}

impl<S: Storage> Directed<Sparse<S>> {
    /// Fills [`Directed::list_words`] of storage from edges `(to, from, weight)`, which are read twice.
    /// They may come in any order, but each only once. The width is 8, 16 or 32 bits.
    pub fn from_edges(
        spins: usize,
        width: Width,
        unit: f64,
        storage: S,
        edges: impl IntoIterator<Item = (usize, usize, i32)> + Clone,
    ) -> Result<Self, Error> {
        Sparse::from_entries(spins, width, unit, storage, edges, Entries::OneWay).map(Self)
    }
}

impl<S: AsRef<[u32]>> Directed<Sparse<S>> {
    /// Each site that acts on this one, in rising order, with the integer coupling. A site that does not
    /// exist has none.
    pub fn inputs(&self, to: usize) -> impl ExactSizeIterator<Item = (usize, i32)> + Clone {
        self.0.neighbours(to)
    }
}

impl<C: Couplings + ?Sized> Directed<C> {
    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.0.spins()
    }

    /// The energy that the integer 1 stands for.
    pub fn unit(&self) -> f64 {
        self.0.unit()
    }

    /// The integer coupling by which `from` acts on `to`, if both exist.
    pub fn get(&self, to: usize, from: usize) -> Option<i32> {
        self.0.get(to, from)
    }
}
