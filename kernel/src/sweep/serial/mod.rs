//! The serial sweep: one chain, one attempt after another.
//!
//! Adding each flip's row straight to the 32-bit fields would be slow, so the rows collect in a
//! [`Backlog`](attempts::Backlog). There are three kinds. Short stored rows are [`mod@summed`],
//! long stored one-bit rows are [`mod@counted`], and any others are just [`mod@listed`]. The loop
//! in [`attempts`] is the same for all three, and for sparse couplings, whose [`mod@neighbours`] are
//! updated at once. This file gives each its memory and its back end.
//!
//! The counted and the listed backlogs leave the latest few rows unread. A field is then out of
//! date by a bounded amount, and most attempts are too far from their thresholds for that to
//! matter. The other attempts look up their couplings with those flips.
//!
//! For example, let no coupling exceed 10, and let three rows be unread. No field is then off by
//! more than 60. A spin of +1 that meets a threshold of 5 with a known field of
//!
//! - 90 stays, since its true field is at least 30;
//! - -70 flips, since its true field is at most -10;
//! - 20 needs three couplings to tell.

mod attempts;
pub(super) mod counted;
mod listed;
mod neighbours;
pub(super) mod summed;

use self::attempts::attempt_all;
use self::counted::CountedRows;
use self::listed::ListedRows;
use self::neighbours::NeighbourRows;
use self::summed::SummedRows;
use super::rows::DenseRows;
use super::state::ChainJob;
use crate::arch::{CacheLine, LineBuffer, dispatch};
use crate::couplings::{NeighbourLists, Packed, Width, with_width};
use crate::order::SiteOrder;
use crate::rule::UpdateRule;

/// The lines that the counts of 16,384 spins take. Models up to that size use a buffer of this
/// length, and so need far less stack than the largest do.
const FEW_LINES: usize = 256;

pub(super) fn listed(rows: impl DenseRows, order: impl SiteOrder, job: ChainJob<impl UpdateRule>) {
    dispatch!(job.shape.backend, |simd| {
        attempt_all(simd, ListedRows::new(simd, rows, job.shape), order, job);
    });
}

pub(super) fn neighbours(
    lists: NeighbourLists,
    order: impl SiteOrder,
    job: ChainJob<impl UpdateRule>,
) {
    dispatch!(vector job.shape.backend, |simd| {
        attempt_all(simd, NeighbourRows { simd, lists }, order, job);
    });
}

pub(super) fn summed(packed: Packed, order: impl SiteOrder, job: ChainJob<impl UpdateRule>) {
    let (backend, len) = (job.shape.backend, summed::lines(packed.width, packed.stride));
    with_lines::<{ summed::LINES }>(len, |sums| {
        with_width!(packed.width, |WIDTH| dispatch!(vector backend, |simd| {
            let backlog = SummedRows::new(simd, Packed { width: WIDTH, ..packed }, sums);
            attempt_all(simd, backlog, order, job);
        }));
    });
}

pub(super) fn counted(packed: Packed, order: impl SiteOrder, job: ChainJob<impl UpdateRule>) {
    let (backend, len) = (job.shape.backend, counted::lines(packed.stride));
    let sweep = |planes: &mut [CacheLine]| {
        dispatch!(vector backend, |simd| {
            attempt_all(simd, CountedRows::new(simd, packed, planes), order, job);
        });
    };
    if len <= FEW_LINES {
        with_lines::<FEW_LINES>(len, sweep);
    } else {
        with_lines::<{ counted::LINES }>(len, sweep);
    }
}

/// Lends `len` zeroed cache lines on the stack. This is not inlined, so that only the sweeps that
/// need the memory have it in their stack frames.
#[inline(never)]
fn with_lines<const LINES: usize>(len: usize, work: impl FnOnce(&mut [CacheLine])) {
    let memory = &mut LineBuffer::<LINES>::new();
    work(memory.zeroed(len));
}
