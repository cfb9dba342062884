//! Builds a model from the entries of a full matrix as they stream past, and checks its symmetry.
//!
//! Each pair is stored once. The entry that comes first is stored, and its mirror image is compared
//! with it on arrival. The matrix may be symmetric, or have only one triangle filled. Any other is
//! refused, unless the user says how the two entries of a pair combine, or that they are directed.

use super::limits::ReadLimits;
use super::reading::{ParsedModel, Reading, Triangles};
use crate::error::require;
use crate::model::Direction;
use crate::model::symmetric::ALL_PAIRS;
use crate::{Error, Result};

/// The note for values that were averaged with their mirror images.
pub(super) const SYMMETRISED: &str = "the values are not symmetric: (W + W^T) / 2 is used";
/// The end of each refusal of values that are not symmetric.
pub(super) const OR_DIRECTED: &str =
    "To simulate a directed network, give `directed = to-from` or `directed = from-to`";

/// A square matrix that is being read.
pub(super) struct FullMatrix {
    parsed: ParsedModel,
    direction: Option<Direction>,
    /// The next entry is number `minor` of row or column `major`.
    major: usize,
    minor: usize,
    column_major: bool,
    /// The number that messages give the first row, which is 1 for text and 0 for NumPy.
    base: usize,
    symmetrise: bool,
    /// Whether an entry and its mirror image add.
    is_literal: bool,
    limits: ReadLimits,
    /// A description of the first entry that differs from its mirror image.
    asymmetry: Option<String>,
    /// Whether anything is non-zero in the triangle that comes first, and in the other.
    filled: (bool, bool),
}

impl FullMatrix {
    pub(super) fn new(
        spins: u64,
        column_major: bool,
        base: usize,
        reading: &Reading,
    ) -> Result<Self> {
        Ok(Self {
            parsed: reading.zeros(spins, ALL_PAIRS)?,
            direction: reading.options.directed,
            major: 0,
            minor: 0,
            column_major,
            base,
            symmetrise: reading.options.symmetrise,
            is_literal: reading.is_literal(),
            limits: reading.limits.clone(),
            asymmetry: None,
            filled: (false, false),
        })
    }

    /// Takes the next of the matrix's entries.
    #[inline]
    pub(super) fn push(&mut self, value: f64) -> Result<()> {
        let (i, j) = (self.major, self.minor);
        require!(value.is_finite(), "entry {} is {value}, not a finite number", self.name(i, j));
        if let Some(direction) = self.direction {
            let (row, column) = if self.column_major { (j, i) } else { (i, j) };
            self.parsed.set_directed(direction.to_and_from(row, column), value)?;
        } else if j < i {
            self.merge_with_mirror(i, j, value)?;
        } else if value != 0.0 {
            self.parsed.values.set(i, j, value)?;
        }
        self.minor += 1;
        if self.minor == self.parsed.values.spins() {
            self.limits.allow_values(self.minor);
            (self.major, self.minor) = (i + 1, 0);
        }
        Ok(())
    }

    /// Merges an entry with its mirror image, which came earlier.
    #[inline]
    fn merge_with_mirror(&mut self, i: usize, j: usize, value: f64) -> Result<()> {
        let mirror = self.parsed.values.get(j, i);
        if self.is_literal {
            let sum = value + mirror;
            require!(sum.is_finite(), "entry {} and its mirror overflow", self.name(i, j));
            self.parsed.values.count_merged([value, mirror]);
            return self.parsed.values.set(j, i, sum);
        }
        self.filled = (self.filled.0 | (mirror != 0.0), self.filled.1 | (value != 0.0));
        if value != mirror {
            if self.asymmetry.is_none() {
                self.asymmetry = Some(self.describe(i, j, value, mirror));
            }
            if self.symmetrise {
                self.parsed.values.count_merged([value, mirror]);
                self.parsed.values.set(j, i, value.midpoint(mirror))?;
            } else if mirror == 0.0 {
                self.parsed.values.set(j, i, value)?;
            }
        }
        match &self.asymmetry {
            Some(first) if self.filled == (true, true) && !self.symmetrise => {
                let here = (value != mirror).then(|| self.describe(i, j, value, mirror));
                Err(Error::input(format!(
                    "the matrix is neither symmetric nor one triangle: {} (counting from {}); \
                     `symmetrise` takes the mean of each pair, and `convention = matrix` gives x^T Q x. {OR_DIRECTED}",
                    here.as_ref().unwrap_or(first),
                    self.base
                )))
            }
            _ => Ok(()),
        }
    }

    /// Returns the values once every entry has been pushed, and tells the user how they were
    /// understood.
    pub(super) fn finish(mut self, reading: &mut Reading) -> Result<ParsedModel> {
        reading.triangles = Some(Triangles::Both);
        match (&self.asymmetry, self.filled) {
            (None, _) => {}
            (Some(_), (true, true)) => reading.note(SYMMETRISED),
            (Some(_), (first, _)) => {
                let side = if first == self.column_major { "lower" } else { "upper" };
                reading.note(format!("only the {side} triangle is filled: it gives each pair"));
                reading.triangles = Some(Triangles::One);
                if self.symmetrise {
                    // Each value has been averaged with the zero in the empty triangle.
                    self.parsed.values.double_pairs()?;
                }
            }
        }
        Ok(self.parsed)
    }

    #[cold]
    fn describe(&self, i: usize, j: usize, value: f64, mirror: f64) -> String {
        format!("entry {} is {value:?} but {} is {mirror:?}", self.name(i, j), self.name(j, i))
    }

    #[cold]
    fn name(&self, major: usize, minor: usize) -> String {
        let (row, column) = if self.column_major { (minor, major) } else { (major, minor) };
        format!("({}, {})", row + self.base, column + self.base)
    }
}
