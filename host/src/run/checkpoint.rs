//! The folder in which a run saves its progress.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::Shard;
use crate::error::require;
use crate::store::{self, FolderLock, Kind};
use crate::{Error, Result};

/// A locked checkpoint file. Each shard has its own, so shards can share a folder.
///
/// It holds the parameters as JSON and then the progress, so that a mismatch can be named whatever
/// kind of run wrote it.
pub(super) struct Checkpoint {
    path: PathBuf,
    parameters: Value,
    _lock: FolderLock,
}

impl Checkpoint {
    pub(super) fn open(folder: &Path, shard: Shard, parameters: Value) -> Result<Self> {
        Ok(Self { _lock: lock_folder(folder, shard)?, path: file(folder, shard), parameters })
    }

    /// Whether the folder, or one in it that a scan made, holds a checkpoint of this shard.
    pub(super) fn exists(folder: &Path, shard: Shard) -> bool {
        let inner = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        std::iter::once(folder.to_owned()).chain(inner).any(|folder| file(&folder, shard).exists())
    }

    /// The saved progress, if there is any.
    pub(super) fn load<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        if !self.path.try_exists().map_err(Error::io(&self.path))? {
            return Ok(None);
        }
        let payload = store::payload(&self.path, Kind::Checkpoint)?;
        let text = postcard::from_bytes(&payload).unwrap_or_default();
        let saved: Value = serde_json::from_str(text).unwrap_or_default();
        require!(
            saved == self.parameters,
            "{} belongs to a run with other parameters ({}): repeat that run's command, or use another folder",
            self.path.display(),
            differences(&saved, &self.parameters)
        );
        let (_, progress): (String, T) = store::decode(&payload, &self.path, Kind::Checkpoint)?;
        Ok(Some(progress))
    }

    /// Encoding is apart from [`save`](Self::save), so that no thread waits for the disk.
    pub(super) fn encode(&self, progress: &impl Serialize) -> Result<Vec<u8>> {
        store::encode(Kind::Checkpoint, &(self.parameters.to_string(), progress))
    }

    pub(super) fn save(&self, bytes: &[u8]) -> Result<()> {
        store::save(&self.path, bytes)
    }
}

/// Keeps other processes that run this shard out of a checkpoint folder.
pub(crate) fn lock_folder(folder: &Path, shard: Shard) -> Result<FolderLock> {
    FolderLock::acquire(folder, &format!("{}.lock", stem(shard)))
}

fn file(folder: &Path, shard: Shard) -> PathBuf {
    folder.join(format!("{}.checkpoint", stem(shard)))
}

fn stem(shard: Shard) -> String {
    if shard == Shard::WHOLE { "run".to_owned() } else { shard.stem() }
}

/// Names the keys in which one JSON object differs from the expected one: `seed 1, not 2; ...`.
pub(crate) fn differences(found: &Value, expected: &Value) -> String {
    let keys: BTreeSet<_> = [found, expected]
        .into_iter()
        .filter_map(Value::as_object)
        .flat_map(|map| map.keys())
        .collect();
    let differing = keys.into_iter().filter(|&key| found[key] != expected[key]);
    let named: Vec<_> =
        differing.map(|key| format!("{key} {}, not {}", found[key], expected[key])).collect();
    named.join("; ")
}
