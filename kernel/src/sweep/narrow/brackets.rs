//! Deciding an attempt without its exact threshold, which is dear on a core with no wide multiply.
//!
//! Thresholds never rise with the draw, so a table of 17 brackets them all, and decides nearly every
//! attempt. For example, at `T = 100` a Glauber draw from 2/16 to 3/16 has a threshold from 97 down
//! to 73. A field of 120 then leaves the spin up, and one of 40 leaves it down. Only one such as 80
//! needs the exact threshold.

use crate::rule::Rule;

/// The top bits of a draw that choose its step in the table.
const TABLE_BITS: u32 = 4;
pub(super) const STEPS: usize = 1 << TABLE_BITS;

/// The thresholds of step `k` lie from entry `k + 1` to entry `k`.
pub(super) type Brackets = [i32; STEPS + 1];

/// Works in place: returning the table would link `memcpy`, which is a sixth of the whole sweep.
#[inline(always)]
pub(super) fn tabulate<R: Rule>(rule: &R, brackets: &mut Brackets) {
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
pub(super) fn ends_up<R: Rule>(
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
