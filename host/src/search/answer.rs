//! What a search found, in the user's terms: the best state, the energy of each restart, and why
//! the search ended.
//!
//! The results of `anneal` and of `solve` each hold an [`Answer`]. It supplies their public
//! methods, and the parts of their warnings, text, JSON and files that the two have in common.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use super::schedule::Schedule;
use super::state::Minimum;
use super::target::{Target, significant};
use crate::json::Json;
use crate::model::{Description, Problem};
use crate::report::{Figure, Files, Point, Scale, Series, Table, column};
use crate::text::{counted, readable};
use crate::warning::Warnings;

/// The most restarts that the figure draws.
const DRAWN_RESTARTS: usize = 1000;

/// How finely a model's energies can be told apart. Finding this may take passes over the
/// couplings, so a search does it once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// The most that writing the model's terms in decimal may have moved any energy.
    pub(crate) error: f64,
    /// If the grid rounds the model, the smallest term that seems to belong to an objective and not
    /// to a penalty.
    finest_objective_term: Option<f64>,
}

impl Precision {
    pub(crate) fn of(problem: &Problem, model: &Description) -> Self {
        Self {
            error: problem.energy_error(&vec![1; problem.spins()]),
            finest_objective_term: model.rounding.and_then(|_| problem.finest_objective_term()),
        }
    }

    /// Whether an energy is above the best one by more than their digits leave in doubt.
    pub(crate) fn tells_apart(self, best: f64, energy: f64) -> bool {
        // Rounding to digits is slow, and most energies are either equal or far apart.
        let tied = best + 2.0 * self.error;
        energy > tied
            && (energy - tied > 1e-13 * tied.abs() || significant(energy) > significant(tied))
    }
}

/// Why a search ended. It prints as a line for each reason, and as nothing if the work was simply
/// done.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Termination {
    /// The target, and whether it was reached.
    pub(crate) target: Option<(Target, bool)>,
    /// The time limit, if that is what ended the search.
    pub(crate) time_limit: Option<Duration>,
    /// Whether the caller stopped the search, as by Ctrl-C.
    pub(crate) interrupted: bool,
    /// The number of restarts that made all their sweeps.
    pub(crate) restarts_finished: usize,
}

impl fmt::Display for Termination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let finished = counted(self.restarts_finished as u64, "finished restart");
        if let Some((Target::Energy(target) | Target::Cut(target), reached)) = self.target {
            let reached = if reached { "" } else { "NOT " };
            writeln!(f, "the target {} was {reached}reached, after {finished}", precise(target))?;
        }
        if let Some(limit) = self.time_limit {
            writeln!(f, "the time limit of {} s cut in, after {finished}", limit.as_secs_f64())?;
        }
        if self.interrupted {
            writeln!(f, "INTERRUPTED: this is the best so far, after {finished}")?;
        }
        Ok(())
    }
}

/// A state that a search found, with its energy in the model's own unrounded values.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The energy, or the value of an objective that is maximised.
    pub energy: f64,
    /// The weight of the cut, if the convention is [`MaxCut`](crate::model::Convention::MaxCut).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut: Option<f64>,
    /// The state, as +1 and -1.
    pub spins: Vec<i8>,
    /// The same state as 0 and 1, if the model was given in binary variables.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variables: Option<Vec<u8>>,
}

impl Solution {
    pub(crate) fn new(problem: &Problem, state: Minimum) -> Self {
        let as_variables = || state.spins.iter().map(|&spin| u8::from(spin > 0)).collect();
        Self {
            // Adding zero turns -0 into 0.
            energy: problem.in_own_sign(state.energy) + 0.0,
            cut: problem.cut(state.energy),
            variables: problem.convention().is_binary().then(as_variables),
            spins: state.spins,
        }
    }

    /// Writes a line for each field, with any labels before the spins.
    pub(crate) fn write(&self, f: &mut fmt::Formatter<'_>, labels: &[String]) -> fmt::Result {
        writeln!(f, "energy {}", precise(self.energy))?;
        if let Some(cut) = self.cut {
            writeln!(f, "cut {}", precise(cut))?;
        }
        if !labels.is_empty() {
            writeln!(
                f,
                "labels {}",
                spaced(&Vec::from_iter(labels.iter().map(|it| one_word(it))))
            )?;
        }
        writeln!(f, "spins {}", spaced(&self.spins))?;
        self.variables.iter().try_for_each(|it| writeln!(f, "variables {}", spaced(it)))
    }
}

/// The result of a search. Its energies have the sign of the user's objective, so the best is the
/// highest if that is maximised.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub(crate) best: Solution,
    pub(crate) labels: Vec<String>,
    /// The best energy of each restart.
    pub(crate) restart_energies: Vec<f64>,
    /// How far each restart is from the best, or zero if their digits cannot tell them apart.
    gaps: Vec<f64>,
    pub(crate) restarts_at_best: usize,
    finest_objective_term: Option<f64>,
    /// Whether the descent to this state was stopped before a local minimum.
    is_cut_short: bool,
    pub(crate) termination: Termination,
    pub(crate) elapsed: Duration,
}

impl Answer {
    pub(crate) const FILES: &[&str] =
        &["result.json", "restarts.csv", "restarts.svg", "spins.txt", "spins.csv"];

    /// `minima` holds the lowest energy of each restart. It and `best` are in the problem's internal
    /// sign, in which lower is always better.
    pub(crate) fn new(
        problem: &Problem,
        precision: Precision,
        best: Minimum,
        minima: &[f64],
        termination: Termination,
        elapsed: Duration,
    ) -> Self {
        // Adding zero turns -0 into 0.
        let in_own_sign = |&energy: &f64| problem.in_own_sign(energy) + 0.0;
        let gap = |&energy| {
            if precision.tells_apart(best.energy, energy) { energy - best.energy } else { 0.0 }
        };
        let gaps = Vec::from_iter(minima.iter().map(gap));
        Self {
            is_cut_short: best.is_cut_short,
            best: Solution::new(problem, best),
            labels: problem.labels().unwrap_or_default().to_vec(),
            restart_energies: minima.iter().map(in_own_sign).collect(),
            restarts_at_best: gaps.iter().filter(|&&gap| gap == 0.0).count(),
            gaps,
            finest_objective_term: precision.finest_objective_term,
            termination,
            elapsed,
        }
    }

    pub(crate) fn reached_target(&self) -> Option<bool> {
        self.termination.target.map(|(_, reached)| reached)
    }

    pub(crate) fn json(&self, warnings: &Warnings) -> Json {
        Json::new()
            .with_fields(&self.best)
            .with("restart_energies", &self.restart_energies)
            .with("restarts_finished", self.termination.restarts_finished)
            .with("restarts_at_best", self.restarts_at_best)
            .with("reached_target", self.reached_target())
            .with("reached_time_limit", self.termination.time_limit.is_some())
            .with("seconds", self.elapsed.as_secs_f64())
            .with_warnings(warnings)
    }

    /// A warning that ends in this advice, if the time limit stopped the descent to the best state or
    /// left no restart finished.
    pub(crate) fn time_limit_warning(&self, advice: &str) -> Option<String> {
        let Termination { time_limit, restarts_finished, .. } = self.termination;
        time_limit?;
        let cut = "the time limit stopped the final descent, so flipping single spins may still improve this state";
        let hot = format!("no restart cooled down within the time limit: {advice}");
        match (restarts_finished, self.is_cut_short) {
            (0, true) => Some(format!("{hot}. Also, {cut}")),
            (0, false) => Some(hot),
            (_, true) => Some(format!("{cut}. Give it longer")),
            (_, false) => None,
        }
    }

    /// A warning if the rounding error of a local field exceeds any of three things that tell good
    /// states apart. They are a twentieth of the weak local fields, which decide the last flips;
    /// the finest term of an objective that stands beside a penalty; and the gap to the next best
    /// restart.
    pub(crate) fn rounding_warning(
        &self,
        model: &Description,
        schedule: Schedule,
    ) -> Option<String> {
        let rms = model.rounding?.rms;
        let gap = self.gaps.iter().copied().filter(|&gap| gap > 0.0).reduce(f64::min);
        let deciding = [Some(0.05 * schedule.crossover), self.finest_objective_term, gap];
        deciding.into_iter().flatten().any(|size| size < rms).then(|| {
            format!(
                "rounding to {} bits moves a local field by {}, which hides the model's finer terms from \
                 all but the final descent, so a better state may have been missed. The energy is still \
                 that of the spins. If the model has penalties, make them as small as they can be",
                model.bits,
                readable(rms)
            )
        })
    }

    /// The files to save, of those in [`FILES`](Self::FILES). `spins.csv` is only for a model with
    /// labels.
    pub(crate) fn files(&self, json: String, subtitle: String) -> Files<'_> {
        let (energies, spins) = (self.restart_energies.clone(), &self.best.spins);
        let table = Table::new([column("restart", 0..energies.len()), column("energy", energies)]);
        let mut files = Files::with_json("result.json", json);
        files.table("restarts.csv", &table);
        files.figure("restarts.svg", || Ok(self.figure().subtitle(subtitle)));
        files.text("spins.txt", spins.iter().map(|spin| format!("{spin}\n")).collect());
        if !self.labels.is_empty() {
            let columns = [
                column("label", self.labels.clone()),
                column("spin", spins.iter().map(|&it| i32::from(it))),
            ];
            let variables = (self.best.variables)
                .clone()
                .map(|all| column("variable", all.into_iter().map(u32::from)));
            files.table("spins.csv", &Table::new(columns.into_iter().chain(variables)));
        }
        files
    }

    /// The gap of each restart, in order of rank. A long flat start shows that the best was found
    /// often.
    fn figure(&self) -> Figure {
        let mut energies = self.gaps.clone();
        energies.sort_by(f64::total_cmp);
        let step = energies.len().div_ceil(DRAWN_RESTARTS).max(1);
        let ranked = energies.iter().enumerate().step_by(step);
        let points =
            ranked.map(|(rank, energy)| Point { x: (rank + 1) as f64, y: *energy, error: 0.0 });
        Figure::new(format!("Restarts against the best energy, {}", precise(self.best.energy)))
            .x_axis("restarts, best first", Scale::Linear)
            .y_axis("distance from the best energy", Scale::Linear)
            .series(Series::points("", points))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.best.write(f, &self.labels)
    }
}

/// Defines the public methods that `AnnealResults` and `SolveResults` share, in a type with an
/// `answer` field.
macro_rules! answer_methods {
    () => {
        /// The lowest energy found.
        pub fn energy(&self) -> f64 {
            self.answer.best.energy
        }

        /// The state with that energy, as +1 and -1.
        pub fn spins(&self) -> &[i8] {
            &self.answer.best.spins
        }

        /// Each spin's name, if the model's source names its variables.
        pub fn labels(&self) -> Option<&[String]> {
            Some(&self.answer.labels[..]).filter(|labels| !labels.is_empty())
        }

        /// The same state as 0 and 1, if the model was given in binary variables.
        pub fn variables(&self) -> Option<Vec<u8>> {
            self.answer.best.variables.clone()
        }

        /// The weight of the state's cut, if the convention is
        /// [`MaxCut`](crate::model::Convention::MaxCut).
        pub fn cut(&self) -> Option<f64> {
            self.answer.best.cut
        }

        /// The number of restarts that made all their sweeps.
        pub fn restarts_finished(&self) -> usize {
            self.answer.termination.restarts_finished
        }

        /// The number of restarts that reached the lowest energy, as far as its digits go. If it is
        /// only one or two, more work may well find a lower one.
        pub fn restarts_at_best(&self) -> usize {
            self.answer.restarts_at_best
        }

        /// Whether the target was reached, if there was one.
        pub fn reached_target(&self) -> Option<bool> {
            self.answer.reached_target()
        }

        /// Whether the time limit cut the run short. The result then depends on the machine.
        pub fn reached_time_limit(&self) -> bool {
            self.answer.termination.time_limit.is_some()
        }
    };
}
pub(crate) use answer_methods;

/// A number to 15 significant digits, with an exponent only if it is very large or small.
fn precise(value: f64) -> String {
    let value = significant(value);
    if value == 0.0 || (1e-7..1e15).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

fn spaced(values: &[impl ToString]) -> String {
    values.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}

/// A label for a line of labels with spaces between them. It is put in quotes if it would not read
/// as exactly one word there.
fn one_word(label: &str) -> String {
    let quoted = format!("{label:?}");
    let is_plain = quoted.len() == label.len() + 2
        && !label.is_empty()
        && !label.contains(char::is_whitespace);
    if is_plain { label.to_owned() } else { quoted }
}
