//! What one thread writes while a span's rows are added.

use core::ops::Range;

use super::span::{STEP, Span};
use super::table::{self, Cell, cells_before};
use super::transpose::transpose;
use crate::arch::{LINE, Line, dispatch};
use crate::couplings::Width;
use crate::model::System;
use crate::sweep::block::planes;
use crate::sweep::choice::GROUP;
use crate::threads::{Divisible, take_front};

/// Some columns of the fields, and some steps of the next span's table.
pub(super) struct ColumnShare<'a> {
    width: Width,
    /// The lines of a row that hold those columns.
    pub(super) lines: Range<usize>,
    /// Each replica's fields in those columns.
    pub(super) fields: heapless::Vec<&'a mut [u32], GROUP>,
    /// The next span's distinct sites in those columns.
    sites: &'a [u32],
    /// For each 16 replicas, a line for their fields at each of those sites.
    site_fields: heapless::Vec<&'a mut [Line], { GROUP / LINE }>,
    /// How many of the sites have had their fields copied there.
    copied: usize,
    /// The steps that remain, and their part of the table.
    pub(super) steps: Range<usize>,
    table: &'a mut [Cell],
}

impl<'a> ColumnShare<'a> {
    pub(super) fn whole(
        system: System,
        next: &'a Span,
        fields: heapless::Vec<&'a mut [u32], GROUP>,
        site_fields: heapless::Vec<&'a mut [Line], { GROUP / LINE }>,
        table: &'a mut [Cell],
    ) -> Self {
        let (width, steps) = (system.source.width(), 0..next.len().div_ceil(STEP));
        let lines = 0..width.stride(system.spins) / LINE;
        Self { width, lines, fields, sites: &next.distinct, site_fields, copied: 0, steps, table }
    }

    /// Copies the fields at those of the next span's sites that lie before line `end`.
    #[inline(never)]
    pub(super) fn copy_site_fields(&mut self, end: usize) {
        let [start, end] = [self.lines.start, end].map(|line| line * self.width.line_columns());
        let sites = &self.sites[self.copied..];
        let sites = &sites[..sites.iter().take_while(|&&site| (site as usize) < end).count()];
        for (out, fields) in self.site_fields.iter_mut().zip(self.fields.chunks(LINE)) {
            transpose(fields, |fields| fields, sites, start, &mut out[self.copied..]);
        }
        self.copied += sites.len();
    }

    /// Fills in the table for the steps before `end`.
    pub(super) fn fill_table(&mut self, system: &System, next: &Span, end: usize) {
        let source = &system.source;
        while self.steps.start < end.min(self.steps.end) {
            let step = self.steps.start;
            let cells = self.split_table(step + 1);
            dispatch!(vector system.backend, |simd| table::fill(simd, *source, next, step, cells));
        }
    }

    /// Gives up the steps before `end`, and returns their cells.
    fn split_table(&mut self, end: usize) -> &'a mut [Cell] {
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
