//! The fields of a small model, two to a word, so that a 32-bit core adds a row as soon as it flips.
//!
//! With up to [`MAX_FOLDED_SPINS`] spins and 8-bit couplings, a field less its external part fits 16
//! bits. So for the length of a sweep the fields are folded in place, to match a row's slots:
//!
//! ```text
//! a row's word w        |  48 + w  |  32 + w  |  16 + w  |     w    |
//! fields' word w        |        32 + w       |           w         |  += 2 s (word & 0x00ff00ff)
//! fields' word 16 + w   |        48 + w       |        16 + w       |  += 2 s (word >> 8 & 0x00ff00ff)
//! ```
//!
//! The stored couplings carry an offset, which gathers in every half alike and may spill from one
//! into the next. The sums are linear, so taking it off the whole word undoes that too.

use crate::arch::LINE;

pub(super) const MAX_FOLDED_SPINS: usize = 256;
/// One in each half.
const ONES: u32 = 0x0001_0001;
/// Added to each half, to make it unsigned.
const MIDDLE: u32 = 0x8000;

/// The fields of a line of couplings. Folded, they take its first half.
type LineFields = [[u32; 2 * LINE]; 2];

#[derive(Clone, Copy)]
pub(super) struct FoldedFields {
    /// What each word holds beyond its two unsigned halves.
    excess: u32,
}

impl FoldedFields {
    /// Just after [`fold`](Self::fold).
    pub(super) const FRESH: Self = Self { excess: (MIDDLE * ONES).wrapping_neg() };

    #[inline(never)]
    pub(super) fn fold(fields: &mut [u32], external: &[i32]) {
        add_external(fields, external, -1);
        for [lower, upper] in quads(fields) {
            for (lower, upper) in lower.iter_mut().zip(upper) {
                *lower = lower.wrapping_add(*upper << 16);
            }
        }
    }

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
