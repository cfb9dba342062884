//! One chain on a 32-bit core, where instructions and flash are scarce and memory is never far.
//!
//! NarrowAttempts go in turn. [`brackets`] decide them, and [`fields`] take their flips. A sweep can stop
//! after any attempt, so every target makes its slices here.
//!
//! The entry points are inlined, so that a program links only the source of couplings that it has.

mod fields;
mod halves;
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
    pub(super) spins: usize,
    pub(super) rule: &'a R,
    pub(super) order: O,
    pub(super) state: ChainState<'s>,
    /// They stand at the first attempt.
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

/// The top bits of a draw that choose its step in the table.
const TABLE_BITS: u32 = 4;
const STEPS: usize = 1 << TABLE_BITS;

/// The thresholds of step `k` lie from entry `k + 1` to entry `k`.
type Brackets = [i32; STEPS + 1];

/// Works in place: returning the table would link `memcpy`, which is a sixth of the whole sweep.
#[inline(always)]
fn tabulate<R: UpdateRule>(rule: &R, brackets: &mut Brackets) {
    (brackets[0], brackets[STEPS / 2], brackets[STEPS]) = (i32::MAX, 0, i32::MIN);
    for step in 1..if R::READS_SPIN { STEPS } else { STEPS / 2 } {
        brackets[step] = exact_threshold(rule, (step as u32) << (32 - TABLE_BITS));
        if !R::READS_SPIN {
            // The second half mirrors the first.
            brackets[STEPS - step] = !brackets[step];
        }
    }
    debug_assert!(brackets.is_sorted_by(|earlier, later| earlier >= later));
}

/// The rule's decision, with the exact threshold for only about one attempt in [`STEPS`].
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
