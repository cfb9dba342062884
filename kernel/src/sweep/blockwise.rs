//! One chain with short rows: decide a block of attempts at once, then add its rows in one pass.

use rand_core::Rng;

use super::block::{BLOCK, Block};
use super::decide::Attempts;
use super::influence::{Influence, Influences};
use super::rows::{CACHED_ROW, add_stored_rows};
use super::{Flips, State, members};
use crate::arch::{Simd, dispatch};
use crate::couplings::{Packed, Source};
use crate::{Backend, HeatBath, Width};

/// Whether this is faster than making the attempts one by one.
#[inline(always)]
pub(super) fn pays(backend: Backend, packed: Packed, spins: usize) -> bool {
    // Picking byte by byte still wins, narrowly, on 8-bit rows that stay in the cache.
    let cached =
        packed.width == Width::Eight && packed.stride <= CACHED_ROW && backend != Backend::PORTABLE;
    spins >= BLOCK / 2 && (cached || dispatch!(backend, |simd| simd.picks_quickly(packed.stride)))
}

/// Not inlined, so that only this path pays for its stack frame.
#[inline(never)]
pub(super) fn sweep<G: Rng>(
    backend: Backend,
    packed: Packed,
    spins: usize,
    bath: &HeatBath,
    mut state: State,
    mut streams: [G; 2],
) {
    let mut scratch = Scratch {
        block: Block::EMPTY,
        attempts: Attempts::EMPTY,
        influences: [Influence::EMPTY; BLOCK],
    };
    for first in (0..spins).step_by(BLOCK) {
        scratch.block.len = BLOCK.min(spins - first);
        scratch.attempts.draw_and_fetch(
            &mut scratch.block,
            &mut streams,
            spins,
            state.fields,
            state.spins,
        );
        scratch.advance(backend, packed, spins, bath, &mut state);
    }
}

struct Scratch {
    block: Block,
    attempts: Attempts,
    influences: [Influence<1>; BLOCK],
}

impl Scratch {
    fn advance(
        &mut self,
        backend: Backend,
        packed: Packed,
        spins: usize,
        bath: &HeatBath,
        state: &mut State,
    ) {
        let mut flips = Flips::<u32, BLOCK>::new();
        let (Self { block, attempts, influences }, list, changing) =
            (self, &mut flips, &mut *state);
        // Each width gets code of its own.
        macro_rules! decide {
            ($width:expr) => {
                dispatch!(backend, |simd| {
                    let packed = Packed { width: $width, ..packed };
                    block.locate(simd, $width, spins);
                    let mut influences =
                        OnDemand { packed, block, influences, known: 0, repeated: 0 };
                    let decision = attempts.decide(simd, bath, (block, $width), &mut influences);
                    attempts.record(decision, (block, $width), changing, list, |attempt| {
                        block.sites[attempt]
                    });
                })
            };
        }
        match packed.width {
            Width::One => decide!(Width::One),
            Width::Eight => decide!(Width::Eight),
            Width::Sixteen => decide!(Width::Sixteen),
        }
        if flips.len() > 0 {
            add_stored_rows(backend, packed, flips.terms(), state.fields);
        }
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
