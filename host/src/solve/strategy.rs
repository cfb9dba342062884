//! What suits a model: its kind of search, its temperatures, the cost of its tasks, and the dynamics and
//! length of each restart of one chain.
//!
//! The choices depend on the model and the time limit, and never on the clock, so that the machine
//! cannot change a result.
//!
//! The constants were tuned on generated models: SK, max-cut, lattices, random and planar graphs, and
//! QUBOs. Tempering brings the optimum 1.2 to 1.5 times sooner on Wishart instances and cubic
//! lattices, and 1.5 times later on Biq Mac's ising2.5.

use super::recombination::REPLICAS;
use super::task::{GLAUBER_IN_ORDER, METROPOLIS_IN_ORDER, Method};
use super::walk::DEPTH;
use crate::Result;
use crate::dynamics::Dynamics;
use crate::model::Problem;
use crate::search::{Effort, Landscape, LowestState, Probes, Schedule};

/// A sparse model is searched as a graph if a spin has at most this many neighbours on average, and
/// the time limit allows the replicas this many sweeps.
const LARGEST_GRAPH_DEGREE: f64 = 32.0;
const FEWEST_GRAPH_SWEEPS: f64 = 150.0;
/// A graph starts at this share of the usual first temperature, since its transition is lower.
const GRAPH_START_SHARE: f64 = 0.72;
/// Compound moves copy the couplings, so they are not tried on a model with more pairs than this.
const MOST_COMPOUND_PAIRS: u64 = 1 << 23;
/// The most work in a search with neither a time limit nor a target: about a second.
const USUAL_WORK: f64 = 1e9;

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
pub(super) const RUNGS: usize = 8;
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
    pub(super) is_sparse: bool,
    /// Whether the model is searched as a graph, by recombination.
    pub(super) is_graph: bool,
    /// Whether the model has external fields, as nearly every one with penalties does.
    pub(super) has_fields: bool,
    /// The work of one chain's sweep. Work is counted in nanoseconds of a typical core.
    pub(super) sweep_work: f64,
    /// The work of a sweep of all the replicas, with its share of their recombination.
    pub(super) replica_sweep_work: f64,
    /// The time limit as work, which may be infinite.
    pub(super) horizon: f64,
    /// The work of a compound move from each spin, unless the model is too large for those.
    pub(super) compound_sweep_work: Option<f64>,
    /// The work of a search that has neither a time limit nor a target.
    pub(super) usual_work: f64,
}

impl Strategy {
    /// Chooses the strategy for a model. It also returns the state of a probe, which serves as the
    /// answer if the search is stopped before any restart has one.
    pub(super) fn choose(
        landscape: &Landscape,
        unit: f64,
        horizon: f64,
    ) -> Result<(Self, LowestState)> {
        let Landscape { problem, kernel: model, .. } = *landscape;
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
        let mut schedule = Schedule { end: END_SHARE * usual.end, ..usual };

        // The costs were measured on lattices, random graphs, tours and SK models, and hold to a factor of 2.
        let (size, is_sparse) = (spins as f64, is_sparse(problem));
        let degree = 2.0 * problem.pair_count() as f64 / size;
        let replica_sweep_work = REPLICAS as f64 * size * (1.6 + 0.1 * degree);
        let dense_work = size * (5.0 + size / 200.0);
        let move_work = DEPTH as f64 * (30.0 + 0.7 * degree + 0.15 * size.min(100.0 * degree));
        let is_graph = is_sparse
            && degree <= LARGEST_GRAPH_DEGREE
            && FEWEST_GRAPH_SWEEPS * replica_sweep_work <= horizon;
        let sweep_work = if is_sparse { size * (6.0 + degree / 10.0) } else { dense_work };
        if is_graph {
            schedule.start *= GRAPH_START_SHARE;
        }

        // The attempts are half those of a default `anneal`, which takes about the same time: a
        // single chain needs twice as long for an attempt as replicas that are swept together.
        let effort = Effort::usual(spins, spins);
        let usual_sweeps = effort.sweeps * u64::from(effort.restarts) / 2;
        let (spins, affordable) = (spins as u64, (horizon / (2.0 * sweep_work)) as u64);
        let first_sweeps = (spins / 4 + spins * spins / 2 / PAIRS_PER_SWEEP).min(affordable);
        let strategy = Self {
            schedule,
            spins,
            first_sweeps: first_sweeps.clamp(FEWEST_SWEEPS, MOST_FIRST_SWEEPS),
            has_ties,
            is_sparse,
            is_graph,
            has_fields: problem.has_fields(),
            sweep_work,
            replica_sweep_work,
            horizon,
            compound_sweep_work: (problem.pair_count() <= MOST_COMPOUND_PAIRS)
                .then_some(size * move_work),
            usual_work: (usual_sweeps as f64 * dense_work).min(USUAL_WORK),
        };
        Ok((strategy, state))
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
    fn tempers(self, restart: u32) -> bool {
        self.spins <= MOST_TEMPERED_SPINS
            && restart
                .checked_sub(FIRST_TEMPERED)
                .is_some_and(|it| it.is_multiple_of(TEMPERED_PERIOD))
    }

    /// The method of a restart, and the sweeps of each of its chains.
    pub(super) fn restart(self, restart: u32) -> (Method, u64) {
        let sweeps = self.sweeps(restart);
        if self.tempers(restart) {
            (Method::Tempering, TEMPERED_LENGTH * sweeps)
        } else {
            (Method::Annealing, sweeps)
        }
    }

    /// The temperatures of a restart that tempers, the hottest first.
    pub(super) fn ladder(self) -> impl Iterator<Item = f64> {
        let [end, start] = LADDER_SHARES.map(|share| share * self.schedule.start);
        Schedule { start, end: end.max(self.schedule.end), ..self.schedule }
            .temperatures(RUNGS as u64)
    }

    /// Whether a restart of this many sweeps in all repays a descent by clusters, and the work of finding
    /// those.
    pub(super) fn descends_by_clusters(self, sweeps: u64) -> bool {
        sweeps * self.spins >= (self.spins * self.spins).max(FEWEST_FOR_CLUSTERS)
    }
}

/// Whether a spin has so few neighbours that some may have only two, and that states may differ in
/// separate regions.
pub(super) fn is_sparse(problem: &Problem) -> bool {
    32 * problem.pair_count() < (problem.spins() as u64).pow(2)
}

fn start_share(spins: usize) -> f64 {
    let ([low, high], [small, large]) = (START_SHARES, START_SIZES);
    let way = libm::log(spins as f64 / small) / libm::log(large / small);
    low + (high - low) * way.clamp(0.0, 1.0)
}
