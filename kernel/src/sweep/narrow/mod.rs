//! The sweep for one chain on a 32-bit core, where instructions and flash are scarce but no memory
//! is slow.
//!
//! It makes the attempts one by one, and a [`FieldCache`] keeps the local fields exact. It can stop
//! after any attempt, so a sampler uses it for part of a sweep on every target.
//!
//! An exact threshold is expensive on a core with no wide multiply, and is seldom needed.
//! Thresholds never rise with the draw, so a table of 17 of them brackets all the others, and that
//! decides nearly every attempt. For example, at `T = 100` a Glauber draw from 2/16 to 3/16 has a
//! threshold from 97 down to 73. A field of 120 then leaves the spin up, and one of 40 leaves it
//! down. Only a field such as 80 needs the exact threshold.

mod fields;
mod folded;
mod pending;

use core::ops::Range;

use rand_core::Rng;

use self::fields::FieldCache;
pub(super) use self::fields::NarrowRows;
use super::draws::Streams;
use super::state::ChainState;
use crate::order::SiteOrder;
use crate::rule::UpdateRule;
use crate::spins;

/// Some consecutive attempts of a sweep.
pub(super) struct NarrowAttempts<'a, 's, R, O, G> {
    /// The number of spins, and so of attempts in a whole sweep.
    pub(super) spins: usize,
    pub(super) rule: &'a R,
    pub(super) order: O,
    pub(super) state: ChainState<'s>,
    /// The random streams, positioned at the first attempt of the range.
    pub(super) streams: &'a mut Streams<G>,
    pub(super) range: Range<usize>,
}

impl<R: UpdateRule, O: SiteOrder, G: Rng> NarrowAttempts<'_, '_, R, O, G> {
    /// This is not inlined, so that a sampler with a matrix in RAM and one with a matrix in flash
    /// share one copy of the loop.
    #[inline(never)]
    pub(super) fn make_outlined(mut self, rows: impl NarrowRows) {
        self.make(rows);
    }

    /// Makes the attempts, and keeps the local fields and the energy exact.
    #[inline(always)]
    pub(super) fn make(&mut self, rows: impl NarrowRows) {
        let Self { spins, rule, order, ref mut state, ref mut streams, .. } = *self;
        let fields = &mut rows.cache(spins);
        let mut brackets = [0; STEPS + 1];
        tabulate(rule, &mut brackets);
        fields.begin(state);
        for attempt in self.range.clone() {
            let site = order.site(attempt, streams.sites.next_u32(), spins);
            let (field, was_up) =
                (fields.get(site, state), spins::is_up(state.spins, site as usize));
            let up = ends_up(rule, &brackets, field, was_up, streams.acceptance.next_u32());
            if up != was_up && !state.clamps.contains(site as usize) {
                spins::flip(state.spins, site as usize);
                *state.energy -= 2 * i64::from(if up { field } else { -field });
                state.count_flips(1);
                fields.flip(site, up, state);
            }
        }
        fields.end(state);
    }
}

/// How many of a draw's top bits choose its step in the table of brackets.
const TABLE_BITS: u32 = 4;
const STEPS: usize = 1 << TABLE_BITS;

/// The table that brackets the thresholds. Those of the draws in step `k` lie between entry `k + 1`
/// and entry `k`.
type Brackets = [i32; STEPS + 1];

/// Fills in the brackets for a rule. It works in place because returning the table would link
/// `memcpy`, which takes a sixth as much flash as the whole sweep.
#[inline(always)]
fn tabulate<R: UpdateRule>(rule: &R, brackets: &mut Brackets) {
    (brackets[0], brackets[STEPS / 2], brackets[STEPS]) = (i32::MAX, 0, i32::MIN);
    for step in 1..if R::READS_SPIN { STEPS } else { STEPS / 2 } {
        brackets[step] = exact_threshold(rule, (step as u32) << (32 - TABLE_BITS));
        if !R::READS_SPIN {
            // Such a rule is symmetric, so the second half of the table mirrors the first.
            brackets[STEPS - step] = !brackets[step];
        }
    }
    debug_assert!(brackets.is_sorted_by(|earlier, later| earlier >= later));
}

/// Whether the spin ends up +1. Only about one attempt in [`STEPS`] has a field within its bracket,
/// and needs the exact threshold.
#[inline(always)]
fn ends_up<R: UpdateRule>(
    rule: &R,
    brackets: &Brackets,
    field: i32,
    was_up: bool,
    draw: u32,
) -> bool {
    let exceeds = |threshold| field > R::tipping_field(threshold, was_up);
    let step = (draw >> (32 - TABLE_BITS)) as usize;
    // Where the tipping field is the inverse of the threshold, the bracket's ends change places.
    let (high, low) = if R::READS_SPIN && !was_up { (step + 1, step) } else { (step, step + 1) };
    exceeds(brackets[high]) || exceeds(brackets[low]) && exceeds(exact_threshold(rule, draw))
}

/// This is not inlined, so that the table and the attempts share one copy of the logarithm.
#[inline(never)]
fn exact_threshold(rule: &impl UpdateRule, draw: u32) -> i32 {
    rule.threshold(draw)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rule::HeatBath;

    #[test]
    fn the_table_decides_as_the_exact_threshold_does_at_the_ends_of_each_step() {
        for temperature in [0.0, 0.7, 40.0, 1e6, 1e9, f64::INFINITY] {
            let (bath, mut table) = (HeatBath::new(temperature, 1.0).unwrap(), [0; STEPS + 1]);
            tabulate(&bath, &mut table);
            let starts = (0..STEPS as u32).map(|step| step << (32 - TABLE_BITS));
            for draw in starts.flat_map(|start| [start, start.wrapping_sub(1)]) {
                let edge = bath.threshold(draw);
                for field in [edge, edge.saturating_add(1)] {
                    let found = ends_up(&bath, &table, field, true, draw);
                    assert_eq!(found, bath.points_up(field, draw));
                }
            }
        }
    }
}
