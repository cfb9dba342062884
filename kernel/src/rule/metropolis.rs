//! The Metropolis rule, as a random threshold for the local field.
//!
//! A spin flips with probability `min(1, exp(-2sh/T))`. So it flips unless `s h` exceeds
//! `-(T/2) ln u` for a uniform `u`.

use super::heat_bath::HeatBath;
use super::logarithm::minus_log;
use super::scale::{Scale, Scaling};
use super::threshold::{Rule, share_of_draws};
use crate::arch::{Lanes, Simd};
use crate::error::Error;

/// A temperature for the Metropolis rule, to give to [`Chain::sweep_by`](crate::Chain::sweep_by).
///
/// The flip probability is within 2^-20 of `min(1, exp(-2sh/T))`, and within 1% of it down to 1e-6.
/// It is exactly symmetric under a global flip. A flip that costs nothing is always made.
///
/// ```
/// let cold = glauber_kernel::Metropolis::new(0.0, 1.0)?;
/// assert_eq!([-1, 0, 1].map(|field| cold.flip_probability(1, field)), [1.0, 1.0, 0.0]);
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Metropolis(Scale);

impl Metropolis {
    /// The rule at `temperature`, from zero to infinity, for couplings whose integer 1 stands for
    /// `unit` (see [`Couplings::unit`](crate::Couplings::unit)).
    pub const fn new(temperature: f64, unit: f64) -> Result<Self, Error> {
        match Scale::new(temperature, unit) {
            Ok(scale) => Ok(Self(scale)),
            Err(error) => Err(error),
        }
    }

    /// The rule at the temperature of this bath.
    pub const fn at(bath: HeatBath) -> Self {
        Self(bath.0)
    }

    /// The exact share of all draws that flip `spin` (+1 or -1) in the integer `field`.
    pub fn flip_probability(&self, spin: i8, field: i32) -> f64 {
        let aligned = i64::from(field) * if spin > 0 { 1 } else { -1 };
        share_of_draws(|draw| aligned <= self.threshold(draw).into())
    }
}

impl Rule for Metropolis {
    const READS_SPIN: bool = true;

    #[inline(always)]
    fn scale(&self) -> Scale {
        self.0
    }

    #[cfg_attr(optimised, inline(always))]
    fn thresholds_at<S: Simd>(scales: impl Scaling<S>, draws: Lanes<S>) -> Lanes<S> {
        scales.fields(minus_log(draws))
    }
}
