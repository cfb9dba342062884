//! Lists of rows to add to the fields and to subtract from them.

use core::hint::select_unpredictable;

/// A row to add or to subtract.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub(crate) row: u32,
    /// All ones if it is to be subtracted.
    pub(crate) invert: u32,
}

impl Term {
    #[inline(always)]
    pub(crate) fn new(row: u32, add: bool) -> Self {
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
pub(crate) struct SignedRows<'a, Row> {
    pub(crate) plus: &'a [Row],
    pub(crate) minus: &'a [Row],
    pub(crate) shift: u32,
}

impl<'a, Row: Copy> SignedRows<'a, Row> {
    /// The most rows whose packed sums cannot overflow.
    pub(crate) const MOST: usize = 255;

    /// The change in the fields when these spins turn up and down.
    #[inline(always)]
    pub(crate) fn of_flips(up: &'a [Row], down: &'a [Row]) -> Self {
        Self { plus: up, minus: down, shift: 1 }
    }

    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.plus.len() + self.minus.len()
    }

    /// [`cancel_diagonal`] for all these rows, whose sites `site_of` gives.
    #[inline(always)]
    pub(crate) fn cancel_diagonals(self, site_of: impl Fn(Row) -> u32, fields: &mut [u32]) {
        for (rows, sign) in [(self.plus, 1), (self.minus, -1)] {
            for &row in rows {
                cancel_diagonal(&mut fields[site_of(row) as usize], sign << self.shift);
            }
        }
    }
}

/// One-bit rows hold -1 on the diagonal. Makes up for adding such a row `times` times.
#[inline(always)]
pub(crate) fn cancel_diagonal(field: &mut u32, times: i32) {
    *field = field.wrapping_add_signed(times);
}

/// The sites of up to `N` flips: those that turned up from the front, the others from the back.
pub(crate) struct Flips<const N: usize> {
    sites: [u32; N],
    front: usize,
    back: usize,
}

impl<const N: usize> Flips<N> {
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
    pub(crate) fn rows(&self) -> SignedRows<'_, u32> {
        SignedRows::of_flips(&self.sites[..self.front], &self.sites[self.back..])
    }
}
