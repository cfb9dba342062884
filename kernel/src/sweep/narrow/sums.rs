//! Summing stored rows of 1 or 8 bits on a 32-bit core, in plain words and little flash.
//!
//! The rows are summed several couplings to a word, so that each field is read and written once for
//! all of them. A row to subtract is inverted and added, so every sum is of unsigned slots. The
//! stored offsets and the inversions add the same amount to every column, and that is taken off
//! once.

use crate::arch::{CacheLine, LINE, scalar};
use crate::couplings::{Packed, Width};
use crate::sweep::rows::{SignedRow, cancel_diagonals};

/// The most rows in a sum. A column's count of ones in that many one-bit rows still fits four bits.
pub(crate) const MAX_ROWS: usize = 15;

/// Turns a sum of the slots of some rows into the change of a field.
#[derive(Clone, Copy)]
struct Decoder {
    shift: u32,
    offset: u32,
}

impl Decoder {
    /// The decoder for these rows, each to be added `1 << shift` times.
    #[inline(always)]
    fn new(width: Width, terms: &[SignedRow], shift: u32) -> Self {
        // A one-bit slot v stands for 2v - 1. An 8-bit slot stands for v - 128, and inverting the
        // slot of a coupling J gives the slot of -J - 1.
        if width == Width::One {
            return Self { shift: shift + 1, offset: (terms.len() as u32) << shift };
        }
        let offset: u32 = terms.iter().map(|term| term.invert.wrapping_add(128)).sum();
        Self { shift, offset: offset << shift }
    }

    #[inline(always)]
    fn add(self, sum: u32, field: &mut u32) {
        *field = field.wrapping_add(sum << self.shift).wrapping_sub(self.offset);
    }
}

/// How much the rows of these flips would change the field at `site`.
#[inline(always)]
pub(super) fn field_change(packed: Packed, flips: &[SignedRow], site: u32) -> i32 {
    let (word, shift) = packed.width.locate(scalar(site));
    let column = &packed.words[word.value() as usize..];
    let mut half = 0;
    for &SignedRow { row, invert } in flips {
        if row != site {
            let slot = scalar(column[row as usize * packed.stride]) >> shift;
            half += (packed.width.decode(slot).value() ^ invert as i32) - invert as i32;
        }
    }
    2 * half
}

/// Adds up to [`MAX_ROWS`] rows to the padded fields, each `1 << shift` times.
#[inline(always)]
pub(super) fn add(packed: Packed, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
    let Packed { words, stride, width, .. } = packed;
    if width == Width::One {
        cancel_diagonals(terms, shift, fields);
    }
    let decoder = Decoder::new(width, terms, shift);
    let fields = fields.as_chunks_mut().0.as_chunks_mut().0;
    for (line, fields) in fields.chunks_mut(width.slots() / 4).enumerate() {
        let mut lines = heapless::Vec::<_, MAX_ROWS>::new();
        for &SignedRow { row, invert } in terms {
            let row = &words.as_chunks().0[row as usize * (stride / LINE) + line];
            let _ = lines.push(SignedRow { row, invert });
        }
        match width {
            #[cfg(thumb = "1")]
            Width::One => {
                let (Decoder { shift, offset }, fields) = (decoder, fields.as_flattened_mut());
                crate::arch::thumb::bits::add(&lines, shift, offset, fields);
            }
            #[cfg(not(thumb = "1"))]
            Width::One => add_1(&lines, decoder, fields),
            _ => add_8(&lines, decoder, &mut fields[0]),
        }
    }
}

/// Adds one line of each of some 8-bit rows to the fields of its columns.
#[inline(never)]
fn add_8(lines: &[SignedRow<&CacheLine>], decoder: Decoder, fields: &mut [CacheLine; 4]) {
    let [first, second, third, fourth] = fields;
    for word in 0..LINE {
        // The words are summed whole, and with only their odd slots. The even slots' sums follow by
        // subtraction.
        let (mut all, mut odd) = (0_u32, 0);
        for line in lines {
            let slots = line.row[word] ^ line.invert;
            (all, odd) = (all.wrapping_add(slots), odd + (slots >> 8 & 0x00ff_00ff));
        }
        let even = all.wrapping_sub(odd << 8);
        decoder.add(even & 0xffff, &mut first[word]);
        decoder.add(odd & 0xffff, &mut second[word]);
        decoder.add(even >> 16, &mut third[word]);
        decoder.add(odd >> 16, &mut fourth[word]);
    }
}

/// Adds one line of each of some one-bit rows to the fields of its columns, by counting their ones.
/// The last line of a row may have more slots than there are fields.
#[cfg(not(thumb = "1"))]
#[inline(never)]
fn add_1(lines: &[SignedRow<&CacheLine>], decoder: Decoder, fields: &mut [[CacheLine; 4]]) {
    for word in 0..LINE {
        let row = |line: &SignedRow<&CacheLine>| scalar(line.row[word] ^ line.invert);
        let mut counters = crate::sweep::rows::BitCounters::<_, 4>::new(scalar(0).simd, 0);
        let (pairs, rest) = lines.as_chunks();
        if let [odd] = rest {
            counters.0[0] = row(odd);
        }
        for [first, second] in pairs {
            let twos = counters.add_pair(0, row(first), row(second));
            counters.ripple(1, twos);
        }
        let [a, b, c, d] = counters.transposed();
        let mut counts = [a.value() as u32, b.value() as u32, c.value() as u32, d.value() as u32];
        for [first, second, third, fourth] in &mut *fields {
            decoder.add(counts[0] & 15, &mut first[word]);
            decoder.add(counts[1] & 15, &mut second[word]);
            decoder.add(counts[2] & 15, &mut third[word]);
            decoder.add(counts[3] & 15, &mut fourth[word]);
            counts = [counts[0] >> 4, counts[1] >> 4, counts[2] >> 4, counts[3] >> 4];
        }
    }
}
