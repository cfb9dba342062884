//! Lists of terms that are already in memory, as the Python package passes them. Each kind follows
//! the rules of the matching file format, so an object and its saved file give the same model.

use super::listing::Repeats;
use super::options::ReadOptions;
use super::reading::{ParsedModel, Reading};
use super::terms::TermList;
use crate::Result;
use crate::error::require;
use crate::model::{Convention, Format, Problem};

/// Terms `(i, j, value)` of spins that count from 0. Those with `i = j` are fields.
#[derive(Clone, Debug)]
pub struct Entries {
    /// The number of spins.
    pub spins: u64,
    /// The terms.
    pub terms: Vec<(u32, u32, f64)>,
    /// Each spin's name. The list is empty if the spins are only numbered.
    pub labels: Vec<String>,
    /// The kind of object that the terms come from.
    pub kind: EntryKind,
}

/// The kind of object that some [`Entries`] come from, which decides what a repeated pair means.
#[derive(Clone, Copy, Debug)]
pub enum EntryKind {
    /// A graph, or a table of terms.
    Edges,
    /// A SciPy sparse matrix.
    Sparse,
    /// A model of dimod's.
    Dimod {
        /// Whether its variables are 0 and 1.
        is_binary: bool,
        /// Its constant.
        offset: f64,
    },
}

impl Entries {
    pub(crate) fn into_problem(self, options: &ReadOptions) -> Result<Problem> {
        let mut reading = Reading::new(options, String::new())?;
        reading.check_size(self.spins, self.terms.len() as u64)?;
        let mut terms = TermList { labels: self.labels, ..TermList::of_entries(&reading) };
        for (i, j, value) in self.terms {
            terms.push_entry(i.into(), j.into(), value)?;
        }
        // A file with no terms is refused, but a graph with no edges is a valid model of free
        // spins.
        if terms.len() == 0 {
            terms.push_entry(0.0, 0.0, 0.0)?;
        }
        let (format, repeats, declared, offset) = match self.kind {
            EntryKind::Edges => (Format::Edges, Repeats::Mirror, None, 0.0),
            EntryKind::Sparse => (Format::ScipySparse, Repeats::General, None, 0.0),
            EntryKind::Dimod { is_binary, offset } => {
                let convention = if is_binary { Convention::Qubo } else { Convention::Plus };
                (Format::Bqm, Repeats::Add, Some(convention), offset)
            }
        };
        require!(
            options.format.is_none() && options.header.is_none(),
            "`format` and `header` are only for files"
        );
        require!(offset.is_finite(), "the offset is {offset}, not a finite number");
        let parsed = terms.into_model(Some(self.spins), 0, repeats, reading.found(format)?)?;
        reading.into_problem(ParsedModel { declared, offset, ..parsed })
    }
}
