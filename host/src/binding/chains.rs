//! The chains behind Python's `Chains`: an [`Ensemble`] that the user sweeps, reads and changes by
//! hand.
//!
//! This adds what a user's input needs: checks, ownership of the model, energies in the user's own
//! values, and running sums for the moments.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glauber_kernel::Address;

use crate::dynamics::{Dynamics, Order, Rule};
use crate::ensemble::{
    Chain, ChainStart, Ensemble, count_clamped, energy_in, trajectory_hash, with_clamps,
    words_per_chain,
};
use crate::error::require;
use crate::model::{Description, FieldChanger, Instance, Model, Problem, pack};
use crate::parallel::OneThread;
use crate::run::{check_replicas, check_temperature};
use crate::stats::PairCounts;
use crate::warning::{WarningKind, Warnings};
use crate::{Error, Result, memory};

self_cell::self_cell! {
    /// An ensemble, together with the sample whose couplings it borrows.
    struct OwnedEnsemble {
        owner: Arc<Instance>,
        #[covariant]
        dependent: Ensemble,
    }
}

/// What stays the same for the life of some [`Chains`].
#[derive(Clone, Copy, Debug)]
pub struct ChainSettings {
    /// The seed and the sample. Its replica index is not used: the replicas count from 0.
    pub address: Address,
    /// The number of replicas.
    pub replicas: u32,
    /// The update rule.
    pub rule: Rule,
    /// The order of sites.
    pub order: Order,
    /// Whether each replica draws its own order of sites.
    pub independent_sites: bool,
}

/// Replicas of one sample. Left alone, they follow the trajectories of a simulation.
///
/// A list of spins or clamps is flat, with one row for each replica. A list that the caller passes
/// in may instead be a single row, which then serves for all of them.
pub struct Chains {
    description: Description,
    ensemble: OwnedEnsemble,
    /// It holds the unrounded values, once the fields have been replaced.
    changer: Option<FieldChanger>,
    /// The constant to add to the present model's energies. Replacing the fields makes a new model,
    /// which lacks the constant of the one that the user gave.
    offset: f64,
    dynamics: Dynamics,
    independent_sites: bool,
    temperature: f64,
    /// +1 or -1 for each clamped spin of each replica, and 0 for each free one.
    clamps: Vec<i8>,
    /// The counts behind the moments. They have one extra spin that is always +1, so that the
    /// product of a spin with it is the spin itself.
    counts: Option<PairCounts>,
}

impl Chains {
    /// Starts from random spins.
    pub fn new(model: Model, temperature: f64, settings: ChainSettings) -> Result<Self> {
        let ChainSettings { address, replicas, rule, order, independent_sites } = settings;
        model.description.require_energy("Chains")?;
        order.require_single_flips("Chains")?;
        check_temperature(temperature)?;
        check_replicas(replicas)?;
        let chains = 4 * words_per_chain(model.spins()) as u64 * u64::from(replicas);
        // Setting spins, clamps or fields starts new chains while the old ones still exist.
        let bytes = model.sample_bytes().saturating_add(3 * chains);
        memory::require_available("the chains", bytes)?;
        let ensemble = OwnedEnsemble::try_new(model.instance(address, None)?, |instance| {
            Ensemble::random(instance.kernel_model()?, address.with_replica(0), replicas as usize)
        })?;
        let (dynamics, clamps) =
            (Dynamics { rule, order }, vec![0; model.spins() * replicas as usize]);
        Ok(Self {
            description: model.description,
            ensemble,
            changer: None,
            offset: 0.0,
            dynamics,
            independent_sites,
            temperature,
            clamps,
            counts: None,
        })
    }

    /// The number of replicas, and the number of spins in each.
    pub fn shape(&self) -> [usize; 2] {
        [self.chains().len(), self.description.spins]
    }

    /// The temperature.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// Sets the temperature, which may be from 0 to infinity.
    pub fn set_temperature(&mut self, temperature: f64) -> Result<()> {
        check_temperature(temperature)?;
        self.temperature = temperature;
        Ok(())
    }

    /// Reasons not to trust sweeps at this temperature.
    pub fn warnings(&self) -> Warnings {
        let (model, mut warnings) = (&self.description, Warnings::default());
        let clamped = count_clamped(&self.clamps[..model.spins]);
        warnings.add(WarningKind::Rounding, model.rounding_warning(self.temperature));
        let ergodicity = self.dynamics.ergodicity_warning(model, clamped, self.temperature);
        warnings.add(WarningKind::Ergodicity, ergodicity);
        warnings
    }

    /// Makes up to this many sweeps, and returns how many: it stops early once `patience` has
    /// passed. With `measure`, the state after each goes into the moments.
    pub fn sweep(&mut self, sweeps: u64, measure: bool, patience: Duration) -> Result<u64> {
        let (began, spins) = (Instant::now(), self.description.spins);
        if measure && self.counts.is_none() {
            memory::require_available("the moments", 24 * (spins as u64).pow(2))?;
            self.counts = Some(PairCounts::new(spins + 1));
        }
        let mut counts = self.counts.as_mut().filter(|_| measure);
        self.ensemble.with_dependent_mut(|_, ensemble| {
            ensemble.dynamics = self.dynamics;
            ensemble.independent_sites = self.independent_sites;
            ensemble.set_temperature(self.temperature)?;
            ensemble.want_fields(false);
            for made in 1..=sweeps {
                ensemble.sweep()?;
                if let Some(counts) = &mut counts {
                    for chain in ensemble.chains() {
                        counts.record(chain.spins().iter().chain([1]));
                    }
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
        self.ensemble.borrow_dependent().sweeps()
    }

    /// The hash of all the trajectories so far, as a simulation reports it.
    pub fn trajectory_hash(&self) -> u64 {
        trajectory_hash(self.ensemble.borrow_dependent().chains())
    }

    /// The spins of all the replicas.
    pub fn spins(&self) -> Vec<i8> {
        self.chains().iter().flat_map(|chain| chain.spins().iter()).collect()
    }

    /// Sets the spins that are not clamped.
    pub fn set_spins(&mut self, spins: &[i8]) -> Result<()> {
        require!(!spins.contains(&0), "a spin must be +1 or -1");
        let spins = self.rows(spins)?;
        self.restart(self.ensemble.borrow_owner().clone(), spins, self.clamps.clone())
    }

    /// Holds the spins that are +1 or -1 here, and releases those that are 0. The replicas may
    /// differ in the values, but not in the sites.
    pub fn clamp(&mut self, clamps: &[i8]) -> Result<()> {
        let (clamps, count) = (self.rows(clamps)?, self.description.spins);
        let has_same_sites = |row: &[i8]| row.iter().zip(&clamps).all(|(a, b)| a.abs() == b.abs());
        require!(
            clamps.chunks(count).all(has_same_sites),
            "all replicas must clamp the same sites"
        );
        self.restart(self.ensemble.borrow_owner().clone(), self.spins(), clamps)
    }

    /// The external field on each spin.
    pub fn fields(&self) -> Vec<f64> {
        (0..self.description.spins).map(|site| self.field(site)).collect()
    }

    /// Replaces the external fields. The model goes on the grid that they need, since the old one
    /// may be too coarse for them. After the first time, this takes time O(N) if that grid stays.
    pub fn set_fields(&mut self, fields: &[f64]) -> Result<()> {
        let count = self.description.spins;
        require!(fields.len() == count, "there are {} fields for {count} spins", fields.len());
        let is_first = self.changer.is_none();
        let (mut changer, offset) = match self.changer.take() {
            Some(changer) => (changer, self.offset),
            None => self.without_constant(fields)?,
        };
        let result = changer.change(fields, |description, instance| {
            self.restart(instance, self.spins(), self.clamps.clone())?;
            (self.description, self.offset) = (description, offset);
            Ok(())
        });
        self.changer = Some(changer).filter(|_| result.is_ok() || !is_first);
        result
    }

    /// The model with these fields as a problem that has no constant term, and that constant.
    fn without_constant(&self, fields: &[f64]) -> Result<(FieldChanger, f64)> {
        let count = self.description.spins;
        let Description { unit, bits, .. } = self.description;
        let problem = match self.problem() {
            Some(problem) => Problem::from_pairs(problem.pairs(), fields)?,
            None => {
                let pairs = self.ensemble.borrow_owner().pairs();
                Problem::from_pairs(
                    pairs.map(|(i, j, level)| (i, j, unit * f64::from(level))),
                    fields,
                )?
            }
        };
        // The constant is the energy that the first replica's state should have, less the one that
        // the new problem gives it.
        let (state, field_terms) = (&self.spins()[..count], self.fields().into_iter().zip(fields));
        let change: f64 =
            field_terms.zip(state).map(|((old, new), &s)| (old - new) * f64::from(s)).sum();
        let offset = self.energy(&self.chains()[0]) + change - problem.energy(state);
        Ok((FieldChanger::new(problem, bits), offset))
    }

    /// Each replica's energy in the unrounded model.
    pub fn energies(&self) -> Vec<f64> {
        self.chains().iter().map(|chain| self.energy(chain)).collect()
    }

    /// The number of states measured, `<s_i>`, and the matrix `<s_i s_j>`.
    pub fn moments(&mut self) -> Result<(u64, Vec<f64>, Vec<f64>)> {
        let (count, counts) =
            (self.description.spins, self.counts.as_mut().filter(|it| it.states > 0));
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
        self.ensemble.borrow_dependent().chains()
    }

    fn energy(&self, chain: &Chain) -> f64 {
        self.offset + energy_in(self.problem(), self.ensemble.borrow_owner(), chain)
    }

    /// The unrounded values, unless the model is a generated one with its own fields.
    fn problem(&self) -> Option<&Problem> {
        let given = self.ensemble.borrow_owner().problem.as_deref();
        self.changer.as_ref().map(FieldChanger::problem).or(given)
    }

    fn field(&self, site: usize) -> f64 {
        let level = self.chains()[0].model().external_fields().get(site).copied().unwrap_or(0);
        self.problem().map_or(self.description.unit * f64::from(level), |it| it.field(site))
    }

    /// Checks a list of spins or clamps, and returns it with a row for each replica.
    fn rows(&self, values: &[i8]) -> Result<Vec<i8>> {
        let [replicas, spins] = self.shape();
        require!(
            [spins, replicas * spins].contains(&values.len()),
            "there are {} values for {spins} spins",
            values.len()
        );
        require!(values.iter().all(|value| matches!(value, -1..=1)), "a spin must be +1 or -1");
        Ok(values.repeat(replicas * spins / values.len()))
    }

    /// Continues every chain in this model, from these spins and with these clamps.
    ///
    /// That reads every coupling again for each replica, unless its spins and the couplings stay.
    fn restart(&mut self, instance: Arc<Instance>, spins: Vec<i8>, clamps: Vec<i8>) -> Result<()> {
        let ([replicas, count], spins) = (self.shape(), with_clamps(spins, &clamps));
        let (old, keeps_spins) = (self.ensemble.borrow_owner(), spins == self.spins());
        if !(Arc::ptr_eq(&instance, old) && keeps_spins) {
            let only_fields_change = keeps_spins && instance.has_couplings_of(old);
            let start = |index: usize| {
                let (old, row) = (&self.chains()[index], &spins[index * count..][..count]);
                Ok(if only_fields_change {
                    ChainStart::InOtherFields(old)
                } else {
                    ChainStart::Given(old.address(), pack(row), old.progress())
                })
            };
            self.ensemble = OwnedEnsemble::try_new(instance, |instance| {
                Ensemble::new(instance.kernel_model()?, replicas, &[], &OneThread, &start)
            })?;
        }
        self.ensemble.with_dependent_mut(|_, ensemble| ensemble.clamp_sites(&clamps[..count]));
        self.clamps = clamps;
        Ok(())
    }
}
