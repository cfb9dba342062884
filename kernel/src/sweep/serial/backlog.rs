//! What the attempts need from the rows that the fields still lack.

use crate::arch::Lanes;
use crate::arch::Simd;
use crate::sweep::rows::Term;

/// The rows of the flips that are not yet in the fields.
pub(super) trait Backlog<S: Simd> {
    /// The most rows that a backlog holds.
    const MOST: usize;
    /// Whether [`add`](Self::add) may change the field of a site that has not flipped.
    const FLUSHES_ITSELF: bool = false;

    /// Where [`known`](Self::known) finds each of these sites.
    fn places(&self, sites: Lanes<S>) -> Lanes<S>;

    /// The part of a field's change that is quick to look up.
    fn known(&self, place: u32) -> u32;

    /// The same for a vector of sites, of which the `first` is a multiple of the lanes.
    fn known_from(&self, first: usize) -> Lanes<S>;

    /// No field's change has a larger rest.
    fn bound(&self) -> u32;

    /// The rest of the change of the field at `site`.
    fn rest(&self, site: u32) -> i32;

    /// Takes the row of a flip.
    fn add(&mut self, flip: Term, fields: &mut [u32]);

    /// Brings the fields up to date, and is then empty.
    fn flush(&mut self, fields: &mut [u32]);
}
