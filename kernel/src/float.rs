//! The few operations of `f64` that a temperature needs, done in integers and to the same bits.
//!
//! A microcontroller without a floating-point unit can then change its temperature at run time,
//! follow the same trajectory as a desktop, and link no floating-point library.
//!
//! Each result is the exact one rounded to 53 bits, with ties to even, as IEEE 754 has it.

use crate::arch::{COUNTS_ZEROS, wide_product};

/// The bits of an `f64` that is not negative. They sort as the numbers do. A result beyond the
/// normal range becomes zero or infinity, and as an operand, infinity counts as 2^1024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Float(pub(crate) u64);

/// The bits of the mantissa that an `f64` stores. The leading one is implied.
const FRACTION_BITS: u32 = 52;
/// The bits by which a word outgrows the whole mantissa.
const SPARE_BITS: u32 = 63 - FRACTION_BITS;
/// An `f64` is its [mantissa](Float::mantissa) times 2 to the power of its stored exponent less
/// this.
const BIAS: i32 = 1023 + 63;
pub(crate) const INFINITY_BITS: u64 = f64::INFINITY.to_bits();

impl Float {
    pub(crate) const ZERO: Self = Self(0);

    /// `value as f64`.
    pub(crate) const fn from_integer(value: u64) -> Self {
        Self::round(value, 0)
    }

    /// `numerator / denominator`. The denominator must not be zero.
    pub(crate) const fn ratio(numerator: u64, denominator: u64) -> Self {
        Self::quotient(numerator, denominator, 0)
    }

    /// `self / divisor`. The divisor must not be zero. One below the normal range counts as about
    /// 1e-308, which makes any temperature but zero infinite, as its true value would.
    pub(crate) const fn over(self, divisor: Self) -> Self {
        if self.0 == 0 {
            return self;
        }
        Self::quotient(self.mantissa(), divisor.mantissa(), self.exponent() - divisor.exponent())
    }

    /// `self * other`.
    #[inline(never)]
    pub(crate) const fn times(self, other: Self) -> Self {
        if self.0 == 0 || other.0 == 0 {
            return Self::ZERO;
        }
        let (a, b) = (self.mantissa() >> SPARE_BITS, other.mantissa() >> SPARE_BITS);
        let (a_high, b_high) = ((a >> 32) as u32, (b >> 32) as u32);
        let low = wide_product(a as u32, b as u32);
        let middle = wide_product(a_high, b as u32) + wide_product(a as u32, b_high) + (low >> 32);
        // The product has 105 or 106 bits. Rounding needs the top of them, and whether any of the
        // lowest 48 are set.
        let top = (wide_product(a_high, b_high) << 16) + (middle >> 16);
        let is_inexact = (middle as u32) << 16 | low as u32 != 0;
        let exponent = self.exponent() + other.exponent() + 2 * SPARE_BITS as i32 + 48;
        Self::round(top | is_inexact as u64, exponent)
    }

    /// The bits of `2^power / divisor as f64`. The divisor must not be zero. This has no loop, so
    /// the compiler evaluates it, and it costs no flash, where the divisor is a constant.
    #[inline(always)]
    pub(crate) const fn reciprocal_bits(power: i32, divisor: u64) -> u64 {
        let zeros = divisor.leading_zeros();
        let divisor = Self::round_full(divisor << zeros, -(zeros as i32));
        // The dividend is just short of 2^127, so that the quotient's top bit is always set. No
        // quotient is exact, and one that is just short of a power of two rounds up to it.
        let digits = ((1 << 127) - 1) / divisor.mantissa() as u128;
        Self::round_full(digits as u64 | 1, power - divisor.exponent() - 127).0
    }

    /// The mantissa, with its leading one in the top bit.
    #[inline(always)]
    const fn mantissa(self) -> u64 {
        self.0 << SPARE_BITS | 1 << 63
    }

    #[inline(always)]
    const fn exponent(self) -> i32 {
        (self.0 >> FRACTION_BITS) as i32 - BIAS
    }

    /// `a / b * 2^exponent`, by long division, which takes far less flash than dividing `u128`s.
    #[inline(never)]
    const fn quotient(a: u64, b: u64, mut exponent: i32) -> Self {
        if a == 0 {
            return Self::ZERO;
        }
        let (mut rest, mut divisor) = (a, b);
        while divisor >> 63 == 0 {
            (divisor, exponent) = (divisor << 1, exponent + 1);
            // Scaling the dividend too spares the division as many leading zeros.
            if rest >> 63 == 0 {
                (rest, exponent) = (rest << 1, exponent - 1);
            }
        }
        let (mut digits, mut carry) = (0_u64, false);
        while digits >> (FRACTION_BITS + 2) == 0 {
            (digits, exponent) = (digits << 1, exponent - 1);
            if carry || rest >= divisor {
                (rest, digits) = (rest.wrapping_sub(divisor), digits | 1);
            }
            (carry, rest) = (rest >> 63 == 1, rest << 1);
        }
        Self::round(digits | (carry || rest != 0) as u64, exponent + 1)
    }

    /// Rounds `digits * 2^exponent` to 53 bits, with ties to even. Digits that are not exact must
    /// have at least 55 bits, of which the last is set.
    #[inline(never)]
    const fn round(mut digits: u64, mut exponent: i32) -> Self {
        if digits == 0 {
            return Self::ZERO;
        }
        if COUNTS_ZEROS {
            return Self::round_full(
                digits << digits.leading_zeros(),
                exponent - digits.leading_zeros() as i32,
            );
        }
        while digits >> 56 == 0 {
            (digits, exponent) = (digits << 8, exponent - 8);
        }
        while digits >> 63 == 0 {
            (digits, exponent) = (digits << 1, exponent - 1);
        }
        Self::round_full(digits, exponent)
    }

    /// The same, for digits whose top bit is set.
    #[inline(always)]
    const fn round_full(digits: u64, exponent: i32) -> Self {
        let (mantissa, rest) = (digits >> SPARE_BITS, digits as u32);
        let rounds_up = (rest << (32 - SPARE_BITS) | mantissa as u32 & 1) > 1 << 31;
        // The mantissa's leading one adds 1 to the stored exponent, and so does any carry.
        match exponent + BIAS - 1 {
            ..0 => Self::ZERO,
            stored @ 0..2046 => {
                Self(((stored as u64) << FRACTION_BITS) + mantissa + rounds_up as u64)
            }
            2046.. => Self(INFINITY_BITS),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand_core::{Rng, SeedableRng};
    use rand_xorshift::XorShiftRng;

    use super::*;

    #[test]
    fn every_operation_gives_the_bits_of_f64() {
        let mut random = XorShiftRng::seed_from_u64(1);
        // Few digits give ties, and runs of ones give carries.
        let mut integer = || {
            let (digits, shape) = (random.next_u64(), random.next_u32());
            let digits = if shape >> 30 == 0 { u64::MAX } else { digits };
            digits >> (shape % 64) << ((shape >> 8) % 64 % (shape % 64 + 1))
        };
        for _ in 0..200_000 {
            let (a, b) = (integer(), integer().max(1));
            let (x, y) = (Float::ratio(a, 1), Float::from_integer(b));
            assert_eq!(Float::reciprocal_bits(3, b), (8.0 / b as f64).to_bits());
            let (a, b) = (a as f64, b as f64);
            let found = [x, y, x.times(y), x.over(y)].map(|value| f64::from_bits(value.0));
            assert_eq!(found, [a, b, a * b, a / b]);
        }
    }

    #[test]
    fn results_beyond_the_normal_range_become_zero_or_infinity() {
        let [tiny, huge] = [f64::MIN_POSITIVE, f64::MAX].map(|value| Float(value.to_bits()));
        assert_eq!(tiny.times(huge).0, (f64::MIN_POSITIVE * f64::MAX).to_bits());
        assert_eq!([tiny.over(huge), huge.over(tiny)], [0, INFINITY_BITS].map(Float));
    }
}
