//! Chooses each task of a search, by the model and by which methods have paid so far.
//!
//! The planner sees the tasks' findings in the order of their indices, and plans a fixed number of tasks
//! ahead of them. It counts work by an estimate, and never reads the clock. So neither the machine nor
//! its threads can change a plan.

use std::sync::Arc;

use super::strategy::{RUNGS, Strategy};
use super::task::{Findings, METROPOLIS_IN_ORDER, Method, Task};
use crate::search::Minimum;

/// The states that the pool keeps: the best of all, and the best that restarts reached on their own.
const KEPT_BEST: usize = 3;
const KEPT_FOUNDERS: usize = 8;

/// The tasks that are planned ahead at first, which is also the most threads that can work. A graph has
/// few, since a task that is planned early has old parents.
const AHEAD: u32 = 16;
const AHEAD_ON_A_GRAPH: u32 = 4;
/// Old parents matter less as the search goes on, so it plans one more ahead for this many that are done.
const TASKS_PER_MORE_AHEAD: u32 = 8;
const MOST_AHEAD: u32 = 256;

/// The share of the work that compound moves get while they lead. Otherwise they get a trial, which is
/// larger if the model has fields and so may have penalties.
const LEADING_SHARE: f64 = 0.95;
const TRIAL_SHARES: [f64; 2] = [1.0 / 32.0, 0.2];
/// Each task of compound moves makes this many more from each spin than the one before.
const MORE_MOVES: u64 = 4;

/// The sweeps of a graph's first replicas. Later tasks grow as `(1 + GROWTH w)^GROWTH_POWER`, where `w`
/// is the work so far in units of those first sweeps.
const FIRST_SWEEPS: f64 = 30.0;
const GROWTH: f64 = 0.5;
const GROWTH_POWER: f64 = 0.8;
/// Lattices want many different states, which recombining replicas gives them. Random graphs want slow
/// cooling, and one chain makes five times the sweeps of the replicas in the same time. So the method
/// whose restart is best leads, and sets the length of all tasks as one of these multiples.
const LENGTHS: [f64; 2] = [0.6, 2.0];
/// The share of a graph's restarts that go to the method that does not lead.
const TRAILING_SHARE: f64 = 0.2;
/// No task on a graph is given more than this share of the whole search.
const LARGEST_TASK_SHARE: f64 = 0.2;
/// The length of a reheating, as a share of a restart's.
const REHEATING_LENGTH: f64 = 0.25;
/// The share of a graph's work that reheating gets: usually, and while it leads.
const REHEATING_SHARES: [f64; 2] = [0.2, 0.4];
/// The work of merging a task's replicas, in sweeps.
const MERGING_SWEEPS: f64 = 20.0;

pub(super) struct Planner {
    strategy: Strategy,
    /// No task is planned once this much work has been.
    budget: f64,
    /// The number of tasks that have been planned, and of those whose findings are in.
    planned: u32,
    entered: u32,
    /// The tasks and the work that have been planned for each [`Method`].
    tasks: [u32; 5],
    work: [f64; 5],
    /// The lowest states so far, the best first.
    best: Vec<Arc<Minimum>>,
    /// The lowest results of restarts. They are worse, but they differ, which recombination needs.
    founders: Vec<Arc<Minimum>>,
    /// The method that last lowered the best energy of any task, and that energy. The user's start does
    /// not count, since a good one would hide which method suits the model.
    leader: Option<(Method, f64)>,
    /// Whether one chain, and not replicas, made the best of the founders.
    one_chain_leads: bool,
}

impl Planner {
    pub(super) fn new(strategy: Strategy, budget: f64, start: Option<Minimum>) -> Self {
        let (tasks, work, founders, leader, one_chain_leads) = Default::default();
        let best = Vec::from_iter(start.map(Arc::new));
        Self {
            strategy,
            budget,
            planned: 0,
            entered: 0,
            tasks,
            work,
            best,
            founders,
            leader,
            one_chain_leads,
        }
    }

    /// The work that has been planned, in nanoseconds of a typical core.
    fn total_work(&self) -> f64 {
        self.work.iter().sum()
    }

    /// The share of the budget that has been planned.
    pub(super) fn fraction(&self) -> f64 {
        self.total_work() / self.budget
    }

    /// The number of tasks whose findings are in, which is also the index of the next to enter.
    pub(super) fn entered(&self) -> u32 {
        self.entered
    }

    /// Whether any task that has been planned has yet to be entered.
    pub(super) fn is_waiting(&self) -> bool {
        self.entered < self.planned
    }

    /// The next task, unless it must wait for more findings or the budget is spent.
    pub(super) fn plan(&mut self) -> Option<Task> {
        let least = if self.strategy.is_graph { AHEAD_ON_A_GRAPH } else { AHEAD };
        let ahead = (least + self.entered / TASKS_PER_MORE_AHEAD).min(MOST_AHEAD);
        if self.planned >= self.entered + ahead || self.fraction() >= 1.0 {
            return None;
        }
        let (task, work) = self.compound_moves().unwrap_or_else(|| {
            if self.strategy.is_graph { self.graph_task() } else { self.restart() }
        });
        self.planned += 1;
        self.tasks[task.method as usize] += 1;
        self.work[task.method as usize] += work;
        Some(task)
    }

    pub(super) fn enter(&mut self, method: Method, findings: Findings) {
        self.entered += 1;
        let own = findings.own.map(Arc::new);
        for state in own.iter().cloned().chain(findings.bred.map(Arc::new)) {
            if self.leader.is_none_or(|(_, energy)| state.energy < energy) {
                self.leader = Some((method, state.energy));
            }
            keep(&mut self.best, state, KEPT_BEST);
        }
        if let Some(state) = own {
            if self.founders.first().is_none_or(|best| state.energy < best.energy) {
                self.one_chain_leads = method == Method::Annealing;
            }
            keep(&mut self.founders, state, KEPT_FOUNDERS);
        }
    }

    fn leads(&self, method: Method) -> bool {
        self.leader.is_some_and(|leader| leader.0 == method)
    }

    fn task(&self, method: Method, sweeps: u64, parents: Vec<Arc<Minimum>>) -> Task {
        Task { index: self.planned, method, sweeps, dynamics: METROPOLIS_IN_ORDER, parents }
    }

    /// A task of compound moves, if they are owed one.
    fn compound_moves(&self) -> Option<(Task, f64)> {
        let method = Method::CompoundMoves;
        let (number, sweep_work) =
            (self.tasks[method as usize], self.strategy.compound_sweep_work?);
        let (sweeps, is_leading) = (MORE_MOVES * u64::from(number + 1), self.leads(method));
        let (work, spent) = (sweeps as f64 * sweep_work, self.work[method as usize]);
        // A trial must be paid for in advance, so that it cannot delay an easy model's answer.
        let is_owed = if is_leading {
            spent <= LEADING_SHARE * self.total_work()
        } else {
            spent + work
                <= TRIAL_SHARES[usize::from(self.strategy.has_fields)] * (self.total_work() + work)
        };
        let from_best = is_leading && number % 3 == 2;
        let parents = self.best.iter().take(from_best.into()).cloned();
        is_owed.then(|| (self.task(method, sweeps, parents.collect()), work))
    }

    fn restart(&self) -> (Task, f64) {
        let number =
            self.tasks[Method::Annealing as usize] + self.tasks[Method::Tempering as usize];
        let (method, sweeps) = self.strategy.restart(number);
        let chains = if method == Method::Tempering { RUNGS } else { 1 };
        let task = Task {
            dynamics: self.strategy.dynamics(number),
            ..self.task(method, sweeps, Vec::new())
        };
        (task, (chains as u64 * sweeps) as f64 * self.strategy.sweep_work)
    }

    fn graph_task(&self) -> (Task, f64) {
        let Strategy { sweep_work, replica_sweep_work, horizon, .. } = self.strategy;
        let [alone, together, reheated] =
            [Method::Annealing, Method::Recombination, Method::Reheating]
                .map(|it| self.work[it as usize]);
        let reheating_share = REHEATING_SHARES[usize::from(self.leads(Method::Reheating))];
        let alone_share = if self.one_chain_leads { 1.0 - TRAILING_SHARE } else { TRAILING_SHARE };

        let least = FIRST_SWEEPS * replica_sweep_work;
        let work = least * libm::pow(1.0 + GROWTH * self.total_work() / least, GROWTH_POWER);
        let work = (work * LENGTHS[usize::from(self.one_chain_leads)])
            .min(LARGEST_TASK_SHARE * self.budget.min(horizon));
        let (method, work, sweep_work) = if !self.best.is_empty()
            && reheated < reheating_share * (alone + together + reheated)
        {
            (Method::Reheating, REHEATING_LENGTH * work, replica_sweep_work)
        } else if alone < alone_share * (alone + together) {
            (Method::Annealing, work, sweep_work)
        } else {
            (Method::Recombination, work, replica_sweep_work)
        };
        let is_other = |state: &&Arc<Minimum>| !self.best.iter().any(|it| Arc::ptr_eq(it, state));
        let parents = self.best.iter().chain(self.founders.iter().filter(is_other)).cloned();
        let work = work.max(least);
        (
            self.task(method, (work / sweep_work) as u64, parents.collect()),
            work + MERGING_SWEEPS * replica_sweep_work,
        )
    }
}

/// Puts a state into a list that is ordered by energy, unless it is there already. It goes before those
/// that it ties with, so that the search can drift along a plateau.
fn keep(list: &mut Vec<Arc<Minimum>>, state: Arc<Minimum>, most: usize) {
    if list.iter().all(|it| it.energy != state.energy || it.spins != state.spins) {
        list.insert(list.partition_point(|it| it.energy < state.energy), state);
        list.truncate(most);
    }
}
