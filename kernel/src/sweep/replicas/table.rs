//! The couplings of each attempt of a span with the attempts before it.
//!
//! The table holds lines as [`Block::couplings`] gives them, but an earlier attempt at the same site
//! has a zero. They go by step, then plane, then block as far as the step's own, and then attempt.

use super::span::{SPAN, STEP, Span, WIDE_SPAN};
use crate::arch::{LINE, Line, LineBuffer, Simd};
use crate::couplings::{Couplings, Sk, Source, Width};
use crate::sweep::block::{BLOCK, Block, planes};

/// One line for each attempt of a step.
pub(super) type Cell = [Line; STEP];

/// Room for the cells of the longest span.
pub(super) type Table = LineBuffer<{ cells(Width::Eight, SPAN) * STEP }>;
const _: () = assert!(cells(Width::Sixteen, WIDE_SPAN) <= cells(Width::Eight, SPAN));

/// The cells of a span of whole steps.
pub(super) const fn cells(width: Width, attempts: usize) -> usize {
    cells_before(planes(width), attempts / STEP)
}

/// The blocks with which a step has couplings.
#[inline(always)]
pub(super) const fn blocks_of(step: usize) -> usize {
    step * STEP / BLOCK + 1
}

/// Where a step's cells begin.
#[inline(always)]
pub(super) const fn cells_before(planes: usize, step: usize) -> usize {
    let (blocks, within) = (blocks_of(step), step % (BLOCK / STEP));
    planes * (BLOCK / STEP * blocks * (blocks - 1) / 2 + within * blocks)
}

/// Fills in the cells of one step, with which `cells` begins.
#[inline(always)]
pub(super) fn fill<S: Simd>(simd: S, source: Source, span: &Span, step: usize, cells: &mut [Cell]) {
    let (end, blocks) = ((step + 1) * STEP, &span.blocks[..blocks_of(step)]);
    let rows = &span.sites[step * STEP..end.min(span.len())];
    for (plane, cells) in cells.chunks_mut(blocks.len()).enumerate().take(planes(source.width())) {
        for (place, (block, cell)) in blocks.iter().zip(cells).enumerate() {
            let words = 0..LINE.min(end / 4 - place * LINE);
            match source {
                Source::Stored(packed) => {
                    for (&row, out) in rows.iter().zip(cell) {
                        block.couplings(simd, packed, row, plane, words.clone(), out);
                    }
                }
                Source::Computed(sk) => {
                    for (&row, out) in rows.iter().zip(cell) {
                        compute(simd, sk, row, block, plane as u32, out);
                    }
                }
            }
        }
    }
    if matches!(source, Source::Stored(packed) if packed.width == Width::One) {
        clear_diagonal(span, step, cells);
    }
}

/// One-bit rows hold -1 where two attempts have the same site.
#[inline(always)]
fn clear_diagonal(span: &Span, step: usize, cells: &mut [Cell]) {
    for attempt in step * STEP..span.len().min((step + 1) * STEP) {
        for earlier in span.earlier_visits(attempt) {
            cells[earlier / BLOCK][attempt % STEP][earlier % BLOCK / 4] += 1 << (8 * (earlier % 4));
        }
    }
}

#[inline(always)]
fn compute<S: Simd>(simd: S, sk: &Sk, row: u32, block: &Block, plane: u32, out: &mut Line) {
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
