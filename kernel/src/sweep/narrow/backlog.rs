//! Where a flip's row waits until it is added to the local fields.

use super::rows::NarrowRows;
use super::sums::MAX_ROWS;
use crate::sweep::rows::SignedRow;

/// The flips whose rows have not yet reached a chain's fields, as one attempt sees them.
pub(crate) trait Backlog {
    /// How much those rows will change the field at `site`.
    fn field_change(&self, site: u32) -> i32;

    /// Takes the row of another flip.
    fn push(self, flip: SignedRow, fields: &mut [u32]);
}

/// A list of flips. It serves any couplings, which say how long it may grow.
pub(crate) struct PendingRows(heapless::Vec<SignedRow, MAX_ROWS>);

impl PendingRows {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(heapless::Vec::new())
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds the rows, which makes every local field exact.
    #[inline(always)]
    pub(crate) fn flush(&mut self, rows: &(impl NarrowRows + ?Sized), fields: &mut [u32]) {
        rows.add_rows_narrow(&self.0, 1, fields);
        self.0.clear();
    }
}

/// Couplings and their list of flips. With no list, each row is added at once.
pub(crate) struct Listed<'a, C: ?Sized>(pub(crate) &'a C, pub(crate) Option<&'a mut PendingRows>);

impl<C: NarrowRows + ?Sized> Backlog for Listed<'_, C> {
    #[inline(always)]
    fn field_change(&self, site: u32) -> i32 {
        match &self.1 {
            Some(pending) if !pending.is_empty() => self.0.field_change(&pending.0, site),
            _ => 0,
        }
    }

    #[inline(always)]
    fn push(self, flip: SignedRow, fields: &mut [u32]) {
        let (Self(rows, pending), mut alone) = (self, PendingRows::new());
        let (list, limit) = pending.map_or((&mut alone, 1), |list| (list, rows.rows_per_pass()));
        // The list is emptied whenever it reaches its limit, so it has room.
        let _ = list.0.push(flip);
        if list.0.len() == limit {
            list.flush(rows, fields);
        }
    }
}
