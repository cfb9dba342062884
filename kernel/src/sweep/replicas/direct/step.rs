//! Eight attempts, whose rows are multiplied by the signs at once.

use super::signs::{Signs, locate};
use crate::arch::{Lanes, Simd};
use crate::couplings::Packed;
use crate::rule::Rule;
use crate::sweep::replicas::span::STEP;

pub(super) struct Step<'a> {
    rows: [&'a [[u32; 2]]; STEP],
    attempts: [Attempt; STEP],
    len: usize,
    /// Of its first attempt, in their batch.
    place: usize,
}

#[derive(Clone, Copy)]
struct Attempt {
    external: u32,
    /// Twice the coupling with each attempt before it.
    couplings: [u32; STEP],
    /// Where its spin is among the signs: the word, and the bits that tell -1 from +1.
    word: usize,
    bits: u32,
}

/// One vector of replicas in the course of the sweep.
pub(super) struct Vector<'a, S: Simd> {
    pub(super) signs: Signs<'a, S>,
    /// A vector for each attempt of a batch.
    pub(super) thresholds: &'a mut [u32],
    pub(super) flips: Lanes<S>,
    /// Half the fall in the energy of the couplings, which is too small to overflow.
    pub(super) work: Lanes<S>,
}

impl<'a> Step<'a> {
    /// The attempts at these sites.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn new(packed: Packed<'a>, external: &[i32], sites: &[u32], place: usize) -> Self {
        let attempt = Attempt { external: 0, couplings: [0; STEP], word: 0, bits: 0 };
        let mut step =
            Self { rows: [&[]; STEP], attempts: [attempt; STEP], len: sites.len(), place };
        let mut bytes = [0; STEP];
        for (index, attempt) in step.attempts.iter_mut().enumerate() {
            // A short step repeats its first site, and makes no attempt there.
            let site = *sites.get(index).unwrap_or(&sites[0]);
            let (row, (word, shift)) = (packed.row(site), locate(site));
            step.rows[index] = row.as_chunks().0;
            attempt.external = external.get(site as usize).map_or(0, |&field| field as u32);
            (attempt.word, attempt.bits) = (word, 0xfe << shift);
            bytes[index] = 4 * word + shift as usize / 8;
            let row: &[u8] = bytemuck::cast_slice(row);
            for (coupling, &byte) in attempt.couplings.iter_mut().zip(&bytes[..index]) {
                *coupling = (2 * u32::from(row[byte])).wrapping_sub(256);
            }
        }
        step
    }

    /// Makes the attempts on all the vectors: two at a time, in halves of the step, and then any
    /// that is left.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn make<S: Simd, R: Rule>(&self, vectors: &mut [Vector<S>]) {
        const HALF: usize = STEP / 2;
        let (pairs, rest) = vectors.as_chunks_mut();
        for (half, &rows) in self.rows.as_chunks::<HALF>().0.iter().enumerate() {
            for [a, b] in &mut *pairs {
                let products = Signs::products([&a.signs, &b.signs], rows);
                self.decide::<S, R>(half * HALF, &products[..HALF], a);
                self.decide::<S, R>(half * HALF, &products[HALF..], b);
            }
        }
        for vector in rest {
            let products = Signs::products([&vector.signs], self.rows);
            self.decide::<S, R>(0, &products, vector);
        }
    }

    /// Makes an attempt for each of these products, from the `first` on.
    #[cfg_attr(optimised, inline(always))]
    fn decide<S: Simd, R: Rule>(&self, first: usize, products: &[S::Raw], vector: &mut Vector<S>) {
        let Vector { ref mut signs, ref thresholds, mut flips, mut work } = *vector;
        let thresholds =
            &thresholds[(self.place + first) * S::LANES..][..products.len() * S::LANES];
        let (simd, attempts) = (flips.simd, &self.attempts[first..][..products.len()]);
        let (zero, len) = (simd.splat(0), self.len.saturating_sub(first).min(products.len()));
        // Half the change of the spin at each attempt.
        let (mut changes, mut net) = ([zero; STEP], zero);
        macro_rules! attempts {
            ($($index:literal)+) => {$(
                if $index < len {
                    let attempt = &attempts[$index];
                    let mut fields = zero.with(products[$index]) - signs.offset;
                    for (&change, &by) in changes.iter().zip(&attempt.couplings[first..][..$index]) {
                        fields = fields + change * by;
                    }
                    let line = signs.word(attempt.word);
                    let word = simd.load(line);
                    let was_up = (word & attempt.bits).equal(0);
                    let thresholds = simd.load(&thresholds[$index * S::LANES..]);
                    let up = R::ends_up(fields + attempt.external, thresholds, was_up);
                    (word ^ ((up ^ was_up) & attempt.bits)).store(line);
                    changes[$index] = was_up - up;
                    (net, flips) = (net + changes[$index], flips - (up ^ was_up));
                    work = work + changes[$index] * fields;
                }
            )+};
        }
        // Written out, so that the products stay in their registers.
        const { assert!(STEP == 8) };
        attempts!(0 1 2 3 4 5 6 7);
        signs.offset = signs.offset + (net << 8);
        (vector.flips, vector.work) = (flips, work);
    }
}
