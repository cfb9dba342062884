//! An integer matrix product: eight rows of bytes, times a vector of signs in each lane.

use super::line::{LINE, Line};

/// The rows that are multiplied at once, which keeps as many sums in registers.
pub(crate) const ROWS: usize = 8;

/// The most bytes in a row: half of them must sum within 15 bits.
pub(crate) const LONGEST: usize = 256;

/// [`ROWS`] rows of unsigned bytes.
pub(crate) trait ByteRows: Copy {
    /// Word `2 * pair + half` of a row.
    fn word(&self, row: usize, pair: usize, half: usize) -> u32;
}

/// The rows' first lines, then their second lines, and so on.
impl ByteRows for &[[Line; ROWS]] {
    #[inline(always)]
    fn word(&self, row: usize, pair: usize, half: usize) -> u32 {
        self[2 * pair / LINE][row][2 * pair % LINE + half]
    }
}

impl ByteRows for [&[[u32; 2]]; ROWS] {
    #[inline(always)]
    fn word(&self, row: usize, pair: usize, half: usize) -> u32 {
        self[row][pair][half]
    }
}

/// The factors of `Simd::products`: unsigned bytes, and as many of -1, 0 and 1.
#[derive(Clone, Copy)]
pub(crate) struct Factors<'a, B> {
    pub(crate) bytes: B,
    /// Four signs in each word, for two words of a row at a time.
    pub(crate) signs: &'a [[Line; 2]],
}

/// Evaluates `$add` to add the products of each word of `$bytes` with its `$signs` to a `$sum`.
macro_rules! accumulate {
    ($simd:expr, $factors:expr, |$sum:ident, $bytes:ident, $signs:ident| $add:expr) => {{
        let mut sums = [$simd.broadcast(0); ROWS];
        for (pair, signs) in $factors.signs.iter().enumerate() {
            for (half, signs) in signs.iter().enumerate() {
                let $signs = $simd.read(signs);
                for (row, sum) in sums.iter_mut().enumerate() {
                    let ($sum, $bytes) = (*sum, $factors.bytes.word(row, pair, half));
                    *sum = $add;
                }
            }
        }
        sums
    }};
}
pub(super) use accumulate;
