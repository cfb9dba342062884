//! How the narrow sweep keeps a chain's local fields up to date, for each kind of storage.
//!
//! Adding a flip's row to the fields is most of the cost of a sweep. A small 8-bit matrix adds it
//! at once to [`FoldedFields`]. Any other matrix collects several rows in [`PendingRows`] and adds
//! them together. Computed couplings are added one by one.

use super::folded::{FoldedFields, MAX_FOLDED_SPINS};
use super::pending::PendingRows;
use crate::arch::MULTIPLIES_WIDE;
use crate::couplings::{Packed, Sk, Width};
use crate::sweep::rows::SignedRow;
use crate::sweep::state::ChainState;

/// What the narrow sweep needs from a kind of storage.
pub(crate) trait NarrowRows: Copy {
    /// Prepares to keep the local fields of a chain of this many spins.
    fn cache(self, spins: usize) -> impl FieldCache;

    /// Adds rows to the fields, each `1 << shift` times, with code that a sweep links anyway.
    fn add_rows_narrow(self, terms: &[SignedRow], shift: u32, fields: &mut [u32]);
}

/// Keeps a chain's local fields during a run of attempts. Between [`begin`](Self::begin) and
/// [`end`](Self::end) the state's own fields may be stale or rearranged, so only the cache may read
/// them.
pub(crate) trait FieldCache {
    #[inline(always)]
    fn begin(&mut self, _: &mut ChainState) {}

    /// The exact local field at `site`.
    fn get(&self, site: u32, state: &ChainState) -> i32;

    /// Accounts for the spin at `site` having just turned up, or down.
    fn flip(&mut self, site: u32, up: bool, state: &mut ChainState);

    #[inline(always)]
    fn end(&mut self, _: &mut ChainState) {}
}

impl NarrowRows for &Sk {
    #[inline(always)]
    fn cache(self, _: usize) -> impl FieldCache {
        self
    }

    #[inline(always)]
    fn add_rows_narrow(self, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
        terms.iter().for_each(|term| self.add_row(term.row, term.sign() << shift, fields));
    }
}

/// Computed rows gain nothing from being added together, so each is added as soon as its spin
/// flips.
impl FieldCache for &Sk {
    #[inline(always)]
    fn get(&self, site: u32, state: &ChainState) -> i32 {
        state.fields[site as usize] as i32
    }

    #[inline(always)]
    fn flip(&mut self, site: u32, up: bool, state: &mut ChainState) {
        self.add_row(site, if up { 2 } else { -2 }, state.fields);
    }
}

impl NarrowRows for Packed<'_> {
    #[inline(always)]
    fn cache(self, spins: usize) -> impl FieldCache {
        let fits = self.width == Width::Eight && spins <= MAX_FOLDED_SPINS;
        MatrixCache { folded: fits.then_some(FoldedFields::FRESH), rows: PendingRows::new(self, 1) }
    }

    #[inline(always)]
    fn add_rows_narrow(self, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
        let mut rows = PendingRows::new(self, shift);
        terms.iter().for_each(|term| rows.add(term.row, term.sign() > 0, fields));
        rows.flush(fields);
    }
}

/// The cache for a matrix. It uses [`FoldedFields`] if the model is small enough for them, and
/// otherwise pending rows. The choice is made at run time, so that both share one loop of attempts,
/// which saves flash.
struct MatrixCache<'a> {
    folded: Option<FoldedFields>,
    rows: PendingRows<'a>,
}

impl MatrixCache<'_> {
    /// The folded fields, if they are in use. The Cortex-M0 never uses them, since it would gain
    /// only about a tenth in speed for a sixth more flash.
    #[inline(always)]
    fn folded(&self) -> Option<FoldedFields> {
        if MULTIPLIES_WIDE { self.folded } else { None }
    }
}

impl FieldCache for MatrixCache<'_> {
    #[inline(always)]
    fn begin(&mut self, state: &mut ChainState) {
        if self.folded().is_some() {
            FoldedFields::fold(state.fields, state.external);
        }
    }

    #[inline(always)]
    fn get(&self, site: u32, state: &ChainState) -> i32 {
        match self.folded() {
            Some(folded) => folded.field(site as usize, state.fields, state.external),
            None => state.fields[site as usize].wrapping_add(self.rows.pending(site)) as i32,
        }
    }

    #[inline(always)]
    fn flip(&mut self, site: u32, up: bool, state: &mut ChainState) {
        match self.folded() {
            Some(folded) => {
                self.folded = Some(folded.add(self.rows.packed.row(site), up, state.fields))
            }
            None => self.rows.add(site, up, state.fields),
        }
    }

    #[inline(always)]
    fn end(&mut self, state: &mut ChainState) {
        match self.folded() {
            Some(folded) => folded.unfold(state.fields, state.external),
            None => self.rows.flush(state.fields),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::couplings::{CouplingSource, Matrix, Rows, with_rows};
    use crate::stream::Address;

    #[test]
    fn adding_rows_agrees_with_adding_their_entries() {
        const SPINS: usize = 70;
        let rows = [(3, true); 20].into_iter().chain([0, 69, 3, 17].map(|row| (row, false)));
        let terms: heapless::Vec<_, 24> = rows.map(|(row, add)| SignedRow::new(row, add)).collect();
        for width in [Width::One, Width::Eight, Width::Sixteen] {
            let sk = Sk::new(SPINS, width, Address::new(1)).unwrap();
            let matrix = sk.store([0; Matrix::words(SPINS, Width::Sixteen)]).unwrap();
            for source in [CouplingSource::Stored(matrix.packed()), CouplingSource::Computed(&sk)] {
                for shift in [0, 1] {
                    let mut fields = [0; 128];
                    with_rows!(source, |rows| rows.add_rows_narrow(&terms, shift, &mut fields));
                    for (column, &field) in (0..).zip(&fields[..SPINS]) {
                        let entry = |row| with_rows!(source, |rows| rows.entry(row, column));
                        let entries = terms.iter().map(|term| term.sign() * entry(term.row));
                        assert_eq!(field as i32, entries.sum::<i32>() << shift);
                    }
                }
            }
        }
    }
}
