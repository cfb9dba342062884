//! The spins that a span visits, with a lane for each replica.

use super::Member;
use super::gather::gather;
use super::span::Span;
use crate::arch::{Aligned, LINE, Lanes, Line, Simd};

/// A line for each of the span's [words](Span::words).
#[repr(align(64))]
pub(super) struct SpinLanes([Line; 256]);

/// A bit for each rank, in the words of each lane.
pub(super) struct ByRank(Aligned<[Line; 8]>);

impl ByRank {
    #[inline(always)]
    pub(super) fn of(&self, lane: usize) -> [u64; 4] {
        let word = |index: usize| u64::from(self.0.0[index][lane % LINE]);
        [0, 2, 4, 6].map(|index| word(index) | word(index + 1) << 32)
    }
}

impl SpinLanes {
    pub(super) const EMPTY: Self = Self([[0; LINE]; 256]);

    #[inline(never)]
    pub(super) fn load<G>(&mut self, span: &Span, members: &[Member<G>]) {
        gather(members, |member| member.state.spins, (&span.words, 0), &mut self.0);
    }

    #[inline(never)]
    pub(super) fn store<G>(&self, span: &Span, members: &mut [Member<G>]) {
        for (lane, member) in members.iter_mut().enumerate().take(LINE) {
            let spins = &mut *member.state.spins;
            for (line, &word) in self.0.iter().zip(&span.words) {
                spins[word as usize] = line[lane];
            }
        }
    }

    /// Sets the spins at this rank from a mask, and returns half their change.
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, span: &Span, rank: u8, up: Lanes<S>) -> Lanes<S> {
        let (word, bit) = span.places[usize::from(rank)];
        let line = &mut self.0[usize::from(word)];
        let spins = up.simd.load(line);
        (spins ^ ((spins ^ up) & bit)).store(line);
        !(spins & bit).equal(0) - up
    }

    #[inline(always)]
    pub(super) fn by_rank<S: Simd>(&self, simd: S, span: &Span) -> ByRank {
        let mut out = Aligned([[0; LINE]; 8]);
        for (places, out) in span.places[..span.distinct.len()].chunks(32).zip(&mut out.0) {
            let mut bits = simd.splat(0);
            for &(word, bit) in places.iter().rev() {
                bits = bits + bits - !(simd.load(&self.0[usize::from(word)]) & bit).equal(0);
            }
            bits.store(out);
        }
        ByRank(out)
    }
}
