//! Independent reads along a schedule of inverse temperatures, as Ocean's annealer defines them.

use std::ops::Range;
use std::sync::Arc;

use glauber_kernel::{Address, Replicas, Update, XorShiftRng};
use rand_core::Rng;

use super::Control;
use super::chains::{Chain, energy, start};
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
const LOOK_EVERY: u64 = 8;
/// Rounding matters if it changes the mean probability of a flip by this much.
const NOTICEABLE: f64 = 1e-3;

/// A model and a schedule. A read depends only on those, its index and its start.
pub struct Annealer {
    /// It must have been made from a problem.
    pub model: Model,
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
    /// The most threads to use.
    pub threads: usize,
}

/// The last state of some chains.
#[derive(Default)]
pub struct Reads {
    /// A row for each.
    pub spins: Vec<i8>,
    /// In the unrounded model.
    pub energies: Vec<f64>,
    /// If the grid is too coarse for the first read.
    pub warning: Option<String>,
}

/// One call's work.
struct Job<'a> {
    annealer: &'a Annealer,
    instance: &'a Instance,
    problem: &'a Problem,
    control: &'a Control,
    /// For each step, the least beta from there on.
    hottest_to_come: Vec<f64>,
    /// Whether any beta is infinite.
    descends: bool,
}

impl Annealer {
    /// Makes these reads, from a row of `starts` each or else from random spins. If it is stopped,
    /// they mean nothing.
    pub fn read(
        &self,
        reads: Range<u32>,
        starts: Option<&[i8]>,
        control: &Control,
    ) -> Result<Reads> {
        let (spins, instance): (_, Arc<Instance>) = (self.model.spins(), self.model.given()?);
        let Some(problem) = instance.problem.as_deref() else {
            unreachable!("the model is a given one")
        };
        require!(
            self.betas.iter().all(|&beta| beta >= 0.0),
            "each beta must be a number, zero or more"
        );
        require!(
            starts.is_none_or(
                |it| it.len() == spins * reads.len() && it.iter().all(|s| matches!(s, 1 | -1))
            ),
            "each initial state must give every variable one of its two values"
        );
        memory::require_available("the reads", 4 * (spins as u64 + 8) * reads.len() as u64)?;
        let mut hottest_to_come = self.betas.clone();
        for step in (1..self.betas.len()).rev() {
            hottest_to_come[step - 1] = hottest_to_come[step - 1].min(hottest_to_come[step]);
        }
        let job = Job {
            annealer: self,
            instance: &instance,
            problem,
            control,
            hottest_to_come,
            descends: self.betas.contains(&f64::INFINITY),
        };
        let batches =
            reads.len().div_ceil(BATCH).next_multiple_of(self.threads.max(1)).min(reads.len());
        let batch = |index: usize| {
            let [first, end] = [index, index + 1].map(|it| it * reads.len() / batches);
            let starts = starts.map(|all| &all[first * spins..end * spins]);
            job.batch(reads.start + first as u32..reads.start + end as u32, starts)
        };
        let parts: Vec<_> = if self.threads == 1 {
            (0..batches).map(batch).collect()
        } else {
            let execution = Execution::new().threads(self.threads);
            execution.check_threads()?;
            execution.install(|| Ok(parallel::map(batches, batch)))?
        };
        parts.into_iter().try_fold(Reads::default(), |mut all, part| {
            let Reads { spins, energies, warning } = part?;
            all.spins.extend(spins);
            all.energies.extend(energies);
            Ok(Reads { warning: all.warning.or(warning), ..all })
        })
    }

    /// Replicas visit the same sites, so reads at random sites are samples instead.
    fn address(&self, read: u32) -> Address {
        match self.order {
            Order::Sequential => Address::new(self.seed).with_replica(read),
            Order::Random => Address::new(self.seed).with_sample(read),
        }
    }
}

impl<'a> Job<'a> {
    fn batch(&self, reads: Range<u32>, starts: Option<&[i8]>) -> Result<Reads> {
        let Annealer { ref model, ref betas, sweeps_per_beta, rule, order, .. } = *self.annealer;
        let mut rows = starts.into_iter().flat_map(|all| all.chunks(model.spins()));
        let begin = |read| {
            let from = rows.next().map(|row| (row, Default::default()));
            start(self.instance, self.annealer.address(read), from)
        };
        let going = || (0..sweeps_per_beta).take_while(|_| !self.control.is_stopped());
        let reads = reads.take_while(|_| !self.control.is_stopped());
        let mut chains = reads.map(begin).collect::<Result<Vec<_>>>()?;
        let (dynamics, mut together, mut step) = (Dynamics { rule, order }, true, 0);
        let mut settled = Vec::new();
        // Infinite steps in a row make one descent.
        for run in betas.chunk_by(|a, b| a.is_infinite() && b.is_infinite()) {
            if step % LOOK_EVERY == 0 {
                let beta = self.hottest_to_come[step as usize];
                settled.extend(chains.extract_if(.., |chain| self.is_settled(chain, beta)));
            }
            if chains.is_empty() || self.control.is_stopped() {
                break;
            } else if run[0].is_finite() {
                // -0 has a sign.
                dynamics.at(1.0 / run[0].abs(), model.description.unit, |update| {
                    going().try_for_each(|_| self.sweep(&mut chains, update, &mut together))
                })??;
            } else {
                for chain in chains.iter_mut().take_while(|_| !self.control.is_stopped()) {
                    *chain = self.descend(
                        chain,
                        step,
                        sweeps_per_beta.saturating_mul(run.len() as u64),
                    )?;
                }
            }
            step += run.len() as u64;
        }
        chains.append(&mut settled);
        chains.sort_by_key(|chain| (chain.address().sample(), chain.address().replica()));
        let measured = chains.iter().take_while(|_| !self.control.is_stopped());
        Ok(Reads {
            spins: chains.iter().flat_map(|chain| chain.spins().iter()).collect(),
            energies: measured.map(|chain| energy(self.instance, chain)).collect(),
            warning: chains.first().and_then(|chain| self.rounding_warning(chain)),
        })
    }

    /// Whether no sweep at this beta or a larger one can flip a spin, so that none need be made.
    fn is_settled(&self, chain: &Chain, beta: f64) -> bool {
        let description = &self.annealer.model.description;
        // A descent goes by the unrounded fields.
        let rounding = description.rounding.filter(|_| self.descends).map_or(0.0, |it| it.worst);
        let least = (BEYOND_ANY_DRAW / beta.abs()).max(rounding) / description.unit + 1.0;
        let mut sites = chain.spins().iter().zip(chain.fields());
        sites.all(|(spin, &field)| f64::from(spin) * f64::from(field) > least)
    }

    /// Either way gives the same bits, so the last sweep's flips choose the faster.
    fn sweep(&self, chains: &mut [Chain], update: &dyn Update, together: &mut bool) -> Result<()> {
        let flips = |chains: &[Chain]| chains.iter().map(|it| it.progress().flips).sum::<u64>();
        let before = flips(chains);
        if *together && self.annealer.order == Order::Sequential {
            Replicas::new(chains)?.sweep_by::<XorShiftRng>(update);
        } else {
            chains.iter_mut().for_each(|chain| chain.sweep_by::<XorShiftRng>(update));
        }
        *together =
            (flips(chains) - before) * FROZEN > (chains.len() * self.problem.spins()) as u64;
        Ok(())
    }

    /// Sweeps at an infinite beta, from this step of the schedule on. Unlike the kernel's at zero
    /// temperature, they make only flips that lower the energy.
    fn descend(&self, chain: &Chain, step: u64, sweeps: u64) -> Result<Chain<'a>> {
        let (mut spins, count) = (Vec::from_iter(chain.spins().iter()), self.problem.spins());
        let (mut fields, mut row) = (self.problem.local_fields(&spins), vec![0.0; count]);
        let mut random: XorShiftRng = chain.address().generator(step);
        for _ in 0..sweeps {
            if spins.iter().zip(&fields).all(|(&spin, field)| f64::from(spin) * field >= 0.0) {
                break;
            }
            for attempt in 0..count {
                let site = match self.annealer.order {
                    Order::Sequential => attempt,
                    Order::Random => ((u64::from(random.next_u32()) * count as u64) >> 32) as usize,
                };
                if f64::from(spins[site]) * fields[site] < 0.0 {
                    spins[site] = -spins[site];
                    self.problem.row(site, &mut row);
                    let change = 2.0 * f64::from(spins[site]);
                    fields.iter_mut().zip(&row).for_each(|(field, by)| *field += change * by);
                }
            }
        }
        start(self.instance, chain.address(), Some((&spins, chain.progress())))
    }

    /// A schedule often ends far colder than the grid is fine, to no harm. So this looks at what
    /// rounding does to the flips that the chain could make next.
    fn rounding_warning(&self, chain: &Chain) -> Option<String> {
        let (description, betas) = (&self.annealer.model.description, &self.annealer.betas);
        let beta = betas.iter().rfind(|beta| beta.is_finite())?;
        let warning = description.rounding_warning(1.0 / beta)?;
        let true_fields = self.problem.local_fields(&Vec::from_iter(chain.spins().iter()));
        let change = |(exact, &level): (&f64, &i32)| {
            ((beta * exact).tanh() - (beta * description.unit * f64::from(level)).tanh()).abs()
                / 2.0
        };
        let total: f64 = true_fields.iter().zip(chain.fields()).map(change).sum();
        (total > NOTICEABLE * true_fields.len() as f64).then_some(warning)
    }
}
