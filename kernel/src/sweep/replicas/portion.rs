//! What one thread writes while a span's rows are added.

use core::ops::Range;

use super::gather::gather;
use super::span::{STEP, Span};
use super::table::{self, Cell, cells_before};
use super::{GROUP, Met};
use crate::arch::{LINE, Line, dispatch};
use crate::couplings::Source;
use crate::threads::Divisible;
use crate::{Backend, Width};

/// Some columns of the fields, and some steps of the next span's table.
pub(super) struct Portion<'a> {
    width: Width,
    /// The lines of a row that hold those columns.
    pub(super) lines: Range<usize>,
    /// Each replica's fields in those columns.
    pub(super) fields: heapless::Vec<&'a mut [u32], GROUP>,
    /// The next span's sites in those columns, their lines of each [`Met`], and how many are done.
    sites: &'a [u32],
    met: heapless::Vec<&'a mut [Line], { GROUP / LINE }>,
    noted: usize,
    /// The steps that remain, and their part of the table.
    pub(super) steps: Range<usize>,
    table: &'a mut [Cell],
}

impl<'a> Portion<'a> {
    pub(super) fn whole(
        (width, spins): (Width, usize),
        next: &'a Span,
        fields: heapless::Vec<&'a mut [u32], GROUP>,
        met: &'a mut [Met],
        table: &'a mut [Cell],
    ) -> Self {
        Self {
            lines: 0..width.stride(spins) / LINE,
            width,
            fields,
            sites: &next.distinct,
            met: met.iter_mut().map(|met| &mut met.0[..]).collect(),
            noted: 0,
            steps: 0..next.len().div_ceil(STEP),
            table,
        }
    }

    /// Copies the fields at those of the next span's sites that lie before line `end`.
    #[inline(never)]
    pub(super) fn note_fields(&mut self, end: usize) {
        let [start, end] = [self.lines.start, end].map(|line| line * self.width.line_columns());
        let sites = &self.sites[self.noted..];
        let sites = &sites[..sites.iter().take_while(|&&site| (site as usize) < end).count()];
        for (met, fields) in self.met.iter_mut().zip(self.fields.chunks(LINE)) {
            gather(fields, |fields| fields, (sites, start), &mut met[self.noted..]);
        }
        self.noted += sites.len();
    }

    /// Fills in the table for the steps before `end`.
    pub(super) fn enter(&mut self, backend: Backend, source: Source, next: &Span, end: usize) {
        while self.steps.start < end.min(self.steps.end) {
            let step = self.steps.start;
            let cells = self.split_table(step + 1);
            dispatch!(backend, |simd| table::enter(simd, source, next, step, cells));
        }
    }

    /// Gives up the steps before `end`, and returns their cells.
    fn split_table(&mut self, end: usize) -> &'a mut [Cell] {
        let len = cells_before(self.width, end) - cells_before(self.width, self.steps.start);
        let (cells, rest) = core::mem::take(&mut self.table).split_at_mut(len);
        (self.steps.start, self.table) = (end, rest);
        cells
    }
}

impl Divisible for Portion<'_> {
    fn divide(mut self, numerator: usize, denominator: usize) -> (Self, Self) {
        let share =
            |range: &Range<usize>| range.start..range.start + range.len() * numerator / denominator;
        let (width, lines, steps) = (self.width, share(&self.lines), share(&self.steps));
        let table = self.split_table(steps.end);
        let end = lines.end * width.line_columns();
        let sites = self.sites.split_at(self.sites.partition_point(|&site| (site as usize) < end));
        let columns = lines.len() * width.line_columns();
        let fields: (_, _) = self.fields.into_iter().map(|all| all.split_at_mut(columns)).unzip();
        let met: (_, _) = self.met.into_iter().map(|all| all.split_at_mut(sites.0.len())).unzip();
        let rest = lines.end..self.lines.end;
        (
            Self {
                width,
                lines,
                fields: fields.0,
                sites: sites.0,
                met: met.0,
                noted: 0,
                steps,
                table,
            },
            Self { lines: rest, fields: fields.1, sites: sites.1, met: met.1, ..self },
        )
    }
}
