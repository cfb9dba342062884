//! The warm-up: short runs that choose the rungs of a ladder between its two ends.
//!
//! Tempering works best when every pair of neighbouring rungs refuses the same share of its
//! exchanges. The warm-up measures those shares on a first guess, moves the rungs to even them out,
//! and repeats. None of its measurements enter a result.
//!
//! The ladder depends only on the model and the two ends, so every seed, shard and length of a run
//! has the same one. The arithmetic is libm's, which gives the same bits on every system.

use std::sync::{Arc, OnceLock};

use glauber_kernel::{Address, Spins};

use super::protocol::{MOST_RUNGS, TemperPlan, check_temperatures};
use crate::Result;
use crate::ensemble::Ensemble;
use crate::error::require;
use crate::model::Model;
use crate::run::{self, Execution, Setup, Shard};

/// The largest share of their exchanges that two neighbouring rungs should refuse.
const REFUSALS: f64 = 0.5;
/// The largest ratio of two neighbouring temperatures. Frozen chains refuse no exchange, so without
/// this limit the cold end of a ladder could have wide gaps.
const WIDEST_RATIO: f64 = 1.5;
/// The number of rungs is a multiple of this, so that a sample's two ladders fill whole vectors.
const RUNG_STEP: usize = 4;
/// The most rungs that the warm-up chooses by itself.
const MOST_CHOSEN: usize = 256;
/// In the search for the melting point, the ratio of each temperature to the one before.
const HEATING_STEP: f64 = 1.25;
/// The number of trial runs. Each runs on the ladder that the one before it chose.
const TRIALS: usize = 3;
/// The length of each trial run.
const SWEEPS: u64 = 400;
/// A small model's trial runs have several samples, up to this many spins in all.
const SPINS_IN_ALL: usize = 1024;
/// The warm-up has a seed of its own, so that the user's seed does not change the ladder.
pub(super) const SEED: u64 = u64::MAX;

/// A ladder that is still to be chosen for one model. It is chosen at most once, and clones share
/// the choice, so a command can choose it early without the run repeating the warm-up.
#[derive(Clone, Debug)]
pub(crate) struct WarmUp {
    coldest: f64,
    /// If this is `None`, the warm-up looks for the temperature at which the model melts.
    hottest: Option<f64>,
    /// The number of rungs, if the user has chosen it.
    pub(super) rungs: Option<usize>,
    chosen: Arc<OnceLock<Vec<f64>>>,
}

impl WarmUp {
    /// A ladder whose coldest rung has this temperature.
    pub(crate) fn down_to(coldest: f64) -> Self {
        Self { coldest, hottest: None, rungs: None, chosen: Arc::default() }
    }

    /// A ladder between the first and the last of these sorted temperatures.
    pub(super) fn between(temperatures: &[f64], rungs: Option<usize>) -> Self {
        let coldest = temperatures.first().copied().unwrap_or(f64::NAN);
        Self { hottest: temperatures.last().copied(), rungs, ..Self::down_to(coldest) }
    }

    /// The ladder if it has been chosen, and otherwise nothing.
    pub(crate) fn known(&self) -> Vec<f64> {
        self.chosen.get().cloned().unwrap_or_default()
    }

    /// Refuses bad ends or rungs, and returns a ladder to check a run with, without making a sweep.
    ///
    /// That is the chosen ladder if there is one. Next comes a checkpoint's ladder with the right
    /// ends, which an earlier warm-up will have chosen. The last resort has the fewest rungs that the
    /// warm-up could choose.
    pub(crate) fn provisional(
        &self,
        model: &Model,
        saved: impl FnOnce() -> Option<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        let Self { coldest, hottest, rungs, .. } = *self;
        check_temperatures(&Vec::from_iter([coldest].into_iter().chain(hottest)))?;
        let count = rungs.unwrap_or(2);
        require!(
            (2..=MOST_RUNGS).contains(&count),
            "`rungs` must be from 2 to {MOST_RUNGS}, not {count}"
        );
        let fits = |ladder: &Vec<f64>| {
            ladder.first() == Some(&coldest)
                && hottest.is_none_or(|hottest| ladder.last() == Some(&hottest))
                && rungs.is_none_or(|rungs| rungs == ladder.len())
        };
        if let Some(ladder) = self.chosen.get().cloned().or_else(|| saved().filter(fits)) {
            return Ok(ladder);
        }
        let hottest = hottest.unwrap_or(coldest.max(model.description.field_scale) * HEATING_STEP);
        self.spaced(&[coldest, hottest], &[fewest_gaps(coldest, hottest)])
    }

    /// The ladder, and the execution to run it with. The run must have been checked with the
    /// [provisional](Self::provisional) ladder.
    pub(crate) fn ladder(
        &self,
        model: &Model,
        execution: &Execution,
    ) -> Result<(Vec<f64>, Execution)> {
        let trials = execution.clone().shard(Shard::WHOLE).without_checkpoint().part(0.0, 0.0);
        let ladder = self.chosen.get().cloned().map_or_else(|| self.choose(model, &trials), Ok)?;
        let execution = if self.chosen.get().is_none() && execution.is_stopped() {
            // A warm-up that was stopped early has not found the ladder that a whole one would. So
            // neither this value nor a checkpoint may remember it.
            execution.without_checkpoint()
        } else {
            self.chosen.get_or_init(|| ladder.clone());
            execution.clone()
        };
        Ok((ladder, execution))
    }

    fn choose(&self, model: &Model, execution: &Execution) -> Result<Vec<f64>> {
        let hottest =
            self.hottest.map_or_else(|| melting_point(model, self.coldest, execution), Ok)?;
        let ends = [self.coldest, hottest];
        if self.rungs == Some(2) {
            return Ok(ends.to_vec());
        }
        // The first guess is a geometric ladder, with as many gaps as a specific heat of about a
        // third for each spin would need.
        let guess = 0.7 * (model.spins() as f64).sqrt() * libm::log(hottest / self.coldest);
        let mut temperatures = self.spaced(&ends, &[guess.min(MOST_CHOSEN as f64 / 2.0)])?;
        let samples = (SPINS_IN_ALL / model.spins()).clamp(1, 8) as u32;
        for _ in 0..TRIALS {
            let plan =
                TemperPlan { temperatures, equilibrate: SWEEPS - 1, sweeps: 1, free_energy: false };
            let setup =
                plan.setup(model, &Setup { samples, seed: SEED, ..Setup::new(model) }, Vec::new());
            let outcome = run::run(model, &setup, &plan, execution)?;
            if outcome.interrupted {
                return Ok(plan.temperatures);
            }
            // The length of a gap is the number of gaps that it should be divided into.
            let length = |(gap, pair): (usize, &[f64])| {
                let rates = outcome.records().map(|record| record.travel.exchange_rates[gap]);
                let refused = 1.0 - rates.sum::<f64>() / f64::from(samples);
                (refused / REFUSALS).max(fewest_gaps(pair[0], pair[1]))
            };
            let lengths = Vec::from_iter(plan.temperatures.windows(2).enumerate().map(length));
            temperatures = self.spaced(&plan.temperatures, &lengths)?;
        }
        Ok(temperatures)
    }

    /// A ladder with the same ends as the old one, whose gaps all have the same length. `lengths`
    /// has that of each old gap, and within one the temperature is taken to rise geometrically.
    fn spaced(&self, old: &[f64], lengths: &[f64]) -> Result<Vec<f64>> {
        let total: f64 = lengths.iter().sum();
        let wanted = (total.ceil() as usize + 1).next_multiple_of(RUNG_STEP).min(MOST_CHOSEN);
        let gaps = self.rungs.unwrap_or(wanted) - 1;
        let at = |rung: usize| {
            let (mut gap, mut rest) = (0, total * rung as f64 / gaps as f64);
            while gap + 1 < lengths.len() && rest > lengths[gap] {
                (gap, rest) = (gap + 1, rest - lengths[gap]);
            }
            old[gap] * libm::pow(old[gap + 1] / old[gap], rest / lengths[gap])
        };
        let exact = Vec::from_iter((0..=gaps).map(at));
        // Users read these temperatures, so each is rounded to the fewest digits that move it by no
        // more than 3% of a gap.
        let short = |three: &[f64]| {
            let slack = (three[1] - three[0]).min(three[2] - three[1]) * 0.03;
            let rounded = |digits| format!("{:.digits$e}", three[1]).parse().ok();
            (1..16)
                .filter_map(rounded)
                .find(|it: &f64| (it - three[1]).abs() <= slack)
                .unwrap_or(three[1])
        };
        let inner = exact.windows(3).map(short);
        let ladder = Vec::from_iter([old[0]].into_iter().chain(inner).chain(old.last().copied()));
        check_temperatures(&ladder).map(|()| ladder)
    }
}

/// The number of gaps, not rounded, that [`WIDEST_RATIO`] demands between two temperatures.
fn fewest_gaps(colder: f64, hotter: f64) -> f64 {
    libm::log(hotter / colder) / libm::log(WIDEST_RATIO)
}

/// A temperature above `coldest` at which a chain soon forgets its state. It is found by heating
/// one chain in steps.
fn melting_point(model: &Model, coldest: f64, execution: &Execution) -> Result<f64> {
    /// The chain has forgotten a state if its mean overlap with it is below this after `LAG`
    /// sweeps.
    const FORGOTTEN: f64 = 0.15;
    const LAG: usize = 16;
    /// The number of overlaps in that mean.
    const OVERLAPS: u32 = 24;

    let (description, address) = (&model.description, Address::new(SEED));
    let (instance, spins) = (model.instance(address, None)?, description.spins);
    let mut ensemble =
        Ensemble::random(instance.kernel_model()?.on(execution.backend), address, 1)?;
    let mut temperature = coldest.max(description.field_scale);
    loop {
        temperature *= HEATING_STEP;
        ensemble.set_temperature(temperature)?;
        let mut overlaps = 0.0;
        for _ in (0..OVERLAPS).take_while(|_| !execution.is_stopped()) {
            let before = ensemble.chains()[0].spins().as_words().to_vec();
            (0..LAG).try_for_each(|_| ensemble.sweep())?;
            let overlap = ensemble.chains()[0].spins().overlap(Spins::new(&before, spins)?);
            overlaps += overlap.map_or(0.0, f64::from);
        }
        if overlaps < FORGOTTEN * f64::from(OVERLAPS) * spins as f64 {
            return Ok(format!("{temperature:.2e}").parse().unwrap_or(temperature));
        }
    }
}
