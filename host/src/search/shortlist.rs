//! The lowest distinct states of a problem.
//!
//! A search reports only local minima, and mostly the same few. So the list is completed afterwards:
//! by trying every state if there are few, and otherwise by trying moves from each listed state: single
//! flips, compound moves, and flips of whole branches.

use std::cmp::Ordering;
use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use super::branches::Branches;
use super::compound::CompoundMoves;
use super::graph::SpinGraph;
use super::state::Minimum;
use crate::Result;
use crate::model::{Problem, pack};

/// With at most this many spins to choose, every state is tried.
pub(crate) const MOST_ENUMERATED: usize = 22;
/// The list is twice as long as was asked, and this much more, so that it can lead over low barriers.
const SPARE: usize = 16;
/// The moves are tried from at most this many states for each place on the list.
const VISITS_PER_PLACE: usize = 4;
/// The states that are enumerated, or the moves that are tried, between two questions of whether to stop.
const STEPS_PER_POLL: usize = 256;
/// A list that is late may still take this long over its exact energies.
const GRACE: Duration = Duration::from_millis(20);

pub(crate) struct Shortlist {
    wanted: usize,
    /// Whether a state and its mirror image have the same energy, and so count as one.
    is_symmetric: bool,
    /// The entries from which no move has been tried yet, and the others.
    unvisited: BTreeSet<Entry>,
    visited: BTreeSet<Entry>,
    keys: HashSet<Vec<u32>>,
    entered: u64,
}

/// A way from one state to another.
enum Step {
    /// The first flips of the compound move that begins at a site.
    Move {
        site: usize,
        flips: usize,
    },
    Branch(usize),
}

/// A state, ordered by its energy and then by when it was entered.
struct Entry {
    state: Minimum,
    number: u64,
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        self.state.energy.total_cmp(&other.state.energy).then(self.number.cmp(&other.number))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

impl Shortlist {
    pub(crate) fn new(wanted: usize, problem: &Problem, clamps: &[i8]) -> Self {
        let is_symmetric = !problem.has_fields() && clamps.iter().all(|&clamp| clamp == 0);
        let (unvisited, visited, keys) = Default::default();
        Self { wanted, is_symmetric, unvisited, visited, keys, entered: 0 }
    }

    /// The memory of such a list, with its text and its JSON.
    pub(crate) fn bytes(wanted: usize, spins: usize) -> u64 {
        (wanted as u64).saturating_mul(96 * spins as u64 + 1024)
    }

    /// About how long [`finish`](Self::finish) goes on once it must stop, to work out exact energies.
    pub(crate) fn closing_time(wanted: usize, problem: &Problem) -> Duration {
        let each = 5 * problem.pair_count() + 15 * problem.spins() as u64;
        Duration::from_nanos(each.saturating_mul(wanted as u64))
    }

    fn places(&self) -> usize {
        self.wanted.saturating_mul(2).saturating_add(SPARE)
    }

    /// The energy that a state must stay under to be entered.
    fn bar(&self) -> f64 {
        let highest = self.unvisited.last().max(self.visited.last());
        highest
            .filter(|_| self.keys.len() == self.places())
            .map_or(f64::INFINITY, |it| it.state.energy)
    }

    fn key(&self, spins: &[i8]) -> Vec<u32> {
        let sign = if self.is_symmetric { spins[0] } else { 1 };
        pack(&Vec::from_iter(spins.iter().map(|spin| sign * spin)))
    }

    pub(crate) fn offer(&mut self, spins: &[i8], energy: f64) {
        if energy >= self.bar() || !self.keys.insert(self.key(spins)) {
            return;
        }
        self.entered += 1;
        let state = Minimum { energy, spins: spins.to_vec(), is_cut_short: false };
        self.unvisited.insert(Entry { state, number: self.entered });
        if self.keys.len() > self.places() {
            let is_unvisited = self.unvisited.last() > self.visited.last();
            let list = if is_unvisited { &mut self.unvisited } else { &mut self.visited };
            let dropped = list.pop_last().expect("the list is full");
            self.keys.remove(&self.key(&dropped.state.spins));
        }
    }

    /// Completes the list around the `best` state, with moves of up to `depth` flips. It returns the
    /// wanted states in order, with exact energies, and whether it did all its work.
    ///
    /// Once it `must_stop` it looks no further, and once it `is_late` it drops the states whose exact
    /// energies it has not worked out.
    pub(crate) fn finish(
        mut self,
        (problem, clamps): (&Problem, &[i8]),
        best: Minimum,
        depth: usize,
        [must_stop, is_late]: [&dyn Fn() -> bool; 2],
    ) -> Result<(Vec<Minimum>, bool)> {
        self.offer(&best.spins, best.energy);
        let graph = SpinGraph::of(problem)?;
        let is_free = |&site: &usize| clamps.get(site).is_none_or(|&clamp| clamp == 0);
        let free = Vec::from_iter((0..problem.spins()).filter(is_free));
        let is_whole = if free.len() <= MOST_ENUMERATED {
            let mut steps = 0_usize;
            let (free, mut bar) = (&free[usize::from(self.is_symmetric)..], self.bar());
            graph.enumerate(&mut best.spins.clone(), free, best.energy, &mut |spins, energy| {
                if energy < bar {
                    self.offer(spins, energy);
                    bar = self.bar();
                }
                steps += 1;
                !steps.is_multiple_of(STEPS_PER_POLL) || !must_stop()
            })
        } else {
            let (mut moves, branches) = (CompoundMoves::new(&graph), Branches::new(&graph, &free));
            (0..VISITS_PER_PLACE * self.places())
                .map_while(|_| {
                    self.visit_lowest((&graph, clamps), (&mut moves, depth), &branches, must_stop)
                })
                .all(|is_whole| is_whole)
        };

        // The best state comes first among those that tie with it.
        let key = self.key(&best.spins);
        let mut entries = std::mem::take(&mut self.unvisited);
        entries.append(&mut self.visited);
        let others = entries.into_iter().map(|it| it.state).filter(|it| self.key(&it.spins) != key);
        let (mut states, mut is_whole) = (vec![best], is_whole);
        for state in others.take(self.wanted) {
            if Self::closing_time(states.len(), problem) > GRACE && is_late() {
                is_whole = false;
                break;
            }
            states.push(Minimum { energy: problem.energy(&state.spins), ..state });
        }
        states.sort_by(|a, b| a.energy.total_cmp(&b.energy));
        states.truncate(self.wanted);
        Ok((states, is_whole))
    }

    /// Offers the states that a move reaches from the lowest state that has not been visited. It
    /// returns whether it could finish, or `None` if there is no such state.
    fn visit_lowest(
        &mut self,
        (graph, clamps): (&SpinGraph, &[i8]),
        (moves, depth): (&mut CompoundMoves, usize),
        branches: &Branches,
        must_stop: &dyn Fn() -> bool,
    ) -> Option<bool> {
        let entry = self.unvisited.pop_first()?;
        let Minimum { energy, mut spins, .. } = entry.state.clone();
        self.visited.insert(entry);
        moves.start_from(spins.clone(), clamps);
        let (mut steps, room) = (Vec::new(), self.bar() - energy);
        for site in 0..spins.len() {
            let low = moves.try_move(&[site], depth).iter().zip(1..).filter(|it| it.0.rise < room);
            steps.extend(low.map(|(flip, flips)| (flip.rise, Step::Move { site, flips })));
            if site % STEPS_PER_POLL == 0 && must_stop() {
                return Some(false);
            }
        }
        let low = branches.rises(graph, &spins).into_iter().enumerate().filter(|it| it.1 < room);
        steps.extend(low.map(|(branch, rise)| (rise, Step::Branch(branch))));

        // Entering a state takes a copy of it, so the lowest go first, and lower the bar for the rest.
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (rise, step) in steps {
            if energy + rise >= self.bar() {
                break;
            } else if must_stop() {
                return Some(false);
            }
            let sites = match step {
                Step::Move { site, flips } => {
                    moves.try_move(&[site], flips).iter().map(|it| it.site).collect()
                }
                Step::Branch(branch) => branches.sites(branch).to_vec(),
            };
            sites.iter().for_each(|&site| spins[site] *= -1);
            self.offer(&spins, energy + rise);
            sites.iter().for_each(|&site| spins[site] *= -1);
        }
        Some(true)
    }
}
