//! A group of replicas for the length of one sweep, as all the sweeps in this folder see it.
//!
//! Each [`Replica`] keeps its spins, fields and generator in memory of its own, but the sweeps work
//! with one replica in each lane of a vector. [`LaneStreams`] and [`transpose`] move their random
//! streams and their words into lanes.

use crate::arch::{CacheLine, LINE, Simd};
use crate::model::Shape;
use crate::order::EitherOrder;
use crate::rule::{LaneScales, LogScale, UpdateRule};
use crate::sweep::draws::{ErasedRng, ErasedStream, LaneDraws};
use crate::sweep::rows::{RowOctets, RowsBySign};
use crate::sweep::state::ChainState;
use crate::threads::Workers;

/// The most replicas that share one pass over the rows. More would outgrow the promised stack.
pub(crate) const MAX_GROUP: usize = 80;

/// Everything that one sweep of a group of replicas works on, apart from the couplings.
pub(crate) struct GroupJob<'a, 'r> {
    pub(crate) shape: Shape,
    pub(crate) order: EitherOrder,
    /// From one to [`MAX_GROUP`] replicas.
    pub(crate) replicas: &'a mut [Replica<'r>],
    /// The stream that chooses the sites, which all the replicas share.
    pub(crate) sites: &'a mut dyn ErasedRng,
    /// The threads that share the work.
    pub(crate) workers: Workers<'a>,
    /// Whether the local fields must be exact afterwards. Only one sweep can do without them.
    pub(crate) wants_fields: bool,
}

/// A chain, its temperature and its acceptance stream, for the length of one sweep.
pub(crate) struct Replica<'a> {
    /// The flips of the latest span, whose rows have not yet been added to this replica's fields.
    pub(super) flips: SpanFlips,
    pub(super) state: ChainState<'a>,
    pub(super) scale: LogScale,
    stream: ErasedStream<'a>,
}

impl<'a> Replica<'a> {
    #[inline]
    pub(crate) fn new(state: ChainState<'a>, scale: LogScale, stream: ErasedStream<'a>) -> Self {
        Self { flips: SpanFlips::NONE, state, scale, stream }
    }
}

/// A number that no attempt of a span has. It pads the lists of flips, and its row in a tile adds
/// nothing to the sums.
pub(super) const NO_ATTEMPT: u8 = u8::MAX;

/// The attempts of a span that flipped one replica's spins. Those that turned a spin up come first,
/// and then those that turned one down. Each list is padded to a multiple of eight, so that the
/// sums can take rows in pairs or in eights.
#[repr(C)]
pub(super) struct SpanFlips {
    ups: u8,
    downs: u8,
    attempts: [u8; 256 + 64],
}

impl SpanFlips {
    pub(super) const NONE: Self = Self { ups: 0, downs: 0, attempts: [0; 256 + 64] };

    /// Replaces both lists by the attempts whose bits are set in these masks.
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, simd: S, ups: &[u64], downs: &[u64]) {
        self.ups = self.list(simd, 0, ups);
        self.downs = self.list(simd, usize::from(self.ups).next_multiple_of(8), downs);
    }

    /// Writes one list, and its padding, from index `start` on. Returns its length without the
    /// padding.
    #[cfg_attr(optimised, inline(always))]
    fn list<S: Simd>(&mut self, simd: S, start: usize, masks: &[u64]) -> u8 {
        let mut end = start;
        for (index, &mask) in (0..).zip(masks) {
            simd.positions(mask, 64 * index, &mut self.attempts[end % 256..].as_chunks_mut().0[0]);
            end += mask.count_ones() as usize;
        }
        debug_assert!(end < 256);
        self.attempts[end % 256..][..8].fill(NO_ATTEMPT);
        (end - start) as u8
    }

    /// The two lists, each with enough of its padding to make groups of `N`.
    #[inline(always)]
    fn groups<const N: usize>(&self) -> [&[[u8; N]]; 2] {
        let (ups, downs) = (usize::from(self.ups), usize::from(self.downs));
        let (up, down) = self.attempts.split_at(ups.next_multiple_of(8));
        [&up.as_chunks().0[..ups.div_ceil(N)], &down.as_chunks().0[..downs.div_ceil(N)]]
    }

    #[inline(always)]
    pub(super) fn rows(&self) -> RowsBySign<'_, u8> {
        let [up, down] = self.groups::<1>();
        RowsBySign::of_flips(up.as_flattened(), down.as_flattened())
    }

    #[inline(always)]
    pub(super) fn pairs(&self) -> RowsBySign<'_, [u8; 2]> {
        let [up, down] = self.groups();
        RowsBySign::of_flips(up, down)
    }

    #[inline(always)]
    pub(super) fn eights(&self) -> [RowOctets<'_>; 2] {
        let [up, down] = self.groups();
        [
            RowOctets { groups: up, len: self.ups.into() },
            RowOctets { groups: down, len: self.downs.into() },
        ]
    }
}

/// The acceptance streams and the temperatures of one vector of replicas, one replica in each lane.
pub(super) struct LaneStreams {
    scales: LaneScales,
    has_clamps: bool,
    draws: LaneDraws,
}

impl LaneStreams {
    /// Takes up the streams of as many replicas as a vector has lanes, or fewer.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn load(replicas: &[Replica]) -> Self {
        let mut draws = LaneDraws::NONE;
        draws.load(replicas, |replica| &replica.stream);
        let has_clamps = replicas.iter().any(|replica| !replica.state.clamps.is_empty());
        let scales = LaneScales::of(replicas, |replica| replica.scale);
        Self { scales, has_clamps, draws }
    }

    /// Makes the thresholds for the next attempts, which are at these `sites`. It writes one vector
    /// for each attempt at the start of `out`.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn draw<S: Simd, R: UpdateRule>(
        &mut self,
        simd: S,
        replicas: &mut [Replica],
        sites: &[u32],
        out: &mut [u32],
    ) {
        self.draw_plain(simd, replicas, &mut out[..sites.len() * S::LANES]);
        R::replace_draws_at(simd, &self.scales, out, sites.len() * S::LANES);
        if self.has_clamps {
            core::hint::cold_path();
            for (lane, Replica { state, .. }) in replicas.iter().enumerate() {
                let sites = sites.iter().copied();
                state.clamps.hold::<R>(state.spins, sites, &mut out[lane..], S::LANES);
            }
        }
    }

    /// Fills `out` with the next draws as they are, a vector for each attempt.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn draw_plain<S: Simd>(
        &mut self,
        simd: S,
        replicas: &mut [Replica],
        out: &mut [u32],
    ) {
        self.draws.draw(simd, replicas, |it| &mut it.stream, out);
    }

    /// Hands the streams back to the replicas, so that the next span continues them.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn store(&self, replicas: &mut [Replica]) {
        self.draws.store(replicas, |replica| &mut replica.stream);
    }
}

/// Gathers words from separate replicas into lanes. For each of the `indices` it fills one line,
/// whose lane `k` is word `index - first` of `words(&replicas[k])`.
#[inline(always)]
pub(super) fn transpose<T>(
    replicas: &[T],
    words: impl Fn(&T) -> &[u32],
    indices: &[u32],
    first: usize,
    lines: &mut [CacheLine],
) {
    debug_assert!(replicas.len() <= LINE && indices.len() <= lines.len());
    let (fours, rest) = replicas.as_chunks::<4>();
    for (place, [a, b, c, d]) in (0..LINE / 4).zip(fours) {
        // The four slices are cut to one length, so that one bounds check serves all of them.
        let a = words(a);
        let (b, c, d) = (&words(b)[..a.len()], &words(c)[..a.len()], &words(d)[..a.len()]);
        for (line, &index) in lines.iter_mut().zip(indices) {
            let index = index as usize - first;
            line.as_chunks_mut().0[place] = [a[index], b[index], c[index], d[index]];
        }
    }
    for (lane, replica) in (4 * fours.len()..LINE).zip(rest) {
        for (line, &index) in lines.iter_mut().zip(indices) {
            line[lane] = words(replica)[index as usize - first];
        }
    }
}
