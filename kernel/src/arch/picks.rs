//! Picking 64 scattered bytes out of a row.

use core::ops::Range;

use super::{LINE, Line, Simd};

/// Words in the 128 bytes that one permute can pick from.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub(super) const CHUNK: usize = 32;
/// Longer rows are faster to load from byte by byte than to permute whole.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub(super) const MOST_CHUNKS: usize = 32;

/// Which byte of a row goes to each byte of a line, in the forms that the back ends need.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Picks {
    /// `offsets[b][w]` is for byte `b` of word `w`. None is beyond `last`.
    offsets: [Line; 4],
    /// Each offset's remainder and quotient by 128, in the byte that it is for.
    pub(super) within_chunk: Line,
    pub(super) chunk: Line,
    /// For each chunk, the bytes that come from it.
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    pub(super) lanes: [u64; MOST_CHUNKS],
    last: u32,
}

impl Picks {
    pub(crate) const ZERO: Self = Self {
        offsets: [[0; LINE]; 4],
        within_chunk: [0; LINE],
        chunk: [0; LINE],
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        lanes: [0; MOST_CHUNKS],
        last: 0,
    };

    /// Sets the offsets, for rows of this many words.
    #[inline(always)]
    pub(crate) fn set<S: Simd>(&mut self, simd: S, offsets: &[Line; 4], words: usize) {
        self.last = (4 * words - 1) as u32;
        for word in (0..LINE).step_by(S::LANES) {
            let (mut within_chunk, mut chunk) = (simd.splat(0), simd.splat(0));
            for (byte, (offsets, kept)) in (0..).zip(offsets.iter().zip(&mut self.offsets)) {
                let offset = simd.load(&offsets[word..]).min(self.last);
                offset.store(&mut kept[word..]);
                // With an odd number of lines, the first fills a chunk on its own.
                let offset = offset + (words / LINE % 2 * 64) as u32;
                within_chunk = within_chunk | ((offset & 127) << (8 * byte));
                chunk = chunk | (((offset >> 7) & 255) << (8 * byte));
            }
            within_chunk.store(&mut self.within_chunk[word..]);
            chunk.store(&mut self.chunk[word..]);
        }
        simd.prepare_picks(self, words);
    }

    /// Plain loads, which beat the gather instructions.
    #[inline(always)]
    pub(super) fn one_by_one(&self, row: &[u32], words: Range<usize>, out: &mut Line) {
        let row = &bytemuck::cast_slice::<u32, u8>(row)[..=self.last as usize];
        for word in words.start..words.end.min(LINE) {
            let bytes: &mut [u8; 4] = bytemuck::cast_mut(&mut out[word]);
            for (offsets, byte) in self.offsets.iter().zip(0..4) {
                // SAFETY: `set` keeps every offset at most `last`, and `row` reaches that far.
                let picked = unsafe { *row.get_unchecked(offsets[word] as usize) };
                bytes[if cfg!(target_endian = "big") { 3 - byte } else { byte }] = picked;
            }
        }
    }
}
