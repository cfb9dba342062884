//! The attempts of a span that flipped one replica's spins.

use crate::arch::Simd;
use crate::sweep::rows::{Eights, SignedRows};

/// A number that no attempt has. It pads the lists, and stands for a row of stored zeros.
pub(super) const NO_ATTEMPT: u8 = u8::MAX;

/// The attempts that turned a spin up, then those that turned one down, each padded to eights.
#[repr(C)]
pub(super) struct SpanFlips {
    ups: u8,
    downs: u8,
    attempts: [u8; 256 + 64],
}

impl SpanFlips {
    pub(super) const NONE: Self = Self { ups: 0, downs: 0, attempts: [0; 256 + 64] };

    /// Lists the attempts whose bits are set.
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, simd: S, ups: &[u64], downs: &[u64]) {
        self.ups = self.list(simd, 0, ups);
        self.downs = self.list(simd, usize::from(self.ups).next_multiple_of(8), downs);
    }

    /// Makes one list, at `start`. Returns its length.
    #[cfg_attr(optimised, inline(always))]
    fn list<S: Simd>(&mut self, simd: S, start: usize, masks: &[u64]) -> u8 {
        let mut end = start;
        for (index, &mask) in (0..).zip(masks) {
            simd.positions(mask, 64 * index, &mut self.attempts[end % 256..].as_chunks_mut().0[0]);
            end += mask.count_ones() as usize;
        }
        debug_assert!(end < 256);
        self.attempts[end % 256..][..8].fill(NO_ATTEMPT);
        (end - start) as u8
    }

    /// The two lists, each with enough of its padding to make groups of `N`.
    #[inline(always)]
    fn groups<const N: usize>(&self) -> [&[[u8; N]]; 2] {
        let (ups, downs) = (usize::from(self.ups), usize::from(self.downs));
        let (up, down) = self.attempts.split_at(ups.next_multiple_of(8));
        [&up.as_chunks().0[..ups.div_ceil(N)], &down.as_chunks().0[..downs.div_ceil(N)]]
    }

    #[inline(always)]
    pub(super) fn rows(&self) -> SignedRows<'_, u8> {
        let [up, down] = self.groups::<1>();
        SignedRows::of_flips(up.as_flattened(), down.as_flattened())
    }

    #[inline(always)]
    pub(super) fn pairs(&self) -> SignedRows<'_, [u8; 2]> {
        let [up, down] = self.groups();
        SignedRows::of_flips(up, down)
    }

    #[inline(always)]
    pub(super) fn eights(&self) -> [Eights<'_>; 2] {
        let [up, down] = self.groups();
        [
            Eights { groups: up, len: self.ups.into() },
            Eights { groups: down, len: self.downs.into() },
        ]
    }
}
