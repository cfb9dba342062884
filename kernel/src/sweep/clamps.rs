//! Clamped spins, whose attempts are used up and change nothing.
//!
//! The serial and replica sweeps give such an attempt a threshold that no field can pass. So their
//! inner loops know nothing of clamps, and a chain without any pays one test for each batch.

use crate::rule::Rule;
use crate::spins;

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
    pub(super) fn hold<R: Rule>(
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
