//! One chain on a 32-bit core, where instructions and flash are scarce and memory is never far.
//!
//! Attempts go in turn. [`brackets`] decide them, and [`fields`] take their flips. A sweep can stop
//! after any attempt, so every target makes its slices here.
//!
//! The entry points are inlined, so that a program links only the source of couplings that it has.

mod brackets;
mod fields;
mod halves;

use core::ops::Range;

use rand_core::Rng;

use self::brackets::{STEPS, ends_up, tabulate};
use self::fields::{Fields, Stored};
use super::rows::narrow::ComputedRows;
use super::state::{Dynamics, State};
use super::streams::Streams;
use crate::couplings::{Packed, Sk, Source};
use crate::model::System;
use crate::order::Order;
use crate::rule::Rule;
use crate::spins;

/// Some consecutive attempts of a sweep.
struct Attempts<'a, 's, R, O, G> {
    spins: usize,
    dynamics: Dynamics<'a, R, O>,
    state: State<'s>,
    /// They stand at the first attempt.
    streams: &'a mut Streams<G>,
    range: Range<usize>,
}

#[inline(always)]
pub(super) fn sweep(
    System { source, spins, .. }: System,
    dynamics: Dynamics<impl Rule, impl Order>,
    state: State,
    mut streams: Streams<impl Rng>,
) {
    let mut attempts = Attempts { spins, dynamics, state, streams: &mut streams, range: 0..spins };
    match source {
        Source::Stored(packed) => attempts.make(&mut Stored::new(packed, spins)),
        Source::Computed(sk) => attempts.make(&mut ComputedRows { sk, shift: 1 }),
    }
}

#[inline(always)]
pub(super) fn slice(
    System { source, spins, .. }: System,
    dynamics: Dynamics<impl Rule, impl Order>,
    state: State,
    streams: &mut Streams<impl Rng>,
    range: Range<usize>,
) {
    let attempts = Attempts { spins, dynamics, state, streams, range };
    match source {
        Source::Stored(packed) => attempts.make_on_stored(packed),
        Source::Computed(sk) => attempts.make_on_computed(sk),
    }
}

impl<R: Rule, O: Order, G: Rng> Attempts<'_, '_, R, O, G> {
    /// Not inlined, so that samplers with matrices in any storage share it.
    #[inline(never)]
    fn make_on_stored(mut self, packed: Packed) {
        self.make(&mut Stored::new(packed, self.spins));
    }

    #[inline(never)]
    fn make_on_computed(mut self, sk: &Sk) {
        self.make(&mut ComputedRows { sk, shift: 1 });
    }

    #[inline(always)]
    fn make(&mut self, fields: &mut impl Fields) {
        let Self {
            spins, dynamics: Dynamics { rule, order }, ref mut state, ref mut streams, ..
        } = *self;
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
