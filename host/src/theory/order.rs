//! The names of the theories.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// A theory of `C(t)`. As text: `ks`, `zeroth`, `first` or `exact`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Order {
    /// Kirkpatrick and Sherrington's theory: the zeroth order with `τ = 1`.
    #[serde(rename = "ks")]
    KirkpatrickSherrington,
    /// Local equilibrium, with an instantaneous reaction field. Exact in `C'(0)`.
    Zeroth,
    /// Adds the delayed reaction field. Exact in `C''(0)` too.
    First,
    /// The self-consistent single-spin process, solved by Monte Carlo.
    Exact,
}

impl Order {
    /// Every order, from the crudest to the exact one.
    pub const ALL: &[Self] =
        &[Self::KirkpatrickSherrington, Self::Zeroth, Self::First, Self::Exact];

    fn name(self) -> &'static str {
        match self {
            Self::KirkpatrickSherrington => "ks",
            Self::Zeroth => "zeroth",
            Self::First => "first",
            Self::Exact => "exact",
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Order {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        crate::error::by_name("order", Self::ALL, Self::name, text)
    }
}
