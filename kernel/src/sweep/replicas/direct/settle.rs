//! Bringing a replica's fields and energy up to its new spins.

use super::MOST_SPINS;
use super::signs::Bits;
use crate::arch::Simd;
use crate::couplings::Packed;
use crate::sweep::energy;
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

#[inline(always)]
pub(super) fn settle<S: Simd>(
    simd: S,
    packed: Packed,
    spins: usize,
    state: &mut State,
    after: &Bits,
) {
    let (mut sites, mut counts) = ([[0; MOST_SPINS + 64]; 2], [0; 2]);
    for (block, (old, new)) in (0..).zip(state.spins.chunks_mut(2).zip(after.as_chunks::<2>().0)) {
        let join =
            |words: &[u32]| words.iter().rev().fold(0, |high, &low| high << 32 | u64::from(low));
        let (before, after) = (join(old), join(new));
        old.iter_mut().zip(new).for_each(|(old, &new)| *old = new);
        for (way, changed) in [after & !before, before & !after].into_iter().enumerate() {
            simd.positions(
                changed,
                64 * block,
                &mut sites[way][counts[way]..].as_chunks_mut().0[0],
            );
            counts[way] += changed.count_ones() as usize;
        }
    }
    let (mut up, mut down) = (&sites[0][..counts[0]], &sites[1][..counts[1]]);
    while up.len() + down.len() > 0 {
        // One pass is enough unless most spins have changed.
        const AT_ONCE: usize = SignedRows::<u8>::MOST / 2;
        let (ups, downs) =
            (up.split_at(up.len().min(AT_ONCE)), down.split_at(down.len().min(AT_ONCE)));
        add_whole::<S, _, 8>(
            simd,
            FewRows(packed),
            packed.stride,
            SignedRows::of_flips(ups.0, downs.0),
            state.fields,
        );
        (up, down) = (ups.1, downs.1);
    }
    *state.energy = energy::by(simd, spins, state);
}
