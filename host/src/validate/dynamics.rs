//! The dynamics that a check is given: the engine, the float reference, or either with a fault.

use std::collections::VecDeque;

use glauber_kernel::{Backend, HeatBath, Metropolis};
use strum::{Display, EnumString, VariantArray};

use super::combinations::flip_probability;
use super::experiment::{Experiment, MAX_LAG, Measured, System};
use crate::dynamics;
use crate::error::unknown_name;
use crate::reference::{MasterEquation, Rule, Simulator};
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

#[derive(Clone, Copy)]
pub(super) enum Dynamics {
    /// A [`Simulation`], at `heat` times the temperature asked for.
    Engine { backend: Backend, generator: Generator, heat: f64, update: dynamics::Dynamics },
    /// The reference [`Simulator`].
    Floats(Rule),
}

impl Dynamics {
    pub(super) fn engine(backend: Backend, generator: Generator) -> Self {
        Self::Engine { backend, generator, heat: 1.0, update: Default::default() }
    }

    pub(super) fn under_test(fault: Option<Fault>, backend: Backend) -> Self {
        let generator = Generator::Xorshift;
        match fault {
            None => Self::engine(backend, generator),
            Some(Fault::Temperature) => {
                Self::Engine { backend, generator, heat: 1.02, update: Default::default() }
            }
            Some(Fault::Metropolis) => Self::Floats(Rule::Metropolis),
            Some(Fault::Sequential) => Self::Floats(Rule::Sequential),
        }
    }

    /// The engine with another rule and order. The faults in floats stay as they are.
    pub(super) fn with(mut self, chosen: dynamics::Dynamics) -> Self {
        if let Self::Engine { update, .. } = &mut self {
            *update = chosen;
        }
        self
    }

    /// The temperature that it works at when `asked` for one.
    pub(super) fn temperature(self, asked: f64) -> f64 {
        match self {
            Self::Engine { heat, .. } => heat * asked,
            Self::Floats(_) => asked,
        }
    }

    /// The chance that an attempt flips `spin` in `field`, with the temperature in the same unit.
    pub(super) fn flip_probability(self, temperature: f64, spin: i8, field: i32) -> Result<f64> {
        Ok(match self {
            Self::Engine { update, .. } if update.rule == dynamics::Rule::Metropolis => {
                Metropolis::new(self.temperature(temperature), 1.0)?.flip_probability(spin, field)
            }
            Self::Engine { .. } => {
                HeatBath::new(self.temperature(temperature), 1.0)?.flip_probability(spin, field)
            }
            Self::Floats(rule) => {
                let x = if field == 0 { 0.0 } else { f64::from(field) / temperature };
                let rule = match rule {
                    Rule::Metropolis => dynamics::Rule::Metropolis,
                    Rule::Glauber | Rule::Sequential => dynamics::Rule::Glauber,
                };
                flip_probability(rule, 2.0 * f64::from(spin) * x)
            }
        })
    }

    /// Makes one run, on one thread.
    pub(super) fn run(self, experiment: &Experiment, seed: u64) -> Result<Measured> {
        let (backend, generator, update) = match self {
            Self::Engine { backend, generator, update, .. } => (backend, generator, update),
            Self::Floats(rule) => return run_in_floats(rule, experiment, seed),
        };
        let Experiment { system, temperature, .. } = *experiment;
        let results = Simulation::new(system.model()?, self.temperature(temperature))
            .start(if matches!(system, System::Planted(..)) {
                Start::Planted
            } else {
                Start::Random
            })
            .samples(1)
            .replicas(experiment.replicas)
            .equilibrate(experiment.equilibrate)
            .sweeps(experiment.sweeps)
            .max_lag(MAX_LAG as u64)
            .snapshots(experiment.snapshots)
            .generator(generator)
            .rule(update.rule)
            .order(update.order)
            .seed(seed)
            .run_with(&Execution::new().backend(backend).threads(1))?;
        Ok(Measured {
            correlation: results.first_correlation(),
            energy: results.energy_per_spin().value(),
            flip_fraction: results.flip_fraction().value(),
            mean_square_overlap: results.overlaps().map_or(f64::NAN, |q| q.mean_square.value()),
            states: results.snapshots().map(|state| state.as_words()[0] as usize).collect(),
        })
    }
}

/// Measures the first chain. Replicas gain nothing here, so at most one more runs, for the overlap.
fn run_in_floats(rule: Rule, experiment: &Experiment, seed: u64) -> Result<Measured> {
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
    let mut run = Measured { correlation: vec![0.0; MAX_LAG + 1], ..Measured::default() };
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
