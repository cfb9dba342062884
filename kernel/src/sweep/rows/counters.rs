//! Counting ones in every bit position at once, with carry-save adders.
//!
//! The counts are held as *planes*: plane `k` has bit `k` of every count. A full adder takes two
//! rows into plane 0 and leaves one row of carries. Two of those go into plane 1, and so on, so a
//! row costs about one adder. For example, in four bit positions:
//!
//! ```text
//! plane 0 before   0 1 1 0
//! first row        0 0 1 1
//! second row       1 0 1 1
//! plane 0 after    1 1 1 0
//! carries          0 0 1 1     the counts are 1, 1, 3 and 2
//! ```

use crate::arch::{Lanes, Simd, unrolled};

/// Repeats a statement for each plane, with no loop, so that the planes stay in registers.
macro_rules! each_plane {
    ($k:ident => $body:expr) => {
        unrolled!($k in 0 1 2 3 4 5 6 7 => { if $k < PLANES { $body } })
    };
}

/// A count for each bit of a vector, modulo `2^PLANES`.
#[derive(Clone, Copy)]
pub(crate) struct BitCounters<S: Simd, const PLANES: usize>(pub(crate) [Lanes<S>; PLANES]);

impl<S: Simd, const PLANES: usize> BitCounters<S, PLANES> {
    /// Every count starts at `value`.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn new(simd: S, value: u32) -> Self {
        let mut planes = [simd.splat(0); PLANES];
        each_plane!(k => planes[k] = simd.splat((value >> k & 1).wrapping_neg()));
        Self(planes)
    }

    /// Loads the planes from consecutive vectors of words.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn load(simd: S, words: &[u32]) -> Self {
        let mut planes = [simd.splat(0); PLANES];
        for (k, plane) in planes.iter_mut().enumerate() {
            *plane = simd.load(&words[k * S::LANES..]);
        }
        Self(planes)
    }

    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn store(&self, words: &mut [u32]) {
        for (k, plane) in self.0.iter().enumerate() {
            plane.store(&mut words[k * S::LANES..]);
        }
    }

    /// Turns each count `c` into `-1 - c`.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn invert(&mut self) {
        for plane in &mut self.0 {
            *plane = !*plane;
        }
    }

    /// Adds two rows to a plane, and returns the carries.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn add_pair(&mut self, plane: usize, a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
        let carries;
        [self.0[plane], carries] = self.0[plane].full_add(a, b);
        carries
    }

    /// Adds one row to a plane, and carries on through the higher ones.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn ripple(&mut self, plane: usize, mut carries: Lanes<S>) {
        each_plane!(k => if k >= plane {
            let before = self.0[k];
            let next = before & carries;
            self.0[k] = before ^ core::mem::replace(&mut carries, next);
        });
    }

    /// Counts eight rows, `row(0)` to `row(7)`, with a tree of seven full adders.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn add_eight(&mut self, row: impl Fn(usize) -> Lanes<S>) {
        let twos = [self.add_pair(0, row(0), row(1)), self.add_pair(0, row(2), row(3))];
        let first = self.add_pair(1, twos[0], twos[1]);
        let twos = [self.add_pair(0, row(4), row(5)), self.add_pair(0, row(6), row(7))];
        let fours = [first, self.add_pair(1, twos[0], twos[1])];
        let eights = self.add_pair(2, fours[0], fours[1]);
        self.ripple(3, eights);
    }

    /// Transposes the planes, so that each count becomes a number of `PLANES` adjacent bits. In
    /// each lane, number `j` of vector `k` is the count for bit `j * PLANES + k`.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn transposed(mut self) -> [Lanes<S>; PLANES] {
        self.exchange::<1>(0x5555_5555);
        self.exchange::<2>(0x3333_3333);
        if PLANES == 8 {
            self.exchange::<4>(0x0f0f_0f0f);
        }
        self.0
    }

    /// One stage of the transpose, which swaps bits between each pair of planes that are `DISTANCE`
    /// apart.
    #[cfg_attr(optimised, inline(always))]
    fn exchange<const DISTANCE: usize>(&mut self, mask: u32) {
        each_plane!(low => if low & DISTANCE == 0 {
            self.swap_bits(low, DISTANCE, mask);
        });
    }

    /// Swaps the bits in `mask` of the higher plane with the others of the lower.
    #[cfg_attr(optimised, inline(always))]
    fn swap_bits(&mut self, low: usize, distance: usize, mask: u32) {
        let (a, b) = (self.0[low], self.0[low + distance]);
        let differing = ((a >> distance as u32) ^ b) & mask;
        self.0[low] = a ^ (differing << distance as u32);
        self.0[low + distance] = b ^ differing;
    }
}
