//! Adding rows of couplings to the local fields, which is where a large model spends nearly all its
//! time.
//!
//! When a spin flips, twice its row is added to the fields, or subtracted from them. Unpacking each
//! row into 32-bit fields would be slow. So several rows are summed while still packed, by [`bits`]
//! for one-bit couplings and by [`wide`] for the others, and only their sum is unpacked. The narrow
//! sweep does the same with plain words, in its own folder.
//!
//! Only the rows of spins that flipped are read. A matrix product over all the rows takes nearly
//! three times as long, even with VNNI.

mod bits;
mod counters;
mod lists;
mod wide;

pub(super) use self::bits::{RowOctets, add_counts, add_eights};
pub(super) use self::counters::BitCounters;
pub(crate) use self::lists::SignedRow;
pub(super) use self::lists::{
    FlipList, ReadRows, RowsBySign, StoredRows, cancel_diagonal, cancel_diagonals,
};
pub(super) use self::wide::{add as add_whole, add_pairs};
use crate::arch::{Backend, Simd, dispatch};
use crate::couplings::{Packed, Rows, Sk, Width, with_width};

/// Couplings whose rows can be added whole to the local fields, in vectors.
pub(super) trait DenseRows: Rows {
    /// A bound on the magnitude of every coupling.
    fn largest(self) -> u32;

    /// Adds up to 255 rows to a chain's padded fields, each `1 << shift` times.
    fn add_rows(self, backend: Backend, terms: &[SignedRow], shift: u32, fields: &mut [u32]);

    /// How much the field at `site` would change if the rows of these flips were added.
    #[inline(always)]
    fn field_change(self, flips: &[SignedRow], site: u32) -> i32 {
        sum_entries(self, flips, site)
    }

    /// How many flips a serial sweep should collect before it adds their rows. More make each flip
    /// cheaper, but leave more attempts in need of [`field_change`](Self::field_change).
    #[inline(always)]
    fn rows_per_pass(self, _spins: usize) -> usize {
        8
    }
}

#[inline(always)]
fn sum_entries(rows: impl Rows, flips: &[SignedRow], site: u32) -> i32 {
    let mut half = 0;
    for flip in flips {
        half += flip.sign() * rows.entry(flip.row, site);
    }
    2 * half
}

impl DenseRows for Packed<'_> {
    #[inline(always)]
    fn largest(self) -> u32 {
        self.largest
    }

    fn add_rows(self, backend: Backend, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
        /// How many rows of 8 or 16 bits are read side by side.
        const ROWS: usize = 16;

        if self.width == Width::One {
            cancel_diagonals(terms, shift, fields);
            return dispatch!(backend, |simd| bits::add(simd, self, terms, shift, fields));
        }
        let matrix = StoredRows { packed: self, coming: &[] };
        for terms in terms.chunks(ROWS) {
            let mut flips = FlipList::<ROWS>::NONE;
            terms.iter().for_each(|term| flips.push(term.row, term.sign() > 0));
            add_wide(backend, matrix, RowsBySign { shift, ..flips.rows() }, fields);
        }
    }

    #[inline(always)]
    fn field_change(self, flips: &[SignedRow], site: u32) -> i32 {
        with_width!(self.width, |WIDTH| sum_entries(Packed { width: WIDTH, ..self }, flips, site))
    }

    /// A one-bit row moves a field so little that many such rows can wait.
    #[inline(always)]
    fn rows_per_pass(self, spins: usize) -> usize {
        if self.width == Width::One { (spins.isqrt() / 32 * 8).max(8) } else { 8 }
    }
}

impl DenseRows for &Sk {
    #[inline(always)]
    fn largest(self) -> u32 {
        Sk::largest(self)
    }

    fn add_rows(self, backend: Backend, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
        for term in terms {
            let (fields, times) = (&mut *fields, term.sign() << shift);
            dispatch!(backend, |simd| add_computed(simd, self, term.row, times, fields));
        }
    }
}

#[inline(always)]
fn add_computed<S: Simd>(simd: S, sk: &Sk, row: u32, times: i32, fields: &mut [u32]) {
    for (index, fields) in fields.chunks_exact_mut(S::LANES).enumerate() {
        (sk.entries(row, simd.counting(index * S::LANES)) * times as u32).add_to(fields);
    }
}

/// Adds stored rows of 8-bit or 16-bit couplings to the fields.
pub(super) fn add_wide(
    backend: Backend,
    rows: StoredRows,
    terms: RowsBySign<u32>,
    fields: &mut [u32],
) {
    let Packed { width, stride, .. } = rows.packed;
    dispatch!(backend, |simd| match width {
        Width::Eight => wide::add::<_, _, 8>(simd, rows, stride, terms, fields),
        _ => wide::add::<_, _, 16>(simd, rows, stride, terms, fields),
    });
}
