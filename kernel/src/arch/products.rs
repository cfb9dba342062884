//! The operands of an integer matrix product: eight rows of bytes, times a vector of signs in each
//! lane.
//!
//! The replica sweeps keep one replica in each lane. They find the replicas' local fields by
//! multiplying rows of couplings by their spins, or by the changes in their spins. The product
//! itself is `Simd::products`.

use super::line::{CacheLine, LINE};

/// The number of rows that are multiplied at once. Each has a running sum in a register.
pub(crate) const ROWS: usize = 8;

/// The most bytes that a row may have. Each 16-bit half of a lane sums half of them, which must fit
/// in 15 bits.
pub(crate) const LONGEST: usize = 256;

/// Rows of unsigned bytes, in whichever layout the caller has them.
pub(crate) trait ByteRows: Copy {
    /// Word `2 * pair + half` of a row.
    fn word(&self, row: usize, pair: usize, half: usize) -> u32;
}

/// Interleaved rows: the first line of every row, then the second line of every row, and so on.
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

/// The factors of `Simd::products`: rows of unsigned bytes, and for each lane as many signs, each
/// -1, 0 or 1.
///
/// With two vectors of signs there are only half as many rows, and the result lists the first
/// vector's sums before the second's. That shape needs fewer loads for each product.
#[derive(Clone, Copy)]
pub(crate) struct Factors<'a, B, const VECTORS: usize> {
    pub(crate) bytes: B,
    /// Four signs in each word, for two words of a row at a time.
    pub(crate) signs: [&'a [[CacheLine; 2]]; VECTORS],
}

/// The loop of a product. For each word of each row it evaluates `$add`, which must return `$sum`
/// plus the products of the four `$bytes` with their `$signs`. It is a macro because a closure
/// might be compiled without the instruction set.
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
