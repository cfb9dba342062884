//! Hands out restarts to threads until the target, the budget or the time limit ends the search,
//! and then picks the best result.
//!
//! An easy model is solved in less time than it takes to start a thread, so the caller's thread
//! begins alone, and starts helpers only once the search has proved long. That is why `solve` does
//! not use the driver in `run`, which starts its workers at once.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::thread::{self, Builder};
use std::time::{Duration, Instant};

use super::report::{Choices, SolveResults};
use super::restart::{Restart, Restarter, SolveSettings};
use super::strategy::Strategy;
use crate::Result;
use crate::model::{Description, Instance};
use crate::parallel::locked;
use crate::report::provenance::Cost;
use crate::run::{Execution, PROGRESS_INTERVAL};
use crate::search::{Answer, Effort, Landscape, LowestState, Minimum, Precision, Termination};
use crate::warning::WarningKind;

/// Helper threads are started once the restarts that have been handed out add up to this many
/// attempts.
pub(super) const ATTEMPTS_ALONE: u64 = 1 << 17;
/// With a target and no time limit, the budget is this many times the usual one.
const BUDGETS_FOR_A_TARGET: u64 = 100;
/// Until a descent has been timed, it is taken to cost this many passes over the couplings.
const PASSES_IN_DESCENT: u64 = 3;

/// One search while it runs. All its threads share it.
pub(super) struct Scheduler<'a> {
    model: &'a Description,
    execution: &'a Execution,
    start: Instant,
    restarter: Restarter<'a>,
    /// A state near a local minimum, for a search that is stopped before any restart has one.
    probe: LowestState,
    /// No restart begins once this many attempts have been planned.
    budget: u64,
    /// The index of the next restart, and the attempts that are planned for all those before it.
    next: Mutex<(u32, u64)>,
    attempts_made: AtomicU64,
    /// The lowest index of a restart that has met the target. No later restart is needed.
    last_needed: AtomicU32,
    /// The longest descent so far, in nanoseconds. The sweeps stop this long before the time limit,
    /// to leave room for the last one.
    longest_descent: AtomicU64,
    /// Set by the time limit, by the caller's stop flag, or by an error on any thread.
    was_stopped: AtomicBool,
    history: Mutex<RestartHistory>,
}

impl<'a> Scheduler<'a> {
    pub(super) fn new(
        model: &'a Description,
        instance: &'a Instance,
        settings: SolveSettings,
        execution: &'a Execution,
        start: Instant,
    ) -> Result<Self> {
        let landscape = Landscape::new(instance, execution.backend)?;
        let (strategy, probe) = Strategy::choose(landscape.kernel, model.unit)?;
        let usual = Effort::usual(model.spins, model.spins);
        // The budget is half the attempts of a default `anneal`, which takes about the same time: a
        // single chain needs twice as long for an attempt as replicas that are swept together.
        let usual = usual.sweeps * u64::from(usual.restarts) * model.spins as u64 / 2;
        let precision = Precision::of(landscape.problem, model);
        Ok(Self {
            model,
            execution,
            start,
            restarter: Restarter {
                landscape,
                strategy,
                precision,
                settings,
                clusters: OnceLock::new(),
            },
            probe,
            budget: match (settings.time_limit, settings.target) {
                (Some(_), _) => 1 << 62,
                (None, Some(_)) => BUDGETS_FOR_A_TARGET * usual,
                (None, None) => usual,
            },
            next: Mutex::default(),
            attempts_made: AtomicU64::new(0),
            last_needed: AtomicU32::new(u32::MAX),
            longest_descent: AtomicU64::new(0),
            was_stopped: AtomicBool::new(false),
            history: Mutex::default(),
        })
    }

    pub(super) fn run(self) -> Result<SolveResults> {
        self.execution.report(0.0);
        if self.restarter.settings.time_limit.is_some() {
            self.estimate_descent()?;
        }
        thread::scope(|scope| {
            let mut helpers = None;
            let helper = || self.work(|| (), || ());
            // If a thread cannot be started, the search is only slower, so that is no error.
            let spawn = |_| Builder::new().spawn_scoped(scope, helper).ok();
            let start_helpers = || {
                if helpers.is_none() && locked(&self.next).1 > ATTEMPTS_ALONE {
                    helpers = Some(Vec::from_iter((1..self.execution.threads).map_while(spawn)));
                }
            };
            let mut reported = Instant::now();
            let own = self.work(start_helpers, || self.report_progress(&mut reported));
            let joined = helpers.into_iter().flatten().map(|helper| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            joined.chain([own]).collect::<Result<()>>()
        })?;
        self.finish()
    }

    /// Makes restarts on this thread until no more are wanted. `before_each` is called before each
    /// of them, and `now_and_then` at intervals during it.
    fn work(&self, mut before_each: impl FnMut(), mut now_and_then: impl FnMut()) -> Result<()> {
        while let Some(index) = self.take_restart() {
            before_each();
            let go_on = |attempts| {
                self.attempts_made.fetch_add(attempts, Relaxed);
                now_and_then();
                self.is_wanted(index)
            };
            let restart = self.restarter.run(index, go_on, &|| self.must_stop());
            let restart = restart.inspect_err(|_| self.was_stopped.store(true, Relaxed))?;
            self.longest_descent.fetch_max(restart.in_descent.as_nanos() as u64, Relaxed);
            if restart.meets_target {
                self.last_needed.fetch_min(index, Relaxed);
            }
            locked(&self.history).add(index, restart);
        }
        Ok(())
    }

    /// Claims the index of the next restart, if there is to be one.
    fn take_restart(&self) -> Option<u32> {
        let mut next = locked(&self.next);
        let (index, planned) = *next;
        (planned < self.budget && self.is_wanted(index)).then(|| {
            *next = (index + 1, planned + self.restarter.strategy.attempts(index));
            index
        })
    }

    /// Whether the restart with this index should begin, or go on.
    fn is_wanted(&self, index: u32) -> bool {
        let reserve = Duration::from_nanos(self.longest_descent.load(Relaxed));
        index <= self.last_needed.load(Relaxed)
            && !self.must_stop_within(reserve)
            && !self.was_stopped.load(Relaxed)
    }

    fn must_stop(&self) -> bool {
        self.must_stop_within(Duration::ZERO)
    }

    /// Whether the caller has stopped the search, or the time limit is this near. If so, the search
    /// counts as stopped from now on.
    fn must_stop_within(&self, reserve: Duration) -> bool {
        let is_late = |limit| self.start.elapsed() + reserve >= limit;
        let must_stop =
            self.execution.is_stopped() || self.restarter.settings.time_limit.is_some_and(is_late);
        if must_stop {
            self.was_stopped.store(true, Relaxed);
        }
        must_stop
    }

    fn report_progress(&self, last: &mut Instant) {
        if last.elapsed() >= PROGRESS_INTERVAL {
            *last = Instant::now();
            let fraction = match self.restarter.settings.time_limit {
                Some(limit) => self.start.elapsed().div_duration_f64(limit),
                None => self.attempts_made.load(Relaxed) as f64 / self.budget as f64,
            };
            self.execution.report(fraction.min(1.0));
        }
    }

    /// Makes a first estimate of the time of a descent, by timing one pass over the couplings.
    fn estimate_descent(&self) -> Result<()> {
        let start = Instant::now();
        self.restarter.landscape.energy(&self.restarter.spins_of(&self.probe)?)?;
        self.longest_descent.store(PASSES_IN_DESCENT * start.elapsed().as_nanos() as u64, Relaxed);
        Ok(())
    }

    /// The best state of the search. Unless it meets the target as it is, it is made a local
    /// minimum: a restart that was stopped has had no descent, and nor has a short one on a
    /// lossless model.
    fn best(&self, history: &mut RestartHistory) -> Result<Minimum> {
        if !history.meets_target {
            let probe = history.best.is_none().then_some(&self.probe);
            let lowest = history.unfinished.iter().chain(probe).min_by_key(|state| state.level);
            if let Some(state) = lowest {
                history.offer(self.restarter.quench_and_descend(state, &|| self.must_stop())?);
            }
        }
        let (place, mut best) = history.best.take().expect("the probe stands in for any restart");
        if !history.meets_target && self.restarter.landscape.lossless.is_some() {
            best = self.restarter.descend(best.spins, false, &|| self.must_stop())?;
            history.minima[place] = best.energy;
        }
        Ok(best)
    }

    fn finish(&self) -> Result<SolveResults> {
        let Self { model, restarter, .. } = self;
        let Restarter { landscape, precision, strategy, settings, .. } = *restarter;
        let mut history = std::mem::take(&mut *locked(&self.history));
        let (best, was_stopped) = (self.best(&mut history)?, self.was_stopped.load(Relaxed));
        let reached = history.meets_target || restarter.meets_target(&best);
        let interrupted = was_stopped && self.execution.is_stopped();
        let termination = Termination {
            target: settings.target.map(|target| (target, reached)),
            time_limit: settings.time_limit.filter(|_| was_stopped && !interrupted),
            interrupted,
            restarts_finished: history.finished,
        };
        let (minima, elapsed) = (&history.minima, self.start.elapsed());
        let answer = Answer::new(landscape.problem, precision, best, minima, termination, elapsed);
        let mut warnings = answer.model_warnings(model, strategy.schedule);
        let advice = "a longer one is likely to give a much better result";
        warnings.add(WarningKind::TimeLimit, answer.time_limit_warning(advice));
        Ok(SolveResults {
            answer,
            warnings,
            choices: Choices::new(strategy, history.entered),
            model: Description::clone(model),
            cost: Cost {
                seed: settings.seed,
                backend: self.execution.backend.name(),
                ..history.cost
            },
        })
    }
}

/// The results of the restarts so far. They are entered in the order of their indices, whichever
/// thread was faster, so that the threads cannot change the answer.
#[derive(Default)]
struct RestartHistory {
    /// Results that cannot be entered until an earlier restart has ended.
    waiting: BTreeMap<u32, Restart>,
    /// The number of restarts that have been entered, which is also the index of the next.
    entered: u32,
    /// The energy of each restart that has a result.
    minima: Vec<f64>,
    /// The best of those results, with its position in `minima`.
    best: Option<(usize, Minimum)>,
    /// The lowest state on the grid, if the restart that found it was stopped before its descent.
    unfinished: Option<LowestState>,
    /// The lowest energy on the grid of any restart.
    lowest_level: Option<i64>,
    meets_target: bool,
    /// The number of restarts that made all their sweeps.
    finished: usize,
    /// The work of the restarts that have been entered.
    cost: Cost<'static>,
}

impl RestartHistory {
    fn add(&mut self, index: u32, restart: Restart) {
        self.waiting.insert(index, restart);
        // Nothing is entered after the first restart that meets the target. Whether later ones were
        // made at all depends on the timing of the threads.
        while !self.meets_target
            && let Some(restart) = self.waiting.remove(&self.entered)
        {
            self.enter(restart);
        }
    }

    fn enter(&mut self, restart: Restart) {
        self.entered += 1;
        self.meets_target = restart.meets_target;
        self.cost.attempts += restart.attempts;
        self.cost.trajectory_hash = self.cost.trajectory_hash.wrapping_add(restart.trajectory_hash);
        self.cost.seconds += restart.in_sweeps.as_secs_f64();
        if self.lowest_level.is_none_or(|level| restart.lowest.level < level) {
            self.lowest_level = Some(restart.lowest.level);
            self.unfinished = restart.minimum.is_none().then_some(restart.lowest);
        }
        if let Some(minimum) = restart.minimum {
            self.finished += usize::from(restart.is_finished);
            self.offer(minimum);
        }
    }

    /// Lists a result, and keeps it as the best if it is lower or meets the target.
    fn offer(&mut self, minimum: Minimum) {
        self.minima.push(minimum.energy);
        if self.meets_target
            || self.best.as_ref().is_none_or(|(_, best)| minimum.energy < best.energy)
        {
            self.best = Some((self.minima.len() - 1, minimum));
        }
    }
}
