//! The implementations of the dynamics that the checks run: the engine, and the floating-point
//! reference. Either may be given a deliberate fault, to show that the checks can fail.

use std::collections::VecDeque;

use glauber_kernel::{Backend, HeatBath, Metropolis};
use strum::{Display, EnumString, VariantArray};

use super::experiment::{Experiment, MAX_LAG, Measurements, TestModel};
use crate::dynamics::{Dynamics, Rule};
use crate::error::unknown_name;
use crate::reference::{self, MasterEquation, Simulator};
use crate::run::{Execution, Generator, Start};
use crate::simulate::Simulation;
use crate::{Error, Result};

/// A deliberate mistake in the dynamics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[derive(Display, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Fault {
    /// The engine, at a temperature 2% too high.
    Temperature,
    /// The float simulator, with the Metropolis rule.
    Metropolis,
    /// The float simulator, taking the sites in order.
    Sequential,
}

/// Something that can run an [`Experiment`].
#[derive(Clone, Copy)]
pub(super) enum Implementation {
    /// A [`Simulation`]. It runs at `temperature_factor` times the temperature that is asked for,
    /// which is 1 unless it has a fault.
    Engine { backend: Backend, generator: Generator, temperature_factor: f64, dynamics: Dynamics },
    /// The reference [`Simulator`].
    Floats(reference::Rule),
}

impl Implementation {
    pub(super) fn engine(backend: Backend, generator: Generator) -> Self {
        Self::Engine { backend, generator, temperature_factor: 1.0, dynamics: Default::default() }
    }

    /// The engine or, if there is a fault, the implementation that has it.
    pub(super) fn under_test(fault: Option<Fault>, backend: Backend) -> Self {
        let (generator, dynamics) = (Generator::Xorshift, Dynamics::default());
        match fault {
            None => Self::engine(backend, generator),
            Some(Fault::Temperature) => {
                Self::Engine { backend, generator, temperature_factor: 1.02, dynamics }
            }
            Some(Fault::Metropolis) => Self::Floats(reference::Rule::Metropolis),
            Some(Fault::Sequential) => Self::Floats(reference::Rule::Sequential),
        }
    }

    /// The engine with another rule and order. The floating-point simulator stays as it is.
    pub(super) fn with(mut self, chosen: Dynamics) -> Self {
        if let Self::Engine { dynamics, .. } = &mut self {
            *dynamics = chosen;
        }
        self
    }

    /// The temperature that this implementation really uses when it is asked for one.
    pub(super) fn temperature(self, asked: f64) -> f64 {
        match self {
            Self::Engine { temperature_factor, .. } => temperature_factor * asked,
            Self::Floats(_) => asked,
        }
    }

    /// The chance that an attempt flips `spin` in `field`, with the temperature in the same unit.
    pub(super) fn flip_probability(self, temperature: f64, spin: i8, field: i32) -> Result<f64> {
        let temperature = self.temperature(temperature);
        Ok(match self {
            Self::Engine { dynamics, .. } => match dynamics.rule {
                Rule::Glauber => HeatBath::new(temperature, 1.0)?.flip_probability(spin, field),
                Rule::Metropolis => {
                    Metropolis::new(temperature, 1.0)?.flip_probability(spin, field)
                }
            },
            Self::Floats(rule) => {
                let x = if field == 0 { 0.0 } else { f64::from(field) / temperature };
                let rule = match rule {
                    reference::Rule::Metropolis => Rule::Metropolis,
                    reference::Rule::Glauber | reference::Rule::Sequential => Rule::Glauber,
                };
                exact_flip_probability(rule, 2.0 * f64::from(spin) * x)
            }
        })
    }

    /// Makes one run, on one thread.
    pub(super) fn run(self, experiment: &Experiment, seed: u64) -> Result<Measurements> {
        let (backend, generator, dynamics) = match self {
            Self::Engine { backend, generator, dynamics, .. } => (backend, generator, dynamics),
            Self::Floats(rule) => return run_in_floats(rule, experiment, seed),
        };
        let Experiment { system, temperature, .. } = *experiment;
        let start =
            if matches!(system, TestModel::Planted(..)) { Start::Planted } else { Start::Random };
        let results = Simulation::new(system.model()?, self.temperature(temperature))
            .start(start)
            .samples(1)
            .replicas(experiment.replicas)
            .equilibrate(experiment.equilibrate)
            .sweeps(experiment.sweeps)
            .max_lag(MAX_LAG as u64)
            .snapshots(experiment.snapshots)
            .generator(generator)
            .rule(dynamics.rule)
            .order(dynamics.order)
            .seed(seed)
            .run_with(&Execution::new().backend(backend).threads(1))?;
        Ok(Measurements {
            correlation: results.first_correlation(),
            energy: results.energy_per_spin().value(),
            flip_fraction: results.flip_fraction().value(),
            mean_square_overlap: results.overlaps().map_or(f64::NAN, |q| q.mean_square.value()),
            states: results.snapshots().map(|state| state.as_words()[0] as usize).collect(),
        })
    }
}

/// The exact chance of a flip that raises the energy by `cost` times the temperature.
pub(super) fn exact_flip_probability(rule: Rule, cost: f64) -> f64 {
    match rule {
        Rule::Glauber => 1.0 / (1.0 + cost.exp()),
        Rule::Metropolis => (-cost).exp().min(1.0),
    }
}

/// Runs an experiment on the reference simulator. Only one chain is measured, since replicas are no
/// faster here. If the experiment has replicas, a second chain runs beside it for the overlap.
fn run_in_floats(
    rule: reference::Rule,
    experiment: &Experiment,
    seed: u64,
) -> Result<Measurements> {
    let Experiment { temperature, equilibrate, sweeps, snapshots, .. } = *experiment;
    let (model, planted) = experiment.system.dense(seed, temperature)?;
    let equilibrated = |seed| -> Result<Simulator> {
        let mut chain = Simulator::new(&model, temperature, seed)?.with_rule(rule);
        if let Some(state) = &planted {
            chain = chain.with_spins(state)?;
        }
        (0..equilibrate).for_each(|_| chain.sweep());
        Ok(chain)
    };
    let mut chain = equilibrated(seed)?;
    let mut partner = (experiment.replicas > 1).then(|| equilibrated(!seed)).transpose()?;

    let (spins, steps, earlier_flips) = (model.spin_count() as f64, sweeps as f64, chain.flips());
    let overlap = |a: &[i8], b: &[i8]| {
        f64::from(a.iter().zip(b).map(|(&a, &b)| i32::from(a * b)).sum::<i32>()) / spins
    };
    let mut run = Measurements { correlation: vec![0.0; MAX_LAG + 1], ..Measurements::default() };
    run.correlation[0] = 1.0;
    let mut history = VecDeque::new();
    for sweep in 1..=sweeps {
        history.truncate(MAX_LAG - 1);
        history.push_front(chain.spins().to_vec());
        chain.sweep();
        for (lag, past) in (1..).zip(&history) {
            run.correlation[lag] += overlap(past, chain.spins()) / (steps + 1.0 - lag as f64);
        }
        run.energy += chain.energy() / spins / steps;
        run.mean_square_overlap += partner.as_mut().map_or(f64::NAN, |partner| {
            partner.sweep();
            overlap(partner.spins(), chain.spins()).powi(2) / steps
        });
        if snapshots > 0 && sweep.is_multiple_of(sweeps / snapshots) {
            run.states.push(MasterEquation::state_index(chain.spins()));
        }
    }
    run.flip_fraction = (chain.flips() - earlier_flips) as f64 / spins / steps;
    Ok(run)
}
