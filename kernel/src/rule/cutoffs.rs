//! A table that decides attempts with no logarithm, for a model whose local fields take few values.
//!
//! A threshold never rises with the draw. So for each field there is a last draw whose threshold the
//! field does not exceed, and comparing a draw with that *cutoff* gives the rule's own decision.

use super::{LogScale, UpdateRule};
use crate::arch::{Lanes, Simd};

/// The table serves local fields up to this magnitude.
pub(crate) const MAX_TABLED_FIELD: u32 = 15;
/// Flipping this bit of two draws lets a signed comparison order them.
const SIGN: u32 = 1 << 31;

/// The cutoffs of one rule at one temperature.
pub(crate) struct Cutoffs {
    /// Each field's cutoff with its [`SIGN`] flipped, at the field's value modulo 32.
    last_draws: [u32; 32],
    /// The threshold of the draw 0. A larger field exceeds every threshold, and has no cutoff.
    highest: u32,
}

impl Cutoffs {
    /// Finds the cutoffs bit by bit, with a field in each lane.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn new<S: Simd, R: UpdateRule>(simd: S, scale: LogScale) -> Self {
        let mut last_draws = [0; 32];
        for bit in (0..32).rev() {
            for first in (0..32).step_by(S::LANES) {
                let fields = (simd.counting(first) << 27).sar(27);
                let tried = simd.load(&last_draws[first..]) | (1 << bit);
                let is_too_late = fields.greater(R::thresholds_at(scale, tried));
                (tried ^ (is_too_late & (1 << bit))).store(&mut last_draws[first..]);
            }
        }
        Self {
            last_draws: last_draws.map(|draw| draw ^ SIGN),
            highest: R::rare_threshold(&scale, 0) as u32,
        }
    }

    /// The same as [`UpdateRule::ends_up`] at the thresholds of these draws.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn ends_up<S: Simd, R: UpdateRule>(
        &self,
        fields: Lanes<S>,
        draws: Lanes<S>,
        was_up: Lanes<S>,
    ) -> Lanes<S> {
        let fields = if R::READS_SPIN { fields.negate_where(!was_up) } else { fields };
        let exceeds = (draws ^ SIGN).greater(fields.look_up_in(&self.last_draws))
            | fields.greater(self.highest);
        if R::READS_SPIN { exceeds ^ !was_up } else { exceeds }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arch::{PORTABLE, scalar};
    use crate::rule::{HeatBath, Metropolis};

    /// Both ways are monotonic in the draw, so they agree everywhere if they do beside each cutoff and
    /// at both ends.
    fn check<R: UpdateRule>(rule: R) {
        let cutoffs = Cutoffs::new::<_, R>(PORTABLE, rule.scale());
        let draws =
            cutoffs.last_draws.iter().flat_map(|last| [last ^ SIGN, (last ^ SIGN).wrapping_add(1)]);
        for draw in draws.chain([0, u32::MAX]).map(scalar) {
            for field in -(MAX_TABLED_FIELD as i32)..=MAX_TABLED_FIELD as i32 {
                for (field, was_up) in [0, u32::MAX].map(|up| (scalar(field as u32), scalar(up))) {
                    let expected = R::ends_up(field, rule.thresholds(draw), was_up);
                    assert_eq!(
                        cutoffs.ends_up::<_, R>(field, draw, was_up).value(),
                        expected.value()
                    );
                }
            }
        }
    }

    #[test]
    fn cutoffs_decide_as_thresholds_do() {
        for temperature in [0.0, 0.01, 0.3, 1.0, 1.5, 40.0, 1e9, f64::INFINITY] {
            let bath = HeatBath::new(temperature, 1.0).unwrap();
            check(bath);
            check(Metropolis::at(bath));
        }
    }
}
