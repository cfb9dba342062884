//! A whole search, stage by stage: reduce the problem, search its core, and list the best states.

use std::sync::OnceLock;
use std::time::Duration;

use super::clock::Clock;
use super::goal::Goal;
use super::history::History;
use super::planner::Planner;
use super::report::{Choices, SolveResults};
use super::scheduler::Scheduler;
use super::searcher::Searcher;
use super::strategy::{Strategy, is_sparse};
use super::walk::DEPTH;
use crate::Result;
use crate::ensemble::{count_clamped, with_clamps};
use crate::model::{Model, Problem};
use crate::report::provenance::Cost;
use crate::search::{
    Answer, Landscape, Minimum, Precision, Reduction, Shortlist, Solution, Target, Termination,
    problem_of,
};
use crate::warning::WarningKind;

/// With a target and no time limit, the budget is this many times the usual one.
const BUDGETS_FOR_A_TARGET: f64 = 100.0;
/// The share of a time limit that is kept for listing the best states, if more than one is wanted.
const LISTING_SHARE: f64 = 0.2;
/// A problem is reduced only if the time limit allows this many nanoseconds for each spin and coupling,
/// which is several times what that takes.
const REDUCTION_WORK: f64 = 1500.0;

/// What the user can set.
#[derive(Clone, Debug, Default)]
pub(super) struct SolveSettings {
    pub(super) seed: u64,
    pub(super) target: Option<Target>,
    pub(super) time_limit: Option<Duration>,
    /// The number of states to list.
    pub(super) best: Option<usize>,
    pub(super) start: Option<Vec<i8>>,
    /// +1 or -1 for each spin that is held, and 0 for each free one. It may be empty.
    pub(super) clamps: Vec<i8>,
}

impl SolveSettings {
    /// The time limit in nanoseconds, which is the unit of planned work.
    fn horizon(&self) -> f64 {
        self.time_limit.map_or(f64::INFINITY, |limit| limit.as_nanos() as f64)
    }

    pub(super) fn clamped(&self) -> usize {
        count_clamped(&self.clamps)
    }

    /// The number of states to list, if it is more than one.
    fn several(&self) -> Option<usize> {
        self.best.filter(|&count| count > 1)
    }

    /// The time before the limit at which the search must give way to listing, and at which that must stop.
    fn listing_reserves(&self, problem: &Problem) -> [Duration; 2] {
        let Some((limit, wanted)) = self.time_limit.zip(self.several()) else {
            return Default::default();
        };
        let closing = Shortlist::closing_time(wanted, problem).min(limit.mul_f64(LISTING_SHARE));
        [limit.mul_f64(LISTING_SHARE) + closing, closing]
    }

    /// The start, with the clamps in place of its own spins.
    fn clamped_start(&self) -> Option<Vec<i8>> {
        let spins = self.start.clone()?;
        Some(if self.clamps.is_empty() { spins } else { with_clamps(spins, &self.clamps) })
    }
}

pub(super) fn solve(
    model: &Model,
    settings: &SolveSettings,
    clock: &Clock,
) -> Result<SolveResults> {
    clock.execution.report(0.0);
    let problem = problem_of(model)?;
    let (reduction, core) = reduce(problem, settings, clock)?.unzip();
    let mut goal = Goal {
        problem,
        target: settings.target,
        precision: Precision::of(problem, &model.description),
        reduction: reduction.as_ref(),
        offset: 0.0,
    };
    let shortlist =
        settings.several().map(|count| Shortlist::new(count, problem, &settings.clamps));
    let mut history = History { shortlist, ..History::default() };
    if let Some(spins) = settings.clamped_start() {
        let state = Minimum { energy: problem.energy(&spins), spins, is_cut_short: false };
        history.offer_unsought(state, &goal, Duration::ZERO);
    }

    let core = match core {
        None => Some(model.clone()),
        Some(core) => core.map(|core| Model::from_problem(core, None)).transpose()?,
    };
    let strategy =
        core.as_ref().map(|it| search(it, &mut goal, settings, &mut history, clock)).transpose()?;
    if core.is_none() {
        let empty = Minimum { energy: 0.0, spins: Vec::new(), is_cut_short: false };
        history.offer_unsought(goal.expand(&empty), &goal, clock.elapsed());
        history.finished = 1;
    }

    let (solutions, is_listed) = list(&goal, settings, &mut history, clock)?;
    let best = solutions[0].clone();
    let is_best = |energy| !goal.precision.tells_apart(best.energy, energy);
    // A state that no restart reached on its own counts as one more.
    if !history.minima.iter().any(|&energy| is_best(energy)) {
        history.minima.push(best.energy);
    }
    // Compound moves see the unrounded values, so rounding hid nothing if they did as well as any.
    let rounding_is_harmless = history.lowest_by_compound_moves.is_some_and(is_best);

    let interrupted = clock.was_stopped() && clock.execution.is_stopped();
    let termination = Termination {
        target: settings.target.map(|target| (target, history.meets_target)),
        time_limit: settings.time_limit.filter(|_| clock.was_stopped() && !interrupted),
        interrupted,
        restarts_finished: history.finished,
    };
    let answer =
        Answer::new(problem, goal.precision, best, &history.minima, termination, clock.elapsed());
    let mut warnings = model.description.reading_warnings();
    if let Some((core, strategy)) = core.as_ref().zip(strategy).filter(|_| !rounding_is_harmless) {
        warnings.add(
            WarningKind::Rounding,
            answer.rounding_warning(&core.description, strategy.schedule),
        );
    }
    let advice = "a longer one is likely to give a much better result";
    warnings.add(WarningKind::TimeLimit, answer.time_limit_warning(advice));
    let unlisted = "the time limit cut short the search for the next best states: give it longer";
    warnings.add(WarningKind::TimeLimit, (!is_listed && !interrupted).then(|| unlisted.to_owned()));

    let in_own_sign =
        |&(time, energy): &(Duration, f64)| (time.as_secs_f64(), problem.in_own_sign(energy));
    Ok(SolveResults {
        answer,
        solutions: solutions.into_iter().map(|it| Solution::new(problem, it)).collect(),
        lists_solutions: settings.best.is_some(),
        improvements: history.improvements.iter().map(in_own_sign).collect(),
        warnings,
        choices: Choices::new(strategy, core.as_ref().map_or(0, Model::spins), &history),
        clamped: settings.clamped(),
        model: model.description.clone(),
        cost: Cost { seed: settings.seed, backend: clock.execution.backend.name(), ..history.cost },
    })
}

/// The states that are wanted, the best first, and whether there was time to look for all of them.
fn list(
    goal: &Goal,
    settings: &SolveSettings,
    history: &mut History,
    clock: &Clock,
) -> Result<(Vec<Minimum>, bool)> {
    let best = history.best.as_ref().expect("every search has a result").state.clone();
    let Some(shortlist) = history.shortlist.take() else { return Ok((vec![best], true)) };
    // Compound moves repay their time only where there may be penalties, and the search could afford them.
    let has_compound_moves = history.lowest_by_compound_moves.is_some();
    let depth = if goal.problem.has_fields() && has_compound_moves { DEPTH } else { 1 };
    let [_, reserve] = settings.listing_reserves(goal.problem);
    let must_stop = || clock.must_stop_within(reserve);
    let (states, is_whole) = shortlist.finish(
        (goal.problem, &settings.clamps),
        best,
        depth,
        [&must_stop, &|| clock.must_stop()],
    )?;
    history.offer_unsought(states[0].clone(), goal, clock.elapsed());
    Ok((states, is_whole))
}

/// The reduction of the problem and its core, unless there is nothing to take out.
fn reduce(
    problem: &Problem,
    settings: &SolveSettings,
    clock: &Clock,
) -> Result<Option<(Reduction, Option<Problem>)>> {
    let size = (problem.pair_count() + problem.spins() as u64) as f64;
    let simplifies = is_sparse(problem)
        && REDUCTION_WORK * size <= settings.horizon()
        && Reduction::may_simplify(problem);
    if !simplifies && settings.clamped() == 0 {
        return Ok(None);
    }
    Reduction::of(problem, &settings.clamps, simplifies, &|| clock.must_stop())
}

/// Searches the core, and enters what it finds in the history. It returns what it chose.
fn search(
    core: &Model,
    goal: &mut Goal,
    settings: &SolveSettings,
    history: &mut History,
    clock: &Clock,
) -> Result<Strategy> {
    let (instance, backend) = (core.given()?, clock.execution.backend);
    let landscape = Landscape::new(&instance, backend)?;
    let (strategy, probe) =
        Strategy::choose(&landscape, core.description.unit, settings.horizon())?;
    if goal.reduction.is_some() {
        let up = Minimum { energy: 0.0, spins: vec![1; core.spins()], is_cut_short: false };
        goal.offset = goal.expand(&up).energy - landscape.energy(&up.spins)?;
    }
    let (seed, clusters, graph) = (settings.seed, OnceLock::new(), OnceLock::new());
    let searcher = Searcher { landscape, strategy, goal: *goal, seed, backend, clusters, graph };

    let given = history.best.as_ref().filter(|_| !history.meets_target);
    let descend =
        |spins: &[i8]| searcher.descend(goal.restrict(spins), false, &|| clock.must_stop());
    let start = given.map(|it| descend(&it.state.spins)).transpose()?;
    if let Some(state) = start.as_ref().map(|it| goal.expand(it)) {
        history.offer_unsought(state, goal, clock.elapsed());
    }
    let budget = match (settings.time_limit, settings.target) {
        (Some(_), _) => f64::INFINITY,
        (None, Some(_)) => BUDGETS_FOR_A_TARGET * strategy.usual_work,
        (None, None) => strategy.usual_work,
    };
    let (planner, [reserve, _]) =
        (Planner::new(strategy, budget, start), settings.listing_reserves(goal.problem));
    Scheduler::new(&searcher, planner, history, (clock, reserve)).run(probe)?;
    Ok(strategy)
}
