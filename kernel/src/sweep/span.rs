//! Four blocks of attempts that all replicas share, and the couplings among them.

use core::ops::Range;

use rand_core::Rng;

use super::block::{BLOCK, Block, Influence, parts};
use super::rows::{MOST_ROWS, Rows};
use crate::arch::{LINE, Line, Simd, dispatch};
use crate::couplings::Source;
use crate::{Backend, Width};

/// Attempts between updates of the replicas' fields. Their positions fit a byte.
pub(super) const SPAN: usize = MOST_ROWS;
const BLOCKS: usize = SPAN / BLOCK;

/// One line for each attempt of a span.
pub(super) type Tile = [Line; SPAN];

impl Rows for &Tile {
    type Row = u8;

    #[inline(always)]
    fn words<S: Simd>(&self, _: S, row: u8, first: usize, count: usize) -> &[u32] {
        &self[usize::from(row)][first..first + count]
    }
}

/// The sites of up to [`SPAN`] attempts.
pub(super) struct Span {
    blocks: [Block; BLOCKS],
    pub(super) len: usize,
}

impl Span {
    pub(super) const EMPTY: Self = Self { blocks: [Block::EMPTY; BLOCKS], len: 0 };

    pub(super) fn draw(&mut self, generator: &mut impl Rng, attempts_left: usize, spins: usize) {
        self.len = attempts_left.min(SPAN);
        for (index, block) in self.blocks.iter_mut().enumerate() {
            block.draw(generator, self.len.saturating_sub(index * BLOCK), spins);
        }
    }

    pub(super) fn locate(&mut self, backend: Backend, width: Width) {
        dispatch!(backend, |simd| for block in &mut self.blocks {
            block.locate(simd, width);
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
}

/// The first line for each block but the first: block `b` has one for each attempt before it.
const fn first_line(block: usize) -> usize {
    BLOCK * (block * block - block) / 2
}

/// The couplings of each attempt of a span with the later ones.
#[repr(align(64))]
pub(super) struct Table {
    /// For each part, those between blocks. It has room to view the last block's as a whole tile.
    across: [[Line; first_line(BLOCKS - 1) + SPAN]; 2],
    pub(super) within: [Influence; BLOCKS],
}

impl Table {
    pub(super) const EMPTY: Self = Self {
        across: [[[0; LINE]; first_line(BLOCKS - 1) + SPAN]; 2],
        within: [Influence::EMPTY; BLOCKS],
    };

    /// For each part, the couplings of earlier blocks' attempts with `block`; and those within it.
    #[inline(always)]
    pub(super) fn for_block(&mut self, block: usize) -> ([&Tile; 2], &mut Influence) {
        let tiles = self.across.each_ref().map(|lines| {
            lines[first_line(block)..]
                .first_chunk()
                .expect("there is room for the last block's tile")
        });
        (tiles, &mut self.within[block])
    }

    /// Enters the attempts at these positions. Entering the first of a block forgets the old one.
    pub(super) fn enter(
        &mut self,
        backend: Backend,
        source: Source,
        span: &Span,
        positions: Range<usize>,
    ) {
        dispatch!(backend, |simd| for position in positions {
            let (own, attempt) = (position / BLOCK, position % BLOCK);
            if attempt == 0 {
                self.within[own].clear();
            }
            self.within[own].enter(simd, source, &span.blocks[own], attempt);
            for (index, later) in span.blocks().iter().enumerate().skip(own + 1) {
                for part in 0..parts(source.width()) {
                    let out = &mut self.across[part][first_line(index) + position];
                    later.couplings(simd, source, span.site(position), part, out);
                }
            }
        });
    }
}
