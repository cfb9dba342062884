//! The files that a report writes into its folder: its JSON, tables and figures, or a shard.

use std::io::{self, Write};
use std::path::PathBuf;

use super::{Figure, OutputFolder, Table};
use crate::error::require;
use crate::run::{Outcome, Parameters, ShardFile, ShardRun, Sharded};
use crate::store::{self, FileKind};
use crate::{Result, json};

/// A function that writes the content of one file.
type Fill<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

/// What a report writes into a folder: its JSON, and the files that the JSON describes.
pub(crate) struct Files<'a> {
    json: String,
    /// The JSON's name, and then one for each of `others`.
    names: Vec<&'static str>,
    others: Vec<Fill<'a>>,
}

impl<'a> Files<'a> {
    pub(crate) fn with_json(name: &'static str, json: String) -> Self {
        Self { json: json + "\n", names: vec![name], others: Vec::new() }
    }

    pub(crate) fn table(&mut self, name: &'static str, table: &Table) {
        self.text(name, table.to_csv());
    }

    /// Adds a figure. It is drawn only once the files before it are written, because drawing can
    /// take long or fail, and must not cost the results.
    pub(crate) fn figure(
        &mut self,
        name: &'static str,
        draw: impl FnOnce() -> Result<Figure> + 'a,
    ) {
        #[cfg(feature = "plots")]
        self.stream(name, move |out| {
            let svg = draw().and_then(|figure| figure.to_svg()).map_err(io::Error::other)?;
            out.write_all(svg.as_bytes())
        });
        #[cfg(not(feature = "plots"))]
        let _ = (name, draw);
    }

    pub(crate) fn text(&mut self, name: &'static str, text: String) {
        self.stream(name, move |out| out.write_all(text.as_bytes()));
    }

    /// Adds a file that is written straight to disk, because it may be too large to hold in memory.
    pub(crate) fn stream(
        &mut self,
        name: &'static str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()> + 'a,
    ) {
        self.names.push(name);
        self.others.push(Box::new(fill));
    }

    pub(crate) fn write(self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let names = folder.names_for_set(&self.names, &self.json);
        let mut paths = vec![folder.write(&names[0], self.json)?];
        for (name, fill) in names[1..].iter().zip(self.others) {
            paths.push(folder.write_with(name, fill)?);
        }
        Ok(paths)
    }
}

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
    // If the folder already has this very shard, perhaps in an older format, it is kept as it is. A
    // second copy would make the merge refuse the folder.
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
    folder.write(&name, store::encode(FileKind::Shard, &file)?)
}
