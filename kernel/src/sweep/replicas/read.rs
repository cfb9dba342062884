//! How the tiled sweep reads couplings: into a tile, into a span's table, and ahead of time into
//! the caches.
//!
//! This is the only part of that sweep which depends on how the couplings are stored. A *tile* is a
//! copy of two lines of the row of each attempt in a span. It stays in the first-level cache while
//! every replica adds the rows that it flipped.

use core::ops::Range;

use super::span::{STEP, Span, TableCell, blocks_of};
use crate::arch::{Backend, CacheLine, LINE, Simd, dispatch};
use crate::couplings::{Couplings, Packed, Rows, Sk, Width};
use crate::sweep::block::{BLOCK, Block, planes};
use crate::sweep::rows::ReadRows;

/// The number of lines of each row in a tile. More would not fit in the first-level cache.
pub(super) const TILE_LINES: usize = 2;

/// A few lines of the row of each attempt of a span, indexed by the attempt's number.
#[repr(align(64))]
pub(crate) struct Tile(pub(super) [[CacheLine; TILE_LINES]; 256]);

impl Tile {
    pub(super) const ZERO: Self = Self([[[0; LINE]; TILE_LINES]; 256]);
}

impl ReadRows for &Tile {
    type Row = u8;

    #[inline(always)]
    fn words<S: Simd>(&self, _: S, row: u8, first: usize, count: usize) -> &[u32] {
        &self.0[usize::from(row)].as_flattened()[first..first + count]
    }
}

/// What the tiled sweep needs from a kind of storage. It is used as a trait object, so that the
/// large loops that add rows are compiled once. Each call does enough work to hide the cost of
/// that.
pub(crate) trait SpanRows: Sync {
    /// Copies or computes these `lines` of the row of each site into the tile.
    fn fill_tile(&self, backend: Backend, sites: &[u32], lines: Range<usize>, tile: &mut Tile);

    /// Fills in the `cells` of one step of a span's table.
    fn fill_table(&self, backend: Backend, span: &Span, step: usize, cells: &mut [TableCell]);
}

impl SpanRows for Packed<'_> {
    fn fill_tile(&self, backend: Backend, sites: &[u32], lines: Range<usize>, tile: &mut Tile) {
        /// The number of lines is a constant, so that the copy is a few vector moves.
        #[inline(always)]
        fn copy<const LINES: usize>(packed: Packed, sites: &[u32], line: usize, tile: &mut Tile) {
            for (&site, out) in sites.iter().zip(&mut tile.0) {
                let start = site as usize * packed.stride + line * LINE;
                let words = &packed.words[start..start + LINES * LINE];
                out[..LINES].as_flattened_mut().copy_from_slice(words);
            }
        }
        dispatch!(vector backend, |_simd| match lines.len() {
            1 => copy::<1>(*self, sites, lines.start, tile),
            _ => copy::<TILE_LINES>(*self, sites, lines.start, tile),
        });
    }

    fn fill_table(&self, backend: Backend, span: &Span, step: usize, cells: &mut [TableCell]) {
        let (packed, width, out) = (*self, self.width, &mut *cells);
        dispatch!(vector backend, |simd| {
            fill_cells(width, span, step, out, #[inline(always)] |block, row, plane, words, out| {
                block.couplings(simd, packed, row, plane, words, out);
            });
        });
        if width == Width::One {
            clear_diagonal(span, step, cells);
        }
    }
}

impl SpanRows for Sk {
    fn fill_tile(&self, backend: Backend, sites: &[u32], lines: Range<usize>, tile: &mut Tile) {
        dispatch!(vector backend, |simd| for (&site, out) in sites.iter().zip(&mut tile.0) {
            for (line, out) in lines.clone().zip(out) {
                self.write_line(simd, site, line, out);
            }
        });
    }

    fn fill_table(&self, backend: Backend, span: &Span, step: usize, cells: &mut [TableCell]) {
        let width = self.width();
        dispatch!(vector backend, |simd| {
            fill_cells(width, span, step, cells, #[inline(always)] |block, row, plane, _, out| {
                compute(simd, self, row, block, plane as u32, out);
            });
        });
    }
}

/// Goes through the lines of one step's cells. `fill` is given a block, a row and a plane, and must
/// write at least the given words of the line, as [`Block::couplings`] does.
#[inline(always)]
fn fill_cells(
    width: Width,
    span: &Span,
    step: usize,
    cells: &mut [TableCell],
    fill: impl Fn(&Block, u32, usize, Range<usize>, &mut CacheLine),
) {
    let (end, blocks) = ((step + 1) * STEP, &span.blocks[..blocks_of(step)]);
    let rows = &span.sites[step * STEP..end.min(span.len())];
    for (plane, cells) in cells.chunks_mut(blocks.len()).enumerate().take(planes(width)) {
        for (place, (block, cell)) in blocks.iter().zip(cells).enumerate() {
            for (&row, out) in rows.iter().zip(cell) {
                fill(block, row, plane, 0..LINE.min(end / 4 - place * LINE), out);
            }
        }
    }
}

/// Where two attempts have the same site, a one-bit row gives the table the -1 on its diagonal.
/// This turns each such entry into the zero that it should be.
#[inline(always)]
fn clear_diagonal(span: &Span, step: usize, cells: &mut [TableCell]) {
    for attempt in step * STEP..span.len().min((step + 1) * STEP) {
        for earlier in span.earlier_visits(attempt) {
            cells[earlier / BLOCK][attempt % STEP][earlier % BLOCK / 4] += 1 << (8 * (earlier % 4));
        }
    }
}

/// Computes the line that [`Block::couplings`] would pick out of a stored row.
#[inline(always)]
fn compute<S: Simd>(simd: S, sk: &Sk, row: u32, block: &Block, plane: u32, out: &mut CacheLine) {
    let width = if sk.width() == Width::Sixteen { Width::Sixteen } else { Width::Eight };
    for word in (0..LINE).step_by(S::LANES) {
        let mut bytes = simd.splat(0);
        for (byte, sites) in (0..).zip(&block.sites.0) {
            let values = width.encode(sk.entries(row, simd.load(&sites[word..])));
            bytes = bytes | (((values >> (8 * plane)) & 0xff) << (8 * byte));
        }
        bytes.store(&mut out[word..]);
    }
}

/// The number of rows that are prefetched side by side, which is how memory delivers them fastest.
const BATCH: usize = 4;
const BATCHES: usize = 256 / BATCH;
/// The most lines of a replica's fields to prefetch in one turn. The CPU's own prefetcher follows a
/// longer run from there.
const FIELD_LINES: usize = 8;

/// Prefetches what the tiles will read: the next tile, the fields that it will be added to, and the
/// whole rows of the next span.
///
/// A core can wait for only a few lines at once. So the requests are spread evenly over the *turns*
/// that the replicas take at each tile.
pub(super) struct Prefetcher<'a> {
    words: &'a [u32],
    stride: usize,
    /// The index of the first word of each row of this span, and of the next span, in batches.
    present: [[usize; BATCH]; BATCHES],
    coming: [[usize; BATCH]; BATCHES],
    /// How many batches to prefetch in the course of one tile, and in each turn.
    per_tile: usize,
    per_turn: usize,
    /// The batch of the next span's rows that is being prefetched, and the word that it has
    /// reached.
    batch: usize,
    word: usize,
}

impl<'a> Prefetcher<'a> {
    /// Prepares to prefetch the rows at the `present` and the `coming` span's sites, for as many
    /// replicas as there are `turns`. With no matrix, it does nothing.
    pub(super) fn new(
        matrix: Option<Packed<'a>>,
        present: &[u32],
        coming: &[u32],
        turns: usize,
    ) -> Self {
        let (words, stride, rows) = match matrix {
            Some(packed) => (packed.words, packed.stride, present.len().max(coming.len())),
            None => (&[][..], 0, 0),
        };
        let mut new = Self {
            words,
            stride,
            present: [[0; BATCH]; BATCHES],
            coming: [[0; BATCH]; BATCHES],
            per_tile: rows.div_ceil(BATCH),
            per_turn: rows.div_ceil(BATCH).div_ceil(turns),
            batch: 0,
            word: 0,
        };
        for (starts, rows) in [(&mut new.present, present), (&mut new.coming, coming)] {
            for (start, &row) in starts.as_flattened_mut().iter_mut().zip(rows) {
                *start = row as usize * stride;
            }
        }
        new
    }

    /// How many of the coming rows have been fetched whole.
    pub(super) fn rows_fetched(&self) -> usize {
        self.batch * BATCH
    }

    /// Makes the requests of one replica's `turn` at the tile that begins at `line`. `fields` are
    /// that replica's fields for this tile, and those for the next tile are `columns` further on.
    #[inline(always)]
    pub(super) fn take_turn<S: Simd>(
        &mut self,
        simd: S,
        line: usize,
        turn: usize,
        fields: &[u32],
        columns: usize,
    ) {
        if self.per_tile == 0 {
            return;
        }
        for index in 0..FIELD_LINES.min(columns / LINE) {
            simd.prefetch_far(fields, columns + index * LINE);
        }
        for batch in turn * self.per_turn..self.per_tile.min((turn + 1) * self.per_turn) {
            self.fetch(simd, self.present[batch % BATCHES], (line + TILE_LINES) * LINE);
            self.fetch(simd, self.coming[self.batch % BATCHES], self.word);
            self.word += TILE_LINES * LINE;
            if self.word >= self.stride {
                (self.batch, self.word) = (self.batch + 1, 0);
            }
        }
    }

    #[inline(always)]
    fn fetch<S: Simd>(&self, simd: S, starts: [usize; BATCH], word: usize) {
        for start in starts {
            for line in 0..TILE_LINES {
                simd.prefetch_far(self.words, start + word + line * LINE);
            }
        }
    }
}
