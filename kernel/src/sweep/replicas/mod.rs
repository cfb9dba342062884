//! Many chains of one sample: each row is fetched once and serves all of them.
//!
//! Replicas visit the same sites, so they go through a [`span`] of up to 248 attempts together, in
//! two phases:
//!
//! 1. They [`decide`] its attempts, one replica in each lane. That needs only their fields at its
//!    sites, and a small [`table`] of the couplings among those sites.
//! 2. Its rows are read, in [`tiles`], and each replica adds those that it flipped to its fields.
//!
//! Threads divide the first phase by replicas and the second by [`columns`].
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
//! The smallest models take the [`direct`] sweep instead.

mod changes;
mod columns;
mod decide;
pub(super) mod direct;
mod draws;
mod flips;
mod prefetch;
mod replica;
mod span;
mod spins;
mod table;
mod tiles;
mod transpose;

use core::marker::PhantomData;

use self::columns::ColumnShare;
use self::decide::{Decider, ReplicaShare};
pub(crate) use self::replica::Replica;
use self::span::{SPAN, STEP, Span};
use self::table::Table;
use self::tiles::TileAdder;
use super::choice::GROUP;
use super::streams::Generator;
use crate::arch::{LINE, LineBuffer};
use crate::model::System;
use crate::order::EitherOrder;
use crate::rule::Rule;
use crate::threads::Workers;

/// Only the kind of the rule counts, since each replica has its own temperature.
#[inline(never)]
pub(super) fn sweep<R: Rule>(
    system: System,
    order: EitherOrder,
    replicas: &mut [Replica],
    sites: &mut dyn Generator,
    workers: Workers,
) {
    debug_assert!((1..=GROUP).contains(&replicas.len()));
    let length = Span::length(system);
    // For each 16 replicas, a line for each distinct site of a span: their fields there before it.
    let site_fields = &mut LineBuffer::<{ GROUP / LINE * SPAN }>::new();
    let site_fields = site_fields.zeroed(replicas.len().div_ceil(LINE) * length);
    let table = &mut Table::new();
    let table = table.zeroed(table::cells(system.source.width(), length) * STEP).as_chunks_mut().0;
    // Adding one span's rows also readies the next, so the first round adds an empty span.
    let (mut span, mut next) = (&mut { Span::EMPTY }, &mut { Span::EMPTY });
    let mut first = 0;
    loop {
        next.draw(system, order, sites, first..system.spins.min(first + length));
        first += next.len();
        {
            let (fields, flips): (_, heapless::Vec<_, GROUP>) =
                replicas.iter_mut().map(|one| (&mut *one.state.fields, &one.flips)).unzip();
            let site_fields = site_fields.chunks_mut(length).collect();
            let columns = &mut ColumnShare::whole(system, next, fields, site_fields, table);
            let adder = TileAdder { system, span, next, flips: &flips };
            workers.share(columns, &|columns| adder.run(columns));
        }
        if next.len() == 0 {
            return;
        }
        (span, next) = (next, span);
        let site_fields: heapless::Vec<_, { GROUP / LINE }> = site_fields.chunks(length).collect();
        let decider = Decider::<R> { system, rule: PhantomData, span, table };
        let all = &mut ReplicaShare { replicas, site_fields: &site_fields };
        workers.share(all, &|share| decider.run(share));
    }
}
