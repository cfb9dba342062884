//! Cache lines, the unit in which the kernel lays out and fetches its data.
//!
//! A line is 64 bytes, or 16 words. Rows of couplings are padded to whole lines, and every back
//! end's vector divides a line exactly, so vector loops need no code for a remainder. Where this
//! crate's comments say *line*, they mean one of these.

use bytemuck::{Pod, Zeroable};

/// The number of words in a cache line.
pub(crate) const LINE: usize = 16;

/// The words of one cache line.
pub(crate) type CacheLine = [u32; LINE];

/// Repeats a block for each of some numbers, such as the words of a line. Firmware is optimised for
/// size, so the compiler would not unroll a loop.
macro_rules! unrolled {
    ($k:ident in $($number:literal)+ => $body:block) => {$(
        let $k: usize = $number;
        $body
    )+};
}
pub(crate) use unrolled;

/// A value on a cache line boundary.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Aligned<T>(pub(crate) T);

// SAFETY: `Aligned` adds no bytes to a whole number of lines, and any bits are valid words.
unsafe impl Zeroable for Aligned<CacheLine> {}
// SAFETY: as above.
unsafe impl Pod for Aligned<CacheLine> {}

/// Space for up to `N` lines on the stack. It starts uninitialised, and only the lines in use are
/// ever written, so a small model does not pay to clear the space that a large one needs.
pub(crate) struct LineBuffer<const N: usize>(heapless::Vec<Aligned<CacheLine>, N>);

impl<const N: usize> LineBuffer<N> {
    #[cfg(optimised)]
    #[inline(always)]
    pub(crate) const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    /// In an unoptimised build, the plain constructor would leave several copies of the buffer on
    /// the stack. Copying a constant is slower, but leaves only one.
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
