//! The Glauber rule, as a random threshold for the local field.
//!
//! A spin points up with probability `1 / (1 + exp(-2h/T))`. So it points up when `h` exceeds
//! `(T/2) ln((1 - u)/u)` for a uniform `u`. That threshold does not depend on the spins, so many
//! can be computed at once, and the decision itself is one integer comparison.

use crate::Error;
use crate::arch::{Lanes, Simd, scalar};

/// Fraction bits of the logarithms.
const POINT: u32 = 24;

/// A temperature, in the form that the update uses.
///
/// The flip probability is within 2^-20 of `(1 - s tanh(h/T))/2`, and within 1% of it down to
/// 1e-6. It is exactly symmetric under a global flip. At `T = 0` a tie is a fair coin.
///
/// ```
/// use glauber_kernel::HeatBath;
///
/// // Built at compile time, so firmware links no floating-point code for it.
/// const COLD: HeatBath = match HeatBath::new(0.0, 1.0) {
///     Ok(bath) => bath,
///     Err(_) => panic!("invalid temperature"),
/// };
/// assert_eq!(COLD.flip_probability(1, -3), 1.0);
/// assert_eq!(COLD.flip_probability(1, 0), 0.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HeatBath {
    /// `factor / 2^shift` turns a fixed-point base-2 logarithm into a field.
    factor: u32,
    shift: u32,
}

impl HeatBath {
    /// The bath at `temperature`, from zero to infinity, for couplings whose integer 1 stands for
    /// `unit` (see [`Couplings::unit`](crate::Couplings::unit)).
    pub const fn new(temperature: f64, unit: f64) -> Result<Self, Error> {
        if temperature.is_nan() || temperature < 0.0 {
            return Err(Error::Temperature);
        }
        if !crate::is_unit(unit) {
            return Err(Error::Unit);
        }
        // Only correctly rounded operations, so every target finds the same bits.
        let bits = (temperature.abs() / unit * (core::f64::consts::LN_2 / 2.0)).to_bits();
        let shift = 1023 + 31 + POINT as i32 - (bits >> 52) as i32;
        Ok(match shift {
            ..0 => Self { factor: u32::MAX, shift: 0 },
            0..64 => Self { factor: (bits >> 21) as u32 | 1 << 31, shift: shift as u32 },
            64.. => Self { factor: 0, shift: 0 },
        })
    }

    /// Whether an attempt with this uniform `draw` leaves a spin in the integer `field` up.
    #[inline]
    pub fn points_up(&self, field: i32, draw: u32) -> bool {
        field > self.thresholds(scalar(draw)).value()
    }

    /// The exact share of all draws that flip `spin` (+1 or -1) in the integer `field`.
    pub fn flip_probability(&self, spin: i8, field: i32) -> f64 {
        // The threshold never rises with the draw, so bisect for the first that gives up.
        let (mut low, mut high) = (0, 1_u64 << 32);
        while low < high {
            let middle = (low + high) / 2;
            if self.points_up(field, middle as u32) { high = middle } else { low = middle + 1 }
        }
        let down = low as f64 / (1_u64 << 32) as f64;
        if spin > 0 { down } else { 1.0 - down }
    }

    /// Replaces at least the first `len` draws by their thresholds, in whole vectors.
    #[inline(always)]
    pub(crate) fn replace_draws<S: Simd>(&self, simd: S, draws: &mut [u32], len: usize) {
        for draws in draws.chunks_exact_mut(S::LANES).take(len.div_ceil(S::LANES)) {
            self.thresholds(simd.load(draws)).store(draws);
        }
    }

    /// The signed fields above which these draws leave a spin up.
    #[inline(always)]
    pub(crate) fn thresholds<S: Simd>(&self, draws: Lanes<S>) -> Lanes<S> {
        // Fold u > 1/2 onto u < 1/2, where u = (2 folded + 1) / 2^33 and 1 - u = !folded / 2^32.
        let upper_half = draws.sar(31);
        let folded = draws ^ upper_half;
        let odd = (folded << 1) | 1;
        let zeros = odd.leading_zeros();
        let log_odds =
            ((zeros + 1) << POINT) + log2_fraction(!folded) - log2_fraction(odd << zeros);
        log_odds.scale(self.factor, self.shift) ^ upper_half
    }
}

/// `log2(1 + k/32)`, rounded to 20 bits, with [`POINT`] fraction bits.
const LOG_STARTS: [u32; 32] = [
    0x0000_0000,
    0x000b_5d70,
    0x0016_63f0,
    0x0021_18b0,
    0x002b_8030,
    0x0035_9ec0,
    0x003f_7830,
    0x0049_1020,
    0x0052_69e0,
    0x005b_8880,
    0x0064_6ef0,
    0x006d_1fb0,
    0x0075_9d50,
    0x007d_ea10,
    0x0086_0830,
    0x008d_f990,
    0x0095_c020,
    0x009d_5da0,
    0x00a4_d3c0,
    0x00ac_2410,
    0x00b3_5000,
    0x00ba_5900,
    0x00c1_4050,
    0x00c8_0730,
    0x00ce_aed0,
    0x00d5_3840,
    0x00db_a4a0,
    0x00e1_f4e0,
    0x00e8_2a00,
    0x00ee_44d0,
    0x00f4_4630,
    0x00fa_2f00,
];

/// Slope and bend, in units of 2^-20, of the parabola through the ends and middle of each step.
const LOG_SLOPES: [u32; 32] = [
    0xb8a2_02cb,
    0xb30a_02a2,
    0xadc9_027d,
    0xa8d1_0259,
    0xa421_0238,
    0x9fb0_0219,
    0x9b7d_01fe,
    0x9781_01e5,
    0x93b8_01ce,
    0x901e_01b7,
    0x8cae_01a2,
    0x896a_0190,
    0x864b_017f,
    0x834f_016d,
    0x8072_015c,
    0x7db7_014e,
    0x7b19_0141,
    0x7897_0135,
    0x762e_0129,
    0x73dd_011e,
    0x71a3_0113,
    0x6f7d_0108,
    0x6d6d_00ff,
    0x6b70_00f6,
    0x6985_00ee,
    0x67ac_00e6,
    0x65e2_00de,
    0x6428_00d6,
    0x627b_00ce,
    0x60de_00c8,
    0x5f50_00c3,
    0x5dcc_00bc,
];

/// `log2(x / 2^31)` for `x >= 2^31`: never decreasing, below 1, and good to 2^-19.
#[inline(always)]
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
