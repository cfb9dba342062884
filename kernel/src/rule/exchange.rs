//! The Metropolis test by which two chains in parallel tempering exchange their temperatures. It is
//! done in integers, so that a ladder gives the same bits on every target.

use super::logarithm::minus_log;
use super::scale::LogScale;
use crate::arch::scalar;

/// Whether chains at two temperatures, with these energies, exchange them. They do with
/// probability `min(1, exp((1/Ta - 1/Tb)(Ea - Eb)))`, for a uniform `draw`.
#[inline]
pub(crate) fn exchanges([a, b]: [LogScale; 2], energies: [i64; 2], draw: u32) -> bool {
    // A scale s = factor / 2^shift takes the logarithm L of the draw to -(T/2) ln u. So the test
    // is (1/sa - 1/sb)(Eb - Ea) <= 2L, which is exact in 128 bits once multiplied out.
    let gap = (i128::from(b.factor) << a.shift) - (i128::from(a.factor) << b.shift);
    let cost = gap.saturating_mul(i128::from(energies[1]) - i128::from(energies[0]));
    let twice_logarithm = 2 * minus_log(scalar(draw)).value() as u32;
    cost <= i128::from(twice_logarithm) * i128::from(u64::from(a.factor) * u64::from(b.factor))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rule::share_of_draws;

    fn probability(temperatures: [f64; 2], energies: [i64; 2]) -> f64 {
        let scales = temperatures.map(|temperature| LogScale::new(temperature, 1.0).unwrap());
        share_of_draws(|draw| exchanges(scales, energies, draw))
    }

    #[test]
    fn the_probability_is_that_of_the_metropolis_rule() {
        for cold in [0.3, 1.0, 47.0, 1e4, 3e8] {
            for hot in [1.01, 1.5, 40.0].map(|ratio| ratio * cold) {
                for exponent in [-3.0, 0.0, 0.01, 0.5, 1.0, 4.0, 13.0] {
                    let (gap, low) = (1.0 / cold - 1.0 / hot, -1 << 50);
                    let rise = (exponent / gap) as i64;
                    let exact = libm::exp(-gap * rise as f64).min(1.0);
                    let found = probability([cold, hot], [low, low + rise]);
                    let allowed = (exact / 100.0).min(1.0 / 1_048_576.0);
                    assert!((found - exact).abs() <= allowed, "{cold} {hot} {rise}");
                    assert_eq!(found, probability([hot, cold], [low + rise, low]));
                }
            }
        }
    }

    #[test]
    fn zero_temperature_takes_no_higher_energy() {
        for hot in [0.1, 1.0, f64::INFINITY] {
            let found = [-1, 0, 1, i64::MAX].map(|rise| probability([0.0, hot], [0, rise]));
            assert_eq!(found, [1.0, 1.0, 0.0, 0.0]);
        }
        assert_eq!(probability([0.0, 0.0], [0, 5]), 1.0);
        assert_eq!(probability([0.1, f64::INFINITY], [i64::MIN, i64::MAX]), 0.0);
    }
}
