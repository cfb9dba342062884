//! Everything that `solve` chooses: the temperatures, and the dynamics and length of each restart.
//!
//! The choices depend only on the model and on the restart's index, and never on the clock, so that
//! the machine cannot change a result.
//!
//! The constants were tuned on twelve generated models of 60 to 2,000 spins: SK, max-cut, lattices
//! and QUBOs. Tempering brings the optimum 1.2 to 1.5 times sooner on Wishart instances and cubic
//! lattices, and 1.5 times later on Biq Mac's ising2.5.

use crate::Result;
use crate::dynamics::{Dynamics, Order, Rule};
use crate::model::KernelModel;
use crate::search::{LowestState, Probes, Schedule};

/// The dynamics of most restarts.
pub(super) const METROPOLIS_IN_ORDER: Dynamics =
    Dynamics { rule: Rule::Metropolis, order: Order::Sequential };

/// The dynamics of every quench, and of some restarts. At zero temperature the Glauber rule makes
/// each flip that lowers the energy, and tosses a coin for each that leaves it unchanged.
pub(super) const GLAUBER_IN_ORDER: Dynamics =
    Dynamics { rule: Rule::Glauber, ..METROPOLIS_IN_ORDER };

/// The Metropolis rule in order always flips a spin whose field is zero, and on some models, such
/// as a ring, that keeps it from ever cooling. If at least this share of the probes' fields are
/// zero, every third restart uses the Glauber rule instead.
const TIED_SHARE: f64 = 0.02;
/// The probes are few and short, since an easy model is solved in little more time than they take.
const PROBES: Probes = Probes { spins: 100, sweeps: 5, dynamics: GLAUBER_IN_ORDER, replica: 1 };
/// About this many quantiles of the probes' fields stand for all of them in setting the
/// temperatures.
const QUANTILES: usize = 32;
/// The first temperature, as a share of the mean size of the probes' local fields. The two shares
/// are for small and for large models, since a large model must begin above its transition.
const START_SHARES: [f64; 2] = [0.55, 0.73];
/// Models up to the first of these sizes count as small, and from the second on as large. Between
/// them, the share is interpolated in the logarithm of the size.
const START_SIZES: [f64; 2] = [300.0, 2000.0];
/// The last temperature, as a share of the one at which the Glauber rule would be frozen.
const END_SHARE: f64 = 0.75;
/// The first restart has a sweep for every four spins, and another for every this many pairs of
/// spins. The next two constants bound that length.
const PAIRS_PER_SWEEP: u64 = 20_000;
const FEWEST_SWEEPS: u64 = 8;
const MOST_FIRST_SWEEPS: u64 = 600;
/// The index of the restart that is twice as long as the first.
const DOUBLED_AT: u64 = 30;
/// A restart of fewer attempts than this does not repay a descent by clusters, however small the
/// model.
const FEWEST_FOR_CLUSTERS: u64 = 1 << 15;
/// Only models of up to this many spins are tempered. On those, tempering wins once short restarts
/// have failed, and on larger ones it loses.
const MOST_TEMPERED_SPINS: u64 = 400;
/// The index of the first restart that tempers, and the step from each such restart to the next.
const FIRST_TEMPERED: u32 = 39;
const TEMPERED_PERIOD: u32 = 8;
/// The rungs of a tempering. Eight replicas fill the lanes of one vector.
const RUNGS: usize = 8;
/// The coldest and the hottest rung, as shares of the first temperature of an annealing.
const LADDER_SHARES: [f64; 2] = [0.25, 0.9];
/// A tempering makes this many times the sweeps of the annealing that it replaces.
const TEMPERED_LENGTH: u64 = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Strategy {
    pub(super) schedule: Schedule,
    spins: u64,
    /// The length of the first restart.
    first_sweeps: u64,
    /// Whether so many local fields are zero that some restarts use the Glauber rule.
    pub(super) has_ties: bool,
}

impl Strategy {
    /// Chooses the strategy for a model. It also returns the state of a probe, which serves as the
    /// answer if the search is stopped before any restart has one.
    pub(super) fn choose(model: KernelModel, unit: f64) -> Result<(Self, LowestState)> {
        let (spins, (mut fields, state)) = (model.spins(), PROBES.run(model)?);
        let ties = fields.partition_point(|&field| field == 0);
        let has_ties = ties as f64 >= TIED_SHARE * fields.len() as f64;
        fields.drain(..ties);
        let step = (fields.len() / QUANTILES).max(1);
        let fields: Vec<f64> =
            fields.into_iter().skip(step / 2).step_by(step).map(f64::from).collect();
        let mean =
            if fields.is_empty() { 1.0 } else { fields.iter().sum::<f64>() / fields.len() as f64 };
        let usual = Schedule::until_frozen(start_share(spins) * mean, &fields, unit);
        let schedule = Schedule { end: END_SHARE * usual.end, ..usual };
        let spins = spins as u64;
        let first_sweeps = (spins / 4 + spins * spins / 2 / PAIRS_PER_SWEEP)
            .clamp(FEWEST_SWEEPS, MOST_FIRST_SWEEPS);
        Ok((Self { schedule, spins, first_sweeps, has_ties }, state))
    }

    pub(super) fn dynamics(self, restart: u32) -> Dynamics {
        if self.has_ties && restart % 3 == 1 { GLAUBER_IN_ORDER } else { METROPOLIS_IN_ORDER }
    }

    /// The sweeps of a restart that anneals. They grow with the square of its index: slowly at
    /// first, for a model that needs many tries, and then faster, for one that needs slow cooling.
    pub(super) fn sweeps(self, restart: u32) -> u64 {
        self.first_sweeps + self.first_sweeps * u64::from(restart).pow(2) / DOUBLED_AT.pow(2)
    }

    /// Whether this restart is a parallel tempering instead of an annealing.
    pub(super) fn tempers(self, restart: u32) -> bool {
        self.spins <= MOST_TEMPERED_SPINS
            && restart
                .checked_sub(FIRST_TEMPERED)
                .is_some_and(|it| it.is_multiple_of(TEMPERED_PERIOD))
    }

    /// The number of chains in a restart, and the sweeps of each.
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

    /// Whether a restart is long enough to repay a descent by clusters, and the work of finding
    /// those.
    pub(super) fn descends_by_clusters(self, restart: u32) -> bool {
        self.attempts(restart) >= (self.spins * self.spins).max(FEWEST_FOR_CLUSTERS)
    }
}

fn start_share(spins: usize) -> f64 {
    let ([low, high], [small, large]) = (START_SHARES, START_SIZES);
    let way = libm::log(spins as f64 / small) / libm::log(large / small);
    low + (high - low) * way.clamp(0.0, 1.0)
}
