//! The state of a chain as a sweep sees it: borrowed spins, local fields, clamps and energy, with
//! the type of their storage erased.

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

/// The parts of a chain that are its own, and not shared with other replicas. Between sweeps, the
/// fields and the energy are exactly those of the spins.
pub(crate) struct ChainState<'a> {
    /// The local fields, padded to a multiple of 64 with values that mean nothing. They are held as
    /// `u32` so that partial sums can wrap, but their true values always fit an `i32`.
    pub(crate) fields: &'a mut [u32],
    /// The spins, one to a bit.
    pub(crate) spins: &'a mut [u32],
    /// The external field on each spin. It is empty if there are none.
    pub(crate) external: &'a [i32],
    pub(crate) clamps: Clamps<'a>,
    pub(crate) energy: &'a mut i64,
    /// The number of flips so far.
    pub(crate) flips: &'a mut u64,
}

impl ChainState<'_> {
    /// Adds to the count of flips. A resumed chain may bring any count at all, so the sum wraps.
    #[inline(always)]
    pub(crate) fn count_flips(&mut self, flips: u64) {
        *self.flips = self.flips.wrapping_add(flips);
    }

    /// Sets the energy from the local fields. Doing so once after a sweep, in vectors, is quicker
    /// than following the energy through every flip.
    pub(super) fn recompute_energy(&mut self, Shape { backend, spins, .. }: Shape) {
        dispatch!(backend, |simd| self.recompute_energy_by(simd, spins));
    }

    /// The same, for a caller that is running on a back end already.
    #[inline(always)]
    pub(super) fn recompute_energy_by<S: Simd>(&mut self, simd: S, spins: usize) {
        // The local fields count each coupling twice, but each external field only once.
        let mut twice = spins::dot(simd, self.spins, &self.fields[..spins]);
        if !self.external.is_empty() {
            twice += spins::dot(simd, self.spins, bytemuck::cast_slice(self.external));
        }
        *self.energy = -twice / 2;
    }
}

/// The clamped sites, whose attempts are used up but change nothing. Each has a set bit, packed as
/// the spins are. Sites beyond the last word are free.
///
/// The serial and the replica sweeps give an attempt at a clamped site a threshold that keeps its
/// spin in any field. Their inner loops therefore know nothing of clamps, and a chain without any
/// pays only one test for each batch of attempts.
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

    /// Changes the thresholds of the attempts at clamped `sites` so that they keep their spins. The
    /// thresholds of consecutive attempts are `stride` words apart.
    #[inline(never)]
    pub(super) fn hold<R: UpdateRule>(
        self,
        spins: &[u32],
        sites: impl Iterator<Item = u32>,
        thresholds: &mut [u32],
        stride: usize,
    ) {
        for (site, threshold) in sites.zip(thresholds.iter_mut().step_by(stride)) {
            let holding = R::holding_threshold(spins::is_up(spins, site as usize)) as u32;
            *threshold =
                core::hint::select_unpredictable(self.contains(site as usize), holding, *threshold);
        }
    }
}
