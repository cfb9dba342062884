//! Summing stored rows of 1 or 8 bits on a 32-bit core, in plain words and little flash.
//!
//! The rows are summed several couplings to a word, so that each field is read and written once for
//! all of them. A row to subtract is inverted and added, so every sum is of unsigned slots. The
//! stored offsets and the inversions add the same amount to every column, and that is taken off
//! once.

use crate::arch::{LINE, scalar};
use crate::couplings::{Packed, Width};
use crate::sweep::rows::{BitCounters, SignedRow, cancel_diagonals};

/// The most rows in a sum. A column's count of ones in that many one-bit rows still fits four bits.
pub(crate) const MAX_ROWS: usize = 15;

/// How much the rows of these flips would change the field at `site`.
#[inline(always)]
pub(super) fn field_change(packed: Packed, flips: &[SignedRow], site: u32) -> i32 {
    let (word, shift) = packed.width.locate(scalar(site));
    let column = &packed.words[word.value() as usize..];
    let mut half = 0;
    for flip in flips.iter().filter(|flip| flip.row != site) {
        let slot = scalar(column[flip.row as usize * packed.stride]) >> shift;
        half += packed.width.decode(slot).value() * flip.sign();
    }
    2 * half
}

/// Adds up to [`MAX_ROWS`] rows to the padded fields, each `1 << shift` times.
#[inline(always)]
pub(super) fn add(packed: Packed, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
    // A one-bit slot v stands for 2v - 1. An 8-bit slot stands for v - 128, and inverting the slot
    // of a coupling J gives the slot of -J - 1.
    let (scale, offset) = if packed.width == Width::One {
        cancel_diagonals(terms, shift, fields);
        (shift + 1, terms.len() as u32)
    } else {
        (shift, terms.iter().map(|term| term.invert.wrapping_add(128)).sum())
    };
    for (line, fields) in
        fields.as_chunks_mut::<LINE>().0.chunks_mut(packed.width.slots()).enumerate()
    {
        for word in 0..LINE {
            let column = &packed.words[line * LINE + word..];
            let words =
                terms.iter().map(|term| column[term.row as usize * packed.stride] ^ term.invert);
            let (sums, bits) = if packed.width == Width::One {
                (count_ones(words), 4)
            } else {
                (sum_bytes(words), 16)
            };
            for (slot, fields) in fields.iter_mut().enumerate() {
                let sum = (sums[slot % 4] >> (slot & !3)) % (1 << bits);
                fields[word] =
                    fields[word].wrapping_add(sum << scale).wrapping_sub(offset << shift);
            }
        }
    }
}

/// The count of ones at each bit. That of bit `4 j + k` is the `j`th four bits of word `k`.
#[inline(always)]
fn count_ones(words: impl Iterator<Item = u32>) -> [u32; 4] {
    let mut counters = BitCounters::<_, 4>::new(scalar(0).simd, 0);
    for word in words {
        counters.ripple(0, scalar(word));
    }
    let [a, b, c, d] = counters.transposed();
    [a.value() as u32, b.value() as u32, c.value() as u32, d.value() as u32]
}

/// The sum of each of the four bytes, in the low half of a word.
#[inline(always)]
fn sum_bytes(words: impl Iterator<Item = u32>) -> [u32; 4] {
    // The words are summed whole, and with only their odd bytes. The even bytes' sums follow by
    // subtraction.
    let (mut all, mut odd) = (0_u32, 0);
    for word in words {
        (all, odd) = (all.wrapping_add(word), odd + (word >> 8 & 0x00ff_00ff));
    }
    let even = all.wrapping_sub(odd << 8);
    [even, odd, even >> 16, odd >> 16]
}
