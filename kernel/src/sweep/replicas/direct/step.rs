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

/// What each replica's attempts add up to.
#[derive(Clone, Copy)]
pub(super) struct Totals<S: Simd> {
    pub(super) flips: Lanes<S>,
    /// Half the fall in the energy of the couplings, which is too small to overflow.
    pub(super) work: Lanes<S>,
}

impl<'a> Step<'a> {
    /// The attempts at these sites.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn new(packed: Packed<'a>, external: &[i32], sites: &[u32]) -> Self {
        let attempt = Attempt { external: 0, couplings: [0; STEP], word: 0, bits: 0 };
        let mut step = Self { rows: [&[]; STEP], attempts: [attempt; STEP], len: sites.len() };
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

    /// Makes the attempts against a vector of thresholds for each.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn make<S: Simd, R: Rule>(
        &self,
        signs: &mut Signs<S>,
        thresholds: &[u32],
        totals: &mut Totals<S>,
    ) {
        let (simd, products) = (signs.offset.simd, signs.times(self.rows));
        let (thresholds, zero) = (&thresholds[..STEP * S::LANES], simd.splat(0));
        // Half the change of the spin at each attempt.
        let (mut changes, mut net, Totals { mut flips, mut work }) = ([zero; STEP], zero, *totals);
        macro_rules! attempts {
            ($($index:literal)+) => {$(
                if $index < self.len {
                    let attempt = &self.attempts[$index];
                    let mut fields = zero.with(products[$index]) - signs.offset;
                    for (&change, &coupling) in changes[..$index].iter().zip(&attempt.couplings) {
                        fields = fields + change * coupling;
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
        *totals = Totals { flips, work };
    }
}
