//! Runs the samples on several workers, and saves their progress meanwhile.
//!
//! The caller's thread becomes the supervisor. It starts as many [`Worker`]s as the budget
//! allows, each with its own pool of threads for a sample's replicas. It then only reports
//! progress and writes checkpoints, so that no worker waits for the disk.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

use super::budget::{Budget, MemoryNeed, busy_threads};
use super::checkpoint::{Checkpoint, RunProgress, lock_folder, read_matching};
use super::execution::Execution;
use super::outcome::{Outcome, joined_backends};
use super::protocol::{Protocol, RunInputs};
use super::setup::Setup;
use super::worker::{SharedRun, Worker};
use crate::model::Model;
use crate::parallel::{in_pool, locked};
use crate::{Error, Result, memory, store};

/// How often progress is reported. The supervisor also decides this often whether a checkpoint is
/// due.
pub(crate) const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// The time between two checkpoints is at least this many times what it takes to save one.
const SAVE_SPACING: u32 = 50;

/// Refuses at once what [`run`] would refuse, or else returns the memory that it needs.
pub(crate) fn check(
    model: &Model,
    setup: &Setup,
    protocol: &impl Protocol,
    execution: &Execution,
) -> Result<MemoryNeed> {
    let inputs = &RunInputs { model, setup, protocol, execution };
    let need = Budget::new(inputs)?.need;
    let Some(folder) = &execution.checkpoint else { return Ok(need) };
    store::check_folder(folder)?;
    let path = execution.shard.checkpoint_in(folder);
    if path.exists() { read_matching(&path, inputs).map(|_| need) } else { Ok(need) }
}

/// Runs the samples of the execution's shard, resuming from its checkpoint if there is one. If the
/// run is stopped, the outcome holds what has been measured so far.
pub(crate) fn run<P: Protocol>(
    model: &Model,
    setup: &Setup,
    protocol: &P,
    execution: &Execution,
) -> Result<Outcome<P::Record>> {
    let inputs = &RunInputs { model, setup, protocol, execution };
    let (budget, open) = (Budget::new(inputs)?, |folder| Checkpoint::open(folder, inputs));
    let (checkpoint, saved) = execution.checkpoint.as_deref().map(open).transpose()?.unzip();
    let mut progress = saved.unwrap_or_else(RunProgress::new);

    let in_shard: Vec<u32> = execution.shard.samples(setup.samples).collect();
    let finished: HashSet<u32> = progress.finished.iter().map(|sample| sample.index).collect();
    let queue: Vec<u32> =
        in_shard.iter().rev().copied().filter(|index| !finished.contains(index)).collect();
    let workers = budget.workers.min(queue.len());
    if workers > 0 {
        progress.backend = joined_backends(&progress.backend, execution.backend.name());
    }
    let enough = progress.finished.iter().filter(|sample| protocol.is_enough(&sample.record));
    let run = SharedRun {
        inputs,
        checkpoint: checkpoint.as_ref(),
        earlier_seconds: progress.dynamics_seconds,
        sweeps_done: AtomicU64::new(progress.sweeps(protocol)),
        sweeps_total: (in_shard.len() as u64 * protocol.sweeps()).max(1),
        last_needed: AtomicU32::new(enough.map(|sample| sample.index).min().unwrap_or(u32::MAX)),
        progress: Mutex::new(progress),
        finished_before: finished,
        fair_share: queue.len().div_ceil(workers.max(1)),
        // Threads that no worker needs go to the replicas, and lockstep could not use them.
        most_in_lockstep: if workers == budget.threads { budget.most_in_lockstep } else { 1 },
        queue: Mutex::new(queue),
        stopped_early: Mutex::default(),
        saves_requested: AtomicU64::new(0),
        failed: AtomicBool::new(false),
        repeat_notice: Once::new(),
    };
    if let Some(checkpoint) = run.checkpoint.filter(|checkpoint| checkpoint.is_new) {
        run.save(checkpoint)?;
    }
    run.supervise(workers, budget.threads)?;

    let (last_needed, mut stopped_early) =
        (run.last_needed.load(Relaxed), std::mem::take(&mut *locked(&run.stopped_early)));
    let progress = run.progress.into_inner().unwrap_or_else(PoisonError::into_inner);
    let is_needed = |index: u32| index <= last_needed;
    let interrupted = progress.finished.iter().filter(|sample| is_needed(sample.index)).count()
        < in_shard.iter().filter(|&&index| is_needed(index)).count();
    let notes = checkpoint.filter(|_| workers > 0).map_or_else(Vec::new, |it| it.close(&progress));
    let RunProgress { finished: mut samples, dynamics_seconds, backend, .. } = progress;
    samples.append(&mut stopped_early);
    samples.retain(|sample| is_needed(sample.index));
    samples.sort_unstable_by_key(|sample| sample.index);
    Ok(Outcome {
        setup: setup.clone(),
        shard: execution.shard,
        samples,
        backend,
        dynamics_seconds,
        interrupted,
        notes,
    })
}

impl<P: Protocol> SharedRun<'_, P> {
    /// Starts the workers, divides the threads evenly among them, and waits until they are done.
    fn supervise(&self, workers: usize, threads: usize) -> Result<()> {
        let (sender, errors) = mpsc::channel();
        std::thread::scope(|scope| {
            let started = (0..workers).try_for_each(|index| {
                let share = (threads / workers + usize::from(index < threads % workers))
                    .min(busy_threads(self.inputs.setup));
                // Each worker holds a sender, so the channel closes when the last of them ends.
                let errors = sender.clone();
                let work = move || {
                    if let Err(error) = in_pool(share, || Worker::work(self)) {
                        // Sending fails only if the supervisor has left with an error of its own.
                        let _ = errors.send(error);
                    }
                };
                let failed = |error| Error::failed(format!("cannot start a thread: {error}"));
                std::thread::Builder::new().spawn_scoped(scope, work).map(drop).map_err(failed)
            });
            drop(sender);
            let result = started.and_then(|()| self.watch(&errors));
            self.failed.store(result.is_err(), Relaxed);
            result
        })
    }

    /// Reports progress and saves checkpoints until the workers are done.
    fn watch(&self, errors: &Receiver<Error>) -> Result<()> {
        let execution @ &Execution { checkpoint_interval: interval, .. } = self.inputs.execution;
        let (mut last_save, mut wait, mut requested) = (Instant::now(), interval, false);
        loop {
            execution.report(self.sweeps_done.load(Relaxed) as f64 / self.sweeps_total as f64);
            match errors.recv_timeout(PROGRESS_INTERVAL) {
                Ok(error) => return Err(error),
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let Some(checkpoint) = self.checkpoint else { continue };
            // Saving takes two turns of this loop: the first asks the workers for their states, and
            // the second writes them. A worker that has not answered by then is saved as it last
            // published itself.
            if std::mem::take(&mut requested) {
                let start = Instant::now();
                self.save(checkpoint).map_err(|error| {
                    Error::failed(format!(
                        "cannot save {error}. The checkpoint before it is intact, and the same command resumes from it"
                    ))
                })?;
                (last_save, wait) = (Instant::now(), interval.max(SAVE_SPACING * start.elapsed()));
            } else if last_save.elapsed() >= wait {
                self.saves_requested.fetch_add(1, Relaxed);
                requested = true;
            }
        }
    }

    fn save(&self, checkpoint: &Checkpoint<P>) -> Result<()> {
        let bytes = checkpoint.encode(&*locked(&self.progress))?;
        checkpoint.save(&bytes)
    }
}

/// Several runs that one command makes in turn, such as the sizes of a scan, under one progress
/// bar.
///
/// It holds a name for each run. If there are several, each has a checkpoint folder of that name
/// inside the execution's.
pub(crate) struct Job(pub(crate) Vec<String>);

impl Job {
    /// A model's size as part of a run's name: `N64`, or `L4x4x4` for a lattice.
    pub(crate) fn size_of(model: &Model) -> String {
        match model.description.lattice() {
            Some(_) => format!("L{}", model.description.size_name()),
            None => format!("N{}", model.spins()),
        }
    }

    /// Calls `check` with the index and the execution of each run, and returns the memory that it
    /// found each to need. The results of all the runs are kept until the end, so they must also fit
    /// together.
    pub(crate) fn check(
        &self,
        execution: &Execution,
        mut check: impl FnMut(usize, &Execution) -> Result<MemoryNeed>,
    ) -> Result<Vec<MemoryNeed>> {
        execution.checkpoint.as_deref().map(store::check_folder).transpose()?;
        let needs =
            (0..self.0.len()).map(|index| check(index, &self.execution_of(index, execution)));
        let needs = needs.collect::<Result<Vec<_>>>()?;
        let running = needs.iter().map(|need| need.running).max().unwrap_or(0);
        let what = format_args!("with the results of all its {} runs, the scan", needs.len());
        let bytes = kept_by(&needs).saturating_add(running);
        memory::require_within(what, bytes, execution.available_memory()).map(|()| needs)
    }

    /// Calls `run` with the index and the execution of each run, until one is interrupted. Each
    /// gets a part of the progress bar in proportion to its cost, and the memory that the others
    /// leave it. `needs` are those that [`check`](Self::check) returned.
    pub(crate) fn run<Record>(
        &self,
        execution: &Execution,
        costs: &[f64],
        needs: &[MemoryNeed],
        run: impl Fn(usize, &Execution) -> Result<Outcome<Record>>,
    ) -> Result<Vec<Outcome<Record>>> {
        // Each run locks only its own folder. Without a lock on the whole job, a second process
        // could get in between two runs.
        let shared = execution.checkpoint.as_ref().filter(|_| self.0.len() > 1);
        let _lock = shared.map(|folder| lock_folder(folder, execution.shard)).transpose()?;
        let (mut outcomes, mut done, total) = (Vec::new(), 0.0, costs.iter().sum::<f64>());
        let spare = execution.available_memory().saturating_sub(kept_by(needs));
        for (index, (cost, need)) in costs.iter().zip(needs).enumerate() {
            let mut part = execution.part(done / total, (done + cost) / total);
            part.memory_share = Some(need.kept + spare.max(need.running));
            outcomes.push(run(index, &self.execution_of(index, &part))?);
            done += cost;
            if outcomes[index].interrupted {
                break;
            }
        }
        Ok(outcomes)
    }

    pub(crate) fn execution_of(&self, index: usize, whole: &Execution) -> Execution {
        match &whole.checkpoint {
            Some(folder) if self.0.len() > 1 => {
                whole.clone().checkpoint(folder.join(&self.0[index]))
            }
            _ => whole.clone(),
        }
    }
}

fn kept_by(needs: &[MemoryNeed]) -> u64 {
    needs.iter().map(|need| need.kept).fold(0, u64::saturating_add)
}
