//! Where each sample ended, kept beside the checkpoint so that a longer run can go on from there.
//!
//! These states can far outweigh the results, so each is written once, in a batch of its own, and
//! none stays in memory. They only save time: a sample whose end is lost is made again.
//!
//! The folder also keeps the checkpoint of each earlier length, so a mistyped one loses nothing.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::sample::SavedSample;
use super::{Parameters, Protocol, Setup};
use crate::parallel::locked;
use crate::store::{self, FileKind, Payload, Staged};
use crate::{Error, Result};

/// A batch is written once it takes this much memory, if no checkpoint has come sooner.
const BATCH_BYTES: u64 = 32 << 20;
/// How the name of an earlier checkpoint begins.
const ARCHIVE: &str = "checkpoint-";

#[derive(Serialize, Deserialize)]
struct Batch<Observer> {
    parameters: Value,
    samples: Vec<SavedSample<Observer>>,
}

/// A batch on the disk, as its name describes it: `FIRST-LAST-SWEEPS-CHECKSUM`.
struct BatchFile {
    path: PathBuf,
    indices: RangeInclusive<u32>,
}

/// A sample's state, and the parameters of the run that left it.
pub(super) struct End<P: Protocol> {
    pub(super) earlier: P::Parameters,
    pub(super) sample: SavedSample<P::Observer>,
}

pub(super) struct Ends<P: Protocol> {
    folder: PathBuf,
    unread: Mutex<Vec<BatchFile>>,
    read: Mutex<BTreeMap<u32, End<P>>>,
    /// With the memory that they take.
    unwritten: Mutex<(Vec<SavedSample<P::Observer>>, u64)>,
    /// The first thing that went wrong.
    trouble: Mutex<Option<Error>>,
}

impl<P: Protocol> Ends<P> {
    pub(super) fn beside(checkpoint: &Path) -> Self {
        let (unread, read, unwritten, trouble) = Default::default();
        Self { folder: checkpoint.with_extension("ends"), unread, read, unwritten, trouble }
    }

    /// The name and the path of each file.
    fn entries(&self) -> impl Iterator<Item = (String, PathBuf)> + use<P> {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        entries.filter_map(|entry| Some((entry.file_name().into_string().ok()?, entry.path())))
    }

    fn files(&self) -> impl Iterator<Item = BatchFile> {
        self.entries().filter_map(|(name, path)| {
            let [first, last, _, _] = name.split('-').collect::<Vec<_>>()[..] else { return None };
            Some(BatchFile { path, indices: first.parse().ok()?..=last.parse().ok()? })
        })
    }

    /// Keeps a copy of a checkpoint with these parameters, which is about to be replaced.
    pub(super) fn archive(&self, checkpoint: &Path, parameters: &Value) -> Result<()> {
        let path = self.folder.join(format!("{ARCHIVE}{}", checksum(parameters)));
        store::create_folder(&self.folder)?;
        Staged::write(&path, |out| io::copy(&mut File::open(checkpoint)?, out).map(drop))?.replace()
    }

    pub(super) fn archives(&self) -> impl Iterator<Item = PathBuf> + use<P> {
        self.entries().filter(|(name, _)| name.starts_with(ARCHIVE)).map(|(_, path)| path)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.files().next().is_none()
    }

    /// Notes the batches that earlier sittings left, and removes those that a kill cut short.
    pub(super) fn list(&self) {
        *locked(&self.unread) = self.files().collect();
        for (_, path) in self.entries().filter(|(name, _)| name.ends_with(".partial")) {
            let _ = fs::remove_file(path);
        }
    }

    /// The furthest that this sample came in a run that this one continues. Other ends in its
    /// batches are held for their turn, if they are `wanted`.
    pub(super) fn take(
        &self,
        index: u32,
        setup: &Setup,
        protocol: &P,
        wanted: impl Fn(u32) -> bool,
    ) -> Option<End<P>> {
        let (mut unread, mut read) = (locked(&self.unread), locked(&self.read));
        for file in unread.extract_if(.., |file| file.indices.contains(&index)) {
            let batch = Payload::read(&file.path, FileKind::Ends).and_then(|it| it.decode());
            let Some(Batch { parameters, samples }) = self.or_note(batch) else { continue };
            // Only a lone sample depends on the number of them.
            let samples_in_all = if setup.samples > 1 { u32::MAX } else { 1 };
            let setup = &Setup { samples: samples_in_all, ..setup.clone() };
            let Some(earlier) = Parameters::continued(&parameters, setup, protocol) else {
                continue;
            };
            for sample in samples.into_iter().filter(|sample| wanted(sample.index)) {
                if read.get(&sample.index).is_none_or(|end| end.sample.sweeps() <= sample.sweeps())
                {
                    read.insert(sample.index, End { earlier: earlier.own.clone(), sample });
                }
            }
        }
        read.remove(&index)
    }

    pub(super) fn add(&self, parameters: &Value, sample: SavedSample<P::Observer>, bytes: u64) {
        let is_full = {
            let (samples, total) = &mut *locked(&self.unwritten);
            samples.push(sample);
            *total += bytes;
            *total >= BATCH_BYTES
        };
        if is_full {
            self.flush(parameters);
        }
    }

    pub(super) fn flush(&self, parameters: &Value) {
        let (samples, _) = std::mem::take(&mut *locked(&self.unwritten));
        self.or_note(self.write(parameters, samples));
    }

    pub(super) fn write(
        &self,
        parameters: &Value,
        samples: Vec<SavedSample<P::Observer>>,
    ) -> Result<()> {
        let Some(sweeps) = samples.iter().map(SavedSample::sweeps).max() else { return Ok(()) };
        let (first, last) = (samples.iter())
            .fold((u32::MAX, 0), |(first, last), it| (first.min(it.index), last.max(it.index)));
        let bytes =
            store::encode(FileKind::Ends, &Batch { parameters: parameters.clone(), samples })?;
        let path = self.folder.join(format!("{first}-{last}-{sweeps}-{}", checksum(parameters)));
        store::create_folder(&self.folder)?;
        Staged::write(&path, |out| out.write_all(&bytes))?.replace()
    }

    /// Removes what a run whose checkpoint is gone has left.
    pub(super) fn clear(&self) {
        for path in self.files().map(|file| file.path).chain(self.archives()) {
            self.or_note(fs::remove_file(&path).map_err(Error::io(path)));
        }
    }

    fn or_note<T>(&self, result: Result<T>) -> Option<T> {
        result.map_err(|error| _ = locked(&self.trouble).get_or_insert(error)).ok()
    }

    /// A warning, if an end could not be read or kept.
    pub(super) fn note(&self) -> Option<String> {
        let error = locked(&self.trouble).take()?;
        Some(format!(
            "the results are whole, but lengthening this run repeats some samples: {error}"
        ))
    }
}

fn checksum(parameters: &Value) -> String {
    format!("{:08x}", crc32fast::hash(parameters.to_string().as_bytes()))
}
