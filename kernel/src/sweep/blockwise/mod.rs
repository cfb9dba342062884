//! One chain on a stored matrix of 8 or 16 bits: decide a block of 64 attempts at once, then add
//! their rows in one pass.
//!
//! Every attempt is first decided from the fields as they stood before the block. Those flips are
//! passed on to the [`margins`] of the later attempts, which changes a few decisions, and so on
//! until nothing changes. An attempt depends only on earlier ones, so that is the serial outcome.
//! It usually takes two or three rounds, with no branch on any single attempt. Going from one flip
//! to the next instead is 40% slower, since each waits for the last.
//!
//! For example, take three attempts at the sites `a`, `b` and `c`, whose spins are -1, with
//! thresholds of 0, `J_ab = -2` and `J_bc = 3`:
//!
//! ```text
//!          fields at a, b, c    would flip    passed on
//! round 1      5   1  -2        a, b          a flips: b gets -4.  b flips: c gets +6
//! round 2      5  -3   4        a, c          b is taken back: c gets -6.  c flips
//! round 3      5  -3  -2        a             c is taken back
//! round 4      5  -3  -2        a             nothing, so only row a is added
//! ```
//!
//! Where rows come from main memory, adding them waits until the next block has been drawn. Its
//! flips can then be guessed, and their rows arrive while the others are added.

mod attempts;
mod margins;

use self::attempts::Attempts;
use super::block::BLOCK;
use super::choice::Shape;
use super::energy;
use super::state::{Dynamics, State};
use super::streams::{BlockStreams, Generator, Streams};
use crate::couplings::{Packed, Width};
use crate::model::System;
use crate::order::Order;
use crate::rule::Rule;

/// Not inlined, so that only this path pays for its stack frame.
#[inline(never)]
pub(super) fn sweep<R: Rule>(
    system: System,
    packed: Packed,
    dynamics: Dynamics<R, impl Order>,
    mut state: State,
    streams: Streams<&mut dyn Generator>,
) {
    debug_assert_ne!(packed.width, Width::One);
    let System { backend, spins, .. } = system;
    let (attempts, streams) = (&mut Attempts::new(backend, spins), &mut BlockStreams::new(streams));
    let fetch_ahead = Shape::of(system).blocks_fetch_ahead();
    attempts.draw_first(streams);
    for first in (0..spins).step_by(BLOCK) {
        attempts.advance(first, &dynamics, streams, &state);
        if !state.clamps.is_empty() {
            attempts.skip(state.clamps);
        }
        if fetch_ahead {
            attempts.add_flips(packed, attempts.likely_flips::<R>(), state.fields);
            attempts.read_fields_again(state.fields);
        }
        attempts.flip_spins::<R>(packed, &mut state);
        if !fetch_ahead || first + BLOCK >= spins {
            attempts.add_flips(packed, 0, state.fields);
        }
    }
    *state.energy = energy::of(backend, spins, &state);
}
