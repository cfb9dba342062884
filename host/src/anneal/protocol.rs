//! The protocol of an annealing: a falling temperature, and an observer of the lowest states.
//!
//! Each sample of the driver's is one batch of restarts, with a replica for each restart. A restart
//! remembers the lowest state that it has had after any sweep, and its result is a descent from
//! there.

use std::collections::HashMap;
use std::sync::Arc;

use glauber_kernel::Spins;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::ensemble::unrounded_energy;
use crate::model::Problem;
use crate::run::{Footprint, Protocol, Sample, Setup};
use crate::search::{Descent, Effort, Landscape, LowestState, Minimum, Schedule, Target};

/// The settings of an annealing, with every default filled in. They are its parameters too.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AnnealPlan {
    #[serde(flatten)]
    pub(super) effort: Effort,
    #[serde(flatten)]
    pub(super) schedule: Schedule,
    pub(super) target: Option<Target>,
    /// This follows from the model, so it is no parameter and is never saved.
    #[serde(skip)]
    pub(super) descent: Arc<Descent>,
}

/// What a batch found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AnnealRecord {
    /// The energy of each restart, or only that of the best one if the batch was cut short.
    pub(super) energies: Vec<f64>,
    pub(super) best: Minimum,
    pub(super) meets_target: bool,
    /// Whether a descent was stopped. A resumed run then makes the batch's descents again.
    #[serde(skip)]
    pub(super) is_cut_short: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct AnnealObserver {
    /// For each restart, its lowest state so far.
    lowest: Vec<LowestState>,
    /// It is present if there is a target.
    #[serde(rename = "watch")]
    filter: Option<TargetFilter>,
    /// The state that met the target, once one has. It ends the batch.
    found: Option<Minimum>,
}

/// Decides which states are tested against the target. A test takes a descent on the unrounded
/// values, so it is made only for a new lowest state whose energy on the grid is near enough.
#[derive(Clone, Serialize, Deserialize)]
struct TargetFilter {
    /// This plus a state's energy on the grid is nearly always a lower bound on its unrounded
    /// energy.
    offset: f64,
    /// The lowest energy on the grid that has been considered so far.
    level: i64,
}

impl TargetFilter {
    fn new(sample: &Sample) -> Self {
        let (model, chain) = (&sample.setup.model, &sample.chains()[0]);
        let energy = unrounded_energy(sample.instance, chain);
        // The offset is measured on this one state. For any other, rounding changes it by a random
        // amount whose standard deviation is at most `noise`, and four of those are allowed for.
        let noise = model.rounding.map_or(0.0, |error| error.rms * (model.spins as f64).sqrt());
        let offset = energy - model.unit * (chain.energy() as f64 + 0.5) - 4.0 * noise;
        Self { offset, level: i64::MAX }
    }
}

fn problem<'a>(sample: &Sample<'a>) -> &'a Problem {
    sample.instance.problem.as_deref().expect("only a model with a problem is annealed")
}

fn lowest_of_all(lowest: &[LowestState]) -> &LowestState {
    lowest.iter().min_by_key(|state| state.level).expect("a batch has a restart")
}

impl AnnealPlan {
    /// Descends from a state. If `may_stop`, a long descent ends when the run is stopped.
    fn descend_from(&self, sample: &Sample, words: &[u32], may_stop: bool) -> Result<Minimum> {
        let spins = Spins::new(words, sample.setup.model.spins)?;
        let landscape = Landscape::with_kernel(sample.instance, sample.chains()[0].model());
        let must_stop = || may_stop && sample.execution.is_stopped();
        self.descent.descend(&landscape, spins.iter().collect(), &must_stop)
    }

    fn record(&self, sample: &Sample, minima: Vec<Minimum>, is_cut_short: bool) -> AnnealRecord {
        let energies = minima.iter().map(|minimum| minimum.energy).collect();
        let best = minima.into_iter().reduce(Minimum::or_lower).expect("a batch has a restart");
        let meets_target = self.target.is_some_and(|goal| goal.is_met(problem(sample), &best));
        AnnealRecord { energies, best, meets_target, is_cut_short }
    }
}

impl Protocol for AnnealPlan {
    type Parameters = Self;
    type Observer = AnnealObserver;
    type Record = AnnealRecord;

    const SAMPLE: &str = "batch";

    fn parameters(&self) -> Self {
        self.clone()
    }

    fn footprint(&self, setup: &Setup) -> Footprint {
        let (spins, replicas) = (setup.model.spins as u64, u64::from(setup.replicas));
        // The record allows for each restart's energy to become a line of JSON and a line of CSV
        // too.
        Footprint { observer: 24 * spins * replicas, record: spins + 128 * replicas }
    }

    fn sweeps(&self) -> u64 {
        self.effort.sweeps
    }

    fn temperature(&self, sweep: u64) -> f64 {
        self.schedule.temperature(sweep, self.effort.sweeps)
    }

    fn observer(&self, sample: &Sample) -> AnnealObserver {
        // The last batch may have more chains than there are restarts left. The spare ones are
        // ignored.
        let earlier = sample.index() * sample.setup.replicas;
        let restarts = sample.chains().iter().take((self.effort.restarts - earlier) as usize);
        let filter = self.target.map(|_| TargetFilter::new(sample));
        AnnealObserver { lowest: restarts.map(LowestState::of).collect(), filter, found: None }
    }

    fn observe(&self, observer: &mut AnnealObserver, sample: &Sample) -> Result<()> {
        for (lowest, chain) in observer.lowest.iter_mut().zip(sample.chains()) {
            lowest.update(chain);
        }
        let (Some(target), Some(filter)) = (self.target, &mut observer.filter) else {
            return Ok(());
        };
        let best = lowest_of_all(&observer.lowest);
        if best.level < std::mem::replace(&mut filter.level, best.level) {
            let least_energy = filter.offset + sample.setup.model.unit * best.level as f64;
            if target.is_within(problem(sample), least_energy, 0.0) {
                // A resumed run would not repeat this test, so with a checkpoint it must be whole.
                let may_stop = sample.execution.checkpoint.is_none();
                let minimum = self.descend_from(sample, &best.words, may_stop)?;
                observer.found = target.is_met(problem(sample), &minimum).then_some(minimum);
            }
        }
        Ok(())
    }

    fn is_done(&self, observer: &AnnealObserver) -> bool {
        observer.found.is_some()
    }

    fn is_enough(&self, record: &AnnealRecord) -> bool {
        record.meets_target
    }

    fn is_complete(&self, record: &AnnealRecord) -> bool {
        !record.is_cut_short
    }

    fn finish(&self, observer: AnnealObserver, sample: &Sample) -> Result<AnnealRecord> {
        if sample.time() < self.effort.sweeps {
            // The batch was cut short. A descent from a hot state is slow and the user is waiting,
            // so only the lowest state gets one.
            let so_far = || self.descend_from(sample, &lowest_of_all(&observer.lowest).words, true);
            let minimum = observer.found.map_or_else(so_far, Ok)?;
            let is_cut_short = minimum.is_cut_short;
            return Ok(self.record(sample, vec![minimum], is_cut_short));
        }
        // Restarts often end in the same state, and one descent then serves them all.
        let (mut known, mut minima) = (HashMap::<&[u32], Minimum>::new(), Vec::new());
        for (lowest, chain) in observer.lowest.iter().zip(sample.chains()) {
            // If the grid rounds the model, the lowest state on the grid need not be the better one
            // in the unrounded values, so the final state gets a descent too.
            let last = sample.setup.model.rounding.map(|_| chain.spins().as_words());
            for words in [&lowest.words[..]].into_iter().chain(last) {
                if !known.contains_key(words) {
                    let minimum = self.descend_from(sample, words, true)?;
                    if minimum.is_cut_short {
                        minima.push(minimum);
                        return Ok(self.record(sample, minima, true));
                    }
                    known.insert(words, minimum);
                }
            }
            let others = last.map(|words| known[words].clone()).into_iter();
            minima.push(others.fold(known[&lowest.words[..]].clone(), Minimum::or_lower));
        }
        Ok(self.record(sample, minima, false))
    }
}
