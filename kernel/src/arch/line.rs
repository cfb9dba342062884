//! Cache lines.

use bytemuck::{Pod, Zeroable};

/// Words in a 64-byte line, the unit in which couplings are packed and fetched.
pub(crate) const LINE: usize = 16;

/// A line of words.
pub(crate) type CacheLine = [u32; LINE];

/// A value on a cache line boundary.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Aligned<T>(pub(crate) T);

// SAFETY: `Aligned` adds no bytes to a whole number of lines, and any bits are valid words.
unsafe impl Zeroable for Aligned<CacheLine> {}
// SAFETY: as above.
unsafe impl Pod for Aligned<CacheLine> {}

/// Room for `N` lines on the stack, of which only those in use are ever written.
pub(crate) struct LineBuffer<const N: usize>(heapless::Vec<Aligned<CacheLine>, N>);

impl<const N: usize> LineBuffer<N> {
    #[cfg(optimised)]
    #[inline(always)]
    pub(crate) const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    /// Copying a constant is slow, but the other way would hold the room several times over.
    #[cfg(not(optimised))]
    pub(crate) const fn new() -> Self {
        const { Self(heapless::Vec::new()) }
    }

    /// The first `len` lines, set to zero.
    #[inline(always)]
    pub(crate) fn zeroed(&mut self, len: usize) -> &mut [CacheLine] {
        self.0.clear();
        self.0.extend((0..len).map(|_| Aligned([0; LINE])));
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
