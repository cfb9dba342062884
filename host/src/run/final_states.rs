//! The final state of each finished sample, kept so that a lengthened run can go on from there.
//!
//! The checkpoint holds only the record of a finished sample. Its chains and its observer can be
//! far larger, so they are not rewritten with every checkpoint, nor kept in memory. They are
//! written once, in batches, into a folder beside the checkpoint whose name ends in `.ends`. These
//! files only save time: a sample whose final state is lost is made again, with the same result.
//!
//! The same folder keeps a copy of the checkpoint of each earlier length of the run. A user who
//! mistypes a length can therefore return to the old one, and loses nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::parameters::Parameters;
use super::protocol::{Protocol, RunInputs};
use super::sample::SavedSample;
use super::setup::Setup;
use crate::parallel::locked;
use crate::store::{self, FileKind, Payload, Staged};
use crate::{Error, Result, json};

/// A batch is written with the next checkpoint, or as soon as it takes this much memory.
pub(super) const BATCH_BYTES: u64 = 4 << 20;
/// The final states of this many samples are always kept.
pub(super) const ALWAYS_KEPT: u32 = 1000;
/// The prefix of the file name of an earlier checkpoint's copy.
const ARCHIVE: &str = "checkpoint-";

/// The content of a batch file: some final states, and the parameters of the run that left them.
#[derive(Serialize, Deserialize)]
struct StateBatch<Observer> {
    parameters: Value,
    samples: Vec<SavedSample<Observer>>,
}

/// A batch on the disk. Its name is `FIRST-LAST-SWEEPS-CHECKSUM`, so the range of its samples'
/// indices is known without reading it.
struct BatchFile {
    path: PathBuf,
    indices: RangeInclusive<u32>,
}

/// The parameters of an earlier run, and a sample's final state in it.
pub(super) type EndedSample<P> =
    (<P as Protocol>::Parameters, SavedSample<<P as Protocol>::Observer>);

/// The folder of final states, which all the workers of a run share.
pub(super) struct FinalStates<'a, P: Protocol> {
    inputs: &'a RunInputs<'a, P>,
    folder: PathBuf,
    /// The batches of earlier runs that no sample has needed yet.
    unread: Mutex<Vec<BatchFile>>,
    /// States that came in a batch with another sample's, and wait for their own sample's turn.
    read: Mutex<BTreeMap<u32, EndedSample<P>>>,
    /// The states for the next batch, and the memory that they take.
    unwritten: Mutex<(Vec<SavedSample<P::Observer>>, u64)>,
    /// The first failure to read or write. It becomes a warning, since it costs no result.
    first_error: Mutex<Option<Error>>,
}

impl<'a, P: Protocol> FinalStates<'a, P> {
    pub(super) fn beside(checkpoint: &Path, inputs: &'a RunInputs<P>) -> Self {
        let (unread, read, unwritten, first_error) = Default::default();
        let folder = checkpoint.with_extension("ends");
        Self { inputs, folder, unread, read, unwritten, first_error }
    }

    /// The name and the path of each file in the folder.
    fn entries(&self) -> impl Iterator<Item = (String, PathBuf)> + use<'a, P> {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        entries.filter_map(|entry| Some((entry.file_name().into_string().ok()?, entry.path())))
    }

    fn files(&self) -> impl Iterator<Item = BatchFile> {
        self.entries().filter_map(|(name, path)| {
            let [first, last, _, _] = name.split('-').collect::<Vec<_>>()[..] else { return None };
            Some(BatchFile { path, indices: first.parse().ok()?..=last.parse().ok()? })
        })
    }

    /// Keeps a copy of a checkpoint that is about to be replaced. `parameters` are those in it.
    pub(super) fn archive(&self, checkpoint: &Path, parameters: &Value) -> Result<()> {
        let path = self.folder.join(format!("{ARCHIVE}{}", checksum(parameters)));
        store::create_folder(&self.folder)?;
        Staged::write(&path, |out| io::copy(&mut File::open(checkpoint)?, out).map(drop))?.replace()
    }

    /// The paths of those copies.
    pub(super) fn archives(&self) -> impl Iterator<Item = PathBuf> + use<'a, P> {
        self.entries().filter(|(name, _)| name.starts_with(ARCHIVE)).map(|(_, path)| path)
    }

    /// How many of these samples are in no batch on the disk.
    pub(super) fn count_missing(&self, indices: impl Iterator<Item = u32>) -> usize {
        let mut missing = BTreeSet::from_iter(indices);
        for file in self.files().filter(|file| !file.indices.is_empty()) {
            missing.extract_if(file.indices, |_| true).for_each(drop);
        }
        missing.len()
    }

    /// Finds the batches that earlier processes left, and removes any that a killed one left half
    /// written.
    pub(super) fn list(&self) {
        *locked(&self.unread) = self.files().collect();
        for (_, path) in self.entries().filter(|(name, _)| name.ends_with(".partial")) {
            let _ = fs::remove_file(path);
        }
    }

    /// The most advanced state that this sample reached in any run that the present one continues.
    ///
    /// The batches that may hold it are read now. The other states in them are kept for a later
    /// call, if `wanted` accepts their index.
    pub(super) fn take(&self, index: u32, wanted: impl Fn(u32) -> bool) -> Option<EndedSample<P>> {
        let RunInputs { setup, protocol, .. } = *self.inputs;
        let (mut unread, mut read) = (locked(&self.unread), locked(&self.read));
        for file in unread.extract_if(.., |file| file.indices.contains(&index)) {
            let batch = Payload::read(&file.path, FileKind::FinalStates).and_then(|it| it.decode());
            let Some(StateBatch { parameters, samples }) = self.or_warn(batch) else { continue };
            // A sample does not depend on how many others there are, so a state from a run with
            // more samples will do too. The exception is a run of one sample, which is observed
            // differently.
            let samples_in_all = if setup.samples > 1 { u32::MAX } else { 1 };
            let setup = &Setup { samples: samples_in_all, ..setup.clone() };
            let Some(earlier) = Parameters::continued(&parameters, setup, protocol) else {
                continue;
            };
            for sample in samples.into_iter().filter(|sample| wanted(sample.index)) {
                if read.get(&sample.index).is_none_or(|(_, old)| old.sweeps() <= sample.sweeps()) {
                    read.insert(sample.index, (earlier.own.clone(), sample));
                }
            }
        }
        read.remove(&index)
    }

    /// Adds a state that takes this many bytes of memory to the next batch.
    pub(super) fn add(&self, sample: SavedSample<P::Observer>, bytes: u64) {
        let mut unwritten = locked(&self.unwritten);
        unwritten.0.push(sample);
        unwritten.1 += bytes;
        if unwritten.1 >= BATCH_BYTES {
            drop(unwritten);
            self.flush();
        }
    }

    /// Writes the next batch, if it has any states.
    pub(super) fn flush(&self) {
        let (samples, _) = std::mem::take(&mut *locked(&self.unwritten));
        self.or_warn(self.write(json::to_value(&self.inputs.parameters()), samples));
    }

    /// Writes these states as one batch, with the parameters of the run that left them.
    pub(super) fn write(
        &self,
        parameters: Value,
        samples: Vec<SavedSample<P::Observer>>,
    ) -> Result<()> {
        let Some(sweeps) = samples.iter().map(SavedSample::sweeps).max() else { return Ok(()) };
        let (first, last) = (samples.iter())
            .fold((u32::MAX, 0), |(first, last), it| (first.min(it.index), last.max(it.index)));
        let path = self.folder.join(format!("{first}-{last}-{sweeps}-{}", checksum(&parameters)));
        let bytes = store::encode(FileKind::FinalStates, &StateBatch { parameters, samples })?;
        store::create_folder(&self.folder)?;
        Staged::write(&path, |out| out.write_all(&bytes))?.replace()
    }

    /// Removes the files of an earlier run whose checkpoint is gone.
    pub(super) fn clear(&self) {
        for path in self.files().map(|file| file.path).chain(self.archives()) {
            self.or_warn(fs::remove_file(&path).map_err(Error::io(path)));
        }
    }

    fn or_warn<T>(&self, result: Result<T>) -> Option<T> {
        result.map_err(|error| _ = locked(&self.first_error).get_or_insert(error)).ok()
    }

    /// A warning, if some state could not be read or written.
    pub(super) fn warning(&self) -> Option<String> {
        let error = locked(&self.first_error).take()?;
        Some(format!(
            "the results are whole, but lengthening this run repeats some samples: {error}"
        ))
    }
}

fn checksum(parameters: &Value) -> String {
    format!("{:08x}", crc32fast::hash(parameters.to_string().as_bytes()))
}
