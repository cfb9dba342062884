//! How far each attempt of a block is from leaving its spin up, in as few vectors as will hold it.
//!
//! The flips of one block can move a field only so far, so a margin is cut to that range. It then
//! fits `BYTES` bytes: one for 1-bit couplings, two for 8-bit ones and four for 16-bit ones.

use crate::Width;
use crate::arch::{LINE, Line, Simd};
use crate::sweep::block::{BLOCK, Block, Words};

/// Masks of the bytes after attempt `t`: each is the line at `LATER[t % 4][LINE - t / 4..]`.
static LATER: [[u32; 2 * LINE]; 4] = {
    let (mut table, mut k) = ([[0; 2 * LINE]; 4], 0);
    while k < 4 * LINE {
        table[k % 4][LINE + k / 4] = if k < 4 { 0xffff_ff00 << (8 * k) } else { u32::MAX };
        k += 1;
    }
    table
};

/// Margins in half units of the field, offset so that the top bit says whether the spin ends up.
///
/// Attempt `t` has place `t / BYTES` of line `t % BYTES`.
#[repr(align(64))]
pub(super) struct Margins<const BYTES: usize>([Line; BYTES]);

impl<const BYTES: usize> Margins<BYTES> {
    const BITS: u32 = 8 * BYTES as u32;
    /// A word with 1 in each place.
    const ONES: u32 = u32::MAX / (u32::MAX >> (32 - Self::BITS));

    #[inline(always)]
    pub(super) fn new<S: Simd>(simd: S, fields: &Words, thresholds: &Words) -> Self {
        let (middle, reach) = (1 << 31, 1 << (Self::BITS - 2));
        let mut lines = [[0; LINE]; BYTES];
        for word in (0..LINE).step_by(S::LANES) {
            for (byte, (fields, thresholds)) in fields.0.iter().zip(&thresholds.0).enumerate() {
                let (field, negated) =
                    (simd.load(&fields[word..]), !simd.load(&thresholds[word..]));
                // Half of field - threshold - 1, rounded down, with no overflow on the way.
                let half = (field & negated) + (field ^ negated).sar(1);
                let cut = !(!(half + middle).min(middle + reach - 1)).min(!(middle - reach));
                let margin = cut - (middle - 2 * reach);
                (margin << (Self::BITS * (byte / BYTES) as u32))
                    .add_to(&mut lines[byte % BYTES][word..]);
            }
        }
        Self(lines)
    }

    /// A bit for each attempt that would leave its spin up.
    #[inline(always)]
    pub(super) fn ends_up<S: Simd>(&self, simd: S) -> u64 {
        let mut mask = 0;
        for word in (0..LINE).step_by(S::LANES) {
            let mut tops = simd.splat(0);
            for (index, line) in self.0.iter().enumerate() {
                let moved = simd.load(&line[word..]) >> (8 * (BYTES - 1 - index) as u32);
                tops = tops | (moved & ((Self::ONES * 0xff) << (8 * index)));
            }
            mask |= tops.byte_signs() << (4 * word);
        }
        mask
    }

    /// Passes a flip on to the later attempts, given the planes of its `couplings` with the block.
    /// `down` is all ones if it turns the spin down. Returns the attempts at the same site.
    #[inline(always)]
    pub(super) fn flip<S: Simd>(
        &mut self,
        simd: S,
        (block, attempt, site): (&Block, usize, u32),
        couplings: &[Line; 2],
        down: u32,
    ) -> u64 {
        let later = &LATER[attempt % 4][LINE - attempt % BLOCK / 4..];
        let mut repeats = 0;
        for word in (0..LINE).step_by(S::LANES) {
            let (later, visits) = (simd.load(&later[word..]), block.visits(simd, site, word));
            repeats |= visits.byte_signs() << (4 * word);
            // Earlier attempts get a stored zero. Inverting a stored v gives the stored -v - 1.
            let (low, high) = (simd.load(&couplings[0][word..]), simd.load(&couplings[1][word..]));
            let top = match BYTES {
                1 => low + (visits >> 7),
                2 => low,
                _ => high,
            };
            let zeros = Width::Eight.zeros();
            let (low, top) = ((low & later) ^ down, (((top ^ zeros) & later) ^ zeros) ^ down);
            let offset = (if BYTES == 4 { 0x8000_u32 } else { 0x80 }).wrapping_add(down);
            for (index, line) in (0..).zip(&mut self.0) {
                let mut values = (top >> (8 * index)) & (Self::ONES * 0xff);
                if BYTES == 4 {
                    values = (values << 8) | ((low >> (8 * index)) & 0xff);
                }
                (values - offset * Self::ONES).add_to(&mut line[word..]);
            }
        }
        repeats
    }
}
