//! One chain with short rows: decide a block of attempts at once, then add its rows in one pass.

use rand_core::Rng;

use super::block::{BLOCK, Block, Influence};
use super::decide::Attempts;
use super::rows::add_stored_rows;
use super::{Flips, State};
use crate::arch::dispatch;
use crate::couplings::{Packed, Source};
use crate::{Backend, HeatBath};

/// Not inlined, so that only this path pays for its stack frame.
#[inline(never)]
pub(super) fn sweep<G: Rng>(
    backend: Backend,
    packed: Packed,
    spins: usize,
    bath: &HeatBath,
    mut state: State,
    [mut sites, mut acceptance]: [G; 2],
) {
    let (mut block, mut attempts, mut influence) =
        (Block::EMPTY, Attempts::EMPTY, Influence::EMPTY);
    for first in (0..spins).step_by(BLOCK) {
        block.draw(&mut sites, spins - first, spins);
        attempts.fetch(&block, &mut acceptance, state.fields, state.spins);
        influence.clear();
        advance(backend, packed, bath, (&mut block, &mut attempts, &mut influence), &mut state);
    }
}

fn advance(
    backend: Backend,
    packed: Packed,
    bath: &HeatBath,
    (block, attempts, influence): (&mut Block, &mut Attempts, &mut Influence),
    state: &mut State,
) {
    let mut flips = Flips::<u32, BLOCK>::new();
    let (list, changing) = (&mut flips, &mut *state);
    dispatch!(backend, |simd| {
        block.locate(simd, packed.width);
        let decision = attempts.decide(simd, Source::Stored(packed), bath, block, influence);
        attempts.record(decision, (block, packed.width), changing, list, |attempt| {
            block.sites[attempt]
        });
    });
    if flips.len() > 0 {
        add_stored_rows(backend, packed, flips.terms(), state.fields);
    }
}
