//! Base-2 logarithms in fixed point, from which thresholds are made.
//!
//! The whole part of a logarithm comes from counting leading zeros. The fraction comes from a table
//! of 32 parabolas, each covering a 32nd of an octave. All of it is integer arithmetic, so every
//! back end gets the same bits.

use crate::arch::{Lanes, Simd};

/// The number of fraction bits in the logarithms.
pub(crate) const POINT: u32 = 24;

/// `log2(1 + k/32)`, rounded to 20 bits, with [`POINT`] fraction bits.
#[rustfmt::skip]
const LOG_STARTS: [u32; 32] = [
    0x0000_0000, 0x000b_5d70, 0x0016_63f0, 0x0021_18b0,
    0x002b_8030, 0x0035_9ec0, 0x003f_7830, 0x0049_1020,
    0x0052_69e0, 0x005b_8880, 0x0064_6ef0, 0x006d_1fb0,
    0x0075_9d50, 0x007d_ea10, 0x0086_0830, 0x008d_f990,
    0x0095_c020, 0x009d_5da0, 0x00a4_d3c0, 0x00ac_2410,
    0x00b3_5000, 0x00ba_5900, 0x00c1_4050, 0x00c8_0730,
    0x00ce_aed0, 0x00d5_3840, 0x00db_a4a0, 0x00e1_f4e0,
    0x00e8_2a00, 0x00ee_44d0, 0x00f4_4630, 0x00fa_2f00,
];

/// For each of the 32 steps, the slope (upper half) and the curvature (lower half) of the parabola
/// through its ends and its middle, in units of 2^-20.
#[rustfmt::skip]
const LOG_SLOPES: [u32; 32] = [
    0xb8a2_02cb, 0xb30a_02a2, 0xadc9_027d, 0xa8d1_0259,
    0xa421_0238, 0x9fb0_0219, 0x9b7d_01fe, 0x9781_01e5,
    0x93b8_01ce, 0x901e_01b7, 0x8cae_01a2, 0x896a_0190,
    0x864b_017f, 0x834f_016d, 0x8072_015c, 0x7db7_014e,
    0x7b19_0141, 0x7897_0135, 0x762e_0129, 0x73dd_011e,
    0x71a3_0113, 0x6f7d_0108, 0x6d6d_00ff, 0x6b70_00f6,
    0x6985_00ee, 0x67ac_00e6, 0x65e2_00de, 0x6428_00d6,
    0x627b_00ce, 0x60de_00c8, 0x5f50_00c3, 0x5dcc_00bc,
];

/// `log2((1 - u)/u)` for `u = (folded + 1/2) / 2^32`, which is below 1/2.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn log_odds<S: Simd>(folded: Lanes<S>) -> Lanes<S> {
    // Here u = odd / 2^33 exactly, and 1 - u is rounded to !folded / 2^32.
    let odd = (folded << 1) | 1;
    let zeros = odd.leading_zeros();
    ((zeros + 1) << POINT) + log2_fraction(!folded) - log2_fraction(odd << zeros)
}

/// `-log2(u)` for `u = (draw | 1) / 2^32`. It is never zero.
#[cfg_attr(optimised, inline(always))]
pub(super) fn minus_log<S: Simd>(draws: Lanes<S>) -> Lanes<S> {
    let odd = draws | 1;
    let zeros = odd.leading_zeros();
    ((zeros + 1) << POINT) - log2_fraction(odd << zeros)
}

/// `log2(x / 2^31)` for `x >= 2^31`. The result never decreases as `x` rises, is below 1, and is
/// within 2^-19 of the exact value. On a Cortex-M all callers share one copy, which saves flash.
#[cfg_attr(all(optimised, not(thumb)), inline(always))]
#[cfg_attr(thumb, inline(never))]
fn log2_fraction<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let step = x >> 26;
    let within = (x >> 10) & 0xffff;
    let slopes = step.look_up_in(&LOG_SLOPES);
    let rise = (slopes >> 16) * within - (slopes & 0xffff) * ((within * within) >> 16);
    step.look_up_in(&LOG_STARTS) + (rise >> 12)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arch::scalar;

    /// An error in the logarithm moves a probability most where that is largest. Each run of 1,024
    /// draws has one logarithm, so its two ends are the worst.
    #[test]
    fn every_large_draw_keeps_the_accuracy_of_the_metropolis_rule() {
        for draw in (1_u32 << 31..=u32::MAX).step_by(1 << 10) {
            let log = f64::from(minus_log(scalar(draw)).value()) / f64::from(1 << POINT);
            for end in [0.0, 1024.0] {
                let error = libm::exp2(-log) - (f64::from(draw) + end) / 4_294_967_296.0;
                assert!(error.abs() < 1.0 / 1_048_576.0, "{draw}");
            }
        }
    }

    #[test]
    fn the_logarithm_rises_and_is_accurate_on_every_input() {
        let mut last = 0;
        for x in (1_u32 << 31..=u32::MAX).step_by(1 << 10) {
            let value = log2_fraction(scalar(x)).value();
            let exact = libm::log2(f64::from(x + 512)) - 31.0;
            assert!((last..1 << POINT).contains(&value), "{x}");
            assert!((f64::from(value) / f64::from(1 << POINT) - exact).abs() < 1.0 / 524_288.0);
            last = value;
        }
    }
}
