//! A temperature for each lane of a vector.

use super::scale::{Scale, Scaling};
use crate::arch::{LINE, Lanes, Line, Simd, scalar};

/// The [`Scale`]s of up to a line of lanes, laid out to be loaded as vectors.
pub(crate) struct LaneScales {
    factors: Line,
    shifts: Line,
    estimates: Option<Line>,
    /// Whether every field is in the upper word of its product, as at all but boiling temperatures.
    are_in_upper_words: bool,
}

impl LaneScales {
    /// Spare lanes take the first scale.
    #[inline(never)]
    pub(crate) fn of<T>(items: &[T], scale: impl Fn(&T) -> Scale) -> Self {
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
    fn replace_one_by_one(&self, logarithms: &mut Line) {
        for (value, (&factor, &shift)) in
            logarithms.iter_mut().zip(self.factors.iter().zip(&self.shifts))
        {
            *value = Scale { factor, shift }.fields(scalar(*value)).value() as u32;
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
