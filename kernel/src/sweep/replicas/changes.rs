//! What each attempt of a span did to the spin, with a lane for each replica.

use super::span::{SPAN, STEP};
use crate::arch::{Aligned, LINE, Lanes, Line, Simd};

/// Half the change of the spin at each attempt, as a signed byte: two words for each step.
pub(super) type Changes = [[Line; 2]; SPAN / STEP];

/// A bit for each attempt, in the words of each lane.
pub(super) struct Masks(Aligned<[Line; 8]>);

impl Masks {
    /// Marks the attempts of these steps that turned a spin up, and those that turned one down.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn of<S: Simd>(simd: S, steps: &[[Line; 2]]) -> [Self; 2] {
        let (mut ups, mut downs) = (Aligned([[0; LINE]; 8]), Aligned([[0; LINE]; 8]));
        for (steps, (ups, downs)) in steps.chunks(4).zip(ups.0.iter_mut().zip(&mut downs.0)) {
            let (mut flipped, mut down) = (simd.splat(0), simd.splat(0));
            for [first, second] in steps.iter().rev() {
                let (first, second) = (simd.load(first), simd.load(second));
                flipped = (flipped << 8) | low_bits(first, second);
                down = (down << 8) | low_bits(first >> 1, second >> 1);
            }
            (flipped ^ down).store(ups);
            down.store(downs);
        }
        [Self(ups), Self(downs)]
    }

    #[inline(always)]
    pub(super) fn in_lane(&self, lane: usize) -> [u64; 4] {
        let mut masks = [0; 4];
        for (mask, [low, high]) in masks.iter_mut().zip(self.0.0.as_chunks().0) {
            *mask = u64::from(low[lane % LINE]) | u64::from(high[lane % LINE]) << 32;
        }
        masks
    }
}

/// The lowest bits of eight bytes, in order.
#[inline(always)]
fn low_bits<S: Simd>(first: Lanes<S>, second: Lanes<S>) -> Lanes<S> {
    // The product gathers them in its top byte.
    (((first & 0x0101_0101) | ((second & 0x0101_0101) << 4)) * 0x0102_0408) >> 24
}
