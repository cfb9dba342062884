//! The attempts of a sweep, whatever holds the rows of its flips.

use super::backlog::Backlog;
use crate::arch::{LOG_BATCH, Simd};
use crate::order::Order;
use crate::rule::Rule;
use crate::spins;
use crate::sweep::block::BLOCK;
use crate::sweep::rows::Term;
use crate::sweep::state::{Dynamics, State};
use crate::sweep::streams::{BlockStreams, Draws};

pub(super) struct Attempts<'a, 's, 'g, R, O> {
    pub(super) count: usize,
    pub(super) dynamics: Dynamics<'a, R, O>,
    pub(super) state: &'a mut State<'s>,
    pub(super) streams: &'a mut BlockStreams<'g>,
}

impl<R: Rule, O: Order> Attempts<'_, '_, '_, R, O> {
    /// Makes them all, on the spins and the fields but not the energy.
    #[inline(always)]
    pub(super) fn make<S: Simd, B: Backlog<S>>(self, simd: S, mut backlog: B) {
        let Self { count, dynamics: Dynamics { rule: &rule, order }, state, streams } = self;
        let (fields, spins) = (&mut *state.fields, &mut *state.spins);
        let (mut next, mut places, mut flips, mut flushed) = (Draws::ZERO, [0; BLOCK], 0, 0);
        streams.draw(simd, BLOCK.min(count), &mut next, |_| ());
        for first in (0..count).step_by(BLOCK) {
            let len = BLOCK.min(count - first);
            let Draws { mut sites, acceptance: mut thresholds } = next;
            order.replace_draws(simd, &mut sites, first, BLOCK, count);
            for lane in (0..BLOCK).step_by(S::LANES) {
                backlog.places(simd.load(&sites[lane..])).store(&mut places[lane..]);
            }
            streams.draw(
                simd,
                BLOCK.min(count - first - len),
                &mut next,
                #[inline(always)]
                |four| {
                    if (4 * four).is_multiple_of(LOG_BATCH) && 4 * four < len {
                        rule.replace_draws(simd, &mut thresholds[4 * four..], 1);
                    }
                },
            );
            for attempt in 0..len {
                let site = sites[attempt];
                let field =
                    fields[site as usize].wrapping_add(backlog.known(places[attempt])) as i32;
                let was_up = spins::is_up(spins, site as usize);
                let tipping = R::tipping_field(thresholds[attempt] as i32, was_up);
                let mut up = field > tipping;
                let bound = i64::from(backlog.bound());
                if ((i64::from(tipping) - i64::from(field) + bound) as u64) < 2 * bound as u64 {
                    core::hint::cold_path();
                    up = field.wrapping_add(backlog.rest(site)) > tipping;
                }
                if up != was_up {
                    core::hint::cold_path();
                    backlog.add(Term::new(site, up), fields);
                    spins::flip(spins, site as usize);
                    flips += 1;
                }
            }
            if flips - flushed + BLOCK > B::MOST || first + len == count {
                backlog.flush(fields);
                flushed = flips;
            }
        }
        state.count_flips(flips as u64);
    }
}
