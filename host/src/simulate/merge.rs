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
/// The most shards that an error lists.
const MOST_NAMED: usize = 50;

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
    let mut shards = read_complete_set(&files)?.into_iter();
    let mut runs = shards.next().unwrap_or_default();
    for shard in shards {
        for (Results { outcome: whole, .. }, Results { outcome: mut part, .. }) in
            runs.iter_mut().zip(shard)
        {
            whole.samples.append(&mut part.samples);
            whole.dynamics_seconds += part.dynamics_seconds;
            let backends: BTreeSet<_> =
                whole.backend.split('+').chain(part.backend.split('+')).collect();
            whole.backend = Vec::from_iter(backends).join("+");
        }
    }
    for run in &mut runs {
        (run.outcome.shard, run.outcome.notes) = (Shard::WHOLE, Vec::new());
    }
    Ok(ScanResults { runs, cut_short: false })
}

/// Each shard's runs, in order. One error names all that is wrong, so one round can mend it.
fn read_complete_set(files: &[PathBuf]) -> Result<Vec<Vec<Results>>> {
    require!(!files.is_empty(), "there are no shards to merge: no .{EXTENSION} file was found");
    let mut shards: BTreeMap<u32, (&Path, Vec<Results>)> = BTreeMap::new();
    let mut problems = Vec::new();
    for file in files {
        match read(file).and_then(|runs| admit(&mut shards, file, runs)) {
            Err(Error::Input(problem)) => problems.push(problem),
            other => other?,
        }
    }
    let mut report = listed(&problems, "\n");
    if let Some((_, runs)) = shards.values().next() {
        let count = runs[0].outcome.shard.count();
        let absent = (0..count).filter(|index| !shards.contains_key(index));
        let missing: Vec<_> = absent.map(|index| format!("{index}/{count}")).collect();
        if !missing.is_empty() {
            let named = listed(&missing, ", ");
            report += &format!("\nmissing shards ({} of {count}): {named}", missing.len());
        }
    }
    require!(report.is_empty(), "{}", report.trim_start());
    Ok(shards.into_values().map(|(_, runs)| runs).collect())
}

fn read(file: &Path) -> Result<Vec<Results>> {
    let runs: Vec<(Plan, Outcome<Record>)> = store::load(file, Kind::Shard)?;
    require!(!runs.is_empty(), "{} holds no run", file.display());
    Ok(runs.into_iter().map(|(plan, outcome)| Results::new(plan, outcome)).collect())
}

/// Adds a shard to the others, if it is a new part of the same run.
fn admit<'a>(
    shards: &mut BTreeMap<u32, (&'a Path, Vec<Results>)>,
    file: &'a Path,
    runs: Vec<Results>,
) -> Result<()> {
    let (shown, shard) = (file.display(), runs[0].outcome.shard);
    if let Some((first, expected)) = shards.values().next()
        && let Some(difference) = difference(&runs, expected)
    {
        let first = first.display();
        return Err(Error::Input(format!("{shown} does not match {first}: it has {difference}")));
    }
    if let Some((other, _)) = shards.get(&shard.index()) {
        let other = other.display();
        return Err(Error::Input(format!("shard {shard} is repeated: {other} and {shown}")));
    }
    shards.insert(shard.index(), (file, runs));
    Ok(())
}

fn listed(items: &[String], separator: &str) -> String {
    let shown = items[..items.len().min(MOST_NAMED)].join(separator);
    if items.len() > MOST_NAMED { format!("{shown}{separator}...") } else { shown }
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
