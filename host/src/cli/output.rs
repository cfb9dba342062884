//! Where a command's results go.

use std::path::PathBuf;

use clap::Args;

use super::{Frontend, Status};
use crate::Result;
use crate::report::{OutputFolder, Report};
use crate::run::{Execution, Shard};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
    /// Write JSON, CSV and SVG files into this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Overwrite earlier results in that folder
    #[arg(long)]
    force: bool,
}

/// A report that a frontend can keep after the command has returned, as Python does for its
/// figures.
pub(crate) trait Deliverable: Report + Send + Sync + 'static {}

impl<R: Report + Send + Sync + 'static> Deliverable for R {}

/// An output whose folder has been checked.
pub(crate) struct Destination {
    json: bool,
    folder: Option<OutputFolder>,
    /// The earlier results that `--force` is to replace.
    earlier: Vec<PathBuf>,
    shard: Shard,
}

impl Output {
    /// Checks, before any work is done, that files of these names can be written.
    pub(crate) fn prepare(&self, names: &[&str], execution: &Execution) -> Result<Destination> {
        let names = self.must_be_free(names, execution);
        let prepare = |path| OutputFolder::prepare(path, names, self.force);
        let folder = self.out.as_ref().map(prepare).transpose()?;
        let files = self.out.iter().flat_map(|path| names.iter().map(|name| path.join(name)));
        let earlier = files.filter(|file| file.exists()).collect();
        Ok(Destination { json: self.json, folder, earlier, shard: execution.shard })
    }

    /// The part of [`prepare`](Self::prepare) that touches nothing.
    pub(crate) fn check(&self, names: &[&str], execution: &Execution) -> Result<()> {
        let check =
            |path| OutputFolder::check(path, self.must_be_free(names, execution), self.force);
        self.out.as_deref().map(check).transpose().map(drop)
    }

    /// The names that must not exist yet. A run that resumes may have been killed while it wrote
    /// its files, so it accepts that they exist. It still overwrites none of them.
    fn must_be_free<'a>(&self, names: &'a [&'a str], execution: &Execution) -> &'a [&'a str] {
        if execution.resumes() && !self.force { &[] } else { names }
    }
}

impl Destination {
    /// Saves and prints a report.
    pub(crate) fn deliver<R: Deliverable>(
        &self,
        report: R,
        frontend: &dyn Frontend,
    ) -> Result<Status> {
        self.deliver_with(report, frontend, R::save)
    }

    /// Like [`deliver`](Self::deliver), with another way to save a complete report. If saving fails,
    /// the report is still printed.
    pub(crate) fn deliver_with<R: Deliverable>(
        &self,
        report: R,
        frontend: &dyn Frontend,
        save: impl FnOnce(&R, &OutputFolder) -> Result<Vec<PathBuf>>,
    ) -> Result<Status> {
        let saved = match &self.folder {
            None => Ok(Vec::new()),
            Some(folder) if report.is_interrupted() => {
                Ok(self.save_interrupted(&report, folder, frontend))
            }
            Some(folder) => save(&report, folder),
        };
        let (warnings, is_interrupted) = (report.warnings(), report.is_interrupted());
        let printed = frontend.show(Box::new(report), self.json);
        warnings.iter().for_each(|warning| frontend.warn(&frontend.spelled(warning)));
        let saved = saved?;
        saved.iter().for_each(|path| frontend.note(&format!("wrote {}", path.display())));
        if is_interrupted {
            return printed.map(|()| Status::Interrupted);
        }
        for path in self.earlier.iter().filter(|path| !saved.contains(path)) {
            frontend.warn(&format!(
                "{} is left from an earlier run, and is no part of these results",
                path.display()
            ));
        }
        printed.map(|()| Status::Done)
    }

    /// Saves the JSON of an interrupted run under a name of its own, which leaves the usual names
    /// free for the resumed run. Resuming needs nothing from this file, so a failure here is only a
    /// warning: an error would hide the interruption from a script that requeues the run.
    fn save_interrupted(
        &self,
        report: &impl Report,
        folder: &OutputFolder,
        frontend: &dyn Frontend,
    ) -> Vec<PathBuf> {
        let name = match self.shard {
            Shard::WHOLE => "interrupted.json".to_owned(),
            shard => format!("interrupted-{}.json", shard.stem()),
        };
        let saved = folder.write(&name, report.to_json() + "\n");
        Vec::from_iter(saved.inspect_err(|error| frontend.warn(&error.to_string())))
    }
}
