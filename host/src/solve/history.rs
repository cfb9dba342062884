//! What a search has found so far, as states of the user's whole problem.

use std::collections::BTreeMap;
use std::time::Duration;

use super::goal::Goal;
use super::task::Method;
use crate::report::provenance::Cost;
use crate::search::{Minimum, Shortlist};

#[derive(Default)]
pub(super) struct History {
    /// The energy of each restart that has a result.
    pub(super) minima: Vec<f64>,
    /// The number of restarts that made all their sweeps.
    pub(super) finished: usize,
    pub(super) best: Option<Best>,
    /// When the best energy fell, and to what.
    pub(super) improvements: Vec<(Duration, f64)>,
    pub(super) meets_target: bool,
    /// The lowest distinct states, if more than one is wanted.
    pub(super) shortlist: Option<Shortlist>,
    /// The number of tasks by each method.
    pub(super) tasks: BTreeMap<Method, u32>,
    /// The planned sweeps of the first annealing from random spins, and of the longest.
    pub(super) sweeps: Option<[u64; 2]>,
    /// The lowest energy that compound moves reached.
    pub(super) lowest_by_compound_moves: Option<f64>,
    pub(super) cost: Cost<'static>,
}

pub(super) struct Best {
    pub(super) state: Minimum,
    /// The method that first reached its energy, if any of them did.
    pub(super) method: Option<Method>,
}

impl History {
    /// Offers a state that no task found: the start, an exact solution, or one from the last steps.
    pub(super) fn offer_unsought(&mut self, state: Minimum, goal: &Goal, time: Duration) {
        let meets_target = goal.is_met(&state);
        self.offer(state, meets_target, (None, time));
    }

    /// Keeps a state as the best if it is lower or `meets_target`. `time` is when it was found.
    pub(super) fn offer(
        &mut self,
        state: Minimum,
        meets_target: bool,
        (method, time): (Option<Method>, Duration),
    ) {
        self.shortlist.iter_mut().for_each(|list| list.offer(&state.spins, state.energy));
        if method == Some(Method::CompoundMoves) {
            self.lowest_by_compound_moves =
                Some(self.lowest_by_compound_moves.map_or(state.energy, |it| it.min(state.energy)));
        }
        let is_lower = self.best.as_ref().is_none_or(|best| state.energy < best.state.energy);
        if is_lower || meets_target && !self.meets_target {
            // With threads, a task can end before one with a lower index.
            let time = self.improvements.last().map_or(time, |last| time.max(last.0));
            self.improvements.push((time, state.energy));
            (self.best, self.meets_target) = (Some(Best { state, method }), meets_target);
        }
    }
}
