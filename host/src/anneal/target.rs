//! A result that is good enough to stop at.

use serde::{Deserialize, Serialize};

use super::polish::Minimum;
use crate::Result;
use crate::error::require;
use crate::model::{Convention, Model, Problem};

/// What a [`Solve`](crate::Solve) or an [`Anneal`](crate::Anneal) may stop at. A value has reached
/// it if it matches to 15 significant digits, or to the last digits of the terms that it is the sum of.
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
    /// A cut for a model in that convention, and otherwise an energy.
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

    pub(crate) fn is_met(self, problem: &Problem, state: &Minimum) -> bool {
        self.is_within(problem, state.energy, 0.0)
            || self.is_within(problem, state.energy, problem.energy_error(&state.spins))
    }

    /// A quick test that never says no where [`is_within`](Self::is_within) would say yes.
    pub(crate) fn may_be_within(self, problem: &Problem, energy: f64, error: f64) -> bool {
        let (miss, target) = match self {
            Self::Energy(target) => (energy - problem.in_own_sign(target), target),
            Self::Cut(target) => (target - problem.cut(energy).unwrap_or(target), target),
        };
        miss <= 2.0 * error + 1e-13 * target.abs()
    }

    /// Whether this energy, or its cut, misses the target by no more than `error`.
    pub(super) fn is_within(self, problem: &Problem, energy: f64, error: f64) -> bool {
        let at_most = |a: f64, b: f64| a <= b || significant(a) <= significant(b);
        match self {
            Self::Energy(target) => at_most(energy - error, problem.in_own_sign(target)),
            Self::Cut(target) => {
                problem.cut(energy).is_some_and(|cut| at_most(target, cut + error))
            }
        }
    }
}

/// A value to the 15 significant digits that survive being written in decimal and read back.
pub(super) fn significant(value: f64) -> f64 {
    // Adding zero turns -0 into 0.
    format!("{value:.14e}").parse().unwrap_or(value) + 0.0
}
