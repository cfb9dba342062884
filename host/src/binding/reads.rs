//! Independent reads along a schedule of inverse temperatures, as Ocean's annealer defines them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glauber_kernel::{Address, Replicas, Update, XorShiftRng};

use super::Control;
use super::chains::{Chain, energy, start};
use super::unrounded::{Neighbours, UnroundedChain};
use crate::dynamics::{Dynamics, Order, Rule};
use crate::error::require;
use crate::model::{Instance, Model, Problem};
use crate::run::Execution;
use crate::{Result, memory, parallel};

/// The most reads that share the rows that they add. More would gain nothing.
const BATCH: usize = 80;
/// Where fewer attempts than one in this many flip, chains in order are faster alone than together.
const FROZEN: u64 = 64;
/// No rule flips a spin against a field of this many times the temperature: a draw has 32 bits.
const BEYOND_ANY_DRAW: f64 = 12.0;
/// The steps of the schedule between looks for chains that can flip no more.
const LOOK_EVERY: usize = 8;
/// Rounding matters if it is this share of the temperature, and of a state's weaker local fields.
const NOTICEABLE: f64 = 0.005;

/// What each read does.
#[derive(Clone, Debug)]
pub struct Annealing {
    /// The inverse temperatures, from 0 to infinity.
    pub betas: Vec<f64>,
    /// The sweeps at each.
    pub sweeps_per_beta: u64,
    /// The rule.
    pub rule: Rule,
    /// The order of sites.
    pub order: Order,
    /// The seed.
    pub seed: u64,
    /// The most threads to use. They change no result.
    pub threads: usize,
}

/// Makes reads, from read 0 on. That one decides whether the grid will do for all.
pub struct Annealer {
    model: Model,
    instance: Arc<Instance>,
    annealing: Annealing,
    /// For each step, the least beta from there on.
    hottest_to_come: Vec<f64>,
    /// Whether any beta is infinite.
    descends: bool,
    is_grid_too_coarse: OnceLock<bool>,
    neighbours: OnceLock<Neighbours>,
}

/// The last state of some chains.
#[derive(Default)]
pub struct Reads {
    /// A row for each.
    pub spins: Vec<i8>,
    /// In the unrounded model.
    pub energies: Vec<f64>,
}

impl Annealer {
    /// Puts the problem on its grid.
    pub fn new(problem: Problem, mut annealing: Annealing) -> Result<Self> {
        require!(annealing.betas.iter().all(|&beta| beta >= 0.0), "each beta must be zero or more");
        // -0 would give a negative temperature.
        annealing.betas.iter_mut().for_each(|beta| *beta = beta.abs());
        let mut hottest_to_come = annealing.betas.clone();
        for step in (1..hottest_to_come.len()).rev() {
            hottest_to_come[step - 1] = hottest_to_come[step - 1].min(hottest_to_come[step]);
        }
        let (model, descends) =
            (Model::from_problem(problem, None)?, annealing.betas.contains(&f64::INFINITY));
        let (is_grid_too_coarse, neighbours) = Default::default();
        Ok(Self {
            instance: model.given()?,
            model,
            annealing,
            hottest_to_come,
            descends,
            is_grid_too_coarse,
            neighbours,
        })
    }

    /// The attempts in one read.
    pub fn attempts(&self) -> f64 {
        let Annealing { ref betas, sweeps_per_beta, .. } = self.annealing;
        self.spins() as f64 * betas.len() as f64 * sweeps_per_beta as f64
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.model.spins()
    }

    /// Makes these reads, from a row of `starts` each or else from random spins. If it is stopped,
    /// they mean nothing.
    pub fn read(
        &self,
        reads: Range<u32>,
        starts: Option<&[i8]>,
        control: &Control,
    ) -> Result<Reads> {
        let (spins, threads) = (self.spins(), self.annealing.threads);
        let are_states =
            |it: &[i8]| it.len() == spins * reads.len() && it.iter().all(|s| matches!(s, 1 | -1));
        require!(
            starts.is_none_or(are_states),
            "each initial state must give every variable a value"
        );
        memory::require_available("the reads", 4 * (spins as u64 + 8) * reads.len() as u64)?;
        let batch = |places: Range<usize>| {
            let starts = starts.map(|all| &all[places.start * spins..places.end * spins]);
            self.batch(
                reads.start + places.start as u32..reads.start + places.end as u32,
                starts,
                control,
            )
        };
        let is_open =
            self.model.description.rounding.is_some() && self.is_grid_too_coarse.get().is_none();
        let pilots = usize::from(is_open).min(reads.len());
        let mut all = batch(0..pilots)?;
        if pilots > 0
            && !control.is_stopped()
            && *self.is_grid_too_coarse.get_or_init(|| self.rounding_matters(&all.spins))
        {
            all = batch(0..pilots)?;
        }

        let rest = reads.len() - pilots;
        let batches = rest.div_ceil(BATCH).next_multiple_of(threads.max(1)).min(rest);
        let share = |index: usize| {
            batch(pilots + index * rest / batches..pilots + (index + 1) * rest / batches)
        };
        let parts: Vec<_> = if threads == 1 {
            (0..batches).map(share).collect()
        } else {
            let execution = Execution::new().threads(threads);
            execution.check_threads()?;
            execution.install(|| Ok(parallel::map(batches, share)))?
        };
        for part in parts {
            let Reads { spins, energies } = part?;
            all.spins.extend(spins);
            all.energies.extend(energies);
        }
        Ok(all)
    }

    fn problem(&self) -> &Problem {
        self.instance.problem.as_deref().expect("the model was made from a problem")
    }

    fn dynamics(&self) -> Dynamics {
        Dynamics { rule: self.annealing.rule, order: self.annealing.order }
    }

    /// Replicas visit the same sites, so reads at random sites are samples instead.
    fn address(&self, read: u32) -> Address {
        match self.annealing.order {
            Order::Sequential => Address::new(self.annealing.seed).with_replica(read),
            Order::Random => Address::new(self.annealing.seed).with_sample(read),
        }
    }

    fn batch(&self, reads: Range<u32>, starts: Option<&[i8]>, control: &Control) -> Result<Reads> {
        let mut rows = starts.into_iter().flat_map(|all| all.chunks(self.spins()));
        let begin = |read| {
            start(
                &self.instance,
                self.address(read),
                rows.next().map(|row| (row, Default::default())),
            )
        };
        let mut chains =
            reads.take_while(|_| !control.is_stopped()).map(begin).collect::<Result<Vec<_>>>()?;
        if self.is_grid_too_coarse.get() == Some(&true) {
            self.sweep_unrounded(&mut chains, 0..self.annealing.betas.len(), control)?;
        } else {
            self.anneal(&mut chains, control)?;
        }
        let measured = chains.iter().take_while(|_| !control.is_stopped());
        Ok(Reads {
            spins: chains.iter().flat_map(|chain| chain.spins().iter()).collect(),
            energies: measured.map(|chain| energy(&self.instance, chain)).collect(),
        })
    }

    fn anneal<'a>(&'a self, chains: &mut Vec<Chain<'a>>, control: &Control) -> Result<()> {
        let (mut settled, mut together, mut step) = (Vec::new(), true, 0_usize);
        // Infinite steps in a row make one descent.
        for run in self.annealing.betas.chunk_by(|a, b| a.is_infinite() && b.is_infinite()) {
            if step.is_multiple_of(LOOK_EVERY) {
                settled.extend(chains.extract_if(.., |chain| self.is_settled(chain, step)));
            }
            if chains.is_empty() || control.is_stopped() {
                break;
            } else if run[0].is_finite() {
                let mut sweeps =
                    (0..self.annealing.sweeps_per_beta).take_while(|_| !control.is_stopped());
                self.dynamics().at(1.0 / run[0], self.model.description.unit, |update| {
                    sweeps.try_for_each(|_| self.sweep(chains, update, &mut together))
                })??;
            } else {
                self.sweep_unrounded(chains, step..step + run.len(), control)?;
            }
            step += run.len();
        }
        chains.append(&mut settled);
        chains.sort_by_key(|chain| (chain.address().sample(), chain.address().replica()));
        Ok(())
    }

    /// Whether no sweep from this step on can flip a spin, so that none need be made.
    fn is_settled(&self, chain: &Chain, step: usize) -> bool {
        let description = &self.model.description;
        // A descent goes by the unrounded fields.
        let rounding = description.rounding.filter(|_| self.descends).map_or(0.0, |it| it.worst);
        let least =
            (BEYOND_ANY_DRAW / self.hottest_to_come[step]).max(rounding) / description.unit + 1.0;
        let mut sites = chain.spins().iter().zip(chain.fields());
        sites.all(|(spin, &field)| f64::from(spin) * f64::from(field) > least)
    }

    /// Either way gives the same bits, so the last sweep's flips choose the faster.
    fn sweep(&self, chains: &mut [Chain], update: &dyn Update, together: &mut bool) -> Result<()> {
        let flips = |chains: &[Chain]| chains.iter().map(|it| it.progress().flips).sum::<u64>();
        let before = flips(chains);
        if *together && self.annealing.order == Order::Sequential {
            Replicas::new(chains)?.sweep_by::<XorShiftRng>(update);
        } else {
            chains.iter_mut().for_each(|chain| chain.sweep_by::<XorShiftRng>(update));
        }
        *together = (flips(chains) - before) * FROZEN > (chains.len() * self.spins()) as u64;
        Ok(())
    }

    fn sweep_unrounded<'a>(
        &'a self,
        chains: &mut [Chain<'a>],
        steps: Range<usize>,
        control: &Control,
    ) -> Result<()> {
        let neighbours = match self.neighbours.get() {
            Some(known) => known,
            None => Neighbours::of(self.problem()).map(|it| self.neighbours.get_or_init(|| it))?,
        };
        for chain in chains.iter_mut().take_while(|_| !control.is_stopped()) {
            let (spins, random) =
                (chain.spins().iter().collect(), chain.address().generator(steps.start as u64));
            let mut unrounded = UnroundedChain::new(self.problem(), neighbours, spins, random);
            for &beta in &self.annealing.betas[steps.clone()] {
                for _ in 0..self.annealing.sweeps_per_beta {
                    if control.is_stopped() || unrounded.is_settled(beta) {
                        break;
                    }
                    unrounded.sweep(self.dynamics(), beta);
                }
            }
            *chain =
                start(&self.instance, chain.address(), Some((&unrounded.spins, chain.progress())))?;
        }
        Ok(())
    }

    /// A schedule often ends far colder than the grid is fine, to no harm, since by then every spin is
    /// held by a far larger field. So this also looks at the weakest 2% of a last state's fields.
    fn rounding_matters(&self, spins: &[i8]) -> bool {
        let finite = self.annealing.betas.iter().copied().filter(|beta| beta.is_finite());
        let error = self.model.rounding_error();
        error * finite.fold(0.0, f64::max) > NOTICEABLE && {
            // A spin with no bias at all has none to lose.
            let fields =
                self.problem().local_fields(spins).into_iter().filter(|&field| field != 0.0);
            let sizes = Vec::from_iter(fields.map(f64::abs));
            50 * sizes.iter().filter(|&&size| error > NOTICEABLE * size).count() > sizes.len()
        }
    }
}
