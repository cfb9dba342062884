//! All that `solve` chooses. Only the model enters, so that no machine changes the result.
//!
//! The constants were tuned on twelve generated models of 60 to 2,000 spins: SK, max-cut, lattices
//! and QUBOs. Tempering brings the optimum 1.2 to 1.5 times sooner on Wishart instances and cubic
//! lattices, and 1.5 times later on Biq Mac's ising2.5.

use glauber_kernel::Address;

use crate::Result;
use crate::anneal::{Scales, Schedule};
use crate::dynamics::{Dynamics, Order, Rule};
use crate::ensemble::Ensemble;
use crate::model::KernelModel;
use crate::search::LowestState;

pub(super) const DYNAMICS: Dynamics = Dynamics { rule: Rule::Metropolis, order: Order::Sequential };

/// At zero temperature this goes downhill, and tosses a coin on a tie.
pub(super) const GREEDY: Dynamics = Dynamics { rule: Rule::Glauber, ..DYNAMICS };

/// Metropolis in order always flips on a tie, so on a ring it never cools. Where at least this share
/// of the probes' fields are zero, every third restart takes the Glauber rule.
const TIED_SHARE: f64 = 0.02;
/// Local minima are probed until they have shown this many spins.
const PROBED_SPINS: usize = 100;
/// About this many quantiles of their fields set the temperatures.
const QUANTILES: usize = 32;
/// Sweeps at zero temperature that bring a probe close to a local minimum.
const PROBE_SWEEPS: u32 = 5;
/// The first temperature, as a share of the mean size of the probes' local fields: up to the first of
/// these sizes, and from the second on. A large model must begin above its transition.
const START_SHARES: [f64; 2] = [0.55, 0.73];
const START_SIZES: [f64; 2] = [300.0, 2000.0];
/// The last, as a share of the one at which the Glauber rule would be frozen.
const END_SHARE: f64 = 0.75;
/// The first restart has a sweep for every four spins, and one for this many pairs, within these limits.
const PAIRS_PER_SWEEP: u64 = 20_000;
const FEWEST_SWEEPS: u64 = 8;
const MOST_FIRST_SWEEPS: u64 = 600;
/// The restart that is twice as long as the first.
const DOUBLED_AT: u64 = 30;
/// Restarts of fewer attempts do not repay a descent by clusters, however small the model.
const FEWEST_FOR_CLUSTERS: u64 = 1 << 15;
/// On up to this many spins, every eighth restart from this one on is a tempering. It wins there once
/// short restarts have failed, and loses on larger models.
const MOST_TEMPERED_SPINS: u64 = 400;
const FIRST_TEMPERED: u32 = 39;
const TEMPERED_PERIOD: u32 = 8;
/// Its ladder fills one vector, and spans these shares of the first temperature.
const RUNGS: usize = 8;
const LADDER_SHARES: [f64; 2] = [0.25, 0.9];
/// It makes this many times the sweeps of an annealing in its place.
const TEMPERED_LENGTH: u64 = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Strategy {
    pub(super) schedule: Schedule,
    spins: u64,
    /// The length of the first restart.
    first_sweeps: u64,
    pub(super) has_ties: bool,
}

impl Strategy {
    /// Also returns the state of a probe, which is an answer of sorts.
    pub(super) fn choose(model: KernelModel, unit: f64) -> Result<(Self, LowestState)> {
        let spins = model.spins();
        let (mut fields, mut state) = (Vec::new(), None);
        // The probes have a seed of their own, so every run of a model has the same schedule.
        for probe in 0..PROBED_SPINS.div_ceil(spins) as u32 {
            let address = Address::new(0).with_sample(probe).with_replica(1);
            let mut ensemble = Ensemble::random(model, address, 1)?;
            ensemble.dynamics = GREEDY;
            (0..PROBE_SWEEPS).try_for_each(|_| ensemble.sweep())?;
            let chain = &ensemble.chains()[0];
            fields.extend(chain.fields().iter().map(|field| field.unsigned_abs()));
            state = Some(LowestState::of(chain));
        }
        fields.sort_unstable();
        let ties = fields.partition_point(|&field| field == 0);
        let has_ties = ties as f64 >= TIED_SHARE * fields.len() as f64;
        fields.drain(..ties);
        let step = (fields.len() / QUANTILES).max(1);
        let fields: Vec<f64> =
            fields.into_iter().skip(step / 2).step_by(step).map(f64::from).collect();
        let mean =
            if fields.is_empty() { 1.0 } else { fields.iter().sum::<f64>() / fields.len() as f64 };
        let usual =
            Schedule::new(Scales::new(start_share(spins) * mean, &fields, unit), None, None)?;
        let schedule = Schedule { end: END_SHARE * usual.end, ..usual };
        let spins = spins as u64;
        let first_sweeps = (spins / 4 + spins * spins / 2 / PAIRS_PER_SWEEP)
            .clamp(FEWEST_SWEEPS, MOST_FIRST_SWEEPS);
        Ok((Self { schedule, spins, first_sweeps, has_ties }, state.expect("there is a probe")))
    }

    pub(super) fn dynamics(self, restart: u32) -> Dynamics {
        if self.has_ties && restart % 3 == 1 { GREEDY } else { DYNAMICS }
    }

    /// The length of an annealing. It grows slowly at first, for a model that needs many tries, and then
    /// faster, for one that needs slow cooling.
    pub(super) fn sweeps(self, restart: u32) -> u64 {
        self.first_sweeps + self.first_sweeps * u64::from(restart).pow(2) / DOUBLED_AT.pow(2)
    }

    pub(super) fn tempers(self, restart: u32) -> bool {
        self.spins <= MOST_TEMPERED_SPINS
            && restart
                .checked_sub(FIRST_TEMPERED)
                .is_some_and(|it| it.is_multiple_of(TEMPERED_PERIOD))
    }

    /// The chains of a restart, and the sweeps of each.
    pub(super) fn effort(self, restart: u32) -> (usize, u64) {
        let sweeps = self.sweeps(restart);
        if self.tempers(restart) { (RUNGS, TEMPERED_LENGTH * sweeps) } else { (1, sweeps) }
    }

    /// The temperatures of a restart that tempers, the hottest first.
    pub(super) fn ladder(self) -> impl Iterator<Item = f64> {
        let [end, start] = LADDER_SHARES.map(|share| share * self.schedule.start);
        Schedule { start, end: end.max(self.schedule.end), ..self.schedule }
            .temperatures(RUNGS as u64)
    }

    pub(super) fn attempts(self, restart: u32) -> u64 {
        let (chains, sweeps) = self.effort(restart);
        chains as u64 * sweeps * self.spins
    }

    /// Whether a restart is long enough to repay the descent by clusters, and finding them.
    pub(super) fn polishes_clusters(self, restart: u32) -> bool {
        self.attempts(restart) >= (self.spins * self.spins).max(FEWEST_FOR_CLUSTERS)
    }
}

fn start_share(spins: usize) -> f64 {
    let ([low, high], [small, large]) = (START_SHARES, START_SIZES);
    let way = libm::log(spins as f64 / small) / libm::log(large / small);
    low + (high - low) * way.clamp(0.0, 1.0)
}
