//! The file in which a shard saves its results, and the merge of all the shards of a job.
//!
//! A shard file holds the records of its samples, not their means. Merging therefore gives exactly
//! the outcome that one process would have had.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::budget::record_bytes;
use super::execution::Execution;
use super::outcome::{Outcome, joined_backends};
use super::parameters::Parameters;
use super::protocol::Protocol;
use super::setup::Setup;
use super::shard::Shard;
use crate::error::{ErrorKind, require};
use crate::store::{self, FileKind, Payload};
use crate::text::on_one_line;
use crate::{Error, Result, json, memory};

/// The most shards, or problems with them, that one error message lists.
const MOST_NAMED: usize = 50;

/// A protocol whose runs can be shared among machines.
pub(crate) trait Sharded: Protocol + Serialize + DeserializeOwned {
    /// The name of the command. A shard file records it, so that `merge` knows how to read the
    /// file.
    const COMMAND: &str;
}

/// The content of a shard file: one shard's part of each run in a job.
///
/// The types of the plan and the outcome are open, so that a file can be written from references,
/// and its command can be read without decoding the rest.
#[derive(Serialize, Deserialize)]
pub(crate) struct ShardFile<Plan, Outcome> {
    #[serde(default = "first_command")]
    pub(crate) command: String,
    pub(crate) runs: Vec<ShardRun<Plan, Outcome>>,
}

/// One run in a shard file: the command's protocol, and the outcome of this shard's samples.
#[derive(Serialize, Deserialize)]
pub(crate) struct ShardRun<Plan, Outcome> {
    pub(crate) plan: Plan,
    pub(crate) outcome: Outcome,
}

/// The part of a saved [`Outcome`] that tells how much memory the rest will take.
#[derive(Deserialize)]
struct OutcomeHeader {
    setup: Setup,
    samples: Vec<IgnoredAny>,
}

/// The oldest shard files name no command, since only `simulate` had shards then.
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

impl<P: Sharded> ShardFile<P, Outcome<P::Record>> {
    pub(crate) fn read(file: &Path) -> Result<Self> {
        let payload = Payload::read(file, FileKind::Shard)?;
        let shard = payload.decode::<Self>();
        // Another command's shard usually fails to decode. Its name then makes a better message.
        let command =
            shard.as_ref().map_or_else(|_| command_in(&payload), |it| Ok(it.command.clone()))?;
        require!(
            command == P::COMMAND,
            "{} is a shard of {}, not of {}",
            file.display(),
            on_one_line(&command),
            P::COMMAND
        );
        let shard = shard?;
        require!(!shard.runs.is_empty(), "{} holds no run", file.display());
        Ok(shard)
    }

    /// Joins the shards in these folders or files into what one process would have had.
    pub(crate) fn merge(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        execution: &Execution,
    ) -> Result<Self> {
        let files = paths.into_iter().map(|path| files_in(path.as_ref()));
        let files = files.collect::<Result<Vec<_>>>()?.concat();
        Self::check_memory(&files, execution.available_memory())?;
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

    /// Refuses a merge whose records and report would not fit. The files are read one at a time, and
    /// no record is decoded.
    fn check_memory(files: &[PathBuf], limit: u64) -> Result<()> {
        let (mut records, mut report) = (0_u64, 0);
        for file in files {
            let payload = Payload::read(file, FileKind::Shard);
            let runs = match payload.and_then(|it| it.decode::<ShardFile<P, OutcomeHeader>>()) {
                Ok(shard) => shard.runs,
                Err(error) if error.kind() == ErrorKind::Memory => return Err(error),
                // The merge names this file later, together with any others that are unusable.
                Err(_) => continue,
            };
            for ShardRun { plan, outcome: OutcomeHeader { setup, samples } } in &runs {
                records = records.saturating_add(record_bytes(plan, setup, samples.len() as u32));
            }
            report =
                report.max(runs.iter().map(|it| it.plan.report_bytes(&it.outcome.setup)).sum());
        }
        memory::require_within("the merge", records.saturating_add(report), limit)
    }

    fn shard(&self) -> Shard {
        self.runs[0].outcome.shard
    }

    /// Adds the samples and the time of another shard of the same job.
    fn joined(mut self, other: Self) -> Self {
        for (whole, part) in self.runs.iter_mut().zip(other.runs) {
            let (whole, mut part) = (&mut whole.outcome, part.outcome);
            // An older shard describes its model less fully, so a newer one's setup is preferred.
            if part.setup.model.completeness() > whole.setup.model.completeness() {
                whole.setup = part.setup;
            }
            whole.samples.append(&mut part.samples);
            whole.dynamics_seconds += part.dynamics_seconds;
            whole.backend = joined_backends(&whole.backend, &part.backend);
        }
        self
    }

    /// Reads one file for each shard of a job, and returns them in the order of their indices.
    ///
    /// A single error names every shard that is missing, repeated, damaged or from another job, so
    /// that the user can mend them all before trying again.
    fn read_complete_set(files: &[PathBuf]) -> Result<Vec<Self>> {
        let (mut shards, mut problems) = (BTreeMap::new(), Vec::new());
        let read = Vec::from_iter(files.iter().map(|file| Self::read(file)));
        let mut by_shard: HashMap<Shard, Vec<(&Path, &Self)>> = HashMap::new();
        for (file, shard) in files.iter().zip(&read) {
            shard.iter().for_each(|it| by_shard.entry(it.shard()).or_default().push((file, it)));
        }
        let superseded = Vec::from_iter(files.iter().zip(&read).map(|(file, shard)| {
            shard.as_ref().is_ok_and(|it| it.is_superseded(file, &by_shard[&it.shard()]))
        }));
        for ((file, shard), _) in files.iter().zip(read).zip(superseded).filter(|it| !it.1) {
            match shard.and_then(|shard| shard.admit(&mut shards, file)) {
                Err(Error::Input(problem)) => problems.push(on_one_line(&problem)),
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

    /// Whether the merge should pass over this file in favour of another one of the same shard.
    ///
    /// Lengthening a run leaves the shorter run's file beside the longer one's, which then has `-1`
    /// in its name. If the longer run is later repeated with `overwrite`, that numbered file is
    /// left as a second copy of it. Neither counts as a repeated shard.
    fn is_superseded(&self, file: &Path, same_shard: &[(&Path, &Self)]) -> bool {
        same_shard.iter().any(|&(other_file, other)| {
            other_file != file
                && other.continues(self)
                && (other.difference(self).is_some() || file == store::numbered(other_file, 1))
        })
    }

    /// Whether this shard's job is the same as the other's, or a lengthened version of it.
    fn continues(&self, other: &Self) -> bool {
        let continues = |(run, other): (&ShardRun<P, Outcome<_>>, &ShardRun<P, Outcome<_>>)| {
            let earlier = Parameters::new(&other.outcome.setup, other.plan.parameters());
            Parameters::continued(&json::to_value(&earlier), &run.outcome.setup, &run.plan)
                .is_some()
        };
        self.runs.len() == other.runs.len() && self.runs.iter().zip(&other.runs).all(continues)
    }

    /// Adds this shard to those accepted so far, or refuses it if it is a repeat or from another
    /// job.
    fn admit<'a>(self, shards: &mut BTreeMap<u32, (&'a Path, Self)>, file: &'a Path) -> Result<()> {
        let (shown, shard) = (file.display(), self.shard());
        if let Some((first, expected)) = shards.values().next()
            && let Some(difference) = self.difference(expected)
        {
            let first = first.display();
            let problem = format!("{shown} does not match {first}: it has {difference}");
            return Err(Error::input(problem));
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
            // Either may be the older one, and only the newer can put itself in the other's terms.
            let difference = expected.difference(&json::to_value(&found))?;
            found.difference(&json::to_value(&expected)).map(|_| difference)
        })
    }
}

fn listed(items: &[String], separator: &str) -> String {
    let shown = items[..items.len().min(MOST_NAMED)].join(separator);
    if items.len() > MOST_NAMED { format!("{shown}{separator}...") } else { shown }
}

/// The path itself if it is a file, and otherwise the shard files in that folder, sorted by name.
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
    // An empty list is no error here. A shard that has not finished leaves its folder empty, and
    // the merge then names it as missing.
    Ok(files)
}
