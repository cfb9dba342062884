//! Models from files, from memory, and from the generators.

use std::path::PathBuf;

use bytesize::ByteSize;
use clap::Parser;

use super::command::{Collector, parse};
use crate::cli::model::ModelOptions;
use crate::model::read::Entries;
use crate::model::{Model, Problem};
use crate::{Error, Result, memory};

/// Where a model's values come from.
pub enum ModelSource {
    /// A file.
    Path(PathBuf),
    /// The content of one.
    Bytes(Vec<u8>),
    /// A list.
    Entries(Entries),
    /// The options themselves, with the patterns if they name a file of those.
    Generated(Option<Vec<Vec<i8>>>),
}

#[derive(Parser)]
#[command(no_binary_name = true)]
struct Options {
    #[command(flatten)]
    model: ModelOptions,
    #[arg(long)]
    memory_limit: Option<ByteSize>,
}

/// The model that a source and the command line's model options give.
pub fn model(source: ModelSource, arguments: &[String]) -> Result<Model> {
    let Options { model, memory_limit } = parse(arguments)?;
    let limit = memory_limit.map(|ByteSize(bytes)| bytes.min(memory::available()));
    let options = model.file.options().memory_limit(limit);
    let problem = match source {
        ModelSource::Path(path) => Problem::read(path, &options),
        ModelSource::Bytes(bytes) => Problem::from_bytes(&bytes, &options),
        ModelSource::Entries(entries) => entries.into_problem(&options),
        ModelSource::Generated(patterns) => {
            let mut frontend = Collector::default();
            frontend.inputs.patterns = patterns;
            return model.single_model(&frontend);
        }
    };
    Model::from_problem(problem?, model.bits)
}

/// Refuses to make something of this many bytes, if they are not to be had.
pub fn check_memory(what: &str, bytes: u64) -> Result<()> {
    memory::require_available(what, bytes)
}

/// A model that was read with these `bits` asked for, as bytes.
pub fn snapshot(model: &Model, bits: Option<u32>) -> Result<Vec<u8>> {
    let generated = || Error::input("a generated model has no values to save");
    model.problem().ok_or_else(generated)?.snapshot(bits)
}

/// The model of a [`snapshot`].
pub fn from_snapshot(bytes: &[u8]) -> Result<Model> {
    Model::from_snapshot(bytes)
}
