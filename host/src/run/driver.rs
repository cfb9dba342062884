//! Spreads the samples over threads, and saves their progress meanwhile.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use glauber_kernel::Address;

use super::budget::Budget;
use super::checkpoint::{Checkpoint, Progress, Running, read_matching};
use super::outcome::joined_backends;
use super::sample::{busy_threads, chain_words};
use super::{Execution, Finished, Outcome, Protocol, Sample, Setup, Start};
use crate::memory::Buffer;
use crate::model::Model;
use crate::parallel::{in_pool, locked};
use crate::text::counted;
use crate::{Error, Result, store};

/// How often progress is reported, and a checkpoint considered.
pub(crate) const TICK: Duration = Duration::from_millis(100);
/// A worker looks up from its sample after about this many attempts.
pub(crate) const ATTEMPTS_PER_LOOK: u64 = 1 << 14;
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
    let open = |folder| Checkpoint::open(folder, execution.shard, setup, protocol);
    let (checkpoint, saved) = execution.checkpoint.as_deref().map(open).transpose()?.unzip();
    let saved = saved.flatten();
    let is_new = saved.is_none();
    let mut progress = saved.unwrap_or_else(Progress::new);

    let mine: Vec<u32> = execution.shard.samples(setup.samples).collect();
    let finished: HashSet<u32> = progress.finished.iter().map(|sample| sample.index).collect();
    let queue: Vec<u32> =
        mine.iter().rev().copied().filter(|index| !finished.contains(index)).collect();
    let workers = budget.samples.min(queue.len());
    if workers > 0 {
        progress.backend = joined_backends(&progress.backend, execution.backend.name());
    }
    let sweeps_done = progress.sweeps(protocol);
    let sweeps_total = (mine.len() as u64 * protocol.sweeps()).max(1);
    if let (Some(checkpoint), false) = (&checkpoint, is_new) {
        (execution.on_resume)(&format!(
            "resumed from {}: {} of {} finished, {}% of the sweeps made",
            checkpoint.path.display(),
            progress.finished.len(),
            counted(mine.len() as u64, P::SAMPLE),
            100 * u128::from(sweeps_done) / u128::from(sweeps_total)
        ));
    }
    let enough = progress.finished.iter().filter(|sample| protocol.is_enough(&sample.record));
    let run = Run {
        model,
        setup,
        protocol,
        execution,
        earlier_seconds: progress.dynamics_seconds,
        sweeps_done: AtomicU64::new(sweeps_done),
        sweeps_total,
        last_needed: AtomicU32::new(enough.map(|sample| sample.index).min().unwrap_or(u32::MAX)),
        progress: Mutex::new(progress),
        queue: Mutex::new(queue),
        stopped_early: Mutex::default(),
        saves_requested: AtomicU64::new(0),
        failed: AtomicBool::new(false),
    };
    if let (Some(checkpoint), true) = (&checkpoint, is_new) {
        run.save(checkpoint)?;
    }
    run.supervise(workers, budget.threads, checkpoint.as_ref())?;

    let last_needed = run.last_needed.load(Relaxed);
    let mut notes = Vec::new();
    if let Some(Err(error)) =
        checkpoint.filter(|_| workers > 0).map(|checkpoint| run.save(&checkpoint))
    {
        notes.push(format!(
            "the last checkpoint was not saved, and the one before it is intact: {error}"
        ));
    }
    let Progress { finished: mut samples, dynamics_seconds, backend, .. } =
        run.progress.into_inner().unwrap_or_else(PoisonError::into_inner);
    let is_needed = |index: u32| index <= last_needed;
    let interrupted = samples.iter().filter(|sample| is_needed(sample.index)).count()
        < mine.iter().filter(|&&index| is_needed(index)).count();
    samples.append(&mut locked(&run.stopped_early));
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

/// What the workers and their supervisor share.
struct Run<'a, P: Protocol> {
    model: &'a Model,
    setup: &'a Setup,
    protocol: &'a P,
    execution: &'a Execution,
    earlier_seconds: f64,
    sweeps_done: AtomicU64,
    sweeps_total: u64,
    /// The first sample whose record the protocol found to be enough.
    last_needed: AtomicU32,
    progress: Mutex<Progress<P>>,
    /// The samples still to start, the next one last.
    queue: Mutex<Vec<u32>>,
    stopped_early: Mutex<Vec<Finished<P::Record>>>,
    /// Each increase asks the workers to put their state into `progress`.
    saves_requested: AtomicU64,
    failed: AtomicBool,
}

/// One worker's own state.
struct Worker {
    /// Carries the worker's error. The supervisor knows that all are done when all are dropped.
    errors: Sender<Error>,
    saves_answered: u64,
    in_sweeps: Duration,
}

impl<P: Protocol> Run<'_, P> {
    fn supervise(
        &self,
        workers: usize,
        threads: usize,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<()> {
        let (sender, errors) = mpsc::channel();
        std::thread::scope(|scope| {
            let started = (0..workers).try_for_each(|index| {
                let share = (threads / workers + usize::from(index < threads % workers))
                    .min(busy_threads(self.setup));
                let mut worker =
                    Worker { errors: sender.clone(), saves_answered: 0, in_sweeps: Duration::ZERO };
                let work = move || {
                    if let Err(error) = in_pool(share, || self.work(&mut worker)) {
                        // The supervisor has gone only if it has an error of its own.
                        let _ = worker.errors.send(error);
                    }
                };
                let spawned = std::thread::Builder::new().spawn_scoped(scope, work);
                spawned
                    .map(drop)
                    .map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))
            });
            drop(sender);
            let result = started.and_then(|()| self.watch(&errors, checkpoint));
            self.failed.store(result.is_err(), Relaxed);
            result
        })
    }

    /// Reports progress and saves checkpoints until the workers are done.
    fn watch(&self, errors: &Receiver<Error>, checkpoint: Option<&Checkpoint>) -> Result<()> {
        let interval = self.execution.checkpoint_interval;
        let (mut last_save, mut wait, mut requested) = (Instant::now(), interval, false);
        loop {
            self.execution.report(self.sweeps_done.load(Relaxed) as f64 / self.sweeps_total as f64);
            match errors.recv_timeout(TICK) {
                Ok(error) => return Err(error),
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let Some(checkpoint) = checkpoint else { continue };
            // A worker that has not answered within a tick is saved as it last stood.
            if std::mem::take(&mut requested) {
                let start = Instant::now();
                self.save(checkpoint).map_err(|error| {
                    Error::Failed(format!(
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

    fn save(&self, checkpoint: &Checkpoint) -> Result<()> {
        let bytes = checkpoint.encode(&*locked(&self.progress))?;
        checkpoint.save(&bytes)
    }

    fn must_stop(&self, sample: u32) -> bool {
        self.failed.load(Relaxed)
            || self.execution.is_stopped()
            || sample > self.last_needed.load(Relaxed)
    }

    fn work(&self, worker: &mut Worker) -> Result<()> {
        let mut storage =
            Buffer::zeroed(chain_words(self.setup.model.spins) * self.setup.replicas as usize)?;
        let next = || locked(&self.queue).pop().filter(|&index| !self.must_stop(index));
        while let Some(index) = next() {
            self.run_sample(index, storage.as_mut(), worker)?;
        }
        Ok(())
    }

    fn run_sample(&self, index: u32, storage: &mut [u32], worker: &mut Worker) -> Result<()> {
        let Self { setup, protocol, .. } = *self;
        let address = Address::new(setup.seed).with_sample(index);
        let instance = self
            .model
            .recipe
            .instance(address, (setup.start == Start::Planted).then(|| protocol.temperature(0)))?;
        let saved = locked(&self.progress).running.iter().find(|it| it.index == index).cloned();
        let (chains, observer) = saved.map(|saved| (saved.chains, saved.observer)).unzip();
        let mut sample =
            Sample::new(setup, address, &instance, self.execution, storage, chains.as_deref())?;
        let mut observer = match observer {
            Some(observer) => observer,
            None => {
                let mut observer = protocol.observer(&sample);
                protocol.observe(&mut observer, &sample)?;
                observer
            }
        };

        let stride = (ATTEMPTS_PER_LOOK / setup.attempts_per_sweep()).max(1);
        let is_complete = |sample: &Sample, observer: &P::Observer| {
            sample.time() == protocol.sweeps() || protocol.is_done(observer)
        };
        while !is_complete(&sample, &observer) && !self.must_stop(index) {
            let before = sample.time();
            while !is_complete(&sample, &observer) && sample.time() - before < stride {
                let temperature = protocol.temperature(sample.time());
                let start = Instant::now();
                sample.sweep(temperature)?;
                worker.in_sweeps += start.elapsed();
                protocol.observe(&mut observer, &sample)?;
            }
            self.sweeps_done.fetch_add(sample.time() - before, Relaxed);
            let requested = self.saves_requested.load(Relaxed);
            if std::mem::replace(&mut worker.saves_answered, requested) != requested {
                self.publish(index, &sample, &observer, worker);
            }
        }

        let swept = is_complete(&sample, &observer);
        self.publish(index, &sample, &observer, worker);
        let record = protocol.finish(observer, &sample)?;
        let complete = swept && protocol.is_whole(&record);
        let finished = Finished {
            index,
            record,
            sweeps: sample.time(),
            trajectory_hash: sample.trajectory_hash(),
        };
        if complete {
            if protocol.is_enough(&finished.record) {
                self.last_needed.fetch_min(index, Relaxed);
            }
            let mut progress = self.clocked(worker);
            progress.running.retain(|it| it.index != index);
            progress.finished.push(finished);
        } else {
            locked(&self.stopped_early).push(finished);
        }
        Ok(())
    }

    fn publish(&self, index: u32, sample: &Sample, observer: &P::Observer, worker: &Worker) {
        let mut progress = self.clocked(worker);
        if self.execution.checkpoint.is_some() {
            // The old copy goes first, so that there are never two.
            progress.running.retain(|it| it.index != index);
            progress.running.push(Running {
                index,
                chains: sample.save(),
                observer: observer.clone(),
            });
        }
    }

    /// Locks the progress, and brings its clock up to this worker's.
    fn clocked(&self, worker: &Worker) -> MutexGuard<'_, Progress<P>> {
        let mut progress = locked(&self.progress);
        let seconds = self.earlier_seconds + worker.in_sweeps.as_secs_f64();
        progress.dynamics_seconds = progress.dynamics_seconds.max(seconds);
        progress
    }
}
