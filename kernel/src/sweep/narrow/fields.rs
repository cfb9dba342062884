//! A chain's local fields while attempts are made on it.

use super::halves::{Halves, MOST_SPINS};
use crate::arch::MULTIPLIES_WIDE;
use crate::couplings::{Packed, Width};
use crate::sweep::rows::narrow::{PendingRows, RowAdder};
use crate::sweep::state::State;

/// From [`begin`](Self::begin) to [`end`](Self::end), only this can read the state's fields.
pub(super) trait Fields {
    #[inline(always)]
    fn begin(&mut self, _: &mut State) {}

    fn get(&self, site: u32, state: &State) -> i32;

    fn flip(&mut self, site: u32, up: bool, state: &mut State);

    fn end(&mut self, state: &mut State);
}

impl<A: RowAdder> Fields for A {
    #[inline(always)]
    fn get(&self, site: u32, state: &State) -> i32 {
        state.fields[site as usize].wrapping_add(self.pending(site)) as i32
    }

    #[inline(always)]
    fn flip(&mut self, site: u32, up: bool, state: &mut State) {
        self.add(site, up, state.fields);
    }

    #[inline(always)]
    fn end(&mut self, state: &mut State) {
        self.flush(state.fields);
    }
}

/// For stored couplings: [`Halves`] where they will do, and otherwise pending rows. One loop of
/// attempts serves both, to save flash.
pub(super) struct Stored<'a> {
    halves: Option<Halves>,
    rows: PendingRows<'a>,
}

impl<'a> Stored<'a> {
    #[inline(always)]
    pub(super) fn new(packed: Packed<'a>, spins: usize) -> Self {
        let fits = packed.width == Width::Eight && spins <= MOST_SPINS;
        Self { halves: fits.then_some(Halves::FRESH), rows: PendingRows::new(packed, 1) }
    }

    /// The Cortex-M0 does without: it would gain a tenth or so, for a sixth more flash.
    #[inline(always)]
    fn halves(&self) -> Option<Halves> {
        if MULTIPLIES_WIDE { self.halves } else { None }
    }
}

impl Fields for Stored<'_> {
    #[inline(always)]
    fn begin(&mut self, state: &mut State) {
        if self.halves().is_some() {
            Halves::fold(state.fields, state.external);
        }
    }

    #[inline(always)]
    fn get(&self, site: u32, state: &State) -> i32 {
        match self.halves() {
            Some(halves) => halves.field(site as usize, state.fields, state.external),
            None => self.rows.get(site, state),
        }
    }

    #[inline(always)]
    fn flip(&mut self, site: u32, up: bool, state: &mut State) {
        match self.halves() {
            Some(halves) => {
                self.halves = Some(halves.add(self.rows.packed.row(site), up, state.fields))
            }
            None => self.rows.flip(site, up, state),
        }
    }

    #[inline(always)]
    fn end(&mut self, state: &mut State) {
        match self.halves() {
            Some(halves) => halves.unfold(state.fields, state.external),
            None => self.rows.end(state),
        }
    }
}
