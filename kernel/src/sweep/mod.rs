//! Sweeps. Read `reference.rs` first: it is the definition. The rest are faster ways to its bits.
//!
//! | module | for | idea |
//! |---|---|---|
//! | [`serial`] | one chain | attempts in turn, with rows collected before they go into the fields |
//! | [`blockwise`] | one chain, a large matrix of 8 or 16 bits, vectors | 64 attempts decided at once |
//! | [`replicas`] | many chains, vectors | a chain in each lane, and each row read once for all |
//! | [`narrow`] | 32-bit cores | few instructions and little flash |
//!
//! [`choice`] selects one. Each is generic over the rule and the order of sites, which the entry
//! points here fix. Only the narrow sweep is also generic over a type of the caller's. So the
//! vector code is compiled once, in this crate, and not again in each crate that uses it.

mod block;
mod blockwise;
pub(crate) mod choice;
mod energy;
mod narrow;
#[cfg(test)]
mod reference;
mod replicas;
pub(crate) mod rows;
mod serial;
mod state;
mod streams;
#[cfg(test)]
mod tests;

use rand_core::Rng;

use self::choice::{NARROW, Shape};
pub(crate) use self::replicas::Replica;
use self::state::Dynamics;
pub(crate) use self::state::State;
use self::streams::Generator;
pub(crate) use self::streams::Streams;
use crate::couplings::Source;
use crate::model::System;
use crate::order::RandomSites;
use crate::rule::HeatBath;
use crate::threads::Workers;

/// Makes one sweep of a single chain.
#[inline(always)]
pub(crate) fn alone<G: Rng>(
    system: System,
    bath: &HeatBath,
    state: State,
    mut streams: Streams<G>,
) {
    if NARROW {
        narrow::sweep(system, glauber(bath), state, streams);
    } else {
        alone_on_64_bits(system, bath, state, streams.erased());
    }
}

#[inline(never)]
fn alone_on_64_bits(
    system: System,
    bath: &HeatBath,
    state: State,
    streams: Streams<&mut dyn Generator>,
) {
    let shape = Shape::of(system);
    match system.source {
        Source::Stored(packed) if shape.goes_blockwise() => {
            blockwise::sweep(system, packed, glauber(bath), state, streams);
        }
        _ => serial::sweep(system, shape.backlog(), glauber(bath), state, streams),
    }
}

/// Makes one sweep of a group of replicas for which [`Shape::shares_rows`] holds.
#[inline(never)]
pub(crate) fn together(
    system: System,
    bath: &HeatBath,
    replicas: &mut [Replica],
    sites: &mut dyn Generator,
    workers: Workers,
) {
    replicas::sweep(system, glauber(bath), replicas, sites, workers);
}

/// The paper's dynamics.
#[inline(always)]
fn glauber(bath: &HeatBath) -> Dynamics<'_, HeatBath, RandomSites> {
    Dynamics { rule: bath, order: RandomSites }
}
