//! Lists of terms that are already in memory. They follow the rules of the files of their kind.

use super::listing::{Listing, Repeats};
use super::options::ReadOptions;
use super::reading::{Parsed, Reading};
use super::terms::Terms;
use crate::Result;
use crate::error::require;
use crate::model::problem::Constants;
use crate::model::{Convention, Format, Problem};

/// Terms `(i, j, value)` of spins that count from 0. Those with `i = j` are fields.
#[derive(Clone, Debug)]
pub struct Entries {
    /// The number of spins.
    pub spins: u64,
    /// The terms.
    pub terms: Vec<(u32, u32, f64)>,
    /// Each spin's name, or none.
    pub labels: Vec<String>,
    /// Where they come from.
    pub kind: EntryKind,
}

/// What holds some [`Entries`].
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
        let mut terms = Terms { labels: self.labels, ..Terms::of_entries(&reading) };
        for (i, j, value) in self.terms {
            terms.push_entry(i.into(), j.into(), value)?;
        }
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
        let listing = Listing { format, spins: Some(self.spins), base: 0, repeats };
        let parsed = terms.into_model(listing, &mut reading)?;
        let constants = Constants { offset, ..Constants::default() };
        reading.into_problem(Parsed { index_base: None, declared, constants, ..parsed })
    }
}
