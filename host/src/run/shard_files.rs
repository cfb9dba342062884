//! The file of a shard's results, and joining the shards of a job.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::outcome::joined_backends;
use super::{Outcome, Parameters, Protocol, Shard};
use crate::error::require;
use crate::model::Family;
use crate::store::{self, FileKind, Payload};
use crate::text::on_one_line;
use crate::{Error, Result, json};

/// The most shards that an error lists.
const MOST_NAMED: usize = 50;

/// A protocol whose runs can be shared among machines.
pub(crate) trait Sharded: Protocol + Serialize + DeserializeOwned {
    /// What tells its shards from those of other protocols.
    const COMMAND: &str;
}

/// One shard's part of each run in a job.
#[derive(Serialize, Deserialize)]
pub(crate) struct ShardFile<Plan, Outcome> {
    #[serde(default = "first_command")]
    pub(crate) command: String,
    pub(crate) runs: Vec<ShardRun<Plan, Outcome>>,
}

/// The only command that had shards before they named one.
fn first_command() -> String {
    "simulate".to_owned()
}

fn command_in(payload: &Payload) -> Result<String> {
    Ok(payload.decode::<ShardFile<IgnoredAny, IgnoredAny>>()?.command)
}

/// The command of the first shard that can be read in these folders or files.
pub(crate) fn command_of(paths: &[PathBuf]) -> Option<String> {
    let mut files = paths.iter().flat_map(|path| files_in(path).unwrap_or_default());
    files.find_map(|file| command_in(&Payload::read(&file, FileKind::Shard).ok()?).ok())
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ShardRun<Plan, Outcome> {
    pub(crate) plan: Plan,
    pub(crate) outcome: Outcome,
}

impl<P: Sharded> ShardFile<P, Outcome<P::Record>> {
    pub(crate) fn read(file: &Path) -> Result<Self> {
        let payload = Payload::read(file, FileKind::Shard)?;
        let command = command_in(&payload)?;
        require!(
            command == P::COMMAND,
            "{} is a shard of {}, not of {}",
            file.display(),
            on_one_line(&command),
            P::COMMAND
        );
        let shard: Self = payload.decode()?;
        require!(!shard.runs.is_empty(), "{} holds no run", file.display());
        Ok(shard)
    }

    /// Joins the shards in these folders or files into what one process would have had.
    pub(crate) fn merge(paths: &[PathBuf]) -> Result<Self> {
        let files = paths.iter().map(|path| files_in(path)).collect::<Result<Vec<_>>>()?.concat();
        let whole = Self::read_complete_set(&files)?.into_iter().reduce(Self::joined);
        let mut whole = whole.ok_or_else(|| {
            let extension = Shard::EXTENSION;
            Error::input(format!("there are no shards to merge: no .{extension} file was found"))
        })?;
        for run in &mut whole.runs {
            (run.outcome.shard, run.outcome.notes) = (Shard::WHOLE, Vec::new());
            run.outcome.samples.sort_unstable_by_key(|sample| sample.index);
        }
        Ok(whole)
    }

    fn shard(&self) -> Shard {
        self.runs[0].outcome.shard
    }

    fn joined(mut self, other: Self) -> Self {
        for (whole, part) in self.runs.iter_mut().zip(other.runs) {
            let (whole, mut part) = (&mut whole.outcome, part.outcome);
            // A shard of format 1 knows less of its model.
            if !matches!(whole.setup.model.family, Family::Given { parity: Some(_), .. }) {
                whole.setup = part.setup;
            }
            whole.samples.append(&mut part.samples);
            whole.dynamics_seconds += part.dynamics_seconds;
            whole.backend = joined_backends(&whole.backend, &part.backend);
        }
        self
    }

    /// The shards in order. One error names all that is wrong, so one round can mend it.
    fn read_complete_set(files: &[PathBuf]) -> Result<Vec<Self>> {
        let (mut shards, mut problems) = (BTreeMap::new(), Vec::new());
        let read = Vec::from_iter(files.iter().map(|file| Self::read(file)));
        // Lengthening leaves the shorter run's file, or after `overwrite` a second of the longer one's.
        let is_outdone = |(place, shard): (usize, &Result<Self>)| {
            let outdoes = |(index, other): (usize, &Result<Self>)| {
                let (Ok(shard), Ok(other)) = (shard, other) else { return false };
                let is_copy = || files[place] == store::numbered(&files[index], 1);
                other.continues(shard) && (other.difference(shard).is_some() || is_copy())
            };
            read.iter().enumerate().any(outdoes)
        };
        let outdone = Vec::from_iter(read.iter().enumerate().map(is_outdone));
        for ((file, shard), _) in files.iter().zip(read).zip(outdone).filter(|it| !it.1) {
            match shard.and_then(|shard| shard.admit(&mut shards, file)) {
                Err(Error::Input(problem)) => problems.push(problem),
                other => other?,
            }
        }
        let mut report = listed(&problems, "\n");
        let count = shards.values().next().map_or(0, |(_, first)| first.shard().count());
        let absent = (0..count).filter(|index| !shards.contains_key(index));
        let missing: Vec<_> = absent.map(|index| format!("{index}/{count}")).collect();
        if !missing.is_empty() {
            let named = listed(&missing, ", ");
            report += &format!("\nmissing shards ({} of {count}): {named}", missing.len());
        }
        require!(report.is_empty(), "{}", report.trim_start());
        Ok(shards.into_values().map(|(_, shard)| shard).collect())
    }

    /// Whether this is the same shard of the other's job, or of a lengthened one.
    fn continues(&self, other: &Self) -> bool {
        let continues = |(run, other): (&ShardRun<P, Outcome<_>>, &ShardRun<P, Outcome<_>>)| {
            let earlier = Parameters::new(&other.outcome.setup, other.plan.parameters());
            Parameters::continued(&json::to_value(&earlier), &run.outcome.setup, &run.plan)
                .is_some()
        };
        self.shard() == other.shard()
            && self.runs.len() == other.runs.len()
            && self.runs.iter().zip(&other.runs).all(continues)
    }

    /// Adds this shard to the others, if it is a new part of the same job.
    fn admit<'a>(self, shards: &mut BTreeMap<u32, (&'a Path, Self)>, file: &'a Path) -> Result<()> {
        let (shown, shard) = (file.display(), self.shard());
        if let Some((first, expected)) = shards.values().next()
            && let Some(difference) = self.difference(expected)
        {
            let first = first.display();
            return Err(Error::input(format!(
                "{shown} does not match {first}: it has {difference}"
            )));
        }
        if let Some((other, _)) = shards.get(&shard.index()) {
            let other = other.display();
            return Err(Error::input(format!("shard {shard} is repeated: {other} and {shown}")));
        }
        shards.insert(shard.index(), (file, self));
        Ok(())
    }

    /// How this shard's job differs from another's, if it does.
    fn difference(&self, expected: &Self) -> Option<String> {
        let counts = [self, expected].map(|file| file.shard().count());
        if counts[0] != counts[1] {
            return Some(format!("a split into {} shards, not {}", counts[0], counts[1]));
        }
        if self.runs.len() != expected.runs.len() {
            return Some(format!("{} runs, not {}", self.runs.len(), expected.runs.len()));
        }
        self.runs.iter().zip(&expected.runs).find_map(|(run, expected)| {
            let [found, expected] = [run, expected]
                .map(|run| Parameters::new(&run.outcome.setup, run.plan.parameters()));
            expected.difference(&json::to_value(&found))
        })
    }
}

fn listed(items: &[String], separator: &str) -> String {
    let shown = items[..items.len().min(MOST_NAMED)].join(separator);
    if items.len() > MOST_NAMED { format!("{shown}{separator}...") } else { shown }
}

fn files_in(path: &Path) -> Result<Vec<PathBuf>> {
    if path.is_file() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = std::fs::read_dir(path)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries
        .map_err(|error| Error::input(format!("cannot read {}: {error}", path.display())))?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == Shard::EXTENSION));
    files.sort();
    // A shard that has not finished leaves its folder empty, and is named as missing later.
    Ok(files)
}
