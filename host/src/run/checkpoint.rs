//! The file in which a run saves its progress, and from which it resumes.
//!
//! A checkpoint holds the run's parameters, the record of each finished sample, and the whole state
//! of each running one. It is resumed by a run with the same parameters. A run that only has more
//! sweeps or samples lengthens it, with the help of `final_states`. Any other run is refused.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::execution::Execution;
use super::final_states::{ALWAYS_KEPT, FinalStates};
use super::outcome::Finished;
use super::parameters::Parameters;
use super::protocol::{Protocol, RunInputs};
use super::sample::SavedSample;
use super::setup::Setup;
use super::shard::Shard;
use crate::store::{self, FileKind, FolderLock, Payload, Staged};
use crate::text::counted;
use crate::{Error, Result, json};

/// How far the samples of a run have come. The workers keep this up to date, and a checkpoint saves
/// it.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct RunProgress<P: Protocol> {
    pub(super) finished: Vec<Finished<P::Record>>,
    pub(super) running: Vec<SavedSample<P::Observer>>,
    pub(super) dynamics_seconds: f64,
    pub(super) backend: String,
}

impl<P: Protocol> RunProgress<P> {
    pub(super) fn new() -> Self {
        let (finished, running, dynamics_seconds, backend) = Default::default();
        Self { finished, running, dynamics_seconds, backend }
    }

    /// The sweeps made, summed over the samples. A finished sample counts as having made all its
    /// sweeps, even if it ended early.
    pub(super) fn sweeps(&self, protocol: &P) -> u64 {
        self.running.iter().map(SavedSample::sweeps).sum::<u64>()
            + self.finished.len() as u64 * protocol.sweeps()
    }
}

/// The type of the progress is open, so that the parameters can be read without decoding it.
#[derive(Serialize, Deserialize)]
struct CheckpointContent<T> {
    parameters: Value,
    progress: T,
}

/// A checkpoint file, locked so that no other process uses it.
pub(super) struct Checkpoint<'a, P: Protocol> {
    inputs: &'a RunInputs<'a, P>,
    path: PathBuf,
    /// Whether the file is missing, or still holds another run's parameters. It is then saved at
    /// once.
    pub(super) is_new: bool,
    pub(super) final_states: FinalStates<'a, P>,
    _lock: FolderLock,
}

impl<'a, P: Protocol> Checkpoint<'a, P> {
    /// Opens the checkpoint of the execution's shard, and returns it with the progress to go on
    /// from. If the run resumes, the user is told from where.
    pub(super) fn open(folder: &Path, inputs: &'a RunInputs<P>) -> Result<(Self, RunProgress<P>)> {
        let RunInputs { setup, protocol, execution, .. } = *inputs;
        let (shard, tell) = (execution.shard, &execution.on_note);
        let (_lock, path) = (lock_folder(folder, shard)?, shard.checkpoint_in(folder));
        store::remove_leftovers(&path);
        let exists = path.try_exists().map_err(Error::io(&path))?;
        let payload = exists.then(|| read_matching(&path, inputs)).transpose()?;
        let (ours, final_states) = (inputs.parameters(), FinalStates::beside(&path, inputs));
        let mut checkpoint = Self { inputs, path, is_new: true, final_states, _lock };
        let Some((payload, current)) = payload else {
            checkpoint.final_states.clear();
            return Ok((checkpoint, RunProgress::new()));
        };

        checkpoint.is_new = ours.difference(&current).is_some();
        if checkpoint.is_new {
            checkpoint.final_states.archive(&checkpoint.path, &current)?;
        }
        let CheckpointContent::<RunProgress<P>> { parameters: saved, mut progress } =
            payload.decode()?;
        let resumed = format!("resumed from {}", checkpoint.path.display());
        if let Some(difference) = ours.difference(&saved) {
            tell(&format!("{resumed}, to go on from a shorter run ({difference})"));
            checkpoint.lengthen(saved, &mut progress)?;
        } else {
            let samples = shard.samples(setup.samples).count() as u64;
            let all = u128::from(samples * protocol.sweeps()).max(1);
            tell(&format!(
                "{resumed}: {} of {} finished, {}% of the sweeps made",
                progress.finished.len(),
                counted(samples, P::SAMPLE),
                100 * u128::from(progress.sweeps(protocol)) / all
            ));
        }
        checkpoint.final_states.list();
        Ok((checkpoint, progress))
    }

    /// Adapts the progress of a shorter run, whose parameters are `saved`, to this one.
    ///
    /// If only samples have been added, all of it still holds. If the sweeps have changed, no
    /// sample is finished any more: the running ones join the final states, and each sample goes on
    /// from there.
    fn lengthen(&self, saved: Value, progress: &mut RunProgress<P>) -> Result<()> {
        let RunInputs { setup, protocol, execution, .. } = *self.inputs;
        let samples = Parameters::<P::Parameters>::deserialize(&saved).map_or(1, |it| it.samples);
        let as_many = Parameters::new(&Setup { samples, ..setup.clone() }, protocol.parameters());
        // The sample of a run that has only one is observed differently, since it must give its own
        // error bars. Its record cannot serve in a run with more.
        if samples > 1 && as_many.difference(&saved).is_none() {
            return Ok(());
        }
        let missing = self.final_states.count_missing(progress.finished.iter().map(|it| it.index));
        if missing > 0 {
            let is_beyond = progress.finished.iter().any(|it| it.index >= ALWAYS_KEPT);
            let cause = format!(": beyond the first {ALWAYS_KEPT}, only slow samples keep theirs");
            (execution.on_note)(&format!(
                "samples without a final state are made again, which is {missing} of the {} finished{}",
                progress.finished.len(),
                if is_beyond { &cause } else { "" }
            ));
        }
        progress.finished.clear();
        self.final_states.write(saved, std::mem::take(&mut progress.running))
    }

    /// Saves for the last time. A failure now costs no result, so it is returned as a warning's
    /// text.
    pub(super) fn close(&self, progress: &RunProgress<P>) -> Vec<String> {
        let saved = self.encode(progress).and_then(|bytes| self.save(&bytes));
        let unsaved = saved.err().map(|error| {
            format!("the last checkpoint was not saved, and the one before it is intact: {error}")
        });
        unsaved.into_iter().chain(self.final_states.warning()).collect()
    }

    /// The bytes of the checkpoint. This is a step apart from [`save`](Self::save), so that the
    /// workers' lock on the progress is not held while the disk is written.
    pub(super) fn encode(&self, progress: &RunProgress<P>) -> Result<Vec<u8>> {
        let parameters = json::to_value(&self.inputs.parameters());
        store::encode(FileKind::Checkpoint, &CheckpointContent { parameters, progress })
    }

    /// Replaces the file in one step, so that even after a crash it holds the old checkpoint or the
    /// new one.
    pub(super) fn save(&self, bytes: &[u8]) -> Result<()> {
        self.final_states.flush();
        Staged::write(&self.path, |out| out.write_all(bytes))?.replace()
    }
}

/// Finds the progress that this run can go on from, or refuses the checkpoint as another run's.
///
/// The first choice is this very run's progress, in the checkpoint or in an archived one that it
/// replaced. The second is a shorter run's. The parameters that are returned are those in the
/// checkpoint itself, wherever the progress came from.
pub(super) fn read_matching<P: Protocol>(
    path: &Path,
    inputs: &RunInputs<P>,
) -> Result<(Payload, Value)> {
    let RunInputs { setup, protocol, .. } = *inputs;
    let (ours, (payload, current)) = (inputs.parameters(), read_with_parameters(path)?);
    let Some(difference) = ours.difference(&current) else { return Ok((payload, current)) };
    let archives = || {
        FinalStates::beside(path, inputs).archives().filter_map(|it| read_with_parameters(&it).ok())
    };
    let is_shorter =
        |saved: &Value| P::EXTENDS && Parameters::continued(saved, setup, protocol).is_some();
    let same = archives().find(|(_, saved)| ours.difference(saved).is_none()).map(|it| it.0);
    let found = same
        .or_else(|| is_shorter(&current).then_some(payload))
        .or_else(|| archives().find(|(_, saved)| is_shorter(saved)).map(|it| it.0));
    found.map(|payload| (payload, current)).ok_or_else(|| {
        let or_more = if P::EXTENDS { ", give it more sweeps or samples" } else { "" };
        Error::input(format!(
            "{} belongs to a run with other parameters ({difference}): repeat that run{or_more}, or \
             use another folder",
            path.display()
        ))
    })
}

/// The temperatures under this key of the parameters in the execution's checkpoint, if it has one
/// that can be read.
pub(crate) fn saved_ladder(execution: &Execution, key: &str) -> Option<Vec<f64>> {
    let path = execution.shard.checkpoint_in(execution.checkpoint.as_ref()?);
    let (_, parameters) = read_with_parameters(&path).ok()?;
    Vec::deserialize(parameters.get(key)?).ok()
}

fn read_with_parameters(path: &Path) -> Result<(Payload, Value)> {
    let payload = Payload::read(path, FileKind::Checkpoint)?;
    let saved: CheckpointContent<serde::de::IgnoredAny> = payload.decode()?;
    Ok((payload, saved.parameters))
}

/// Keeps other processes that run this shard out of a checkpoint folder.
pub(super) fn lock_folder(folder: &Path, shard: Shard) -> Result<FolderLock> {
    let name = shard.checkpoint_in("".as_ref()).with_extension("lock");
    FolderLock::acquire(folder, &name.to_string_lossy())
}
