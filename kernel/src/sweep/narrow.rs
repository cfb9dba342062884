//! One chain on a 32-bit core, where instructions and flash are scarce and memory is never far.
//!
//! Such a core may have no wide multiply, so the exact threshold of an attempt is dear. Thresholds
//! never rise with the draw, so a table of 17 brackets them all, and decides nearly every attempt.
//!
//! For example, at `T = 100` a Glauber draw from 2/16 to 3/16 has a threshold from 97 down to 73.
//! A field of 120 then leaves the spin up, and one of 40 leaves it down. Only one such as 80 needs
//! the exact threshold.

use core::ops::Range;

use rand_core::Rng;

use super::rows::narrow::{ComputedRows, PendingRows, RowAdder};
use super::state::{Dynamics, State};
use super::streams::Streams;
use crate::couplings::Source;
use crate::model::System;
use crate::order::Order;
use crate::rule::Rule;
use crate::spins;

/// Inlined, so that a program links only the source of couplings that it has.
#[inline(always)]
pub(super) fn sweep(
    System { source, spins, .. }: System,
    dynamics: Dynamics<impl Rule, impl Order>,
    state: State,
    mut streams: Streams<impl Rng>,
) {
    let (streams, all) = (&mut streams, 0..spins);
    match source {
        Source::Stored(packed) => {
            make(PendingRows::new(packed, 1), spins, dynamics, state, streams, all);
        }
        Source::Computed(sk) => {
            make(ComputedRows { sk, shift: 1 }, spins, dynamics, state, streams, all);
        }
    }
}

/// Some of a sweep's attempts. Couplings of any type that are held the same way share its code.
#[inline(always)]
pub(super) fn slice(
    System { source, spins, .. }: System,
    dynamics: Dynamics<impl Rule, impl Order>,
    state: State,
    streams: &mut Streams<impl Rng>,
    attempts: Range<usize>,
) {
    match source {
        Source::Stored(packed) => {
            make_apart(PendingRows::new(packed, 1), spins, dynamics, state, streams, attempts);
        }
        Source::Computed(sk) => {
            make_apart(ComputedRows { sk, shift: 1 }, spins, dynamics, state, streams, attempts);
        }
    }
}

#[inline(never)]
fn make_apart(
    rows: impl RowAdder,
    spins: usize,
    dynamics: Dynamics<impl Rule, impl Order>,
    state: State,
    streams: &mut Streams<impl Rng>,
    attempts: Range<usize>,
) {
    make(rows, spins, dynamics, state, streams, attempts);
}

#[inline(always)]
fn make(
    mut rows: impl RowAdder,
    spins: usize,
    Dynamics { rule, order }: Dynamics<impl Rule, impl Order>,
    mut state: State,
    streams: &mut Streams<impl Rng>,
    attempts: Range<usize>,
) {
    let mut brackets = [0; STEPS + 1];
    tabulate(rule, &mut brackets);
    for attempt in attempts {
        let site = order.site(attempt, streams.sites.next_u32(), spins);
        let field = state.fields[site as usize].wrapping_add(rows.pending(site)) as i32;
        let was_up = spins::is_up(state.spins, site as usize);
        let up = ends_up(rule, &brackets, field, was_up, streams.acceptance.next_u32());
        if up != was_up && !state.clamps.contains(site as usize) {
            spins::flip(state.spins, site as usize);
            *state.energy -= 2 * i64::from(if up { field } else { -field });
            state.count_flips(1);
            rows.add(site, up, state.fields);
        }
    }
    rows.flush(state.fields);
}

/// The top bits of a draw that choose its step in the table.
const TABLE_BITS: u32 = 4;
const STEPS: usize = 1 << TABLE_BITS;

/// The thresholds of step `k` lie from entry `k + 1` to entry `k`.
type Brackets = [i32; STEPS + 1];

/// Works in place: returning the table would link `memcpy`, which is a sixth of the whole sweep.
#[inline(always)]
fn tabulate<R: Rule>(rule: &R, brackets: &mut Brackets) {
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
fn ends_up<R: Rule>(rule: &R, brackets: &Brackets, field: i32, was_up: bool, draw: u32) -> bool {
    let exceeds = |threshold| field > R::tipping_field(threshold, was_up);
    let step = (draw >> (32 - TABLE_BITS)) as usize;
    // Where the tipping field is the inverse of the threshold, the bracket's ends change places.
    let (high, low) = if R::READS_SPIN && !was_up { (step + 1, step) } else { (step, step + 1) };
    exceeds(brackets[high]) || exceeds(brackets[low]) && exceeds(exact_threshold(rule, draw))
}

#[inline(never)]
fn exact_threshold(rule: &impl Rule, draw: u32) -> i32 {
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
