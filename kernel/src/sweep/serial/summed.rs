//! A backlog that adds each row at once, to partial sums that are narrower than the 32-bit fields
//! and so take fewer vectors to update. Every field's pending change is then known exactly.
//!
//! Each column's sum has a *cell*: of 8 bits for one-bit couplings, and otherwise of twice the
//! couplings' bits. A cell is wider than a coupling, so one line of a row is spread over several
//! lines of cells: eight at one bit, and otherwise two. Of the couplings that lie within the bits
//! of one cell, the `k`th goes to the `k`th of those lines, which costs only a shift and a mask.
//!
//! A row to subtract is inverted and added, so all the sums are unsigned. The stored offsets and
//! the inversions add the same amount to every column, and that is taken off when a sum is read.

use super::attempts::Backlog;
use crate::arch::{CacheLine, LINE, Lanes, Simd};
use crate::couplings::{Packed, Width};
use crate::sweep::rows::{SignedRow, cancel_diagonal};

/// The most lines that the sums may take, which is 8 KB.
pub(crate) const LINES: usize = 128;

pub(super) struct SummedRows<'a, S> {
    simd: S,
    packed: Packed<'a>,
    lines: &'a mut [CacheLine],
    /// The total of the stored offsets and the inversions so far, to be subtracted from every
    /// shifted sum.
    offset: u32,
}

/// The bits of one column's sum. They hold the sum of 255 rows.
const fn cell_bits(width: Width) -> u32 {
    if matches!(width, Width::One) { 8 } else { 2 * width.bits() }
}

/// The number of lines of cells for each line of a row.
const fn spread(width: Width) -> usize {
    (cell_bits(width) / width.bits()) as usize
}

/// The lines that the sums of rows of this many words take.
pub(crate) const fn lines(width: Width, stride: usize) -> usize {
    stride / LINE * spread(width)
}

/// How far a sum is shifted left to become the change of a field. A flip adds its row twice, and a
/// one-bit slot stands for values that are two apart, which doubles it again.
const fn shift(width: Width) -> u32 {
    if matches!(width, Width::One) { 2 } else { 1 }
}

impl<'a, S: Simd> SummedRows<'a, S> {
    #[inline(always)]
    pub(super) fn new(simd: S, packed: Packed<'a>, lines: &'a mut [CacheLine]) -> Self {
        Self { simd, packed, lines, offset: 0 }
    }

    /// Decodes one cell from each word of a vector, the `index`th from the bottom, into the change
    /// of its field.
    #[inline(always)]
    fn changes(&self, words: &[u32], index: u32) -> Lanes<S> {
        let (width, cell) = (self.packed.width, cell_bits(self.packed.width));
        let sums = (self.simd.load(words) >> (index * cell)) & (u32::MAX >> (32 - cell));
        (sums << shift(width)) - self.offset
    }
}

impl<S: Simd> Backlog<S> for SummedRows<'_, S> {
    const MAX_ROWS: usize = 255;

    /// The index of each site's cell.
    #[inline(always)]
    fn places(&self, sites: Lanes<S>) -> Lanes<S> {
        let width = self.packed.width;
        let ((word, shift), cell) = (width.locate(sites), cell_bits(width));
        let line =
            ((word >> 4) << spread(width).ilog2()) | ((shift & (cell - 1)) >> width.bits().ilog2());
        ((line << 9) | ((word & 15) << 5) | shift) >> cell.ilog2()
    }

    #[inline(always)]
    fn known(&self, place: u32) -> u32 {
        // The cells can be read as bytes or half words, since every vector back end is
        // little-endian.
        let (words, place) = (self.lines.as_flattened(), place as usize);
        let sum = match self.packed.width {
            Width::One => bytemuck::cast_slice::<_, u8>(words)[place].into(),
            Width::Eight => bytemuck::cast_slice::<_, u16>(words)[place].into(),
            _ => words[place],
        };
        (sum << shift(self.packed.width)).wrapping_sub(self.offset)
    }

    #[inline(always)]
    fn known_from(&self, first: usize) -> Lanes<S> {
        let (width, slot) = (self.packed.width, first / LINE % self.packed.width.slots());
        let line = first / width.line_columns() * spread(width) + slot % spread(width);
        self.changes(&self.lines[line][first % LINE..], (slot / spread(width)) as u32)
    }

    #[inline(always)]
    fn bound(&self) -> u32 {
        0
    }

    #[inline(always)]
    fn rest(&self, _: u32) -> i32 {
        0
    }

    #[inline(always)]
    fn add(&mut self, flip: SignedRow, fields: &mut [u32]) {
        let (simd, width) = (self.simd, self.packed.width);
        let slot = (1 << width.bits()) - 1;
        let mask = u32::MAX / (u32::MAX >> (32 - cell_bits(width))) * slot;
        let row = self.packed.row(flip.row).as_chunks::<LINE>().0;
        for (line, sums) in row.iter().zip(self.lines.chunks_exact_mut(spread(width))) {
            for word in (0..LINE).step_by(S::LANES) {
                let slots = simd.load(&line[word..]) ^ flip.invert;
                for (k, sums) in (0..).zip(&mut *sums) {
                    ((slots >> (k * width.bits())) & mask).add_to(&mut sums[word..]);
                }
            }
        }
        self.offset += 2 * if width == Width::One {
            cancel_diagonal(&mut fields[flip.row as usize], 2 * flip.sign());
            1
        } else {
            slot / 2 + u32::from(flip.sign() > 0)
        };
    }

    #[inline(always)]
    fn flush(&mut self, fields: &mut [u32]) {
        let (width, spread) = (self.packed.width, spread(self.packed.width));
        let fields = fields.as_chunks_mut::<LINE>().0.chunks_mut(width.slots());
        for (fields, sums) in fields.zip(self.lines.chunks_exact(spread)) {
            for (index, fields) in (0..).zip(fields.chunks_mut(spread)) {
                for (fields, sums) in fields.iter_mut().zip(sums) {
                    for word in (0..LINE).step_by(S::LANES) {
                        self.changes(&sums[word..], index).add_to(&mut fields[word..]);
                    }
                }
            }
        }
        self.lines.fill([0; LINE]);
        self.offset = 0;
    }
}
