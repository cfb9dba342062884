//! Adding a span's rows to the fields of all the replicas, two lines of every row at a time.
//!
//! The lines are copied into a tile that stays in the first-level cache, and each replica adds the
//! rows that it flipped. Summing them where they lie is 15% slower in a large matrix. The same pass
//! readies the next span: it copies the fields at its sites while they are at hand, and fills its
//! table as its rows come in from memory.

use core::ops::Range;

use super::columns::ColumnShare;
use super::flips::{NO_ATTEMPT, SpanFlips};
use super::prefetch::Prefetcher;
use super::span::{STEP, Span};
use crate::arch::{Backend, LINE, Line, Simd, dispatch};
use crate::couplings::{Sk, Source, Width};
use crate::model::System;
use crate::sweep::rows::{ReadRows, add_eights, add_pairs};

/// The lines of a row in a tile. More would not fit the first-level cache.
const TILE_LINES: usize = 2;

/// A few lines of the row of each attempt.
#[repr(align(64))]
struct Tile([[Line; TILE_LINES]; 256]);

impl Tile {
    const ZERO: Self = Self([[[0; LINE]; TILE_LINES]; 256]);
}

impl ReadRows for &Tile {
    type Row = u8;

    #[inline(always)]
    fn words<S: Simd>(&self, _: S, row: u8, first: usize, count: usize) -> &[u32] {
        &self.0[usize::from(row)].as_flattened()[first..first + count]
    }
}

/// What all threads read.
#[derive(Clone, Copy)]
pub(super) struct TileAdder<'a> {
    pub(super) system: System<'a>,
    pub(super) span: &'a Span,
    pub(super) next: &'a Span,
    pub(super) flips: &'a [&'a SpanFlips],
}

impl TileAdder<'_> {
    pub(super) fn run(self, share: &mut ColumnShare) {
        let Self { system, span, next, .. } = self;
        let (width, lines) = (system.source.width(), share.lines.clone());
        if span.len() == 0 {
            // Before the first span of a sweep there is only the next to ready.
            share.copy_site_fields(lines.end);
            return share.fill_table(&system, next, share.steps.end);
        }
        let mut tile = Tile::ZERO;
        tile.0[usize::from(NO_ATTEMPT)] = [[width.zeros(); LINE]; TILE_LINES];
        let steps = share.steps.clone();
        let coming =
            &next.sites[next.len().min(steps.start * STEP)..next.len().min(steps.end * STEP)];
        let mut prefetcher = Prefetcher::new(system, &span.sites, coming, self.flips.len());
        for line in lines.clone().step_by(TILE_LINES) {
            let end = line + TILE_LINES;
            let (tile, part, ahead) = (&mut tile, &mut *share, &mut prefetcher);
            // Each width gets code of its own, and so does an odd last line.
            macro_rules! add {
                ($width:expr, $lines:expr) => {
                    dispatch!(vector system.backend, |simd| {
                        self.add_tile::<_, $lines>(simd, $width, line, tile, part, ahead)
                    })
                };
            }
            match (width, end <= lines.end) {
                (Width::One, true) => add!(Width::One, TILE_LINES),
                (Width::One, false) => add!(Width::One, 1),
                (Width::Eight, true) => add!(Width::Eight, TILE_LINES),
                (Width::Eight, false) => add!(Width::Eight, 1),
                (Width::Sixteen, true) => add!(Width::Sixteen, TILE_LINES),
                (Width::Sixteen, false) => add!(Width::Sixteen, 1),
            }
            share.copy_site_fields(end);
            if end < lines.end {
                share.fill_table(&system, next, steps.start + prefetcher.rows_fetched() / STEP);
            }
        }
        share.fill_table(&system, next, steps.end);
    }

    /// Adds the rows, from `line` on, to each replica's fields.
    #[inline(always)]
    fn add_tile<S: Simd, const LINES: usize>(
        &self,
        simd: S,
        width: Width,
        line: usize,
        tile: &mut Tile,
        share: &mut ColumnShare,
        prefetcher: &mut Prefetcher<TILE_LINES>,
    ) {
        let rows = self.span.sites.iter().zip(&mut tile.0);
        match self.system.source {
            Source::Stored(packed) => {
                for (&site, out) in rows {
                    let start = site as usize * packed.stride + line * LINE;
                    let words = &packed.words[start..start + LINES * LINE];
                    out[..LINES].as_flattened_mut().copy_from_slice(words);
                }
            }
            Source::Computed(sk) => compute_tile(self.system.backend, sk, line..line + LINES, rows),
        }
        let first = (line - share.lines.start) * width.line_columns();
        for (turn, (fields, flips)) in share.fields.iter_mut().zip(self.flips).enumerate() {
            let fields = &mut fields[first..];
            prefetcher.take_turn(simd, line, turn, fields, TILE_LINES * width.line_columns());
            match width {
                Width::One => add_eights(simd, &*tile, LINES, flips.eights(), fields),
                Width::Eight => add_pairs::<S, _, 8>(simd, &*tile, LINES, flips.pairs(), fields),
                Width::Sixteen => add_pairs::<S, _, 16>(simd, &*tile, LINES, flips.pairs(), fields),
            }
        }
    }
}

#[inline(never)]
fn compute_tile<'a>(
    backend: Backend,
    sk: &Sk,
    lines: Range<usize>,
    rows: impl Iterator<Item = (&'a u32, &'a mut [Line; TILE_LINES])>,
) {
    dispatch!(vector backend, |simd| for (&site, out) in rows {
        for (line, out) in lines.clone().zip(out) {
            Source::Computed(sk).write_line(simd, site, line, out);
        }
    });
}
