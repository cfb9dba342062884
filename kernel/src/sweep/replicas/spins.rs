//! The spins that a span visits, with a lane for each replica.

use super::replica::Replica;
use super::span::{Place, Span};
use super::transpose::transpose;
use crate::arch::{LINE, Lanes, Line, Simd};

/// A line for each of the span's [words](Span::words).
pub(super) struct SpinLanes<'a>(pub(super) &'a mut [Line]);

impl SpinLanes<'_> {
    #[inline(never)]
    pub(super) fn load(&mut self, span: &Span, replicas: &[Replica]) {
        transpose(replicas, |replica| replica.state.spins, &span.words, 0, self.0);
    }

    #[inline(never)]
    pub(super) fn store(&self, span: &Span, replicas: &mut [Replica]) {
        for (lane, replica) in replicas.iter_mut().enumerate().take(LINE) {
            let spins = &mut *replica.state.spins;
            for (line, &word) in self.0.iter().zip(&span.words) {
                spins[word as usize] = line[lane];
            }
        }
    }

    /// All ones where the spin at this place is up.
    #[inline(always)]
    pub(super) fn are_up<S: Simd>(&self, simd: S, place: Place) -> Lanes<S> {
        !(simd.load(&self.0[usize::from(place.word)]) & place.bit).equal(0)
    }

    /// Sets the spins at this place from such a mask.
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, place: Place, up: Lanes<S>) {
        let line = &mut self.0[usize::from(place.word)];
        let spins = up.simd.load(line);
        (spins ^ ((spins ^ up) & place.bit)).store(line);
    }
}
