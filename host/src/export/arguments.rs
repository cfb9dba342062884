//! `glauber export`, which writes a model as an image for firmware. The command only chooses the
//! model and the file: [`Model::export`](crate::model::Model::export) makes the image.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::model::ModelOptions;
use crate::cli::{Frontend, Status};
use crate::report::OutputFolder;
use crate::{Error, Result};

/// Write a model as an image that firmware runs straight from flash
///
/// The image is a dense one, unless --storage sparse or --bits 32 is given.
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber export --couplings graph.txt --convention maxcut --out model.glb
  glauber export --couplings model.txt --unit 0.01 --out model.glb
  glauber export --lattice 32x32 --distribution pm1 --storage sparse --out model.glb
  glauber export --spins 200 --seed 7 --out model.glb")]
pub(crate) struct ExportArguments {
    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "model.glb")]
    out: PathBuf,
    /// Overwrite that file
    #[arg(long)]
    force: bool,
    /// The energy that the integer 1 stands for, and so the step of a device's fields. It needs --couplings [default: the largest that is exact]
    #[arg(long, value_name = "U", allow_hyphen_values = true)]
    unit: Option<f64>,
    /// The seed of a generated model
    #[arg(long, value_name = "X", default_value_t = 0)]
    seed: u64,
    /// Which sample of a generated model, counted from 0
    #[arg(long, value_name = "INDEX", default_value_t = 0)]
    sample: u32,
    #[command(flatten)]
    model: ModelOptions,
}

impl ExportArguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        let name = self.out.file_name().and_then(|name| name.to_str());
        let name = name.ok_or_else(|| {
            Error::input(format!("--out {} is not a file name", self.out.display()))
        })?;
        let parent =
            self.out.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        let model = match self.unit {
            Some(unit) => self.model.model_with_unit(unit, frontend)?,
            None => self.model.single_model(frontend)?,
        };
        if let Some(warning) = self.unit.and_then(|_| model.description.unit_warning()) {
            frontend.warn(&warning);
        }
        let folder = OutputFolder::prepare(parent, &[name], self.force)?;
        let image = model.export(self.seed, self.sample)?;
        let path = folder.write(name, &image)?;
        let kind = if model.insists_on_lists() { "sparse" } else { "dense" };
        let (path, bytes) = (path.display(), image.len());
        frontend.note(&format!("wrote {path}: a {kind} image of {model}, {bytes} bytes"));
        if model.has_lists() && !model.insists_on_lists() {
            frontend.note("with --storage sparse, the image would be far smaller");
        }
        Ok(Status::Done)
    }
}
