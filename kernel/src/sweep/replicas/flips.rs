//! The sites at which a span has left one replica's spins changed.

use crate::arch::Simd;
use crate::sweep::rows::Terms;

/// A rank that no site has. It pads the lists, and stands for a row of zeros.
pub(super) const NO_SITE: u8 = u8::MAX;

/// The ranks of the spins that turned up, then of those that turned down, each padded to pairs.
#[repr(C)]
pub(super) struct NetFlips {
    counts: [u8; 2],
    ranks: [u8; 256 + 64],
}

impl NetFlips {
    pub(super) const NONE: Self = Self { counts: [0; 2], ranks: [NO_SITE; 256 + 64] };

    /// Lists the changes between two sets of spins, which have a bit for each rank.
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, simd: S, before: [u64; 4], after: [u64; 4]) {
        let mut end = 0;
        for (count, [from, to]) in self.counts.iter_mut().zip([[before, after], [after, before]]) {
            let start = end;
            for (index, (from, to)) in (0..).zip(from.into_iter().zip(to)) {
                let out = &mut self.ranks[end % 256..].as_chunks_mut().0[0];
                simd.positions(!from & to, 64 * index, out);
                end += (!from & to).count_ones() as usize;
            }
            self.ranks[end % 256] = NO_SITE;
            (*count, end) = ((end - start) as u8, end.next_multiple_of(2));
        }
    }

    /// The lists with their padding.
    #[inline(always)]
    pub(super) fn pairs(&self) -> Terms<'_, [u8; 2]> {
        let [ups, downs] = self.counts.map(|count| usize::from(count).div_ceil(2));
        let (up, down) = self.ranks.as_chunks().0[..ups + downs].split_at(ups);
        Terms::of_flips(up, down)
    }

    /// The lists without it.
    #[inline(always)]
    pub(super) fn terms(&self) -> Terms<'_, u8> {
        let [ups, downs] = self.counts.map(usize::from);
        Terms::of_flips(&self.ranks[..ups], &self.ranks[ups.next_multiple_of(2)..][..downs])
    }
}
