//! A temperature in the form that the sweeps use it: the factor that turns a fixed-point logarithm
//! into a threshold for the integer local field.
//!
//! One chain has one [`LogScale`]. Replicas on a ladder have different temperatures, and one
//! replica in each lane, so they use [`LaneScales`]. The rules are written once for both, over
//! [`Scaling`].

use super::logarithm::POINT;
use crate::arch::{CacheLine, LINE, Lanes, Simd, scalar};
use crate::error::Error;
use crate::float::Float;
use crate::limits::is_unit;

const HALF_LN_2: f64 = core::f64::consts::LN_2 / 2.0;

/// The temperature of each lane of a vector: one [`LogScale`] for all, or one for each.
pub(crate) trait Scaling<S: Simd>: Copy {
    /// Multiplies each lane's logarithm by its factor. The results are in the units of a local
    /// field, rounded down, and at most `i32::MAX`.
    fn fields(self, logarithms: Lanes<S>) -> Lanes<S>;

    /// Each lane's [factor as an `f32`](LogScale::for_estimates), given as bits, or `None` if some
    /// lane has none.
    fn estimates(self, simd: S) -> Option<Lanes<S>>;
}

/// A temperature `T`, as the number `factor / 2^shift` that turns a fixed-point base-2 logarithm of
/// `x` into `(T/2) ln x` in the couplings' unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LogScale {
    pub(super) factor: u32,
    pub(super) shift: u32,
}

impl LogScale {
    /// A smaller shift means a higher temperature, whose thresholds are so finely spaced that a
    /// floating-point estimate would seldom be sure of a whole batch.
    const MIN_ESTIMATED_SHIFT: u32 = 45;

    pub(super) const fn new(temperature: f64, unit: f64) -> Result<Self, Error> {
        if temperature.is_nan() || temperature < 0.0 {
            return Err(Error::Temperature);
        }
        if !is_unit(unit) {
            return Err(Error::Unit);
        }
        // These operations are all correctly rounded, so every target finds the same bits.
        Ok(Self::from_bits((temperature.abs() / unit * HALF_LN_2).to_bits()))
    }

    /// Gives the same bits as [`new`](Self::new), but by integer arithmetic. The unit must be a
    /// valid one.
    pub(crate) const fn exactly(temperature: Float, unit: f64) -> Self {
        Self::from_bits(Self::rate(temperature, unit).0)
    }

    /// `(T/2) ln 2`, with `T` in the couplings' unit, which must be a valid one.
    #[inline(never)]
    pub(crate) const fn rate(temperature: Float, unit: f64) -> Float {
        temperature.over(Float(unit.to_bits())).times(Float(HALF_LN_2.to_bits()))
    }

    /// Gives the same bits as [`exactly`](Self::exactly), with no division, for a multiple of the
    /// temperature that has this [`rate`](Self::rate). It rounds in another order, so it returns
    /// `None` in the one case in 65,000 where that could show in the 32 bits that are kept.
    #[inline(always)]
    pub(crate) fn of_multiple(multiple: Float, rate: Float) -> Option<Self> {
        /// The two ways have eight roundings between them, each worth at most 1 in the last bit.
        const MARGIN: u32 = 16;

        let Float(bits) = multiple.times(rate);
        ((bits as u32).wrapping_add(MARGIN) % (1 << 21) >= 2 * MARGIN)
            .then(|| Self::from_bits(bits))
    }

    /// Converts the bits of the `f64` `(T/2) ln 2`, with `T` in the couplings' unit. Values beyond
    /// the range act as infinite or as zero temperature.
    #[inline(never)]
    pub(super) const fn from_bits(bits: u64) -> Self {
        let shift = 1023 + 31 + POINT as i32 - (bits >> 52) as i32;
        match shift {
            ..0 => Self { factor: u32::MAX, shift: 0 },
            0..64 => Self { factor: (bits >> 21) as u32 | 1 << 31, shift: shift as u32 },
            64.. => Self { factor: 0, shift: 0 },
        }
    }

    /// The form in which a sampler saves it.
    pub(crate) fn to_words(self) -> [u32; 2] {
        [self.factor, self.shift]
    }

    /// Reads the saved form. Returns `None` if no temperature gives these words.
    pub(crate) fn from_words([factor, shift]: [u32; 2]) -> Option<Self> {
        matches!((factor, shift), (0, 0) | (0x8000_0000.., 0..64)).then_some(Self { factor, shift })
    }

    /// The factor for a logarithm that is estimated in floating point, or `None` at temperatures so
    /// high that an estimate is of no use.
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
    /// Each lane's factor as the bits of an `f32`, if every lane has one.
    estimates: Option<CacheLine>,
    /// Whether every lane needs only the upper word of its 64-bit product, which vectors can
    /// compute. That holds at all but extremely high temperatures.
    are_in_upper_words: bool,
}

impl LaneScales {
    /// Zero temperature in every lane.
    pub(crate) const COLD: Self =
        Self { factors: [0; LINE], shifts: [0; LINE], estimates: None, are_in_upper_words: true };

    /// Collects the `scale` of each of up to 16 items. Any lanes beyond them repeat the first.
    #[inline(never)]
    pub(crate) fn of<T>(items: &[T], scale: impl Fn(&T) -> LogScale) -> Self {
        let mut lanes = Self { estimates: Some([0; LINE]), ..Self::COLD };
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

    /// Scales a line of logarithms without vectors, for temperatures that need the whole product.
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
