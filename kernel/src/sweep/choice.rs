//! The choice of a sweep: which [variants](crate::variants) can serve a model, and which is
//! fastest.
//!
//! Every sweep gives the same bits, so the choice is a question of speed alone, and the thresholds
//! here come from timings. `cargo bench -- variants` times each sweep beside the others. The sweeps
//! themselves know nothing of this file: `mod.rs` asks it, and tells them what to do.
//!
//! **The public items here are outside the crate's promises**, and may change or go in any release.

use super::lockstep::{MAX_LOCKSTEP, MAX_LOCKSTEP_SPINS};
use super::replicas::MAX_GROUP;
use super::replicas::direct::MAX_DIRECT_SPINS;
use super::replicas::site_words::MAX_WORD_GROUP;
use super::serial::{counted, summed};
use crate::arch::{Backend, LINE, NARROW, Simd, dispatch};
use crate::couplings::{StorageKind, Width};
use crate::model::{ModelView, Shape};
use crate::order::EitherOrder;
use crate::variants::{Activity, GroupSweep, SingleSweep, Sweep};

/// A matrix of more words than this is unlikely to stay in the caches, so it pays to go blockwise
/// and guess which rows to prefetch. In a smaller one, guessing costs 15% and gains nothing.
const CACHED_MATRIX: usize = 3 << 19;
/// One-bit rows of up to this many spins are faster to sum one by one than to count in eights.
const SHORT_ROW: usize = 2048;
/// Replicas find rows of up to this many words in the caches, and need not prefetch them.
const CACHED_ROW: usize = 256;
/// A thread that shares rows with others must get at least this many cache lines of each row, or
/// it spends more time waiting for them than it saves.
const LINES_PER_THREAD: usize = 16;
/// A chain is busy if at least one attempt in this many flips its spin.
const BUSY: u64 = 8;
/// Fewer chains than this leave so many lanes empty that they are faster in turn than in lockstep.
const FEWEST_IN_LOCKSTEP: usize = 8;
/// More replicas than this are faster in the tiled sweep, which reads each row once for all of them.
const MOST_REPLICAS_IN_LOCKSTEP: usize = 32;
/// Samples whose matrices have more words than this would crowd each other out of the cache.
const LOCKSTEP_MATRIX: usize = 20 << 10;

/// What the choice of a sweep needs to know of a group of chains, beside the [`Shape`] of their
/// model.
#[derive(Clone, Copy, Debug)]
pub struct GroupShape {
    /// The number of chains.
    pub chains: usize,
    /// The threads that may work on them.
    pub threads: usize,
    /// Whether all the chains borrow the same external fields.
    pub same_fields: bool,
    /// Whether they visit the same sites of the same couplings, and so can share rows.
    pub same_rows: bool,
    /// How they went in their latest sweep. It matters only to a chain that is swept on its own.
    pub activity: Activity,
}

impl GroupShape {
    /// Replicas of one model, and so with the same external fields.
    pub const fn new(chains: usize, threads: usize) -> Self {
        Self { chains, threads, same_fields: true, same_rows: true, activity: Activity::Busy }
    }

    /// Chains on one thread that have only their shape in common.
    pub const fn apart(chains: usize) -> Self {
        Self { same_fields: false, same_rows: false, ..Self::new(chains, 1) }
    }
}

impl Sweep {
    /// The sweep that a group of chains takes: the one that their model forces, if that can serve
    /// them, and otherwise the fastest.
    #[inline(always)]
    pub(crate) fn for_model(model: ModelView, group: GroupShape) -> Self {
        match model.forced {
            Some(sweep) if !NARROW && sweep.can_serve(model.shape, group) => sweep,
            _ => Self::choose(model.shape, group),
        }
    }

    /// The fastest sweep for a group of chains. It is inlined so that firmware, where the answer is
    /// known at compile time, links no other sweep.
    #[inline(always)]
    pub fn choose(shape: Shape, group: GroupShape) -> Self {
        let shares_rows = group.same_rows && shares_rows(shape, group.chains);
        if shape.storage == StorageKind::Sparse {
            let together = Self::Group(GroupSweep::SiteWords);
            let alone = Self::Single(SingleSweep::choose(shape, group.activity));
            return if shares_rows && together.can_serve(shape, group) { together } else { alone };
        }
        // At 8 bits, replicas have the direct sweep.
        let has_few_replicas =
            shape.width != Width::Eight && group.chains <= MOST_REPLICAS_IN_LOCKSTEP;
        if group.chains >= FEWEST_IN_LOCKSTEP
            && (!shares_rows || has_few_replicas)
            && Self::Lockstep.can_serve(shape, group)
        {
            return Self::Lockstep;
        } else if !shares_rows {
            return Self::Single(SingleSweep::choose(shape, group.activity));
        }
        let serves = |sweep| Self::Group(sweep).can_serve(shape, group);
        Self::Group(if prefers_direct(shape) && serves(GroupSweep::Direct) {
            GroupSweep::Direct
        } else if group.threads.min(useful_threads(shape)) > 1 {
            GroupSweep::TiledThreads
        } else if shape.stride() > CACHED_ROW && serves(GroupSweep::TiledPrefetch) {
            GroupSweep::TiledPrefetch
        } else {
            GroupSweep::Tiled
        })
    }

    /// Whether this sweep gives the right result for such chains, however slowly.
    #[inline(always)]
    pub fn can_serve(self, shape: Shape, group: GroupShape) -> bool {
        use {GroupSweep::*, SingleSweep::*, Sweep::*};

        let suits_storage = match shape.storage {
            StorageKind::Stored => !matches!(self, Single(Neighbours) | Group(SiteWords)),
            StorageKind::Sparse => matches!(self, Single(Narrow | Neighbours) | Group(SiteWords)),
            StorageKind::Computed => {
                matches!(self, Single(Narrow | Listed) | Group(Tiled | TiledThreads))
            }
        };
        let (width, stride) = (shape.width, shape.stride());
        let suits_backend_and_size = match self {
            Single(Narrow) => true,
            Single(_) if NARROW => false,
            Single(Listed) => true,
            // All the other sweeps are vector code.
            Single(_) | Group(_) | Lockstep if shape.backend == Backend::PORTABLE => false,
            Single(Neighbours) => true,
            Single(Summed) => summed::lines(width, stride) <= summed::LINES,
            Single(Counted) => width == Width::One && counted::lines(stride) <= counted::LINES,
            Single(BlockwiseLoadsPrefetch) => width != Width::One && !permutes_rows(shape),
            Single(BlockwisePermutesPrefetch) => width != Width::One && permutes_rows(shape),
            // On a row that is too long for permutes this falls back to loads. It is never chosen
            // there, but a CPU with short vectors can then test it at the sizes that AVX-512 runs.
            Single(BlockwisePermutes) => true,
            Lockstep => shape.spins <= MAX_LOCKSTEP_SPINS,
            Group(_) if !group.same_rows => false,
            Group(Direct) => {
                width == Width::Eight && shape.spins <= MAX_DIRECT_SPINS && group.same_fields
            }
            Group(Tiled | TiledPrefetch | TiledThreads) => true,
            Group(SiteWords) => group.chains <= MAX_WORD_GROUP && group.same_fields,
        };
        suits_storage && suits_backend_and_size
    }
}

impl SingleSweep {
    /// The part of [`Sweep::for_model`] for a chain on its own.
    #[inline]
    pub(super) fn for_model(model: ModelView) -> Self {
        match model.forced {
            Some(Sweep::Single(sweep)) if sweep.can_serve(model.shape) => sweep,
            _ => Self::choose(model.shape, model.activity),
        }
    }

    /// The part of [`Sweep::choose`] for a chain on its own: the first of these that is faster than
    /// those after it, and can serve.
    #[inline]
    pub(super) fn choose(shape: Shape, activity: Activity) -> Self {
        let Shape { width, spins, .. } = shape;
        let is_large = shape.stride().saturating_mul(spins) > CACHED_MATRIX;
        let has_long_bit_rows = width == Width::One && spins > SHORT_ROW;
        if Self::Neighbours.can_serve(shape) {
            Self::Neighbours
        } else if is_large && Self::BlockwisePermutesPrefetch.can_serve(shape) {
            Self::BlockwisePermutesPrefetch
        } else if is_large && Self::BlockwiseLoadsPrefetch.can_serve(shape) {
            Self::BlockwiseLoadsPrefetch
        } else if Self::BlockwisePermutes.can_serve(shape) && prefers_permutes(shape, activity) {
            Self::BlockwisePermutes
        } else if has_long_bit_rows && Self::Counted.can_serve(shape) {
            Self::Counted
        } else if !has_long_bit_rows && Self::Summed.can_serve(shape) {
            Self::Summed
        } else if Self::Listed.can_serve(shape) {
            Self::Listed
        } else {
            Self::Narrow
        }
    }

    #[inline(always)]
    fn can_serve(self, shape: Shape) -> bool {
        Sweep::Single(self).can_serve(shape, GroupShape::new(1, 1))
    }
}

/// Whether the back end can pick couplings out of a row of this length by permutes.
#[inline(always)]
fn permutes_rows(shape: Shape) -> bool {
    dispatch!(shape.backend, |simd| simd.permutes_rows(shape.stride()))
}

/// Whether the blockwise sweep beats the serial ones on a matrix that is in the caches. It needs
/// permutes for that. On short or one-bit rows it needs those of AVX-512, which take a whole line,
/// and it gains only by sparing a mispredicted branch at each flip.
#[inline(always)]
fn prefers_permutes(shape: Shape, activity: Activity) -> bool {
    let has_whole_lines = dispatch!(shape.backend, |simd| simd.lanes() == LINE);
    let sizes = match (shape.width, if has_whole_lines { activity } else { Activity::Quiet }) {
        (Width::One, Activity::Busy) => 192..=4096,
        (Width::One, Activity::BusyInOrder) => 192..=3072,
        (Width::Eight, Activity::Busy | Activity::BusyInOrder) => 256..=usize::MAX,
        (Width::Eight, Activity::Quiet) => 513..=usize::MAX,
        (Width::One, Activity::Quiet) | (Width::Sixteen | Width::ThirtyTwo, _) => return false,
    };
    sizes.contains(&shape.spins) && permutes_rows(shape)
}

/// The activity of a sweep that made this many flips.
#[inline(always)]
pub(crate) fn activity(flips: u64, spins: usize, order: EitherOrder) -> Activity {
    match order {
        _ if flips < spins as u64 / BUSY => Activity::Quiet,
        EitherOrder::Random => Activity::Busy,
        EitherOrder::Sequential => Activity::BusyInOrder,
    }
}

/// The direct sweep wins only with an instruction for products of bytes, which x86 has.
#[inline(always)]
fn prefers_direct(shape: Shape) -> bool {
    cfg!(target_arch = "x86_64")
        && Sweep::Group(GroupSweep::Direct).can_serve(shape, GroupShape::new(1, 1))
}

/// Whether this many chains are faster together than in turn. A group pays for whole vectors of
/// replicas, however few of their lanes it fills.
#[inline(always)]
fn shares_rows(shape: Shape, chains: usize) -> bool {
    let fewest = match shape.storage {
        StorageKind::Stored if !prefers_direct(shape) => 12,
        StorageKind::Stored | StorageKind::Computed | StorageKind::Sparse => 8,
    };
    shape.backend != Backend::PORTABLE
        && chains >= fewest
        && shape.spins.saturating_mul(chains) >= 512
}

/// The most threads among which a row is worth dividing.
fn useful_threads(shape: Shape) -> usize {
    match shape.storage {
        StorageKind::Stored | StorageKind::Computed => {
            (shape.stride() / LINE / LINES_PER_THREAD).max(1)
        }
        StorageKind::Sparse => 1,
    }
}

/// The size of the groups into which this many replicas are cut. The last may be smaller.
#[inline(always)]
pub(crate) fn group_size(shape: Shape, chains: usize) -> usize {
    match shape.storage {
        // These are the fewest equal groups that hold the chains.
        StorageKind::Stored | StorageKind::Computed => {
            chains.div_ceil(chains.div_ceil(MAX_GROUP).max(1)).max(1)
        }
        // A word costs the same however few of its bits are used.
        StorageKind::Sparse => MAX_WORD_GROUP,
    }
}

/// How many of the `threads` should work together on one group of these `chains`. Threads with
/// replicas of their own never wait for each other, but each must read every row. So they share a
/// group only if there are too few chains to fill one each.
pub(crate) fn threads_per_group(shape: Shape, chains: usize, threads: usize) -> usize {
    let share = chains < MAX_GROUP.saturating_mul(threads) && shares_rows(shape, chains);
    if share { useful_threads(shape) } else { 1 }
}

/// How many samples to sweep in lockstep, out of at `most` so many, if each has such a `group` of
/// chains. It is 1 where a sample is better swept by itself.
pub(crate) fn samples_in_lockstep(shape: Shape, group: GroupShape, most: usize) -> usize {
    let samples = (MAX_LOCKSTEP / group.chains.max(1)).min(most).max(1);
    let shares_rows = matches!(Sweep::choose(shape, group), Sweep::Group(_));
    let together = Sweep::choose(shape, GroupShape::apart(samples * group.chains));
    let is_small = shape.stride().saturating_mul(shape.spins) <= LOCKSTEP_MATRIX;
    if together == Sweep::Lockstep && is_small && !shares_rows { samples } else { 1 }
}
