//! The protocol of an annealing: a falling temperature, and an observer of the lowest states.
//!
//! A sample of the run is a batch of restarts, one for each replica.

use std::collections::HashMap;

use glauber_kernel::Spins;
use serde::{Deserialize, Serialize};

use super::polish::Minimum;
use super::{Descent, Effort, Landscape, Schedule, Target};
use crate::Result;
use crate::ensemble::unrounded_energy;
use crate::model::Problem;
use crate::run::{Footprint, Protocol, Sample, Setup};
use crate::search::LowestState;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) effort: Effort,
    pub(crate) schedule: Schedule,
    pub(crate) target: Option<Target>,
    pub(super) descent: Descent,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Parameters {
    sweeps: u64,
    restarts: u32,
    start_temperature: f64,
    end_temperature: f64,
    knee_temperature: f64,
    target: Option<Target>,
}

/// What a batch found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    /// One for each restart, or only the best one's if the batch was cut short.
    pub(super) energies: Vec<f64>,
    pub(super) best: Minimum,
    pub(super) meets_target: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Observer {
    /// For each restart, its lowest state so far.
    lowest: Vec<LowestState>,
    watch: Option<Watch>,
    /// The state that met the target.
    found: Option<Minimum>,
}

/// Tells which states are worth a pass over the unrounded values, to see if they meet the target.
#[derive(Clone, Serialize, Deserialize)]
struct Watch {
    /// A state's unrounded energy is hardly ever below this plus its energy on the grid.
    offset: f64,
    /// The lowest level that has been considered.
    level: i64,
}

impl Watch {
    fn new(sample: &Sample) -> Self {
        let (model, chain) = (&sample.setup.model, &sample.chains()[0]);
        let energy = unrounded_energy(sample.instance, chain);
        // Between two random states, rounding moves the difference by at most rms sqrt(N), rms.
        let noise = model.rounding.map_or(0.0, |error| error.rms * (model.spins as f64).sqrt());
        let offset = energy - model.unit * (chain.energy() as f64 + 0.5) - 4.0 * noise;
        Self { offset, level: i64::MAX }
    }
}

fn problem<'a>(sample: &Sample<'a>) -> &'a Problem {
    sample.instance.problem.as_deref().expect("only a model with a problem is annealed")
}

fn leader(lowest: &[LowestState]) -> &LowestState {
    lowest.iter().min_by_key(|visit| visit.level).expect("a batch has a restart")
}

impl Plan {
    fn polished(&self, sample: &Sample, words: &[u32]) -> Result<Minimum> {
        let spins = Spins::new(words, sample.setup.model.spins)?;
        let landscape = Landscape::with_kernel(sample.instance, sample.chains()[0].model());
        self.descent.polish(&landscape, spins.iter().collect())
    }

    fn record(&self, sample: &Sample, minima: Vec<Minimum>) -> Record {
        let energies = minima.iter().map(|minimum| minimum.energy).collect();
        let best = minima.into_iter().reduce(Minimum::or_lower).expect("a batch has a restart");
        let meets_target = self.target.is_some_and(|goal| goal.is_met(problem(sample), &best));
        Record { energies, best, meets_target }
    }
}

impl Protocol for Plan {
    type Parameters = Parameters;
    type Observer = Observer;
    type Record = Record;

    const SAMPLE: &str = "batch";

    /// The parts of a plan were checked when they were made.
    fn check(&self, _: &Setup) -> Result<()> {
        Ok(())
    }

    fn parameters(&self) -> Parameters {
        Parameters {
            sweeps: self.effort.sweeps,
            restarts: self.effort.restarts,
            start_temperature: self.schedule.start,
            end_temperature: self.schedule.end,
            knee_temperature: self.schedule.knee,
            target: self.target,
        }
    }

    fn footprint(&self, setup: &Setup) -> Footprint {
        let (spins, replicas) = (setup.model.spins as u64, u64::from(setup.replicas));
        // A restart's energy is also a line of JSON and of CSV.
        Footprint { observer: 24 * spins * replicas, record: spins + 128 * replicas }
    }

    fn sweeps(&self) -> u64 {
        self.effort.sweeps
    }

    fn temperature(&self, sweep: u64) -> f64 {
        self.schedule.temperature(sweep, self.effort.sweeps)
    }

    fn observer(&self, sample: &Sample) -> Observer {
        let earlier = sample.chains()[0].address().sample() * sample.setup.replicas;
        let restarts = sample.chains().iter().take((self.effort.restarts - earlier) as usize);
        let watch = self.target.map(|_| Watch::new(sample));
        Observer { lowest: restarts.map(LowestState::of).collect(), watch, found: None }
    }

    fn observe(&self, observer: &mut Observer, sample: &Sample) -> Result<()> {
        for (lowest, chain) in observer.lowest.iter_mut().zip(sample.chains()) {
            lowest.update(chain);
        }
        let (Some(target), Some(watch)) = (self.target, &mut observer.watch) else { return Ok(()) };
        let leader = leader(&observer.lowest);
        if leader.level < std::mem::replace(&mut watch.level, leader.level) {
            let at_best = watch.offset + sample.setup.model.unit * leader.level as f64;
            if target.is_within(problem(sample), at_best, 0.0) {
                let minimum = self.polished(sample, &leader.words)?;
                observer.found = target.is_met(problem(sample), &minimum).then_some(minimum);
            }
        }
        Ok(())
    }

    fn is_done(&self, observer: &Observer) -> bool {
        observer.found.is_some()
    }

    fn is_enough(&self, record: &Record) -> bool {
        record.meets_target
    }

    fn finish(&self, observer: Observer, sample: &Sample) -> Result<Record> {
        if sample.time() < self.effort.sweeps {
            // Hot states are slow to polish, and someone is waiting.
            let so_far = || self.polished(sample, &leader(&observer.lowest).words);
            return Ok(self.record(sample, vec![observer.found.map_or_else(so_far, Ok)?]));
        }
        // Restarts often agree, and then one descent serves them all.
        let mut known: HashMap<Vec<u32>, Minimum> = HashMap::new();
        let mut polish = |words: &[u32]| -> Result<Minimum> {
            if !known.contains_key(words) {
                known.insert(words.to_vec(), self.polished(sample, words)?);
            }
            Ok(known[words].clone())
        };
        let mut minima = Vec::new();
        for (lowest, chain) in observer.lowest.iter().zip(sample.chains()) {
            let minimum = polish(&lowest.words)?;
            // Where the grid is coarse, its lowest state need not be the better one.
            minima.push(match sample.setup.model.rounding {
                Some(_) => minimum.or_lower(polish(chain.spins().as_words())?),
                None => minimum,
            });
        }
        Ok(self.record(sample, minima))
    }
}
