//! The names of the file formats, and the summary that tells the user how a file was read.

use std::fmt;

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, IntoStaticStr, VariantArray};

use crate::Error;
use crate::error::unknown_name;
use crate::model::{Convention, Direction};
use crate::text::counted;

/// A kind of coupling file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray, IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Format {
    /// `i j w` lines after an optional `n m` header, as in G-set, rudy and Biq Mac; or any table of
    /// edges, whose weights may be missing and whose ends may be names.
    Edges,
    /// dimod's COO text: `i j bias` lines from 0, whose duplicates add.
    Coo,
    /// qbsolv's `.qubo` text.
    Qubo,
    /// Matrix Market, coordinate or array.
    MatrixMarket,
    /// A square NumPy array: NPY, or an NPZ archive of one array.
    Npy,
    /// A square matrix as text: `numpy.savetxt`, CSV, TSV or Biq Mac's `.mat`.
    Dense,
    /// A DIMACS graph: `p edge n m`, and `e i j` lines.
    Dimacs,
    /// OR-Library's bqp files, which hold several problems to maximise.
    OrLibrary,
    /// QOBLIB's `.qs`.
    Qs,
    /// dimod's JSON, from `to_serializable`.
    DimodJson,
    /// dimod's binary file, from `to_file`.
    Bqm,
    /// SciPy's sparse `.npz`.
    ScipySparse,
    /// A model image for firmware, from [`Model::export`](crate::model::Model::export).
    Image,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The name that is parsed and displayed.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// What messages call a file of this format.
    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Edges => "edge list",
            Self::Coo => "dimod COO",
            Self::Qubo => "qbsolv QUBO",
            Self::MatrixMarket => "Matrix Market",
            Self::Npy => "NPY matrix",
            Self::Dense => "dense text matrix",
            Self::Dimacs => "DIMACS graph",
            Self::OrLibrary => "OR-Library problem",
            Self::Qs => "QOBLIB QUBO",
            Self::DimodJson => "dimod JSON",
            Self::Bqm => "dimod BQM",
            Self::ScipySparse => "SciPy sparse matrix",
            Self::Image => "model image",
        }
    }
}

/// What one of a summary's notes is about. Most notes are harmless, but for some of Python's
/// objects two of them show a likely mistake, and the package then raises them as warnings.
#[derive(Clone, Copy, Debug, PartialEq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum NoteKind {
    /// The user's convention replaced the one that the source declares.
    ConventionReplaced,
    /// A QUBO gave both (i, j) and (j, i), and they were counted as one term.
    MirrorsCountOnce,
    /// Any other note.
    Assumption,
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
    /// Each sign that this may not be the model that was meant. Results repeat these among their
    /// own warnings, so they are not displayed here.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The declared constant: the objective is `scale * (terms + offset)`.
    #[serde(default)]
    pub offset: f64,
    /// The declared factor.
    #[serde(default = "one")]
    pub scale: f64,
    /// Whether the objective is maximised, so that the energy is its negative.
    #[serde(default)]
    pub maximised: bool,
    /// The direction of the entries, if the model is a directed one.
    #[serde(default)]
    pub directed: Option<Direction>,
}

fn one() -> f64 {
    1.0
}

impl fmt::Display for ReadSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spins = counted(self.spins as u64, "spin");
        let couplings = counted(self.couplings, "coupling");
        let fields = counted(self.fields as u64, "field");
        write!(f, "{}: {spins}, {couplings}, {fields}", self.format.description())?;
        if let Some(base) = self.index_base {
            write!(f, ", {base}-based")?;
        }
        match self.directed {
            None => write!(f, ", convention {} ({})", self.convention, self.convention.formula())?,
            Some(Direction::ToFrom) => write!(f, ", directed to-from ((i, j) acts on i)")?,
            Some(Direction::FromTo) => write!(f, ", directed from-to ((i, j) acts on j)")?,
        }
        if self.offset != 0.0 {
            write!(f, ", plus {}", self.offset)?;
        }
        if self.scale != 1.0 {
            write!(f, ", all times {}", self.scale)?;
        }
        if self.maximised {
            write!(f, ", maximised")?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\nnote: {note}"))
    }
}
