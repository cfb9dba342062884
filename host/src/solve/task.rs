//! A piece of a search that one thread does alone, and what comes of it.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;

use crate::dynamics::{Dynamics, Order, Rule};
use crate::run::ATTEMPTS_PER_POLL;
use crate::search::{LowestState, Minimum};

/// The ways in which `solve` searches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Method {
    /// One chain is cooled from random spins. On a graph, it is then recombined with the pool.
    Annealing,
    Tempering,
    /// Replicas are cooled from random spins, and recombined with each other and with the pool.
    Recombination,
    /// The same from the best state, at a lower heat.
    Reheating,
    /// An annealing by compound moves.
    CompoundMoves,
}

pub(super) struct Task {
    /// Its place in the search, which fixes its random numbers.
    pub(super) index: u32,
    pub(super) method: Method,
    pub(super) sweeps: u64,
    pub(super) dynamics: Dynamics,
    /// The states of the pool that it builds on, the best first.
    pub(super) parents: Vec<Arc<Minimum>>,
}

/// The dynamics of most annealings.
pub(super) const METROPOLIS_IN_ORDER: Dynamics =
    Dynamics { rule: Rule::Metropolis, order: Order::Sequential };

/// The dynamics of every quench, and of some restarts. At zero temperature the Glauber rule makes
/// each flip that lowers the energy, and tosses a coin for each that leaves it unchanged.
pub(super) const GLAUBER_IN_ORDER: Dynamics =
    Dynamics { rule: Rule::Glauber, ..METROPOLIS_IN_ORDER };

/// What a task found, as states of the core.
#[derive(Default)]
pub(super) struct Findings {
    /// What it reached from random spins, with no help from the pool. That makes it a *restart*.
    pub(super) own: Option<Minimum>,
    /// What it made of its parents.
    pub(super) bred: Option<Minimum>,
    /// The lowest state on the grid, which stands in for a result if the task was stopped without one.
    pub(super) lowest: Option<LowestState>,
    /// Whether it made all its sweeps.
    pub(super) is_finished: bool,
    pub(super) in_descent: Duration,
}

/// A running task's link to the search: it counts the task's work, and says when to stop.
pub(super) struct Watch<'a> {
    /// Whether the task is still wanted. This turns false early enough to leave time for a descent.
    is_wanted: &'a mut dyn FnMut() -> bool,
    /// Whether even a descent must stop.
    pub(super) must_stop: &'a dyn Fn() -> bool,
    pub(super) attempts: u64,
    pub(super) trajectory_hash: u64,
    /// The work since `is_wanted` was last asked, in attempts.
    unasked: u64,
    is_stopped: bool,
}

impl<'a> Watch<'a> {
    pub(super) fn new(
        is_wanted: &'a mut dyn FnMut() -> bool,
        must_stop: &'a dyn Fn() -> bool,
    ) -> Self {
        Self {
            is_wanted,
            must_stop,
            attempts: 0,
            trajectory_hash: 0,
            unasked: 0,
            is_stopped: false,
        }
    }

    /// Counts some attempts, and returns whether to go on. It reads the clock only now and then.
    pub(super) fn count(&mut self, attempts: u64) -> bool {
        self.attempts += attempts;
        self.unasked += attempts;
        if self.unasked < ATTEMPTS_PER_POLL { !self.is_stopped } else { self.goes_on() }
    }

    /// Asks at once whether to go on.
    pub(super) fn goes_on(&mut self) -> bool {
        (self.unasked, self.is_stopped) = (0, self.is_stopped || !(self.is_wanted)());
        !self.is_stopped
    }

    pub(super) fn add_hash(&mut self, hash: u64) {
        self.trajectory_hash = self.trajectory_hash.wrapping_add(hash);
    }
}
