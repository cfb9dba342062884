//! Couplings held in memory, as a dense matrix.
//!
//! The whole square is stored, and not only a triangle, because a flip adds one contiguous row to
//! the local fields. `width.rs` describes how a row is packed.

use super::rows::{Rows, StorageKind};
use super::width::Width;
use crate::arch::{CacheLine, LINE, NARROW, Simd, scalar, wide_product};
use crate::error::Error;
use crate::limits::{MAX_SPINS, check_spin_count, is_unit};
use crate::storage::{Storage, claim};

/// A dense symmetric matrix of fixed-point couplings, in storage that the caller provides.
///
/// ```
/// use glauber_kernel::{Couplings, Matrix, Width};
///
/// // An antiferromagnetic ring of five spins, with J = -0.5.
/// let mut words = [0; Matrix::words(5, Width::Eight)];
/// let neighbours = |i, j| if j - i == 1 || j - i == 4 { -1 } else { 0 };
/// let ring = Matrix::from_fn(5, Width::Eight, 0.5, &mut words, neighbours)?;
/// assert_eq!(ring.get(4, 0), Some(-1));
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Matrix<S> {
    pub(crate) storage: S,
    pub(crate) spins: usize,
    pub(crate) width: Width,
    pub(crate) unit: f64,
    /// No coupling is larger in magnitude.
    pub(crate) largest: u32,
}

impl Matrix<()> {
    /// The words of storage that a matrix needs: `spins` rows, each padded to 64 bytes.
    /// Saturates where that is beyond the address space.
    pub const fn words(spins: usize, width: Width) -> usize {
        let stride = width.stride(spins);
        if !NARROW {
            return stride.saturating_mul(spins);
        }
        // This spares a Cortex-M0 the library's 64-bit product.
        let words = wide_product(stride as u32, spins as u32);
        if words > usize::MAX as u64 { usize::MAX } else { words as usize }
    }

    /// Checks the size, the width and the unit of a new matrix. Returns its words, with every entry set
    /// to that of the diagonal.
    #[inline(always)]
    pub(super) fn blank(
        spins: usize,
        width: Width,
        unit: f64,
        storage: &mut impl Storage,
    ) -> Result<&mut [u32], Error> {
        check_spin_count(spins)?;
        width.check_dense()?;
        if !is_unit(unit) {
            return Err(Error::Unit);
        }
        let words = claim(storage, Matrix::words(spins, width))?;
        words.fill(width.zeros());
        Ok(words)
    }
}

impl<S: Storage> Matrix<S> {
    /// Fills a matrix from `coupling(i, j)`, which is called once for each `i < j`, in no promised
    /// order. The integer 1 stands for the energy `unit`.
    pub fn from_fn(
        spins: usize,
        width: Width,
        unit: f64,
        mut storage: S,
        mut coupling: impl FnMut(usize, usize) -> i32,
    ) -> Result<Self, Error> {
        /// The matrix is filled in squares of this side, so that the writes down a column stay
        /// within the cache. A Cortex-M takes one square, whose loops need less flash.
        const TILE: usize = if cfg!(thumb) { MAX_SPINS } else { 64 };

        let words = Matrix::blank(spins, width, unit, &mut storage)?;
        let encode = |value: i32| width.encode(scalar(value as u32)).value() as u32;
        let stride = width.stride(spins);
        let mut largest = 0;
        for top in (0..spins).step_by(TILE) {
            for left in (top..spins).step_by(TILE) {
                for i in top..spins.min(top + TILE) {
                    for j in left.max(i + 1)..spins.min(left + TILE) {
                        let value = coupling(i, j);
                        if !width.holds(value) {
                            return Err(Error::CouplingRange);
                        }
                        largest = value.unsigned_abs().max(largest);
                        let change = encode(value) ^ encode(0);
                        for (row, column) in [(i, j), (j, i)] {
                            let (word, shift) = width.locate(scalar(column as u32));
                            words[row * stride + word.value() as usize] ^= change << shift.value();
                        }
                    }
                }
            }
        }
        Ok(Self { storage, spins, width, unit, largest })
    }

    /// Sets the coupling of two different sites to a value that the width holds.
    pub(crate) fn set(&mut self, i: usize, j: usize, value: i32) {
        debug_assert!(i != j && self.width.holds(value));
        let (width, stride) = (self.width, self.width.stride(self.spins));
        let stored = width.encode(scalar(value as u32)).value() as u32;
        for (row, column) in [(i, j), (j, i)] {
            let (word, shift) = width.locate(scalar(column as u32));
            let word = &mut self.storage.as_mut()[row * stride + word.value() as usize];
            let slot = ((1 << width.bits()) - 1) << shift.value();
            *word = *word & !slot | stored << shift.value();
        }
        self.largest = self.largest.max(value.unsigned_abs());
    }
}

#[cfg(test)]
impl<'a> Matrix<&'a [u32]> {
    /// One-bit couplings that are all +1, made far faster than [`from_fn`](Matrix::from_fn) could.
    pub(crate) fn ferromagnet(spins: usize, words: &'a mut [u32]) -> Self {
        words.fill(u32::MAX);
        for (site, row) in (0..).zip(words.chunks_exact_mut(Width::One.stride(spins))) {
            let (word, shift) = Width::One.locate(scalar(site));
            row[word.value() as usize] ^= 1 << shift.value();
        }
        Self { storage: words, spins, width: Width::One, unit: 1.0, largest: 1 }
    }
}

impl<S: AsRef<[u32]>> Matrix<S> {
    #[inline(always)]
    pub(crate) fn packed(&self) -> Packed<'_> {
        let (words, stride) = self.rows();
        Packed { words, stride, width: self.width, largest: self.largest }
    }

    /// The words of all the rows, and those of one. On a Cortex-M all callers share one copy.
    #[cfg_attr(thumb, inline(never))]
    #[cfg_attr(not(thumb), inline(always))]
    fn rows(&self) -> (&[u32], usize) {
        let stride = self.width.stride(self.spins);
        (&self.storage.as_ref()[..stride * self.spins], stride)
    }

    /// The same, for a caller that knows the width, and so gets code for that width alone.
    #[inline(always)]
    pub(crate) fn packed_at(&self, width: Width) -> Packed<'_> {
        debug_assert_eq!(width, self.width);
        let stride = ((self.spins - 1) / width.line_columns() + 1) * LINE;
        Packed { words: self.storage.as_ref(), stride, width, largest: self.largest }
    }
}

/// A borrowed view of a matrix's packed rows, which does not depend on the type of its storage.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    pub(crate) words: &'a [u32],
    /// The words from the start of one row to the start of the next.
    pub(crate) stride: usize,
    pub(crate) width: Width,
    pub(crate) largest: u32,
}

impl<'a> Packed<'a> {
    #[inline(always)]
    pub(crate) fn row(self, row: u32) -> &'a [u32] {
        &self.words[row as usize * self.stride..][..self.stride]
    }

    /// A coupling as it is stored. Unlike [`Rows::entry`], it gives [`Width::diagonal`] on the
    /// diagonal. On a Cortex-M all callers share one copy, which saves flash.
    #[cfg_attr(thumb, inline(never))]
    #[cfg_attr(not(thumb), inline(always))]
    pub(crate) fn stored_entry(&self, row: u32, column: u32) -> i32 {
        let (word, shift) = self.width.locate(scalar(column));
        let word = self.words[row as usize * self.stride + word.value() as usize];
        self.width.decode(scalar(word) >> shift).value()
    }
}

/// Two views are equal if they are of the same matrix in memory.
impl PartialEq for Packed<'_> {
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self.words, other.words)
    }
}

impl Rows for Packed<'_> {
    #[inline(always)]
    fn kind(self) -> StorageKind {
        StorageKind::Stored
    }

    #[inline(always)]
    fn entry(self, row: u32, column: u32) -> i32 {
        if row == column { 0 } else { self.stored_entry(row, column) }
    }

    #[inline(always)]
    fn write_line<S: Simd>(self, _: S, row: u32, line: usize, out: &mut CacheLine) {
        out.copy_from_slice(&self.row(row)[line * LINE..][..LINE]);
    }
}
