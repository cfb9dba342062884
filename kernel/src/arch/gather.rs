//! Gathering 64 scattered bytes from a row.

use core::ops::Range;

use super::line::{CacheLine, LINE};

/// Which byte of a row goes to each byte of a line.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Gather {
    /// `offsets[b][w]` is for byte `b` of word `w`. None is beyond `last`.
    offsets: [CacheLine; 4],
    last: u32,
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    pub(super) permutes: Permutes,
}

/// The same offsets for byte permutes, each of which reads one chunk of the row: 128 bytes with
/// AVX-512, and all of a short row with AVX2.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Permutes {
    /// Each byte's offset within its chunk.
    pub(super) within_chunk: CacheLine,
    /// For each chunk, the bytes that come from it.
    pub(super) lanes: [u64; Self::MAX_CHUNKS],
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
impl Permutes {
    /// Words in a chunk.
    pub(super) const CHUNK: usize = 32;
    /// Longer rows are faster to load from byte by byte than to permute whole.
    pub(super) const MAX_CHUNKS: usize = 32;
}

impl Gather {
    pub(crate) const ZERO: Self = Self {
        offsets: [[0; LINE]; 4],
        last: 0,
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        permutes: Permutes { within_chunk: [0; LINE], lanes: [0; Permutes::MAX_CHUNKS] },
    };

    /// Sets the offsets for [`by_loads`](Self::by_loads), on rows of this many words.
    #[inline(always)]
    pub(super) fn set(&mut self, offsets: &[CacheLine; 4], words: usize) {
        let last = (4 * words - 1) as u32;
        self.last = last;
        for (kept, &offset) in
            self.offsets.as_flattened_mut().iter_mut().zip(offsets.as_flattened())
        {
            debug_assert!(offset <= last);
            *kept = offset.min(last);
        }
    }

    /// Plain loads take a cycle for each byte, where the gather instructions take 1.4.
    #[inline(always)]
    pub(super) fn by_loads(&self, row: &[u32], words: Range<usize>, out: &mut CacheLine) {
        let row = &bytemuck::cast_slice::<u32, u8>(row)[..=self.last as usize];
        for word in words.start..words.end.min(LINE) {
            let bytes: &mut [u8; 4] = bytemuck::cast_mut(&mut out[word]);
            for (offsets, byte) in self.offsets.iter().zip(0..4) {
                // SAFETY: `set` keeps every offset at most `last`, and `row` reaches that far.
                let value = unsafe { *row.get_unchecked(offsets[word] as usize) };
                bytes[if cfg!(target_endian = "big") { 3 - byte } else { byte }] = value;
            }
        }
    }
}
