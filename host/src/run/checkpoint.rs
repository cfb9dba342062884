//! The file in which a run saves its progress, and from which it resumes.
//!
//! A checkpoint holds the run's parameters, the record of each finished sample, and the whole state
//! of each running one. It is resumed by a run with the same parameters. A run that only has more
//! sweeps or samples lengthens it, with the help of `final_states`. Any other run is refused.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::final_states::FinalStates;
use super::outcome::Finished;
use super::parameters::Parameters;
use super::protocol::Protocol;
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
pub(super) struct Checkpoint<P: Protocol> {
    path: PathBuf,
    parameters: Value,
    /// Whether the file is missing, or still holds another run's parameters. It is then saved at
    /// once.
    pub(super) is_new: bool,
    pub(super) final_states: FinalStates<P>,
    _lock: FolderLock,
}

impl<P: Protocol> Checkpoint<P> {
    /// Opens a shard's checkpoint, and returns it with the progress to go on from. If the run
    /// resumes, `tell` gets a message for the user.
    pub(super) fn open(
        folder: &Path,
        shard: Shard,
        setup: &Setup,
        protocol: &P,
        tell: &dyn Fn(&str),
    ) -> Result<(Self, RunProgress<P>)> {
        let (_lock, path) = (lock_folder(folder, shard)?, shard.checkpoint_in(folder));
        store::remove_leftovers(&path);
        let exists = path.try_exists().map_err(Error::io(&path))?;
        let payload = exists.then(|| read_matching(&path, setup, protocol)).transpose()?;
        let ours = Parameters::new(setup, protocol.parameters());
        let (parameters, final_states) = (json::to_value(&ours), FinalStates::beside(&path));
        let mut checkpoint = Self { path, parameters, is_new: true, final_states, _lock };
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
            let (finished, has_final_states) =
                (progress.finished.len(), !checkpoint.final_states.is_empty());
            checkpoint.lengthen(&saved, &mut progress, setup, protocol)?;
            if progress.finished.len() < finished && !has_final_states {
                tell("it has no final states of its finished samples, so they are made again");
            }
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
    fn lengthen(
        &self,
        saved: &Value,
        progress: &mut RunProgress<P>,
        setup: &Setup,
        protocol: &P,
    ) -> Result<()> {
        let samples = Parameters::<P::Parameters>::deserialize(saved).map_or(1, |it| it.samples);
        let as_many = Parameters::new(&Setup { samples, ..setup.clone() }, protocol.parameters());
        // The sample of a run that has only one is observed differently, since it must give its own
        // error bars. Its record cannot serve in a run with more.
        if samples > 1 && as_many.difference(saved).is_none() {
            return Ok(());
        }
        progress.finished.clear();
        self.final_states.write(saved, std::mem::take(&mut progress.running))
    }

    /// Keeps a finished sample's state, which takes this many bytes of memory, for a lengthened
    /// run.
    pub(super) fn keep_final_state(&self, sample: SavedSample<P::Observer>, bytes: u64) {
        self.final_states.add(&self.parameters, sample, bytes);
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
        store::encode(
            FileKind::Checkpoint,
            &CheckpointContent { parameters: self.parameters.clone(), progress },
        )
    }

    /// Replaces the file in one step, so that even after a crash it holds the old checkpoint or the
    /// new one.
    pub(super) fn save(&self, bytes: &[u8]) -> Result<()> {
        self.final_states.flush(&self.parameters);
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
    setup: &Setup,
    protocol: &P,
) -> Result<(Payload, Value)> {
    let read = |path: &Path| -> Result<(Payload, Value)> {
        let payload = Payload::read(path, FileKind::Checkpoint)?;
        let saved: CheckpointContent<serde::de::IgnoredAny> = payload.decode()?;
        Ok((payload, saved.parameters))
    };
    let (ours, (payload, current)) = (Parameters::new(setup, protocol.parameters()), read(path)?);
    let Some(difference) = ours.difference(&current) else { return Ok((payload, current)) };
    let archives = || FinalStates::<P>::beside(path).archives().filter_map(|path| read(&path).ok());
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

/// Keeps other processes that run this shard out of a checkpoint folder.
pub(super) fn lock_folder(folder: &Path, shard: Shard) -> Result<FolderLock> {
    FolderLock::acquire(
        folder,
        &shard.checkpoint_in("".as_ref()).with_extension("lock").to_string_lossy(),
    )
}

#[cfg(test)]
mod tests {
    use std::marker::PhantomData;

    use serde::de::DeserializeOwned;

    use super::*;
    use crate::model::Sk;
    use crate::run::{Execution, Footprint, Sample, run};

    /// A protocol with these parameters, which measures nothing and returns a default record.
    struct Idle<Own, Record>(Own, PhantomData<Record>);

    trait Saved: Clone + Default + Send + Sync + Serialize + DeserializeOwned {}
    impl<T: Clone + Default + Send + Sync + Serialize + DeserializeOwned> Saved for T {}

    impl<Own: Saved, Record: Saved> Protocol for Idle<Own, Record> {
        type Parameters = Own;
        type Observer = ();
        type Record = Record;

        fn check(&self, _: &Setup) -> Result<()> {
            Ok(())
        }

        fn parameters(&self) -> Own {
            self.0.clone()
        }

        fn footprint(&self, _: &Setup) -> Footprint {
            Footprint { observer: 0, record: 0 }
        }

        fn sweeps(&self) -> u64 {
            1
        }

        fn temperature(&self, _: u64) -> f64 {
            1.0
        }

        fn observer(&self, _: &Sample) {}

        fn observe(&self, (): &mut (), _: &Sample) -> Result<()> {
            Ok(())
        }

        fn finish(&self, (): (), _: &Sample) -> Result<Record> {
            Ok(Record::default())
        }
    }

    #[derive(Clone, Default, Serialize, Deserialize)]
    struct Before {
        kept: Option<u32>,
    }

    #[derive(Clone, Default, Serialize, Deserialize)]
    struct After {
        #[serde(default)]
        added: u32,
        kept: Option<u32>,
    }

    #[test]
    fn a_parameter_or_a_measurement_can_be_added_without_breaking_a_checkpoint() {
        let (folder, model) = (tempfile::tempdir().unwrap(), Sk::new(4).build().unwrap());
        let (setup, execution) = (Setup::new(&model), Execution::new().checkpoint(folder.path()));
        let before = Idle::<_, Before>(Before { kept: None }, PhantomData);
        run(&model, &setup, &before, &execution).unwrap();

        let after = |added| Idle::<_, After>(After { added, kept: None }, PhantomData);
        let open_in = |folder: &Path, added| {
            Checkpoint::open(folder, Shard::WHOLE, &setup, &after(added), &|_| ())
        };
        let open = |added| open_in(folder.path(), added);
        assert_eq!(open(0).unwrap().1.finished.len(), 8);
        assert!(open(1).err().unwrap().to_string().contains("(added 0, not 1)"));

        // The older program must not take a run that used the new parameter for one of its own.
        let (checkpoint, _) = open_in(&folder.path().join("new"), 1).unwrap();
        checkpoint
            .save(&checkpoint.encode(&RunProgress::<Idle<After, After>>::new()).unwrap())
            .unwrap();
        assert!(read_matching(&checkpoint.path, &setup, &before).is_err());
    }
}
