//! The backlog of sparse couplings, which is always empty: a flip changes so few fields that it does
//! so at once.

use super::attempts::Backlog;
use crate::arch::{Lanes, Simd};
use crate::couplings::NeighbourLists;
use crate::sweep::rows::SignedRow;

/// The fields and the lists of more spins than this are unlikely to stay in the caches.
const CACHED_SPINS: usize = 1 << 15;

pub(super) struct NeighbourRows<'a, S> {
    pub(super) simd: S,
    pub(super) lists: NeighbourLists<'a>,
}

impl<S: Simd> Backlog<S> for NeighbourRows<'_, S> {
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
        0
    }

    #[inline(always)]
    fn rest(&self, _: u32) -> i32 {
        0
    }

    #[inline(always)]
    fn prefetch(&self, sites: &[u32], fields: &[u32]) {
        if fields.len() > CACHED_SPINS {
            for &site in sites {
                self.simd.prefetch(fields, site as usize);
                self.simd.prefetch(self.lists.of(site as usize).words, 0);
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, flip: SignedRow, fields: &mut [u32]) {
        self.lists.add_row(flip.row, 2 * flip.sign(), fields);
    }

    #[inline(always)]
    fn flush(&mut self, _: &mut [u32]) {}
}
