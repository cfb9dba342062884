//! The file in which a run saves its progress.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::ends::Ends;
use super::sample::SavedChain;
use super::{Finished, Parameters, Protocol, Setup, Shard};
use crate::store::{self, FolderLock, Kind, Payload, Staged};
use crate::text::counted;
use crate::{Error, Result, json};

/// How far the samples have come.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Progress<P: Protocol> {
    pub(super) finished: Vec<Finished<P::Record>>,
    pub(super) running: Vec<Running<P::Observer>>,
    pub(super) dynamics_seconds: f64,
    pub(super) backend: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Running<Observer> {
    pub(super) index: u32,
    pub(super) chains: Vec<SavedChain>,
    pub(super) observer: Observer,
    /// The chains at the protocol's [origin](Protocol::origin), once they have passed it.
    #[serde(default)]
    pub(super) origin: Vec<SavedChain>,
}

impl<Observer> Running<Observer> {
    pub(super) fn sweeps(&self) -> u64 {
        self.chains.first().map_or(0, |chain| chain.sweeps)
    }
}

impl<P: Protocol> Progress<P> {
    pub(super) fn new() -> Self {
        let (finished, running, dynamics_seconds, backend) = Default::default();
        Self { finished, running, dynamics_seconds, backend }
    }

    /// The sum over the samples. Each finished one counts as having made all its sweeps.
    pub(super) fn sweeps(&self, protocol: &P) -> u64 {
        self.running.iter().map(Running::sweeps).sum::<u64>()
            + self.finished.len() as u64 * protocol.sweeps()
    }
}

#[derive(Serialize, Deserialize)]
struct Content<Progress> {
    parameters: Value,
    /// Until a lengthened run ends, the parameters that it began with. So a mistyped length can be
    /// taken back.
    #[serde(default)]
    shortest: Option<Value>,
    progress: Progress,
}

/// A checkpoint file that this process has to itself.
pub(super) struct Checkpoint<P: Protocol> {
    path: PathBuf,
    parameters: Value,
    shortest: Option<Value>,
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
        let mut checkpoint = Self { path, parameters, shortest: None, is_new: true, ends, _lock };
        let Some(payload) = payload else {
            checkpoint.ends.remove_shorter_than(u64::MAX);
            return Ok((checkpoint, Progress::new()));
        };

        let Content::<Progress<P>> { parameters: saved, shortest, mut progress } =
            payload.decode()?;
        let resumed = format!("resumed from {}", checkpoint.path.display());
        if let Some(difference) = ours.difference(&saved) {
            say(&format!("{resumed}, to go on from that run ({difference})"));
            let (finished, has_ends) = (progress.finished.len(), !checkpoint.ends.is_empty());
            checkpoint.set_aside(&saved, &mut progress, setup, protocol)?;
            if progress.finished.len() < finished && !has_ends {
                say("it has no final states of its finished samples, so they are made again");
            }
            checkpoint.shortest = shortest.or(Some(saved));
        } else {
            let samples = shard.samples(setup.samples).count() as u64;
            let all = u128::from(samples * protocol.sweeps()).max(1);
            say(&format!(
                "{resumed}: {} of {} finished, {}% of the sweeps made",
                progress.finished.len(),
                counted(samples, P::SAMPLE),
                100 * u128::from(progress.sweeps(protocol)) / all
            ));
            (checkpoint.shortest, checkpoint.is_new) = (shortest, false);
        }
        checkpoint.ends.list();
        Ok((checkpoint, progress))
    }

    /// Keeps the progress of a run of another length only where it holds as it is. The other
    /// samples go on from their ends.
    fn set_aside(
        &self,
        saved: &Value,
        progress: &mut Progress<P>,
        setup: &Setup,
        protocol: &P,
    ) -> Result<()> {
        let earlier = Parameters::<P::Parameters>::deserialize(saved).map_or(1, |it| it.samples);
        let as_many = Setup { samples: earlier, ..setup.clone() };
        // A lone sample is observed differently, since it must give its own error bars.
        let holds = earlier.min(setup.samples) > 1
            && Parameters::new(&as_many, protocol.parameters()).difference(saved).is_none();
        let is_kept = |index: u32| holds && index < setup.samples;
        progress.finished.retain(|sample| is_kept(sample.index));
        let running = Vec::from_iter(progress.running.extract_if(.., |it| !is_kept(it.index)));
        self.ends.write(saved, running)
    }

    /// Keeps a finished sample's state, for a longer run.
    pub(super) fn keep_end(&self, sample: Running<P::Observer>, bytes: u64) {
        self.ends.add(&self.parameters, sample, bytes);
    }

    /// Saves for the last time. Trouble now costs no result, so it is returned as notes.
    pub(super) fn close(
        &mut self,
        progress: &Progress<P>,
        protocol: &P,
        is_complete: bool,
    ) -> Vec<String> {
        if is_complete {
            self.shortest = None;
        }
        let saved = self.encode(progress).and_then(|bytes| self.save(&bytes));
        if is_complete && saved.is_ok() {
            self.ends.remove_shorter_than(protocol.sweeps());
        }
        let unsaved = saved.err().map(|error| {
            format!("the last checkpoint was not saved, and the one before it is intact: {error}")
        });
        unsaved.into_iter().chain(self.ends.note()).collect()
    }

    /// Encoding is apart from [`save`](Self::save), so that no thread waits for the disk.
    pub(super) fn encode(&self, progress: &Progress<P>) -> Result<Vec<u8>> {
        let (parameters, shortest) = (self.parameters.clone(), self.shortest.clone());
        store::encode(Kind::Checkpoint, &Content { parameters, shortest, progress })
    }

    /// Whatever happens, the path holds the old checkpoint or the new one.
    pub(super) fn save(&self, bytes: &[u8]) -> Result<()> {
        self.ends.flush(&self.parameters);
        Staged::write(&self.path, |out| out.write_all(bytes))?.replace()
    }
}

/// Reads a checkpoint, and refuses it unless it is this run's, or that of a shorter one.
pub(super) fn read_matching<P: Protocol>(
    path: &Path,
    setup: &Setup,
    protocol: &P,
) -> Result<Payload> {
    let payload = Payload::read(path, Kind::Checkpoint)?;
    let saved: Content<serde::de::IgnoredAny> = payload.decode()?;
    let Some(difference) =
        Parameters::new(setup, protocol.parameters()).difference(&saved.parameters)
    else {
        return Ok(payload);
    };
    let continues = |earlier| Parameters::continued(earlier, setup, protocol).is_some();
    if P::EXTENSION.is_some() && saved.shortest.iter().chain([&saved.parameters]).any(continues) {
        return Ok(payload);
    }
    Err(Error::Input(format!(
        "{} belongs to a run with other parameters ({difference}): repeat that run, or use \
         another folder{}",
        path.display(),
        P::EXTENSION.map(|how| format!(". {how}")).unwrap_or_default()
    )))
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
