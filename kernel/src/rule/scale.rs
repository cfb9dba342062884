//! A temperature as the factor from a fixed-point logarithm to a field.

use super::logarithm::POINT;
use crate::arch::{CacheLine, LINE, Lanes, Simd, scalar};
use crate::error::Error;
use crate::float::Float;
use crate::limits::is_unit;

const HALF_LN_2: f64 = core::f64::consts::LN_2 / 2.0;

/// The temperature of each lane of a vector: one [`LogScale`] for all, or one for each.
pub(crate) trait Scaling<S: Simd>: Copy {
    /// The fields for these logarithms, rounded down, and at most `i32::MAX`.
    fn fields(self, logarithms: Lanes<S>) -> Lanes<S>;

    /// The bits of each lane's [factor in floating point](Scale::for_estimates), if all have one.
    fn estimates(self, simd: S) -> Option<Lanes<S>>;
}

/// `factor / 2^shift` turns a base-2 logarithm of `x` into `(T/2) ln x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LogScale {
    pub(super) factor: u32,
    pub(super) shift: u32,
}

impl LogScale {
    /// With a lesser shift, thresholds are too finely spaced for an estimate to settle a batch.
    const MIN_ESTIMATED_SHIFT: u32 = 45;

    pub(super) const fn new(temperature: f64, unit: f64) -> Result<Self, Error> {
        if temperature.is_nan() || temperature < 0.0 {
            return Err(Error::Temperature);
        }
        if !is_unit(unit) {
            return Err(Error::Unit);
        }
        // Only correctly rounded operations, so every target finds the same bits.
        Ok(Self::from_bits((temperature.abs() / unit * HALF_LN_2).to_bits()))
    }

    /// The same steps as [`new`](Self::new), in integers. The unit must be a valid one.
    pub(crate) const fn exactly(temperature: Float, unit: f64) -> Self {
        let steps = temperature.over(Float::from_bits(unit.to_bits()));
        Self::from_bits(steps.times(const { Float::from_bits(HALF_LN_2.to_bits()) }).to_bits())
    }

    /// From the bits of `(T/2) ln 2`.
    pub(super) const fn from_bits(bits: u64) -> Self {
        let shift = 1023 + 31 + POINT as i32 - (bits >> 52) as i32;
        match shift {
            ..0 => Self { factor: u32::MAX, shift: 0 },
            0..64 => Self { factor: (bits >> 21) as u32 | 1 << 31, shift: shift as u32 },
            64.. => Self { factor: 0, shift: 0 },
        }
    }

    pub(crate) fn to_words(self) -> [u32; 2] {
        [self.factor, self.shift]
    }

    /// `None` unless some temperature has these words.
    pub(crate) fn from_words([factor, shift]: [u32; 2]) -> Option<Self> {
        matches!((factor, shift), (0, 0) | (0x8000_0000.., 0..64)).then_some(Self { factor, shift })
    }

    /// The factor for a logarithm in floating point, where that is precise enough to be of use.
    #[inline(always)]
    pub(super) fn for_estimates(self) -> Option<f32> {
        let power_of_two = f32::from_bits((127 + POINT - self.shift) << 23);
        (self.shift >= Self::MIN_ESTIMATED_SHIFT).then_some(self.factor as f32 * power_of_two)
    }
}

impl<S: Simd> Scaling<S> for LogScale {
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

/// The [`LogScale`]s of up to a line of lanes, laid out to be loaded as vectors.
pub(crate) struct LaneScales {
    factors: CacheLine,
    shifts: CacheLine,
    estimates: Option<CacheLine>,
    /// Whether every field is in the upper word of its product, as at all but boiling temperatures.
    are_in_upper_words: bool,
}

impl LaneScales {
    /// Spare lanes take the first scale.
    #[inline(never)]
    pub(crate) fn of<T>(items: &[T], scale: impl Fn(&T) -> LogScale) -> Self {
        let mut lanes = Self {
            factors: [0; LINE],
            shifts: [0; LINE],
            estimates: Some([0; LINE]),
            are_in_upper_words: true,
        };
        for lane in 0..LINE {
            let scale = scale(items.get(lane).unwrap_or(&items[0]));
            (lanes.factors[lane], lanes.shifts[lane]) = (scale.factor, scale.shift);
            lanes.are_in_upper_words &= scale.shift > 32 || scale.factor == 0;
            match (&mut lanes.estimates, scale.for_estimates()) {
                (Some(estimates), Some(factor)) => estimates[lane] = factor.to_bits(),
                _ => lanes.estimates = None,
            }
        }
        lanes
    }

    #[cold]
    #[inline(never)]
    fn replace_one_by_one(&self, logarithms: &mut CacheLine) {
        for (value, (&factor, &shift)) in
            logarithms.iter_mut().zip(self.factors.iter().zip(&self.shifts))
        {
            *value = LogScale { factor, shift }.fields(scalar(*value)).value() as u32;
        }
    }
}

impl<S: Simd> Scaling<S> for &LaneScales {
    #[cfg_attr(optimised, inline(always))]
    fn fields(self, logarithms: Lanes<S>) -> Lanes<S> {
        let simd = logarithms.simd;
        if self.are_in_upper_words {
            let upper_words = logarithms.high_product(simd.load(&self.factors));
            return upper_words >> (simd.load(&self.shifts) & 31);
        }
        let mut line = [0; LINE];
        logarithms.store(&mut line);
        self.replace_one_by_one(&mut line);
        simd.load(&line)
    }

    #[cfg_attr(optimised, inline(always))]
    fn estimates(self, simd: S) -> Option<Lanes<S>> {
        Some(simd.load(self.estimates.as_ref()?))
    }
}
