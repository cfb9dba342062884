//! Bringing a replica's fields, and its energy in the external fields, up to its new spins.

use super::MOST_SPINS;
use super::signs::Bits;
use crate::arch::Simd;
use crate::couplings::Packed;
use crate::sweep::rows::{ReadRows, SignedRows, add_whole};
use crate::sweep::state::State;

/// The rows of a matrix so small that a byte names one.
#[derive(Clone, Copy)]
struct FewRows<'a>(Packed<'a>);

impl ReadRows for FewRows<'_> {
    type Row = u8;

    #[inline(always)]
    fn words<S: Simd>(&self, _: S, row: u8, first: usize, count: usize) -> &[u32] {
        let start = usize::from(row) * self.0.stride + first;
        &self.0.words[start..start + count]
    }
}

/// Some sites, with room to write beyond the last.
struct Sites {
    sites: [u8; MOST_SPINS + 64],
    len: usize,
}

impl Sites {
    /// Adds `first` plus the position of each set bit.
    #[inline(always)]
    fn extend<S: Simd>(&mut self, simd: S, mask: u64, first: u8) {
        simd.positions(mask, first, &mut self.sites[self.len..].as_chunks_mut().0[0]);
        self.len += mask.count_ones() as usize;
    }
}

#[inline(always)]
pub(super) fn settle<S: Simd>(simd: S, packed: Packed, state: &mut State, after: &Bits) {
    let [mut up, mut down] = [const { Sites { sites: [0; MOST_SPINS + 64], len: 0 } }; 2];
    for (block, (old, new)) in (0..).zip(state.spins.chunks_mut(2).zip(after.as_chunks::<2>().0)) {
        let before = u64::from(old[0]) | old.get(1).map_or(0, |&high| u64::from(high) << 32);
        let after = u64::from(new[0]) | u64::from(new[1]) << 32;
        old[0] = new[0];
        if let Some(high) = old.get_mut(1) {
            *high = new[1];
        }
        up.extend(simd, after & !before, 64 * block);
        down.extend(simd, before & !after, 64 * block);
    }
    let (mut up, mut down) = (&up.sites[..up.len], &down.sites[..down.len]);
    if !state.external.is_empty() {
        let field = |&site: &u8| i64::from(state.external[usize::from(site)]);
        *state.energy -=
            2 * (up.iter().map(field).sum::<i64>() - down.iter().map(field).sum::<i64>());
    }
    while up.len() + down.len() > 0 {
        // One pass is enough unless most spins have changed.
        const AT_ONCE: usize = SignedRows::<u8>::MOST / 2;
        let (ups, downs);
        (ups, up) = up.split_at(up.len().min(AT_ONCE));
        (downs, down) = down.split_at(down.len().min(AT_ONCE));
        let rows = SignedRows::of_flips(ups, downs);
        add_whole::<S, _, 8>(simd, FewRows(packed), packed.stride, rows, state.fields);
    }
}
