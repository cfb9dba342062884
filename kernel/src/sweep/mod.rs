//! Sweeps: making one attempt for each spin of a chain, or of a group of replicas.
//!
//! Read `reference.rs` first, since it defines what a sweep does. Everything else here is a faster
//! way to the same bits:
//!
//! | module | for | idea |
//! |---|---|---|
//! | [`serial`] | one chain | attempts in turn, with rows collected before they go into the fields |
//! | [`blockwise`] | one chain, a matrix, vectors | 64 attempts decided at once |
//! | [`replicas`] | many chains, vectors | a chain in each lane, and each row read once for all |
//! | [`replicas::direct`] | the same, up to 256 spins of 8 bits | each field is a row times the spins |
//! | [`replicas::site_words`] | up to 32 chains, neighbour lists | a word for each site, with a bit for each chain |
//! | [`mod@lockstep`] | small chains that share nothing | draws in lanes, and one branch for a round of attempts |
//! | [`tiny`] | many sweeps of up to 24 spins | the narrow sweep's attempts, set up once |
//! | [`narrow`] | 32-bit cores, and part of a sweep | few instructions and little flash |
//!
//! [`variants`](crate::variants) lists them, [`choice`] chooses one, and this file runs it. Each
//! entry point here turns the storage of the couplings and the rule into types, once for the whole
//! sweep, and the sweeps are generic over those. The serial and narrow sweeps get the order of
//! sites as a type too.
//!
//! Only the narrow sweep is also generic over the caller's random generator. The others take it as
//! a trait object, so their vector code is compiled once, in this crate, and not again in each
//! crate that uses it.

mod block;
mod blockwise;
mod choice;
mod draws;
mod lockstep;
mod narrow;
#[cfg(test)]
pub(crate) mod reference;
mod replicas;
mod rows;
mod serial;
mod state;
#[cfg(test)]
mod tests;
pub(crate) mod tiny;

use core::ops::Range;

use rand_core::Rng;

pub use self::choice::GroupShape;
pub(crate) use self::choice::{activity, group_size, samples_in_lockstep, threads_per_group};
use self::draws::BlockStreams;
pub(crate) use self::draws::{ErasedRng, ErasedStream, Streams};
use self::lockstep::LockstepJob;
pub(crate) use self::lockstep::{LockstepChain, MAX_LOCKSTEP, fields_fit};
pub(crate) use self::narrow::{ByteRows, NarrowRows, PendingRows};
use self::replicas::GroupJob;
pub(crate) use self::replicas::{MAX_GROUP, Replica};
use self::rows::DenseRows;
pub(crate) use self::rows::SignedRow;
use self::state::ChainJob;
pub(crate) use self::state::{ChainState, Clamps};
use crate::arch::{Backend, NARROW};
use crate::couplings::{Couplings, NeighbourLists, Packed, Sk, with_rows};
use crate::model::{Model, ModelView, Shape};
use crate::order::with_order;
use crate::rule::UpdateRule;
use crate::threads::Workers;
use crate::update::{UpdateSpec, with_rule};
use crate::variants::{GroupSweep, SingleSweep};

/// The most rows that [`add_rows`] takes.
pub(crate) const MAX_ROWS: usize = if NARROW { narrow::MAX_ROWS } else { 128 };

/// Adds rows of couplings to a chain's padded local fields, each `1 << shift` times.
#[inline(always)]
pub(crate) fn add_rows<C: Couplings + ?Sized>(
    model: &Model<C>,
    terms: &[SignedRow],
    shift: u32,
    fields: &mut [u32],
) {
    debug_assert_eq!(fields.len(), model.spins().next_multiple_of(64));
    if NARROW {
        model.couplings().add_rows_narrow(terms, shift, fields);
    } else {
        with_rows!(model.source(), |rows| rows.add_rows(model.backend(), terms, shift, fields));
    }
}

/// Makes one sweep of one chain. This is inlined, so that firmware links only the narrow sweep for
/// its own storage, rule and order.
#[inline(always)]
pub(crate) fn single<C: Couplings + ?Sized>(
    model: &Model<C>,
    update: UpdateSpec,
    mut state: ChainState,
    streams: &mut Streams<impl Rng>,
) {
    let (rows, spins, mut pending) = (model.couplings(), model.spins(), PendingRows::new());
    for index in run(model, update, &mut state, streams, 0..spins)..spins {
        attempt(rows, update, (index, spins), &mut state, streams, Some(&mut pending));
    }
    if !pending.is_empty() {
        pending.flush(rows, state.fields);
    }
}

/// Makes as many of a `range` of a sweep's attempts as some way that is faster than [`attempt`] can,
/// and returns the first of the rest. The streams must stand at the start of the range.
#[inline(always)]
pub(crate) fn run<C: Couplings + ?Sized>(
    model: &Model<C>,
    update: UpdateSpec,
    state: &mut ChainState,
    streams: &mut Streams<impl Rng>,
    range: Range<usize>,
) -> usize {
    let (rows, spins) = (model.couplings(), model.spins());
    let is_whole = !NARROW && range.len() == spins;
    match if is_whole { SingleSweep::for_model(model.view()) } else { SingleSweep::Narrow } {
        SingleSweep::Narrow => with_rule!(update, |rule| with_order!(update.order, |order| {
            narrow::run(rows, spins, (rule, order), state, streams, range)
        })),
        sweep => {
            single_erased(sweep, model.view(), update, state, streams.erased());
            range.end
        }
    }
}

/// Makes one attempt of the narrow sweep: the one at `place`, which is its index and the number of
/// spins.
#[inline(always)]
pub(crate) fn attempt(
    couplings: &(impl Couplings + ?Sized),
    update: UpdateSpec,
    place: (usize, usize),
    state: &mut ChainState,
    streams: &mut Streams<impl Rng>,
    pending: Option<&mut PendingRows>,
) {
    let draws = (streams.sites.next_u32(), || streams.acceptance.next_u32());
    with_rule!(update, |rule| with_order!(update.order, |order| {
        narrow::attempt((rule, order), place, state, draws, narrow::Listed(couplings, pending))
    }));
}

/// Makes one sweep of a chain that has been lent, on a vector back end. A forced sweep is ignored.
pub(crate) fn single_in_vectors(
    model: ModelView,
    update: UpdateSpec,
    state: &mut ChainState,
    streams: &mut Streams<impl Rng>,
) {
    single_erased(
        SingleSweep::choose(model.shape, model.activity),
        model,
        update,
        state,
        streams.erased(),
    );
}

/// The rest of [`run`], for the sweeps that do not depend on the type of the generator.
#[inline(never)]
fn single_erased(
    sweep: SingleSweep,
    ModelView { shape, source, .. }: ModelView,
    update: UpdateSpec,
    state: &mut ChainState,
    streams: Streams<&mut dyn ErasedRng>,
) {
    let streams = &mut BlockStreams::new(streams);
    with_rule!(update, |rule| {
        let job = ChainJob { shape, rule, order: update.order, state, streams };
        with_rows!(source, |rows| rows.sweep_single(sweep, job));
    });
    state.recompute_energy(shape);
}

/// Makes one sweep of a group of replicas, by a method that can serve them. Each replica has its
/// own temperature, so the `update` gives only the kind of rule and the order.
#[inline(never)]
pub(crate) fn group(
    sweep: GroupSweep,
    ModelView { shape, source, .. }: ModelView,
    update: UpdateSpec,
    replicas: &mut [Replica],
    sites: &mut dyn ErasedRng,
    workers: Workers,
    wants_fields: bool,
) {
    let workers = if sweep == GroupSweep::TiledThreads { workers } else { Workers::ALONE };
    let job = GroupJob { shape, order: update.order, replicas, sites, workers, wants_fields };
    with_rule!(update, |rule| with_rows!(source, |rows| rows.sweep_group(sweep, rule, job)));
}

/// The model's stored matrix, if it has one.
#[inline(always)]
pub(crate) fn matrix(model: ModelView<'_>) -> Option<Packed<'_>> {
    with_rows!(model.source, |rows| rows.matrix())
}

/// Makes one sweep of some chains of one shape, in lockstep. Each has its own temperature, so the
/// `update` gives only the kind of rule and the order.
#[inline(never)]
pub(crate) fn lockstep(
    shape: Shape,
    update: UpdateSpec,
    chains: &mut [LockstepChain],
    streams: &mut [Streams<ErasedStream>],
) {
    let job = LockstepJob { shape, order: update.order, chains, streams };
    with_rule!(update, |rule| lockstep::sweep(rule, job));
}

/// The sweeps of one kind of storage. A sweep that [cannot serve](crate::Sweep::can_serve) the
/// storage is never passed to it.
trait StorageSweeps<'a> {
    /// The stored matrix, if there is one.
    fn matrix(self) -> Option<Packed<'a>>;

    /// Makes one sweep of one chain. It may leave the energy out of date.
    fn sweep_single(self, sweep: SingleSweep, job: ChainJob<impl UpdateRule>);

    /// Makes one sweep of a group of replicas, by a rule of the same type as `rule`.
    fn sweep_group<R: UpdateRule>(self, sweep: GroupSweep, rule: &R, job: GroupJob);
}

impl<'a> StorageSweeps<'a> for Packed<'a> {
    #[inline(always)]
    fn matrix(self) -> Option<Self> {
        Some(self)
    }

    fn sweep_single(self, sweep: SingleSweep, job: ChainJob<impl UpdateRule>) {
        use SingleSweep::*;
        match sweep {
            Listed => with_order!(job.order, |order| serial::listed(self, order, job)),
            Summed => with_order!(job.order, |order| serial::summed(self, order, job)),
            Counted => with_order!(job.order, |order| serial::counted(self, order, job)),
            BlockwisePermutes => blockwise::sweep(self, job, false),
            BlockwiseLoadsPrefetch | BlockwisePermutesPrefetch => blockwise::sweep(self, job, true),
            Narrow => unreachable!("`run` makes the narrow sweep itself"),
            Neighbours => unreachable!("this needs neighbour lists"),
        }
    }

    fn sweep_group<R: UpdateRule>(self, sweep: GroupSweep, _: &R, job: GroupJob) {
        match sweep {
            GroupSweep::Direct => replicas::direct::sweep::<R>(self, job),
            GroupSweep::Tiled => replicas::sweep::<R>(&self, None, job),
            GroupSweep::TiledPrefetch | GroupSweep::TiledThreads => {
                replicas::sweep::<R>(&self, Some(self), job)
            }
            GroupSweep::SiteWords => unreachable!("this needs neighbour lists"),
        }
    }
}

impl<'a> StorageSweeps<'a> for &'a Sk {
    #[inline(always)]
    fn matrix(self) -> Option<Packed<'a>> {
        None
    }

    fn sweep_single(self, sweep: SingleSweep, job: ChainJob<impl UpdateRule>) {
        assert!(sweep == SingleSweep::Listed, "the other sweeps need a matrix");
        with_order!(job.order, |order| serial::listed(self, order, job));
    }

    fn sweep_group<R: UpdateRule>(self, sweep: GroupSweep, _: &R, job: GroupJob) {
        match sweep {
            GroupSweep::Tiled | GroupSweep::TiledThreads => replicas::sweep::<R>(self, None, job),
            GroupSweep::Direct | GroupSweep::TiledPrefetch | GroupSweep::SiteWords => {
                unreachable!("these need stored couplings")
            }
        }
    }
}

impl<'a> StorageSweeps<'a> for NeighbourLists<'a> {
    #[inline(always)]
    fn matrix(self) -> Option<Packed<'a>> {
        None
    }

    fn sweep_single(self, sweep: SingleSweep, job: ChainJob<impl UpdateRule>) {
        assert!(sweep == SingleSweep::Neighbours, "the other sweeps need dense rows");
        with_order!(job.order, |order| serial::neighbours(self, order, job));
    }

    fn sweep_group<R: UpdateRule>(self, sweep: GroupSweep, _: &R, job: GroupJob) {
        assert!(sweep == GroupSweep::SiteWords, "the other sweeps need dense rows");
        replicas::site_words::sweep::<R>(self, job);
    }
}

impl NeighbourLists<'_> {
    /// The counterpart of [`DenseRows::add_rows`], which has no use for vectors.
    fn add_rows(self, _: Backend, terms: &[SignedRow], shift: u32, fields: &mut [u32]) {
        terms.iter().for_each(|term| self.add_row(term.row, term.sign() << shift, fields));
    }
}
