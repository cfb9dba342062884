//! Replicas that the caller drives by hand.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glauber_kernel::{self as kernel, Address, Couplings, Progress, Replicas, Spins, XorShiftRng};

use crate::dynamics::{Dynamics, Order, Rule};
use crate::error::require;
use crate::memory::{self, Buffer};
use crate::model::{Instance, Model, Problem, pack};
use crate::run::clamps::{held, mask};
use crate::run::{self, check_temperature};
use crate::stats::PairCounts;
use crate::{Error, Result};

pub(super) type Chain<'a> = kernel::Chain<'a, dyn Couplings + Send + Sync, Buffer>;
type ChainList<'a> = Vec<Chain<'a>>;

self_cell::self_cell! {
    /// Chains, with the model that they borrow.
    struct Running {
        owner: Arc<Instance>,
        #[covariant]
        dependent: ChainList,
    }
}

/// What stays the same for the life of some [`Chains`].
#[derive(Clone, Copy, Debug)]
pub struct ChainOptions {
    /// The seed and the sample. Replicas count from 0.
    pub address: Address,
    /// Their number.
    pub replicas: u32,
    /// The rule.
    pub rule: Rule,
    /// The order of sites.
    pub order: Order,
}

/// Replicas of one sample. Left alone, they follow the trajectories of a simulation.
///
/// Lists for all the replicas have a row for each. Those that are given may instead have one row
/// for all.
pub struct Chains {
    model: Model,
    running: Running,
    /// What the energies of the present model lack, if its fields have been replaced.
    offset: f64,
    dynamics: Dynamics,
    temperature: f64,
    /// +1 or -1 for each clamped spin of each replica, and 0 for each free one.
    clamps: Vec<i8>,
    /// With a last spin that is always +1.
    counts: Option<PairCounts>,
}

impl Chains {
    /// Starts from random spins.
    pub fn new(model: Model, temperature: f64, options: ChainOptions) -> Result<Self> {
        let ChainOptions { address, replicas, rule, order } = options;
        check_temperature(temperature)?;
        run::check_replicas(replicas)?;
        let chains = 4 * kernel::Chain::words(model.spins()) as u64 * u64::from(replicas);
        // Chains are rebuilt beside the old ones.
        let bytes = model.sample_bytes().saturating_add(3 * chains);
        memory::require_available("the chains", bytes)?;
        let running = Running::try_new(model.instance(address, None)?, |instance| {
            let start = |replica| start(instance, address.with_replica(replica), None);
            (0..replicas).map(start).collect()
        })?;
        let (dynamics, clamps) =
            (Dynamics { rule, order }, vec![0; model.spins() * replicas as usize]);
        Ok(Self { model, running, offset: 0.0, dynamics, temperature, clamps, counts: None })
    }

    /// The replicas, and the spins of each.
    pub fn shape(&self) -> [usize; 2] {
        [self.chains().len(), self.model.spins()]
    }

    /// The temperature.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// Sets it, from 0 to infinity.
    pub fn set_temperature(&mut self, temperature: f64) -> Result<()> {
        check_temperature(temperature)?;
        self.temperature = temperature;
        Ok(())
    }

    /// Reasons not to trust sweeps at this temperature.
    pub fn warnings(&self) -> Vec<String> {
        let (model, temperature) = (&self.model.description, self.temperature);
        let clamped = self.clamps[..model.spins].iter().filter(|&&spin| spin != 0).count();
        let ergodicity = self.dynamics.ergodicity_warning(model, clamped, temperature);
        model.rounding_warning(temperature).into_iter().chain(ergodicity).collect()
    }

    /// Makes up to this many sweeps, and returns how many: it stops early once `patience` has
    /// passed. With `measure`, the state after each goes into the moments.
    pub fn sweep(&mut self, sweeps: u64, measure: bool, patience: Duration) -> Result<u64> {
        let (began, spins) = (Instant::now(), self.model.spins());
        if measure && self.counts.is_none() {
            memory::require_available("the moments", 24 * (spins as u64).pow(2))?;
            self.counts = Some(PairCounts::new(spins + 1));
        }
        let mask = mask(&self.clamps[..spins]);
        let Self { running, counts, dynamics, temperature, model, .. } = self;
        running.with_dependent_mut(|_, chains| {
            let mut replicas = Replicas::new(chains)?;
            for made in 1..=sweeps {
                dynamics.clamped_at(*temperature, model.description.unit, &mask, |update| {
                    replicas.sweep_by::<XorShiftRng>(update);
                })?;
                if let Some(counts) = counts.as_mut().filter(|_| measure) {
                    replicas
                        .chains()
                        .iter()
                        .for_each(|it| counts.record(it.spins().iter().chain([1])));
                }
                if began.elapsed() > patience {
                    return Ok(made);
                }
            }
            Ok(sweeps)
        })
    }

    /// The sweeps made.
    pub fn sweeps(&self) -> u64 {
        self.chains()[0].progress().sweeps
    }

    /// As a simulation reports it.
    pub fn trajectory_hash(&self) -> u64 {
        run::trajectory_hash(self.chains())
    }

    /// The spins of all the replicas.
    pub fn spins(&self) -> Vec<i8> {
        self.chains().iter().flat_map(|chain| chain.spins().iter()).collect()
    }

    /// Sets those that are not clamped.
    pub fn set_spins(&mut self, spins: &[i8]) -> Result<()> {
        require!(!spins.contains(&0), "a spin must be +1 or -1");
        let spins = self.for_each_replica(spins)?;
        self.restart(self.running.borrow_owner().clone(), &held(spins, &self.clamps))
    }

    /// Holds the spins that are +1 or -1 here, and releases those that are 0. The replicas may
    /// differ in the values, but not in the sites.
    pub fn clamp(&mut self, clamps: &[i8]) -> Result<()> {
        let (clamps, count) = (self.for_each_replica(clamps)?, self.model.spins());
        let has_same_sites = |row: &[i8]| row.iter().zip(&clamps).all(|(a, b)| a.abs() == b.abs());
        require!(
            clamps.chunks(count).all(has_same_sites),
            "all replicas must clamp the same sites"
        );
        self.restart(self.running.borrow_owner().clone(), &held(self.spins(), &clamps))?;
        self.clamps = clamps;
        Ok(())
    }

    /// The external field on each spin.
    pub fn fields(&self) -> Vec<f64> {
        (0..self.model.spins()).map(|site| self.value(site, site)).collect()
    }

    /// Replaces them. The model goes on a new grid, since the old one may be too coarse for them.
    pub fn set_fields(&mut self, fields: &[f64]) -> Result<()> {
        let count = self.model.spins();
        require!(fields.len() == count, "there are {} fields for {count} spins", fields.len());
        let problem = Problem::from_fn(count, |i, j| self.value(i, j), |site| fields[site])?;
        // The constant is what makes the energy of one state come out.
        let (state, field_terms) = (&self.spins()[..count], self.fields().into_iter().zip(fields));
        let change: f64 =
            field_terms.zip(state).map(|((old, new), &s)| (old - new) * f64::from(s)).sum();
        let offset = self.energy(&self.chains()[0]) + change - problem.energy(state);
        let model = Model::from_problem(problem, None)?;
        self.restart(model.given()?, &self.spins())?;
        (self.model, self.offset) = (model, offset);
        Ok(())
    }

    /// Each replica's energy in the unrounded model.
    pub fn energies(&self) -> Vec<f64> {
        self.chains().iter().map(|chain| self.energy(chain)).collect()
    }

    /// The number of states measured, `<s_i>`, and the matrix `<s_i s_j>`.
    pub fn moments(&mut self) -> Result<(u64, Vec<f64>, Vec<f64>)> {
        let (count, counts) = (self.model.spins(), self.counts.as_mut().filter(|it| it.states > 0));
        let counts = counts.ok_or_else(|| Error::input("no sweep has been measured"))?;
        let (states, differing) = (counts.states, counts.differing());
        let mean = |i, j| {
            PairCounts::index(i, j)
                .map_or(1.0, |pair| PairCounts::mean_product(differing[pair], states))
        };
        let products = (0..count * count).map(|index| mean(index / count, index % count));
        Ok((states, (0..count).map(|site| mean(count, site)).collect(), products.collect()))
    }

    /// Forgets the measured states.
    pub fn clear_moments(&mut self) {
        self.counts = None;
    }

    fn chains(&self) -> &[Chain<'_>] {
        self.running.borrow_dependent()
    }

    fn energy(&self, chain: &Chain) -> f64 {
        self.offset + energy(self.running.borrow_owner(), chain)
    }

    /// A coupling or, on the diagonal, a field.
    fn value(&self, i: usize, j: usize) -> f64 {
        let model = self.chains()[0].model();
        let level = match self.model.problem() {
            Some(problem) => return if i == j { problem.field(i) } else { problem.coupling(i, j) },
            None if i == j => model.external_fields().get(i).copied(),
            None => model.couplings().get(i, j),
        };
        self.model.description.unit * f64::from(level.unwrap_or(0))
    }

    fn for_each_replica(&self, values: &[i8]) -> Result<Vec<i8>> {
        let [replicas, spins] = self.shape();
        require!(
            [spins, replicas * spins].contains(&values.len()),
            "there are {} values for {spins} spins",
            values.len()
        );
        require!(values.iter().all(|value| matches!(value, -1..=1)), "a spin must be +1 or -1");
        Ok(values.repeat(replicas * spins / values.len()))
    }

    /// Goes on from these spins in this model, unless both are the present ones.
    fn restart(&mut self, instance: Arc<Instance>, spins: &[i8]) -> Result<()> {
        if Arc::ptr_eq(&instance, self.running.borrow_owner()) && spins == self.spins() {
            return Ok(());
        }
        self.running = Running::try_new(instance, |instance| {
            let rows = self.chains().iter().zip(spins.chunks(self.model.spins()));
            rows.map(|(old, spins)| start(instance, old.address(), Some((spins, old.progress()))))
                .collect()
        })?;
        Ok(())
    }
}

/// A chain from these spins and this progress, or a new one from random spins.
pub(super) fn start<'a>(
    instance: &'a Instance,
    address: Address,
    from: Option<(&[i8], Progress)>,
) -> Result<Chain<'a>> {
    let model = instance.kernel_model()?;
    let storage = Buffer::zeroed(kernel::Chain::words(model.spins()))?;
    Ok(match from {
        None => Chain::new(model, address, kernel::Start::Random, storage)?,
        Some((spins, progress)) => Chain::resume(
            model,
            address,
            Spins::new(&pack(spins), spins.len())?,
            progress,
            storage,
        )?,
    })
}

/// The energy in the unrounded model, if there is one.
pub(super) fn energy(instance: &Instance, chain: &Chain) -> f64 {
    match (instance.lossless, &instance.problem) {
        (Some(lossless), _) => lossless.energy(chain.energy()),
        (None, Some(problem)) => problem.energy(&Vec::from_iter(chain.spins().iter())),
        (None, None) => chain.energy() as f64 * chain.model().couplings().unit(),
    }
}
