//! Conventions, which say what energy the numbers of a model stand for, and the directions of a
//! model that has none.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, IntoStaticStr, VariantArray};

use crate::Error;
use crate::error::unknown_name;

/// The energy that a list or a matrix of values w stands for.
///
/// ```
/// use glauber::model::Convention;
///
/// assert_eq!("maxcut".parse::<Convention>()?, Convention::MaxCut);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray, IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Convention {
    /// `-sum_{i<j} w_ij s_i s_j - sum_i w_ii s_i`, for spins s = ±1.
    Physics,
    /// `sum_{i<j} w_ij s_i s_j + sum_i w_ii s_i`, as in dimod.
    Plus,
    /// As [`Plus`](Self::Plus), with the cut `(sum_{i<j} w_ij - E) / 2` reported too.
    MaxCut,
    /// `sum_{i<j} w_ij x_i x_j + sum_i w_ii x_i`, for x = (1 + s) / 2, which is 0 or 1.
    Qubo,
    /// `x^T W x` for symmetric W: as [`Qubo`](Self::Qubo), with off-diagonal terms counted twice.
    Quadratic,
    /// `x^T W x` for W as it is written, symmetric or not: every entry counts once.
    Matrix,
}

impl Convention {
    /// Every convention.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The name that is parsed and displayed.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// The energy in a few characters, for the summary of what was read.
    pub(super) fn formula(self) -> &'static str {
        match self {
            Self::Physics => "E = -sum J s s - sum h s",
            Self::Plus | Self::MaxCut => "E = +sum J s s + sum h s",
            Self::Qubo => "E = sum Q x x, each pair once",
            Self::Quadratic => "E = x^T Q x, each pair twice",
            Self::Matrix => "E = x^T Q x, each entry once",
        }
    }

    /// Whether the variables are 0 and 1 rather than -1 and +1.
    pub(crate) fn is_binary(self) -> bool {
        matches!(self, Self::Qubo | Self::Quadratic | Self::Matrix)
    }

    /// The factors with which diagonal and off-diagonal values enter the energy.
    pub(super) fn weights(self) -> (f64, f64) {
        match self {
            Self::Physics => (-1.0, -1.0),
            Self::Plus | Self::MaxCut | Self::Qubo | Self::Matrix => (1.0, 1.0),
            Self::Quadratic => (1.0, 2.0),
        }
    }
}

/// Which of its two spins the entry `(i, j)` of a directed matrix or list acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
pub enum Direction {
    /// On `i`, as physicists write `J_ij`.
    ToFrom,
    /// On `j`, as the edge of a graph does.
    FromTo,
}

impl Direction {
    /// The entry `(i, j)` as the spin that it acts on, and the spin that acts.
    pub(super) fn to_and_from(self, i: usize, j: usize) -> (usize, usize) {
        if self == Self::ToFrom { (i, j) } else { (j, i) }
    }
}
