//! The file formats, and the account of what was read.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::by_name;
use crate::model::Convention;
use crate::{Error, Result};

/// A kind of coupling file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// `i j w` lines after an optional `n m` header, as in G-set, rudy and Biq Mac.
    Edges,
    /// dimod's COO text: `i j bias` lines from 0, whose duplicates add.
    Coo,
    /// qbsolv's `.qubo` text.
    Qubo,
    /// Matrix Market, coordinate or array.
    MatrixMarket,
    /// A square NumPy array: NPY, or an NPZ archive of one array.
    Npy,
    /// A square matrix as text: `numpy.savetxt`, CSV or TSV.
    Dense,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] =
        &[Self::Edges, Self::Coo, Self::Qubo, Self::MatrixMarket, Self::Npy, Self::Dense];

    /// The name that is parsed and displayed.
    pub fn name(self) -> &'static str {
        match self {
            Self::Edges => "edges",
            Self::Coo => "coo",
            Self::Qubo => "qubo",
            Self::MatrixMarket => "matrix-market",
            Self::Npy => "npy",
            Self::Dense => "dense",
        }
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Edges => "edge list",
            Self::Coo => "dimod COO",
            Self::Qubo => "qbsolv QUBO",
            Self::MatrixMarket => "Matrix Market",
            Self::Npy => "NPY matrix",
            Self::Dense => "dense text matrix",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        by_name("format", Self::ALL, Self::name, text)
    }
}

/// How a file was understood. Show it to the user: it displays as one line, then one for each note.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReadSummary {
    /// The format, detected or given.
    pub format: Format,
    /// The number of spins.
    pub spins: usize,
    /// The number of pairs of spins with a non-zero value.
    pub couplings: u64,
    /// The number of non-zero values on the file's diagonal.
    pub fields: usize,
    /// The file's number for the first spin. A full matrix has none.
    pub index_base: Option<u32>,
    /// The convention, default or given.
    pub convention: Convention,
    /// Each assumption that was made, and each line that was not read as data.
    pub notes: Vec<String>,
}

impl fmt::Display for ReadSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}, {}, {}",
            self.format.description(),
            counted(self.spins as u64, "spin"),
            counted(self.couplings, "coupling"),
            counted(self.fields as u64, "field")
        )?;
        if let Some(base) = self.index_base {
            write!(f, ", {base}-based")?;
        }
        write!(f, ", convention {} ({})", self.convention, self.convention.formula())?;
        self.notes.iter().try_for_each(|note| write!(f, "\nnote: {note}"))
    }
}

/// "1 spin", "2 spins".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
