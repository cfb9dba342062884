//! The protocol of a tempering: two ladders, which the driver sweeps, and an observer of each rung.

use serde::{Deserialize, Serialize};

use super::histogram::OverlapBins;
use super::observer::{Observer, Record};
use crate::Result;
use crate::error::require;
use crate::model::Model;
use crate::run::{Footprint, Ladder, Protocol, Sample, Setup, Sharded};
use crate::stats::Binned;

pub(super) const MOST_RUNGS: usize = 1024;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Plan {
    /// In rising order.
    #[serde(rename = "temperature")]
    pub(super) temperatures: Vec<f64>,
    pub(super) equilibrate: u64,
    pub(super) sweeps: u64,
}

impl Plan {
    /// Two ladders on this model, and otherwise `like` another setup.
    pub(super) fn setup(&self, model: &Model, like: &Setup) -> Setup {
        let ladder = Ladder { temperatures: self.temperatures.clone(), sweeps: u64::MAX };
        Setup { model: model.description.clone(), replicas: 2, ladder, ..like.clone() }
    }
}

/// Refuses sorted temperatures that cannot be rungs.
pub(crate) fn check_temperatures(temperatures: &[f64]) -> Result<()> {
    require!(temperatures.len() <= MOST_RUNGS, "a ladder has at most {MOST_RUNGS} temperatures");
    for temperature in temperatures {
        require!(
            (1e-150..=1e150).contains(temperature),
            "tempering needs positive, finite temperatures, from 1e-150 to 1e150, not {temperature:?}"
        );
    }
    for pair in temperatures.windows(2) {
        require!(pair[0] < pair[1], "the ladder has T = {} twice", pair[0]);
    }
    Ok(())
}

impl Sharded for Plan {
    const COMMAND: &str = "temper";
}

impl Protocol for Plan {
    type Parameters = Self;
    type Observer = Observer;
    type Record = Record;

    const EXTENDS: bool = true;

    fn check(&self, _: &Setup) -> Result<()> {
        require!(self.sweeps > 0, "at least one sweep must be measured");
        check_temperatures(&self.temperatures)
    }

    fn parameters(&self) -> Self {
        self.clone()
    }

    fn footprint(&self, setup: &Setup) -> Footprint {
        /// For a rung: its series when they hold only totals, and its doublings.
        const TOTALS: u64 = 3000;
        const SERIES: u64 = 8;
        let (spins, rungs) = (setup.model.spins, self.temperatures.len() as u64);
        // The lowest state is also a list in the JSON.
        let record =
            rungs * (TOTALS + 8 * OverlapBins::new(spins).count as u64) + 48 * spins as u64;
        let (bins, states) = (SERIES * 16 * Binned::MOST_BINS as u64, spins as u64 / 4);
        Footprint { observer: record + rungs * (bins + states), record }
    }

    fn sweeps(&self) -> u64 {
        self.equilibrate.saturating_add(self.sweeps)
    }

    fn temperature(&self, _: u64) -> f64 {
        self.temperatures[0]
    }

    fn observer(&self, sample: &Sample) -> Observer {
        Observer::new(sample)
    }

    fn observe(&self, observer: &mut Observer, sample: &Sample) -> Result<()> {
        observer.observe(self, sample);
        Ok(())
    }

    fn finish(&self, observer: Observer, sample: &Sample) -> Result<Record> {
        observer.finish(sample)
    }

    fn extends(&self, earlier: &Self) -> bool {
        self.temperatures == earlier.temperatures
            && self.equilibrate >= earlier.equilibrate
            && self.sweeps() > earlier.sweeps()
    }

    fn adapt(
        &self,
        mut observer: Observer,
        earlier: &Self,
        sweeps: u64,
        _: &Setup,
    ) -> Option<Observer> {
        if sweeps <= self.equilibrate {
            observer.forget_measurements();
        }
        (sweeps <= self.equilibrate || self.equilibrate == earlier.equilibrate).then_some(observer)
    }
}
