//! Which sweep runs. All give the same bits, so these are questions of speed alone.

use super::replicas::direct;
use super::serial::Kind;
use crate::arch::{Backend, LINE, Simd, dispatch};
use crate::couplings::{Source, Width};
use crate::model::System;

/// Whether this target has 32-bit registers, and so takes the narrow sweep for everything.
pub(crate) const NARROW: bool = !cfg!(target_pointer_width = "64");
/// The most replicas that share one pass over the rows. More would outgrow the promised stack.
pub(crate) const GROUP: usize = 80;

/// A matrix of more words than this is unlikely to stay in the caches, so it pays to go blockwise
/// and guess which rows to fetch. In a smaller one, guessing costs 15% and gains nothing.
const CACHED_MATRIX: usize = 3 << 19;
/// One-bit rows of up to this many spins are faster to sum one by one than to count in eights.
const SHORT_ROW: usize = 2048;
/// Replicas find rows of up to this many words in the caches.
const CACHED_ROW: usize = 256;
/// The fewest lines of a row that are worth a thread.
const LINES_PER_THREAD: usize = 16;

/// All that the choice of a sweep needs to know of a model.
///
/// **This is outside the crate's promises**, and may change or go in any release. It lets a test
/// find, without building any model, the sizes that reach each sweep on this CPU.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The back end.
    pub backend: Backend,
    /// The bits of a coupling.
    pub width: Width,
    /// The number of spins.
    pub spins: usize,
    /// Whether the couplings are stored, not computed.
    pub stored: bool,
}

impl Shape {
    #[inline(always)]
    pub(crate) fn of(System { backend, source, spins }: System) -> Self {
        Self { backend, width: source.width(), spins, stored: matches!(source, Source::Stored(_)) }
    }

    /// Names the sweep, and its variant, that the first of `chains` replicas takes on `threads`.
    pub fn sweep_name(self, chains: usize, threads: usize) -> &'static str {
        // Follow the first chain as the threads divide the replicas, and then into its group.
        let (mut chains, mut threads) = (chains.max(1), threads.min(chains).max(1));
        let per_group = self.threads_per_group(chains, threads);
        while threads > per_group {
            (chains, threads) = (chains * (threads / 2) / threads, threads / 2);
        }
        if self.shares_rows(group_size(chains)) {
            return match (threads > 1, self.replicas_fetch_ahead()) {
                _ if self.goes_direct() => "replicas, direct",
                (true, _) => "replicas, threads sharing rows",
                (false, true) => "replicas, fetching ahead",
                (false, false) => "replicas",
            };
        }
        match (self.goes_blockwise(), self.permutes_rows(), self.blocks_fetch_ahead()) {
            _ if NARROW => "narrow",
            (false, ..) => match self.backlog() {
                Kind::Listed => "serial",
                Kind::Summed => "serial, summing rows",
                Kind::Counted => "serial, counting rows",
            },
            (true, false, _) => "blockwise, fetching ahead",
            (true, true, false) => "blockwise by permutes",
            (true, true, true) => "blockwise by permutes, fetching ahead",
        }
    }

    /// Whether one chain is faster blockwise than serially.
    pub(crate) fn goes_blockwise(self) -> bool {
        let gains = match self.width {
            Width::One => false,
            Width::Eight => self.blocks_fetch_ahead() || self.spins > 512 && self.permutes_rows(),
            Width::Sixteen => self.blocks_fetch_ahead(),
        };
        gains && self.stored && self.backend != Backend::PORTABLE
    }

    /// Where the serial sweep keeps the rows of its flips.
    pub(super) fn backlog(self) -> Kind {
        let is_long = self.width == Width::One && self.spins > SHORT_ROW;
        let best = if is_long { Kind::Counted } else { Kind::Summed };
        let can = self.stored && self.backend != Backend::PORTABLE;
        if can && best.holds(self.width, self.spins) { best } else { Kind::Listed }
    }

    pub(crate) fn blocks_fetch_ahead(self) -> bool {
        self.stride().saturating_mul(self.spins) > CACHED_MATRIX
    }

    /// Whether this many chains are faster together than in turn.
    #[inline(always)]
    pub(crate) fn shares_rows(self, chains: usize) -> bool {
        let fewest = if self.stored && !self.goes_direct() { 12 } else { 8 };
        self.backend != Backend::PORTABLE
            && chains >= fewest
            && self.spins.saturating_mul(chains) >= 512
    }

    /// Whether replicas are faster without their cached fields. That takes an instruction for
    /// products of bytes, which x86 has.
    pub(crate) fn goes_direct(self) -> bool {
        cfg!(target_arch = "x86_64")
            && self.stored
            && self.width == Width::Eight
            && self.spins <= direct::MOST_SPINS
    }

    pub(crate) fn replicas_fetch_ahead(self) -> bool {
        self.stored && self.stride() > CACHED_ROW
    }

    /// The most threads that should work on one group. Threads with replicas of their own never
    /// wait for each other, but each reads every row.
    pub(crate) fn threads_per_group(self, chains: usize, threads: usize) -> usize {
        let share = chains < GROUP.saturating_mul(threads) && self.shares_rows(chains);
        if share { (self.stride() / LINE / LINES_PER_THREAD).max(1) } else { 1 }
    }

    fn permutes_rows(self) -> bool {
        let stride = self.stride();
        dispatch!(self.backend, |simd| simd.permutes_rows(stride))
    }

    fn stride(self) -> usize {
        self.width.stride(self.spins)
    }
}

/// The size of the fewest equal groups that hold this many chains. The last may be smaller.
pub(crate) fn group_size(chains: usize) -> usize {
    chains.div_ceil(chains.div_ceil(GROUP).max(1)).max(1)
}
