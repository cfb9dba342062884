//! The second phase of a span: adding its rows to the fields of all the replicas, two lines of
//! every row at a time.
//!
//! The lines are copied into a [`Tile`] that stays in the first-level cache, and each replica adds
//! the rows that it flipped. Summing the rows where they lie is 15% slower in a large matrix.
//!
//! The same pass prepares the next span. It copies the fields at that span's sites while they are
//! in the cache, and fills in its table as its rows arrive from memory. Threads divide this work by
//! columns, each taking a [`ColumnShare`].

use core::ops::Range;

use super::group::{MAX_GROUP, NO_ATTEMPT, SpanFlips, transpose};
use super::read::{Prefetcher, SpanRows, TILE_LINES, Tile};
use super::span::{STEP, Span, TableCell, cells_before};
use crate::arch::{Backend, CacheLine, LINE, Simd, dispatch};
use crate::couplings::{Packed, Width, with_width};
use crate::model::Shape;
use crate::sweep::block::planes;
use crate::sweep::rows::{add_eights, add_pairs};
use crate::threads::{Divisible, take_front};

/// What every thread reads while it adds the rows of a `span`, and prepares the `next`.
#[derive(Clone, Copy)]
pub(super) struct TileAdder<'a> {
    pub(super) shape: Shape,
    pub(super) rows: &'a dyn SpanRows,
    /// The matrix, if its rows are to be prefetched.
    pub(super) prefetch: Option<Packed<'a>>,
    pub(super) span: &'a Span,
    pub(super) next: &'a Span,
    /// The flips that each replica made in the span.
    pub(super) flips: &'a [&'a SpanFlips],
}

impl TileAdder<'_> {
    /// Adds the span's rows to one thread's columns, and does that thread's part of preparing the
    /// next span.
    pub(super) fn run(self, share: &mut ColumnShare) {
        let Self { shape: Shape { backend, width, .. }, rows, span, next, .. } = self;
        let lines = share.lines.clone();
        if span.len() == 0 {
            // At the start of a sweep there are no rows to add, and only the first span to prepare.
            share.copy_site_fields(lines.end);
            return share.fill_table(backend, rows, next, share.steps.end);
        }
        let mut tile = Tile::ZERO;
        tile.0[usize::from(NO_ATTEMPT)] = [[width.zeros(); LINE]; TILE_LINES];
        let steps = share.steps.clone();
        let coming =
            &next.sites[next.len().min(steps.start * STEP)..next.len().min(steps.end * STEP)];
        let mut prefetcher = Prefetcher::new(self.prefetch, &span.sites, coming, self.flips.len());
        for line in lines.clone().step_by(TILE_LINES) {
            let end = line + TILE_LINES;
            rows.fill_tile(backend, &span.sites, line..end.min(lines.end), &mut tile);
            let (tile, part, ahead) = (&tile, &mut *share, &mut prefetcher);
            // An odd last line gets code of its own, as each width does.
            with_width!(width, |WIDTH| if end <= lines.end {
                dispatch!(vector backend, |simd| {
                    self.add_tile::<_, TILE_LINES>(simd, WIDTH, line, tile, part, ahead)
                });
            } else {
                dispatch!(vector backend, |simd| {
                    self.add_tile::<_, 1>(simd, WIDTH, line, tile, part, ahead)
                });
            });
            share.copy_site_fields(end);
            if end < lines.end {
                share.fill_table(
                    backend,
                    rows,
                    next,
                    steps.start + prefetcher.rows_fetched() / STEP,
                );
            }
        }
        share.fill_table(backend, rows, next, steps.end);
    }

    /// Adds a tile, which holds the rows from `line` on, to each replica's fields.
    #[inline(always)]
    fn add_tile<S: Simd, const LINES: usize>(
        &self,
        simd: S,
        width: Width,
        line: usize,
        tile: &Tile,
        share: &mut ColumnShare,
        prefetcher: &mut Prefetcher,
    ) {
        let first = (line - share.lines.start) * width.line_columns();
        for (turn, (fields, flips)) in share.fields.iter_mut().zip(self.flips).enumerate() {
            let fields = &mut fields[first..];
            prefetcher.take_turn(simd, line, turn, fields, TILE_LINES * width.line_columns());
            match width {
                Width::One => add_eights(simd, tile, LINES, flips.eights(), fields),
                Width::Eight => add_pairs::<S, _, 8>(simd, tile, LINES, flips.pairs(), fields),
                _ => add_pairs::<S, _, 16>(simd, tile, LINES, flips.pairs(), fields),
            }
        }
    }
}

/// What one thread writes while a span's rows are added: some columns of every replica's fields,
/// and some steps of the next span's table.
pub(super) struct ColumnShare<'a> {
    width: Width,
    /// The lines of a row that hold those columns.
    lines: Range<usize>,
    /// Each replica's fields in those columns.
    fields: heapless::Vec<&'a mut [u32], MAX_GROUP>,
    /// The next span's distinct sites in those columns.
    sites: &'a [u32],
    /// Where the fields at those sites are copied to. Each set of 16 replicas has one line for each
    /// site.
    site_fields: heapless::Vec<&'a mut [CacheLine], { MAX_GROUP / LINE }>,
    /// How many of the sites have had their fields copied there.
    copied: usize,
    /// The steps whose cells are still to be filled in. `table` holds exactly those cells.
    steps: Range<usize>,
    table: &'a mut [TableCell],
}

impl<'a> ColumnShare<'a> {
    /// All the columns and all the steps, before they are divided among threads.
    pub(super) fn whole(
        shape: Shape,
        next: &'a Span,
        fields: heapless::Vec<&'a mut [u32], MAX_GROUP>,
        site_fields: heapless::Vec<&'a mut [CacheLine], { MAX_GROUP / LINE }>,
        table: &'a mut [TableCell],
    ) -> Self {
        let (width, steps) = (shape.width, 0..next.len().div_ceil(STEP));
        let lines = 0..shape.stride() / LINE;
        Self { width, lines, fields, sites: &next.distinct, site_fields, copied: 0, steps, table }
    }

    /// Copies the fields at those of the next span's sites that lie before line `end`.
    #[inline(never)]
    fn copy_site_fields(&mut self, end: usize) {
        let [start, end] = [self.lines.start, end].map(|line| line * self.width.line_columns());
        let sites = &self.sites[self.copied..];
        let sites = &sites[..sites.iter().take_while(|&&site| (site as usize) < end).count()];
        for (out, fields) in self.site_fields.iter_mut().zip(self.fields.chunks(LINE)) {
            transpose(fields, |fields| fields, sites, start, &mut out[self.copied..]);
        }
        self.copied += sites.len();
    }

    /// Fills in the table for the steps before `end`.
    fn fill_table(&mut self, backend: Backend, rows: &dyn SpanRows, next: &Span, end: usize) {
        while self.steps.start < end.min(self.steps.end) {
            let step = self.steps.start;
            rows.fill_table(backend, next, step, self.split_table(step + 1));
        }
    }

    /// Removes the steps before `end` from this share, and returns their cells.
    fn split_table(&mut self, end: usize) -> &'a mut [TableCell] {
        let planes = planes(self.width);
        let len = cells_before(planes, end) - cells_before(planes, self.steps.start);
        self.steps.start = end;
        take_front(&mut self.table, len)
    }
}

impl Divisible for ColumnShare<'_> {
    fn take_first(&mut self, numerator: usize, denominator: usize) -> Self {
        debug_assert_eq!(self.copied, 0);
        let share =
            |range: &Range<usize>| range.start..range.start + range.len() * numerator / denominator;
        let (width, lines, steps) = (self.width, share(&self.lines), share(&self.steps));
        let (columns, end) = (lines.len() * width.line_columns(), lines.end * width.line_columns());
        let (count, sites) =
            (self.sites.partition_point(|&site| (site as usize) < end), self.sites);
        (self.lines.start, self.sites) = (lines.end, &sites[count..]);
        Self {
            width,
            lines,
            fields: self.fields.iter_mut().map(|all| take_front(all, columns)).collect(),
            sites: &sites[..count],
            site_fields: self.site_fields.iter_mut().map(|all| take_front(all, count)).collect(),
            copied: 0,
            table: self.split_table(steps.end),
            steps,
        }
    }
}
