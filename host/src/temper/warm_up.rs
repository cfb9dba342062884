//! Choosing the rungs between two ends, in short runs that no measurement comes from.
//!
//! Only the model and the ends enter, so every seed, shard and length has the same ladder. Its
//! mathematics is libm's, which has the same bits on every system.

use std::sync::{Arc, OnceLock};

use glauber_kernel::{Address, Chain, HeatBath, Spins, Start};

use super::protocol::{MOST_RUNGS, TemperPlan, check_temperatures};
use crate::Result;
use crate::error::require;
use crate::model::Model;
use crate::run::{self, Execution, Setup, Shard};

/// The share of exchanges that neighbours should refuse, at most.
const REFUSALS: f64 = 0.5;
/// Neighbours are no further apart than this ratio, even where they are frozen and refuse nothing.
const WIDEST_RATIO: f64 = 1.5;
/// Two ladders of a multiple of this many rungs fill whole vectors.
const RUNG_STEP: usize = 4;
const MOST_CHOSEN: usize = 256;
/// Each round runs on the ladder that the one before chose.
const ROUNDS: usize = 3;
const SWEEPS: u64 = 400;
/// Small models take several samples, up to this many spins in all.
const SPINS_IN_ALL: usize = 1024;
const SEED: u64 = u64::MAX;

/// A ladder to be chosen, once, for one model.
#[derive(Clone, Debug)]
pub(crate) struct WarmUp {
    coldest: f64,
    hottest: Option<f64>,
    rungs: Option<usize>,
    chosen: Arc<OnceLock<Vec<f64>>>,
}

impl WarmUp {
    pub(super) fn between([coldest, hottest]: [f64; 2], rungs: Option<usize>) -> Self {
        Self { coldest, hottest: Some(hottest), rungs, chosen: Arc::default() }
    }

    /// From where the model melts.
    pub(crate) fn down_to(coldest: f64) -> Self {
        Self { coldest, hottest: None, rungs: None, chosen: Arc::default() }
    }

    /// The ladder if it has been chosen, and otherwise nothing.
    pub(crate) fn known(&self) -> Vec<f64> {
        self.chosen.get().cloned().unwrap_or_default()
    }

    /// The ladder, and the execution to run it with. A warm-up that is stopped gives a ladder of
    /// sorts, which no checkpoint must learn.
    pub(crate) fn ladder(
        &self,
        model: &Model,
        execution: &Execution,
    ) -> Result<(Vec<f64>, Execution)> {
        if let Some(ladder) = self.chosen.get() {
            return Ok((ladder.clone(), execution.clone()));
        }
        let ladder = self.choose(
            model,
            &execution.clone().shard(Shard::WHOLE).without_checkpoint().part(0.0, 0.0),
        )?;
        if execution.is_stopped() {
            return Ok((ladder, execution.without_checkpoint()));
        }
        Ok((self.chosen.get_or_init(|| ladder).clone(), execution.clone()))
    }

    fn choose(&self, model: &Model, execution: &Execution) -> Result<Vec<f64>> {
        let rungs = self.rungs.unwrap_or(2);
        require!(
            (2..=MOST_RUNGS).contains(&rungs),
            "`rungs` must be from 2 to {MOST_RUNGS}, not {rungs}"
        );
        let hottest =
            self.hottest.map_or_else(|| melting_point(model, self.coldest, execution), Ok)?;
        let ends = [self.coldest, hottest];
        if self.rungs == Some(2) {
            return Ok(ends.to_vec());
        }
        // This suits a specific heat of about a third.
        let guess = 0.7 * (model.spins() as f64).sqrt() * libm::log(hottest / self.coldest);
        let mut temperatures = self.spaced(&ends, &[guess.min(MOST_CHOSEN as f64 / 2.0)])?;
        let samples = (SPINS_IN_ALL / model.spins()).clamp(1, 8) as u32;
        for _ in 0..ROUNDS {
            let plan = TemperPlan { temperatures, equilibrate: SWEEPS - 1, sweeps: 1 };
            let setup = plan.setup(model, &Setup { samples, seed: SEED, ..Setup::new(model) });
            let outcome = run::run(model, &setup, &plan, execution)?;
            if outcome.interrupted {
                return Ok(plan.temperatures);
            }
            let length = |(gap, pair): (usize, &[f64])| {
                let rates = outcome.records().map(|record| record.travel.exchange_rates[gap]);
                let refused = 1.0 - rates.sum::<f64>() / f64::from(samples);
                (refused / REFUSALS).max(libm::log(pair[1] / pair[0]) / libm::log(WIDEST_RATIO))
            };
            let lengths = Vec::from_iter(plan.temperatures.windows(2).enumerate().map(length));
            temperatures = self.spaced(&plan.temperatures, &lengths)?;
        }
        Ok(temperatures)
    }

    /// New rungs at equal distances, where each gap of the old ladder is worth `lengths` new ones.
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
        // A rung gets no more digits than it needs to stay within 3% of a gap.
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

/// A temperature above `coldest` at which a chain soon forgets its state.
fn melting_point(model: &Model, coldest: f64, execution: &Execution) -> Result<f64> {
    const STEP: f64 = 1.25;
    /// The chain has forgotten if less overlap than this is left after that many sweeps.
    const FORGOTTEN: f64 = 0.15;
    const LAG: usize = 16;
    const LOOKS: u32 = 24;

    let (description, address) = (&model.description, Address::new(SEED));
    let (instance, spins) = (model.instance(address, None)?, description.spins);
    let (kernel, mut storage) = (instance.kernel_model()?, vec![0; Chain::words(spins)]);
    let mut chain =
        Chain::new(kernel.on(execution.backend), address, Start::Random, &mut storage[..])?;
    let mut temperature = coldest.max(description.field_scale);
    loop {
        temperature *= STEP;
        let (bath, mut overlaps) = (HeatBath::new(temperature, description.unit)?, 0.0);
        for _ in (0..LOOKS).take_while(|_| !execution.is_stopped()) {
            let before = chain.spins().as_words().to_vec();
            (0..LAG).for_each(|_| chain.sweep(&bath));
            overlaps += chain.spins().overlap(Spins::new(&before, spins)?).map_or(0.0, f64::from);
        }
        if overlaps < FORGOTTEN * f64::from(LOOKS) * spins as f64 {
            return Ok(format!("{temperature:.2e}").parse().unwrap_or(temperature));
        }
    }
}
