//! The user's problem and target, as seen from the core that is searched.

use crate::model::Problem;
use crate::search::{Minimum, Precision, Reduction, Target};

/// The core's energies and the whole problem's are different sums, whose rounding may part them by up
/// to this share of the constant between them.
const OFFSET_ERROR: f64 = 1e-9;

#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub(super) problem: &'a Problem,
    pub(super) target: Option<Target>,
    pub(super) precision: Precision,
    /// The way back from the core, unless that is the whole problem.
    pub(super) reduction: Option<&'a Reduction>,
    /// What must be added to an energy of the core to give the whole problem's.
    pub(super) offset: f64,
}

impl Goal<'_> {
    /// The state of the whole problem that a state of the core stands for.
    pub(super) fn expand(&self, core: &Minimum) -> Minimum {
        let Some(reduction) = self.reduction else { return core.clone() };
        let spins = reduction.expand(&core.spins);
        Minimum { energy: self.problem.energy(&spins), spins, ..*core }
    }

    /// The core's spins in a state of the whole problem.
    pub(super) fn restrict(&self, spins: &[i8]) -> Vec<i8> {
        self.reduction.map_or_else(|| spins.to_vec(), |reduction| reduction.restrict(spins))
    }

    /// Whether a state of the whole problem meets the target.
    pub(super) fn is_met(&self, state: &Minimum) -> bool {
        self.target.is_some_and(|target| {
            target.may_be_within(self.problem, state.energy, self.precision.error)
                && target.is_met(self.problem, state)
        })
    }

    /// A quick test that every energy of the core passes if it meets the target.
    pub(super) fn is_near(&self, energy: f64) -> bool {
        let error = self.precision.error + OFFSET_ERROR * self.offset.abs();
        self.target.is_some_and(|it| it.may_be_within(self.problem, energy + self.offset, error))
    }

    /// Whether a state of the core meets the target.
    pub(super) fn is_met_by_core(&self, core: &Minimum) -> bool {
        self.is_near(core.energy) && self.is_met(&self.expand(core))
    }
}
