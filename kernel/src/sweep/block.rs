//! A *block* of 64 consecutive attempts: their sites, and the couplings of any row with those
//! sites.
//!
//! A flip changes the local fields that later attempts meet. The blockwise and the tiled sweeps
//! decide many attempts before they update the fields, so they must apply those changes themselves.
//! For that they need the couplings among the attempts' sites, which [`Block::couplings`] picks out
//! of a row as one byte for each attempt. A 16-bit coupling takes two such lines of bytes, called
//! *planes*: its low byte in the first, and its high byte in the second.

use core::ops::Range;

use crate::arch::{CacheLine, Gather, LINE, Lanes, Simd};
use crate::couplings::{Packed, Width};

/// The number of attempts in a block: one for each bit of a `u64` mask, and for each byte of a
/// cache line.
pub(super) const BLOCK: usize = 64;

/// One word for each attempt of a block, interleaved over four lines. Attempt `4w + b` has word `w`
/// of line `b`. Taking a byte from each line's word `w`, and packing those four into one word,
/// therefore gives bytes in the order of the attempts.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Interleaved(pub(super) [CacheLine; 4]);

impl Interleaved {
    pub(super) const ZERO: Self = Self([[0; LINE]; 4]);

    /// Interleaves 64 words that are in the order of the attempts.
    #[inline(always)]
    pub(super) fn new<S: Simd>(simd: S, words: &[u32; BLOCK]) -> Self {
        let mut lines = Self::ZERO;
        for word in (0..LINE).step_by(S::LANES) {
            let mut four = [simd.splat(0); 4];
            for (k, vector) in four.iter_mut().enumerate() {
                *vector = simd.load(&words[4 * word + k * S::LANES..]);
            }
            let (first, second) = (four[0].unzip(four[1]), four[2].unzip(four[3]));
            for parity in 0..2 {
                let [earlier, later] = first[parity].unzip(second[parity]);
                earlier.store(&mut lines.0[parity][word..]);
                later.store(&mut lines.0[parity + 2][word..]);
            }
        }
        lines
    }
}

/// The number of planes for this width: one for each byte of a coupling.
#[inline(always)]
pub(super) const fn planes(width: Width) -> usize {
    if matches!(width, Width::Sixteen) { 2 } else { 1 }
}

/// The sites of up to [`BLOCK`] attempts. Unused entries are valid sites that play no part.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Block {
    pub(super) sites: Interleaved,
    /// For each plane, where a stored row keeps its couplings with the sites.
    gathers: [Gather; 2],
    /// For one-bit couplings, a mask of the bit that holds the coupling in each gathered byte.
    bits: CacheLine,
}

impl Block {
    pub(super) const EMPTY: Self =
        Self { sites: Interleaved::ZERO, gathers: [Gather::ZERO; 2], bits: [0; LINE] };

    /// Works out where rows of this width and stride keep their couplings with the sites.
    #[inline(always)]
    pub(super) fn locate<S: Simd>(&mut self, simd: S, width: Width, stride: usize) {
        for (plane, gather) in (0..).zip(&mut self.gathers[..planes(width)]) {
            let mut offsets = Interleaved::ZERO;
            for word in (0..LINE).step_by(S::LANES) {
                let mut bits = simd.splat(0);
                for (byte, (sites, offsets)) in self.sites.0.iter().zip(&mut offsets.0).enumerate()
                {
                    let (at, shift) = width.locate(simd.load(&sites[word..]));
                    ((at << 2) + (shift >> 3) + plane).store(&mut offsets[word..]);
                    bits = bits | (simd.splat(1 << (8 * byte)) << (shift & 7));
                }
                bits.store(&mut self.bits[word..]);
            }
            simd.set_gather(gather, &offsets.0, stride);
        }
    }

    /// Writes one plane of the couplings of `row` with the block's sites, a byte for each attempt,
    /// to at least these `words` of `out`. One-bit couplings are widened to the stored form of
    /// 8-bit ones. Where an attempt's site is `row` itself, the entry is [`Width::diagonal`].
    #[inline(always)]
    pub(super) fn couplings<S: Simd>(
        &self,
        simd: S,
        packed: Packed,
        row: u32,
        plane: usize,
        words: Range<usize>,
        out: &mut CacheLine,
    ) {
        simd.gather(packed.row(row), &self.gathers[plane], words, out);
        if packed.width == Width::One {
            for word in (0..LINE).step_by(S::LANES) {
                let bit = simd.load(&out[word..]) & simd.load(&self.bits[word..]);
                let twice = ((bit + 0x7f7f_7f7f) >> 6) & 0x0202_0202;
                (twice + 0x7f7f_7f7f).store(&mut out[word..]);
            }
        }
    }

    /// Finds the attempts at `site`. In a line with one byte for each attempt, theirs would be 0x80
    /// and the others zero. This returns one vector of that line, from `word` on.
    #[inline(always)]
    pub(super) fn visits<S: Simd>(&self, simd: S, site: u32, word: usize) -> Lanes<S> {
        let mut visits = simd.splat(0);
        for (byte, sites) in self.sites.0.iter().enumerate() {
            visits = visits | (simd.load(&sites[word..]).equal(site) & (0x80 << (8 * byte)));
        }
        visits
    }
}
