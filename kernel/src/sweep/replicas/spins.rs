//! The spins that a span visits, with a lane for each replica.

use super::replica::Replica;
use super::span::{Place, SPAN, Span};
use super::transpose::transpose;
use crate::arch::{Aligned, LINE, Lanes, Line, Simd};

/// A line for each of the span's [words](Span::words).
pub(super) struct SpinLanes(heapless::Vec<Aligned<Line>, SPAN>);

impl SpinLanes {
    #[inline(always)]
    pub(super) const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    #[inline(never)]
    pub(super) fn load(&mut self, span: &Span, replicas: &[Replica]) {
        self.0.extend((self.0.len()..span.words.len()).map(|_| Aligned([0; LINE])));
        transpose(replicas, |replica| replica.state.spins, &span.words, 0, &mut self.0);
    }

    #[inline(never)]
    pub(super) fn store(&self, span: &Span, replicas: &mut [Replica]) {
        for (lane, replica) in replicas.iter_mut().enumerate().take(LINE) {
            let spins = &mut *replica.state.spins;
            for (line, &word) in self.0.iter().zip(&span.words) {
                spins[word as usize] = line.0[lane];
            }
        }
    }

    /// All ones where the spin at this place is up.
    #[inline(always)]
    pub(super) fn are_up<S: Simd>(&self, simd: S, place: Place) -> Lanes<S> {
        !(simd.load(&self.0[usize::from(place.word)].0) & place.bit).equal(0)
    }

    /// Sets the spins at this place from such a mask.
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, place: Place, up: Lanes<S>) {
        let line = &mut self.0[usize::from(place.word)].0;
        let spins = up.simd.load(line);
        (spins ^ ((spins ^ up) & place.bit)).store(line);
    }
}
