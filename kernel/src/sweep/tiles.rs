//! Adding a span's rows to the fields of all the replicas, one line of every row at a time.
//!
//! The lines are copied into a tile that stays in the first-level cache, and each replica adds the
//! rows that it flipped. Meanwhile the next span's rows come in from memory and fill its table.

use core::ops::Range;

use super::block::Aligned;
use super::influence::Influence;
use super::replicas::GROUP;
use super::rows::{CACHED_ROW, Rows, Terms, add_packed};
use super::span::{BLOCKS, SPAN, Span};
use crate::Backend;
use crate::arch::{LINE, Line, Simd, dispatch};
use crate::couplings::{Packed, Source};
use crate::threads::Divisible;

/// One line for each attempt of a span.
type Tile = [Line; SPAN];

impl Rows for &Tile {
    type Row = u8;

    #[inline(always)]
    fn words<S: Simd>(&self, _: S, row: u8, first: usize, count: usize) -> &[u32] {
        &self[usize::from(row)][first..first + count]
    }
}

/// What all threads read.
pub(super) struct Addition<'a> {
    pub(super) backend: Backend,
    pub(super) source: Source<'a>,
    pub(super) span: &'a Span,
    pub(super) next: &'a Span,
    /// Each replica's flips, by position in the span.
    pub(super) flips: &'a [Terms<'a, u8>],
}

/// What one thread writes: some columns of the fields, and some positions of the next table.
pub(super) struct Portion<'a> {
    /// The lines of a row that hold those columns, and the columns in each.
    pub(super) lines: Range<usize>,
    pub(super) line_columns: usize,
    /// Each replica's fields in those columns.
    pub(super) fields: heapless::Vec<&'a mut [u32], GROUP>,
    pub(super) first_position: usize,
    pub(super) table: &'a mut [Influence<BLOCKS>],
}

impl Divisible for Portion<'_> {
    fn divide(self, numerator: usize, denominator: usize) -> (Self, Self) {
        let Self { lines, line_columns, fields, first_position, table } = self;
        let kept = lines.len() * numerator / denominator;
        let (left, right) =
            fields.into_iter().map(|fields| fields.split_at_mut(kept * line_columns)).unzip();
        let (earlier, later) = table.divide(numerator, denominator);
        let (middle, later_position) = (lines.start + kept, first_position + earlier.len());
        (
            Self {
                lines: lines.start..middle,
                line_columns,
                fields: left,
                first_position,
                table: earlier,
            },
            Self {
                lines: middle..lines.end,
                line_columns,
                fields: right,
                first_position: later_position,
                table: later,
            },
        )
    }
}

impl Addition<'_> {
    pub(super) fn run(&self, mut portion: Portion) {
        let mut tile = Aligned([[0; LINE]; SPAN]);
        let (first, positions) = (portion.first_position, portion.table.len());
        let mut arrivals = Arrivals { complete: first, line: 0, row: 0 };
        let mut entered = 0;
        for line in portion.lines.clone() {
            arrivals = self.add_line(line, &mut tile.0, &mut portion, arrivals);
            let arrived = if line + 1 == portion.lines.end {
                positions
            } else {
                positions.min(arrivals.complete - first)
            };
            self.next.enter(
                self.backend,
                self.source,
                first + entered,
                &mut portion.table[entered..arrived],
            );
            entered = arrived;
        }
    }

    fn add_line(
        &self,
        line: usize,
        tile: &mut Tile,
        portion: &mut Portion,
        mut arrivals: Arrivals,
    ) -> Arrivals {
        let Self { backend, source, span, next, flips } = *self;
        let (offset, share) =
            ((line - portion.lines.start) * portion.line_columns, SPAN.div_ceil(flips.len()));
        dispatch!(backend, |simd| {
            for (position, out) in tile[..span.len].iter_mut().enumerate() {
                source.write_line(simd, span.site(position), line, out);
            }
            for (turn, (fields, &flips)) in portion.fields.iter_mut().zip(flips).enumerate() {
                let fields = &mut fields[offset..];
                // Requests to memory are spread over the turns, because few can be in flight at once.
                if let Source::Stored(packed) = source
                    && packed.stride > CACHED_ROW
                {
                    for position in (turn * share..SPAN).take(share) {
                        let row = span.site(position) as usize * packed.stride;
                        simd.prefetch_far(packed.words, row + (line + 2) * LINE);
                        arrivals.advance(simd, packed, next);
                    }
                    for k in 0..4 {
                        simd.prefetch_far(fields, portion.line_columns + k * LINE);
                    }
                }
                add_packed(simd, &*tile, source.width(), LINE, flips, fields);
            }
            arrivals
        })
    }
}

/// Walks over the lines of a span's rows, several rows abreast, which memory delivers fastest.
#[derive(Clone, Copy)]
struct Arrivals {
    /// The rows before this position are complete.
    complete: usize,
    line: usize,
    row: usize,
}

impl Arrivals {
    const ABREAST: usize = 8;

    /// Asks for one more line.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, packed: Packed, span: &Span) {
        simd.prefetch_far(
            packed.words,
            span.site(self.complete + self.row) as usize * packed.stride + self.line * LINE,
        );
        self.row += 1;
        if self.row == Self::ABREAST {
            (self.row, self.line) = (0, self.line + 1);
            if self.line * LINE == packed.stride {
                (self.line, self.complete) = (0, self.complete + Self::ABREAST);
            }
        }
    }
}
