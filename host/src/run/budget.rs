//! The checks before a run, and how much of the machine it can use.

use memmap2::MmapMut;

use super::{Execution, Protocol, Setup};
use crate::ensemble::words_per_chain;
use crate::error::require;
use crate::model::Model;
use crate::{Result, memory};

/// The memory of a sample's stacks and small allocations.
const BYTES_PER_THREAD: u64 = 4 << 20;
/// The address space of a thread: its stack, and the arena that glibc reserves for it.
const ADDRESSES_PER_THREAD: u64 = 68 << 20;
/// Fewer attempts than this in a sweep do not repay handing them to another thread.
const ATTEMPTS_PER_THREAD: u64 = 2048;

/// The most threads that the replicas of one sample can keep busy.
pub(super) fn busy_threads(setup: &Setup) -> usize {
    (setup.attempts(1) / ATTEMPTS_PER_THREAD).clamp(1, setup.chains() as u64) as usize
}

/// What a run may use at once.
pub(super) struct Budget {
    pub(super) samples: usize,
    pub(super) threads: usize,
}

impl Budget {
    /// Checks the parameters, and then the memory.
    pub(super) fn new(
        model: &Model,
        setup: &Setup,
        protocol: &impl Protocol,
        execution: &Execution,
    ) -> Result<Self> {
        let (threads, shard) = (execution.threads, execution.shard);
        setup.check_counts()?;
        protocol.check(setup)?;
        setup.check_run(protocol.sweeps(), protocol.temperature(0))?;
        execution.check_threads()?;
        require!(
            shard.count() <= setup.samples,
            "{} shards cannot share {} samples",
            shard.count(),
            setup.samples
        );

        let samples = setup.samples.div_ceil(shard.count());
        let footprint = protocol.footprint(setup);
        // A checkpoint holds a copy of each observer, and its encoding, whose buffer may be half empty.
        let copies = if execution.checkpoint.is_some() { 4 } else { 1 };
        let results = footprint.record.saturating_mul(u64::from(samples) * copies.max(2));
        let chains = 4 * words_per_chain(setup.model.spins) as u64 * setup.chains() as u64;
        let each = (model.sample_bytes() + chains + BYTES_PER_THREAD)
            .saturating_add(footprint.observer.saturating_mul(copies));
        let available = memory::available().min(execution.memory_limit.unwrap_or(u64::MAX));
        let is_mostly_matrix =
            model.sample_bytes() > available / 2 && setup.model.can_be_computed();
        let what = "with one sample at a time, the run";
        memory::require_within(what, each.saturating_add(results), available).map_err(|error| {
            let hint = if is_mostly_matrix { "; `computed` couplings need no matrix" } else { "" };
            error.reworded(|message| format!("{message}{hint}"))
        })?;
        let fit = (available - results) / each;
        let samples = fit.min(samples.into()).min(threads as u64) as usize;
        let wanted = Self { samples, threads: threads.min(samples * busy_threads(setup)) };
        Ok(wanted.within_address_space(results, each))
    }

    /// Threads take little memory but much address space, which is what `ulimit -v` limits. This
    /// reserves what the run would, without touching it, and keeps the part that was granted.
    fn within_address_space(self, results: u64, each: u64) -> Self {
        let mut held = Vec::new();
        let mut reserve = |bytes: u64| {
            let length = usize::try_from(bytes).unwrap_or(usize::MAX);
            MmapMut::map_anon(length).map(|map| held.push(map)).is_ok()
        };
        // Each sample has a thread that works, and one that waits for it.
        let worker = each + 2 * ADDRESSES_PER_THREAD;
        if !reserve(results + worker) {
            return Self { samples: 1, threads: 1 };
        }
        let samples = 1 + (1..self.samples).take_while(|_| reserve(worker)).count();
        let helpers = (samples..self.threads).take_while(|_| reserve(ADDRESSES_PER_THREAD)).count();
        Self { samples, threads: samples + helpers }
    }
}
