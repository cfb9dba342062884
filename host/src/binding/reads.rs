//! The engine of the Ocean sampler: independent annealings along a schedule of inverse
//! temperatures.
//!
//! Ocean calls one annealing a read, and defines what it does, so `anneal` cannot serve here. Reads
//! run in batches on the kernel, wherever its fixed-point grid is good enough. The steps at an
//! infinite beta, and all the steps of a model that the grid rounds too coarsely, go to the slower
//! chains in `unrounded`.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glauber_kernel::{Address, Progress, Start};

use super::command::Control;
use super::unrounded::{NeighbourLists, UnroundedChain};
use crate::dynamics::{Dynamics, Order, Rule};
use crate::ensemble::{Chain, ChainStart, Ensemble, unrounded_energy};
use crate::error::require;
use crate::model::{Instance, Model, Problem, pack};
use crate::parallel::{self, OneThread, get_or_try_init};
use crate::run::Execution;
use crate::{Error, Result, memory};

/// The most reads in a batch. Those share the rows of couplings that they add, and a larger batch
/// would be no faster for each read.
const BATCH: usize = 80;
/// Once fewer than one attempt in this many flips its spin, there are few rows to share, and the
/// chains of a batch are faster when each is swept alone.
const FROZEN: u64 = 64;
/// No rule flips a spin against a field of this many times the temperature, since the chance is
/// below that of any 32-bit draw.
const BEYOND_ANY_DRAW: f64 = 12.0;
/// The steps of the schedule between two searches for chains that can never flip a spin again.
const STEPS_PER_SEARCH: usize = 8;
/// The rounding error of a local field matters if it is more than this share both of the lowest
/// temperature and of a state's weaker local fields.
const NOTICEABLE: f64 = 0.005;

/// What each read does.
#[derive(Clone, Debug)]
pub struct Annealing {
    /// The inverse temperatures, from 0 to infinity.
    pub betas: Vec<f64>,
    /// The sweeps at each beta.
    pub sweeps_per_beta: u64,
    /// The update rule.
    pub rule: Rule,
    /// The order of sites.
    pub order: Order,
    /// The seed.
    pub seed: u64,
    /// The most threads to use. They change no result.
    pub threads: usize,
}

/// Makes the reads of one problem. Ask for read 0 first: its final state decides, for all the
/// reads, whether the grid is fine enough.
pub struct Annealer {
    model: Model,
    instance: Arc<Instance>,
    annealing: Annealing,
    /// For each step of the schedule, the smallest beta at that step or any later one.
    hottest_to_come: Vec<f64>,
    /// Whether any beta is infinite, which makes its steps a descent on the unrounded values.
    descends: bool,
    is_grid_too_coarse: OnceLock<bool>,
    neighbours: OnceLock<NeighbourLists>,
}

/// The final states of some reads.
pub struct Reads {
    /// The spins, with a row for each read.
    pub spins: Vec<i8>,
    /// Each read's energy in the unrounded model.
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

    /// Makes these reads, each from its row of `starts` or else from random spins. If `control`
    /// stops them, this returns an error.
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
            let first = reads.start + places.start as u32;
            self.batch(first..first + places.len() as u32, starts, control)
        };
        // While it is not known whether the grid will do, one read goes first as a pilot. If the
        // grid then proves too coarse, that read is made again on the unrounded values.
        let is_undecided =
            self.model.description.rounding.is_some() && self.is_grid_too_coarse.get().is_none();
        let pilots = usize::from(is_undecided).min(reads.len());
        let mut all = batch(0..pilots)?;
        if pilots > 0 && *self.is_grid_too_coarse.get_or_init(|| self.rounding_matters(&all.spins))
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

    /// Replicas of one sample share their order of sites. Reads at random sites must not, since
    /// they are to be independent, so each of those is a sample of its own.
    fn address(&self, read: u32) -> Address {
        match self.annealing.order {
            Order::Sequential => Address::new(self.annealing.seed).with_replica(read),
            Order::Random => Address::new(self.annealing.seed).with_sample(read),
        }
    }

    /// Makes one batch of reads, on the caller's thread.
    fn batch(&self, reads: Range<u32>, starts: Option<&[i8]>, control: &Control) -> Result<Reads> {
        let (model, spins) = (self.instance.kernel_model()?, self.spins());
        let mut ensemble = Ensemble::new(model, reads.len(), &[], &OneThread, &|index| {
            check_running(control)?;
            let address = self.address(reads.start + index as u32);
            Ok(starts.map_or(ChainStart::New(address, Start::Random), |all| {
                ChainStart::Given(
                    address,
                    pack(&all[index * spins..][..spins]),
                    Progress::default(),
                )
            }))
        })?;
        let mut done =
            Reads { spins: vec![0; reads.len() * spins], energies: vec![0.0; reads.len()] };
        let mut record = |chain: &Chain| {
            // One of these two indices is the read's, and the other is zero.
            let index =
                (chain.address().sample() + chain.address().replica() - reads.start) as usize;
            let row = done.spins[index * spins..].iter_mut();
            row.zip(chain.spins().iter()).for_each(|(kept, spin)| *kept = spin);
            done.energies[index] = unrounded_energy(&self.instance, chain);
        };
        if self.is_grid_too_coarse.get() == Some(&true) {
            self.sweep_unrounded(&mut ensemble, 0..self.annealing.betas.len(), control)?;
        } else {
            self.anneal(&mut ensemble, &mut record, control)?;
        }
        ensemble.chains().iter().take_while(|_| !control.is_stopped()).for_each(record);
        check_running(control).map(|()| done)
    }

    /// Follows the schedule on the grid. A chain that can never flip again leaves the ensemble
    /// early, and is passed to `settled`.
    fn anneal<'a>(
        &'a self,
        ensemble: &mut Ensemble<'a>,
        settled: &mut dyn FnMut(&Chain),
        control: &Control,
    ) -> Result<()> {
        let (mut is_frozen, mut step) = (false, 0_usize);
        // Several infinite betas in a row are taken together, as one descent.
        for run in self.annealing.betas.chunk_by(|a, b| a.is_infinite() && b.is_infinite()) {
            if step.is_multiple_of(STEPS_PER_SEARCH) {
                ensemble.retain(&mut |_, chain| {
                    self.is_settled(chain, step).then(|| settled(chain)).is_none()
                });
            }
            if ensemble.chains().is_empty() || control.is_stopped() {
                break;
            } else if run[0].is_finite() {
                ensemble.dynamics = self.dynamics();
                ensemble.set_temperature(1.0 / run[0])?;
                for _ in (0..self.annealing.sweeps_per_beta).take_while(|_| !control.is_stopped()) {
                    is_frozen = self.sweep(ensemble, is_frozen)?;
                }
            } else {
                self.sweep_unrounded(ensemble, step..step + run.len(), control)?;
            }
            step += run.len();
        }
        Ok(())
    }

    /// Whether no sweep from this step on can flip a spin, so that none need be made.
    fn is_settled(&self, chain: &Chain, step: usize) -> bool {
        let description = &self.model.description;
        // A later descent goes by the unrounded fields, so a field must also outweigh its rounding
        // error.
        let rounding = description.rounding.filter(|_| self.descends).map_or(0.0, |it| it.worst);
        let least =
            (BEYOND_ANY_DRAW / self.hottest_to_come[step]).max(rounding) / description.unit + 1.0;
        let mut sites = chain.spins().iter().zip(chain.fields());
        sites.all(|(spin, &field)| f64::from(spin) * f64::from(field) > least)
    }

    /// Makes one sweep, and returns whether the chains made so few flips that they count as frozen.
    /// That only chooses the faster way to make the next sweep, and changes no result.
    fn sweep(&self, ensemble: &mut Ensemble, is_frozen: bool) -> Result<bool> {
        let flips = |it: &Ensemble| it.chains().iter().map(|it| it.progress().flips).sum::<u64>();
        let (before, attempts) = (flips(ensemble), ensemble.chains().len() * self.spins());
        ensemble.shares_rows = !is_frozen && self.annealing.order == Order::Sequential;
        ensemble.sweep()?;
        Ok((flips(ensemble) - before) * FROZEN <= attempts as u64)
    }

    /// Makes these steps of the schedule on the unrounded values, and replaces the ensemble by one
    /// that goes on from the resulting states.
    fn sweep_unrounded<'a>(
        &'a self,
        ensemble: &mut Ensemble<'a>,
        steps: Range<usize>,
        control: &Control,
    ) -> Result<()> {
        let neighbours = get_or_try_init(&self.neighbours, || NeighbourLists::of(self.problem()))?;
        let (model, old) = (self.instance.kernel_model()?, ensemble.chains());
        *ensemble = Ensemble::new(model, old.len(), &[], &OneThread, &|index| {
            check_running(control)?;
            let chain = &old[index];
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
            Ok(ChainStart::Given(chain.address(), pack(&unrounded.spins), chain.progress()))
        })?;
        Ok(())
    }

    /// Whether the grid is too coarse for this schedule, judged by the final state of one read.
    ///
    /// A schedule often ends at a temperature far below the rounding error. That does no harm if
    /// every spin is by then held by a far larger field. So the error must also be noticeable
    /// beside the weakest 2% of the state's local fields.
    fn rounding_matters(&self, spins: &[i8]) -> bool {
        let finite = self.annealing.betas.iter().copied().filter(|beta| beta.is_finite());
        let error = self.model.rounding_error();
        error * finite.fold(0.0, f64::max) > NOTICEABLE && {
            // A field of exactly zero is left out, since its spin has no preference for rounding to
            // hide.
            let fields =
                self.problem().local_fields(spins).into_iter().filter(|&field| field != 0.0);
            let sizes = Vec::from_iter(fields.map(f64::abs));
            50 * sizes.iter().filter(|&&size| error > NOTICEABLE * size).count() > sizes.len()
        }
    }
}

fn check_running(control: &Control) -> Result<()> {
    if control.is_stopped() { Err(Error::failed("the reads were stopped")) } else { Ok(()) }
}
