//! One chain with short rows: decide a block of attempts at once, then add its rows in one pass.

use rand_core::Rng;

use super::block::{BLOCK, Block};
use super::decide::Attempts;
use super::influence::{Influence, Influences};
use super::rows::add_stored_rows;
use super::{Flips, State, members};
use crate::arch::{Simd, dispatch};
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
    let (mut block, mut attempts, mut influences) =
        (Block::EMPTY, Attempts::EMPTY, [Influence::EMPTY; BLOCK]);
    for first in (0..spins).step_by(BLOCK) {
        block.draw(&mut sites, spins - first, spins);
        attempts.fetch(&block, &mut acceptance, state.fields, state.spins);
        advance(backend, packed, bath, (&mut block, &mut attempts, &mut influences), &mut state);
    }
}

fn advance(
    backend: Backend,
    packed: Packed,
    bath: &HeatBath,
    (block, attempts, influences): (&mut Block, &mut Attempts, &mut [Influence<1>; BLOCK]),
    state: &mut State,
) {
    let mut flips = Flips::<u32, BLOCK>::new();
    let (list, changing) = (&mut flips, &mut *state);
    dispatch!(backend, |simd| {
        block.locate(simd, packed.width);
        let mut influences = OnDemand { packed, block, influences, known: 0, repeated: 0 };
        let decision = attempts.decide(simd, bath, (block, packed.width), &mut influences);
        attempts.record(decision, (block, packed.width), changing, list, |attempt| {
            block.sites[attempt]
        });
    });
    if flips.len() > 0 {
        add_stored_rows(backend, packed, flips.terms(), state.fields);
    }
}

/// Only a fifth of the attempts flip, so the others' influences are never worked out.
struct OnDemand<'a> {
    packed: Packed<'a>,
    block: &'a Block,
    influences: &'a mut [Influence<1>; BLOCK],
    known: u64,
    repeated: u64,
}

impl Influences<1> for OnDemand<'_> {
    #[inline(always)]
    fn of<S: Simd>(&mut self, simd: S, attempts: u64) -> (&[Influence<1>; BLOCK], u64) {
        for attempt in members(attempts & !self.known) {
            let influence = &mut self.influences[attempt];
            influence.enter(
                simd,
                Source::Stored(self.packed),
                core::slice::from_ref(self.block),
                attempt,
            );
            self.repeated |= u64::from(influence.repeats != 0) << attempt;
        }
        self.known |= attempts;
        (self.influences, attempts & self.repeated)
    }
}
