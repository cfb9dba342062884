//! Makes models for the Python package: from files, from objects in memory, and from the
//! generators.

use std::path::PathBuf;

use bytesize::ByteSize;
use clap::Parser;

use super::command::{Collector, parse};
use crate::cli::model::ModelOptions;
use crate::error::require;
use crate::model::read::Entries;
use crate::model::{Model, Problem};
use crate::{Error, Result, memory};

/// Where a model's values come from.
pub enum ModelSource {
    /// A file.
    Path(PathBuf),
    /// The content of a file.
    Bytes(Vec<u8>, Extras),
    /// A list of terms.
    Entries(Entries, Extras),
    /// No source: the arguments describe a generated model. If they name a file of Hopfield
    /// patterns, these are its patterns.
    Generated(Option<Vec<Vec<i8>>>),
}

/// What the package found in one of Python's objects, besides its values.
pub struct Extras {
    /// Each spin's name. The list is empty if the spins are only numbered.
    pub labels: Vec<String>,
    /// The signs that the object may have been meant in another way than it was converted.
    pub warnings: Vec<String>,
}

impl Extras {
    fn added_to(self, mut problem: Problem) -> Problem {
        problem.labels = self.labels;
        if let Some(source) = &mut problem.source {
            source.warnings.extend(self.warnings);
        }
        problem
    }
}

/// The flags that Python's keywords for a model become.
#[derive(Parser)]
#[command(no_binary_name = true)]
struct ModelArguments {
    #[command(flatten)]
    model: ModelOptions,
    #[arg(long)]
    memory_limit: Option<ByteSize>,
}

/// The model that a source and the command line's model options give.
pub fn model(source: ModelSource, arguments: &[String]) -> Result<Model> {
    let ModelArguments { model, memory_limit } = parse(arguments)?;
    let limit = memory_limit.map(|ByteSize(bytes)| bytes.min(memory::available()));
    let options = model.file.options().memory_limit(limit);
    let problem = match source {
        ModelSource::Path(path) => Problem::read_any(&path, &options)?,
        ModelSource::Bytes(bytes, extras) => {
            extras.added_to(Problem::from_any_bytes(&bytes, &options)?)
        }
        ModelSource::Entries(entries, extras) => extras.added_to(entries.into_problem(&options)?),
        ModelSource::Generated(patterns) => {
            let mut frontend = Collector::default();
            frontend.inputs.patterns = patterns;
            return model.single_model(&frontend);
        }
    };
    Model::from_problem(problem, model.bits)?.with_storage(model.file.storage)
}

/// The model of a blank chain in C: a unit of 1, and couplings of 0, or at one bit of +1.
pub fn blank(spins: usize, bits: u32) -> Result<Model> {
    require!(bits != 32, "a blank sampler's couplings take 1, 8 or 16 bits, not 32");
    let problem = Problem::from_fn(spins, |_, _| f64::from(bits == 1), |_| 0.0)?;
    Model::from_problem(problem, Some(bits))
}

/// The unrounded values of a model that is not a generated one. If it is directed, they have no energy.
pub fn values(model: &Model) -> Option<&Problem> {
    model.values()
}

/// Whether the model's couplings are directed.
pub fn is_directed(model: &Model) -> bool {
    model.description.is_directed()
}

/// Refuses a directed model for something that needs an energy.
pub fn require_energy(model: &Model, what: &str) -> Result<()> {
    model.description.require_energy(what)
}

/// The kind of each note from reading the model, in snake case.
pub fn note_kinds(problem: &Problem) -> Vec<&'static str> {
    problem.note_kinds.iter().map(Into::into).collect()
}

/// Each label as JSON, if the model has just been read from a dimod file.
pub fn json_labels(problem: &Problem) -> Vec<String> {
    problem.json_labels.clone()
}

/// The number that the model's file gives its first site.
pub fn first_site(model: &Model) -> usize {
    model.description.first_site()
}

/// Whether the model's variables are 0 and 1 rather than -1 and +1.
pub fn is_binary(model: &Model) -> bool {
    model.problem().is_some_and(|problem| problem.convention().is_binary())
}

/// Refuses to make `what` if the process cannot have this many bytes.
pub fn check_memory(what: &str, bytes: u64) -> Result<()> {
    memory::require_available(what, bytes)
}

/// Saves a given model as bytes, for pickling. `bits` is the width that was forced when it was
/// read.
pub fn snapshot(model: &Model, bits: Option<u32>) -> Result<Vec<u8>> {
    let generated = || Error::input("a generated model has no values to save");
    model.values().ok_or_else(generated)?.snapshot(bits)
}

/// Restores the model that [`snapshot`] saved.
pub fn from_snapshot(bytes: &[u8]) -> Result<Model> {
    Model::from_snapshot(bytes)
}
