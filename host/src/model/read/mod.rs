//! Readers for coupling files, start states and patterns.
//!
//! `source` unpacks a file, and tells text from the binary containers. Text goes through `lines`
//! and `cells`, each of the `formats` says what evidence it finds, and `detect` decides. Every list
//! ends in `listing` and every full matrix in `matrix`, which hold the rules on repeats and symmetry.
//! `meaning` then makes the values a problem.

mod cells;
mod clamps;
mod columns;
mod comments;
mod detect;
#[cfg(feature = "cli")]
mod entries;
mod expansion;
mod first_row;
mod formats;
mod json;
mod lines;
mod listing;
mod matrix;
mod meaning;
mod names;
mod npy;
mod numbers;
mod options;
mod problem_line;
mod reading;
mod roles;
mod size_line;
mod source;
mod states;
mod terms;
#[cfg(test)]
mod tests;
mod titles;

use std::io::Cursor;
use std::path::Path;

pub use clamps::read_clamps;
#[cfg(feature = "cli")]
pub use entries::{Entries, EntryKind};
pub use options::ReadOptions;
pub use states::{read_patterns, read_state};

use self::formats::{bqm, dimod, numpy, scipy};
use self::lines::Lines;
use self::reading::{Parsed, Reading};
use self::source::Content;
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
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".gz").trim_end_matches(".xz");
        let reading =
            Reading::new(options, name.rsplit_once('.').map_or("", |(_, end)| end).to_owned())?;
        reading.source.clone().with_file(path, |content| read(content, reading))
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
        let reading = Reading::new(options, String::new())?;
        reading
            .source
            .clone()
            .with_content(&mut Cursor::new(bytes), |content| read(content, reading))
    }
}

fn read(content: Content, mut reading: Reading) -> Result<Problem> {
    let forced = reading.options.format;
    let check = |found: Format| {
        let format = forced.unwrap_or(found);
        require!(format == found, "the content is {found}, but `format` is {format}");
        Ok(())
    };
    let parsed = match content {
        Content::Text(mut lines) => read_text(&mut lines, &mut reading),
        Content::Npy(array) => check(Format::Npy).and_then(|()| numpy::read(array, &mut reading)),
        Content::Sparse(archive) => {
            check(Format::ScipySparse).and_then(|()| scipy::read(archive, &mut reading))
        }
        Content::Json(mut input) => {
            check(Format::DimodJson).and_then(|()| dimod::read(&mut input, &mut reading))
        }
        Content::Bqm(mut input) => {
            check(Format::Bqm).and_then(|()| bqm::read(&mut input, &mut reading))
        }
    }?;
    reading.into_problem(parsed)
}

fn read_text(lines: &mut Lines, reading: &mut Reading) -> Result<Parsed> {
    let mut parsed = detect::read(lines, reading)?;
    reading.notes.extend(reading.numbers.verdict()?);
    reading.warnings.extend(lines.comments.warning.take());
    parsed.constants.offset = lines.comments.offset.unwrap_or(0.0);
    parsed.constants.scale = lines.comments.scale.unwrap_or(1.0);
    Ok(parsed)
}
