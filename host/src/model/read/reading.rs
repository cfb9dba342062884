//! What the readers of all the formats share.

use super::lines::Line;
use super::numbers::Numbers;
use super::options::ReadOptions;
use super::source::Source;
use crate::error::require;
use crate::model::problem::Constants;
use crate::model::symmetric::SymmetricMatrix;
use crate::model::{Convention, Format};
use crate::{Result, memory};

/// How strongly the start of a text speaks for a format.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Evidence {
    None,
    /// The lines have a shape that the format can have.
    Fits,
    /// The same, and files of this shape have always been read as this format.
    Usual,
    /// A line or a name says so.
    Marked,
}

impl Evidence {
    pub(super) fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::None }
    }
}

/// What a format's reader found.
pub(super) struct Parsed {
    pub(super) format: Format,
    pub(super) values: SymmetricMatrix,
    pub(super) index_base: Option<u32>,
    /// Each spin's name, or none.
    pub(super) labels: Vec<String>,
    /// The convention that the file itself declares.
    pub(super) declared: Option<Convention>,
    pub(super) constants: Constants,
    /// Whether a full matrix has its size above it.
    pub(super) has_size_line: bool,
}

impl Parsed {
    pub(super) fn matrix(format: Format, values: SymmetricMatrix) -> Self {
        let (index_base, labels, declared, constants, has_size_line) = Default::default();
        Self { format, values, index_base, labels, declared, constants, has_size_line }
    }
}

/// Whether a file gives each pair on one side of the diagonal, or on both.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Halves {
    One,
    Both,
}

/// The state of reading one file.
#[derive(Clone)]
pub(super) struct Reading<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) source: Source,
    /// The end of the file's name, in lower case and without that of its compression.
    pub(super) extension: String,
    /// The last line of words before the data, which may name the columns.
    pub(super) title: Option<Line>,
    /// Those before it, unless they are long.
    pub(super) earlier_titles: Vec<Line>,
    pub(super) numbers: Numbers,
    pub(super) halves: Option<Halves>,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(options: &'a ReadOptions, extension: String) -> Result<Self> {
        if let Some(base) = options.index_base {
            require!(base <= 1, "the index base is 0 or 1, not {base}");
        }
        require!(options.problem != Some(0), "problems count from 1");
        let source = Source::new(options.memory_limit.unwrap_or_else(memory::available));
        let (title, earlier_titles, numbers, halves, notes, warnings) = Default::default();
        Ok(Self {
            options,
            source,
            extension,
            title,
            earlier_titles,
            numbers,
            halves,
            notes,
            warnings,
        })
    }

    /// Tells of an assumption that is hardly in doubt.
    pub(super) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Tells that the model may not be the one that was meant.
    pub(super) fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    /// Whether every entry counts once, as it is written.
    pub(super) fn is_literal(&self) -> bool {
        self.options.convention == Some(Convention::Matrix)
    }

    /// Refuses a declared size before any of its entries is read.
    pub(super) fn check_size(&self, spins: u64, entries: u64) -> Result<()> {
        SymmetricMatrix::check_size(spins, entries, self.source.memory_limit)
    }
}
