//! The sites and the thresholds of the chains in lockstep, drawn a few rounds ahead of their use.
//!
//! Every second round draws one batch of [`LOG_BATCH`] attempts: a *stretch* of two or more rounds,
//! for one vector of the chains. The vectors take turns, so the next stretch of them all is ready
//! just as the present one ends.

use super::copy::{LockstepChain, MAX_LOCKSTEP, half_cells};
use crate::arch::{LOG_BATCH, Lanes, Simd};
use crate::order::{EitherOrder, SiteOrder};
use crate::rule::{LaneScales, UpdateRule};
use crate::sweep::draws::{ErasedStream, LaneDraws, Streams};

/// The most vectors that the chains fill, on the back end with the fewest lanes.
const MAX_VECTORS: usize = MAX_LOCKSTEP / 4;

/// For each vector of chains, a batch for the present stretch and one for the next. A batch has a
/// vector for each round.
type Batches = [[[u32; LOG_BATCH]; 2]; MAX_VECTORS];

#[repr(C, align(64))]
pub(super) struct Attempts {
    /// Each word has a site in its first byte, and the index of its field's cell in the second.
    sites: Batches,
    thresholds: Batches,
    vectors: heapless::Vec<ChainLanes, MAX_VECTORS>,
}

/// The streams and the temperatures of one vector of chains.
struct ChainLanes {
    draws: Streams<LaneDraws>,
    scales: LaneScales,
    has_clamps: bool,
}

/// What the draws are for.
pub(super) struct DrawInputs<'a, 'c, 's> {
    pub(super) order: EitherOrder,
    pub(super) spins: usize,
    pub(super) chains: &'a [LockstepChain<'c>],
    pub(super) streams: &'a mut [Streams<ErasedStream<'s>>],
}

impl Attempts {
    #[inline(always)]
    pub(super) fn empty() -> Self {
        let zeros = [[[0; LOG_BATCH]; 2]; MAX_VECTORS];
        Self { sites: zeros, thresholds: zeros, vectors: heapless::Vec::new() }
    }

    /// The number of rounds in a stretch.
    #[inline(always)]
    pub(super) fn stretch<S: Simd>(_: S) -> usize {
        LOG_BATCH / S::LANES
    }

    /// Takes up the chains' streams and temperatures, in vectors of this many lanes.
    #[inline(never)]
    pub(super) fn load(&mut self, lanes: usize, inputs: &DrawInputs) {
        const NONE: ChainLanes = ChainLanes {
            draws: Streams { sites: LaneDraws::NONE, acceptance: LaneDraws::NONE },
            scales: LaneScales::COLD,
            has_clamps: false,
        };
        // The lanes are filled where they are kept, since moving them would take as long again.
        self.vectors.extend(inputs.chains.chunks(lanes).map(|_| NONE));
        let parts = inputs.chains.chunks(lanes).zip(inputs.streams.chunks(lanes));
        for (vector, (chains, streams)) in self.vectors.iter_mut().zip(parts) {
            vector.draws.sites.load(streams, |streams| &streams.sites);
            vector.draws.acceptance.load(streams, |streams| &streams.acceptance);
            vector.scales = LaneScales::of(chains, |chain| chain.scale);
            vector.has_clamps = chains.iter().any(|chain| !chain.state.clamps.is_empty());
        }
    }

    /// Draws the part of a stretch that is due at this round of the stretch before it. `round` is
    /// counted as if it were in the stretch that is drawn.
    #[inline(always)]
    pub(super) fn draw<S: Simd, R: UpdateRule>(
        &mut self,
        simd: S,
        round: usize,
        has_half_cells: bool,
        DrawInputs { order, spins, chains, streams }: &mut DrawInputs,
    ) {
        let (stretch, within) = (round / Self::stretch(simd), round % Self::stretch(simd));
        let (vector, first) = (within / 2, round - within);
        let is_due = within.is_multiple_of(2) && first < *spins;
        let Some(lanes) = self.vectors.get_mut(vector).filter(|_| is_due) else { return };
        let own = vector * S::LANES..chains.len().min((vector + 1) * S::LANES);
        let sites = &mut self.sites[vector][stretch % 2];
        let thresholds = &mut self.thresholds[vector][stretch % 2];
        let streams = &mut streams[own.clone()];
        lanes.draws.sites.draw(simd, streams, |it| &mut it.sites, sites);
        lanes.draws.acceptance.draw(simd, streams, |it| &mut it.acceptance, thresholds);
        R::replace_draws_at(simd, &lanes.scales, thresholds, LOG_BATCH);
        for (attempt, words) in (first..).zip(sites.chunks_exact_mut(S::LANES)) {
            // The last stretch may reach beyond the sweep, and gets valid sites there too.
            let attempt = simd.splat(attempt.min(*spins - 1) as u32);
            let sites = order.sites(attempt, simd.load(words), *spins);
            let cells = if has_half_cells { half_cells(sites) } else { sites };
            (sites | (cells << 8)).store(words);
        }
        if lanes.has_clamps {
            core::hint::cold_path();
            for (lane, LockstepChain { state, .. }) in chains[own].iter().enumerate() {
                let sites = sites[lane..].iter().step_by(S::LANES).map(|word| word & 0xff);
                state.clamps.hold::<R>(state.spins, sites, &mut thresholds[lane..], S::LANES);
            }
        }
    }

    /// The site of a chain's attempt in a round, and the cell of its field.
    #[inline(always)]
    pub(super) fn site<S: Simd>(&self, simd: S, chain: usize, round: usize) -> (u8, u8) {
        // Every vector back end is little-endian.
        let bytes: &[u8; 4] =
            bytemuck::cast_ref(&Self::words_from(simd, &self.sites, chain, round)[0]);
        (bytes[0], bytes[1])
    }

    /// The thresholds of a round, for the vector of chains that begins with `first`.
    #[inline(always)]
    pub(super) fn thresholds<S: Simd>(&self, simd: S, first: usize, round: usize) -> Lanes<S> {
        simd.load(Self::words_from(simd, &self.thresholds, first, round))
    }

    #[inline(always)]
    fn words_from<S: Simd>(simd: S, batches: &Batches, chain: usize, round: usize) -> &[u32] {
        let vectors = batches[chain / S::LANES % MAX_VECTORS].as_flattened();
        &vectors[round % (2 * Self::stretch(simd)) * S::LANES + chain % S::LANES..]
    }
}
