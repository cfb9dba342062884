//! The few operations of `f64` that a temperature needs, done in integers and to the same bits.
//!
//! A microcontroller without a floating-point unit can then change its temperature at run time,
//! follow the same trajectory as a desktop, and link no floating-point library.
//!
//! Each result is the exact one rounded to 53 bits, with ties to even, as IEEE 754 has it.

/// `mantissa * 2^exponent`, with a mantissa of exactly 53 bits, or of zero. The exponent is not
/// held to the range of an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Float {
    mantissa: u64,
    exponent: i32,
}

/// The bits of the mantissa that an `f64` stores. The leading one is implied.
const FRACTION_BITS: u32 = 52;
const LEADING_ONE: u64 = 1 << FRACTION_BITS;
/// An `f64` stores the exponent plus this.
const BIAS: i32 = 1023 + FRACTION_BITS as i32;
pub(crate) const INFINITY_BITS: u64 = f64::INFINITY.to_bits();

impl Float {
    const ZERO: Self = Self { mantissa: 0, exponent: 0 };

    /// From the bits of a finite `f64` with no sign.
    pub(crate) const fn from_bits(bits: u64) -> Self {
        match (bits >> FRACTION_BITS) as i32 {
            0 => Self::quotient(bits, 1, 1 - BIAS),
            stored => {
                Self { mantissa: (bits % LEADING_ONE) | LEADING_ONE, exponent: stored - BIAS }
            }
        }
    }

    /// The bits of the `f64`. Beyond its normal range they are those of zero or of infinity.
    pub(crate) const fn to_bits(self) -> u64 {
        match self.exponent + BIAS {
            _ if self.mantissa == 0 => 0,
            ..=0 => 0,
            stored @ 1..2047 => (stored as u64) << FRACTION_BITS | (self.mantissa % LEADING_ONE),
            2047.. => INFINITY_BITS,
        }
    }

    /// `numerator / denominator`. The denominator must not be zero.
    pub(crate) const fn ratio(numerator: u64, denominator: u64) -> Self {
        Self::quotient(numerator, denominator, 0)
    }

    /// `self / divisor`. The divisor must not be zero.
    pub(crate) const fn over(self, divisor: Self) -> Self {
        Self::quotient(self.mantissa, divisor.mantissa, self.exponent - divisor.exponent)
    }

    /// `self * other`.
    #[inline(never)]
    pub(crate) const fn times(self, other: Self) -> Self {
        let product = self.mantissa as u128 * other.mantissa as u128;
        // The product has 105 or 106 bits. Rounding needs the top 55, and whether any of the rest
        // are set.
        let (top, is_inexact) = ((product >> 50) as u64, (product as u64) << 14 != 0);
        let extra = top >> 55;
        let exponent = self.exponent + other.exponent + 50 + extra as i32;
        Self::rounded(top >> extra | (top & extra) | is_inexact as u64, exponent)
    }

    /// The bits of `2^power / divisor as f64`. The divisor must not be zero. This has no loop, so
    /// the compiler evaluates it, and it costs no flash, where the divisor is a constant.
    #[inline(always)]
    pub(crate) const fn reciprocal_bits(power: i32, divisor: u64) -> u64 {
        let (top, zeros) = (divisor << divisor.leading_zeros(), divisor.leading_zeros() as i32);
        let Self { mantissa, exponent } =
            Self::rounded(top >> 9 | (top << 55 != 0) as u64, 9 - zeros);
        let (digits, rest) = ((1 << 107) / mantissa as u128, (1 << 107) % mantissa as u128);
        Self::rounded(digits as u64 | (rest != 0) as u64, power - exponent - 107).to_bits()
    }

    /// `a / b * 2^exponent`, by long division, which takes far less flash than dividing `u128`s.
    #[inline(never)]
    const fn quotient(a: u64, b: u64, exponent: i32) -> Self {
        if a == 0 {
            return Self::ZERO;
        }
        let (mut rest, divisor) = (a << a.leading_zeros(), b << b.leading_zeros());
        let mut exponent = exponent + 1 + b.leading_zeros() as i32 - a.leading_zeros() as i32;
        let (mut digits, mut carry) = (0_u64, false);
        while digits < 4 * LEADING_ONE {
            let fits = carry || rest >= divisor;
            if fits {
                rest = rest.wrapping_sub(divisor);
            }
            (digits, exponent) = (digits << 1 | fits as u64, exponent - 1);
            (carry, rest) = (rest >> 63 == 1, rest << 1);
        }
        Self::rounded(digits | (carry || rest != 0) as u64, exponent)
    }

    /// Rounds 55 bits to 53, with ties to even. The last of the 55 must be set if any bit after it
    /// was.
    #[inline(always)]
    const fn rounded(digits: u64, exponent: i32) -> Self {
        match (digits + 1 + (digits >> 2 & 1)) >> 2 {
            0 => Self::ZERO,
            mantissa if mantissa < 2 * LEADING_ONE => Self { mantissa, exponent: exponent + 2 },
            _ => Self { mantissa: LEADING_ONE, exponent: exponent + 3 },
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
            let [x, y] = [a, b].map(|value| Float::ratio(value, 1));
            assert_eq!(Float::reciprocal_bits(3, b), (8.0 / b as f64).to_bits());
            let (a, b) = (a as f64, b as f64);
            assert_eq!((x, y.to_bits()), (Float::from_bits(a.to_bits()), b.to_bits()));
            assert_eq!(x.times(y).to_bits(), (a * b).to_bits(), "{a} {b}");
            assert_eq!(x.over(y).to_bits(), (a / b).to_bits(), "{a} {b}");
        }
    }

    #[test]
    fn the_exponent_outruns_that_of_f64() {
        let [tiny, huge] = [5e-324, f64::MAX].map(|value: f64| Float::from_bits(value.to_bits()));
        assert_eq!(tiny.times(huge).to_bits(), (5e-324 * f64::MAX).to_bits());
        assert_eq!([tiny.over(huge), huge.over(tiny)].map(Float::to_bits), [0, INFINITY_BITS]);
    }
}
