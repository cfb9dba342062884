//! A result that is good enough to stop at.

use serde_json::{Value, json};

use crate::Result;
use crate::error::require;
use crate::model::{Convention, Problem};

/// What an [`Anneal`](crate::Anneal) may stop at. A value that matches it to 15 significant digits
/// has reached it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// This energy or a lower one.
    Energy(f64),
    /// This cut or a larger one, in the convention [`MaxCut`](Convention::MaxCut).
    Cut(f64),
}

impl Target {
    pub(super) fn check(self, problem: &Problem) -> Result<()> {
        let (Self::Energy(value) | Self::Cut(value)) = self;
        require!(value.is_finite(), "the target must be a finite number, not {value}");
        require!(
            matches!(self, Self::Energy(_)) || problem.convention() == Convention::MaxCut,
            "a target cut needs the maxcut convention, not {}",
            problem.convention()
        );
        Ok(())
    }

    pub(super) fn is_met(self, problem: &Problem, energy: f64) -> bool {
        match self {
            Self::Energy(target) => significant(energy) <= significant(target),
            Self::Cut(target) => {
                problem.cut(energy).is_some_and(|cut| significant(cut) >= significant(target))
            }
        }
    }

    pub(super) fn to_json(self) -> Value {
        match self {
            Self::Energy(energy) => json!({ "energy": energy }),
            Self::Cut(cut) => json!({ "cut": cut }),
        }
    }
}

/// A value to the 15 significant digits that survive being written in decimal and read back.
pub(crate) fn significant(value: f64) -> f64 {
    // Adding zero turns -0 into 0.
    format!("{value:.14e}").parse().unwrap_or(value) + 0.0
}
