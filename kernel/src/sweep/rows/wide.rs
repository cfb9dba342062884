//! Sums of rows of 8-bit or 16-bit couplings.

use super::lists::{ReadRows, RowsBySign};
use crate::arch::{LINE, Lanes, Simd};

/// Walks along the rows in the widest steps whose sums stay in registers.
#[inline(always)]
pub(crate) fn add<S: Simd, R: ReadRows, const BITS: u32>(
    simd: S,
    rows: R,
    words: usize,
    terms: RowsBySign<R::Row>,
    fields: &mut [u32],
) {
    let mut first = 0;
    while S::LANES > 1 && first + 4 * S::LANES <= words {
        add_vectors::<S, R, BITS, 4>(simd, rows, first, terms, fields);
        first += 4 * S::LANES;
    }
    while first < words {
        if S::LANES == LINE {
            add_vectors::<S, R, BITS, 1>(simd, rows, first, terms, fields);
            first += S::LANES;
        } else {
            add_vectors::<S, R, BITS, 2>(simd, rows, first, terms, fields);
            first += 2 * S::LANES;
        }
    }
}

/// A sum of vectors of 8-bit or 16-bit couplings, still packed.
///
/// `all` sums whole words, carries and all, and `odd` sums the odd slots alone. The even slots
/// follow by subtraction, so each vector of a row costs one load and three operations.
#[derive(Clone, Copy)]
struct PackedSum<S: Simd, const BITS: u32> {
    all: Lanes<S>,
    odd: Lanes<S>,
}

impl<S: Simd, const BITS: u32> PackedSum<S, BITS> {
    /// The sum whose every slot holds `value`.
    #[inline(always)]
    fn starting_at(simd: S, value: i32) -> Self {
        let (all, odd) = if BITS == 8 { (0x0101_0101, 0x0001_0001) } else { (0x0001_0001, 1) };
        Self {
            all: simd.splat(value.wrapping_mul(all) as u32),
            odd: simd.splat(value.wrapping_mul(odd) as u32),
        }
    }

    #[inline(always)]
    fn of(words: Lanes<S>) -> Self {
        Self { all: words, odd: if BITS == 8 { words.odd_bytes() } else { words >> 16 } }
    }

    #[inline(always)]
    fn add(&mut self, other: Self) {
        *self = Self { all: self.all + other.all, odd: self.odd + other.odd };
    }

    #[inline(always)]
    fn subtract(&mut self, other: Self) {
        *self = Self { all: self.all - other.all, odd: self.odd - other.odd };
    }

    /// Adds the sum, shifted left, to the fields of the columns in the row's words from `word` on.
    #[cfg_attr(optimised, inline(always))]
    fn unpack(self, word: usize, shift: u32, fields: &mut [u32]) {
        let slots = 32 / BITS as usize;
        let fields = &mut fields[word / LINE * LINE * slots + word % LINE..];
        let fields = &mut fields[..(slots - 1) * LINE + S::LANES];
        for (slot, sum) in [self.all - (self.odd << BITS), self.odd].into_iter().enumerate() {
            if BITS == 8 {
                // A negative low half has borrowed from the high one.
                sum.halves(shift)[0].add_to(&mut fields[slot * LINE..]);
                (sum + 0x8000).halves(shift)[1].add_to(&mut fields[(slot + 2) * LINE..]);
            } else {
                (sum << shift).add_to(&mut fields[slot * LINE..]);
            }
        }
    }
}

/// Sums `K` vectors of each row, from word `first` on.
#[cfg_attr(optimised, inline(always))]
fn add_vectors<S: Simd, R: ReadRows, const BITS: u32, const K: usize>(
    simd: S,
    rows: R,
    first: usize,
    terms: RowsBySign<R::Row>,
    fields: &mut [u32],
) {
    rows.prefetch(simd, first, K * S::LANES);
    // Start from minus the offsets that the stored values carry.
    let excess = terms.minus.len() as i32 - terms.plus.len() as i32;
    let mut sums = [PackedSum::<S, BITS>::starting_at(simd, excess << (BITS - 1)); K];
    for &row in terms.plus {
        let words = rows.words(simd, row, first, K * S::LANES);
        for (k, sum) in sums.iter_mut().enumerate() {
            sum.add(PackedSum::of(simd.load(&words[k * S::LANES..])));
        }
    }
    for &row in terms.minus {
        let words = rows.words(simd, row, first, K * S::LANES);
        for (k, sum) in sums.iter_mut().enumerate() {
            sum.subtract(PackedSum::of(simd.load(&words[k * S::LANES..])));
        }
    }
    for (k, sum) in sums.into_iter().enumerate() {
        sum.unpack(first + k * S::LANES, terms.shift, fields);
    }
}

/// Adds the first one or two lines of rows, which are named two at a time, to their fields.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn add_pairs<S: Simd, R: ReadRows, const BITS: u32>(
    simd: S,
    rows: R,
    lines: usize,
    terms: RowsBySign<[R::Row; 2]>,
    fields: &mut [u32],
) {
    debug_assert!(lines <= 2 && 2 * terms.len() <= RowsBySign::<u32>::MAX_ROWS);
    let (words, excess) = (lines * LINE, 2 * (terms.minus.len() as i32 - terms.plus.len() as i32));
    let mut sums = [PackedSum::<S, BITS>::starting_at(simd, 0); 2 * LINE];
    let (sums, fields) = (&mut sums[..words / S::LANES], &mut fields[..words * 32 / BITS as usize]);
    sum_pairs(simd, rows, terms.minus, sums);
    for sum in &mut *sums {
        let minus = core::mem::replace(sum, PackedSum::starting_at(simd, excess << (BITS - 1)));
        sum.subtract(minus);
    }
    sum_pairs(simd, rows, terms.plus, sums);
    for (k, sum) in sums.iter().enumerate() {
        sum.unpack(k * S::LANES, terms.shift, fields);
    }
}

#[inline(always)]
fn sum_pairs<S: Simd, R: ReadRows, const BITS: u32>(
    simd: S,
    rows: R,
    pairs: &[[R::Row; 2]],
    sums: &mut [PackedSum<S, BITS>],
) {
    for &pair in pairs {
        for row in pair {
            let words = rows.words(simd, row, 0, sums.len() * S::LANES);
            for (k, sum) in sums.iter_mut().enumerate() {
                sum.add(PackedSum::of(simd.load(&words[k * S::LANES..])));
            }
        }
    }
}
