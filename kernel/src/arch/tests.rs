//! Tests of the larger operations of every back end against plain arithmetic. AVX-512 is tested
//! both with and without its optional instructions.

extern crate std;

use std::vec::Vec;

use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use super::*;

#[test]
fn xorshift_carries_on_the_generator() {
    for backend in Backend::variants() {
        let mut generators = [1, 2].map(XorShiftRng::seed_from_u64);
        let mut draw = || generators.each_mut().map(|stream| [(); 4].map(|()| stream.next_u32()));
        let mut ahead = draw();
        for _ in 0..1000 {
            ahead = dispatch!(backend, |simd| simd.xorshift(ahead));
            assert_eq!(ahead, draw(), "{backend:?}");
        }
    }
}

#[test]
fn positions_are_those_of_the_set_bits() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let masks = (0..200).map(|_| random.next_u64() & random.next_u64()).chain([0, 1 << 63, !0]);
    for (mask, first) in masks.zip([0, 64, 128, 192].into_iter().cycle()) {
        let expected =
            Vec::from_iter((0..64).filter(|bit| mask >> bit & 1 == 1).map(|bit| first + bit));
        for backend in Backend::variants() {
            let mut found = [0; 64];
            let out = &mut found;
            dispatch!(backend, |simd| simd.positions(mask, first, out));
            assert_eq!(found[..expected.len()], expected, "{backend:?}");
        }
    }
}

#[test]
fn products_are_exact_up_to_their_limit() {
    const WORDS: usize = LONGEST_PRODUCT / 4;
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let (mut bytes, mut signs) = ([[[0; LINE]; PRODUCT_ROWS]; 4], [[[0; LINE]; 2]; WORDS / 2]);
    // Row 0 and the first two lanes hold the extremes.
    for (index, line) in bytes.as_flattened_mut().iter_mut().enumerate() {
        line.fill_with(|| if index % PRODUCT_ROWS == 0 { u32::MAX } else { random.next_u32() });
    }
    for line in signs.as_flattened_mut() {
        line.fill_with(|| {
            u32::from_le_bytes([(); 4].map(|()| [0, 1, 0xff][random.next_u32() as usize % 3]))
        });
        line[..2].copy_from_slice(&[0x0101_0101, u32::MAX]);
    }
    let expected = |row: usize, lane: usize| -> i32 {
        let term = |k: usize| {
            let byte = bytes[k / 64][row][k / 4 % LINE].to_le_bytes()[k % 4];
            i32::from(byte) * i32::from(signs[k / 8][k / 4 % 2][lane].to_le_bytes()[k % 4] as i8)
        };
        (0..4 * WORDS).map(term).sum()
    };
    #[inline(always)]
    fn multiply<S: Simd>(
        simd: S,
        factors: Factors<&[[CacheLine; PRODUCT_ROWS]], 1>,
    ) -> ([CacheLine; PRODUCT_ROWS], usize) {
        let mut lines = [[0; LINE]; PRODUCT_ROWS];
        for (sum, line) in simd.products(factors).into_iter().zip(&mut lines) {
            simd.write(sum, line);
        }
        (lines, S::LANES)
    }
    for backend in Backend::variants() {
        let factors = Factors { bytes: &bytes[..], signs: [&signs] };
        let (lines, lanes) = dispatch!(backend, |simd| multiply(simd, factors));
        for (row, line) in lines.iter().enumerate() {
            for (lane, &sum) in line[..lanes].iter().enumerate() {
                assert_eq!(sum as i32, expected(row, lane), "{backend:?}");
            }
        }
    }
}
