//! Hands out tasks to threads until the target, the budget or the time limit ends the search.
//!
//! An easy model is solved in less time than it takes to start a thread, so the caller's thread
//! begins alone, and starts helpers only once the search has proved long. That is why `solve` does
//! not use the driver in `run`, which starts its workers at once.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::thread::{self, Builder};
use std::time::{Duration, Instant};

use super::clock::Clock;
use super::history::History;
use super::planner::Planner;
use super::searcher::Searcher;
use super::task::{Findings, Method, Task, Watch};
use crate::Result;
use crate::parallel::locked;
use crate::report::provenance::Cost;
use crate::run::PROGRESS_INTERVAL;
use crate::search::{LowestState, Minimum};

/// Helper threads are started once the tasks that have been handed out add up to this many attempts of
/// one chain.
pub(super) const ATTEMPTS_ALONE: u64 = 1 << 17;
/// Until a descent has been timed, it is taken to cost this many passes over the couplings.
const PASSES_IN_DESCENT: u32 = 4;
/// How long a thread sleeps when the next task cannot be planned until another has ended.
const NAP: Duration = Duration::from_micros(200);

/// One search while it runs. All its threads share it.
pub(super) struct Scheduler<'a> {
    searcher: &'a Searcher<'a>,
    clock: &'a Clock<'a>,
    /// The time at the end that is left for the caller.
    reserve: Duration,
    /// The lowest index of a task that has met the target. No later task is needed.
    last_needed: AtomicU32,
    /// The longest descent so far, in nanoseconds. The tasks stop twice this long before the time limit,
    /// to leave room for a stopped task's descent and the best state's.
    longest_descent: AtomicU64,
    books: Mutex<Books<'a>>,
}

/// The tasks and their results. Those are entered in the order of their indices, whichever thread was
/// faster, so that the threads cannot change the answer.
struct Books<'a> {
    planner: Planner,
    history: &'a mut History,
    planned: VecDeque<Task>,
    /// Results that cannot be entered until an earlier task has ended.
    waiting: BTreeMap<u32, Outcome>,
    /// The lowest energy on the grid of any task, and its state if the task was stopped before its descent.
    lowest_level: Option<i64>,
    unfinished: Option<LowestState>,
}

/// A task that has ended.
struct Outcome {
    task: Task,
    findings: Findings,
    /// The findings' own and bred states in the whole problem, each with whether it meets the target.
    states: [Option<(Minimum, bool)>; 2],
    ended: Duration,
    cost: Cost<'static>,
}

impl<'a> Scheduler<'a> {
    pub(super) fn new(
        searcher: &'a Searcher,
        mut planner: Planner,
        history: &'a mut History,
        (clock, reserve): (&'a Clock, Duration),
    ) -> Self {
        let planned = std::iter::from_fn(|| planner.plan()).collect();
        let (waiting, lowest_level, unfinished) = Default::default();
        let books = Books { planner, history, planned, waiting, lowest_level, unfinished };
        let (last_needed, longest_descent) = (AtomicU32::new(u32::MAX), AtomicU64::new(0));
        Self { searcher, clock, reserve, last_needed, longest_descent, books: Mutex::new(books) }
    }

    /// Runs the search, which leaves a best state in the history. `probe` is a state near a local
    /// minimum, for a search that is stopped before any task has one.
    pub(super) fn run(self, probe: LowestState) -> Result<()> {
        if self.clock.limit.is_some() {
            let start = Instant::now();
            self.searcher.landscape.energy(&self.searcher.spins_of(&probe)?)?;
            self.note_descent(PASSES_IN_DESCENT * start.elapsed());
        }
        thread::scope(|scope| {
            let (mut helpers, mut attempts) = (None, 0);
            let helper = || self.work(|_| (), || ());
            // If a thread cannot be started, the search is only slower, so that is no error.
            let spawn = |_| Builder::new().spawn_scoped(scope, helper).ok();
            let start_helpers = |task: &Task| {
                attempts += task.sweeps * self.searcher.landscape.kernel.spins() as u64;
                if helpers.is_none() && attempts > ATTEMPTS_ALONE {
                    let threads = 1..self.clock.execution.threads;
                    helpers = Some(Vec::from_iter(threads.map_while(spawn)));
                }
            };
            let mut reported = Instant::now();
            let own = self.work(start_helpers, || self.report_progress(&mut reported));
            let joined = helpers.into_iter().flatten();
            let joined = joined.map(|it| it.join().unwrap_or_else(|panic| resume_unwind(panic)));
            joined.chain([own]).collect::<Result<()>>()
        })?;
        self.settle(probe)
    }

    /// Does tasks on this thread until no more are wanted. `before_each` is called before each of them,
    /// and `now_and_then` at intervals.
    fn work(
        &self,
        mut before_each: impl FnMut(&Task),
        mut now_and_then: impl FnMut(),
    ) -> Result<()> {
        let tasks = || {
            while let Some(task) = self.take_task(&mut now_and_then) {
                before_each(&task);
                let outcome = self.carry_out(task, &mut now_and_then)?;
                locked(&self.books).add(outcome);
            }
            Ok(())
        };
        // The other threads must not wait for the findings of a task that has failed.
        let result = catch_unwind(AssertUnwindSafe(tasks));
        if !matches!(result, Ok(Ok(()))) {
            self.clock.stop();
        }
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }

    fn take_task(&self, now_and_then: &mut impl FnMut()) -> Option<Task> {
        loop {
            let mut books = locked(&self.books);
            let index =
                books.planned.front().map_or(books.planner.entered() + 1, |task| task.index);
            if books.history.meets_target || !books.planner.is_waiting() || !self.is_wanted(index) {
                return None;
            } else if let Some(task) = books.planned.pop_front() {
                return Some(task);
            } else if books.planner.fraction() >= 1.0 {
                return None;
            }
            drop(books);
            now_and_then();
            thread::sleep(NAP);
        }
    }

    fn carry_out(&self, task: Task, now_and_then: &mut impl FnMut()) -> Result<Outcome> {
        let mut is_wanted = || {
            now_and_then();
            self.is_wanted(task.index)
        };
        let (must_stop, began) = (|| self.clock.must_stop(), Instant::now());
        let mut watch = Watch::new(&mut is_wanted, &must_stop);
        let findings = self.searcher.run(&task, &mut watch)?;
        let Watch { attempts, trajectory_hash, .. } = watch;
        let (ended, goal) = (Instant::now(), &self.searcher.goal);
        let states = [&findings.own, &findings.bred].map(|core| {
            let state = goal.expand(core.as_ref()?);
            let is_met = goal.is_met(&state);
            Some((state, is_met))
        });
        self.note_descent(findings.in_descent + ended.elapsed());
        if states.iter().flatten().any(|it| it.1) {
            self.last_needed.fetch_min(task.index, Relaxed);
        }
        let seconds = (ended - began).saturating_sub(findings.in_descent).as_secs_f64();
        let cost = Cost { attempts, trajectory_hash, seconds, ..Cost::default() };
        Ok(Outcome { task, findings, states, ended: self.clock.elapsed(), cost })
    }

    fn note_descent(&self, time: Duration) {
        self.longest_descent.fetch_max(time.as_nanos() as u64, Relaxed);
    }

    /// Whether the task with this index should begin, or go on.
    fn is_wanted(&self, index: u32) -> bool {
        let reserve = self.reserve + 2 * Duration::from_nanos(self.longest_descent.load(Relaxed));
        index <= self.last_needed.load(Relaxed)
            && !self.clock.must_stop_within(reserve)
            && !self.clock.was_stopped()
    }

    fn report_progress(&self, last: &mut Instant) {
        if last.elapsed() >= PROGRESS_INTERVAL {
            *last = Instant::now();
            let fraction = match self.clock.limit {
                Some(limit) => self.clock.elapsed().div_duration_f64(limit),
                None => locked(&self.books).planner.fraction(),
            };
            self.clock.execution.report(fraction.min(1.0));
        }
    }

    /// Makes the best state a local minimum, unless it meets the target as it is. A task that was stopped
    /// has had no descent, and nor has a short restart on a lossless model.
    fn settle(self, probe: LowestState) -> Result<()> {
        let (Self { searcher, clock, .. }, mut books) = (&self, locked(&self.books));
        let Books { history, unfinished, .. } = &mut *books;
        let (goal, must_stop) = (&searcher.goal, &|| clock.must_stop());
        if history.meets_target {
            return Ok(());
        }
        let probe = history.minima.is_empty().then_some(&probe);
        if let Some(state) = unfinished.iter().chain(probe).min_by_key(|state| state.level) {
            let state = goal.expand(&searcher.quench_and_descend(state, must_stop)?);
            history.minima.push(state.energy);
            history.offer_unsought(state, goal, clock.elapsed());
        }
        let best = history.best.as_ref().expect("the probe stands in for any task");
        if searcher.landscape.lossless.is_some() {
            let (spins, method) = (goal.restrict(&best.state.spins), best.method);
            let place = history.minima.iter().position(|&energy| energy == best.state.energy);
            let state = goal.expand(&searcher.descend(spins, false, must_stop)?);
            place.into_iter().for_each(|place| history.minima[place] = state.energy);
            let meets_target = goal.is_met(&state);
            history.offer(state, meets_target, (method, clock.elapsed()));
        }
        Ok(())
    }
}

impl Books<'_> {
    fn add(&mut self, outcome: Outcome) {
        self.waiting.insert(outcome.task.index, outcome);
        // Nothing is entered after the first task that meets the target. Whether later ones were
        // made at all depends on the timing of the threads.
        while !self.history.meets_target
            && let Some(outcome) = self.waiting.remove(&self.planner.entered())
        {
            self.enter(outcome);
            self.planned.extend(std::iter::from_fn(|| self.planner.plan()));
        }
    }

    fn enter(&mut self, Outcome { task, mut findings, states, ended, cost }: Outcome) {
        let (history, method) = (&mut *self.history, task.method);
        *history.tasks.entry(method).or_default() += 1;
        if matches!(method, Method::Annealing | Method::Recombination) {
            let [_, longest] = history.sweeps.get_or_insert([task.sweeps; 2]);
            *longest = task.sweeps.max(*longest);
        }
        history.cost.attempts += cost.attempts;
        history.cost.seconds += cost.seconds;
        history.cost.trajectory_hash =
            history.cost.trajectory_hash.wrapping_add(cost.trajectory_hash);
        if let Some(lowest) = findings.lowest.take()
            && self.lowest_level.is_none_or(|level| lowest.level < level)
        {
            self.lowest_level = Some(lowest.level);
            self.unfinished = findings.own.is_none().then_some(lowest);
        }
        if let [Some((own, _)), _] = &states {
            history.minima.push(own.energy);
            history.finished += usize::from(findings.is_finished);
        }
        for (state, meets_target) in states.into_iter().flatten() {
            history.offer(state, meets_target, (Some(method), ended));
        }
        self.planner.enter(method, findings);
    }
}
