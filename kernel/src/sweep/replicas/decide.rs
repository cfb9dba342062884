//! The first phase of a span: making its attempts in turn, with one replica in each lane.
//!
//! An attempt meets the field that its site had before the span, plus the product of its row of the
//! span's table with the changes in the spins so far. That integer matrix product is dense, so
//! nothing branches on a flip. It is taken in two parts: over the earlier steps for all eight
//! attempts of a step at once, and then over the step itself for each attempt.

use core::marker::PhantomData;

use super::group::{LaneStreams, Replica, transpose};
use super::span::{SPAN, STEP, Span, SpinBit, TableCell, blocks_of, cells_before};
use crate::arch::{Aligned, CacheLine, Factors, LINE, Lanes, LineBuffer, Simd, dispatch};
use crate::couplings::Width;
use crate::model::Shape;
use crate::rule::UpdateRule;
use crate::sweep::block::BLOCK;
use crate::threads::{Divisible, take_front};

/// The number of steps whose thresholds are drawn at once.
const BATCH: usize = 4;

/// What every thread reads while it decides a span.
pub(super) struct SpanDecider<'a, R> {
    pub(super) shape: Shape,
    pub(super) rule: PhantomData<R>,
    pub(super) span: &'a Span,
    pub(super) table: &'a [TableCell],
}

/// The replicas that one thread decides for.
pub(super) struct ReplicaShare<'a, 'r> {
    pub(super) replicas: &'a mut [Replica<'r>],
    /// The replicas' fields before the span. Each set of 16 replicas has one line for each distinct
    /// site, in the order of their ranks.
    pub(super) site_fields: &'a [&'a [CacheLine]],
}

impl Divisible for ReplicaShare<'_, '_> {
    fn take_first(&mut self, numerator: usize, denominator: usize) -> Self {
        let middle = self.site_fields.len() * numerator / denominator;
        let site_fields;
        (site_fields, self.site_fields) = self.site_fields.split_at(middle);
        Self { replicas: take_front(&mut self.replicas, middle * LINE), site_fields }
    }
}

/// Working memory for one vector of replicas.
#[repr(C, align(64))]
struct LaneScratch<'a> {
    changes: SpinChanges,
    /// A vector of thresholds for each attempt of the current batch.
    thresholds: [u32; BATCH * STEP * LINE],
    spins: SpinLanes<'a>,
}

/// The fields that one vector of replicas begins a span with, and the running sums of its attempts.
struct LaneTotals<'a, S: Simd> {
    simd: S,
    /// The replicas' fields before the span, which are in these lines from `first_lane` on.
    site_fields: &'a [CacheLine],
    first_lane: usize,
    /// The sum of half the changes in the spins, which gives what the stored offsets add to a
    /// product.
    net: Lanes<S>,
    /// Half the fall in the energy: the sum of half each spin's change times its field. That can
    /// overflow a lane, so the terms' upper halves are summed too, for [`Lanes::widen`].
    energy_drop: Lanes<S>,
    upper_energy_drop: Lanes<S>,
}

/// One step in the course of its attempts.
struct SpanStep<'a, S: Simd, const PLANES: usize> {
    index: usize,
    /// The [ranks](Span::ranks) of the step's sites.
    ranks: &'a [u8],
    /// The step's cells of the span's table.
    cells: &'a [TableCell],
    /// For each plane and attempt, the product over the earlier steps.
    earlier: [[S::Raw; STEP]; PLANES],
    /// The changes that this step has made so far, packed as in [`SpinChanges`].
    changes: [Lanes<S>; 2],
}

impl<R: UpdateRule> SpanDecider<'_, R> {
    /// Makes the attempts on the replicas' spins and energies, and lists their flips.
    pub(super) fn run(&self, share: &mut ReplicaShare) {
        let backend = self.shape.backend;
        let spins = &mut LineBuffer::<SPAN>::new();
        let mut scratch = LaneScratch {
            changes: [[[0; LINE]; 2]; SPAN / STEP],
            thresholds: [0; BATCH * STEP * LINE],
            spins: SpinLanes(spins.zeroed(self.span.words.len())),
        };
        for (replicas, &fields) in share.replicas.chunks_mut(LINE).zip(share.site_fields) {
            let scratch = &mut scratch;
            if self.shape.width == Width::Sixteen {
                dispatch!(vector backend, |s| self.line::<_, 2>(s, replicas, fields, scratch));
            } else {
                dispatch!(vector backend, |s| self.line::<_, 1>(s, replicas, fields, scratch));
            }
        }
    }

    /// Decides the span for up to 16 replicas, whose fields share a line, one vector of them at a
    /// time.
    #[inline(always)]
    fn line<S: Simd, const PLANES: usize>(
        &self,
        simd: S,
        replicas: &mut [Replica],
        site_fields: &[CacheLine],
        scratch: &mut LaneScratch,
    ) {
        let (span, zero) = (self.span, simd.splat(0));
        for (vector, replicas) in (0..LINE / S::LANES).zip(replicas.chunks_mut(S::LANES)) {
            scratch.spins.load(span, replicas);
            let mut totals = LaneTotals {
                simd,
                site_fields,
                first_lane: vector * S::LANES,
                net: zero,
                energy_drop: zero,
                upper_energy_drop: zero,
            };
            let mut streams = LaneStreams::load(replicas);
            for (index, ranks) in span.ranks[..span.len()].chunks(STEP).enumerate() {
                if index.is_multiple_of(BATCH) {
                    let len = (BATCH * STEP).min(span.len() - index * STEP);
                    let sites = &span.sites[index * STEP..][..len];
                    streams.draw::<S, R>(simd, replicas, sites, &mut scratch.thresholds);
                }
                self.step::<S, PLANES>(index, ranks, scratch, &mut totals);
            }
            streams.store(replicas);
            totals.add_to(replicas);
            scratch.spins.store(span, replicas);
            self.list_flips(simd, &scratch.changes, replicas);
        }
    }

    /// Turns the changes of one vector of replicas into each replica's list of flips, and counts
    /// them.
    #[cfg_attr(optimised, inline(always))]
    fn list_flips<S: Simd>(&self, simd: S, changes: &SpinChanges, replicas: &mut [Replica]) {
        let Self { shape, span, .. } = *self;
        let [ups, downs] = FlipMasks::of(simd, &changes[..span.len().div_ceil(STEP)]);
        let blocks = span.len().div_ceil(BLOCK);
        for (lane, Replica { flips, state, .. }) in replicas.iter_mut().enumerate() {
            flips.set(simd, &ups.in_lane(lane)[..blocks], &downs.in_lane(lane)[..blocks]);
            state.count_flips(flips.rows().len() as u64);
            if shape.width == Width::One {
                flips
                    .rows()
                    .cancel_diagonals(|attempt| span.sites[usize::from(attempt)], state.fields);
            }
        }
    }

    /// Makes the attempts of one step.
    #[cfg_attr(optimised, inline(always))]
    fn step<S: Simd, const PLANES: usize>(
        &self,
        index: usize,
        ranks: &[u8],
        scratch: &mut LaneScratch,
        totals: &mut LaneTotals<S>,
    ) {
        let (simd, blocks) = (totals.simd, blocks_of(index));
        let cells = &self.table[cells_before(PLANES, index)..][..PLANES * blocks];
        let mut earlier = [[simd.broadcast(0); STEP]; PLANES];
        for (plane, sums) in earlier.iter_mut().enumerate() {
            let signs = [&scratch.changes[..index]];
            *sums = simd.products(Factors { bytes: &cells[plane * blocks..], signs });
        }
        let mut step = SpanStep { index, ranks, cells, earlier, changes: [simd.splat(0); 2] };
        // The eight attempts are written out, since in a loop the sums would not stay in registers.
        const { assert!(STEP == 8) };
        self.attempt(0, &mut step, scratch, totals);
        self.attempt(1, &mut step, scratch, totals);
        self.attempt(2, &mut step, scratch, totals);
        self.attempt(3, &mut step, scratch, totals);
        self.attempt(4, &mut step, scratch, totals);
        self.attempt(5, &mut step, scratch, totals);
        self.attempt(6, &mut step, scratch, totals);
        self.attempt(7, &mut step, scratch, totals);
        for (changes, line) in step.changes.into_iter().zip(&mut scratch.changes[index]) {
            changes.store(line);
        }
    }

    /// Makes one attempt of a step, if the step is that long.
    #[cfg_attr(optimised, inline(always))]
    fn attempt<S: Simd, const PLANES: usize>(
        &self,
        attempt: usize,
        step: &mut SpanStep<S, PLANES>,
        scratch: &mut LaneScratch,
        totals: &mut LaneTotals<S>,
    ) {
        let Some(&rank) = step.ranks.get(attempt) else { return };
        let (simd, blocks) = (totals.simd, blocks_of(step.index));
        let word = step.index * STEP % BLOCK / 4;
        // Find half the change in the field since the span began. It starts from minus what the
        // offsets of the stored couplings will add.
        let mut half = simd.splat(0) - (totals.net << (8 * PLANES as u32 - 1));
        for (plane, earlier) in step.earlier.iter().enumerate() {
            let (line, mut recent) =
                (&step.cells[(plane + 1) * blocks - 1][attempt], simd.splat(0));
            for (k, &changes) in step.changes[..attempt.div_ceil(4)].iter().enumerate() {
                recent = recent.add_byte_products(line[word + k], changes);
            }
            let sum = recent.sum_halves() + recent.with(earlier[attempt]);
            half = half + (sum << (8 * plane as u32));
        }
        let before = &totals.site_fields[usize::from(rank)][totals.first_lane..];
        let fields = simd.load(before) + half + half;
        let thresholds =
            simd.load(&scratch.thresholds[(step.index % BATCH * STEP + attempt) * S::LANES..]);
        let place = self.span.places[usize::from(rank)];
        let was_up = scratch.spins.are_up(simd, place);
        let up = R::ends_up(fields, thresholds, was_up);
        scratch.spins.set(place, up);

        let change = was_up - up;
        totals.count(change, fields);
        let changes = &mut step.changes[attempt / 4];
        *changes = *changes | ((change & 0xff) << (8 * (attempt as u32 % 4)));
    }
}

impl<S: Simd> LaneTotals<'_, S> {
    #[inline(always)]
    fn count(&mut self, change: Lanes<S>, fields: Lanes<S>) {
        let energy_drop = change * fields;
        self.net = self.net + change;
        self.energy_drop = self.energy_drop + energy_drop;
        self.upper_energy_drop = self.upper_energy_drop + energy_drop.sar(16);
    }

    #[cfg_attr(optimised, inline(always))]
    fn add_to(self, replicas: &mut [Replica]) {
        for (replica, energy_drop) in
            replicas.iter_mut().zip(self.energy_drop.widen(self.upper_energy_drop))
        {
            *replica.state.energy -= 2 * energy_drop;
        }
    }
}

/// Half the change of the spin at each attempt of a span: -1, 0 or 1, as a signed byte. Each step
/// takes two words in each replica's lane.
type SpinChanges = [[CacheLine; 2]; SPAN / STEP];

/// A set of attempts for each lane. Each lane has one bit for each attempt of a span, spread over
/// eight lines.
struct FlipMasks(Aligned<[CacheLine; 8]>);

impl FlipMasks {
    /// Marks the attempts of these steps that turned a spin up, and those that turned one down.
    #[cfg_attr(optimised, inline(always))]
    fn of<S: Simd>(simd: S, steps: &[[CacheLine; 2]]) -> [Self; 2] {
        let (mut ups, mut downs) = (Aligned([[0; LINE]; 8]), Aligned([[0; LINE]; 8]));
        for (steps, (ups, downs)) in steps.chunks(4).zip(ups.0.iter_mut().zip(&mut downs.0)) {
            let (mut flipped, mut down) = (simd.splat(0), simd.splat(0));
            for [first, second] in steps.iter().rev() {
                let (first, second) = (simd.load(first), simd.load(second));
                flipped = (flipped << 8) | low_bits(first, second);
                down = (down << 8) | low_bits(first >> 1, second >> 1);
            }
            (flipped ^ down).store(ups);
            down.store(downs);
        }
        [Self(ups), Self(downs)]
    }

    /// The mask of one lane, as a word for each block of 64 attempts.
    #[inline(always)]
    fn in_lane(&self, lane: usize) -> [u64; 4] {
        let mut masks = [0; 4];
        for (mask, [low, high]) in masks.iter_mut().zip(self.0.0.as_chunks().0) {
            *mask = u64::from(low[lane % LINE]) | u64::from(high[lane % LINE]) << 32;
        }
        masks
    }
}

/// Packs the lowest bit of each of the eight bytes of two words into one byte, in order.
#[inline(always)]
fn low_bits<S: Simd>(first: Lanes<S>, second: Lanes<S>) -> Lanes<S> {
    // The multiplication moves the eight bits into the top byte of the lane.
    (((first & 0x0101_0101) | ((second & 0x0101_0101) << 4)) * 0x0102_0408) >> 24
}

/// The spins that a span visits, with a lane for each replica. There is one line for each of the
/// span's [words](Span::words) of packed spins.
struct SpinLanes<'a>(&'a mut [CacheLine]);

impl SpinLanes<'_> {
    #[inline(never)]
    fn load(&mut self, span: &Span, replicas: &[Replica]) {
        transpose(replicas, |replica| replica.state.spins, &span.words, 0, self.0);
    }

    #[inline(never)]
    fn store(&self, span: &Span, replicas: &mut [Replica]) {
        for (lane, replica) in replicas.iter_mut().enumerate().take(LINE) {
            let spins = &mut *replica.state.spins;
            for (line, &word) in self.0.iter().zip(&span.words) {
                spins[word as usize] = line[lane];
            }
        }
    }

    /// All ones where the spin at this place is up.
    #[inline(always)]
    fn are_up<S: Simd>(&self, simd: S, place: SpinBit) -> Lanes<S> {
        !(simd.load(&self.0[usize::from(place.word)]) & place.bit).equal(0)
    }

    /// Sets the spin at this place in each lane: to +1 where `up` is all ones, and to -1 where it
    /// is zero.
    #[inline(always)]
    fn set<S: Simd>(&mut self, place: SpinBit, up: Lanes<S>) {
        let line = &mut self.0[usize::from(place.word)];
        let spins = up.simd.load(line);
        (spins ^ ((spins ^ up) & place.bit)).store(line);
    }
}
