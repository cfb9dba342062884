//! Hands out restarts to threads until the target, the budget or the time limit ends the search.
//!
//! An easy model is solved in less time than it takes to start a thread, so the caller's thread
//! begins alone. That is also why this does without the driver in `run`.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::thread::{self, Builder};
use std::time::{Duration, Instant};

use super::Solve;
use super::ledger::Ledger;
use super::restart::Restarter;
use super::results::{Choices, SolveResults};
use super::strategy::Strategy;
use crate::Result;
use crate::anneal::{Answer, Effort, Ending, Landscape, Minimum, Precision};
use crate::model::Instance;
use crate::parallel::locked;
use crate::run::{Execution, PROGRESS_INTERVAL};
use crate::search::LowestState;

/// The attempts that are planned before other threads are started.
pub(super) const ATTEMPTS_ALONE: u64 = 1 << 17;
/// With a target and no time limit, the budget is this many times the usual one.
const PERSISTENCE: u64 = 100;
/// The last descent takes about as long as this many passes over the couplings.
const PASSES_IN_DESCENT: u64 = 3;

pub(super) struct Search<'a> {
    solve: &'a Solve,
    execution: &'a Execution,
    start: Instant,
    restarter: Restarter<'a>,
    /// A state near a local minimum, for a search that is stopped before any restart has one.
    probe: LowestState,
    /// No restart begins once this many attempts have been planned.
    budget: u64,
    /// The next restart, and the attempts of those before it.
    next: Mutex<(u32, u64)>,
    attempts_made: AtomicU64,
    /// The first restart that is known to meet the target.
    last_needed: AtomicU32,
    /// The nanoseconds of the longest descent, which the time limit must leave room for.
    longest_descent: AtomicU64,
    was_stopped: AtomicBool,
    ledger: Mutex<Ledger>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        solve: &'a Solve,
        instance: &'a Instance,
        execution: &'a Execution,
        start: Instant,
    ) -> Result<Self> {
        let (model, landscape) =
            (&solve.model.description, Landscape::new(instance, execution.backend)?);
        let (strategy, probe) = Strategy::choose(landscape.kernel, model.unit)?;
        let usual = Effort::usual(model.spins, model.spins);
        // Single chains take about twice as long for an attempt as the replicas of an annealing.
        let usual = usual.sweeps * u64::from(usual.restarts) * model.spins as u64 / 2;
        let restarter = Restarter {
            precision: Precision::of(landscape.problem, model),
            landscape,
            strategy,
            seed: solve.seed,
            target: solve.target,
            clusters: OnceLock::new(),
        };
        Ok(Self {
            solve,
            execution,
            start,
            restarter,
            probe,
            budget: match (solve.time_limit, solve.target) {
                (Some(_), _) => 1 << 62,
                (None, Some(_)) => PERSISTENCE * usual,
                (None, None) => usual,
            },
            next: Mutex::default(),
            attempts_made: AtomicU64::new(0),
            last_needed: AtomicU32::new(u32::MAX),
            longest_descent: AtomicU64::new(0),
            was_stopped: AtomicBool::new(false),
            ledger: Mutex::default(),
        })
    }

    pub(super) fn run(self) -> Result<SolveResults> {
        self.execution.report(0.0);
        if self.solve.time_limit.is_some() {
            self.estimate_descent()?;
        }
        thread::scope(|scope| {
            let mut helpers = None;
            let helper = || self.work(|| (), || ());
            // A thread that cannot be started only costs time.
            let spawn = |_| Builder::new().spawn_scoped(scope, helper).ok();
            let recruit = || {
                if helpers.is_none() && locked(&self.next).1 > ATTEMPTS_ALONE {
                    helpers = Some(Vec::from_iter((1..self.execution.threads).map_while(spawn)));
                }
            };
            let mut reported = Instant::now();
            let own = self.work(recruit, || self.report_progress(&mut reported));
            let joined = helpers.into_iter().flatten().map(|helper| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            joined.chain([own]).collect::<Result<()>>()
        })?;
        self.finish()
    }

    /// Makes restarts while there are any to make, with a call before each and now and then in it.
    fn work(&self, mut before_each: impl FnMut(), mut now_and_then: impl FnMut()) -> Result<()> {
        while let Some(index) = self.take_restart() {
            before_each();
            let restart = self.restarter.run(index, |attempts| {
                self.attempts_made.fetch_add(attempts, Relaxed);
                now_and_then();
                self.is_wanted(index)
            });
            let restart = restart.inspect_err(|_| self.was_stopped.store(true, Relaxed))?;
            self.longest_descent.fetch_max(restart.in_descent.as_nanos() as u64, Relaxed);
            if restart.meets_target {
                self.last_needed.fetch_min(index, Relaxed);
            }
            locked(&self.ledger).add(index, restart);
        }
        Ok(())
    }

    fn take_restart(&self) -> Option<u32> {
        let mut next = locked(&self.next);
        let (index, planned) = *next;
        (planned < self.budget && self.is_wanted(index)).then(|| {
            *next = (index + 1, planned + self.restarter.strategy.attempts(index));
            index
        })
    }

    fn is_wanted(&self, index: u32) -> bool {
        let reserve = Duration::from_nanos(self.longest_descent.load(Relaxed));
        let is_late = |limit| self.start.elapsed() + reserve >= limit;
        if index > self.last_needed.load(Relaxed) {
            return false;
        }
        if self.execution.is_stopped() || self.solve.time_limit.is_some_and(is_late) {
            self.was_stopped.store(true, Relaxed);
        }
        !self.was_stopped.load(Relaxed)
    }

    fn report_progress(&self, last: &mut Instant) {
        if last.elapsed() >= PROGRESS_INTERVAL {
            *last = Instant::now();
            let fraction = match self.solve.time_limit {
                Some(limit) => self.start.elapsed().div_duration_f64(limit),
                None => self.attempts_made.load(Relaxed) as f64 / self.budget as f64,
            };
            self.execution.report(fraction.min(1.0));
        }
    }

    /// Times one pass over the couplings.
    fn estimate_descent(&self) -> Result<()> {
        let start = Instant::now();
        self.restarter.landscape.energy(&self.restarter.spins_of(&self.probe)?)?;
        self.longest_descent.store(PASSES_IN_DESCENT * start.elapsed().as_nanos() as u64, Relaxed);
        Ok(())
    }

    /// The best state, polished unless it meets the target as it is.
    fn best(&self, ledger: &mut Ledger) -> Result<Minimum> {
        if !ledger.meets_target {
            let probe = ledger.best.is_none().then_some(&self.probe);
            let unpolished = ledger.leftover.iter().chain(probe).min_by_key(|visit| visit.level);
            if let Some(visit) = unpolished {
                ledger.offer(self.restarter.cool_and_polish(visit)?);
            }
        }
        let (place, mut best) = ledger.best.take().expect("the probe stands in for any restart");
        if !ledger.meets_target && self.restarter.landscape.lossless.is_some() {
            best = self.restarter.polish(best.spins, false)?;
            ledger.minima[place] = best.energy;
        }
        Ok(best)
    }

    fn finish(&self) -> Result<SolveResults> {
        let (Self { solve, restarter, .. }, mut ledger) =
            (self, std::mem::take(&mut *locked(&self.ledger)));
        let (best, was_stopped) = (self.best(&mut ledger)?, self.was_stopped.load(Relaxed));
        let reached = ledger.meets_target || restarter.meets_target(&best);
        let interrupted = was_stopped && self.execution.is_stopped();
        let strategy = restarter.strategy;
        Ok(SolveResults {
            ending: Ending {
                target: solve.target.map(|target| (target, reached)),
                cut_by: solve.time_limit.filter(|_| was_stopped && !interrupted),
                interrupted,
                restarts_finished: ledger.finished,
            },
            answer: Answer::new(
                restarter.landscape.problem,
                restarter.precision,
                best,
                ledger.minima,
            ),
            choices: Choices::new(strategy, ledger.entered),
            model: solve.model.description.clone(),
            seed: solve.seed,
            backend: self.execution.backend.name(),
            attempts: ledger.attempts,
            trajectory_hash: ledger.trajectory_hash,
            in_sweeps: ledger.in_sweeps,
            elapsed: self.start.elapsed(),
        })
    }
}
