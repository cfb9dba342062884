//! How the narrow sweep adds rows to a chain's local fields, for each kind of storage.

use super::sums::{self, MAX_ROWS};
#[cfg(thumb)]
pub(crate) use crate::arch::thumb::rows::ByteRows;
use crate::arch::{LINE, unrolled};
use crate::couplings::{Matrix, Sk, Sparse, Width};
use crate::sweep::rows::SignedRow;

/// Whether 8-bit rows are ever summed. A Cortex-M adds them as fast one by one.
const SUMS_BYTES: bool = !cfg!(thumb);
/// Up to this many spins, an 8-bit row costs less to add at once than to keep in a list.
const MAX_UNLISTED_SPINS: usize = 128;
/// A model with fewer spins than this lists only [`FEW_ROWS`], since they are cheap to add.
const MANY_SPINS: usize = 320;
const FEW_ROWS: usize = 8;

/// The words of an 8-bit matrix.
#[cfg(not(thumb))]
pub(crate) type ByteRows<'a> = &'a [u32];

/// What firmware needs from the rows of couplings. It works as a trait object, and a program then
/// links the code of only those kinds of storage that it builds.
pub trait NarrowRows {
    /// How many flips to collect before their rows are added, up to [`MAX_ROWS`]. More make each
    /// flip cheaper, but every attempt more expensive.
    fn rows_per_pass(&self) -> usize;

    /// Adds `times` a row to the padded fields. It is called only if rows go one to a pass.
    fn add_row(&self, row: u32, times: i32, fields: &mut [u32]);

    /// Adds up to [`MAX_ROWS`] rows to the padded fields, each `1 << shift` times.
    fn add_rows_narrow(&self, terms: &[SignedRow], shift: u32, fields: &mut [u32]);

    /// How much the rows of these flips will change the field at `site`. It is called only if rows
    /// go several to a pass.
    fn field_change(&self, flips: &[SignedRow], site: u32) -> i32;

    /// The rows, if they are stored in 8 bits, for the code that is written for that case.
    fn byte_rows(&self) -> Option<ByteRows<'_>> {
        None
    }

    /// Every one of this many sites that may be coupled to `row`. A trait object does not have this
    /// method, which would take flash in every program.
    #[inline(always)]
    fn columns(&self, _row: usize, spins: usize) -> impl Iterator<Item = usize>
    where
        Self: Sized,
    {
        0..spins
    }
}

/// Computed rows gain nothing from being added together.
impl NarrowRows for Sk {
    #[inline]
    fn rows_per_pass(&self) -> usize {
        1
    }

    #[inline]
    fn add_row(&self, row: u32, times: i32, fields: &mut [u32]) {
        self.add_entries(row, times, fields);
    }

    fn add_rows_narrow(&self, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
        terms.iter().for_each(|term| self.add_entries(term.row, term.sign() << shift, fields));
    }

    #[inline]
    fn field_change(&self, _: &[SignedRow], _: u32) -> i32 {
        0
    }
}

/// A list of neighbours is too short to be worth summing with others.
impl<S: AsRef<[u32]>> NarrowRows for Sparse<S> {
    #[inline]
    fn rows_per_pass(&self) -> usize {
        1
    }

    #[inline(never)]
    fn add_row(&self, row: u32, times: i32, fields: &mut [u32]) {
        self.lists().add_row(row, times, fields);
    }

    fn add_rows_narrow(&self, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
        terms.iter().for_each(|term| self.add_row(term.row, term.sign() << shift, fields));
    }

    #[inline]
    fn field_change(&self, _: &[SignedRow], _: u32) -> i32 {
        0
    }

    fn columns(&self, row: usize, _: usize) -> impl Iterator<Item = usize> {
        self.neighbours(row).map(|(site, _)| site)
    }
}

impl<S: AsRef<[u32]>> NarrowRows for Matrix<S> {
    #[inline]
    fn rows_per_pass(&self) -> usize {
        match self.width {
            Width::Eight if !SUMS_BYTES || self.spins <= MAX_UNLISTED_SPINS => 1,
            Width::Sixteen | Width::ThirtyTwo => 1,
            Width::One | Width::Eight if self.spins < MANY_SPINS => FEW_ROWS,
            Width::One | Width::Eight => MAX_ROWS,
        }
    }

    #[inline(never)]
    fn add_row(&self, row: u32, times: i32, fields: &mut [u32]) {
        #[cfg(thumb)]
        if let Some(rows) = self.byte_rows() {
            return rows.add(row, times, fields);
        }
        if !cfg!(thumb) && self.width == Width::Eight {
            add_8(self.packed_at(Width::Eight).row(row), times, self.spins, fields);
        } else {
            add_16(self.packed_at(Width::Sixteen).row(row), times, fields);
        }
    }

    #[inline(never)]
    fn add_rows_narrow(&self, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
        match self.width {
            Width::One => sums::add(self.packed_at(Width::One), terms, shift, fields),
            Width::Eight if SUMS_BYTES && terms.len() > 1 => {
                sums::add(self.packed_at(Width::Eight), terms, shift, fields);
            }
            _ => {
                terms.iter().for_each(|term| self.add_row(term.row, term.sign() << shift, fields));
            }
        }
    }

    #[inline(never)]
    fn byte_rows(&self) -> Option<ByteRows<'_>> {
        let words = (self.width == Width::Eight).then(|| self.storage.as_ref());
        #[cfg(thumb)]
        let words = words.map(|words| ByteRows::new(words, self.spins));
        words
    }

    #[inline]
    fn field_change(&self, flips: &[SignedRow], site: u32) -> i32 {
        if SUMS_BYTES && self.width == Width::Eight {
            sums::field_change(self.packed_at(Width::Eight), flips, site)
        } else {
            sums::field_change(self.packed_at(Width::One), flips, site)
        }
    }
}

/// Adds `times` a packed row of 8-bit couplings to the padded fields of this many spins.
fn add_8(row: &[u32], times: i32, spins: usize, fields: &mut [u32]) {
    let (bytes, (fields, _)): (&[u8], _) =
        (bytemuck::cast_slice(row), fields.as_chunks_mut::<LINE>());
    for (run, fields) in fields[..spins.div_ceil(LINE)].iter_mut().enumerate() {
        let slot = if cfg!(target_endian = "big") { !run % 4 } else { run % 4 };
        let slots = &bytes[run / 4 * 4 * LINE + slot..][..4 * LINE - 3];
        unrolled!(k in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 => {
            fields[k] = fields[k].wrapping_add_signed((i32::from(slots[4 * k]) - 128) * times);
        });
    }
}

/// Adds `times` a packed row of 16-bit couplings to the fields.
#[inline(always)]
fn add_16(row: &[u32], times: i32, fields: &mut [u32]) {
    let fields = fields.as_chunks_mut::<LINE>().0.as_chunks_mut().0;
    for (line, [first, second]) in row.as_chunks::<LINE>().0.iter().zip(fields) {
        for pair in 0..LINE / 2 {
            unrolled!(odd in 0 1 => {
                let k = 2 * pair + odd;
                let word = (line[k] ^ Width::Sixteen.zeros()) as i32;
                first[k] = first[k].wrapping_add_signed(i32::from(word as i16) * times);
                second[k] = second[k].wrapping_add_signed((word >> 16) * times);
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::couplings::Couplings;
    use crate::stream::Address;

    #[test]
    fn adding_rows_agrees_with_adding_their_entries() {
        const SPINS: usize = 70;
        let rows = [(3, true); 11].into_iter().chain([0, 69, 3, 17].map(|row| (row, false)));
        let terms: heapless::Vec<_, MAX_ROWS> =
            rows.map(|(row, add)| SignedRow::new(row, add)).collect();
        for width in [Width::One, Width::Eight, Width::Sixteen] {
            let sk = Sk::new(SPINS, width, Address::new(1)).unwrap();
            let matrix = sk.store([0; Matrix::words(SPINS, Width::Sixteen)]).unwrap();
            for couplings in [&matrix as &dyn Couplings, &sk] {
                for (terms, shift) in [(&terms[..], 0), (&terms[..], 1), (&terms[14..], 1)] {
                    let mut fields = [0; 128];
                    couplings.add_rows_narrow(terms, shift, &mut fields);
                    for (column, &field) in fields[..SPINS].iter().enumerate() {
                        let entry = |row| sk.get(row as usize, column).unwrap();
                        let entries = terms.iter().map(|term| term.sign() * entry(term.row));
                        assert_eq!(field as i32, entries.sum::<i32>() << shift);
                    }
                }
            }
        }
    }
}
