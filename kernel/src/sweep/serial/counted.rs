//! A backlog of long one-bit rows, which counts their ones eight rows at a time.
//!
//! The counts stay in the form of [`BitCounters`], as eight planes of bits, until they could
//! overflow. So they are seldom unpacked into the fields. An attempt reads its site's count as one
//! bit from each plane. Up to seven rows wait to be counted, and those are the part of a field's
//! change that is not known.

use super::attempts::Backlog;
use crate::arch::{CacheLine, LINE, Lanes, Simd, scalar};
use crate::couplings::{Packed, Width};
use crate::sweep::rows::{BitCounters, DenseRows, SignedRow, add_counts, cancel_diagonals};

/// The most lines that the counts may take, which is one byte for each of 131,072 spins.
pub(crate) const LINES: usize = 2048;

/// How many words of a row are prefetched when its spin flips. The CPU's own prefetcher follows a
/// longer row from there.
const FETCHED_WORDS: usize = 32 * LINE;

/// The lines that the counts of rows of this many words take.
pub(crate) const fn lines(stride: usize) -> usize {
    stride / LINE * 8
}

pub(super) struct CountedRows<'a, S> {
    simd: S,
    packed: Packed<'a>,
    /// The eight planes of each vector of a row, one after another.
    planes: &'a mut [u32],
    /// The number of rows that are in the counts.
    counted: u32,
    /// The first `len` of these are the rows that are waiting to be counted.
    waiting: [SignedRow; 8],
    len: usize,
}

impl<'a, S: Simd> CountedRows<'a, S> {
    #[inline(always)]
    pub(super) fn new(simd: S, packed: Packed<'a>, planes: &'a mut [CacheLine]) -> Self {
        let (packed, planes) = (Packed { width: Width::One, ..packed }, planes.as_flattened_mut());
        Self { simd, packed, planes, counted: 0, waiting: [SignedRow::new(0, true); 8], len: 0 }
    }

    /// Adds the eight waiting rows to the counts.
    #[inline(always)]
    fn count_eight(&mut self) {
        let (simd, waiting, vectors) = (self.simd, self.waiting, self.packed.stride / S::LANES);
        let mut rows: [&[u32]; 8] = [&[]; 8];
        for (row, flip) in rows.iter_mut().zip(waiting) {
            *row = self.packed.row(flip.row);
        }
        for (vector, planes) in (0..vectors).zip(self.planes.chunks_exact_mut(8 * S::LANES)) {
            let mut counters = BitCounters::<S, 8>::load(simd, planes);
            counters.add_eight(
                #[inline(always)]
                |k| simd.load(&rows[k][vector * S::LANES..]) ^ waiting[k].invert,
            );
            counters.store(planes);
        }
    }

    /// Empties the list of waiting rows once they have been counted, and corrects the fields for
    /// their diagonals.
    #[inline(always)]
    fn end_wait(&mut self, fields: &mut [u32]) {
        cancel_diagonals(&self.waiting[..self.len], 1, fields);
        (self.counted, self.len) = (self.counted + self.len as u32, 0);
    }
}

impl<S: Simd> Backlog<S> for CountedRows<'_, S> {
    const MAX_ROWS: usize = 255;

    /// The index of each site's bit in the first plane.
    #[inline(always)]
    fn places(&self, sites: Lanes<S>) -> Lanes<S> {
        let ((word, shift), lane) = (Width::One.locate(sites), S::LANES as u32 - 1);
        ((word & !lane) << 8) | ((word & lane) << 5) | shift
    }

    #[inline(always)]
    fn known(&self, place: u32) -> u32 {
        let words = &self.planes[place as usize / 32..][..=7 * S::LANES];
        let (bit, mut ones) = (1 << (place % 32), 0);
        for plane in (0..8).rev() {
            ones = 2 * ones + u64::from(words[plane * S::LANES] & bit);
        }
        (4 * (ones >> (place % 32)) as u32).wrapping_sub(2 * self.counted)
    }

    #[inline(always)]
    fn known_from(&self, first: usize) -> Lanes<S> {
        let (word, shift) = Width::One.locate(scalar(first as u32));
        let (planes, mut ones) = (&self.planes[8 * word.value() as usize..], self.simd.splat(0));
        for &plane in BitCounters::<S, 8>::load(self.simd, planes).0.iter().rev() {
            ones = ones + ones + ((plane >> shift.value() as u32) & 1);
        }
        (ones << 2) - 2 * self.counted
    }

    #[inline(always)]
    fn bound(&self) -> u32 {
        2 * self.len as u32
    }

    #[inline(always)]
    fn rest(&self, site: u32) -> i32 {
        Packed { width: Width::One, ..self.packed }.field_change(&self.waiting[..self.len], site)
    }

    #[inline(always)]
    fn add(&mut self, flip: SignedRow, fields: &mut [u32]) {
        for word in (0..self.packed.stride.min(FETCHED_WORDS)).step_by(LINE) {
            self.simd.prefetch(self.packed.words, flip.row as usize * self.packed.stride + word);
        }
        self.waiting[self.len % 8] = flip;
        self.len += 1;
        if self.len == 8 {
            self.count_eight();
            self.end_wait(fields);
        }
    }

    #[inline(always)]
    fn flush(&mut self, fields: &mut [u32]) {
        let (simd, rows) = (self.simd, self.counted + self.len as u32);
        for (vector, planes) in self.planes.chunks_exact_mut(8 * S::LANES).enumerate() {
            let (mut counters, word) = (BitCounters::load(simd, planes), vector * S::LANES);
            for flip in &self.waiting[..self.len] {
                counters.ripple(0, simd.load(&self.packed.row(flip.row)[word..]) ^ flip.invert);
            }
            add_counts(counters, rows, 1, word, fields);
            planes.fill(0);
        }
        self.end_wait(fields);
        self.counted = 0;
    }
}
