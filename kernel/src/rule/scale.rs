//! A temperature as the factor from a fixed-point logarithm to a field.

use super::logarithm::POINT;
use crate::arch::{Lanes, Simd};
use crate::error::Error;
use crate::limits::is_unit;

/// The temperature of each lane of a vector: one [`Scale`] for all, or one for each.
pub(crate) trait Scaling<S: Simd>: Copy {
    /// The fields for these logarithms, rounded down, and at most `i32::MAX`.
    fn fields(self, logarithms: Lanes<S>) -> Lanes<S>;

    /// The bits of each lane's [factor in floating point](Scale::for_estimates), if all have one.
    fn estimates(self, simd: S) -> Option<Lanes<S>>;
}

/// `factor / 2^shift` turns a base-2 logarithm of `x` into `(T/2) ln x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scale {
    pub(super) factor: u32,
    pub(super) shift: u32,
}

impl Scale {
    /// With a lesser shift, thresholds are too finely spaced for an estimate to settle a batch.
    const LEAST_ESTIMATED_SHIFT: u32 = 45;

    pub(super) const fn new(temperature: f64, unit: f64) -> Result<Self, Error> {
        if temperature.is_nan() || temperature < 0.0 {
            return Err(Error::Temperature);
        }
        if !is_unit(unit) {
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

    /// The factor for a logarithm in floating point, where that is precise enough to be of use.
    #[inline(always)]
    pub(super) fn for_estimates(self) -> Option<f32> {
        let power_of_two = f32::from_bits((127 + POINT - self.shift) << 23);
        (self.shift >= Self::LEAST_ESTIMATED_SHIFT).then_some(self.factor as f32 * power_of_two)
    }
}

impl<S: Simd> Scaling<S> for Scale {
    #[inline(always)]
    fn fields(self, logarithms: Lanes<S>) -> Lanes<S> {
        logarithms.scale(self.factor, self.shift)
    }

    #[inline(always)]
    #[allow(clippy::manual_map, reason = "a closure would lack the instruction set")]
    fn estimates(self, simd: S) -> Option<Lanes<S>> {
        match self.for_estimates() {
            Some(factor) => Some(simd.splat(factor.to_bits())),
            None => None,
        }
    }
}
