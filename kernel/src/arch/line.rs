//! Cache lines.

/// Words in a 64-byte line, the unit in which couplings are packed and fetched.
pub(crate) const LINE: usize = 16;

/// A line of words.
pub(crate) type Line = [u32; LINE];

/// A value on a cache line boundary.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Aligned<T>(pub(crate) T);
