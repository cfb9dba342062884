//! The tiled sweep, for many chains of one sample. Each row is fetched once, and serves all of
//! them.
//!
//! Replicas visit the same sites, so they go through a [`span`] of up to 248 attempts together, in
//! two phases:
//!
//! 1. They [`decide`] its attempts, one replica in each lane. That needs only their fields at its
//!    sites, and a small table of the couplings among those sites.
//! 2. Its rows are read, in [`tiles`], and each replica adds those that it flipped to its fields.
//!
//! Threads divide the first phase by replicas and the second by columns.
//!
//! For example, let a span visit the sites 7, 2 and 7, with `J_27 = 3`. Two replicas, in both of
//! which those spins are -1, meet thresholds of 0, 0 and 9:
//!
//! ```text
//! attempt  site   first replica                 second replica
//!    0      7     field  4         flips up     field -1        stays
//!    1      2     field -5 + 2*3   flips up     field -5        stays
//!    2      7     field  4 + 2*3   stays        field -1        stays
//! ```
//!
//! Their rows are then read for both. The first replica adds two, and the second none.
//!
//! [`group`] holds the replicas for the length of a sweep, and [`read`] is the only part that
//! depends on how the couplings are stored. The smallest models take the [`direct`] sweep instead,
//! and sparse ones that of [`site_words`].

mod decide;
pub(super) mod direct;
mod group;
mod read;
mod signs;
pub(super) mod site_words;
mod span;
mod tiles;

use core::marker::PhantomData;

use self::decide::{ReplicaShare, SpanDecider};
pub(crate) use self::group::{GroupJob, MAX_GROUP, Replica};
use self::read::SpanRows;
use self::span::{SPAN, STEP, Span, TableBuffer, table_cells};
use self::tiles::{ColumnShare, TileAdder};
use crate::arch::{LINE, LineBuffer};
use crate::couplings::Packed;
use crate::rule::UpdateRule;

/// Makes one sweep of a group of replicas. Each has its own temperature, so only the type of the
/// rule is needed. `prefetch` is the matrix, if its rows are to be prefetched.
#[inline(never)]
pub(super) fn sweep<R: UpdateRule>(
    rows: &dyn SpanRows,
    prefetch: Option<Packed>,
    GroupJob { shape, order, replicas, sites, workers, .. }: GroupJob,
) {
    debug_assert!((1..=MAX_GROUP).contains(&replicas.len()));
    let length = Span::length(shape);
    // The replicas' fields at the sites of a span, as they were before it. Each set of 16 replicas
    // has one line for each distinct site, with a word for each replica.
    let site_fields = &mut LineBuffer::<{ MAX_GROUP / LINE * SPAN }>::new();
    let site_fields = site_fields.zeroed(replicas.len().div_ceil(LINE) * length);
    let table = &mut TableBuffer::new();
    let table = table.zeroed(table_cells(shape.width, length) * STEP).as_chunks_mut().0;
    // Adding one span's rows also prepares the next span's table and fields. So the first round
    // adds an empty span, only to prepare the first real one.
    let (mut span, mut next) = (&mut { Span::EMPTY }, &mut { Span::EMPTY });
    let mut first = 0;
    loop {
        next.draw(shape, order, sites, first..shape.spins.min(first + length));
        first += next.len();
        {
            let (fields, flips): (_, heapless::Vec<_, MAX_GROUP>) =
                replicas.iter_mut().map(|one| (&mut *one.state.fields, &one.flips)).unzip();
            let site_fields = site_fields.chunks_mut(length).collect();
            let columns = &mut ColumnShare::whole(shape, next, fields, site_fields, table);
            let adder = TileAdder { shape, rows, prefetch, span, next, flips: &flips };
            workers.share(columns, &|columns| adder.run(columns));
        }
        if next.len() == 0 {
            return;
        }
        (span, next) = (next, span);
        let site_fields: heapless::Vec<_, { MAX_GROUP / LINE }> =
            site_fields.chunks(length).collect();
        let decider = SpanDecider::<R> { shape, rule: PhantomData, span, table };
        let all = &mut ReplicaShare { replicas, site_fields: &site_fields };
        workers.share(all, &|share| decider.run(share));
    }
}
