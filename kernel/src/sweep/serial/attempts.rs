//! The loop of the serial sweep, and the [`Backlog`] trait through which it sees the rows that the
//! local fields still lack.
//!
//! A site's true field is the sum of three parts: its cached field, the *known* part of the
//! backlog, which is quick to look up, and the *rest*, which is slow to look up but bounded. An
//! attempt computes the rest only if it could change the decision.

use crate::arch::{LOG_BATCH, Lanes, Simd};
use crate::order::SiteOrder;
use crate::rule::{UpdateRule, half_margins};
use crate::spins;
use crate::sweep::block::BLOCK;
use crate::sweep::draws::{BlockDraws, BlockStreams};
use crate::sweep::rows::SignedRow;
use crate::sweep::state::{ChainJob, Clamps};

/// The rows of the flips that have not yet been added to the local fields.
pub(super) trait Backlog<S: Simd> {
    /// The most rows that the backlog can hold. The sweep flushes it before it could take more.
    const MAX_ROWS: usize;
    /// Whether [`add`](Self::add) may flush the backlog, and so change any site's cached field.
    const FLUSHES_ITSELF: bool = false;

    /// Converts sites to the places at which [`known`](Self::known) finds them. It is done for a
    /// whole block at once, in vectors.
    fn places(&self, sites: Lanes<S>) -> Lanes<S>;

    /// The part of the pending change of a field that is quick to look up.
    fn known(&self, place: u32) -> u32;

    /// Like [`known`](Self::known), for a vector of consecutive sites. `first` is a multiple of the
    /// number of lanes.
    fn known_from(&self, first: usize) -> Lanes<S>;

    /// A bound on the magnitude of [`rest`](Self::rest) at every site. It is zero if the known part
    /// is the whole change.
    fn bound(&self) -> u32;

    /// The part of the pending change of the field at `site` that [`known`](Self::known) leaves
    /// out.
    fn rest(&self, site: u32) -> i32;

    /// Starts to fetch whatever attempts at these sites would otherwise have to wait for.
    #[inline(always)]
    fn prefetch(&self, _sites: &[u32], _fields: &[u32]) {}

    /// Takes the row of a spin that has just flipped.
    fn add(&mut self, flip: SignedRow, fields: &mut [u32]);

    /// Adds everything in the backlog to the fields, which leaves it empty.
    fn flush(&mut self, fields: &mut [u32]);
}

/// Makes every attempt of a sweep, a block at a time. It updates the spins and the fields, but not
/// the energy.
#[inline(always)]
pub(super) fn attempt_all<S: Simd, B: Backlog<S>, O: SiteOrder>(
    simd: S,
    backlog: B,
    order: O,
    ChainJob { shape, rule: &rule, state, streams, .. }: ChainJob<impl UpdateRule>,
) {
    let (count, clamps) = (shape.spins, state.clamps);
    let mut chain =
        SerialChain { simd, backlog, fields: state.fields, spins: state.spins, flips: 0 };
    let (mut next, mut flushed) = (BlockDraws::ZERO, 0);
    streams.draw(simd, BLOCK.min(count), &mut next, |_| ());
    for first in (0..count).step_by(BLOCK) {
        let len = BLOCK.min(count - first);
        let block = SerialBlock { rule, clamps, first, len, count };
        if O::IS_SEQUENTIAL {
            chain.block_in_order(block, streams, &mut next);
        } else {
            chain.block_at_drawn_sites(block, order, streams, &mut next);
        }
        if chain.flips - flushed + BLOCK > B::MAX_ROWS || first + len == count {
            chain.backlog.flush(chain.fields);
            flushed = chain.flips;
        }
    }
    let flips = chain.flips as u64;
    state.count_flips(flips);
}

/// A chain in the course of a serial sweep. Its fields lack the rows that are in the backlog.
struct SerialChain<'a, S, B> {
    simd: S,
    backlog: B,
    fields: &'a mut [u32],
    spins: &'a mut [u32],
    flips: usize,
}

/// The `len` attempts from `first` on, of a sweep of `count` attempts.
struct SerialBlock<'a, R> {
    rule: R,
    clamps: Clamps<'a>,
    first: usize,
    len: usize,
    count: usize,
}

impl<S: Simd, B: Backlog<S>> SerialChain<'_, S, B> {
    /// Makes a block of attempts at consecutive sites. It takes the block's `draws`, and leaves
    /// those of the next block in their place. The attempts are made while those are being drawn.
    #[inline(always)]
    fn block_in_order<R: UpdateRule>(
        &mut self,
        SerialBlock { rule, clamps, first, len, count }: SerialBlock<R>,
        streams: &mut BlockStreams,
        draws: &mut BlockDraws,
    ) {
        let (simd, mut thresholds) = (self.simd, draws.acceptance);
        rule.replace_draws(simd, &mut thresholds, len);
        if !clamps.is_empty() {
            clamps.hold::<R>(self.spins, first as u32..(first + len) as u32, &mut thresholds, 1);
        }
        let mut done = 0;
        streams.draw(
            simd,
            BLOCK.min(count - first - len),
            draws,
            #[inline(always)]
            |four| {
                while done < len.min(4 * four + 4) {
                    self.attempt_in_order::<R>(first + done, &thresholds[done..], len - done);
                    done += S::LANES;
                }
            },
        );
    }

    /// Makes a block of attempts at sites in any order, and replaces the `draws` likewise. Here it
    /// is the thresholds that are computed while the next block is being drawn.
    #[inline(always)]
    fn block_at_drawn_sites<R: UpdateRule>(
        &mut self,
        SerialBlock { rule, clamps, first, len, count }: SerialBlock<R>,
        order: impl SiteOrder,
        streams: &mut BlockStreams,
        draws: &mut BlockDraws,
    ) {
        let (simd, mut sites, mut thresholds) = (self.simd, draws.sites, draws.acceptance);
        streams.draw(
            simd,
            BLOCK.min(count - first - len),
            draws,
            #[inline(always)]
            |four| {
                let done = 4 * four;
                if done.is_multiple_of(LOG_BATCH) && done < len {
                    rule.replace_draws(simd, &mut thresholds[done..], LOG_BATCH.min(len - done));
                }
            },
        );
        order.replace_draws(simd, &mut sites, first, BLOCK, count);
        if !clamps.is_empty() {
            clamps.hold::<R>(self.spins, sites[..len].iter().copied(), &mut thresholds, 1);
        }
        self.attempt_each::<R>(&sites, &thresholds[..len]);
    }

    /// Makes one attempt for each threshold, at the site with the same index.
    #[inline(always)]
    fn attempt_each<R: UpdateRule>(&mut self, sites: &[u32; BLOCK], thresholds: &[u32]) {
        self.backlog.prefetch(&sites[..thresholds.len()], self.fields);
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

    /// Makes the attempts at one vector of consecutive sites from `start` on, or at only the first
    /// `most` of them. It compares all their fields with their thresholds at once, jumps to the
    /// first site that may flip, and compares again after each flip.
    #[inline(always)]
    fn attempt_in_order<R: UpdateRule>(&mut self, start: usize, thresholds: &[u32], most: usize) {
        let simd = self.simd;
        let was_up = spins::are_up(simd, self.spins[start / 32], start % 32);
        let tipping = R::tipping_fields(simd.load(thresholds), was_up);
        // This mask has four bits, one for each byte, for each lane whose attempt is still to come.
        let mut to_come = u64::MAX >> (64 - 4 * S::LANES.min(most));
        let mut fields = simd.load(&self.fields[start..]);
        loop {
            // Reload the fields only if a flip can have changed them. The load would have to wait
            // for the stores of the flip's whole row.
            if B::FLUSHES_ITSELF {
                fields = simd.load(&self.fields[start..]);
            }
            let known = fields + self.backlog.known_from(start);
            // Half of each field's distance from flipping its spin. It is negative where the spin
            // would flip.
            let margins = half_margins(known, tipping) ^ !was_up;
            let may_flip = simd.splat(self.backlog.bound() / 2).greater(margins);
            let bit = (may_flip.byte_signs() & to_come).trailing_zeros();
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

    /// Whether the spin ends up +1, given the `known` part of its field. The rest is looked up only
    /// if the known part is within the backlog's bound of the tipping field.
    #[inline(always)]
    fn ends_up<R: UpdateRule>(&self, site: u32, known: u32, threshold: u32, was_up: bool) -> bool {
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
        self.backlog.add(SignedRow::new(site, !was_up), self.fields);
        spins::flip(self.spins, site as usize);
        self.flips += 1;
    }
}
