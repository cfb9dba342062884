//! The checks before a run, and the choice of how many samples and threads it can have at once.
//!
//! A run that does not fit in memory with one sample at a time is refused. Otherwise it gets as
//! many threads as memory, address space and the amount of work allow.

use glauber_kernel::Lockstep;
use memmap2::MmapMut;

use super::final_states::BATCH_BYTES;
use super::protocol::{Protocol, RunInputs};
use super::setup::Setup;
use crate::ensemble::{words_per_chain, words_per_network_chain};
use crate::error::require;
use crate::{Result, memory};

/// An allowance for the stacks and the small allocations of a sample that is running.
const BYTES_PER_THREAD: u64 = 4 << 20;
/// The address space of a thread: its stack, and the arena that glibc reserves for it.
const ADDRESSES_PER_THREAD: u64 = 68 << 20;
/// Fewer attempts than this in a sweep do not repay handing them to another thread.
const ATTEMPTS_PER_THREAD: u64 = 2048;

/// The most threads that the replicas of one sample can keep busy.
pub(super) fn busy_threads(setup: &Setup) -> usize {
    (setup.attempts(1) / ATTEMPTS_PER_THREAD).clamp(1, setup.chains() as u64) as usize
}

/// The memory that a run needs, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct MemoryNeed {
    /// Its records and its report, which last until the command ends.
    pub(super) kept: u64,
    /// What it needs besides while it runs, with one sample at a time.
    pub(super) running: u64,
}

/// The memory of this many records of a run, with their part of its report.
pub(super) fn record_bytes(protocol: &impl Protocol, setup: &Setup, samples: u32) -> u64 {
    protocol.footprint(setup).record.saturating_mul(2 * u64::from(samples))
}

/// What a run may use at once.
pub(super) struct Budget {
    /// The workers, which run side by side.
    pub(super) workers: usize,
    /// The samples that each worker may hold, to sweep them in lockstep. Ladders and networks go alone.
    pub(super) most_in_lockstep: usize,
    /// The threads of all the workers together.
    pub(super) threads: usize,
    pub(super) need: MemoryNeed,
}

impl Budget {
    /// Refuses parameters that cannot work, and then a run that does not fit in memory.
    pub(super) fn new<P: Protocol>(inputs: &RunInputs<P>) -> Result<Self> {
        let RunInputs { model, setup, protocol, execution } = *inputs;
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
        let observer = protocol.footprint(setup).observer;
        let records = record_bytes(protocol, setup, samples);
        let kept = records.saturating_add(protocol.report_bytes(setup));
        // A checkpoint needs a copy of each observer, and the encoding of those and of the records,
        // in a buffer that may be twice as large as its content. So does a batch of final states.
        let (copies, saving) = match execution.checkpoint {
            Some(_) if P::EXTENDS => {
                let batch = observer.saturating_mul(samples.into()).min(BATCH_BYTES);
                (4, records.saturating_add(2 * batch))
            }
            Some(_) => (4, records),
            None => (1, 0),
        };
        let results = kept.saturating_add(saving);
        let count = (setup.chains() + setup.ladder.bridge.len()) as u64;
        let words = match inputs.needs_network() {
            false => words_per_chain(setup.model.spins),
            // Each residual takes two words.
            true => {
                words_per_network_chain(setup.model.spins)
                    + 2 * setup.model.spins * usize::from(protocol.reads_residuals())
            }
        };
        let chains = 4 * words as u64 * count;
        let each = (model.sample_bytes() + chains + BYTES_PER_THREAD)
            .saturating_add(observer.saturating_mul(copies));
        let left = execution.available_memory();
        let available = execution.memory_share.unwrap_or(left);
        let is_mostly_matrix =
            model.sample_bytes() > available / 2 && setup.model.can_be_computed();
        let what = "with one sample at a time, the run";
        memory::require_within(what, each.saturating_add(results), available).map_err(|error| {
            let hint = if is_mostly_matrix { "; `computed` couplings need no matrix" } else { "" };
            error.reworded(|message| format!("{message}{hint}"))
        })?;
        // Other programs may have taken memory since a job began.
        let fit = ((available - results).min(left) / each).max(1);
        let workers = fit.min(samples.into()).min(threads as u64) as usize;
        let threads = threads.min(workers * busy_threads(setup));
        let most = if setup.ladder.chains() == 1 && !inputs.needs_network() {
            Lockstep::MAX_SAMPLES
        } else {
            1
        };
        let most_in_lockstep = (fit / workers as u64).min(most as u64) as usize;
        let need = MemoryNeed { kept, running: each + saving };
        let wanted = Self { workers, most_in_lockstep, threads, need };
        Ok(wanted.within_address_space(results, each))
    }

    /// Cuts the budget down to what fits under `ulimit -v`.
    ///
    /// That limits address space, of which a thread takes much, though it takes little memory. To
    /// find what fits, this reserves what each worker and thread would, without touching it, until
    /// the system refuses. `results` is the memory of all the records, and `each` that of one
    /// running sample.
    fn within_address_space(self, results: u64, each: u64) -> Self {
        let mut held = Vec::new();
        let mut reserve = |bytes: u64| {
            let length = usize::try_from(bytes).unwrap_or(usize::MAX);
            MmapMut::map_anon(length).map(|map| held.push(map)).is_ok()
        };
        // Each worker has two threads: one in its pool that works, and one that waits for the pool.
        let worker = each + 2 * ADDRESSES_PER_THREAD;
        if !reserve(results + worker) {
            return Self { workers: 1, most_in_lockstep: 1, threads: 1, ..self };
        }
        let workers = 1 + (1..self.workers).take_while(|_| reserve(worker)).count();
        let helpers = (workers..self.threads).take_while(|_| reserve(ADDRESSES_PER_THREAD)).count();
        let most_in_lockstep =
            1 + (1..self.most_in_lockstep).take_while(|_| reserve(each * workers as u64)).count();
        Self { workers, most_in_lockstep, threads: workers + helpers, ..self }
    }
}
