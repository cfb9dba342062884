//! The sites of 64 consecutive attempts, and the couplings among them.

use rand_core::Rng;

use crate::Width;
use crate::arch::{LINE, Line, Picks, Simd};
use crate::couplings::Source;
use crate::stream::site_of;

/// Attempts in a block: one for each bit of a mask.
pub(super) const BLOCK: usize = 64;

/// A value on a cache line boundary.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Aligned<T>(pub(super) T);

/// The width in which a block's couplings are packed. Eight bits serve for one, to have a zero.
#[inline(always)]
pub(super) fn packed_width(width: Width) -> Width {
    if width == Width::Sixteen { width } else { Width::Eight }
}

/// The lines that a row's couplings with a block take: its first and second half at 16 bits.
#[inline(always)]
pub(super) fn parts(width: Width) -> usize {
    if width == Width::Sixteen { 2 } else { 1 }
}

/// Visits the first `len` attempts. Four at a time, xorshift's four words stay in their registers.
#[inline(always)]
pub(super) fn in_fours(len: usize, mut visit: impl FnMut(usize)) {
    if len == BLOCK {
        for first in (0..BLOCK).step_by(4) {
            for attempt in first..first + 4 {
                visit(attempt);
            }
        }
    } else {
        for attempt in 0..len {
            visit(attempt);
        }
    }
}

/// The sites of up to [`BLOCK`] attempts. Entries past `len` are valid sites that play no part.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Block {
    pub(super) sites: [u32; BLOCK],
    /// Where a stored row keeps its couplings with the sites.
    picks: [Picks; 2],
    /// For one-bit couplings, the bit of each picked byte.
    bits: Line,
    pub(super) len: usize,
}

impl Block {
    pub(super) const EMPTY: Self =
        Self { sites: [0; BLOCK], picks: [Picks::ZERO; 2], bits: [0; LINE], len: 0 };

    /// Draws the sites. [`locate`](Self::locate) must follow.
    #[inline(never)]
    pub(super) fn draw(&mut self, generator: &mut impl Rng, attempts_left: usize, spins: usize) {
        self.len = attempts_left.min(BLOCK);
        in_fours(self.len, |attempt| self.sites[attempt] = site_of(generator.next_u32(), spins));
    }

    /// Works out where rows of this width keep their couplings with the sites.
    #[inline(always)]
    pub(super) fn locate<S: Simd>(&mut self, simd: S, width: Width, spins: usize) {
        let bytes_each = parts(width);
        for part in 0..parts(width) {
            for word in (0..LINE).step_by(S::LANES) {
                let (mut offsets, mut bits) = ([simd.splat(0); 4], simd.splat(0));
                for (byte, offset) in offsets.iter_mut().enumerate() {
                    let slot = (4 * part + byte) >> (bytes_each - 1);
                    let (at, shift) = width.locate(simd.load(&self.sites[slot * LINE + word..]));
                    *offset = (at << 2) + (shift >> 3) + (byte & (bytes_each - 1)) as u32;
                    bits = bits | (simd.splat(1 << (8 * byte)) << (shift & 7));
                }
                self.picks[part].set(word, offsets);
                bits.store(&mut self.bits[word..]);
            }
            simd.prepare_picks(&mut self.picks[part], width.stride(spins));
        }
    }

    /// Packs the couplings of `row` with the sites, as if these were the columns of a matrix of
    /// [`packed_width`]. Where a site is `row` itself, the entry is [`Width::diagonal`].
    #[inline(always)]
    pub(super) fn couplings<S: Simd>(
        &self,
        simd: S,
        source: Source,
        row: u32,
        part: usize,
        out: &mut Line,
    ) {
        match source {
            Source::Stored(packed) => {
                simd.pick(packed.row(row), &self.picks[part], out);
                if packed.width == Width::One {
                    for word in (0..LINE).step_by(S::LANES) {
                        let bit = simd.load(&out[word..]) & simd.load(&self.bits[word..]);
                        let twice = ((bit + 0x7f7f_7f7f) >> 6) & 0x0202_0202;
                        (twice + 0x7f7f_7f7f).store(&mut out[word..]);
                    }
                }
            }
            Source::Computed(sk) => {
                let width = packed_width(source.width());
                for word in (0..LINE).step_by(S::LANES) {
                    let mut line = simd.splat(0);
                    for slot in 0..width.slots() {
                        let sites = simd.load(&self.sites[(2 * part + slot) * LINE + word..]);
                        let values = sk.entries(row, sites)
                            | (sites.equal(row) & source.width().diagonal() as u32);
                        line = line | (width.encode(values) << (slot as u32 * width.bits()));
                    }
                    line.store(&mut out[word..]);
                }
            }
        }
    }
}
