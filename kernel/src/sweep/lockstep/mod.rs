//! The lockstep sweep, for up to 16 small chains of one size that need share nothing: each has its
//! own couplings, sites and temperature.
//!
//! A small chain on its own spends its time waiting: for each draw to follow from the one before,
//! and for a mispredicted branch at each flip. Here the chains' generators and thresholds run in
//! the lanes of vectors. In each *round* every chain decides one attempt, with no branch, and only
//! then do the chains that flipped add their rows. That mispredicts about once for all of them.
//!
//! The sweep works on a [`copy`] of each chain, whose fields have 16 bits unless they could
//! overflow.

mod copy;

use self::copy::{ChainCopy, FieldBits, Half, Whole};
use super::draws::{ErasedStream, LaneDraws, Streams};
use super::state::ChainState;
use crate::arch::{LINE, Simd, dispatch, unrolled};
use crate::couplings::{Packed, Width, with_width};
use crate::model::Shape;
use crate::order::{EitherOrder, SiteOrder};
use crate::rule::{LaneScales, LogScale, UpdateRule};

/// The most chains in lockstep. With more, their matrices would crowd each other out of the cache.
pub(crate) const MAX_LOCKSTEP: usize = LINE;
/// The most spins that this sweep can serve. A byte names a site, which spares a round its bounds
/// checks, and 16 larger matrices would not stay in the second-level cache.
pub(crate) const MAX_LOCKSTEP_SPINS: usize = 256;
/// The number of rounds whose draws are made at once.
const BATCH: usize = 16;

/// A chain with its couplings and its temperature, for the length of one sweep.
pub(crate) struct LockstepChain<'a> {
    pub(crate) packed: Packed<'a>,
    pub(crate) state: ChainState<'a>,
    pub(crate) scale: LogScale,
}

/// Everything that one sweep in lockstep works on.
pub(crate) struct LockstepJob<'a, 'c, 's> {
    pub(crate) shape: Shape,
    pub(crate) order: EitherOrder,
    /// From one to [`MAX_LOCKSTEP`] chains, and the streams of each.
    pub(crate) chains: &'a mut [LockstepChain<'c>],
    pub(crate) streams: &'a mut [Streams<ErasedStream<'s>>],
}

/// Makes one sweep of the chains. Each has its own temperature, so only the type of the rule is
/// needed.
pub(super) fn sweep<R: UpdateRule>(_: &R, job: LockstepJob) {
    let spins = job.shape.spins;
    if job.shape.width != Width::Sixteen && job.chains.iter().all(|it| Half::holds(it, spins)) {
        sweep_in::<R, Half>(job);
    } else {
        sweep_in::<R, Whole>(job);
    }
}

#[inline(never)]
fn sweep_in<R: UpdateRule, F: FieldBits>(
    LockstepJob { shape, order, chains, streams }: LockstepJob,
) {
    let (backend, lanes) = (shape.backend, dispatch!(shape.backend, |simd| simd.lanes()));
    let mut vectors = heapless::Vec::<_, { MAX_LOCKSTEP / 4 }>::new();
    for (chains, streams) in chains.chunks(lanes).zip(streams.chunks(lanes)) {
        let _ = vectors.push(ChainLanes::of(chains, streams));
    }
    let copies = &mut [const { ChainCopy::<F>::EMPTY }; MAX_LOCKSTEP];
    let (from, to) = (&*chains, &mut *copies);
    dispatch!(vector backend, |simd| for (chain, copy) in from.iter().zip(to) {
        copy.read(simd, chain);
    });

    let attempts = &mut Attempts { sites: [0; BATCH * LINE], thresholds: [0; BATCH * LINE] };
    for first in (0..shape.spins).step_by(BATCH) {
        let rounds = BATCH.min(shape.spins - first);
        let parts = chains.chunks(lanes).zip(streams.chunks_mut(lanes));
        for (vector, (lanes, (chains, streams))) in vectors.iter_mut().zip(parts).enumerate() {
            let batch = Batch { order, spins: shape.spins, first, rounds, vector };
            let attempts = &mut *attempts;
            dispatch!(vector backend, |simd| {
                lanes.draw::<_, R, F>(simd, batch, chains, streams, attempts);
            });
        }
        let (attempts, count, copies) = (&*attempts, chains.len(), &mut *copies);
        with_width!(shape.width, |WIDTH| if F::serves(WIDTH) {
            dispatch!(vector backend, |simd| for round in 0..rounds {
                let shape = Shape { width: WIDTH, ..shape };
                make_round::<_, R, F>(simd, shape, (attempts, round), count, copies);
            });
        });
    }

    dispatch!(vector backend, |simd| for (chain, copy) in chains.iter_mut().zip(&*copies) {
        copy.write(simd, &mut chain.state);
        chain.state.recompute_energy_by(simd, shape.spins);
    });
}

/// The attempts of a batch of rounds. Each array has a [`BATCH`] of vectors for the first vector of
/// chains, then as many for the next, and so on.
#[repr(C, align(64))]
struct Attempts {
    /// Each word has a site in its first byte, and the site's [cell](FieldBits::cells) in its second.
    sites: [u32; BATCH * LINE],
    thresholds: [u32; BATCH * LINE],
}

impl Attempts {
    /// Where a chain's attempt in a round is, in each array.
    #[inline(always)]
    fn index<S: Simd>(chain: usize, round: usize) -> usize {
        (chain / S::LANES * BATCH + round % BATCH) * S::LANES + chain % S::LANES
    }

    /// The site and the cell of a chain's attempt in a round.
    #[inline(always)]
    fn site<S: Simd>(&self, chain: usize, round: usize) -> (u8, u8) {
        // Every vector back end is little-endian.
        let bytes: &[u8; 4] = bytemuck::cast_ref(&self.sites[Self::index::<S>(chain, round)]);
        (bytes[0], bytes[1])
    }
}

/// Makes one attempt of every chain: first all the decisions, and then the flips.
#[inline(always)]
fn make_round<S: Simd, R: UpdateRule, F: FieldBits>(
    simd: S,
    shape: Shape,
    (attempts, round): (&Attempts, usize),
    chains: usize,
    copies: &mut [ChainCopy<F>; MAX_LOCKSTEP],
) {
    // This mask has four bits for each chain, one for each byte of its lane.
    let mut flipping = 0;
    unrolled!(vector in 0 1 2 3 => {
        let first = vector * S::LANES;
        if first < MAX_LOCKSTEP && first < chains {
            let (mut fields, mut were_up) = ([0; LINE], 0);
            unrolled!(lane in 15 14 13 12 11 10 9 8 7 6 5 4 3 2 1 0 => {
                if lane < S::LANES {
                    let (site, cell) = attempts.site::<S>(first + lane, round);
                    fields[lane] = copies[first + lane].field(cell) as u32;
                    were_up = were_up << 4 | u64::from(copies[first + lane].is_up(site));
                }
            });
            // Deciding for both values of the spin is quicker than moving the spins into lanes.
            let thresholds = simd.load(&attempts.thresholds[Attempts::index::<S>(first, round)..]);
            let rises = R::ends_up(simd.load(&fields), thresholds, simd.splat(0)).byte_signs();
            let stays = R::ends_up(simd.load(&fields), thresholds, !simd.splat(0)).byte_signs();
            flipping |= (were_up & !stays | !were_up & rises) << (4 * first);
        }
    });
    flipping &= 0x1111_1111_1111_1111 >> (4 * (MAX_LOCKSTEP - chains));
    while flipping != 0 {
        let chain = flipping.trailing_zeros() as usize / 4 % MAX_LOCKSTEP;
        copies[chain].flip(simd, shape, attempts.site::<S>(chain, round));
        flipping &= flipping - 1;
    }
}

/// The `rounds` from `first` on, of a sweep of this many `spins`, for one `vector` of the chains.
struct Batch {
    order: EitherOrder,
    spins: usize,
    first: usize,
    rounds: usize,
    vector: usize,
}

/// The streams and the temperatures of one vector of chains.
struct ChainLanes {
    draws: Streams<LaneDraws>,
    scales: LaneScales,
    has_clamps: bool,
}

impl ChainLanes {
    #[inline(always)]
    fn of(chains: &[LockstepChain], streams: &[Streams<ErasedStream>]) -> Self {
        let mut draws = Streams { sites: LaneDraws::NONE, acceptance: LaneDraws::NONE };
        draws.sites.load(streams, |streams| &streams.sites);
        draws.acceptance.load(streams, |streams| &streams.acceptance);
        let has_clamps = chains.iter().any(|chain| !chain.state.clamps.is_empty());
        Self { draws, scales: LaneScales::of(chains, |chain| chain.scale), has_clamps }
    }

    /// Draws the sites and the thresholds of a batch, for these chains.
    #[inline(always)]
    fn draw<S: Simd, R: UpdateRule, F: FieldBits>(
        &mut self,
        simd: S,
        Batch { order, spins, first, rounds, vector }: Batch,
        chains: &[LockstepChain],
        streams: &mut [Streams<ErasedStream>],
        attempts: &mut Attempts,
    ) {
        let (start, len) = (vector * BATCH * S::LANES, rounds * S::LANES);
        let (sites, thresholds) =
            (&mut attempts.sites[start..][..len], &mut attempts.thresholds[start..]);
        self.draws.sites.draw(simd, streams, |it| &mut it.sites, sites);
        self.draws.acceptance.draw(simd, streams, |it| &mut it.acceptance, &mut thresholds[..len]);
        R::replace_draws_at(simd, &self.scales, thresholds, len);
        for (attempt, words) in (first as u32..).zip(sites.chunks_exact_mut(S::LANES)) {
            let sites = order.sites(simd.splat(attempt), simd.load(words), spins);
            (sites | (F::cells(sites) << 8)).store(words);
        }
        if self.has_clamps {
            core::hint::cold_path();
            for (lane, LockstepChain { state, .. }) in chains.iter().enumerate() {
                let sites = sites[lane..].iter().step_by(S::LANES).map(|word| word & 0xff);
                state.clamps.hold::<R>(state.spins, sites, &mut thresholds[lane..], S::LANES);
            }
        }
    }
}
