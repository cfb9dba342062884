//! What a sweep is given, beside the model and the random streams.

use super::clamps::Clamps;

/// The two things in which sweeps can differ: a `Rule` and an `Order`.
pub(super) struct Dynamics<'a, R, O> {
    pub(super) rule: &'a R,
    pub(super) order: O,
}

/// The parts of a chain that are its own. Between sweeps the fields and the energy are exactly
/// those of the spins.
pub(crate) struct State<'a> {
    /// The local fields, padded with meaningless ones to a multiple of 64. They are held as `u32`
    /// and wrap; their true values always fit `i32`.
    pub(crate) fields: &'a mut [u32],
    pub(crate) spins: &'a mut [u32],
    pub(crate) external: &'a [i32],
    pub(crate) clamps: Clamps<'a>,
    pub(crate) energy: &'a mut i64,
    pub(crate) flips: &'a mut u64,
}

impl State<'_> {
    /// A resumed count may be anything, so it wraps.
    #[inline(always)]
    pub(super) fn count_flips(&mut self, flips: u64) {
        *self.flips = self.flips.wrapping_add(flips);
    }
}
