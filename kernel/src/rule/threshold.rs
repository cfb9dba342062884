//! Every rule is a random threshold for the local field.
//!
//! A draw becomes a threshold without a look at the spins, so many are computed at once and ahead
//! of time. The decision itself is one integer comparison, [`Rule::ends_up`].

use super::scale::{Scale, Scaling};
use crate::arch::{LOG_BATCH, Lanes, Simd, scalar};

/// An update rule at one temperature. A new one is [`thresholds_at`](Self::thresholds_at),
/// and its kind.
pub(crate) trait Rule: Copy + Sync {
    /// How the rule treats up and down alike, for a spin `s` in a field `h` and a threshold `t`:
    ///
    /// - `false`, as Glauber's: the spin ends up +1 if `h > t`, whatever it was. Inverting every
    ///   bit of a draw must then invert every bit of its threshold.
    /// - `true`, as Metropolis's: the spin stays as it is if `s h > t`, and otherwise flips.
    const READS_SPIN: bool;

    /// The temperature.
    fn scale(&self) -> Scale;

    /// The signed thresholds for these uniform draws. They must never rise with the draw.
    fn thresholds_at<S: Simd>(scales: impl Scaling<S>, draws: Lanes<S>) -> Lanes<S>;

    /// The same at the rule's own temperature.
    #[inline(always)]
    fn thresholds<S: Simd>(&self, draws: Lanes<S>) -> Lanes<S> {
        Self::thresholds_at(self.scale(), draws)
    }

    /// The field above which each spin ends up +1. `was_up` is all ones where it is +1 now.
    #[inline(always)]
    fn tipping_fields<S: Simd>(thresholds: Lanes<S>, was_up: Lanes<S>) -> Lanes<S> {
        // A spin of -1 flips unless -h > t, so it flips if h > -t - 1, which is !t.
        if Self::READS_SPIN { thresholds ^ !was_up } else { thresholds }
    }

    /// The decision: all ones where the spin ends up +1.
    #[inline(always)]
    fn ends_up<S: Simd>(fields: Lanes<S>, thresholds: Lanes<S>, was_up: Lanes<S>) -> Lanes<S> {
        fields.greater(Self::tipping_fields(thresholds, was_up))
    }

    /// The threshold for one draw.
    #[inline(always)]
    fn threshold(&self, draw: u32) -> i32 {
        self.thresholds(scalar(draw)).value()
    }

    /// The field above which one spin ends up +1.
    #[inline(always)]
    fn tipping_field(threshold: i32, was_up: bool) -> i32 {
        let was_up = scalar(u32::from(was_up).wrapping_neg());
        Self::tipping_fields(scalar(threshold as u32), was_up).value()
    }

    /// The threshold at which this spin stays, in any field that a model allows.
    #[inline(always)]
    fn holding_threshold(is_up: bool) -> i32 {
        if Self::READS_SPIN || is_up { i32::MIN } else { i32::MAX }
    }

    /// A short cut for [`replace_draws`](Self::replace_draws). If it fails, it changes nothing.
    #[inline(always)]
    fn try_replace<S: Simd>(_: S, _: impl Scaling<S>, _draws: &mut [u32; LOG_BATCH]) -> bool {
        false
    }

    /// Replaces at least the first `len` draws by their thresholds. `draws` is whole batches.
    #[inline(always)]
    fn replace_draws<S: Simd>(self, simd: S, draws: &mut [u32], len: usize) {
        Self::replace_draws_at(simd, self.scale(), draws, len);
    }

    /// The same at other temperatures.
    #[inline(always)]
    fn replace_draws_at<S: Simd>(simd: S, scales: impl Scaling<S>, draws: &mut [u32], len: usize) {
        let batches = &mut draws.as_chunks_mut().0[..len.div_ceil(LOG_BATCH)];
        for (index, batch) in batches.iter_mut().enumerate() {
            if !Self::try_replace(simd, scales, batch) {
                for draws in batch
                    .chunks_exact_mut(S::LANES)
                    .take((len - index * LOG_BATCH).div_ceil(S::LANES))
                {
                    Self::thresholds_at(scales, simd.load(draws)).store(draws);
                }
            }
        }
    }
}

/// The exact share of all draws that pass a test which, as the draw rises, can only begin to fail.
pub(super) fn share_of_draws(passes: impl Fn(u32) -> bool) -> f64 {
    let (mut low, mut high) = (0, 1_u64 << 32);
    while low < high {
        let middle = (low + high) / 2;
        if passes(middle as u32) { low = middle + 1 } else { high = middle }
    }
    low as f64 / (1_u64 << 32) as f64
}
