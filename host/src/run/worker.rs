//! A worker takes samples from the run's queue, and carries each from its start, or from where a
//! checkpoint left it, to its record. It takes several small samples at once, and sweeps them in
//! lockstep.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, Once};
use std::time::{Duration, Instant};

use glauber_kernel::{Address, GroupShape, Lockstep};

use super::checkpoint::{Checkpoint, RunProgress};
use super::final_states::{ALWAYS_KEPT, EndedSample};
use super::outcome::Finished;
use super::protocol::{Protocol, RunInputs};
use super::sample::{Sample, SavedChain, SavedSample};
use super::setup::Start;
use crate::Result;
use crate::ensemble::{sweep_together, trajectory_hash};
use crate::model::Instance;
use crate::parallel::locked;

/// After about this many attempts, a worker reports its progress and checks whether it is asked to
/// stop or to save. Doing so after every sweep would slow a small model down.
pub(crate) const ATTEMPTS_PER_POLL: u64 = 1 << 14;
/// Beyond the samples that are [`ALWAYS_KEPT`], a final state must be worth its room on the disk. It
/// is kept only if the sample took this many attempts for each byte of its observer.
const ATTEMPTS_PER_BYTE: u64 = 50;

/// What the workers of a run share with each other, and with the supervisor in `driver.rs`.
pub(super) struct SharedRun<'a, P: Protocol> {
    pub(super) inputs: &'a RunInputs<'a, P>,
    pub(super) checkpoint: Option<&'a Checkpoint<'a, P>>,
    /// The time that was spent in sweeps before the run was resumed.
    pub(super) earlier_seconds: f64,
    /// The sweeps made so far, summed over the samples. With `sweeps_total` it gives the progress.
    pub(super) sweeps_done: AtomicU64,
    pub(super) sweeps_total: u64,
    /// The lowest index of a sample whose record is [enough](Protocol::is_enough). No later sample
    /// is needed.
    pub(super) last_needed: AtomicU32,
    pub(super) progress: Mutex<RunProgress<P>>,
    /// The samples that had finished before the run was resumed.
    pub(super) finished_before: HashSet<u32>,
    /// The samples that each worker makes if all make as many.
    pub(super) fair_share: usize,
    /// The most samples that a worker may hold at once.
    pub(super) most_in_lockstep: usize,
    /// The samples still to start, the next one last.
    pub(super) queue: Mutex<Vec<u32>>,
    /// The records of samples that were cut short. They go into the outcome, but not the
    /// checkpoint.
    pub(super) stopped_early: Mutex<Vec<Finished<P::Record>>>,
    /// The supervisor increases this to ask every worker to copy its samples' states into
    /// `progress`.
    pub(super) saves_requested: AtomicU64,
    /// Set once any worker or a checkpoint has failed, so that the other workers stop.
    pub(super) failed: AtomicBool,
    /// Makes sure that the user is told only once that a lengthened run repeats some sweeps.
    pub(super) repeat_notice: Once,
}

/// The saved parts that a sample starts from. It has no chains if they must start afresh, and no
/// observer if that must.
type SampleStart<P> = SavedSample<Option<<P as Protocol>::Observer>>;

impl<P: Protocol> SharedRun<'_, P> {
    fn must_stop(&self, sample: u32) -> bool {
        self.failed.load(Relaxed)
            || self.inputs.execution.is_stopped()
            || sample > self.last_needed.load(Relaxed)
    }

    /// Takes the next sample off the queue, and builds its couplings.
    fn next_sample(&self) -> Result<Option<(Address, Arc<Instance>)>> {
        let RunInputs { model, setup, protocol, .. } = self.inputs;
        let Some(index) = locked(&self.queue).pop().filter(|&index| !self.must_stop(index)) else {
            return Ok(None);
        };
        let address = Address::new(setup.seed).with_sample(index);
        let planted = (setup.start == Start::Planted).then(|| protocol.temperature(0));
        Ok(Some((address, model.instance(address, planted)?)))
    }

    /// How many samples like this one a worker takes at once. Its share is cut into equal batches,
    /// so that the last is not left with too few for lockstep.
    fn batch_size(&self, instance: &Instance) -> Result<usize> {
        if self.most_in_lockstep == 1 {
            return Ok(1);
        }
        let RunInputs { setup, execution, .. } = self.inputs;
        let model = instance.kernel_model()?.on(execution.backend);
        let same_rows = !setup.independent_sites;
        let group = GroupShape { same_rows, ..GroupShape::new(setup.chains(), 1) };
        let batches =
            self.fair_share.div_ceil(Lockstep::samples(model, group, self.most_in_lockstep));
        Ok(Lockstep::samples(model, group, self.fair_share.div_ceil(batches)))
    }

    /// A sample resumes from the checkpoint if it was running there. Failing that, it goes on from
    /// its final state in a shorter run, or else it is new.
    fn start_of(&self, index: u32) -> SampleStart<P> {
        let saved = locked(&self.progress).running.iter().find(|it| it.index == index).cloned();
        let wanted = |other| !self.finished_before.contains(&other);
        let states = self.checkpoint.map(|checkpoint| &checkpoint.final_states);
        match (saved, states.and_then(|it| it.take(index, wanted))) {
            (Some(SavedSample { chains, observer, equilibrated, .. }), _) => {
                SavedSample { index, chains, observer: Some(observer), equilibrated }
            }
            (None, Some(state)) => self.start_after(state),
            (None, None) => SavedSample { index, ..SavedSample::default() },
        }
    }

    /// Keeps as much of a shorter run's sample as this run would have made in the same way.
    ///
    /// That is all of it if the protocol can adapt the observer, or if nothing has been measured
    /// yet. Otherwise the chains go back to the end of the equilibration or, if they were not kept
    /// there, to the very start.
    fn start_after(&self, (earlier, sample): EndedSample<P>) -> SampleStart<P> {
        let (RunInputs { setup, protocol, execution, .. }, sweeps) = (self.inputs, sample.sweeps());
        let SavedSample { index, mut chains, observer, equilibrated } = sample;
        let observer = protocol.adapt(observer, &earlier, sweeps, setup);
        let is_unobserved = sweeps <= protocol.equilibration() && chains.len() == setup.chains();
        if observer.is_none() && !is_unobserved {
            let sweeps = if equilibrated.is_empty() { "all the" } else { "the measured" };
            let note = format!("this run measures differently, so it makes {sweeps} sweeps again");
            self.repeat_notice.call_once(|| (execution.on_note)(&note));
            chains.clone_from(&equilibrated);
        }
        self.sweeps_done.fetch_add(chains.first().map_or(0, |chain| chain.sweeps), Relaxed);
        SavedSample { index, chains, observer, equilibrated }
    }
}

pub(super) struct Worker<'a, P: Protocol> {
    run: &'a SharedRun<'a, P>,
    /// The value of `saves_requested` when this worker last looked.
    saves_answered: u64,
    /// The time that this worker has spent in sweeps, without that in measurements.
    in_sweeps: Duration,
}

/// A sample that a worker holds, with what has been measured of it.
struct RunningSample<'a, P: Protocol> {
    sample: Sample<'a>,
    observer: P::Observer,
    /// The chains as they were when the equilibration ended, if there is a checkpoint.
    equilibrated: Vec<SavedChain>,
}

impl<P: Protocol> RunningSample<'_, P> {
    fn is_over(&self, protocol: &P) -> bool {
        self.sample.time() == protocol.sweeps() || protocol.is_done(&self.observer)
    }
}

impl<'a, P: Protocol> Worker<'a, P> {
    /// Runs samples until the queue is empty or the run must stop.
    pub(super) fn work(run: &'a SharedRun<'a, P>) -> Result<()> {
        let mut worker = Self { run, saves_answered: 0, in_sweeps: Duration::ZERO };
        while let Some(first) = run.next_sample()? {
            let size = run.batch_size(&first.1)?;
            let mut batch = vec![first];
            for _ in 1..size {
                batch.extend(run.next_sample()?);
            }
            let started = batch.iter().map(|(address, instance)| worker.start(*address, instance));
            worker.run_batch(started.collect::<Result<_>>()?)?;
        }
        Ok(())
    }

    fn start<'s>(&self, address: Address, instance: &'s Instance) -> Result<RunningSample<'s, P>>
    where
        'a: 's,
    {
        let RunInputs { setup, protocol, execution, .. } = self.run.inputs;
        let SavedSample { chains, observer, equilibrated, .. } =
            self.run.start_of(address.sample());
        let start = if self.run.inputs.needs_network() { Sample::on_network } else { Sample::new };
        let mut sample = start(setup, address, instance, execution, &chains)?;
        sample.want(protocol.reads_fields(), protocol.reads_residuals());
        let is_new = observer.is_none();
        let observer = observer.unwrap_or_else(|| protocol.observer(&sample));
        let mut running = RunningSample { sample, observer, equilibrated };
        if is_new {
            self.observe(&mut running)?;
        }
        Ok(running)
    }

    /// Sweeps the samples until each is over or must stop. Resumed ones may be at different times.
    fn run_batch(&mut self, mut batch: Vec<RunningSample<P>>) -> Result<()> {
        let (run, &RunInputs { setup, protocol, .. }) = (self.run, self.run.inputs);
        loop {
            for ended in
                batch.extract_if(.., |it| it.is_over(protocol) || run.must_stop(it.sample.index()))
            {
                self.finish(ended)?;
            }
            if batch.is_empty() {
                return Ok(());
            }
            let samples = batch.len() as u64;
            let (most, mut made) = ((ATTEMPTS_PER_POLL / (samples * setup.attempts(1))).max(1), 0);
            while made < most && !batch.iter().any(|it| it.is_over(protocol)) {
                self.sweep(&mut batch)?;
                batch.iter_mut().try_for_each(|running| self.observe(running))?;
                made += 1;
            }
            run.sweeps_done.fetch_add(made * samples, Relaxed);
            let requested = run.saves_requested.load(Relaxed);
            if std::mem::replace(&mut self.saves_answered, requested) != requested {
                batch.iter_mut().try_for_each(|running| self.publish(running))?;
            }
        }
    }

    /// Makes one sweep of each sample, at the temperature that is due in it.
    fn sweep(&mut self, batch: &mut [RunningSample<P>]) -> Result<()> {
        let RunInputs { setup, protocol, .. } = self.run.inputs;
        for RunningSample { sample, .. } in &mut *batch {
            sample.prepare_sweep(
                protocol.temperature(sample.time()),
                protocol.uniform_field(sample.time()),
            )?;
        }
        let start = Instant::now();
        match batch {
            [alone] => alone.sample.sweep()?,
            _ => sweep_together(
                setup.generator,
                batch.iter_mut().filter_map(|it| it.sample.ensemble_mut()),
            ),
        }
        self.in_sweeps += start.elapsed();
        Ok(())
    }

    /// Does all that is due before the first sweep, and after each one.
    fn observe(&self, running: &mut RunningSample<P>) -> Result<()> {
        let (protocol, checkpoint) = (self.run.inputs.protocol, self.run.checkpoint);
        let RunningSample { sample, observer, equilibrated } = running;
        if checkpoint.is_some() && sample.time() > 0 && sample.time() == protocol.equilibration() {
            *equilibrated = sample.save_chains();
        }
        sample.leave_ladder_if_due()?;
        protocol.observe(observer, sample)
    }

    /// Makes the record of a sample that is over, or has been stopped.
    fn finish(&self, mut running: RunningSample<P>) -> Result<()> {
        let protocol = self.run.inputs.protocol;
        let made_all_sweeps = running.is_over(protocol);
        // The state is published first, so that the checkpoint has it even if `finish` gives up.
        self.publish(&mut running)?;
        let RunningSample { sample, observer, .. } = running;
        let record = protocol.finish(observer, &sample)?;
        let is_complete = made_all_sweeps && protocol.is_complete(&record);
        let (sweeps, trajectory_hash) = (sample.time(), trajectory_hash(sample.replicas()));
        let finished = Finished { index: sample.index(), record, sweeps, trajectory_hash };
        if is_complete {
            self.complete(finished);
        } else {
            locked(&self.run.stopped_early).push(finished);
        }
        Ok(())
    }

    /// Copies the sample's state into the shared progress, where the next checkpoint finds it.
    fn publish(&self, running: &mut RunningSample<P>) -> Result<()> {
        let RunningSample { sample, observer, equilibrated } = running;
        self.run.inputs.protocol.prepare_to_save(observer, sample)?;
        let (mut progress, index) = (self.locked_progress(), sample.index());
        if self.run.checkpoint.is_some() {
            // The old copy is dropped first, since the memory budget allows for only one.
            progress.running.retain(|it| it.index != index);
            let (chains, observer, equilibrated) =
                (sample.save_chains(), observer.clone(), equilibrated.clone());
            progress.running.push(SavedSample { index, chains, observer, equilibrated });
        }
        Ok(())
    }

    /// Replaces a complete sample's published state by its record. If the run can be lengthened,
    /// that state is kept as the sample's final state.
    fn complete(&self, finished: Finished<P::Record>) {
        let (RunInputs { setup, protocol, .. }, checkpoint) =
            (self.run.inputs, self.run.checkpoint);
        if protocol.is_enough(&finished.record) {
            self.run.last_needed.fetch_min(finished.index, Relaxed);
        }
        let mut progress = self.locked_progress();
        let state = progress.running.extract_if(.., |it| it.index == finished.index).next();
        progress.finished.push(finished);
        drop(progress);
        let Some((checkpoint, mut state)) = checkpoint.zip(state).filter(|_| P::EXTENDS) else {
            return;
        };
        let bytes = protocol.footprint(setup).observer;
        let is_expensive = setup.attempts(protocol.sweeps()) / ATTEMPTS_PER_BYTE >= bytes;
        if is_expensive || state.index < ALWAYS_KEPT {
            protocol.shrink(&mut state.observer, setup);
            checkpoint.final_states.add(state, bytes);
        }
    }

    /// Locks the shared progress, and raises its time in sweeps to this worker's if that is longer.
    fn locked_progress(&self) -> MutexGuard<'a, RunProgress<P>> {
        let mut progress = locked(&self.run.progress);
        let seconds = self.run.earlier_seconds + self.in_sweeps.as_secs_f64();
        progress.dynamics_seconds = progress.dynamics_seconds.max(seconds);
        progress
    }
}
