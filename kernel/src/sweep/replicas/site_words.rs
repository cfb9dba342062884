//! The sweep of replicas on sparse couplings, in which each site has one word with a bit for each
//! replica.
//!
//! No field is cached during the sweep. An attempt sums its site's few neighbours afresh, with one
//! replica in each lane, and so has no branch that depends on a spin. The sweep has three parts:
//!
//! 1. The replicas' packed spins are transposed into the sites' words. The kernel has no memory of
//!    its own, so those words take the place of the first replica's fields.
//! 2. The attempts are made, by a table of [`Cutoffs`] if the local fields take few values.
//! 3. The spins are transposed back, and every replica's fields are worked out if they are wanted.

use super::group::{GroupJob, LaneStreams, Replica};
use crate::arch::{Aligned, CacheLine, LINE, Lanes, Simd, dispatch};
use crate::couplings::NeighbourLists;
use crate::order::SiteOrder;
use crate::rule::UpdateRule;
use crate::rule::cutoffs::{Cutoffs, MAX_TABLED_FIELD};
use crate::spins;
use crate::sweep::block::BLOCK;

/// The most replicas in a group: one for each bit of a word.
pub(crate) const MAX_WORD_GROUP: usize = 32;
/// The most vectors that a group can need, on the back end with the fewest lanes.
const MAX_VECTORS: usize = MAX_WORD_GROUP / 4;

/// The most attempts whose changes of energy are summed in lanes before they are widened.
const RUN: usize = 1 << 15;
/// Fewer attempts than this would not repay finding the cutoffs.
const FEWEST_FOR_CUTOFFS: usize = 1 << 13;

/// A value for each replica. Only the vectors that the group's `CHAINS` fill are used.
type PerReplica<S> = [Lanes<S>; MAX_VECTORS];

/// Makes one sweep of a group of replicas that share their external fields. Each has its own
/// temperature, so only the type of the rule is needed.
#[inline(never)]
pub(crate) fn sweep<R: UpdateRule>(lists: NeighbourLists, job: GroupJob) {
    debug_assert!((1..=MAX_WORD_GROUP).contains(&job.replicas.len()));
    let backend = job.shape.backend;
    if job.replicas.len() <= LINE {
        dispatch!(vector backend, |simd| sweep_in::<_, R, LINE>(simd, lists, job));
    } else {
        dispatch!(vector backend, |simd| sweep_in::<_, R, MAX_WORD_GROUP>(simd, lists, job));
    }
}

/// The same, in lanes for this many `CHAINS`. Those beyond the last replica run for nothing.
#[inline(always)]
fn sweep_in<S: Simd, R: UpdateRule, const CHAINS: usize>(
    simd: S,
    lists: NeighbourLists,
    mut job: GroupJob,
) {
    let (count, first) = (job.shape.spins, &mut job.replicas[0].state);
    let (words, external) = (core::mem::take(&mut first.fields), first.external);
    let mut sites = SiteWords::<S, CHAINS> { simd, lists, external, words: &mut *words };
    sites.read_spins(job.replicas);
    if has_cutoffs(lists, &job) {
        let cutoffs = Cutoffs::new::<S, R>(simd, job.replicas[0].scale);
        sites.attempt_all::<R>(Some(&cutoffs), &mut job);
    } else {
        sites.attempt_all::<R>(None, &mut job);
    }
    sites.write_spins(job.replicas);
    if job.wants_fields {
        sites.write_fields(count, &mut job.replicas[1..]);
        // The first replica's fields can be written only now that the sites' words are not needed.
        let spins = &*job.replicas[0].state.spins;
        for (site, field) in words[..count].iter_mut().enumerate() {
            let mut sum = external.get(site).copied().unwrap_or(0);
            for (other, weight) in lists.of(site) {
                sum += weight * (spins::down_mask(spins, other) | 1);
            }
            *field = sum as u32;
        }
    }
}

/// Whether one table of cutoffs can decide every attempt of the group, and is worth making.
#[inline(always)]
fn has_cutoffs(lists: NeighbourLists, GroupJob { shape, replicas, .. }: &GroupJob) -> bool {
    let first = &replicas[0];
    let has_room =
        |room: u32| first.state.external.iter().all(|field| field.unsigned_abs() <= room);
    shape.spins * replicas.len() >= FEWEST_FOR_CUTOFFS
        && replicas.iter().all(|it| it.scale == first.scale && it.state.clamps.is_empty())
        && MAX_TABLED_FIELD.checked_sub(lists.largest_sum()).is_some_and(has_room)
}

/// A model, and the spins of a group of replicas by site.
struct SiteWords<'a, S, const CHAINS: usize> {
    simd: S,
    lists: NeighbourLists<'a>,
    external: &'a [i32],
    /// Bit `k` of a site's word is set if replica `k` has +1 there. The words are padded as local
    /// fields are.
    words: &'a mut [u32],
}

impl<S: Simd, const CHAINS: usize> SiteWords<'_, S, CHAINS> {
    const VECTORS: usize = CHAINS / S::LANES;

    #[cfg_attr(optimised, inline(always))]
    fn read_spins(&mut self, replicas: &[Replica]) {
        let squares = self.words.as_chunks_mut().0;
        for (index, square) in squares[..replicas[0].state.spins.len()].iter_mut().enumerate() {
            let mut packed = [0; 32];
            for (word, replica) in packed.iter_mut().zip(replicas) {
                *word = replica.state.spins[index];
            }
            *square = transpose_bits(self.simd, &packed);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn write_spins(&self, replicas: &mut [Replica]) {
        let squares = self.words.as_chunks().0;
        for (index, square) in squares[..replicas[0].state.spins.len()].iter().enumerate() {
            for (word, replica) in transpose_bits(self.simd, square).into_iter().zip(&mut *replicas)
            {
                replica.state.spins[index] = word;
            }
        }
    }

    /// Each replica's local field at a site.
    #[cfg_attr(optimised, inline(always))]
    fn fields(&self, site: usize) -> PerReplica<S> {
        // The field is what it would be with every neighbour at -1, plus twice the weights of those
        // that are +1.
        let mut all_down = self.external.get(site).copied().unwrap_or(0);
        let mut sums = [self.simd.splat(0); MAX_VECTORS];
        for (other, weight) in self.lists.of(site) {
            all_down -= weight;
            for (vector, sum) in sums[..Self::VECTORS].iter_mut().enumerate() {
                *sum = sum.add_where(self.words[other], vector * S::LANES, weight as u32);
            }
        }
        for sum in &mut sums[..Self::VECTORS] {
            *sum = *sum + *sum + all_down as u32;
        }
        sums
    }

    /// Makes every attempt of the sweep, a block at a time, and follows each replica's flips and energy.
    #[cfg_attr(optimised, inline(always))]
    fn attempt_all<R: UpdateRule>(&mut self, cutoffs: Option<&Cutoffs>, job: &mut GroupJob) {
        let (simd, count) = (self.simd, job.shape.spins);
        let mut streams = heapless::Vec::<_, MAX_VECTORS>::new();
        for replicas in job.replicas.chunks(S::LANES) {
            let _ = streams.push(LaneStreams::load(replicas));
        }
        // Each vector of replicas has a part of these, with one vector for each attempt. Without
        // cutoffs, the draws are replaced by their thresholds.
        let draws = &mut Aligned([0; BLOCK * MAX_WORD_GROUP]).0;
        let (mut sites, mut totals) = ([0; BLOCK], [FlipTotals::new(simd); MAX_VECTORS]);
        for first in (0..count).step_by(BLOCK) {
            let len = BLOCK.min(count - first);
            job.sites.fill(&mut sites[..len], 1);
            job.order.replace_draws(simd, &mut sites, first, len, count);
            let parts = draws.chunks_mut(BLOCK * S::LANES).zip(job.replicas.chunks_mut(S::LANES));
            for (streams, (out, replicas)) in streams.iter_mut().zip(parts) {
                match cutoffs {
                    Some(_) => streams.draw_plain(simd, replicas, &mut out[..len * S::LANES]),
                    None => streams.draw::<S, R>(simd, replicas, &sites[..len], out),
                }
            }
            for (attempt, &site) in sites[..len].iter().enumerate() {
                let (fields, old, mut new) =
                    (self.fields(site as usize), self.words[site as usize], 0);
                for vector in 0..Self::VECTORS {
                    let draws = simd.load(&draws[(vector * BLOCK + attempt) * S::LANES..]);
                    let was_up = simd.splat(0).add_where(old, vector * S::LANES, u32::MAX);
                    let is_up = match cutoffs {
                        Some(cutoffs) => cutoffs.ends_up::<S, R>(fields[vector], draws, was_up),
                        None => R::ends_up(fields[vector], draws, was_up),
                    };
                    new |= is_up.lane_signs() << (vector * S::LANES);
                    totals[vector].add(fields[vector], was_up, is_up);
                }
                self.words[site as usize] = new;
            }
            if (first + len).is_multiple_of(RUN) || first + len == count {
                for (totals, replicas) in totals.iter_mut().zip(job.replicas.chunks_mut(S::LANES)) {
                    totals.flush(replicas);
                }
            }
        }
    }

    /// Writes the local fields of the replicas after the first.
    #[cfg_attr(optimised, inline(always))]
    fn write_fields(&self, count: usize, others: &mut [Replica]) {
        let squares = &mut Aligned([[[0; LINE]; LINE]; MAX_VECTORS]).0;
        for first in (0..count).step_by(S::LANES) {
            for (row, site) in (first..count).take(S::LANES).enumerate() {
                let fields = self.fields(site);
                for vector in 0..Self::VECTORS {
                    fields[vector].store(&mut squares[vector][row]);
                }
            }
            for (vector, square) in squares[..Self::VECTORS].iter().enumerate() {
                let columns = transpose_words(self.simd, square);
                for (lane, column) in columns[..S::LANES].iter().enumerate() {
                    if let Some(replica) =
                        others.get_mut((vector * S::LANES + lane).wrapping_sub(1))
                    {
                        column.store(&mut replica.state.fields[first..]);
                    }
                }
            }
        }
    }
}

/// The flips of a vector of replicas in up to a [`RUN`] of attempts.
#[derive(Clone, Copy)]
struct FlipTotals<S: Simd> {
    flips: Lanes<S>,
    /// The sum of each flipped spin times its field, which is half the rise in energy. It wraps.
    costs: Lanes<S>,
    /// The sum of the upper halves of the same terms, which tells how often it has wrapped.
    upper: Lanes<S>,
}

impl<S: Simd> FlipTotals<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { flips: simd.splat(0), costs: simd.splat(0), upper: simd.splat(0) }
    }

    #[cfg_attr(optimised, inline(always))]
    fn add(&mut self, fields: Lanes<S>, was_up: Lanes<S>, is_up: Lanes<S>) {
        let cost = (fields & was_up) - (fields & is_up);
        self.flips = self.flips - (was_up ^ is_up);
        (self.costs, self.upper) = (self.costs + cost, self.upper + cost.sar(16));
    }

    /// Moves the totals into the replicas.
    #[cfg_attr(optimised, inline(always))]
    fn flush(&mut self, replicas: &mut [Replica]) {
        for (lane, (replica, cost)) in
            replicas.iter_mut().zip(self.costs.widen(self.upper)).enumerate()
        {
            replica.state.count_flips(self.flips.lane(lane).into());
            *replica.state.energy += 2 * cost;
        }
        *self = Self::new(self.flips.simd);
    }
}

/// Bit `i` of word `j` of the result is bit `j` of word `i`.
#[cfg_attr(optimised, inline(always))]
fn transpose_bits<S: Simd>(simd: S, words: &[u32; 32]) -> [u32; 32] {
    let (mut transposed, mut vectors) = ([0; 32], [simd.splat(0); MAX_VECTORS]);
    for vector in 0..32 / S::LANES {
        vectors[vector] = simd.load(&words[vector * S::LANES..]);
    }
    for out in transposed.iter_mut().rev() {
        for (vector, bits) in vectors[..32 / S::LANES].iter_mut().enumerate() {
            *out |= bits.lane_signs() << (vector * S::LANES);
            *bits = *bits << 1;
        }
    }
    transposed
}

/// The columns of a square that has as many rows and columns as a vector has lanes.
#[cfg_attr(optimised, inline(always))]
fn transpose_words<S: Simd>(simd: S, rows: &[CacheLine; LINE]) -> [Lanes<S>; LINE] {
    let mut vectors = [simd.splat(0); LINE];
    for row in 0..S::LANES {
        vectors[row] = simd.load(&rows[row]);
    }
    // Each round rotates the bits of every word's position by one, until those of its row and of its
    // column have changed places.
    for _ in 0..S::LANES.ilog2() {
        let before = vectors;
        for pair in 0..S::LANES / 2 {
            [vectors[pair], vectors[S::LANES / 2 + pair]] =
                before[2 * pair].unzip(before[2 * pair + 1]);
        }
    }
    vectors
}
