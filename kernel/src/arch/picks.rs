//! Picking 64 scattered bytes out of a row.

use super::{Lanes, Simd};

/// Words in a 64-byte line, the unit in which couplings are packed and fetched.
pub(crate) const LINE: usize = 16;

/// A line of words.
pub(crate) type Line = [u32; LINE];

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
    /// `offsets[b][w]` is for byte `b` of word `w`.
    offsets: [Line; 4],
    /// Each offset's remainder and quotient by 128, in the byte that it is for.
    pub(super) within_chunk: Line,
    pub(super) chunk: Line,
    /// For each chunk, the bytes that come from it.
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    pub(super) lanes: [u64; MOST_CHUNKS],
}

impl Picks {
    pub(crate) const ZERO: Self = Self {
        offsets: [[0; LINE]; 4],
        within_chunk: [0; LINE],
        chunk: [0; LINE],
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        lanes: [0; MOST_CHUNKS],
    };

    /// Sets the offsets for the four bytes of a vector of words, from `word` on.
    #[inline(always)]
    pub(crate) fn set<S: Simd>(&mut self, word: usize, offsets: [Lanes<S>; 4]) {
        let (mut within_chunk, mut chunk) = (offsets[0].simd.splat(0), offsets[0].simd.splat(0));
        for (byte, &offset) in offsets.iter().enumerate() {
            offset.store(&mut self.offsets[byte][word..]);
            within_chunk = within_chunk | ((offset & 127) << (8 * byte as u32));
            chunk = chunk | (((offset >> 7) & 255) << (8 * byte as u32));
        }
        within_chunk.store(&mut self.within_chunk[word..]);
        chunk.store(&mut self.chunk[word..]);
    }

    /// Plain loads, which beat the gather instructions.
    #[inline(always)]
    pub(super) fn one_by_one(&self, row: &[u32], out: &mut Line) {
        let row: &[u8] = bytemuck::cast_slice(row);
        for (word, out) in out.iter_mut().enumerate() {
            let byte = |b: usize| u32::from(row[self.offsets[b][word] as usize]) << (8 * b);
            *out = byte(0) | byte(1) | byte(2) | byte(3);
        }
    }
}
