//! The engine of the Ocean sampler: independent annealings along a schedule of inverse
//! temperatures.
//!
//! Ocean calls one annealing a read, and defines what it does, so `anneal` cannot serve here. Reads
//! run in batches on the kernel. At the steps whose beta is infinite, or so large that the grid's
//! rounding could be noticed, each read goes on in `unrounded` from the state that it has reached.
//!
//! No read is made again because of how it ended. That would bias the reads, since the states whose
//! fields are weak would be thrown away more often than the others.

use std::ops::Range;
use std::sync::Arc;

use glauber_kernel::{self as kernel, Address, HeatBath, Progress, Start};

use super::command::Control;
use super::unrounded::{BEYOND_ANY_DRAW, NeighbourLists, UnroundedChain};
use crate::dynamics::{Dynamics, Order, Rule};
use crate::ensemble::{Chain, ChainStart, Ensemble, unrounded_energy};
use crate::error::require;
use crate::model::{Instance, Model, Problem, pack};
use crate::parallel::{self, OneThread};
use crate::run::Execution;
use crate::{Error, Result, memory};

/// The most reads in a batch. Those share the rows of couplings that they add, and a larger batch
/// would be no faster for each read.
const BATCH: usize = 80;
/// Once fewer than one attempt in this many flips its spin, there are few rows to share, and the
/// chains of a batch on a matrix are faster when each is swept alone.
const FROZEN: u64 = 64;
/// The steps of the schedule between two searches for chains that can never flip a spin again.
const STEPS_PER_SEARCH: usize = 8;
/// The same for a tiny model.
const TINY_STEPS: usize = 256;
/// The rounding error of a local field matters if it is more than this share of the temperature. It
/// can then shift the chance of a flip by 1%.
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

/// How the sweeps at one beta are made.
#[derive(Clone, Copy, PartialEq)]
enum Method {
    Grid,
    Unrounded,
    /// At an infinite beta, only flips that lower the unrounded energy are made.
    Descent,
}

/// Makes the reads of one problem. Each depends only on the seed, its index and its initial state.
pub struct Annealer {
    model: Model,
    instance: Arc<Instance>,
    annealing: Annealing,
    /// For each step of the schedule, the smallest beta at that step or any later one.
    hottest_to_come: Vec<f64>,
    neighbours: NeighbourLists,
}

/// The final states of some reads.
#[derive(Default)]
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
        let model = Model::from_problem(problem, None)?;
        let (instance, neighbours) = (model.given()?, NeighbourLists::new(model.spins()));
        Ok(Self { model, instance, annealing, hottest_to_come, neighbours })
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
        let batches = reads.len().div_ceil(BATCH).next_multiple_of(threads.max(1)).min(reads.len());
        let share = |index: usize| {
            let [first, end] = [index, index + 1].map(|it| it * reads.len() / batches);
            let starts = starts.map(|all| &all[first * spins..end * spins]);
            self.batch(reads.start + first as u32..reads.start + end as u32, starts, control)
        };
        let parts: Vec<_> = if threads == 1 {
            (0..batches).map(share).collect()
        } else {
            let execution = Execution::new().threads(threads);
            execution.check_threads()?;
            execution.install(|| Ok(parallel::map(batches, share)))?
        };
        let mut all = Reads::default();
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

    fn method(&self, beta: f64) -> Method {
        match beta {
            f64::INFINITY => Method::Descent,
            _ if beta * self.model.rounding_error() > NOTICEABLE => Method::Unrounded,
            _ => Method::Grid,
        }
    }

    /// The most by which rounding moves any local field.
    fn worst_error(&self) -> f64 {
        self.model.description.rounding.map_or(0.0, |rounding| rounding.worst)
    }

    /// Replicas of one sample share their order of sites. Reads at random sites must not, since
    /// they are to be independent, so each of those is a sample of its own.
    fn address(&self, read: u32) -> Address {
        match self.annealing.order {
            Order::Sequential | Order::Synchronous => {
                Address::new(self.annealing.seed).with_replica(read)
            }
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
        self.anneal(&mut ensemble, &mut record, control)?;
        ensemble.chains().iter().take_while(|_| !control.is_stopped()).for_each(record);
        check_running(control).map(|()| done)
    }

    /// Follows the schedule. A chain that can never flip again leaves the ensemble early, and is
    /// passed to `settled`.
    fn anneal<'a>(
        &'a self,
        ensemble: &mut Ensemble<'a>,
        settled: &mut dyn FnMut(&Chain),
        control: &Control,
    ) -> Result<()> {
        let (mut is_frozen, mut step) = (false, 0_usize);
        // Leaving the grid and coming back take time, so like steps off it are taken together. A
        // tiny model's steps are so short that those on the grid go together too.
        let is_tiny = self.spins() <= kernel::Chain::TINY_SPINS;
        let go_together = |&a: &f64, &b: &f64| {
            (is_tiny || self.method(a) != Method::Grid) && self.method(a) == self.method(b)
        };
        let longest =
            |run: &[f64]| if self.method(run[0]) == Method::Grid { TINY_STEPS } else { run.len() };
        for run in
            self.annealing.betas.chunk_by(go_together).flat_map(|run| run.chunks(longest(run)))
        {
            let is_on_grid = self.method(run[0]) == Method::Grid;
            if self.reads_fields_before(step) && !control.is_stopped() {
                ensemble.retain(&mut |_, chain| {
                    self.is_settled(chain, step).then(|| settled(chain)).is_none()
                });
            }
            if ensemble.chains().is_empty() || control.is_stopped() {
                break;
            } else if is_on_grid && is_tiny {
                let bath = |beta: &f64| HeatBath::new(1.0 / beta, self.model.description.unit);
                let baths = run.iter().map(bath).collect::<std::result::Result<Vec<_>, _>>()?;
                ensemble.dynamics = self.dynamics();
                ensemble.sweep_through(&baths, self.annealing.sweeps_per_beta, || {
                    !control.is_stopped()
                });
            } else if is_on_grid {
                ensemble.dynamics = self.dynamics();
                ensemble.set_temperature(1.0 / run[0])?;
                ensemble.want_fields(self.reads_fields_before(step + 1));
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

    /// Whether the chains are searched for settled ones before this step. Steps off the grid start from
    /// the local fields too.
    fn reads_fields_before(&self, step: usize) -> bool {
        let is_off_grid =
            self.annealing.betas.get(step).is_some_and(|&it| self.method(it) != Method::Grid);
        step.is_multiple_of(STEPS_PER_SEARCH)
            || is_off_grid
            || self.spins() <= kernel::Chain::TINY_SPINS
    }

    /// Whether no sweep from this step on can flip a spin, so that none need be made.
    fn is_settled(&self, chain: &Chain, step: usize) -> bool {
        // A later step may go by the unrounded fields, so a field must also outweigh its error.
        let least = BEYOND_ANY_DRAW / self.hottest_to_come[step] + self.worst_error();
        let least = least / self.model.description.unit + 1.0;
        let mut sites = chain.spins().iter().zip(chain.fields());
        sites.all(|(spin, &field)| f64::from(spin) * f64::from(field) > least)
    }

    /// Makes one sweep, and returns whether the chains made so few flips that they count as frozen.
    /// That only chooses the faster way to make the next sweep, and changes no result.
    fn sweep(&self, ensemble: &mut Ensemble, is_frozen: bool) -> Result<bool> {
        let flips = |it: &Ensemble| it.chains().iter().map(|it| it.progress().flips).sum::<u64>();
        let (before, attempts) = (flips(ensemble), ensemble.chains().len() * self.spins());
        let shares_rows = !is_frozen || self.instance.has_lists();
        ensemble.shares_rows = shares_rows && self.annealing.order == Order::Sequential;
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
        let (model, old) = (self.instance.kernel_model()?, ensemble.chains());
        *ensemble = Ensemble::new(model, old.len(), &[], &OneThread, &|index| {
            check_running(control)?;
            self.continued(&old[index], steps.clone(), control)
        })?;
        Ok(())
    }

    /// Where one chain stands after these steps, which all have the same method off the grid.
    fn continued(
        &self,
        chain: &Chain,
        steps: Range<usize>,
        control: &Control,
    ) -> Result<ChainStart<'static>> {
        let Annealing { ref betas, sweeps_per_beta, order, .. } = self.annealing;
        let (address, mut progress) = (chain.address(), chain.progress());
        let (spins, descends) =
            (Vec::from_iter(chain.spins().iter()), betas[steps.start].is_infinite());
        let (fields, error) = if descends {
            (self.problem().local_fields(&spins), 0.0)
        } else {
            let unit = self.model.description.unit;
            (chain.fields().iter().map(|&it| unit * f64::from(it)).collect(), self.worst_error())
        };
        let mut unrounded =
            UnroundedChain::new(self.problem(), &self.neighbours, spins, fields, error);
        // The kernel has no descent, so that has a stream of its own and does not count as sweeps.
        let mut descent_sites = address.generator(steps.start as u64);
        let sweeps_before = |step: usize| {
            let made = ((step - steps.start) as u64).wrapping_mul(sweeps_per_beta);
            chain.progress().sweeps.wrapping_add(made)
        };
        for step in steps.clone() {
            if unrounded.is_settled(self.hottest_to_come[step]) {
                break;
            }
            for sweep in 0..sweeps_per_beta {
                if control.is_stopped() || unrounded.is_settled(betas[step]) {
                    break;
                } else if descends {
                    unrounded.descend(order, &mut descent_sites)?;
                } else {
                    let streams = address.sweep_streams(sweeps_before(step).wrapping_add(sweep));
                    unrounded.sweep(self.dynamics(), betas[step], streams)?;
                }
            }
        }
        // The sweeps that a settled chain skipped count too, since a batch must stay in step.
        if !descends {
            progress.sweeps = sweeps_before(steps.end);
        }
        Ok(ChainStart::Given(address, pack(&unrounded.spins), progress))
    }
}

fn check_running(control: &Control) -> Result<()> {
    if control.is_stopped() { Err(Error::failed("the reads were stopped")) } else { Ok(()) }
}
