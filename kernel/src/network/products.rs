//! Rows of couplings times the spins.
//!
//! For a dense matrix, each chain keeps its spins a second time as *signs*, laid out as a row is. A
//! product is then one pass over two equal runs of words:
//!
//! | bits | a sign | the product of two words |
//! |--:|---|---|
//! | 1 | the spin's bit | a count of the bits that differ |
//! | 8 | a byte of +1 or -1 | byte products, of couplings that are stored with 128 added |
//! | 16 | a half of +1 or -1 | products of halves |
//!
//! Beyond the last spin a row may hold anything. The signs are 0 there, or at one bit are masked off.

use bytemuck::Pod;

use crate::arch::{CacheLine, LINE, Lanes, NARROW, Simd, dispatch, scalar};
use crate::chain_core::compute_fields;
use crate::couplings::{NeighbourLists, Packed, Rows, Sk, Width, with_width};
use crate::model::{Model, Shape};
use crate::spins::{self, Spins};

/// The rows that are multiplied at once, so that each load of signs serves several.
const ROWS: usize = 4;

/// The parts of a chain that change.
pub(super) struct NetworkState<'a> {
    /// The local fields, padded to a multiple of 64.
    pub(super) fields: &'a mut [u32],
    /// They are valid once they have been [written](RowProducts::write_signs).
    pub(super) signs: &'a mut [u32],
    /// The sum of those signs.
    pub(super) magnetisation: i32,
    pub(super) spins: &'a mut [u32],
}

/// The products for one kind of storage. None includes the external fields.
pub(super) trait RowProducts: Rows {
    /// Prepares a state for the products.
    fn write_signs(self, _: Shape, _: &mut NetworkState) {}

    /// Keeps a state prepared after one of its spins has flipped.
    #[inline(always)]
    fn flip_sign(self, _: &mut NetworkState, _site: usize, _is_up: bool) {}

    /// One row times the spins.
    #[inline(always)]
    fn product(self, shape: Shape, state: &NetworkState, row: usize) -> i32 {
        let mut sum = 0;
        for (site, weight) in self.coupled(row as u32, shape.spins) {
            let down = spins::down_mask(state.spins, site);
            sum += (weight ^ down) - down;
        }
        sum
    }

    /// Sets the fields of each state to all the rows times its spins.
    fn products(self, shape: Shape, states: &mut [NetworkState]) {
        one_at_a_time(self, shape, states);
    }
}

#[inline(always)]
fn one_at_a_time(rows: impl RowProducts, shape: Shape, states: &mut [NetworkState]) {
    for row in 0..shape.spins {
        for state in &mut *states {
            state.fields[row] = rows.product(shape, state, row) as u32;
        }
    }
}

impl RowProducts for NeighbourLists<'_> {}

impl RowProducts for &Sk {
    /// These couplings are symmetric, so adding up their rows gives the same. That computes them in
    /// vectors.
    fn products(self, shape: Shape, states: &mut [NetworkState]) {
        let model = Model::unchecked(self, &[]).on(shape.backend);
        for state in states {
            compute_fields(&model, Spins { words: state.spins, count: shape.spins }, state.fields);
        }
    }
}

impl RowProducts for Packed<'_> {
    fn write_signs(self, Shape { backend, spins: count, .. }: Shape, state: &mut NetworkState) {
        let (spins, signs) = (Spins { words: state.spins, count }, &mut state.signs[..self.stride]);
        state.magnetisation = spins.magnetisation();
        dispatch!(backend, |simd| lay_out(simd, self.width, spins, signs));
    }

    #[inline(always)]
    fn flip_sign(self, state: &mut NetworkState, site: usize, is_up: bool) {
        let (word, shift) = self.width.locate(scalar(site as u32));
        // The signs +1 and -1 differ in every bit but the lowest.
        let change = if self.width == Width::One { 1 } else { 2 * self.width.offset() - 2 };
        state.signs[word.value() as usize] ^= change << shift.value();
        state.magnetisation += if is_up { 2 } else { -2 };
    }

    fn product(self, Shape { backend, spins, .. }: Shape, state: &NetworkState, row: usize) -> i32 {
        let words = self.row(row as u32);
        if self.width == Width::One {
            let (signs, is_up) =
                (BitSigns::new(state.signs, spins), spins::is_up(state.spins, row));
            return dispatch!(backend, |simd| signs.product(simd, words, is_up));
        }
        if NARROW {
            return narrow_product(self.width, words, state);
        }
        let [[product]] = dispatch!(backend, |simd| with_width!(self.width, |WIDTH| {
            tile(simd, WIDTH, [words], [state])
        }));
        product as i32
    }

    /// Takes a few rows at a time through all the states, so that each row is read from memory once.
    fn products(self, shape: Shape, states: &mut [NetworkState]) {
        if NARROW {
            return one_at_a_time(self, shape, states);
        }
        let Shape { backend, spins, .. } = shape;
        match self.width {
            Width::One => dispatch!(backend, |simd| simd.counting_ones(
                #[inline(always)]
                || bit_products(simd, self, spins, states)
            )),
            Width::Eight => {
                dispatch!(backend, |simd| tiles(simd, self, Width::Eight, spins, states))
            }
            _ => dispatch!(backend, |simd| tiles(simd, self, Width::Sixteen, spins, states)),
        }
    }
}

/// Writes the spins as the signs of a row of this width.
#[inline(always)]
fn lay_out<S: Simd>(simd: S, width: Width, Spins { words, count }: Spins, signs: &mut [u32]) {
    let (bits, slot_mask) = (width.bits(), u32::MAX >> (32 - width.bits()));
    for (line, out) in signs.as_chunks_mut::<LINE>().0.iter_mut().enumerate() {
        for word in (0..LINE).step_by(S::LANES) {
            let mut packed = simd.splat(0);
            let firsts = (line * width.line_columns() + word..count).step_by(LINE);
            for (slot, first) in (0..width.slots() as u32).zip(firsts) {
                let up = spins::are_up(simd, words[first / 32], first % 32);
                let exists = simd.splat(count as u32).greater(simd.counting(first));
                let sign = if width == Width::One { up } else { (!up | 1) & exists };
                packed = packed | ((sign & slot_mask) << (slot * bits));
            }
            packed.store(&mut out[word..]);
        }
    }
}

/// All the products at one bit. The rows of one word of spins go through each state in turn.
#[inline(always)]
fn bit_products(simd: impl Simd, matrix: Packed, count: usize, states: &mut [NetworkState]) {
    for first in (0..count).step_by(32) {
        let words = &matrix.words[first * matrix.stride..count.min(first + 32) * matrix.stride];
        for state in &mut *states {
            let (signs, mut spins) = (BitSigns::new(state.signs, count), state.spins[first / 32]);
            for (field, row) in
                state.fields[first..].iter_mut().zip(words.chunks_exact(matrix.stride))
            {
                *field = signs.product(simd, row, spins & 1 == 1) as u32;
                spins >>= 1;
            }
        }
    }
}

/// The signs of one-bit couplings, ready for products with many rows.
#[derive(Clone, Copy)]
struct BitSigns<'a> {
    /// The lines that are full of spins.
    whole: &'a [CacheLine],
    /// The line that is partly full, if there is one.
    last: Option<&'a CacheLine>,
    count: usize,
}

impl<'a> BitSigns<'a> {
    #[inline(always)]
    fn new(signs: &'a [u32], count: usize) -> Self {
        let (whole, later) = signs.as_chunks().0.split_at(count / Width::One.line_columns());
        let last = later.first().filter(|_| !count.is_multiple_of(Width::One.line_columns()));
        Self { whole, last, count }
    }

    /// The row of a spin that is up or not, times the spins.
    #[inline(always)]
    fn product(self, simd: impl Simd, row: &[u32], is_up: bool) -> i32 {
        let (whole, later) = row.as_chunks().0.split_at(self.whole.len());
        let mut differing = simd.differing_bits(whole, self.whole);
        if let (Some(signs), [words, ..]) = (self.last, later) {
            for word in 0..LINE {
                let slots = (self.count % Width::One.line_columns() + LINE - 1 - word) / LINE;
                differing +=
                    ((words[word] ^ signs[word]) & ((1_u64 << slots) - 1) as u32).count_ones();
            }
        }
        // One bit cannot hold the zero of the diagonal, which is stored as -1.
        self.count as i32 - 2 * differing as i32 + if is_up { 1 } else { -1 }
    }
}

/// A row of 8 or 16 bits times the spins, on a core without vectors. Such a core loads a byte or a half
/// in one instruction, so this is both smaller and faster than taking words apart as [`tile`] does.
fn narrow_product(width: Width, row: &[u32], state: &NetworkState) -> i32 {
    #[inline(always)]
    fn dot<C: Pod + Into<i32>, S: Pod + Into<i32>>(row: &[u32], signs: &[u32]) -> i32 {
        let (row, signs): (&[C], &[S]) = (bytemuck::cast_slice(row), bytemuck::cast_slice(signs));
        let mut sum = 0_i32;
        for (row, signs) in row.as_chunks::<4>().0.iter().zip(signs.as_chunks::<4>().0) {
            let term = |k: usize| row[k].into() * signs[k].into();
            sum = sum.wrapping_add(term(0) + term(1) + term(2) + term(3));
        }
        sum
    }
    let stored = if width == Width::Eight {
        dot::<u8, i8>(row, state.signs)
    } else {
        dot::<u16, i16>(row, state.signs)
    };
    stored.wrapping_sub(state.magnetisation.wrapping_mul(width.offset() as i32))
}

/// All the products at 8 or 16 bits, for [`ROWS`] rows and two states at a time.
#[inline(always)]
fn tiles<S: Simd>(
    simd: S,
    matrix: Packed,
    width: Width,
    count: usize,
    states: &mut [NetworkState],
) {
    for first in (0..count).step_by(ROWS) {
        // The last rows may be fewer. Their spare products go into the padding of the fields.
        let rows: [_; ROWS] =
            core::array::from_fn(|k| matrix.row((first + k).min(count - 1) as u32));
        let (pairs, alone) = states.as_chunks_mut();
        for [one, other] in pairs {
            let [of_one, of_other] = tile(simd, width, rows, [one, other]);
            one.fields[first..][..ROWS].copy_from_slice(&of_one);
            other.fields[first..][..ROWS].copy_from_slice(&of_other);
        }
        for state in alone {
            let [products] = tile(simd, width, rows, [state]);
            state.fields[first..][..ROWS].copy_from_slice(&products);
        }
    }
}

/// For each of `C` states, its products with `R` rows of 8 or 16 bits. The sums wrap on the way, but
/// their true values fit.
#[cfg_attr(optimised, inline(always))]
fn tile<S: Simd, const R: usize, const C: usize>(
    simd: S,
    width: Width,
    rows: [&[u32]; R],
    states: [&NetworkState; C],
) -> [[u32; R]; C] {
    /// Evaluates `$add` for each row and state and each vector in these lines, to update their sums.
    macro_rules! accumulate {
        ($sums:ident, $lines:expr, |$sum:ident, $row:ident, $signs:ident| $add:expr) => {
            let range = $lines;
            let mut row_lines: [&[CacheLine]; R] = [&[]; R];
            let mut sign_lines: [&[CacheLine]; C] = [&[]; C];
            for r in 0..R {
                row_lines[r] = &rows[r].as_chunks().0[range.start..][..range.len()];
            }
            for c in 0..C {
                sign_lines[c] = &states[c].signs.as_chunks().0[range.start..][..range.len()];
            }
            for line in 0..range.len() {
                for vector in 0..LINE / S::LANES {
                    for r in 0..R {
                        let $row = simd.load(&row_lines[r][line][vector * S::LANES..]);
                        for c in 0..C {
                            let $signs = simd.load(&sign_lines[c][line][vector * S::LANES..]);
                            let $sum: Lanes<S> = $sums[c][r];
                            $sums[c][r] = $add;
                        }
                    }
                }
            }
        };
    }
    let (lines, zeros) = (rows[0].len() / LINE, [[simd.splat(0); R]; C]);
    let mut sums = zeros;
    if width == Width::Sixteen {
        // Inverting its top bit takes the offset off a stored coupling.
        accumulate!(sums, 0..lines, |sum, row, signs| sum
            + (row ^ 0x8000_8000).half_products(signs));
    } else if simd.has_byte_dots() {
        accumulate!(sums, 0..lines, |sum, row, signs| sum.add_byte_dots(row, signs));
    } else {
        // A 16-bit half can take 64 pairs of byte products.
        let run = 64 * S::LANES / LINE;
        for start in (0..lines).step_by(run) {
            let mut halves = zeros;
            accumulate!(halves, start..lines.min(start + run), |sum, row, signs| {
                sum.add_byte_products(row, signs)
            });
            for (sum, halves) in sums.as_flattened_mut().iter_mut().zip(halves.as_flattened()) {
                *sum = *sum + halves.sum_halves();
            }
        }
    }
    let mut products = [[0; R]; C];
    for c in 0..C {
        let offset = if width == Width::Eight { 128 * states[c].magnetisation } else { 0 };
        for r in 0..R {
            products[c][r] = sums[c][r].total().wrapping_sub(offset as u32);
        }
    }
    products
}
