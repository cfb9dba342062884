//! The Glauber rule, as a random threshold for the local field.
//!
//! A spin points up with probability `1 / (1 + exp(-2h/T))`. So it points up when `h` exceeds
//! `(T/2) ln((1 - u)/u)` for a uniform `u`.

use super::logarithm::log_odds;
use super::scale::{Scale, Scaling};
use super::threshold::{Rule, share_of_draws};
use crate::arch::{LOG_BATCH, Lanes, Simd};
use crate::error::Error;
use crate::float::{Float, INFINITY_BITS};
use crate::limits::is_unit;

/// A temperature for the Glauber rule, which is the default.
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
pub struct HeatBath(pub(crate) Scale);

impl HeatBath {
    /// The bath at `temperature`, from zero to infinity, for couplings whose integer 1 stands for
    /// `unit` (see [`Couplings::unit`](crate::Couplings::unit)).
    pub const fn new(temperature: f64, unit: f64) -> Result<Self, Error> {
        match Scale::new(temperature, unit) {
            Ok(scale) => Ok(Self(scale)),
            Err(error) => Err(error),
        }
    }

    /// Exactly [`HeatBath::new`] at `numerator as f64 / denominator as f64`, but found in
    /// integers: firmware can choose it at run time, and link no floating-point code.
    ///
    /// ```
    /// use glauber_kernel::HeatBath;
    ///
    /// assert_eq!(HeatBath::from_ratio(12, 10, 0.003), HeatBath::new(1.2, 0.003));
    /// ```
    pub const fn from_ratio(numerator: u32, denominator: u32, unit: f64) -> Result<Self, Error> {
        match (numerator as u64, denominator as u64) {
            (0, 0) => Err(Error::Temperature),
            _ if !is_unit(unit) => Err(Error::Unit),
            (_, 0) => Ok(Self(Scale::from_bits(INFINITY_BITS))),
            (above, below) => Ok(Self(Scale::exactly(Float::ratio(above, below), unit))),
        }
    }

    /// Whether an attempt with this uniform `draw` leaves a spin in the integer `field` up.
    #[inline]
    pub fn points_up(&self, field: i32, draw: u32) -> bool {
        field > self.threshold(draw)
    }

    /// The exact share of all draws that flip `spin` (+1 or -1) in the integer `field`.
    pub fn flip_probability(&self, spin: i8, field: i32) -> f64 {
        let down = share_of_draws(|draw| !self.points_up(field, draw));
        if spin > 0 { down } else { 1.0 - down }
    }
}

impl Rule for HeatBath {
    const READS_SPIN: bool = false;

    #[inline(always)]
    fn scale(&self) -> Scale {
        self.0
    }

    #[cfg_attr(optimised, inline(always))]
    fn thresholds_at<S: Simd>(scales: impl Scaling<S>, draws: Lanes<S>) -> Lanes<S> {
        // Fold u > 1/2 onto u < 1/2.
        let upper_half = draws.sar(31);
        scales.fields(log_odds(draws ^ upper_half)) ^ upper_half
    }

    #[inline(always)]
    fn try_replace<S: Simd>(
        simd: S,
        scales: impl Scaling<S>,
        draws: &mut [u32; LOG_BATCH],
    ) -> bool {
        match scales.estimates(simd) {
            Some(factors) => factors.try_log_odds(draws),
            None => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand_core::{Rng, SeedableRng};
    use rand_xorshift::XorShiftRng;

    use super::*;
    use crate::arch::{Backend, dispatch};

    #[test]
    fn batches_get_the_thresholds_of_single_draws() {
        let mut random = XorShiftRng::seed_from_u64(1);
        for temperature in [0.0, 1e-9, 0.3, 1.0, 32.0, 100.0, 777.7, 5900.0, 6000.0, 1e9] {
            let bath = HeatBath::new(temperature, 1.0).unwrap();
            for batch in 0..3000 {
                // Every magnitude, at both ends and on both sides of the middle.
                let fold = [0, u32::MAX, 1 << 31, u32::MAX >> 1][batch % 4];
                let draws =
                    [(); LOG_BATCH].map(|()| (random.next_u32() >> (batch / 4 % 32)) ^ fold);
                for backend in Backend::variants() {
                    let found = &mut { draws };
                    let out = &mut *found;
                    dispatch!(backend, |simd| bath.replace_draws(simd, out, LOG_BATCH));
                    assert_eq!(
                        *found,
                        draws.map(|draw| bath.threshold(draw) as u32),
                        "{backend:?}"
                    );
                }
            }
        }
    }
}
