//! Readers for coupling files, start states, clamps, patterns and schedules.
//!
//! A coupling file passes through these modules in turn:
//!
//! 1. `content` unpacks it within the `limits`, and tells text from each binary format.
//! 2. For text, `lines` removes the `comments`, and `cells` splits each line at the table's
//!    `delimiter`. `detect` then asks each of the `formats` for its evidence, and chooses one. It
//!    refuses a `foreign` format by name.
//! 3. The format's reader passes a list of `terms` to `listing`, or the entries of a full matrix to
//!    `matrix`. Those two hold all the rules on repeated pairs, symmetry and direction.
//! 4. `meaning` settles the convention, and makes the values a [`Problem`].
//!
//! All the way, a `Reading` carries the user's options and collects what the user must be told.
//! Each assumption gets a note. Where a file has two readings, it is refused or gets a warning,
//! which names the option that picks each.

mod cells;
mod clamps;
mod comments;
mod content;
mod delimiter;
mod detect;
#[cfg(feature = "cli")]
mod entries;
mod foreign;
mod formats;
mod limits;
mod lines;
mod listing;
mod matrix;
mod meaning;
mod npy;
mod options;
mod reading;
pub(crate) mod schedule;
mod size_line;
mod states;
mod terms;
#[cfg(test)]
mod tests;

use std::io::Cursor;
use std::path::Path;

pub use clamps::read_clamps;
#[cfg(feature = "cli")]
pub(crate) use clamps::read_start;
#[cfg(feature = "cli")]
pub use entries::{Entries, EntryKind};
pub use options::ReadOptions;
pub use states::{read_patterns, read_state};

use self::content::{FileContent, with_content, with_file};
use self::formats::{bqm, dimod, image, numpy};
use self::reading::Reading;
use super::{Format, Problem};
use crate::Result;
use crate::error::require;

impl Problem {
    /// Reads a coupling file or a pipe, in any [`Format`], which is detected from the content.
    ///
    /// Every failure is an [`Error::Input`](crate::Error::Input) that names the file and, where
    /// there is one, the line.
    /// Show [`source`](Self::source) to the user: it holds each assumption that was made, and
    /// any warnings.
    ///
    /// ```no_run
    /// use glauber::model::{Convention, Problem, ReadOptions};
    ///
    /// let graph = Problem::read("graph.txt", &ReadOptions::new().convention(Convention::MaxCut))?;
    /// eprintln!("{}", graph.source().unwrap());
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::read_any(path.as_ref(), options)?
            .with_energy()
            .map_err(|it| it.within(path.as_ref().display()))
    }

    /// The same, but the values may be those of a directed network.
    pub(crate) fn read_any(path: &Path, options: &ReadOptions) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".gz").trim_end_matches(".xz");
        let reading = Reading::new(options, name.to_owned())?;
        with_file(path, &reading.limits.clone(), |content| read(content, reading))
    }

    /// As [`read`](Self::read), for the content of a file.
    ///
    /// ```
    /// use glauber::model::{Format, Problem, ReadOptions};
    ///
    /// let chain = Problem::from_bytes(b"# vartype=SPIN\n0 1 1\n1 2 1\n", &ReadOptions::new())?;
    /// assert_eq!(chain.source().unwrap().format, Format::Coo);
    /// assert_eq!(chain.energy(&[1, -1, 1]), -2.0);
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn from_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        Self::from_any_bytes(bytes, options)?.with_energy()
    }

    fn with_energy(self) -> Result<Self> {
        require!(!self.is_directed(), "the image holds a directed network, which has no energy");
        Ok(self)
    }

    /// As [`read_any`](Self::read_any), for the content of a file.
    pub(crate) fn from_any_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        let reading = Reading::new(options, String::new())?;
        let limits = reading.limits.clone();
        with_content(&mut Cursor::new(bytes), &limits, |content| read(content, reading))
    }
}

fn read(content: FileContent, mut reading: Reading) -> Result<Problem> {
    let parsed = match content {
        FileContent::Text(mut lines) => detect::read(&mut lines, &mut reading),
        FileContent::Npy(array) => numpy::read_array(array, reading.found(Format::Npy)?),
        FileContent::Sparse(npz) => numpy::read_sparse(npz, reading.found(Format::ScipySparse)?),
        FileContent::Json(mut input) => dimod::read(&mut input, reading.found(Format::DimodJson)?),
        FileContent::Bqm(mut input) => bqm::read(&mut input, reading.found(Format::Bqm)?),
        FileContent::Image(mut input) => image::read(&mut input, reading.found(Format::Image)?),
    }?;
    reading.into_problem(parsed)
}
