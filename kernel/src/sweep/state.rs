//! What a sweep is given, beside the model and the random streams.

use super::draws::BlockStreams;
use crate::arch::{Simd, dispatch};
use crate::model::Shape;
use crate::order::EitherOrder;
use crate::rule::UpdateRule;
use crate::spins;

/// Everything that one sweep of one chain works on, apart from the couplings.
pub(super) struct ChainJob<'a, 's, 'g, R> {
    pub(super) shape: Shape,
    pub(super) rule: &'a R,
    pub(super) order: EitherOrder,
    pub(super) state: &'a mut ChainState<'s>,
    pub(super) streams: &'a mut BlockStreams<'g>,
}

/// The parts of a chain that are its own. Between sweeps the fields and the energy are exactly
/// those of the spins.
pub(crate) struct ChainState<'a> {
    /// The local fields, padded with meaningless ones to a multiple of 64. They are held as `u32`
    /// and wrap; their true values always fit `i32`.
    pub(crate) fields: &'a mut [u32],
    pub(crate) spins: &'a mut [u32],
    pub(crate) external: &'a [i32],
    pub(crate) clamps: Clamps<'a>,
    pub(crate) energy: &'a mut i64,
    pub(crate) flips: &'a mut u64,
}

impl ChainState<'_> {
    /// A resumed count may be anything, so it wraps.
    #[inline(always)]
    pub(super) fn count_flips(&mut self, flips: u64) {
        *self.flips = self.flips.wrapping_add(flips);
    }

    /// Sets the energy from the local fields. Doing so once after a sweep, in vectors, is quicker
    /// than following the energy through every flip.
    pub(super) fn recompute_energy(&mut self, Shape { backend, spins: count, .. }: Shape) {
        let (spins, fields) = (&*self.spins, &self.fields[..count]);
        let external: &[u32] = bytemuck::cast_slice(self.external);
        // The local fields count each coupling twice, but each external field only once.
        let twice =
            dispatch!(backend, |simd| dot(simd, spins, fields) + dot(simd, spins, external));
        *self.energy = -twice / 2;
    }
}

/// The sum of the signed values, each times its spin.
#[inline(always)]
fn dot<S: Simd>(simd: S, spins: &[u32], values: &[u32]) -> i64 {
    /// Words of spins whose values' halves can be summed in a lane without overflow.
    const RUN: usize = 512;

    let (whole, rest) = values.as_chunks::<32>();
    let mut total = 0;
    for (words, values) in spins.chunks(RUN).zip(whole.chunks(RUN)) {
        let (mut sum, mut upper) = (simd.splat(0), simd.splat(0));
        for (&word, values) in words.iter().zip(values) {
            for first in (0..32).step_by(S::LANES) {
                let down = !spins::are_up(simd, word, first);
                let terms = simd.load(&values[first..]).negate_where(down);
                (sum, upper) = (sum + terms, upper + terms.sar(16));
            }
        }
        total += sum.widen(upper)[..S::LANES].iter().sum::<i64>();
    }
    let term = |(site, &value): (usize, &u32)| {
        i64::from(value as i32) * (2 * i64::from(spins::is_up(spins, site)) - 1)
    };
    total + (32 * whole.len()..).zip(rest).map(term).sum::<i64>()
}

/// A set bit for each clamped site, packed like spins. Sites beyond the words are free.
#[derive(Clone, Copy)]
pub(crate) struct Clamps<'a>(pub(crate) &'a [u32]);

impl Clamps<'_> {
    #[inline(always)]
    pub(crate) fn contains(self, site: usize) -> bool {
        self.0.get(site / 32).is_some_and(|word| word >> (site % 32) & 1 == 1)
    }

    #[inline(always)]
    pub(super) fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// Makes the attempts at clamped `sites` keep their spins. Thresholds are `stride` words apart.
    #[inline(never)]
    pub(super) fn hold<R: UpdateRule>(
        self,
        spins: &[u32],
        sites: &[u32],
        thresholds: &mut [u32],
        stride: usize,
    ) {
        for (&site, threshold) in sites.iter().zip(thresholds.iter_mut().step_by(stride)) {
            let holding = R::holding_threshold(spins::is_up(spins, site as usize)) as u32;
            *threshold =
                core::hint::select_unpredictable(self.contains(site as usize), holding, *threshold);
        }
    }
}
