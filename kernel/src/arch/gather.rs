//! Gathering 64 scattered bytes from a row of couplings.
//!
//! The blockwise and the tiled sweeps need the couplings of a site with the sites of 64 other
//! attempts. The offsets are the same for every row, so they are worked out once, as a [`Gather`],
//! and applied to many rows. Any back end can load the bytes one by one. On x86, rows that are
//! short enough are instead passed through byte permutes.

use core::ops::Range;

use super::line::{CacheLine, LINE};

/// Which byte of a row goes to each byte of a line.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Gather {
    /// `offsets[b][w]` is the offset in the row of byte `b` of output word `w`. No offset is
    /// greater than `last`.
    offsets: [CacheLine; 4],
    last: u32,
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    pub(super) permutes: Permutes,
}

/// The offsets in the form that byte permutes take. One permute reads one *chunk* of the row, which
/// is 128 bytes with AVX-512, and the whole of a short row with AVX2.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Permutes {
    /// Each byte's offset within its chunk.
    pub(super) within_chunk: CacheLine,
    /// For each chunk, a mask of the output bytes that come from it.
    pub(super) lanes: [u64; Self::MAX_CHUNKS],
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
impl Permutes {
    /// Words in a chunk.
    pub(super) const CHUNK: usize = 32;
    /// A row of more chunks than this is faster to load from byte by byte than to permute whole.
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

    /// Gathers by plain loads. They take one cycle for each byte, where the CPU's own gather
    /// instructions take 1.4.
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
