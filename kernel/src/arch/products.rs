//! An integer matrix product: eight rows of bytes, times a vector of signs in each lane.

use super::line::{CacheLine, LINE};

/// The rows that are multiplied at once, which keeps as many sums in registers.
pub(crate) const ROWS: usize = 8;

/// The most bytes in a row: half of them must sum within 15 bits.
pub(crate) const LONGEST: usize = 256;

/// Rows of unsigned bytes.
pub(crate) trait ByteRows: Copy {
    /// Word `2 * pair + half` of a row.
    fn word(&self, row: usize, pair: usize, half: usize) -> u32;
}

/// The rows' first lines, then their second lines, and so on.
impl ByteRows for &[[CacheLine; ROWS]] {
    #[inline(always)]
    fn word(&self, row: usize, pair: usize, half: usize) -> u32 {
        self[2 * pair / LINE][row][2 * pair % LINE + half]
    }
}

impl<const N: usize> ByteRows for [&[[u32; 2]]; N] {
    #[inline(always)]
    fn word(&self, row: usize, pair: usize, half: usize) -> u32 {
        self[row][pair][half]
    }
}

/// The factors of `Simd::products`: unsigned bytes, and as many of -1, 0 and 1.
///
/// Two vectors of signs take half the rows, and the sums of the first come first. That loads less.
#[derive(Clone, Copy)]
pub(crate) struct Factors<'a, B, const VECTORS: usize> {
    pub(crate) bytes: B,
    /// Four signs in each word, for two words of a row at a time.
    pub(crate) signs: [&'a [[CacheLine; 2]]; VECTORS],
}

/// Evaluates `$add` to add the products of each word of `$bytes` with its `$signs` to a `$sum`.
macro_rules! accumulate {
    ($simd:expr, $factors:expr, |$sum:ident, $bytes:ident, $signs:ident| $add:expr) => {{
        let mut sums = [$simd.broadcast(0); ROWS];
        let (rows, pairs) = (ROWS / $factors.signs.len(), $factors.signs[0].len());
        for pair in 0..pairs {
            for half in 0..2 {
                for (index, sum) in sums.iter_mut().enumerate() {
                    let $signs = $simd.read(&$factors.signs[index / rows][..pairs][pair][half]);
                    let ($sum, $bytes) = (*sum, $factors.bytes.word(index % rows, pair, half));
                    *sum = $add;
                }
            }
        }
        sums
    }};
}
pub(super) use accumulate;
