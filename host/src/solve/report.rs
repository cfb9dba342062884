//! The results of `solve`, with their text, JSON and files. The parts that `anneal` has too come
//! from the [`Answer`].

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use super::history::History;
use super::strategy::Strategy;
use super::task::{METROPOLIS_IN_ORDER, Method};
use crate::Result;
use crate::dynamics::Dynamics;
use crate::json::{Json, VERSION};
use crate::model::Description;
use crate::report::provenance::{self, Cost};
use crate::report::{Figure, OutputFolder, Report, Scale, Series, Table, column};
use crate::search::{Answer, MOST_ENUMERATED, Schedule, Solution, answer_methods};
use crate::text::{counted, readable};
use crate::warning::Warnings;

/// The best state that a [`Solve`](crate::Solve) found. See [`Report`] for
/// text, JSON and files.
///
/// Energies are in the model's own units, from its unrounded values. Where its objective is
/// [maximised](crate::model::ReadOptions::maximise) they are values of that, and the best is the
/// highest.
#[derive(Clone, Debug)]
pub struct SolveResults {
    pub(super) answer: Answer,
    pub(super) solutions: Vec<Solution>,
    /// Whether a number of solutions was asked for.
    pub(super) lists_solutions: bool,
    /// The seconds at which the best energy improved, and to what.
    pub(super) improvements: Vec<(f64, f64)>,
    pub(super) warnings: Warnings,
    pub(super) choices: Choices,
    /// The number of clamped spins.
    pub(super) clamped: usize,
    pub(super) model: Description,
    pub(super) cost: Cost<'static>,
}

/// What the strategy chose, as the text and the JSON report it.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Choices {
    #[serde(flatten)]
    dynamics: Dynamics,
    /// Whether every third restart takes the Glauber rule instead.
    alternates: bool,
    #[serde(flatten)]
    schedule: Schedule,
    /// The number of restarts that were begun. An exact solution counts as one.
    restarts: u32,
    /// The planned sweeps of the first annealing from random spins, and of the longest.
    first_sweeps: u64,
    last_sweeps: u64,
    /// The number of restarts that were by parallel tempering instead of annealing.
    pub(super) tempered_restarts: u32,
    /// The number of spins that were neither clamped nor solved exactly.
    pub(super) searched_spins: usize,
    /// The number of tasks by each method.
    pub(super) methods: BTreeMap<Method, u32>,
    /// The method that first reached the best energy, unless it was given, exact, or left by a quench.
    pub(super) best_method: Option<Method>,
}

impl Choices {
    /// There is no strategy if no spin was left to search.
    pub(super) fn new(
        strategy: Option<Strategy>,
        searched_spins: usize,
        history: &History,
    ) -> Self {
        let tasks = |method| history.tasks.get(&method).copied().unwrap_or(0);
        let [first_sweeps, last_sweeps] = history.sweeps.unwrap_or_default();
        Self {
            dynamics: METROPOLIS_IN_ORDER,
            alternates: strategy.is_some_and(|it| it.has_ties && !it.is_graph),
            schedule: strategy.map(|it| it.schedule).unwrap_or_default(),
            restarts: match strategy {
                Some(_) => history.tasks.values().sum::<u32>() - tasks(Method::Reheating),
                None => 1,
            },
            first_sweeps,
            last_sweeps,
            tempered_restarts: tasks(Method::Tempering),
            searched_spins,
            methods: history.tasks.clone(),
            best_method: history.best.as_ref().and_then(|best| best.method),
        }
    }
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Self::Annealing => "annealing",
            Self::Tempering => "tempering",
            Self::Recombination => "recombining replicas",
            Self::Reheating => "reheating the best",
            Self::CompoundMoves => "compound moves",
        }
    }
}

impl SolveResults {
    answer_methods!();

    /// The [lowest distinct states](crate::Solve::best), the best first. Unless more were asked for,
    /// there is one.
    pub fn solutions(&self) -> &[Solution] {
        &self.solutions
    }

    /// The time from the start of the search until it first had the best energy.
    pub fn seconds_to_best(&self) -> f64 {
        self.improvements.last().map_or(0.0, |it| it.0)
    }

    /// The work that was begun, such as `40 restarts of 8 to 21 sweeps`.
    fn effort(&self) -> String {
        let Choices { restarts, first_sweeps, last_sweeps, searched_spins, .. } = self.choices;
        if searched_spins == 0 {
            return "an exact solution".to_owned();
        } else if restarts == 0 {
            return if self.seconds_to_best() == 0.0 { "only the start" } else { "only a quench" }
                .to_owned();
        }
        let from =
            if first_sweeps < last_sweeps { format!("{first_sweeps} to ") } else { String::new() };
        format!("{} of {from}{last_sweeps} sweeps", counted(restarts.into(), "restart"))
    }

    /// The best energy against time, as steps that go on to the end of the search.
    fn progress_figure(&self) -> Figure {
        let ends = self.improvements.iter().skip(1).map(|it| it.0);
        let steps = self.improvements.iter().zip(ends.chain([self.answer.elapsed.as_secs_f64()]));
        // A given start has the time 0, which a logarithmic axis cannot show.
        let points = steps.flat_map(|(&(start, energy), end)| {
            [(if start > 0.0 { start } else { end / 2.0 }, energy), (end, energy)]
        });
        Figure::new("The best energy so far")
            .x_axis("time (s)", Scale::Log)
            .y_axis("energy", Scale::Linear)
            .series(Series::line("", points))
    }

    /// A row for each solution. Its state is one word, with `u` for a spin that is up and `d` for one
    /// that is down, since a spreadsheet would take digits for a number and signs for a formula.
    fn solution_table(&self) -> Table {
        let all = || self.solutions.iter();
        let letter = |&spin: &i8| if spin > 0 { 'u' } else { 'd' };
        let states = all().map(|it| String::from_iter(it.spins.iter().map(letter)));
        let columns =
            [column("rank", 1..=self.solutions.len()), column("energy", all().map(|it| it.energy))];
        let cuts = self.cut().map(|_| column("cut", all().filter_map(|it| it.cut)));
        Table::new(columns.into_iter().chain(cuts).chain([column("spins", states)]))
    }
}

impl Report for SolveResults {
    const FILES: &'static [&'static str] = &[
        "result.json",
        "restarts.csv",
        "restarts.svg",
        "spins.txt",
        "spins.csv",
        "progress.csv",
        "progress.svg",
        "solutions.csv",
    ];

    fn to_json(&self) -> String {
        let parameters = Json::new()
            .with("spins", self.model.spins)
            .with("bits", self.model.bits)
            .with("target", self.answer.termination.target.map(|(target, _)| target))
            .with("clamped", self.clamped)
            .with_fields(&self.choices);
        self.answer
            .json(&self.warnings)
            .with("seconds_to_best", self.seconds_to_best())
            .with_some("solutions", self.lists_solutions.then_some(&self.solutions))
            .with("version", VERSION)
            .with("backend", self.cost.backend)
            .with("seed", self.cost.seed)
            .with("parameters", parameters)
            .with("file", self.model.source())
            .with_some("labels", self.labels())
            .with("interrupted", self.answer.termination.interrupted)
            .with("trajectory_hash", provenance::hexadecimal(self.cost.trajectory_hash))
            .with("attempts", self.cost.attempts)
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let subtitle = format!("{}, {}, seed {}", self.model, self.effort(), self.cost.seed);
        let mut files = self.answer.files(self.to_json(), subtitle.clone());
        let (seconds, energies): (Vec<_>, Vec<_>) = self.improvements.iter().copied().unzip();
        files.table(
            "progress.csv",
            &Table::new([column("seconds", seconds), column("energy", energies)]),
        );
        files.figure("progress.svg", || Ok(self.progress_figure().subtitle(subtitle)));
        if self.lists_solutions {
            files.table("solutions.csv", &self.solution_table());
        }
        files.write(folder)
    }

    fn warning_list(&self) -> Warnings {
        self.warnings.clone()
    }

    fn is_interrupted(&self) -> bool {
        self.answer.termination.interrupted
    }
}

impl fmt::Display for SolveResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Choices { dynamics, schedule, searched_spins, best_method, .. } = self.choices;
        writeln!(f, "{}", self.answer)?;
        for (solution, rank) in self.solutions.iter().zip(1..).skip(1) {
            writeln!(f, "solution {rank}")?;
            solution.write(f, &[])?;
            writeln!(f)?;
        }
        if self.solutions.len() > 1 && self.model.spins - self.clamped > MOST_ENUMERATED {
            writeln!(
                f,
                "these are the best states that were found, and others may lie between them"
            )?;
        }
        writeln!(f, "{}", self.model)?;
        let solved = self.model.spins - searched_spins - self.clamped;
        if searched_spins < self.model.spins {
            let clamped = if self.clamped > 0 {
                format!("{} clamped, ", self.clamped)
            } else {
                String::new()
            };
            writeln!(
                f,
                "spins: {clamped}{solved} solved exactly, {searched_spins} left to search"
            )?;
        }
        let methods = self.choices.methods.iter();
        let methods =
            Vec::from_iter(methods.map(|(method, tasks)| format!("{} ({tasks})", method.name())));
        if !methods.is_empty() {
            let (start, end) = (readable(schedule.start), readable(schedule.end));
            let other =
                if self.choices.alternates { " (Glauber's in every third restart)" } else { "" };
            writeln!(f, "chose {}", methods.join(", "))?;
            writeln!(f, "cooled by the {dynamics}{other}, from T = {start} to {end}")?;
        }
        let (at_best, seconds) = (self.restarts_at_best(), self.answer.elapsed.as_secs_f64());
        let by = best_method.map(|it| format!(" by {}", it.name())).unwrap_or_default();
        let first = self.seconds_to_best();
        writeln!(
            f,
            "{} in {seconds:.4} s; {at_best} reached this result, first{by} after {first:.4} s",
            self.effort()
        )?;
        self.answer.termination.fmt(f)?;
        self.cost.fmt(f)
    }
}
