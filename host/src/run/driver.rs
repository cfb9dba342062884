//! Spreads the samples over threads, and saves their progress meanwhile.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

use super::budget::{Budget, busy_threads};
use super::checkpoint::{Checkpoint, Progress, read_matching};
use super::outcome::joined_backends;
use super::worker::{Run, Worker};
use super::{Execution, Outcome, Protocol, Setup};
use crate::model::Model;
use crate::parallel::{in_pool, locked};
use crate::{Error, Result, store};

/// How often progress is reported, and a checkpoint considered.
pub(crate) const TICK: Duration = Duration::from_millis(100);
/// Checkpoints are at least this many times further apart than one takes to save.
const SAVE_SPACING: u32 = 50;

/// Refuses at once what [`run`] would refuse.
pub(crate) fn check(
    model: &Model,
    setup: &Setup,
    protocol: &impl Protocol,
    execution: &Execution,
) -> Result<()> {
    Budget::new(model, setup, protocol, execution)?;
    let Some(folder) = &execution.checkpoint else { return Ok(()) };
    store::check_folder(folder)?;
    let path = execution.shard.checkpoint_in(folder);
    if path.exists() { read_matching(&path, setup, protocol).map(drop) } else { Ok(()) }
}

pub(crate) fn run<P: Protocol>(
    model: &Model,
    setup: &Setup,
    protocol: &P,
    execution: &Execution,
) -> Result<Outcome<P::Record>> {
    let budget = Budget::new(model, setup, protocol, execution)?;
    let open =
        |folder| Checkpoint::open(folder, execution.shard, setup, protocol, &*execution.on_resume);
    let (checkpoint, saved) = execution.checkpoint.as_deref().map(open).transpose()?.unzip();
    let mut progress = saved.unwrap_or_else(Progress::new);

    let mine: Vec<u32> = execution.shard.samples(setup.samples).collect();
    let finished: HashSet<u32> = progress.finished.iter().map(|sample| sample.index).collect();
    let queue: Vec<u32> =
        mine.iter().rev().copied().filter(|index| !finished.contains(index)).collect();
    let workers = budget.samples.min(queue.len());
    if workers > 0 {
        progress.backend = joined_backends(&progress.backend, execution.backend.name());
    }
    let enough = progress.finished.iter().filter(|sample| protocol.is_enough(&sample.record));
    let run = Run {
        model,
        setup,
        protocol,
        execution,
        checkpoint: checkpoint.as_ref(),
        earlier_seconds: progress.dynamics_seconds,
        sweeps_done: AtomicU64::new(progress.sweeps(protocol)),
        sweeps_total: (mine.len() as u64 * protocol.sweeps()).max(1),
        last_needed: AtomicU32::new(enough.map(|sample| sample.index).min().unwrap_or(u32::MAX)),
        progress: Mutex::new(progress),
        finished_before: finished,
        queue: Mutex::new(queue),
        stopped_early: Mutex::default(),
        saves_requested: AtomicU64::new(0),
        failed: AtomicBool::new(false),
        repeats: Once::new(),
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
        < mine.iter().filter(|&&index| is_needed(index)).count();
    let notes = checkpoint.filter(|_| workers > 0).map_or_else(Vec::new, |it| it.close(&progress));
    let Progress { finished: mut samples, dynamics_seconds, backend, .. } = progress;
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

impl<P: Protocol> Run<'_, P> {
    fn supervise(&self, workers: usize, threads: usize) -> Result<()> {
        let (sender, errors) = mpsc::channel();
        std::thread::scope(|scope| {
            let started = (0..workers).try_for_each(|index| {
                let share = (threads / workers + usize::from(index < threads % workers))
                    .min(busy_threads(self.setup));
                // The supervisor knows that all are done when all the senders are dropped.
                let errors = sender.clone();
                let work = move || {
                    if let Err(error) = in_pool(share, || Worker::new(self).work()) {
                        // The supervisor has gone only if it has an error of its own.
                        let _ = errors.send(error);
                    }
                };
                let spawned = std::thread::Builder::new().spawn_scoped(scope, work);
                spawned
                    .map(drop)
                    .map_err(|error| Error::failed(format!("cannot start a thread: {error}")))
            });
            drop(sender);
            let result = started.and_then(|()| self.watch(&errors));
            self.failed.store(result.is_err(), Relaxed);
            result
        })
    }

    /// Reports progress and saves checkpoints until the workers are done.
    fn watch(&self, errors: &Receiver<Error>) -> Result<()> {
        let interval = self.execution.checkpoint_interval;
        let (mut last_save, mut wait, mut requested) = (Instant::now(), interval, false);
        loop {
            self.execution.report(self.sweeps_done.load(Relaxed) as f64 / self.sweeps_total as f64);
            match errors.recv_timeout(TICK) {
                Ok(error) => return Err(error),
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let Some(checkpoint) = self.checkpoint else { continue };
            // A worker that has not answered within a tick is saved as it last stood.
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
