//! One thread's work: each sample from its start, or from where it was left, to its record.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, Once};
use std::time::{Duration, Instant};

use glauber_kernel::Address;

use super::checkpoint::{Checkpoint, Progress};
use super::ends::End;
use super::sample::{SavedChain, SavedSample};
use super::{Execution, Finished, Protocol, Sample, Setup, Start};
use crate::Result;
use crate::model::Model;
use crate::parallel::locked;

/// A worker looks up from its sample after about this many attempts.
pub(crate) const ATTEMPTS_PER_LOOK: u64 = 1 << 14;
/// The ends of the first samples are kept. Later ones must be worth their room on the disk, by having
/// taken this many attempts for each byte of the observer.
const ALWAYS_KEPT: u32 = 1000;
const ATTEMPTS_PER_BYTE: u64 = 50;

/// What the workers and their supervisor share.
pub(super) struct Run<'a, P: Protocol> {
    pub(super) model: &'a Model,
    pub(super) setup: &'a Setup,
    pub(super) protocol: &'a P,
    pub(super) execution: &'a Execution,
    pub(super) checkpoint: Option<&'a Checkpoint<P>>,
    pub(super) earlier_seconds: f64,
    pub(super) sweeps_done: AtomicU64,
    pub(super) sweeps_total: u64,
    /// The first sample whose record the protocol found to be enough.
    pub(super) last_needed: AtomicU32,
    pub(super) progress: Mutex<Progress<P>>,
    /// The samples that had finished before this sitting.
    pub(super) finished_before: HashSet<u32>,
    /// The samples still to start, the next one last.
    pub(super) queue: Mutex<Vec<u32>>,
    pub(super) stopped_early: Mutex<Vec<Finished<P::Record>>>,
    /// Each increase asks the workers to put their state into `progress`.
    pub(super) saves_requested: AtomicU64,
    pub(super) failed: AtomicBool,
    /// For saying that a lengthened run makes some sweeps again.
    pub(super) repeats: Once,
}

/// What a sample begins with. All is empty for a new one.
struct Beginning<Observer> {
    chains: Vec<SavedChain>,
    observer: Option<Observer>,
    origin: Vec<SavedChain>,
}

impl<P: Protocol> Run<'_, P> {
    fn must_stop(&self, sample: u32) -> bool {
        self.failed.load(Relaxed)
            || self.execution.is_stopped()
            || sample > self.last_needed.load(Relaxed)
    }

    fn beginning(&self, index: u32) -> Beginning<P::Observer> {
        let saved = locked(&self.progress).running.iter().find(|it| it.index == index).cloned();
        let wanted = |other| !self.finished_before.contains(&other);
        let end =
            self.checkpoint.and_then(|it| it.ends.take(index, self.setup, self.protocol, wanted));
        match (saved, end) {
            (Some(SavedSample { chains, observer, origin, .. }), _) => {
                Beginning { chains, observer: Some(observer), origin }
            }
            (None, Some(end)) => self.continuation(end),
            (None, None) => Beginning { chains: Vec::new(), observer: None, origin: Vec::new() },
        }
    }

    /// As much of a shorter run's sample as this run would have made in the same way.
    fn continuation(&self, End { earlier, sample }: End<P>) -> Beginning<P::Observer> {
        let (sweeps, SavedSample { mut chains, observer, origin, .. }) = (sample.sweeps(), sample);
        let observer = self.protocol.adapt(observer, &earlier, sweeps, self.setup);
        let is_unobserved = sweeps <= self.protocol.origin() && chains.len() == self.setup.chains();
        if observer.is_none() && !is_unobserved {
            let sweeps = if origin.is_empty() { "all the" } else { "the measured" };
            let note = format!("this run measures differently, so it makes {sweeps} sweeps again");
            self.repeats.call_once(|| (self.execution.on_resume)(&note));
            chains.clone_from(&origin);
        }
        self.sweeps_done.fetch_add(chains.first().map_or(0, |chain| chain.sweeps), Relaxed);
        Beginning { chains, observer, origin }
    }
}

pub(super) struct Worker<'a, P: Protocol> {
    run: &'a Run<'a, P>,
    saves_answered: u64,
    in_sweeps: Duration,
    /// As in [`SavedSample`], for the sample at hand.
    origin: Vec<SavedChain>,
}

impl<'a, P: Protocol> Worker<'a, P> {
    pub(super) fn new(run: &'a Run<'a, P>) -> Self {
        Self { run, saves_answered: 0, in_sweeps: Duration::ZERO, origin: Vec::new() }
    }

    pub(super) fn work(mut self) -> Result<()> {
        let run = self.run;
        let next = || locked(&run.queue).pop().filter(|&index| !run.must_stop(index));
        while let Some(index) = next() {
            self.run_sample(index)?;
        }
        Ok(())
    }

    fn run_sample(&mut self, index: u32) -> Result<()> {
        let run @ &Run { setup, protocol, execution, .. } = self.run;
        let address = Address::new(setup.seed).with_sample(index);
        let planted = (setup.start == Start::Planted).then(|| protocol.temperature(0));
        let instance = run.model.instance(address, planted)?;
        let Beginning { chains, observer, origin } = run.beginning(index);
        self.origin = origin;
        let mut sample = Sample::new(setup, address, &instance, execution, &chains)?;
        let mut observer = match observer {
            Some(observer) => observer,
            None => {
                let mut observer = protocol.observer(&sample);
                self.observe(&mut observer, &mut sample)?;
                observer
            }
        };

        let stride = (ATTEMPTS_PER_LOOK / setup.attempts(1)).max(1);
        let is_complete = |sample: &Sample, observer: &P::Observer| {
            sample.time() == protocol.sweeps() || protocol.is_done(observer)
        };
        while !is_complete(&sample, &observer) && !run.must_stop(index) {
            let before = sample.time();
            while !is_complete(&sample, &observer) && sample.time() - before < stride {
                let temperature = protocol.temperature(sample.time());
                let start = Instant::now();
                sample.sweep(temperature)?;
                self.in_sweeps += start.elapsed();
                self.observe(&mut observer, &mut sample)?;
            }
            run.sweeps_done.fetch_add(sample.time() - before, Relaxed);
            let requested = run.saves_requested.load(Relaxed);
            if std::mem::replace(&mut self.saves_answered, requested) != requested {
                self.publish(index, &sample, &observer);
            }
        }

        let swept = is_complete(&sample, &observer);
        self.publish(index, &sample, &observer);
        let record = protocol.finish(observer, &sample)?;
        let complete = swept && protocol.is_whole(&record);
        let (sweeps, trajectory_hash) = (sample.time(), sample.trajectory_hash());
        let finished = Finished { index, record, sweeps, trajectory_hash };
        if complete {
            self.enter(finished);
        } else {
            locked(&run.stopped_early).push(finished);
        }
        Ok(())
    }

    /// All that happens at the start, and after each sweep.
    fn observe(&mut self, observer: &mut P::Observer, sample: &mut Sample) -> Result<()> {
        let Run { protocol, checkpoint, .. } = self.run;
        if checkpoint.is_some() && sample.time() > 0 && sample.time() == protocol.origin() {
            self.origin = sample.save_chains();
        }
        sample.leave_ladder_if_due()?;
        protocol.observe(observer, sample)
    }

    fn publish(&self, index: u32, sample: &Sample, observer: &P::Observer) {
        let mut progress = self.clocked();
        if self.run.checkpoint.is_some() {
            // The old copy goes first, so that there are never two.
            progress.running.retain(|it| it.index != index);
            let (chains, observer, origin) =
                (sample.save_chains(), observer.clone(), self.origin.clone());
            progress.running.push(SavedSample { index, chains, observer, origin });
        }
    }

    /// Puts a complete sample's record in the place of its published state.
    fn enter(&self, finished: Finished<P::Record>) {
        let Run { setup, protocol, checkpoint, .. } = *self.run;
        if protocol.is_enough(&finished.record) {
            self.run.last_needed.fetch_min(finished.index, Relaxed);
        }
        let mut progress = self.clocked();
        let end = progress.running.extract_if(.., |it| it.index == finished.index).next();
        progress.finished.push(finished);
        drop(progress);
        let Some((checkpoint, mut end)) = checkpoint.zip(end).filter(|_| P::EXTENDS) else {
            return;
        };
        let bytes = protocol.footprint(setup).observer;
        let is_dear = setup.attempts(protocol.sweeps()) / ATTEMPTS_PER_BYTE >= bytes;
        if is_dear || end.index < ALWAYS_KEPT {
            protocol.slim(&mut end.observer, setup);
            checkpoint.keep_end(end, bytes);
        }
    }

    /// Locks the progress, and brings its clock up to this worker's.
    fn clocked(&self) -> MutexGuard<'a, Progress<P>> {
        let mut progress = locked(&self.run.progress);
        let seconds = self.run.earlier_seconds + self.in_sweeps.as_secs_f64();
        progress.dynamics_seconds = progress.dynamics_seconds.max(seconds);
        progress
    }
}
