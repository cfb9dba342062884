//! One chain, one attempt after another.
//!
//! Adding each flip's row straight to the 32-bit fields would be slow, so the rows collect in a
//! [`Backlog`]: [`summed`] if they are short, [`counted`] if they are long and of one bit, and
//! otherwise just [`listed`].
//!
//! The last two leave the latest few rows unread. A field is then out of date by a bounded amount,
//! and most attempts are too far from their threshold for that to matter. The others look up their
//! couplings to those flips.
//!
//! For example, let no coupling exceed 10, and let three rows be unread. No field is then off by
//! more than 60. A spin of +1 that meets a threshold of 5 with a known field of
//!
//! - 90 stays, since its true field is at least 30;
//! - -70 flips, since its true field is at most -10;
//! - 20 needs three couplings to tell.

mod attempts;
mod backlog;
mod counted;
mod listed;
mod summed;

use self::attempts::Attempts;
use self::counted::Counted;
use self::listed::Listed;
use self::summed::Summed;
use super::energy;
use super::state::{Dynamics, State};
use super::streams::{BlockStreams, Generator, Streams};
use crate::arch::{Line, LineBuffer, dispatch};
use crate::couplings::{Packed, Source, Width};
use crate::model::System;
use crate::order::Order;
use crate::rule::Rule;

/// Room for the counts of 16,384 spins, which spares most models the stack that the largest take.
const FEW_LINES: usize = 256;

/// The kind of [`Backlog`](backlog::Backlog) to keep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Listed,
    Summed,
    Counted,
}

impl Kind {
    /// Whether it has room for the rows of such a matrix.
    pub(super) fn holds(self, width: Width, spins: usize) -> bool {
        let stride = width.stride(spins);
        match self {
            Self::Listed => true,
            Self::Summed => summed::lines(width, stride) <= summed::LINES,
            Self::Counted => width == Width::One && counted::lines(stride) <= counted::LINES,
        }
    }
}

pub(super) fn sweep(
    system: System,
    kind: Kind,
    dynamics: Dynamics<impl Rule, impl Order>,
    mut state: State,
    streams: Streams<&mut dyn Generator>,
) {
    let streams = &mut BlockStreams::new(streams);
    let attempts = Attempts { count: system.spins, dynamics, state: &mut state, streams };
    match (kind, system.source) {
        (Kind::Summed, Source::Stored(packed)) => {
            let len = summed::lines(packed.width, packed.stride);
            with_lines::<{ summed::LINES }>(len, |sums| summed(system, packed, attempts, sums));
        }
        (Kind::Counted, Source::Stored(packed)) => {
            let (len, work) = (counted::lines(packed.stride), |planes: &mut [Line]| {
                counted(system, packed, attempts, planes)
            });
            if len <= FEW_LINES {
                with_lines::<FEW_LINES>(len, work)
            } else {
                with_lines::<{ counted::LINES }>(len, work)
            }
        }
        _ => dispatch!(system.backend, |simd| attempts.make(simd, Listed::new(simd, system))),
    }
    *state.energy = energy::of(system.backend, system.spins, &state);
}

fn summed(
    system: System,
    packed: Packed,
    attempts: Attempts<impl Rule, impl Order>,
    sums: &mut [Line],
) {
    // Each width gets code of its own.
    macro_rules! make {
        ($width:expr) => {
            dispatch!(vector system.backend, |simd| {
                attempts.make(simd, Summed::new(simd, Packed { width: $width, ..packed }, sums));
            })
        };
    }
    match packed.width {
        Width::One => make!(Width::One),
        Width::Eight => make!(Width::Eight),
        Width::Sixteen => make!(Width::Sixteen),
    }
}

/// Lends `len` zeroed lines. Not inlined, so that only this path pays for the room.
#[inline(never)]
fn with_lines<const LINES: usize>(len: usize, work: impl FnOnce(&mut [Line])) {
    let memory = &mut LineBuffer::<LINES>::new();
    work(memory.zeroed(len));
}

#[inline(never)]
fn counted(
    system: System,
    packed: Packed,
    attempts: Attempts<impl Rule, impl Order>,
    planes: &mut [Line],
) {
    dispatch!(vector system.backend, |simd| attempts.make(simd, Counted::new(simd, packed, planes)));
}
