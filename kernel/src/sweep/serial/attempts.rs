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

/// A chain in the course of a sweep. Its fields lack what is in the backlog.
struct Sweeping<'a, S, B> {
    simd: S,
    backlog: B,
    fields: &'a mut [u32],
    spins: &'a mut [u32],
    flips: usize,
}

impl<R: Rule, O: Order> Attempts<'_, '_, '_, R, O> {
    /// Makes them all, on the spins and the fields but not the energy.
    #[inline(always)]
    pub(super) fn make<S: Simd, B: Backlog<S>>(self, simd: S, backlog: B) {
        let Self { count, dynamics: Dynamics { rule: &rule, order }, state, streams } = self;
        let mut chain =
            Sweeping { simd, backlog, fields: state.fields, spins: state.spins, flips: 0 };
        let (mut next, mut flushed) = (Draws::ZERO, 0);
        streams.draw(simd, BLOCK.min(count), &mut next, |_| ());
        for first in (0..count).step_by(BLOCK) {
            let len = BLOCK.min(count - first);
            let Draws { mut sites, acceptance: mut thresholds } = next;
            // Each draw of the next block waits for the last, so other work goes on meanwhile.
            let next_len = BLOCK.min(count - first - len);
            if O::IS_SEQUENTIAL {
                rule.replace_draws(simd, &mut thresholds, len);
                if !state.clamps.is_empty() {
                    let sites: [u32; BLOCK] = core::array::from_fn(|k| (first + k) as u32);
                    state.clamps.hold::<R>(chain.spins, &sites[..len], &mut thresholds, 1);
                }
                let mut done = 0;
                streams.draw(
                    simd,
                    next_len,
                    &mut next,
                    #[inline(always)]
                    |four| {
                        while done < len.min(4 * four + 4) {
                            chain.attempt_in_order::<R>(
                                first + done,
                                &thresholds[done..],
                                len - done,
                            );
                            done += S::LANES;
                        }
                    },
                );
            } else {
                streams.draw(
                    simd,
                    next_len,
                    &mut next,
                    #[inline(always)]
                    |four| {
                        if (4 * four).is_multiple_of(LOG_BATCH) && 4 * four < len {
                            rule.replace_draws(
                                simd,
                                &mut thresholds[4 * four..],
                                LOG_BATCH.min(len - 4 * four),
                            );
                        }
                    },
                );
                order.replace_draws(simd, &mut sites, first, BLOCK, count);
                if !state.clamps.is_empty() {
                    state.clamps.hold::<R>(chain.spins, &sites[..len], &mut thresholds, 1);
                }
                chain.attempt_each::<R>(&sites, &thresholds[..len]);
            }
            if chain.flips - flushed + BLOCK > B::MOST || first + len == count {
                chain.backlog.flush(chain.fields);
                flushed = chain.flips;
            }
        }
        let flips = chain.flips as u64;
        state.count_flips(flips);
    }
}

impl<S: Simd, B: Backlog<S>> Sweeping<'_, S, B> {
    /// Makes an attempt for each threshold.
    #[inline(always)]
    fn attempt_each<R: Rule>(&mut self, sites: &[u32; BLOCK], thresholds: &[u32]) {
        let mut places = [0; BLOCK];
        for lane in (0..BLOCK).step_by(S::LANES) {
            self.backlog.places(self.simd.load(&sites[lane..])).store(&mut places[lane..]);
        }
        for ((&site, &place), &threshold) in sites.iter().zip(&places).zip(thresholds) {
            let known = self.fields[site as usize].wrapping_add(self.backlog.known(place));
            let was_up = spins::is_up(self.spins, site as usize);
            if self.ends_up::<R>(site, known, threshold, was_up) != was_up {
                core::hint::cold_path();
                self.flip(site, was_up);
            }
        }
    }

    /// Makes attempts at a vector of sites from `start` on, but at no more than `most`. It compares
    /// all their fields with their thresholds, and jumps to the first that may flip.
    #[inline(always)]
    fn attempt_in_order<R: Rule>(&mut self, start: usize, thresholds: &[u32], most: usize) {
        let simd = self.simd;
        let was_up = spins::are_up(simd, self.spins[start / 32], start % 32);
        let tipping = R::tipping_fields(simd.load(thresholds), was_up);
        // Four bits for each lane that is still to come.
        let mut to_come = u64::MAX >> (64 - 4 * S::LANES.min(most));
        let mut fields = simd.load(&self.fields[start..]);
        loop {
            // Reading them again would have to wait until a whole row had been written.
            if B::FLUSHES_ITSELF {
                fields = simd.load(&self.fields[start..]);
            }
            let known = fields + self.backlog.known_from(start);
            // Half of how far each field is from flipping its spin, with no overflow on the way.
            let margins = ((known & !tipping) + (known ^ !tipping).sar(1)) ^ !was_up;
            let in_doubt = simd.splat(self.backlog.bound() / 2).greater(margins);
            let bit = (in_doubt.byte_signs() & to_come).trailing_zeros();
            if bit == u64::BITS {
                break;
            }
            to_come &= !0xf << bit;
            let lane = bit as usize / 4;
            let (site, was_up) = (start + lane, spins::is_up(self.spins, start + lane));
            if self.backlog.bound() == 0
                || self.ends_up::<R>(site as u32, known.lane(lane), thresholds[lane], was_up)
                    != was_up
            {
                self.flip(site as u32, was_up);
            }
        }
    }

    /// The rule's decision, given the `known` part of the field.
    #[inline(always)]
    fn ends_up<R: Rule>(&self, site: u32, known: u32, threshold: u32, was_up: bool) -> bool {
        let (field, tipping) = (known as i32, R::tipping_field(threshold as i32, was_up));
        let bound = i64::from(self.backlog.bound());
        if ((i64::from(tipping) - i64::from(field) + bound) as u64) < 2 * bound as u64 {
            core::hint::cold_path();
            return field.wrapping_add(self.backlog.rest(site)) > tipping;
        }
        field > tipping
    }

    #[inline(always)]
    fn flip(&mut self, site: u32, was_up: bool) {
        self.backlog.add(Term::new(site, !was_up), self.fields);
        spins::flip(self.spins, site as usize);
        self.flips += 1;
    }
}
