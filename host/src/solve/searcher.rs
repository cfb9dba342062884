//! Carries out a [`Task`] by its method, and ends it with a state in the unrounded values.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use glauber_kernel::{Address, Backend, Spins};

use super::goal::Goal;
use super::recombination::{REPLICAS, Recombiner};
use super::strategy::{RUNGS, Strategy};
use super::task::{Findings, GLAUBER_IN_ORDER, Method, Task, Watch};
use super::walk::walk;
use crate::Result;
use crate::ensemble::{Ensemble, trajectory_hash};
use crate::parallel::get_or_try_init;
use crate::search::{
    Descent, Landscape, LowestState, Minimum, Schedule, SpinGraph, site_strengths,
};

/// The last quench of a dense model may make this many sweeps even after the time limit, which settles most.
const QUENCH_SWEEPS: u64 = 64;
/// A reheating starts between these shares of the way from the end of the schedule to its start.
const REHEAT_SHARES: [f64; 2] = [0.25, 0.8];

/// What all the threads of a search share in doing its tasks.
pub(super) struct Searcher<'a> {
    /// The core of the problem.
    pub(super) landscape: Landscape<'a>,
    pub(super) strategy: Strategy,
    pub(super) goal: Goal<'a>,
    pub(super) seed: u64,
    pub(super) backend: Backend,
    /// The descent by clusters. It and the graph take several passes over the couplings to make, so each
    /// waits until a task wants it.
    pub(super) clusters: OnceLock<Descent>,
    pub(super) graph: OnceLock<SpinGraph>,
}

impl Searcher<'_> {
    pub(super) fn run(&self, task: &Task, watch: &mut Watch) -> Result<Findings> {
        match task.method {
            Method::Annealing if self.strategy.is_graph => self.cool_graph(task, watch),
            Method::Annealing | Method::Tempering => {
                self.cool(task, (self.strategy.schedule, task.sweeps), watch)
            }
            Method::Recombination => self.recombine(task, watch),
            Method::Reheating => self.reheat(task, watch),
            Method::CompoundMoves => self.walk(task, watch),
        }
    }

    fn address(&self, task: &Task) -> Address {
        Address::new(self.seed).with_sample(task.index)
    }

    fn graph(&self) -> Result<&SpinGraph> {
        get_or_try_init(&self.graph, || SpinGraph::of(self.landscape.problem))
    }

    /// Anneals one chain from random spins, or tempers a ladder of them.
    fn cool(
        &self,
        task: &Task,
        (schedule, sweeps): (Schedule, u64),
        watch: &mut Watch,
    ) -> Result<Findings> {
        let Self { landscape, strategy, goal, .. } = self;
        let count = if task.method == Method::Tempering { RUNGS } else { 1 };
        let mut ensemble = Ensemble::random(landscape.kernel, self.address(task), count)?;
        ensemble.dynamics = task.dynamics;
        if count > 1 {
            ensemble.set_ladder(&Vec::from_iter(strategy.ladder()))?;
        }
        let (mut lowest, mut own) = (LowestState::of(&ensemble.chains()[0]), None);
        for temperature in schedule.temperatures(sweeps) {
            if !ensemble.is_on_ladder() {
                ensemble.set_temperature(temperature)?;
            }
            ensemble.sweep()?;
            let chains = ensemble.chains().iter();
            let is_lower = chains.fold(false, |is_lower, chain| lowest.update(chain) | is_lower);
            // On a lossless model the energy on the grid is the true one, so the target can be
            // tested after any sweep, with no descent.
            if is_lower
                && let Some(lossless) = landscape.lossless
                && goal.is_near(lossless.energy(lowest.level))
            {
                own = self.without_descent(&lowest)?.filter(|it| goal.is_met_by_core(it));
            }
            if !watch.count((count * landscape.kernel.spins()) as u64) || own.is_some() {
                break;
            }
        }
        watch.add_hash(trajectory_hash(ensemble.chains()));
        let (is_finished, start) = (ensemble.sweeps() == sweeps, Instant::now());
        if is_finished && own.is_none() && watch.goes_on() {
            let by_clusters =
                !strategy.is_graph && strategy.descends_by_clusters(count as u64 * sweeps);
            own = match self.without_descent(&lowest)? {
                Some(state) if !by_clusters => Some(state),
                _ => Some(self.descend(self.spins_of(&lowest)?, by_clusters, watch.must_stop)?),
            };
        }
        let (lowest, in_descent) = (Some(lowest), start.elapsed());
        Ok(Findings { own, bred: None, lowest, is_finished, in_descent })
    }

    fn recombiner<'a, 'w>(&self, task: &Task, watch: &'a mut Watch<'w>) -> Recombiner<'a, 'w> {
        Recombiner {
            watch,
            address: self.address(task),
            backend: self.backend,
            schedule: self.strategy.schedule,
            sweeps: match task.method {
                Method::Annealing => task.sweeps / REPLICAS as u64,
                _ => task.sweeps,
            },
            melts_hubs: task.index.is_multiple_of(2),
        }
    }

    /// Anneals replicas from random spins, and recombines them with each other and then with the
    /// task's parents.
    fn recombine(&self, task: &Task, watch: &mut Watch) -> Result<Findings> {
        let (graph, mut recombiner) = (self.graph()?, self.recombiner(task, watch));
        let cooling = (recombiner.schedule_for(graph, false), task.sweeps);
        let (mut states, lowest) = recombiner.anneal(self.landscape.kernel, None, cooling)?;
        if !recombiner.watch.goes_on() {
            return Ok(Findings {
                lowest: task.parents.is_empty().then_some(lowest),
                ..Findings::default()
            });
        }
        let mut spins = states.remove(0);
        recombiner.recombine(graph, &mut spins, &states)?;
        let (own, in_descent) = self.timed_descent(spins, recombiner.watch)?;
        let bred = self.breed(task, &own, &mut recombiner)?;
        Ok(Findings { own: Some(own), bred, lowest: None, is_finished: true, in_descent })
    }

    /// Anneals one chain from random spins, and recombines it with the task's parents.
    fn cool_graph(&self, task: &Task, watch: &mut Watch) -> Result<Findings> {
        let mut recombiner = self.recombiner(task, watch);
        let cooling = (recombiner.schedule_for(self.graph()?, false), task.sweeps);
        let findings = self.cool(task, cooling, recombiner.watch)?;
        let own = findings.own.as_ref().filter(|it| !self.goal.is_met_by_core(it));
        let bred = own.map(|own| self.breed(task, own, &mut recombiner)).transpose()?.flatten();
        Ok(Findings {
            bred,
            lowest: findings.lowest.filter(|_| task.parents.is_empty()),
            ..findings
        })
    }

    /// Recombines a restart's result with the task's parents, if it has any and there is time.
    fn breed(
        &self,
        task: &Task,
        own: &Minimum,
        recombiner: &mut Recombiner,
    ) -> Result<Option<Minimum>> {
        let Some(best) = task.parents.first().filter(|_| recombiner.watch.goes_on()) else {
            return Ok(None);
        };
        let mut states = Vec::from_iter(task.parents.iter().map(|it| &it.spins));
        states.insert(usize::from(own.energy > best.energy), &own.spins);
        let mut spins = states[0].clone();
        recombiner.recombine(self.graph()?, &mut spins, &states[1..])?;
        self.descend(spins, false, recombiner.watch.must_stop).map(Some)
    }

    /// Anneals replicas of the task's first parent from a moderate heat, and recombines it with them and
    /// then with the other parents.
    fn reheat(&self, task: &Task, watch: &mut Watch) -> Result<Findings> {
        let (graph, mut recombiner) = (self.graph()?, self.recombiner(task, watch));
        // Multiples of the golden ratio spread evenly over the range, however few there are.
        let ([low, high], way) = (REHEAT_SHARES, (f64::from(task.index) * 0.618_034).fract());
        let schedule @ Schedule { start, end, .. } = self.strategy.schedule;
        let start = end + (low + way * (high - low)) * (start - end);
        let (mut spins, cooling) =
            (task.parents[0].spins.clone(), (Schedule { start, ..schedule }, task.sweeps));
        let (states, _) = recombiner.anneal(self.landscape.kernel, Some(&spins), cooling)?;
        recombiner.recombine(graph, &mut spins, &states)?;
        let others = Vec::from_iter(task.parents[1..].iter().map(|it| &it.spins));
        recombiner.recombine(graph, &mut spins, &others)?;
        let (bred, in_descent) = self.timed_descent(spins, recombiner.watch)?;
        Ok(Findings { bred: Some(bred), in_descent, ..Findings::default() })
    }

    /// Anneals by compound moves: from the task's parent if it has one, and otherwise from the result of
    /// a short annealing by single flips.
    fn walk(&self, task: &Task, watch: &mut Watch) -> Result<Findings> {
        let start = match task.parents.first() {
            Some(parent) => Minimum::clone(parent),
            None => {
                match self.cool(task, (self.strategy.schedule, self.strategy.sweeps(0)), watch)? {
                    Findings { own: Some(start), .. } if !self.goal.is_met_by_core(&start) => start,
                    ended => return Ok(ended),
                }
            }
        };
        let is_enough = |spins: &[i8], rise: f64| {
            self.goal.is_near(start.energy + rise) && {
                let (energy, spins) = (self.landscape.problem.energy(spins), spins.to_vec());
                self.goal.is_met_by_core(&Minimum { energy, spins, is_cut_short: false })
            }
        };
        let course = (self.address(task), task.sweeps);
        let spins = walk(self.graph()?, start.spins.clone(), course, &is_enough, watch);
        let (is_finished, (found, in_descent)) =
            (watch.goes_on(), self.timed_descent(spins, watch)?);
        let (own, bred) =
            if task.parents.is_empty() { (Some(found), None) } else { (None, Some(found)) };
        Ok(Findings { own, bred, lowest: None, is_finished, in_descent })
    }

    fn timed_descent(&self, spins: Vec<i8>, watch: &Watch) -> Result<(Minimum, Duration)> {
        let start = Instant::now();
        Ok((self.descend(spins, false, watch.must_stop)?, start.elapsed()))
    }

    pub(super) fn spins_of(&self, state: &LowestState) -> Result<Vec<i8>> {
        Ok(Spins::new(&state.words, self.landscape.kernel.spins())?.iter().collect())
    }

    /// The state as it is, if its energy on the grid is the true one. On a rounded model it is
    /// `None`.
    fn without_descent(&self, state: &LowestState) -> Result<Option<Minimum>> {
        let Some(lossless) = self.landscape.lossless else { return Ok(None) };
        let (energy, spins) = (lossless.energy(state.level), self.spins_of(state)?);
        Ok(Some(Minimum { energy, spins, is_cut_short: false }))
    }

    /// Descends from a state that may still be hot. It is first quenched on the grid, since the
    /// kernel makes those many flips far faster than the descent would.
    pub(super) fn quench_and_descend(
        &self,
        state: &LowestState,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Minimum> {
        let (address, mut lowest) = (Address::new(self.seed), state.clone());
        let mut ensemble = Ensemble::single(self.landscape.kernel, address, &state.words)?;
        ensemble.dynamics = GLAUBER_IN_ORDER;
        loop {
            ensemble.sweep()?;
            let is_lower = lowest.update(&ensemble.chains()[0]);
            let is_long = ensemble.sweeps() >= QUENCH_SWEEPS || self.strategy.is_sparse;
            if !is_lower || is_long && must_stop() {
                return self.descend(self.spins_of(&lowest)?, false, must_stop);
            }
        }
    }

    pub(super) fn descend(
        &self,
        spins: Vec<i8>,
        by_clusters: bool,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Minimum> {
        let problem = self.landscape.problem;
        if by_clusters {
            let descent =
                self.clusters.get_or_init(|| Descent::new(problem, &site_strengths(problem)));
            descent.descend(&self.landscape, spins, must_stop)
        } else {
            Descent::of_single_spins(spins.len()).descend(&self.landscape, spins, must_stop)
        }
    }
}
