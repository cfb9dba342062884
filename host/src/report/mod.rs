//! Results for people and other programs: text, JSON, CSV and SVG figures.

mod figure;
mod files;
mod folder;
pub(crate) mod provenance;
mod table;

use std::fmt::Display;
use std::path::PathBuf;

pub(crate) use figure::{
    Figure, Point, Scale, Series, TIME_AXIS, points, smooth_times, spaced_points,
};
pub(crate) use files::{Files, save_shard};
pub use folder::OutputFolder;
pub(crate) use table::{Column, Table, column, is_round};

use crate::Result;
#[doc(hidden)]
pub use crate::warning::Warnings;

/// An array of spins, as `spins.npy` has it. It is outside the promises.
#[doc(hidden)]
pub struct SavedSpins<'a> {
    /// The numbers of chains, of states of each, and of spins.
    pub shape: [u64; 3],
    /// The spins in that order.
    pub values: Box<dyn Iterator<Item = i8> + 'a>,
}

/// A result that prints as readable text, and can be written as JSON or into a folder.
///
/// ```
/// use glauber::model::Sk;
/// use glauber::report::{OutputFolder, Report};
/// use glauber::{Results, Simulation};
/// # let scratch = tempfile::tempdir().unwrap();
/// # let path = scratch.path();
///
/// // Before the run, so that a folder that cannot take the results costs nothing.
/// let folder = OutputFolder::prepare(path, Results::FILES, false)?;
/// let results = Simulation::new(Sk::new(100).build()?, 1.5).sweeps(200).run()?;
/// results.save(&folder)?;
/// println!("{results}");
/// # Ok::<(), glauber::Error>(())
/// ```
pub trait Report: Display {
    /// The names of the files that [`save`](Self::save) may write.
    const FILES: &'static [&'static str];

    /// One JSON object, with the parameters and the version. What is unknown is null.
    fn to_json(&self) -> String;

    /// Writes the JSON, the tables as CSV and the figures as SVG, and returns their paths. The
    /// figures need the `plots` feature.
    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>>;

    /// Reasons for caution, which the text leaves out.
    fn warnings(&self) -> Vec<String> {
        self.warning_list().texts()
    }

    /// The kind of each of the [`warnings`](Self::warnings), such as `"equilibrium"`. The wording
    /// of a warning may change between releases, but its kind stays. Later releases may add kinds.
    /// The list is empty for a report that is defined outside this crate.
    fn warning_kinds(&self) -> Vec<&'static str> {
        self.warning_list().kinds()
    }

    /// What this crate's results implement for the two methods above. It is outside the promises.
    #[doc(hidden)]
    fn warning_list(&self) -> Warnings {
        Warnings::default()
    }

    /// The states that the run saved, for the Python package. It is outside the promises.
    #[doc(hidden)]
    fn saved_spins(&self) -> Option<SavedSpins<'_>> {
        None
    }

    /// Whether the run was stopped before its end.
    fn is_interrupted(&self) -> bool {
        false
    }
}
