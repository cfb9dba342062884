//! The search of a sparse graph: replicas are annealed together, and their results recombined.
//!
//! Each replica of a large graph ends with its own defects, in its own places. Merging the results
//! mends those that stand alone. The spins on which the results agree are then contracted, and the
//! smaller model is searched in the same way, down to a handful of spins.

use glauber_kernel::{self as kernel, Address, Backend, Progress};

use super::task::{GLAUBER_IN_ORDER, METROPOLIS_IN_ORDER, Watch};
use crate::Result;
use crate::ensemble::{ChainStart, Ensemble, trajectory_hash};
use crate::model::{KernelModel, Model, pack};
use crate::parallel::OneThread;
use crate::search::{Contraction, LowestState, Schedule, SpinGraph, merge};

/// The replicas that are annealed together. More are faster for each attempt, but a random graph gains
/// more from slower cooling.
pub(super) const REPLICAS: usize = 16;
/// The sweeps at zero temperature that end each annealing.
const QUENCH_SWEEPS: usize = 2;
/// A contraction takes the first of these numbers of states that makes the model small enough.
const GROUP_SIZES: [usize; 7] = [16, 10, 6, 4, 3, 2, 1];
/// A model of fewer spins has nothing that merging missed.
const FEWEST_CONTRACTED: usize = 4;
/// A contracted model has at most this share of the spins, so that all the levels together cost
/// less than the first.
const CONTRACTED_SHARE: f64 = 0.4;
/// A contracted model gets one sweep for this many of the whole graph's, and no more than it has spins.
const SWEEPS_PER_CONTRACTED: u64 = 4;
const FEWEST_SWEEPS: u64 = 8;
/// The temperatures at which a typical site and a hub can flip, as shares of their strengths.
const MEDIAN_HEAT: f64 = 0.75;
const HUB_HEAT: f64 = 0.3;

/// One task's way down through ever smaller models.
pub(super) struct Recombiner<'a, 'w> {
    pub(super) watch: &'a mut Watch<'w>,
    /// The address of the next replica.
    pub(super) address: Address,
    pub(super) backend: Backend,
    /// The schedule of the whole graph, and its length.
    pub(super) schedule: Schedule,
    pub(super) sweeps: u64,
    /// Whether annealings start hot enough for the strongest site. That matters on a graph with hubs,
    /// and wastes sweeps on others.
    pub(super) melts_hubs: bool,
}

impl Recombiner<'_, '_> {
    /// The schedule for a graph's replicas from random spins. A contracted graph has stronger couplings
    /// than the whole, and so starts hotter, but its finest excitations are the same.
    pub(super) fn schedule_for(&self, graph: &SpinGraph, is_contracted: bool) -> Schedule {
        let [median, largest] = graph.strengths();
        let heats = [
            is_contracted.then_some(MEDIAN_HEAT * median),
            self.melts_hubs.then_some(HUB_HEAT * largest),
        ];
        Schedule {
            start: heats.into_iter().flatten().fold(self.schedule.start, f64::max),
            ..self.schedule
        }
    }

    /// Anneals the replicas, from random spins or all from one state. It returns their last states, the
    /// lowest first, even if it is stopped.
    pub(super) fn anneal(
        &mut self,
        model: KernelModel,
        start: Option<&[i8]>,
        (schedule, sweeps): (Schedule, u64),
    ) -> Result<(Vec<Vec<i8>>, LowestState)> {
        let (first, start) = (self.address, start.map(pack));
        self.address = first.with_replica(first.replica() + REPLICAS as u32);
        let mut ensemble = Ensemble::new(model, REPLICAS, &[], &OneThread, &|index| {
            let address = first.with_replica(first.replica() + index as u32);
            Ok(match &start {
                Some(words) => ChainStart::Given(address, words.clone(), Progress::default()),
                None => ChainStart::New(address, kernel::Start::Random),
            })
        })?;
        ensemble.want_fields(false);
        let cooling = schedule.temperatures(sweeps).map(|it| (it, METROPOLIS_IN_ORDER));
        for (temperature, dynamics) in cooling.chain([(0.0, GLAUBER_IN_ORDER); QUENCH_SWEEPS]) {
            ensemble.dynamics = dynamics;
            ensemble.set_temperature(temperature)?;
            ensemble.sweep()?;
            if !self.watch.count((REPLICAS * model.spins()) as u64) {
                break;
            }
        }
        self.watch.add_hash(trajectory_hash(ensemble.chains()));
        let mut chains = Vec::from_iter(ensemble.chains());
        chains.sort_by_key(|chain| chain.energy());
        let states = chains.iter().map(|chain| chain.spins().iter().collect()).collect();
        Ok((states, LowestState::of(chains[0])))
    }

    /// Improves `best` by what the `others` know. The most useful of those should come first.
    pub(super) fn recombine(
        &mut self,
        graph: &SpinGraph,
        best: &mut [i8],
        others: &[impl AsRef<[i8]>],
    ) -> Result<()> {
        let others = Vec::from_iter(others.iter().map(AsRef::as_ref));
        for other in others.iter().take_while(|_| self.watch.goes_on()) {
            merge(graph, best, other);
        }
        let most = (CONTRACTED_SHARE * graph.spins() as f64) as usize;
        let mut sizes = GROUP_SIZES.map(|size| size.min(others.len())).to_vec();
        sizes.dedup();
        let contraction = (sizes.into_iter().take_while(|_| self.watch.goes_on()))
            .find_map(|size| Contraction::of(graph, best, &others[..size], most));
        let Some(contraction) = contraction.filter(|it| it.spins() >= FEWEST_CONTRACTED) else {
            return Ok(());
        };

        let model = Model::from_problem(contraction.problem(graph, best)?, None)?;
        if !self.watch.goes_on() {
            return Ok(());
        }
        let instance = model.given()?;
        let smaller = SpinGraph::of(model.problem().expect("the model was made from a problem"))?;
        let sweeps = (self.sweeps / SWEEPS_PER_CONTRACTED).min(smaller.spins() as u64);
        let cooling = (self.schedule_for(&smaller, true), sweeps.max(FEWEST_SWEEPS));
        let (states, _) = self.anneal(instance.kernel_model()?.on(self.backend), None, cooling)?;
        let mut spins = vec![1; smaller.spins()];
        self.recombine(&smaller, &mut spins, &states)?;
        contraction.apply(&spins, best);
        Ok(())
    }
}
