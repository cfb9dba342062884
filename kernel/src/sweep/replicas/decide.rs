//! Making a span's attempts in turn, on one replica in each lane.
//!
//! An attempt meets the field that its site had before the span, plus the product of its row of
//! the table with the changes in the spins so far. That integer matrix product is dense, so
//! nothing branches on a flip.

use rand_core::Rng;

use super::draws::Draws;
use super::span::{SPAN, STEP, Span};
use super::spins::SpinLanes;
use super::table::{Cell, blocks_of, cells_before};
use super::{Member, Met};
use crate::arch::{Factors, LINE, Lanes, Line, Simd, dispatch};
use crate::sweep::block::BLOCK;
use crate::sweep::rows::cancel_diagonals;
use crate::threads::Divisible;
use crate::{Backend, HeatBath, Width};

/// What all threads read.
#[derive(Clone, Copy)]
pub(super) struct Deciding<'a> {
    pub(super) backend: Backend,
    pub(super) width: Width,
    pub(super) bath: &'a HeatBath,
    pub(super) span: &'a Span,
    pub(super) table: &'a [Cell],
}

/// One thread's replicas, and their fields before the span.
pub(super) struct Bands<'a, 'm, G> {
    pub(super) members: &'a mut [Member<'m, G>],
    pub(super) met: &'a [Met],
}

impl<G: Send> Divisible for Bands<'_, '_, G> {
    fn divide(self, numerator: usize, denominator: usize) -> (Self, Self) {
        let met = self.met.split_at(self.met.len() * numerator / denominator);
        let members = self.members.split_at_mut(met.0.len() * LINE);
        (Self { members: members.0, met: met.0 }, Self { members: members.1, met: met.1 })
    }
}

/// One vector of replicas, in the course of a span.
#[repr(align(64))]
struct Band {
    spins: SpinLanes,
    /// Half the change of the spin at each attempt, as a signed byte: two words for each step.
    changes: [[Line; 2]; SPAN / STEP],
    /// The draws of the present step.
    draws: [Line; STEP],
}

/// What each replica's attempts add up to.
struct Totals<S: Simd> {
    /// The flips, counted in four bytes.
    flips: Lanes<S>,
    /// The sum of the changes.
    net: Lanes<S>,
    /// The sum of change times field, and of the upper halves of those terms.
    work: Lanes<S>,
    upper_work: Lanes<S>,
}

impl Deciding<'_> {
    /// Makes the attempts on the replicas' spins and energies, and lists their flips.
    pub(super) fn run<G: Rng>(self, bands: Bands<G>) {
        let band = &mut Band {
            spins: SpinLanes::EMPTY,
            changes: [[[0; LINE]; 2]; SPAN / STEP],
            draws: [[0; LINE]; STEP],
        };
        for (members, met) in bands.members.chunks_mut(LINE).zip(bands.met) {
            let band = &mut *band;
            if self.width == Width::Sixteen {
                dispatch!(self.backend, |simd| self.line::<_, G, 2>(simd, members, met, band));
            } else {
                dispatch!(self.backend, |simd| self.line::<_, G, 1>(simd, members, met, band));
            }
        }
    }

    /// Decides for as many replicas as a line has words.
    #[inline(always)]
    fn line<S: Simd, G: Rng, const PLANES: usize>(
        &self,
        simd: S,
        members: &mut [Member<G>],
        met: &Met,
        band: &mut Band,
    ) {
        let span = self.span;
        for (first, members) in (0..LINE).step_by(S::LANES).zip(members.chunks_mut(S::LANES)) {
            band.spins.load(span, members);
            let before = band.spins.by_rank(simd, span);
            let zero = simd.splat(0);
            let mut totals = Totals { flips: zero, net: zero, work: zero, upper_work: zero };
            let mut draws = Draws::borrow(simd, members);
            for (index, ranks) in span.ranks[..span.len()].chunks(STEP).enumerate() {
                draws.fill(members, ranks.len(), &mut band.draws);
                self.step::<S, PLANES>((index, ranks), (met, first), band, &mut totals);
            }
            draws.give_back(members);
            totals.add_to(members);
            band.spins.store(span, members);
            let after = band.spins.by_rank(simd, span);
            for (lane, member) in members.iter_mut().enumerate() {
                member.flips.set(simd, before.of(lane), after.of(lane));
                if self.width == Width::One {
                    let site_of = |rank| span.distinct[usize::from(rank)];
                    cancel_diagonals(member.flips.terms(), site_of, member.state.fields);
                }
            }
        }
    }

    #[inline(always)]
    fn step<S: Simd, const PLANES: usize>(
        &self,
        (index, ranks): (usize, &[u8]),
        (met, first): (&Met, usize),
        band: &mut Band,
        totals: &mut Totals<S>,
    ) {
        let (simd, blocks, word) = (totals.net.simd, blocks_of(index), index * STEP % BLOCK / 4);
        let cells = &self.table[cells_before(self.width, index)..][..PLANES * blocks];
        let mut earlier = [[simd.broadcast(0); STEP]; PLANES];
        for (plane, sums) in earlier.iter_mut().enumerate() {
            let factors =
                Factors { bytes: &cells[plane * blocks..], signs: &band.changes[..index] };
            *sums = simd.products(factors);
        }
        let mut changes = [simd.splat(0); 2];
        // Written out, so that the sums stay in their registers.
        macro_rules! attempts {
            ($($attempt:literal)+) => {$(
                let attempt: usize = $attempt;
                let Some(&rank) = ranks.get(attempt) else { break };
                // The stored couplings carry an offset.
                let mut half = simd.splat(0) - (totals.net << (8 * PLANES as u32 - 1));
                for (plane, earlier) in earlier.iter().enumerate() {
                    let (line, mut recent) = (&cells[(plane + 1) * blocks - 1][attempt], simd.splat(0));
                    for (k, &changes) in changes[..attempt.div_ceil(4)].iter().enumerate() {
                        recent = recent.add_byte_products(line[word + k], changes);
                    }
                    let sum = recent.sum_halves() + recent.with(earlier[attempt]);
                    half = half + (sum << (8 * plane as u32));
                }
                let field = simd.load(&met.0[usize::from(rank)][first..]) + half + half;
                let up = field.greater(self.bath.thresholds(simd.load(&band.draws[attempt])));
                let change = band.spins.set(self.span, rank, up);
                totals.count(change, field);
                changes[attempt / 4] = changes[attempt / 4] | ((change & 0xff) << (8 * ($attempt % 4)));
            )+};
        }
        #[expect(clippy::never_loop, reason = "a label cannot pass through the macro")]
        loop {
            attempts!(0 1 2 3 4 5 6 7);
            break;
        }
        for (changes, line) in changes.into_iter().zip(&mut band.changes[index]) {
            changes.store(line);
            totals.flips = totals.flips + (changes & 0x0101_0101);
        }
    }
}

impl<S: Simd> Totals<S> {
    #[inline(always)]
    fn count(&mut self, change: Lanes<S>, field: Lanes<S>) {
        let work = change * field;
        self.net = self.net + change;
        self.work = self.work + work;
        self.upper_work = self.upper_work + work.sar(16);
    }

    #[inline(always)]
    fn add_to<G>(self, members: &mut [Member<G>]) {
        let (mut flips, work) = ([0; LINE], self.work.widen(self.upper_work));
        ((self.flips * 0x0101_0101) >> 24).store(&mut flips);
        for (member, (flips, work)) in members.iter_mut().zip(flips.into_iter().zip(work)) {
            member.state.count_flips(u64::from(flips));
            *member.state.energy -= 2 * work;
        }
    }
}
