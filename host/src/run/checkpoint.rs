//! The file in which a run saves its progress.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::ends::Ends;
use super::sample::SavedSample;
use super::{Finished, Parameters, Protocol, Setup, Shard};
use crate::store::{self, FileKind, FolderLock, Payload, Staged};
use crate::text::counted;
use crate::{Error, Result, json};

/// How far the samples have come.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Progress<P: Protocol> {
    pub(super) finished: Vec<Finished<P::Record>>,
    pub(super) running: Vec<SavedSample<P::Observer>>,
    pub(super) dynamics_seconds: f64,
    pub(super) backend: String,
}

impl<P: Protocol> Progress<P> {
    pub(super) fn new() -> Self {
        let (finished, running, dynamics_seconds, backend) = Default::default();
        Self { finished, running, dynamics_seconds, backend }
    }

    /// The sum over the samples. Each finished one counts as having made all its sweeps.
    pub(super) fn sweeps(&self, protocol: &P) -> u64 {
        self.running.iter().map(SavedSample::sweeps).sum::<u64>()
            + self.finished.len() as u64 * protocol.sweeps()
    }
}

#[derive(Serialize, Deserialize)]
struct Content<Progress> {
    parameters: Value,
    progress: Progress,
}

/// A checkpoint file that this process has to itself.
pub(super) struct Checkpoint<P: Protocol> {
    path: PathBuf,
    parameters: Value,
    /// Whether the file has yet to learn these parameters.
    pub(super) is_new: bool,
    pub(super) ends: Ends<P>,
    _lock: FolderLock,
}

impl<P: Protocol> Checkpoint<P> {
    /// Opens a shard's checkpoint, with the progress that it holds, and tells `say` of any.
    pub(super) fn open(
        folder: &Path,
        shard: Shard,
        setup: &Setup,
        protocol: &P,
        say: &dyn Fn(&str),
    ) -> Result<(Self, Progress<P>)> {
        let (_lock, path) = (lock_folder(folder, shard)?, shard.checkpoint_in(folder));
        store::remove_leftovers(&path);
        let exists = path.try_exists().map_err(Error::io(&path))?;
        let payload = exists.then(|| read_matching(&path, setup, protocol)).transpose()?;
        let ours = Parameters::new(setup, protocol.parameters());
        let (parameters, ends) = (json::to_value(&ours), Ends::beside(&path));
        let mut checkpoint = Self { path, parameters, is_new: true, ends, _lock };
        let Some((payload, current)) = payload else {
            checkpoint.ends.clear();
            return Ok((checkpoint, Progress::new()));
        };

        checkpoint.is_new = ours.difference(&current).is_some();
        if checkpoint.is_new {
            checkpoint.ends.archive(&checkpoint.path, &current)?;
        }
        let Content::<Progress<P>> { parameters: saved, mut progress } = payload.decode()?;
        let resumed = format!("resumed from {}", checkpoint.path.display());
        if let Some(difference) = ours.difference(&saved) {
            say(&format!("{resumed}, to go on from a shorter run ({difference})"));
            let (finished, has_ends) = (progress.finished.len(), !checkpoint.ends.is_empty());
            checkpoint.set_aside(&saved, &mut progress, setup, protocol)?;
            if progress.finished.len() < finished && !has_ends {
                say("it has no final states of its finished samples, so they are made again");
            }
        } else {
            let samples = shard.samples(setup.samples).count() as u64;
            let all = u128::from(samples * protocol.sweeps()).max(1);
            say(&format!(
                "{resumed}: {} of {} finished, {}% of the sweeps made",
                progress.finished.len(),
                counted(samples, P::SAMPLE),
                100 * u128::from(progress.sweeps(protocol)) / all
            ));
        }
        checkpoint.ends.list();
        Ok((checkpoint, progress))
    }

    /// Keeps a shorter run's progress if only samples have been added. Otherwise its samples go on
    /// from their ends.
    fn set_aside(
        &self,
        saved: &Value,
        progress: &mut Progress<P>,
        setup: &Setup,
        protocol: &P,
    ) -> Result<()> {
        let samples = Parameters::<P::Parameters>::deserialize(saved).map_or(1, |it| it.samples);
        let as_many = Parameters::new(&Setup { samples, ..setup.clone() }, protocol.parameters());
        // A lone sample is observed differently, since it must give its own error bars.
        if samples > 1 && as_many.difference(saved).is_none() {
            return Ok(());
        }
        progress.finished.clear();
        self.ends.write(saved, std::mem::take(&mut progress.running))
    }

    /// Keeps a finished sample's state, for a longer run.
    pub(super) fn keep_end(&self, sample: SavedSample<P::Observer>, bytes: u64) {
        self.ends.add(&self.parameters, sample, bytes);
    }

    /// Saves for the last time. Trouble now costs no result, so it is returned as notes.
    pub(super) fn close(&self, progress: &Progress<P>) -> Vec<String> {
        let saved = self.encode(progress).and_then(|bytes| self.save(&bytes));
        let unsaved = saved.err().map(|error| {
            format!("the last checkpoint was not saved, and the one before it is intact: {error}")
        });
        unsaved.into_iter().chain(self.ends.note()).collect()
    }

    /// Encoding is apart from [`save`](Self::save), so that no thread waits for the disk.
    pub(super) fn encode(&self, progress: &Progress<P>) -> Result<Vec<u8>> {
        store::encode(
            FileKind::Checkpoint,
            &Content { parameters: self.parameters.clone(), progress },
        )
    }

    /// Whatever happens, the path holds the old checkpoint or the new one.
    pub(super) fn save(&self, bytes: &[u8]) -> Result<()> {
        self.ends.flush(&self.parameters);
        Staged::write(&self.path, |out| out.write_all(bytes))?.replace()
    }
}

/// The progress to go on from, and the parameters in the checkpoint. That progress is this run's or
/// a shorter one's, in the checkpoint or in one that it replaced. Anything else is refused.
pub(super) fn read_matching<P: Protocol>(
    path: &Path,
    setup: &Setup,
    protocol: &P,
) -> Result<(Payload, Value)> {
    let read = |path: &Path| -> Result<(Payload, Value)> {
        let payload = Payload::read(path, FileKind::Checkpoint)?;
        let saved: Content<serde::de::IgnoredAny> = payload.decode()?;
        Ok((payload, saved.parameters))
    };
    let (ours, (payload, current)) = (Parameters::new(setup, protocol.parameters()), read(path)?);
    let Some(difference) = ours.difference(&current) else { return Ok((payload, current)) };
    let archives = || Ends::<P>::beside(path).archives().filter_map(|path| read(&path).ok());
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

    /// A protocol with these parameters, whose record is the default.
    struct Plain<Own, Record>(Own, PhantomData<Record>);

    trait Saved: Clone + Default + Send + Sync + Serialize + DeserializeOwned {}
    impl<T: Clone + Default + Send + Sync + Serialize + DeserializeOwned> Saved for T {}

    impl<Own: Saved, Record: Saved> Protocol for Plain<Own, Record> {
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
        let before = Plain::<_, Before>(Before { kept: None }, PhantomData);
        run(&model, &setup, &before, &execution).unwrap();

        let after = |added| Plain::<_, After>(After { added, kept: None }, PhantomData);
        let open_in = |folder: &Path, added| {
            Checkpoint::open(folder, Shard::WHOLE, &setup, &after(added), &|_| ())
        };
        let open = |added| open_in(folder.path(), added);
        assert_eq!(open(0).unwrap().1.finished.len(), 8);
        assert!(open(1).err().unwrap().to_string().contains("(added 0, not 1)"));

        // The older program must not take a run that used the new parameter for one of its own.
        let (checkpoint, _) = open_in(&folder.path().join("new"), 1).unwrap();
        checkpoint
            .save(&checkpoint.encode(&Progress::<Plain<After, After>>::new()).unwrap())
            .unwrap();
        assert!(read_matching(&checkpoint.path, &setup, &before).is_err());
    }
}
