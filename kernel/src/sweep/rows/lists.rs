//! Which rows are to be added to the fields or subtracted from them, and where those rows are read
//! from.
//!
//! The sums take their rows in one of two forms. A list of [`SignedRow`]s keeps the order of the
//! flips, and carries each sign as a mask. [`RowsBySign`] has one list to add and one to subtract,
//! which spares the inner loop the mask. [`ReadRows`] lets the same sums read either a matrix or a
//! copy of part of it.

use core::hint::select_unpredictable;

use crate::arch::{LINE, Simd};
use crate::couplings::Packed;

/// A row to add or to subtract. The packed sums subtract a row by adding it with every bit
/// inverted, and correct for the offset afterwards.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct SignedRow<Row = u32> {
    /// The row's site, or whatever else locates it.
    pub(crate) row: Row,
    /// All ones if the row is to be subtracted, and zero if it is to be added.
    pub(crate) invert: u32,
}

impl<Row> SignedRow<Row> {
    #[inline(always)]
    pub(crate) fn new(row: Row, add: bool) -> Self {
        Self { row, invert: u32::from(add).wrapping_sub(1) }
    }

    /// +1 or -1.
    #[inline(always)]
    pub(crate) fn sign(self) -> i32 {
        self.invert as i32 | 1
    }
}

/// Rows to add and rows to subtract, each `1 << shift` times.
#[derive(Clone, Copy)]
pub(crate) struct RowsBySign<'a, Row> {
    pub(crate) plus: &'a [Row],
    pub(crate) minus: &'a [Row],
    pub(crate) shift: u32,
}

impl<'a, Row: Copy> RowsBySign<'a, Row> {
    /// The most rows that can be summed while packed without overflow.
    pub(crate) const MAX_ROWS: usize = 255;

    /// The rows to apply when the `up` spins have turned to +1 and the `down` spins to -1. A flip
    /// changes a spin by 2, so each row counts twice.
    #[inline(always)]
    pub(crate) fn of_flips(up: &'a [Row], down: &'a [Row]) -> Self {
        Self { plus: up, minus: down, shift: 1 }
    }

    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.plus.len() + self.minus.len()
    }

    /// Calls [`cancel_diagonal`] for each of these one-bit rows. `site_of` gives a row's site.
    #[inline(always)]
    pub(crate) fn cancel_diagonals(self, site_of: impl Fn(Row) -> u32, fields: &mut [u32]) {
        for (rows, sign) in [(self.plus, 1), (self.minus, -1)] {
            for &row in rows {
                cancel_diagonal(&mut fields[site_of(row) as usize], sign << self.shift);
            }
        }
    }
}

/// Corrects a site's own field for its one-bit row having been added `times` times. One bit cannot
/// hold zero, so such a row has -1 on its diagonal.
#[inline(always)]
pub(crate) fn cancel_diagonal(field: &mut u32, times: i32) {
    *field = field.wrapping_add_signed(times);
}

/// Calls [`cancel_diagonal`] for each of these one-bit rows, which are added `1 << shift` times.
#[inline(always)]
pub(crate) fn cancel_diagonals(terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
    for term in terms {
        cancel_diagonal(&mut fields[term.row as usize], term.sign() << shift);
    }
}

/// The sites of up to `N` flips, sorted by direction without a branch. Those that turned up fill
/// the array from the front, and the others fill it from the back.
pub(crate) struct FlipList<const N: usize> {
    sites: [u32; N],
    front: usize,
    back: usize,
}

impl<const N: usize> FlipList<N> {
    pub(crate) const NONE: Self = Self { sites: [0; N], front: 0, back: N };

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        (self.front, self.back) = (0, N);
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, site: u32, up: bool) {
        debug_assert!(self.front < self.back);
        self.back -= usize::from(!up);
        self.sites[select_unpredictable(up, self.front, self.back) % N] = site;
        self.front += usize::from(up);
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.front + N - self.back
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> RowsBySign<'_, u32> {
        RowsBySign::of_flips(&self.sites[..self.front], &self.sites[self.back..])
    }
}

/// A row of more words than this will not be in the first-level cache when it comes to be summed,
/// so it is prefetched along the way.
const LONG_ROW: usize = 1024;
/// How many words ahead of the sum a long row is prefetched.
const AHEAD: usize = 6 * LINE;

/// A place to read packed rows from: a matrix, or a copy of parts of its rows.
pub(crate) trait ReadRows: Copy {
    /// What identifies a row. A byte is enough for a small set, and makes lists of rows shorter.
    type Row: Copy;

    /// `count` words of `row`, from `first` on.
    fn words<S: Simd>(&self, simd: S, row: Self::Row, first: usize, count: usize) -> &[u32];

    /// Is called before these words of the rows are summed, so that an implementation can spread
    /// its prefetches evenly over the pass.
    #[inline(always)]
    fn prefetch<S: Simd>(&self, _simd: S, _first: usize, _count: usize) {}
}

/// The rows of a matrix. The `coming` rows are expected to be needed next, and are prefetched while
/// the present ones are summed.
#[derive(Clone, Copy)]
pub(crate) struct StoredRows<'a> {
    pub(crate) packed: Packed<'a>,
    pub(crate) coming: &'a [u32],
}

impl ReadRows for StoredRows<'_> {
    type Row = u32;

    #[inline(always)]
    fn words<S: Simd>(&self, simd: S, row: u32, first: usize, count: usize) -> &[u32] {
        let Packed { words, stride, .. } = self.packed;
        let start = row as usize * stride + first;
        if stride > LONG_ROW && first + AHEAD < stride {
            for line in 0..count.div_ceil(LINE) {
                simd.prefetch(words, start + AHEAD + line * LINE);
            }
        }
        &words[start..start + count]
    }

    #[inline(always)]
    fn prefetch<S: Simd>(&self, simd: S, first: usize, count: usize) {
        let Packed { words, stride, .. } = self.packed;
        for &row in if first.is_multiple_of(LINE) { self.coming } else { &[] } {
            for line in 0..count.div_ceil(LINE) {
                simd.prefetch_far(words, row as usize * stride + first + line * LINE);
            }
        }
    }
}
