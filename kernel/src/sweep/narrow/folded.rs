//! The fields of a small model, two to a word, so that a 32-bit core adds a row as soon as it
//! flips.
//!
//! With up to [`MAX_FOLDED_SPINS`] spins and 8-bit couplings, a field less its external part fits
//! 16 bits. So for the length of a sweep the fields are folded in place, to match a row's slots:
//!
//! ```text
//! a row's word w        |  48 + w  |  32 + w  |  16 + w  |     w    |
//! fields' word w        |        32 + w       |           w         |  += 2 s (word & 0x00ff00ff)
//! fields' word 16 + w   |        48 + w       |        16 + w       |  += 2 s (word >> 8 & 0x00ff00ff)
//! ```
//!
//! Each stored coupling carries an offset of 128. Those offsets build up equally in every half, and
//! may carry from a low half into the high one. The sums are linear, so subtracting the total
//! offset from the whole word undoes the carries too.

use crate::arch::LINE;

pub(super) const MAX_FOLDED_SPINS: usize = 256;
/// A word with 1 in each 16-bit half.
const ONES: u32 = 0x0001_0001;
/// This is added to each half to make it unsigned.
const MIDDLE: u32 = 0x8000;

/// The 64 fields that one line of a row is added to. When folded, they take only the first 32
/// words.
type LineFields = [[u32; 2 * LINE]; 2];

/// What is needed to read a chain's fields while they are folded. The fields stay in the chain's
/// own words.
#[derive(Clone, Copy)]
pub(super) struct FoldedFields {
    /// The amount to subtract from each word to leave its two unsigned halves.
    excess: u32,
}

impl FoldedFields {
    /// The value that goes with fields which have just been [folded](Self::fold).
    pub(super) const FRESH: Self = Self { excess: (MIDDLE * ONES).wrapping_neg() };

    /// Takes the external fields out of the local ones, and packs what is left two to a word.
    #[inline(never)]
    pub(super) fn fold(fields: &mut [u32], external: &[i32]) {
        add_external(fields, external, -1);
        for [lower, upper] in quads(fields) {
            for (lower, upper) in lower.iter_mut().zip(upper) {
                *lower = lower.wrapping_add(*upper << 16);
            }
        }
    }

    /// Undoes [`fold`](Self::fold), and leaves each local field exact in a word of its own.
    #[inline(never)]
    pub(super) fn unfold(self, fields: &mut [u32], external: &[i32]) {
        for [lower, upper] in quads(fields) {
            for (lower, upper) in lower.iter_mut().zip(upper) {
                let signed = lower.wrapping_sub(self.excess) ^ (MIDDLE * ONES);
                (*lower, *upper) = (signed as i16 as u32, (signed as i32 >> 16) as u32);
            }
        }
        add_external(fields, external, 1);
    }

    /// Reads the exact local field at `site` from the folded fields.
    #[inline(always)]
    pub(super) fn field(self, site: usize, fields: &[u32], external: &[i32]) -> i32 {
        let half = fields[site & !32].wrapping_sub(self.excess) >> ((site & 32) / 2);
        (half & 0xffff) as i32 - MIDDLE as i32 + external.get(site).copied().unwrap_or(0)
    }

    /// Adds the row of a spin that has flipped.
    #[inline(always)]
    pub(super) fn add(self, row: &[u32], up: bool, fields: &mut [u32]) -> Self {
        let change = if up { 2 } else { 2_u32.wrapping_neg() };
        add_row(row, change, fields);
        Self { excess: self.excess.wrapping_add(change.wrapping_mul(128 * ONES)) }
    }
}

#[inline(always)]
fn quads(fields: &mut [u32]) -> &mut [LineFields] {
    fields.as_chunks_mut().0.as_chunks_mut().0
}

#[inline(never)]
fn add_external(fields: &mut [u32], external: &[i32], sign: i32) {
    for (field, external) in fields.iter_mut().zip(external) {
        *field = field.wrapping_add_signed(sign * external);
    }
}

/// Adds `times` a packed row to the folded fields, offsets included.
#[inline(never)]
fn add_row(row: &[u32], times: u32, fields: &mut [u32]) {
    for (line, [sums, _]) in row.as_chunks::<LINE>().0.iter().zip(quads(fields)) {
        for pair in 0..LINE / 2 {
            let mut add = |word: usize| {
                let [even, odd] = [line[word] & 0x00ff_00ff, line[word] >> 8 & 0x00ff_00ff];
                sums[word] = sums[word].wrapping_add(times.wrapping_mul(even));
                sums[LINE + word] = sums[LINE + word].wrapping_add(times.wrapping_mul(odd));
            };
            add(2 * pair);
            add(2 * pair + 1);
        }
    }
}
