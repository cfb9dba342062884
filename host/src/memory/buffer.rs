//! Aligned, zeroed storage for couplings and fields.

use std::fmt;
use std::ops::Range;

use memmap2::MmapMut;

use super::Bytes;
use crate::{Error, Result};

const WORD: usize = size_of::<u32>();
const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;
/// A buffer of at least this many bytes is mapped from the system, so that it can have huge pages.
/// A sweep visits the rows of a large matrix at random, and huge pages save it many misses in the
/// translation of addresses.
const MAP_FROM: usize = 1 << 20;

/// Zeroed words that start on a cache line or, if there are many, on a huge page.
pub(crate) struct Buffer(Allocation);

/// An allocation, and the aligned part of it that is in use.
enum Allocation {
    Heap(Vec<u32>, Range<usize>),
    Mapped(MmapMut, Range<usize>),
}

impl Buffer {
    /// Allocates `words` zeros.
    ///
    /// The system may grant more than it can back, so ask [`super::available`] first.
    pub(crate) fn zeroed(words: usize) -> Result<Self> {
        let bytes = words.saturating_mul(WORD);
        let storage = if bytes < MAP_FROM { on_heap(words) } else { mapped(bytes) };
        storage
            .map(Self)
            .ok_or_else(|| Error::allocation(format!("the system refused {}", Bytes(bytes as u64))))
    }
}

fn on_heap(words: usize) -> Option<Allocation> {
    let padded = words + CACHE_LINE / WORD;
    let mut heap = Vec::<u32>::new();
    heap.try_reserve_exact(padded).ok()?;
    heap.resize(padded, 0);
    let start = heap.as_ptr().addr().wrapping_neg() % CACHE_LINE / WORD;
    Some(Allocation::Heap(heap, start..start + words))
}

fn mapped(bytes: usize) -> Option<Allocation> {
    // The padding before the aligned start is never touched, so it costs only address space.
    let padded = bytes.checked_next_multiple_of(HUGE_PAGE)?.checked_add(HUGE_PAGE)?;
    let map = MmapMut::map_anon(padded).ok()?;
    let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    // This is only a hint. A system without huge pages refuses it, and ordinary pages then serve.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Some(Allocation::Mapped(map, start..start + bytes))
}

impl AsRef<[u32]> for Buffer {
    #[inline]
    fn as_ref(&self) -> &[u32] {
        match &self.0 {
            Allocation::Heap(words, used) => &words[used.clone()],
            Allocation::Mapped(bytes, used) => bytemuck::cast_slice(&bytes[used.clone()]),
        }
    }
}

impl AsMut<[u32]> for Buffer {
    #[inline]
    fn as_mut(&mut self) -> &mut [u32] {
        match &mut self.0 {
            Allocation::Heap(words, used) => &mut words[used.clone()],
            Allocation::Mapped(bytes, used) => bytemuck::cast_slice_mut(&mut bytes[used.clone()]),
        }
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffer").field("words", &self.as_ref().len()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffers_are_aligned_zeroed_and_writable() {
        let edge = MAP_FROM / WORD;
        for words in [0, 1, 15, 16, 17, edge - 1, edge, edge + 1, 2 * edge, 5 * edge + 3] {
            let mut buffer = Buffer::zeroed(words).unwrap();
            let alignment = if words < edge { CACHE_LINE } else { HUGE_PAGE };
            assert_eq!(buffer.as_ref().as_ptr().addr() % alignment, 0);
            assert!(buffer.as_ref() == vec![0; words]);
            buffer.as_mut().fill(7);
            assert!(buffer.as_ref() == vec![7; words]);
        }
    }

    #[test]
    fn an_impossible_size_is_an_error() {
        for words in [usize::MAX, usize::MAX / 4, usize::MAX / 8] {
            assert_eq!(Buffer::zeroed(words).unwrap_err().kind(), crate::error::ErrorKind::Memory);
        }
    }
}
