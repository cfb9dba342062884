//! The margins of a block's attempts, packed into as few vectors as will hold them.
//!
//! An attempt's *margin* is its local field less its tipping field, so the sign of the margin says
//! whether the spin ends up +1. When an earlier attempt flips, its couplings are added to the
//! margins of the later ones, which is called *passing the flip on*.
//!
//! The flips of one block can move a field only so far, so a margin beyond that range can be
//! clipped to it without changing any decision. A clipped margin fits in `BYTES` bytes: two for
//! 8-bit couplings, four for 16-bit ones, and one for one-bit ones or if no flip will be passed on.

use core::marker::PhantomData;

use crate::arch::{CacheLine, LINE, Simd};
use crate::couplings::Width;
use crate::rule::{UpdateRule, half_margins};
use crate::sweep::block::{BLOCK, Block, Interleaved};

/// Masks that select the attempts after a given one, in a line with a byte for each attempt. The
/// mask for attempt `t` is the line that begins at `LATER[t % 4][LINE - t / 4]`.
static LATER: [[u32; 2 * LINE]; 4] = {
    let (mut table, mut k) = ([[0; 2 * LINE]; 4], 0);
    while k < 4 * LINE {
        table[k % 4][LINE + k / 4] = if k < 4 { 0xffff_ff00 << (8 * k) } else { u32::MAX };
        k += 1;
    }
    table
};

/// A flip to pass on to the later attempts.
#[derive(Clone, Copy)]
pub(super) struct BlockFlip {
    pub(super) attempt: usize,
    pub(super) site: u32,
    /// Whether it turns the spin down.
    pub(super) down: bool,
}

/// The margins of 64 attempts. They are halved, since a flip changes a field by twice a coupling,
/// and offset so that the top bit of each says whether its spin ends up +1.
///
/// Attempt `t` has place `t / BYTES` of line `t % BYTES`.
#[repr(align(64))]
pub(super) struct Margins<R, const BYTES: usize> {
    /// The margins for spins that are +1 before their attempts.
    if_up: [CacheLine; BYTES],
    /// The margins for spins that are -1, which differ only if the rule reads the spin. Both sets
    /// are kept, since an earlier attempt at the same site may yet flip the spin.
    if_down: [CacheLine; BYTES],
    rule: PhantomData<R>,
}

impl<R: UpdateRule, const BYTES: usize> Margins<R, BYTES> {
    const BITS: u32 = 8 * BYTES as u32;
    /// A word with 1 in each place.
    const ONES: u32 = u32::MAX / (u32::MAX >> (32 - Self::BITS));

    #[inline(always)]
    pub(super) fn new<S: Simd>(simd: S, fields: &Interleaved, thresholds: &Interleaved) -> Self {
        let if_up = Self::lines(simd, fields, thresholds, u32::MAX);
        let if_down = if R::READS_SPIN { Self::lines(simd, fields, thresholds, 0) } else { if_up };
        Self { if_up, if_down, rule: PhantomData }
    }

    /// Computes, clips and packs the margins. `was_up` is all ones for spins of +1, and zero for
    /// spins of -1.
    #[inline(always)]
    fn lines<S: Simd>(
        simd: S,
        fields: &Interleaved,
        thresholds: &Interleaved,
        was_up: u32,
    ) -> [CacheLine; BYTES] {
        let (middle, reach) = (1 << 31, 1 << (Self::BITS - 2));
        let mut lines = [[0; LINE]; BYTES];
        for word in (0..LINE).step_by(S::LANES) {
            for (byte, (fields, thresholds)) in fields.0.iter().zip(&thresholds.0).enumerate() {
                let tipping = R::tipping_fields(simd.load(&thresholds[word..]), simd.splat(was_up));
                let half = half_margins(simd.load(&fields[word..]), tipping);
                let cut = !(!(half + middle).min(middle + reach - 1)).min(!(middle - reach));
                let margin = cut - (middle - 2 * reach);
                (margin << (Self::BITS * (byte / BYTES) as u32))
                    .add_to(&mut lines[byte % BYTES][word..]);
            }
        }
        lines
    }

    /// The attempts that would flip their spins, given the mask of those whose spins are +1
    /// beforehand.
    #[inline(always)]
    pub(super) fn flips<S: Simd>(&self, simd: S, was_up: u64) -> u64 {
        let if_up = Self::ends_up(simd, &self.if_up);
        let if_down = if R::READS_SPIN { Self::ends_up(simd, &self.if_down) } else { if_up };
        (was_up & !if_up) | (!was_up & if_down)
    }

    /// The attempts whose spins end up +1, which is the top bit of each margin.
    #[inline(always)]
    fn ends_up<S: Simd>(simd: S, lines: &[CacheLine; BYTES]) -> u64 {
        let mut mask = 0;
        for word in (0..LINE).step_by(S::LANES) {
            let mut tops = simd.splat(0);
            for (index, line) in lines.iter().enumerate() {
                let moved = simd.load(&line[word..]) >> (8 * (BYTES - 1 - index) as u32);
                tops = tops | (moved & ((Self::ONES * 0xff) << (8 * index)));
            }
            mask |= tops.byte_signs() << (4 * word);
        }
        mask
    }

    /// Passes a flip on to the later attempts, given the planes of its `couplings` with the block.
    /// Returns the attempts at the same site.
    #[inline(always)]
    pub(super) fn pass_on<S: Simd>(
        &mut self,
        simd: S,
        BlockFlip { attempt, site, down }: BlockFlip,
        block: &Block,
        couplings: &[CacheLine; 2],
    ) -> u64 {
        let down = u32::from(down).wrapping_neg();
        let later = &LATER[attempt % 4][LINE - attempt % BLOCK / 4..];
        let mut same_site = 0;
        for word in (0..LINE).step_by(S::LANES) {
            let (later, visits) = (simd.load(&later[word..]), block.visits(simd, site, word));
            same_site |= visits.byte_signs() << (4 * word);
            // Earlier attempts must not change, so their couplings are replaced by a stored zero.
            // For a flip down, inverting the stored form of v gives that of -v - 1, and `offset`
            // restores the 1.
            let (low, high) = (simd.load(&couplings[0][word..]), simd.load(&couplings[1][word..]));
            let top = match BYTES {
                // A one-bit row has -1 on its diagonal, which is raised to 0 here.
                1 => low + (visits >> 7),
                2 => low,
                _ => high,
            };
            let zeros = Width::Eight.zeros();
            let (low, top) = ((low & later) ^ down, (((top ^ zeros) & later) ^ zeros) ^ down);
            let offset = (if BYTES == 4 { 0x8000_u32 } else { 0x80 }).wrapping_add(down);
            for (index, (if_up, if_down)) in (0..).zip(self.if_up.iter_mut().zip(&mut self.if_down))
            {
                let mut values = (top >> (8 * index)) & (Self::ONES * 0xff);
                if BYTES == 4 {
                    values = (values << 8) | ((low >> (8 * index)) & 0xff);
                }
                let change = values - offset * Self::ONES;
                change.add_to(&mut if_up[word..]);
                if R::READS_SPIN {
                    change.add_to(&mut if_down[word..]);
                }
            }
        }
        same_site
    }
}
