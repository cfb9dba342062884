//! Adding rows of couplings to the local fields, where nearly all the time goes.
//!
//! Rows are summed while still packed, several couplings to a word, and the sum is unpacked into
//! the 32-bit fields once. Fields are held as `u32` and wrap; their true values always fit `i32`.

use super::narrow;
use crate::arch::{Backend, LINE, Lanes, Line, Simd, dispatch};
use crate::couplings::{Packed, Source};
use crate::{Sk, Width};

/// The most rows in one sum: 256 couplings of 8 bits still fit 16.
pub(crate) const MOST_ROWS: usize = 256;

/// A matrix whose rows have no more words than this stays in the caches, and needs no prefetching.
pub(super) const CACHED_ROW: usize = 256;

/// Rows to add and rows to subtract, each `1 << shift` times.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a, Row> {
    pub(crate) plus: &'a [Row],
    pub(crate) minus: &'a [Row],
    pub(crate) shift: u32,
}

impl<'a, Row> Terms<'a, Row> {
    /// The change in the fields when these spins turn up and down.
    #[inline(always)]
    pub(crate) fn of_flips(up: &'a [Row], down: &'a [Row]) -> Self {
        Self { plus: up, minus: down, shift: 1 }
    }
}

/// Packed rows to read from.
pub(super) trait Rows: Copy {
    type Row: Copy;

    /// `count` words of `row`, from `first` on.
    fn words<S: Simd>(&self, simd: S, row: Self::Row, first: usize, count: usize) -> &[u32];
}

impl Rows for Packed<'_> {
    type Row = u32;

    #[inline(always)]
    fn words<S: Simd>(&self, simd: S, row: u32, first: usize, count: usize) -> &[u32] {
        let start = row as usize * self.stride + first;
        // Ask for the row an eighth of its length ahead, and at most eight lines.
        let ahead = (self.stride / (8 * LINE)).min(8) * LINE;
        if self.stride > CACHED_ROW && first + ahead < self.stride {
            for line in 0..count.div_ceil(LINE) {
                simd.prefetch(self.words, start + ahead + line * LINE);
            }
        }
        &self.words[start..start + count]
    }
}

/// Adds whole rows, at most [`MOST_ROWS`] of them, to a chain's padded fields.
#[inline(always)]
pub(crate) fn add_rows(backend: Backend, source: Source, terms: Terms<u32>, fields: &mut [u32]) {
    match source {
        _ if narrow::CHOSEN => narrow::add_rows(source, terms, fields),
        Source::Stored(packed) => add_stored(backend, packed, terms, fields),
        Source::Computed(sk) => add_computed(backend, sk, terms, fields),
    }
}

fn add_stored(backend: Backend, packed: Packed, terms: Terms<u32>, fields: &mut [u32]) {
    if packed.width == Width::One {
        for (rows, sign) in [(terms.plus, 1), (terms.minus, -1)] {
            for &row in rows {
                cancel_diagonal(&mut fields[row as usize], sign << terms.shift);
            }
        }
    }
    add_stored_rows(backend, packed, terms, fields);
}

/// Adds rows as they are stored, diagonal and all.
pub(super) fn add_stored_rows(
    backend: Backend,
    packed: Packed,
    terms: Terms<u32>,
    fields: &mut [u32],
) {
    dispatch!(backend, |simd| add_packed(simd, packed, packed.width, packed.stride, terms, fields));
}

/// One-bit rows hold -1 on the diagonal. Makes up for adding such a row `times` times.
#[inline(always)]
pub(super) fn cancel_diagonal(field: &mut u32, times: i32) {
    *field = field.wrapping_add_signed(times);
}

fn add_computed(backend: Backend, sk: &Sk, terms: Terms<u32>, fields: &mut [u32]) {
    #[inline(always)]
    fn add<S: Simd>(simd: S, sk: &Sk, row: u32, times: i32, fields: &mut [u32]) {
        for (index, fields) in fields.chunks_exact_mut(S::LANES).enumerate() {
            (sk.entries(row, simd.counting(index * S::LANES)) * times as u32).add_to(fields);
        }
    }
    for (rows, sign) in [(terms.plus, 1), (terms.minus, -1)] {
        for &row in rows {
            let fields = &mut *fields;
            dispatch!(backend, |simd| add(simd, sk, row, sign << terms.shift, fields));
        }
    }
}

/// Adds the first `words` of each row, a whole number of lines, to the fields of their columns.
#[inline(always)]
pub(super) fn add_packed<S: Simd, R: Rows>(
    simd: S,
    rows: R,
    width: Width,
    words: usize,
    terms: Terms<R::Row>,
    fields: &mut [u32],
) {
    match width {
        Width::One => {
            for first in (0..words).step_by(S::LANES) {
                add_bits(simd, rows, first, terms, fields);
            }
        }
        Width::Eight => add_wide::<S, R, 8>(simd, rows, words, terms, fields),
        Width::Sixteen => add_wide::<S, R, 16>(simd, rows, words, terms, fields),
    }
}

/// Walks along the rows in the widest steps whose sums stay in registers.
#[inline(always)]
fn add_wide<S: Simd, R: Rows, const BITS: u32>(
    simd: S,
    rows: R,
    words: usize,
    terms: Terms<R::Row>,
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
struct Sum<S: Simd, const BITS: u32> {
    all: Lanes<S>,
    odd: Lanes<S>,
}

impl<S: Simd, const BITS: u32> Sum<S, BITS> {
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
    #[inline(always)]
    fn unpack(self, word: usize, shift: u32, fields: &mut [u32]) {
        let slots = 32 / BITS as usize;
        let fields = &mut fields[word / LINE * LINE * slots + word % LINE..];
        let fields = &mut fields[..(slots - 1) * LINE + S::LANES];
        for (slot, sum) in [self.all - (self.odd << BITS), self.odd].into_iter().enumerate() {
            if BITS == 8 {
                let low = (sum << 16).sar(16);
                (low << shift).add_to(&mut fields[slot * LINE..]);
                ((sum - low).sar(16) << shift).add_to(&mut fields[(slot + 2) * LINE..]);
            } else {
                (sum << shift).add_to(&mut fields[slot * LINE..]);
            }
        }
    }
}

/// Sums `K` vectors of each row, from word `first` on.
#[inline(always)]
fn add_vectors<S: Simd, R: Rows, const BITS: u32, const K: usize>(
    simd: S,
    rows: R,
    first: usize,
    terms: Terms<R::Row>,
    fields: &mut [u32],
) {
    // Start from minus the offsets that the stored values carry.
    let excess = terms.minus.len() as i32 - terms.plus.len() as i32;
    let mut sums = [Sum::<S, BITS>::starting_at(simd, excess << (BITS - 1)); K];
    for &row in terms.plus {
        let words = rows.words(simd, row, first, K * S::LANES);
        for (k, sum) in sums.iter_mut().enumerate() {
            sum.add(Sum::of(simd.load(&words[k * S::LANES..])));
        }
    }
    for &row in terms.minus {
        let words = rows.words(simd, row, first, K * S::LANES);
        for (k, sum) in sums.iter_mut().enumerate() {
            sum.subtract(Sum::of(simd.load(&words[k * S::LANES..])));
        }
    }
    for (k, sum) in sums.into_iter().enumerate() {
        sum.unpack(first + k * S::LANES, terms.shift, fields);
    }
}

/// Adds twice each line that has a bit in `chosen`, negated where it has one in `minus` too.
#[inline(always)]
pub(super) fn add_masked<'a, S: Simd, const BITS: u32>(
    simd: S,
    line: impl Fn(usize) -> &'a Line,
    chosen: u64,
    minus: u64,
    fields: &mut [u32],
) {
    // Inverting a stored value v gives the stored form of -v - 1.
    let start = minus.count_ones() as i32 - ((chosen.count_ones() as i32) << (BITS - 1));
    let mut sums = [Sum::<S, BITS>::starting_at(simd, start); LINE];
    let sums = &mut sums[..LINE / S::LANES];
    for index in super::members(chosen) {
        let invert = (minus >> index & 1).wrapping_neg() as u32;
        for (k, sum) in sums.iter_mut().enumerate() {
            sum.add(Sum::of(simd.load(&line(index)[k * S::LANES..]) ^ invert));
        }
    }
    for (k, sum) in sums.iter().enumerate() {
        sum.unpack(k * S::LANES, 1, fields);
    }
}

/// Sums one vector of one-bit couplings, by counting ones in 4-bit and then 8-bit counters.
#[inline(always)]
fn add_bits<S: Simd, R: Rows>(
    simd: S,
    rows: R,
    first: usize,
    mut terms: Terms<R::Row>,
    fields: &mut [u32],
) {
    let fields = &mut fields[first / LINE * LINE * 32 + first % LINE..];
    while !(terms.plus.is_empty() && terms.minus.is_empty()) {
        let (mut bytes, mut count) = ([simd.splat(0); 8], 0);
        for (list, invert) in [(&mut terms.plus, 0), (&mut terms.minus, u32::MAX)] {
            let taken;
            (taken, *list) = list.split_at(list.len().min(127));
            count += taken.len() as u32;
            for group in taken.chunks(15) {
                let mut nibbles = [simd.splat(0); 4];
                for &row in group {
                    let bits = simd.load(rows.words(simd, row, first, S::LANES)) ^ invert;
                    for (k, sum) in nibbles.iter_mut().enumerate() {
                        *sum = *sum + ((bits >> k as u32) & 0x1111_1111);
                    }
                }
                for (k, sum) in bytes.iter_mut().enumerate() {
                    *sum = *sum + ((nibbles[k % 4] >> (k as u32 & 4)) & 0x0f0f_0f0f);
                }
            }
        }
        // Each one counts +1 and each zero -1. The last line may reach past the padded fields.
        let zeros = count << terms.shift;
        for half in 0..8 {
            let start = half * 4 * LINE;
            let Some(fields) = fields.get_mut(start..start + 3 * LINE + S::LANES) else { break };
            for k in 0..4 {
                let ones = (bytes[half % 2 * 4 + k] >> (half as u32 / 2 * 8)) & 0xff;
                ((ones << (terms.shift + 1)) - zeros).add_to(&mut fields[k * LINE..]);
            }
        }
    }
}
