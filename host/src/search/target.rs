//! A result that is good enough to stop at, and how to compare an energy with it.
//!
//! The user writes both the target and the model's terms in decimal, and neither is exact in
//! binary. A plain comparison would miss the target -0.3 with the energy 100.1 + 100.2 - 200.6.

use serde::{Deserialize, Serialize};

use super::state::Minimum;
use crate::Result;
use crate::error::require;
use crate::model::{Convention, Model, Problem};

/// What a [`Solve`](crate::Solve) or an [`Anneal`](crate::Anneal) may stop at. A value has reached
/// it if it matches to 15 significant digits, or to the last digits of the terms that it is the sum
/// of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Target {
    /// This energy or a lower one; of an objective that is maximised, this value or a higher one.
    Energy(f64),
    /// This cut or a larger one, in the convention [`MaxCut`](Convention::MaxCut).
    Cut(f64),
}

impl Target {
    /// What a plain number on the command line means: a cut for a max-cut model, and otherwise an
    /// energy.
    pub(crate) fn usual_for(model: &Model, value: f64) -> Self {
        match model.problem().map(Problem::convention) {
            Some(Convention::MaxCut) => Self::Cut(value),
            _ => Self::Energy(value),
        }
    }

    pub(crate) fn check(self, problem: &Problem) -> Result<()> {
        let (Self::Energy(value) | Self::Cut(value)) = self;
        require!(value.is_finite(), "the target must be a finite number, not {value}");
        require!(
            matches!(self, Self::Energy(_)) || problem.convention() == Convention::MaxCut,
            "a target cut needs the maxcut convention, not {}",
            problem.convention()
        );
        Ok(())
    }

    /// Whether a state has reached the target. The allowance for its terms' last digits takes a
    /// pass over the couplings, so it is worked out only if the plain comparison fails.
    pub(crate) fn is_met(self, problem: &Problem, state: &Minimum) -> bool {
        self.is_within(problem, state.energy, 0.0)
            || self.is_within(problem, state.energy, problem.energy_error(&state.spins))
    }

    /// A quick filter, which formats no number. It is true wherever [`is_within`](Self::is_within)
    /// is.
    pub(crate) fn may_be_within(self, problem: &Problem, energy: f64, error: f64) -> bool {
        let (miss, target) = match self {
            Self::Energy(target) => (energy - problem.in_own_sign(target), target),
            Self::Cut(target) => (target - problem.cut(energy).unwrap_or(target), target),
        };
        miss <= 2.0 * error + 1e-13 * target.abs()
    }

    /// Whether this energy, or its cut, misses the target by no more than `error`.
    pub(crate) fn is_within(self, problem: &Problem, energy: f64, error: f64) -> bool {
        let at_most = |a: f64, b: f64| a <= b || significant(a) <= significant(b);
        match self {
            Self::Energy(target) => at_most(energy - error, problem.in_own_sign(target)),
            Self::Cut(target) => {
                problem.cut(energy).is_some_and(|cut| at_most(target, cut + error))
            }
        }
    }
}

/// Rounds a value to the 15 significant digits that survive being written in decimal and read back.
pub(crate) fn significant(value: f64) -> f64 {
    // Adding zero turns -0 into 0.
    format!("{value:.14e}").parse().unwrap_or(value) + 0.0
}
