//! A shard's results as a file in the output folder.

use std::path::PathBuf;

use super::OutputFolder;
use crate::error::require;
use crate::run::{Outcome, Parameters, ShardFile, ShardRun, Sharded};
use crate::store::{self, Kind};
use crate::{Result, json};

/// Saves one shard's part of each run in a job.
pub(crate) fn save_shard<P: Sharded>(
    runs: Vec<ShardRun<&P, &Outcome<P::Record>>>,
    folder: &OutputFolder,
) -> Result<PathBuf> {
    require!(
        runs.iter().all(|run| !run.outcome.interrupted),
        "an interrupted shard cannot be saved"
    );
    let identity = |plan: &P, outcome: &Outcome<P::Record>| {
        let parameters = json::to_value(&Parameters::new(&outcome.setup, plan.parameters()));
        (parameters, outcome.shard, outcome.trajectory_hash())
    };
    let name = runs[0].outcome.shard.file_name();
    // A second copy, such as one in a newer format, would be refused by the merge.
    let is_ours = |path: &PathBuf| {
        ShardFile::<P, _>::read(path).is_ok_and(|saved| {
            let theirs = saved.runs.iter().map(|run| identity(&run.plan, &run.outcome));
            theirs.eq(runs.iter().map(|run| identity(run.plan, run.outcome)))
        })
    };
    let copies = |first: PathBuf| (0..).map(move |copy| store::numbered(&first, copy));
    let mut earlier = folder.kept(&name).into_iter().flat_map(copies).take_while(|it| it.exists());
    if let Some(path) = earlier.find(is_ours) {
        return Ok(path);
    }
    let file = ShardFile { command: P::COMMAND.to_owned(), runs };
    folder.write(&name, store::encode(Kind::Shard, &file)?)
}
