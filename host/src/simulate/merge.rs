//! Saving a shard's results, and joining the shards of a run.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::observer::Record;
use super::{Plan, Results, ScanResults};
use crate::error::require;
use crate::report::OutputFolder;
use crate::run::{Outcome, Shard, differences};
use crate::store::{self, Kind};
use crate::{Error, Result};

const EXTENSION: &str = "shard";

impl Shard {
    /// The name of the file that [`ScanResults::save_shard`] writes.
    pub fn file_name(self) -> String {
        format!("{}.{EXTENSION}", self.stem())
    }
}

impl ScanResults {
    /// Saves the results of a complete [shard](crate::Execution::shard), for [`merge`].
    pub fn save_shard(&self, folder: &OutputFolder) -> Result<PathBuf> {
        require!(
            self.runs.iter().all(|run| !run.outcome.interrupted),
            "an interrupted shard cannot be saved"
        );
        let runs: Vec<_> = self.runs.iter().map(|run| (&run.plan, &run.outcome)).collect();
        folder.write(&runs[0].1.shard.file_name(), store::encode(Kind::Shard, &runs)?)
    }
}

/// Joins the shards in these folders, or these shard files, into exactly the results that one
/// process would have had. Only the time differs: it is the sum over the shards.
///
/// # Errors
/// [`Error::Input`], naming them, if shards are missing, repeated, damaged or from another run.
pub fn merge(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<ScanResults> {
    let mut files = Vec::new();
    for path in paths {
        files.extend(shard_files(path.as_ref())?);
    }
    let mut shards: BTreeMap<u32, (&Path, Vec<Results>)> = BTreeMap::new();
    for file in &files {
        let runs: Vec<(Plan, Outcome<Record>)> = store::load(file, Kind::Shard)?;
        let runs: Vec<_> =
            runs.into_iter().map(|(plan, outcome)| Results { plan, outcome }).collect();
        require!(!runs.is_empty(), "{} holds no run", file.display());
        if let Some((first, expected)) = shards.values().next() {
            let difference = difference(&runs, expected).unwrap_or_default();
            require!(
                difference.is_empty(),
                "{} does not match {}: it has {difference}",
                file.display(),
                first.display()
            );
        }
        let shard = runs[0].outcome.shard;
        if let Some((other, _)) = shards.insert(shard.index(), (file, runs)) {
            return Err(Error::Input(format!(
                "shard {shard} is repeated: {} and {}",
                other.display(),
                file.display()
            )));
        }
    }

    let Some((first_index, (_, mut runs))) = shards.pop_first() else {
        return Err(Error::Input("there are no shards to merge".to_owned()));
    };
    let count = runs[0].outcome.shard.count();
    let missing: Vec<_> =
        (0..count).filter(|index| *index != first_index && !shards.contains_key(index)).collect();
    let named: Vec<_> = missing.iter().take(50).map(|index| format!("{index}/{count}")).collect();
    let more = if missing.len() > named.len() { ", ..." } else { "" };
    require!(
        missing.is_empty(),
        "missing shards ({} of {count}): {}{more}",
        missing.len(),
        named.join(", ")
    );

    for (_, shard) in shards.into_values() {
        for (Results { outcome: whole, .. }, Results { outcome: mut part, .. }) in
            runs.iter_mut().zip(shard)
        {
            whole.samples.append(&mut part.samples);
            whole.dynamics_seconds += part.dynamics_seconds;
            let backends: BTreeSet<_> =
                whole.backend.split('+').chain([part.backend.as_str()]).collect();
            whole.backend = Vec::from_iter(backends).join("+");
        }
    }
    for run in &mut runs {
        (run.outcome.shard, run.outcome.notes) = (Shard::WHOLE, Vec::new());
    }
    Ok(ScanResults { runs, cut_short: false })
}

fn shard_files(path: &Path) -> Result<Vec<PathBuf>> {
    if path.is_file() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = std::fs::read_dir(path)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries
        .map_err(|error| Error::Input(format!("cannot read {}: {error}", path.display())))?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == EXTENSION));
    files.sort();
    // A shard that has not finished leaves its folder empty, and is named as missing later.
    Ok(files)
}

/// How one shard's runs differ from another's, if they do.
fn difference(runs: &[Results], expected: &[Results]) -> Option<String> {
    let counts = [runs, expected].map(|runs| runs[0].outcome.shard.count());
    if counts[0] != counts[1] {
        return Some(format!("a split into {} shards, not {}", counts[0], counts[1]));
    }
    if runs.len() != expected.len() {
        return Some(format!("{} runs, not {}", runs.len(), expected.len()));
    }
    let parameters = |run: &Results| run.outcome.setup.parameters(&run.plan);
    let mut named = runs
        .iter()
        .zip(expected)
        .map(|(run, expected)| differences(&parameters(run), &parameters(expected)));
    named.find(|named| !named.is_empty())
}
