//! Sweeps. Read `reference.rs` first: it is the definition. The rest are faster ways to its bits.
//!
//! | module | for | idea |
//! |---|---|---|
//! | [`serial`] | one chain | attempts in turn, with rows collected before they go into the fields |
//! | [`blockwise`] | one chain, a large matrix of 8 or 16 bits, vectors | 64 attempts decided at once |
//! | [`replicas`] | many chains, vectors | a chain in each lane, and each row read once for all |
//! | [`replicas::direct`] | the same, up to 256 spins of 8 bits | each field is a row times the spins |
//! | [`narrow`] | 32-bit cores, and part of a sweep | few instructions and little flash |
//!
//! [`choice`] selects one. Each is generic over the rule and the order of sites, which the entry
//! points here choose. Only the narrow sweep is also generic over a type of the caller's. So the
//! vector code is compiled once, in this crate, and not again in each crate that uses it.

mod block;
mod blockwise;
pub(crate) mod choice;
mod clamps;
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

use core::ops::Range;

use rand_core::Rng;
use rand_xorshift::XorShiftRng;

use self::choice::{NARROW, Shape};
pub(crate) use self::clamps::Clamps;
pub(crate) use self::replicas::Replica;
use self::state::Dynamics;
pub(crate) use self::state::State;
use self::streams::Generator;
pub(crate) use self::streams::Streams;
use crate::couplings::Source;
use crate::model::System;
use crate::order::{EitherOrder, RandomSites, Sequential};
use crate::rule::{HeatBath, Metropolis, Rule};
use crate::threads::Workers;
use crate::update::{AnyRule, Choice};

/// Evaluates `$body` with `$rule` bound to the chosen rule.
macro_rules! with_rule {
    ($choice:expr, |$rule:ident| $body:expr) => {
        match &$choice.rule {
            AnyRule::Glauber($rule) => $body,
            AnyRule::Metropolis($rule) => $body,
        }
    };
}

/// Makes one sweep of a single chain. Inlined, so that firmware links only its own choice.
#[inline(always)]
pub(crate) fn alone<G: Rng>(system: System, choice: Choice, state: State, mut streams: Streams<G>) {
    if !NARROW {
        return alone_on_64_bits(system, choice, state, streams.erased());
    }
    with_rule!(choice, |rule| if choice.in_order {
        narrow::sweep(system, Dynamics { rule, order: Sequential }, state, streams);
    } else {
        narrow::sweep(system, Dynamics { rule, order: RandomSites }, state, streams);
    });
}

/// Makes some of the attempts of a sweep, whose streams stand at the first of them.
#[inline(always)]
pub(crate) fn slice(
    system: System,
    choice: Choice,
    state: State,
    streams: &mut Streams<XorShiftRng>,
    attempts: Range<usize>,
) {
    with_rule!(choice, |rule| if choice.in_order {
        narrow::slice(system, Dynamics { rule, order: Sequential }, state, streams, attempts);
    } else {
        narrow::slice(system, Dynamics { rule, order: RandomSites }, state, streams, attempts);
    });
}

#[inline(never)]
fn alone_on_64_bits(
    system: System,
    choice: Choice,
    state: State,
    streams: Streams<&mut dyn Generator>,
) {
    let (shape, in_order) = (Shape::of(system), choice.in_order);
    with_rule!(choice, |rule| match system.source {
        Source::Stored(packed) if shape.goes_blockwise() => {
            let dynamics = Dynamics { rule, order: EitherOrder { in_order } };
            blockwise::sweep(system, packed, dynamics, state, streams);
        }
        _ if in_order => {
            let dynamics = Dynamics { rule, order: Sequential };
            serial::sweep(system, shape.backlog(), dynamics, state, streams);
        }
        _ => {
            let dynamics = Dynamics { rule, order: RandomSites };
            serial::sweep(system, shape.backlog(), dynamics, state, streams);
        }
    });
}

/// Makes one sweep of a group of replicas for which [`Shape::shares_rows`] holds, each at its own
/// temperature.
#[inline(never)]
pub(crate) fn together(
    system: System,
    choice: Choice,
    replicas: &mut [Replica],
    sites: &mut dyn Generator,
    workers: Workers,
) {
    let order = EitherOrder { in_order: choice.in_order };
    match choice.rule {
        AnyRule::Glauber(_) => together_by::<HeatBath>(system, order, replicas, sites, workers),
        AnyRule::Metropolis(_) => {
            together_by::<Metropolis>(system, order, replicas, sites, workers)
        }
    }
}

fn together_by<R: Rule>(
    system: System,
    order: EitherOrder,
    replicas: &mut [Replica],
    sites: &mut dyn Generator,
    workers: Workers,
) {
    let (first, mut all) =
        (replicas[0].state.external, replicas.iter().map(|it| it.state.external));
    match system.source {
        Source::Stored(packed)
            if Shape::of(system).goes_direct() && all.all(|it| core::ptr::eq(it, first)) =>
        {
            replicas::direct::sweep::<R>(system, packed, order, replicas, sites);
        }
        _ => replicas::sweep::<R>(system, order, replicas, sites, workers),
    }
}
