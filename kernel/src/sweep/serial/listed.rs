//! A backlog that only lists its flips, and adds their rows in one pass when it has collected a
//! few.
//!
//! It needs no memory beyond the list, so it serves any size, any width, and computed couplings. No
//! part of a field's pending change is known without reading the listed rows.

use super::attempts::Backlog;
use crate::arch::{Backend, Lanes, Simd};
use crate::model::Shape;
use crate::sweep::rows::{DenseRows, SignedRow};

/// The most rows that are added at once.
const ROWS: usize = 64;

pub(super) struct ListedRows<S, C> {
    simd: S,
    rows: C,
    backend: Backend,
    flips: heapless::Vec<SignedRow, ROWS>,
    /// How many flips to collect before their rows are added.
    limit: usize,
}

impl<S, C: DenseRows> ListedRows<S, C> {
    #[inline(always)]
    pub(super) fn new(simd: S, rows: C, Shape { backend, spins, .. }: Shape) -> Self {
        let limit = rows.rows_per_pass(spins).min(ROWS);
        Self { simd, rows, backend, flips: heapless::Vec::new(), limit }
    }
}

impl<S: Simd, C: DenseRows> Backlog<S> for ListedRows<S, C> {
    const MAX_ROWS: usize = usize::MAX;
    const FLUSHES_ITSELF: bool = true;

    #[inline(always)]
    fn places(&self, sites: Lanes<S>) -> Lanes<S> {
        sites
    }

    #[inline(always)]
    fn known(&self, _: u32) -> u32 {
        0
    }

    #[inline(always)]
    fn known_from(&self, _: usize) -> Lanes<S> {
        self.simd.splat(0)
    }

    #[inline(always)]
    fn bound(&self) -> u32 {
        2 * self.rows.largest() * self.flips.len() as u32
    }

    #[inline(always)]
    fn rest(&self, site: u32) -> i32 {
        self.rows.field_change(&self.flips, site)
    }

    #[inline(always)]
    fn add(&mut self, flip: SignedRow, fields: &mut [u32]) {
        self.flips.extend([flip]);
        if self.flips.len() == self.limit {
            self.flush(fields);
        }
    }

    #[inline(always)]
    fn flush(&mut self, fields: &mut [u32]) {
        if !self.flips.is_empty() {
            self.rows.add_rows(self.backend, &self.flips, 1, fields);
            self.flips.clear();
        }
    }
}
