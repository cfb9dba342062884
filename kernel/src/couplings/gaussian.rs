//! A Gaussian variate from one uniform word, computed in integers so that every target gets the
//! same couplings.
//!
//! The method is inversion. The tail probability is split into octaves, by counting the word's
//! leading zeros, and within each octave a cubic from a table gives the quantile.

use crate::arch::{Lanes, Simd};

/// The number of fraction bits in the result of [`magnitude`].
pub(super) const POINT: u32 = 16;

// Entry z of these tables holds the coefficients, 16 bits each, of the cubic c0 - x (c1 - x (c2 - x
// c3)). It approximates the |g| that is exceeded with probability (1 + x) / 2^(z + 1), and is exact
// at x = 0, 0.29, 0.71 and 1. c0 has 13 fraction bits, and the others have 16.
#[rustfmt::skip]
const C0_C1: [u32; 32] = [
    0x1595_c7bd, 0x24d0_99f3, 0x3118_80b9, 0x3b9b_7035,
    0x44ed_64d2, 0x4d5d_5c06, 0x551f_5508, 0x5c57_4f7e,
    0x631d_4ae4, 0x6983_46fb, 0x6f96_4371, 0x7563_4093,
    0x7af1_3dec, 0x8048_3ba3, 0x856d_397f, 0x8a66_37ae,
    0x8f36_35ec, 0x93e1_3450, 0x986b_32fd, 0x9cd5_319a,
    0xa122_304f, 0xa555_2f40, 0xa96e_2e0d, 0xad71_2d32,
    0xb15d_2c27, 0xb535_2b4d, 0xb8f9_2a5d, 0xbcac_29b9,
    0xc04d_28f4, 0xc3dd_2822, 0xc75e_2777, 0xcad1_26f6,
];
#[rustfmt::skip]
const C2_C3: [u32; 32] = [
    0x2abc_0fa7, 0x2c13_0bf8, 0x2939_0ac0, 0x25de_09c1,
    0x23a1_095f, 0x2129_08a3, 0x1f0a_0812, 0x1d84_07c6,
    0x1c22_076e, 0x1ae4_0719, 0x1984_06ab, 0x18c1_0696,
    0x17c3_0647, 0x170b_0620, 0x1634_05dd, 0x15af_05c9,
    0x14f8_058c, 0x145c_0564, 0x140f_0562, 0x136c_0522,
    0x12e5_04fe, 0x12a8_0500, 0x1202_04bd, 0x11f1_04d7,
    0x115a_0493, 0x111f_0492, 0x10a1_0464, 0x10a2_0481,
    0x103e_0452, 0x0fca_0428, 0x0f9b_042c, 0x0f99_043b,
];

/// The absolute value of a standard Gaussian, by inversion from the low 31 bits of `uniform`.
/// Within 5e-4 of the exact quantile, and at most [`LARGEST`].
#[inline(always)]
pub(super) fn magnitude<S: Simd>(uniform: Lanes<S>) -> Lanes<S> {
    let odd = (uniform << 1) | 1;
    let octave = odd.leading_zeros();
    let x = ((odd << octave) >> 16) & 0x7fff;
    let (low, high) = (octave.look_up_in(&C0_C1), octave.look_up_in(&C2_C3));
    let inner = (high >> 16) - (((high & 0xffff) * x) >> 15);
    let inner = (low & 0xffff) - ((inner * x) >> 15);
    ((low >> 16) << 3) - ((inner * x) >> 15)
}

/// The largest value that [`magnitude`] returns.
pub(super) const LARGEST: u32 = C0_C1[31] >> 16 << 3;

/// Every distinct input of [`magnitude`], with the number of the 2^31 words that it stands for.
#[cfg(test)]
pub(super) fn cells() -> impl Iterator<Item = (u32, u32)> {
    let octaves = (0..31_u32).flat_map(|bit| {
        let count = 1 << bit.saturating_sub(15);
        (1 << bit..2 << bit).step_by(count as usize).map(move |word| (word, count))
    });
    octaves.chain([(0, 1)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arch::scalar;

    #[test]
    fn every_input_is_near_its_exact_quantile() {
        for (word, count) in cells() {
            let value = magnitude(scalar(word)).value() as u32;
            assert!(value <= LARGEST);
            let tail = (f64::from(word) + f64::from(count) / 2.0) / f64::from(1_u32 << 31);
            let tail_at = |offset: f64| {
                libm::erfc((f64::from(value) / 65536.0 + offset) / core::f64::consts::SQRT_2)
            };
            assert!(tail_at(5e-4) < tail && tail < tail_at(-5e-4), "{word}");
        }
    }
}
