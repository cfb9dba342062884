//! A backlog that only lists its flips, so that their rows are added in one pass.

use super::backlog::Backlog;
use crate::arch::{Lanes, Simd};
use crate::couplings::{Packed, Source, Width};
use crate::model::System;
use crate::sweep::rows::{Term, add_rows};

/// The most rows that are added at once.
const ROWS: usize = 64;

pub(super) struct Listed<'a, S> {
    simd: S,
    system: System<'a>,
    flips: heapless::Vec<Term, ROWS>,
    /// The rows to wait for. More make a flip cheaper, and more attempts need their couplings.
    limit: usize,
}

impl<'a, S> Listed<'a, S> {
    #[inline(always)]
    pub(super) fn new(simd: S, system: System<'a>) -> Self {
        // Only stored bits move a field so little that many may wait.
        let is_bits = matches!(system.source, Source::Stored(packed) if packed.width == Width::One);
        let limit = if is_bits { (system.spins.isqrt() / 32 * 8).clamp(8, ROWS) } else { 8 };
        Self { simd, system, flips: heapless::Vec::new(), limit }
    }
}

impl<S: Simd> Backlog<S> for Listed<'_, S> {
    const MOST: usize = usize::MAX;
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
        2 * self.system.source.largest() * self.flips.len() as u32
    }

    #[inline(always)]
    fn rest(&self, site: u32) -> i32 {
        // Each width gets a loop of its own, in which the place of the site is a constant.
        let stored = |packed, width| Source::Stored(Packed { width, ..packed });
        match self.system.source {
            Source::Stored(packed) => match packed.width {
                Width::One => change(stored(packed, Width::One), &self.flips, site),
                Width::Eight => change(stored(packed, Width::Eight), &self.flips, site),
                Width::Sixteen => change(stored(packed, Width::Sixteen), &self.flips, site),
            },
            computed => change(computed, &self.flips, site),
        }
    }

    #[inline(always)]
    fn add(&mut self, flip: Term, fields: &mut [u32]) {
        self.flips.extend([flip]);
        if self.flips.len() == self.limit {
            self.flush(fields);
        }
    }

    #[inline(always)]
    fn flush(&mut self, fields: &mut [u32]) {
        if !self.flips.is_empty() {
            add_rows(self.system, &self.flips, 1, fields);
            self.flips.clear();
        }
    }
}

/// What these flips add to the field at `site`.
#[inline(always)]
pub(super) fn change(source: Source, flips: &[Term], site: u32) -> i32 {
    let mut half = 0;
    for flip in flips {
        half += flip.sign() * source.entry(flip.row, site);
    }
    2 * half
}
