//! How a run uses the machine, reports its progress and is stopped. Nothing here changes a result.

use std::fmt;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use glauber_kernel::Backend;

use super::shard::Shard;
use crate::error::require;
use crate::parallel::in_pool;
use crate::{Result, memory};

const MAX_THREADS: usize = 4096;

/// Threads, back end, checkpoints, sharding, progress and stopping.
///
/// ```
/// use glauber::model::Sk;
/// use glauber::{Execution, Simulation};
///
/// let simulation = Simulation::new(Sk::new(100).build()?, 1.5).sweeps(200);
/// let one = simulation.run_with(&Execution::new().threads(1))?;
/// let two = simulation.run_with(&Execution::new().threads(2))?;
/// assert_eq!(one.correlation(), two.correlation());
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Execution {
    pub(crate) threads: usize,
    pub(crate) backend: Backend,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(super) checkpoint_interval: Duration,
    pub(crate) shard: Shard,
    memory_limit: Option<u64>,
    /// For one run of a job, the memory that there was when the job began, less what its other runs
    /// keep. The system's figure would count the earlier ones a second time.
    pub(super) memory_share: Option<u64>,
    stop: Arc<AtomicBool>,
    deadline: Option<Instant>,
    progress: Arc<dyn Fn(f64) + Send + Sync>,
    /// Receives a sentence for the user during a run, such as how far the checkpoint that it resumes
    /// from had come.
    pub(crate) on_note: Arc<dyn Fn(&str) + Send + Sync>,
}

impl Default for Execution {
    fn default() -> Self {
        Self {
            threads: std::thread::available_parallelism().map_or(1, NonZero::get),
            backend: Backend::detect(),
            checkpoint: None,
            checkpoint_interval: Duration::from_secs(2),
            shard: Shard::WHOLE,
            memory_limit: None,
            memory_share: None,
            stop: Arc::default(),
            deadline: None,
            progress: Arc::new(|_| {}),
            on_note: Arc::new(|_| {}),
        }
    }
}

impl Execution {
    /// All the cores, the fastest back end, and no checkpoint.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most threads to use. They go to samples first, and then to replicas.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The instruction set for the dynamics.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Saves progress in this folder, and resumes from what is there.
    pub fn checkpoint(self, folder: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(folder.into()), ..self }
    }

    /// The time between checkpoints: two seconds by default. It is stretched where saving would
    /// otherwise take more than 2% of the time.
    pub fn checkpoint_interval(self, interval: Duration) -> Self {
        Self { checkpoint_interval: interval, ..self }
    }

    /// Runs only this shard's samples.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// The most memory to use, in bytes, if that is less than the system and its container allow.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Stops once the flag is set: the run saves its checkpoint and returns what it has measured.
    pub fn stop_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { stop: flag, ..self }
    }

    /// Calls `report` with the fraction done, at the start and then about ten times a second.
    pub fn on_progress(self, report: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { progress: Arc::new(report), ..self }
    }

    /// Whether the checkpoint folder holds progress of this shard, so that a run would resume.
    pub fn resumes(&self) -> bool {
        // A job of several runs gives each of them a folder inside the checkpoint folder.
        let inner = self.checkpoint.iter().flat_map(|folder| folder.read_dir()).flatten().flatten();
        let mut folders =
            self.checkpoint.clone().into_iter().chain(inner.map(|entry| entry.path()));
        folders.any(|folder| self.shard.checkpoint_in(&folder).exists())
    }

    pub(crate) fn check_threads(&self) -> Result<()> {
        let threads = self.threads;
        require!(
            (1..=MAX_THREADS).contains(&threads),
            "threads must be from 1 to {MAX_THREADS}, not {threads}"
        );
        Ok(())
    }

    /// The memory that the system has left now, or the limit if that is less.
    pub(super) fn available_memory(&self) -> u64 {
        memory::available().min(self.memory_limit.unwrap_or(u64::MAX))
    }

    pub(crate) fn without_checkpoint(&self) -> Self {
        Self { checkpoint: None, ..self.clone() }
    }

    /// Whether the stop flag is set, or the time limit has passed.
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || self.deadline.is_some_and(|end| Instant::now() >= end)
    }

    /// The same execution, which also stops once this much time has passed from now.
    pub(crate) fn within(&self, limit: Duration) -> Self {
        let (start, whole) = (Instant::now(), self.progress.clone());
        let spent = move || (start.elapsed().as_secs_f64() / limit.as_secs_f64()).min(1.0);
        Self { deadline: start.checked_add(limit), ..self.clone() }
            .on_progress(move |fraction| whole(fraction.max(spent())))
    }

    /// Reports the fraction of the work that is done.
    pub(crate) fn report(&self, fraction: f64) {
        (self.progress)(fraction);
    }

    /// The same execution, for a part of a longer job that spans this range of its progress.
    pub(crate) fn part(&self, from: f64, to: f64) -> Self {
        let whole = self.progress.clone();
        self.clone().on_progress(move |fraction| whole(from + fraction * (to - from)))
    }

    /// Runs `work` with rayon limited to the chosen threads.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        in_pool(self.threads, work)
    }
}

impl fmt::Debug for Execution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Execution")
            .field("threads", &self.threads)
            .field("backend", &self.backend)
            .field("checkpoint", &self.checkpoint)
            .field("shard", &self.shard)
            .finish_non_exhaustive()
    }
}
