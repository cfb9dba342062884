//! Four blocks of attempts that all replicas share.

use rand_core::Rng;

use super::block::{BLOCK, Block};
use super::influence::Influence;
use super::rows::MOST_ROWS;
use crate::arch::dispatch;
use crate::couplings::Source;
use crate::{Backend, Width};

/// Attempts between updates of the replicas' fields. Their positions fit a byte.
pub(super) const SPAN: usize = MOST_ROWS;
pub(super) const BLOCKS: usize = SPAN / BLOCK;

/// The influence of each attempt of a span on the rest of it.
pub(super) type Table = [Influence<BLOCKS>; SPAN];

/// The sites of up to [`SPAN`] attempts.
pub(super) struct Span {
    blocks: [Block; BLOCKS],
    pub(super) len: usize,
}

impl Span {
    pub(super) const EMPTY: Self = Self { blocks: [Block::EMPTY; BLOCKS], len: 0 };

    /// Draws the sites. [`locate`](Self::locate) must follow.
    pub(super) fn draw(&mut self, generator: &mut impl Rng, attempts_left: usize, spins: usize) {
        self.len = attempts_left.min(SPAN);
        for (index, block) in self.blocks.iter_mut().enumerate() {
            block.draw(generator, self.len.saturating_sub(index * BLOCK), spins);
        }
    }

    pub(super) fn locate(&mut self, backend: Backend, width: Width, spins: usize) {
        dispatch!(backend, |simd| for block in &mut self.blocks {
            block.locate(simd, width, spins);
        });
    }

    /// The blocks that have attempts.
    #[inline(always)]
    pub(super) fn blocks(&self) -> &[Block] {
        &self.blocks[..self.len.div_ceil(BLOCK)]
    }

    /// The site at a position. Past the end, some valid site.
    #[inline(always)]
    pub(super) fn site(&self, position: usize) -> u32 {
        self.blocks[position / BLOCK % BLOCKS].sites[position % BLOCK]
    }

    /// Fills the part of the table that begins at position `first`.
    pub(super) fn enter(
        &self,
        backend: Backend,
        source: Source,
        first: usize,
        table: &mut [Influence<BLOCKS>],
    ) {
        dispatch!(backend, |simd| for (position, influence) in (first..self.len).zip(table) {
            influence.enter(simd, source, self.blocks(), position);
        });
    }
}
