//! The best state of a search, beside the other restarts' energies, in the user's terms.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use super::Ending;
use super::polish::Minimum;
use super::target::significant;
use crate::model::{Description, Problem};
use crate::report::{Figure, Files, Point, Scale, Series, Table, column};
use crate::text::readable;
use crate::warning::Warnings;

/// The most restarts that the figure draws.
const DRAWN_RESTARTS: usize = 1000;

/// How finely a model's energies can be told apart. It may take passes over the couplings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// How far the decimal forms of the terms may have moved any energy.
    pub(crate) error: f64,
    finest_objective_term: Option<f64>,
}

impl Precision {
    pub(crate) fn of(problem: &Problem, model: &Description) -> Self {
        Self {
            error: problem.energy_error(&vec![1; problem.spins()]),
            finest_objective_term: model.rounding.and_then(|_| problem.finest_objective_term()),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub(crate) best: Minimum,
    /// Each restart's lowest energy.
    minima: Vec<f64>,
    precision: Precision,
    pub(crate) cut: Option<f64>,
    is_binary: bool,
    /// -1 if the objective is maximised, and otherwise 1.
    sign: f64,
    pub(crate) labels: Vec<String>,
}

/// The keys that the JSON of every search begins with.
#[derive(Serialize)]
pub(crate) struct AnswerSummary<'a> {
    energy: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    cut: Option<f64>,
    spins: &'a [i8],
    #[serde(skip_serializing_if = "Option::is_none")]
    variables: Option<Vec<u8>>,
    restart_energies: Vec<f64>,
    restarts_finished: usize,
    restarts_at_best: usize,
    reached_target: Option<bool>,
    reached_time_limit: bool,
    seconds: f64,
    #[serde(flatten)]
    warnings: Warnings,
}

impl Answer {
    pub(crate) const FILES: &[&str] =
        &["result.json", "restarts.csv", "restarts.svg", "spins.txt", "spins.csv"];

    pub(crate) fn new(
        problem: &Problem,
        precision: Precision,
        best: Minimum,
        minima: Vec<f64>,
    ) -> Self {
        Self {
            cut: problem.cut(best.energy),
            is_binary: problem.convention().is_binary(),
            sign: problem.in_own_sign(1.0),
            labels: problem.labels().unwrap_or_default().to_vec(),
            best,
            minima,
            precision,
        }
    }

    pub(crate) fn energy(&self) -> f64 {
        self.sign * self.best.energy + 0.0
    }

    pub(crate) fn variables(&self) -> Option<Vec<u8>> {
        self.is_binary.then(|| self.best.spins.iter().map(|&spin| u8::from(spin > 0)).collect())
    }

    pub(crate) fn restart_energies(&self) -> Vec<f64> {
        self.minima.iter().map(|energy| self.sign * energy + 0.0).collect()
    }

    /// How far each restart is from the best, or zero if their digits cannot tell them apart.
    fn gaps(&self) -> impl Iterator<Item = f64> {
        let tied = significant(self.best.energy + 2.0 * self.precision.error);
        self.minima.iter().map(move |&energy| {
            if significant(energy) <= tied { 0.0 } else { energy - self.best.energy }
        })
    }

    pub(crate) fn restarts_at_best(&self) -> usize {
        self.gaps().filter(|&gap| gap == 0.0).count()
    }

    pub(crate) fn summary(
        &self,
        ending: Ending,
        elapsed: Duration,
        warnings: Warnings,
    ) -> AnswerSummary<'_> {
        AnswerSummary {
            energy: self.energy(),
            cut: self.cut,
            spins: &self.best.spins,
            variables: self.variables(),
            restart_energies: self.restart_energies(),
            restarts_finished: ending.restarts_finished,
            restarts_at_best: self.restarts_at_best(),
            reached_target: ending.reached_target(),
            reached_time_limit: ending.cut_by.is_some(),
            seconds: elapsed.as_secs_f64(),
            warnings,
        }
    }

    /// Whether rounding is too coarse for what tells good states apart: the weak local fields, which
    /// decide the last flips; the objective beside a penalty; or the gap to the next best result.
    pub(crate) fn rounding_warning(&self, model: &Description, knee: f64) -> Option<String> {
        let rms = model.rounding?.rms;
        let gap = self.gaps().filter(|&gap| gap > 0.0).reduce(f64::min);
        let mut deciding =
            [Some(0.05 * knee), self.precision.finest_objective_term, gap].into_iter().flatten();
        deciding.any(|size| size < rms).then(|| {
            format!(
                "rounding to {} bits moves a local field by {}, which hides the model's finer terms from \
                 all but the final descent, so a better state may have been missed. The energy is still \
                 that of the spins. If the model has penalties, make them as small as they can be",
                model.bits,
                readable(rms)
            )
        })
    }

    /// Those of [`FILES`](Self::FILES) that apply.
    pub(crate) fn files(&self, json: String, subtitle: String) -> Files<'_> {
        let (energies, spins) = (self.restart_energies(), &self.best.spins);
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
            let variables =
                self.variables().map(|all| column("variable", all.into_iter().map(u32::from)));
            files.table("spins.csv", &Table::new(columns.into_iter().chain(variables)));
        }
        files
    }

    fn figure(&self) -> Figure {
        let mut energies: Vec<_> = self.gaps().collect();
        energies.sort_by(f64::total_cmp);
        let step = energies.len().div_ceil(DRAWN_RESTARTS).max(1);
        let ranked = energies.iter().enumerate().step_by(step);
        let points =
            ranked.map(|(rank, energy)| Point { x: (rank + 1) as f64, y: *energy, error: 0.0 });
        Figure::new(format!("Restarts against the best energy, {}", precise(self.energy())))
            .x_axis("restarts, best first", Scale::Linear)
            .y_axis("distance from the best energy", Scale::Linear)
            .series(Series::points("", points))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "energy {}", precise(self.energy()))?;
        if let Some(cut) = self.cut {
            writeln!(f, "cut {}", precise(cut))?;
        }
        if !self.labels.is_empty() {
            writeln!(
                f,
                "labels {}",
                spaced(&Vec::from_iter(self.labels.iter().map(|it| one_word(it))))
            )?;
        }
        writeln!(f, "spins {}", spaced(&self.best.spins))?;
        self.variables().map_or(Ok(()), |variables| writeln!(f, "variables {}", spaced(&variables)))
    }
}

/// The methods of a type with the fields `answer` and `ending`.
macro_rules! answer_methods {
    () => {
        /// The lowest energy found.
        pub fn energy(&self) -> f64 {
            self.answer.energy()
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
            self.answer.variables()
        }

        /// The weight of the state's cut, if the convention is
        /// [`MaxCut`](crate::model::Convention::MaxCut).
        pub fn cut(&self) -> Option<f64> {
            self.answer.cut
        }

        /// The number of restarts that made all their sweeps.
        pub fn restarts_finished(&self) -> usize {
            self.ending.restarts_finished
        }

        /// The number of restarts that reached the lowest energy, as far as its digits go. If it is
        /// only one or two, more work may well find a lower one.
        pub fn restarts_at_best(&self) -> usize {
            self.answer.restarts_at_best()
        }

        /// Whether the target was reached, if there was one.
        pub fn reached_target(&self) -> Option<bool> {
            self.ending.reached_target()
        }

        /// Whether the time limit cut the run short. The result then depends on the machine.
        pub fn reached_time_limit(&self) -> bool {
            self.ending.cut_by.is_some()
        }
    };
}
pub(crate) use answer_methods;

/// A number to 15 significant digits, with an exponent only if it is very large or small.
pub(super) fn precise(value: f64) -> String {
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

/// A label as it is or, if that could be taken for more or less than one word, in quotes.
fn one_word(label: &str) -> String {
    let quoted = format!("{label:?}");
    let is_plain = quoted.len() == label.len() + 2
        && !label.is_empty()
        && !label.contains(char::is_whitespace);
    if is_plain { label.to_owned() } else { quoted }
}
