//! Sums of rows of 8-bit or 16-bit couplings.
//!
//! The loops run over the rows inside, and along them outside. A few vectors of every row are thus
//! summed in registers, as a [`PackedSum`], and each field is read and written only once.

use super::lists::{ReadRows, RowsBySign};
use crate::arch::{LINE, Lanes, Simd};

/// Adds the first `words` of some rows to the fields. It walks along the rows in the widest steps
/// whose sums still fit in registers.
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
/// `all` sums whole words, and lets carries run from one slot into the next. `odd` sums the odd
/// slots alone, each with spare bits above it. The even slots' sums follow at the end by
/// subtraction, so each vector of a row costs only one load and three operations.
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

    /// Unpacks the sum, shifts it left, and adds it to the fields of the columns that a row holds
    /// in the vector at `word`.
    #[cfg_attr(optimised, inline(always))]
    fn unpack(self, word: usize, shift: u32, fields: &mut [u32]) {
        let slots = 32 / BITS as usize;
        let fields = &mut fields[word / LINE * LINE * slots + word % LINE..];
        let fields = &mut fields[..(slots - 1) * LINE + S::LANES];
        for (slot, sum) in [self.all - (self.odd << BITS), self.odd].into_iter().enumerate() {
            if BITS == 8 {
                // A negative sum in the low half has borrowed 1 from the high half. Adding 0x8000
                // returns it.
                sum.halves(shift)[0].add_to(&mut fields[slot * LINE..]);
                (sum + 0x8000).halves(shift)[1].add_to(&mut fields[(slot + 2) * LINE..]);
            } else {
                (sum << shift).add_to(&mut fields[slot * LINE..]);
            }
        }
    }
}

/// Sums `K` vectors of each row, from word `first` on, and adds the result to the fields.
#[cfg_attr(optimised, inline(always))]
fn add_vectors<S: Simd, R: ReadRows, const BITS: u32, const K: usize>(
    simd: S,
    rows: R,
    first: usize,
    terms: RowsBySign<R::Row>,
    fields: &mut [u32],
) {
    rows.prefetch(simd, first, K * S::LANES);
    // Each stored value is its coupling plus an offset. Starting from minus the total of those
    // offsets leaves the true sum.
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

/// Adds the first one or two lines of some rows to the fields. The rows are listed in pairs, which
/// halves the iterations of the inner loop.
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
