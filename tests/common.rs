//! Statistical assertions, and a small model whose every property is known.

use glauber::model::{Convention, Model, Problem};
use glauber::reference::{DenseModel, MasterEquation};
use glauber::stats::Estimate;
use glauber::{Execution, Results, Simulation};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

/// The chance that one comparison fails on correct code, if its seed or trajectory changes.
const FALSE_ALARM: f64 = 1e-5;

pub(crate) fn student(samples: u32) -> StudentsT {
    StudentsT::new(0.0, 1.0, f64::from(samples - 1)).unwrap()
}

/// Compares means over a number of independent samples with what they should be.
#[derive(Clone, Copy)]
pub(crate) struct Judge {
    quantile: f64,
    reference_error: f64,
    allowance: f64,
}

impl Judge {
    pub(crate) fn over(samples: u32) -> Self {
        let quantile = -student(samples).inverse_cdf(FALSE_ALARM / 2.0);
        Self { quantile, reference_error: 0.0, allowance: 0.0 }
    }

    /// For a reference with a standard error of its own.
    pub(crate) fn reference_error(self, reference_error: f64) -> Self {
        Self { reference_error, ..self }
    }

    /// For a known systematic difference.
    pub(crate) fn allowing(self, allowance: f64) -> Self {
        Self { allowance, ..self }
    }

    #[track_caller]
    pub(crate) fn agrees(self, what: &str, measured: Estimate, reference: f64) {
        let error = measured.stderr().expect("an error bar").hypot(self.reference_error);
        // The last term is for values that have no noise, only rounding.
        let tolerance = self.quantile * error + self.allowance + 1e-12;
        let line = format!("{what}: {measured} against {reference:.6}, tolerance {tolerance:.1e}");
        assert!((measured.value() - reference).abs() <= tolerance, "{line}");
        println!("{line}");
    }
}

/// The mean of independent values, and its standard error.
pub(crate) fn mean_and_error(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.into_iter().collect();
    (values.iter().mean(), values.iter().std_dev() / (values.len() as f64).sqrt())
}

/// What `read` finds in the simulation, for each of the first `seeds` seeds.
pub(crate) fn over_seeds<T: Send>(
    simulation: &Simulation,
    seeds: u32,
    read: impl Fn(&Results) -> T + Sync,
) -> Vec<T> {
    let execution = Execution::new().threads(1);
    let run = |seed: u32| read(&simulation.clone().seed(seed.into()).run_with(&execution).unwrap());
    (0..seeds).into_par_iter().map(run).collect()
}

pub(crate) fn times(lags: &[u64]) -> Vec<f64> {
    lags.iter().map(|&lag| lag as f64).collect()
}

/// Spin `i` of a state of the master equation.
pub(crate) fn spin(state: usize, i: usize) -> f64 {
    if state >> i & 1 == 1 { 1.0 } else { -1.0 }
}

/// A frustrated QUBO, which as an Ising model has fields and a constant.
pub(crate) struct Qubo {
    pub(crate) model: Model,
    pub(crate) exact: MasterEquation,
    /// Each state's energy per spin, summed directly from the QUBO's terms.
    pub(crate) energies: Vec<f64>,
}

impl Qubo {
    pub(crate) const SPINS: usize = 8;
    pub(crate) const TEMPERATURE: f64 = 1.1;

    /// With values that the engine holds exactly.
    pub(crate) fn new() -> Self {
        Self::with(|value| value)
    }

    /// With each value adjusted.
    pub(crate) fn with(adjust: impl Fn(f64) -> f64) -> Self {
        let pairs = (0..Self::SPINS).flat_map(|j| (0..=j).map(move |i| (i, j)));
        let value = |i, j| adjust(((5 * i + 3 * j + 2 * i * j) % 11) as f64 / 2.0 - 2.5);
        let terms: Vec<_> = pairs.map(|(i, j)| (i, j, value(i, j))).collect();
        let energy = |state: usize| {
            let present = terms.iter().filter(|(i, j, _)| state >> i & state >> j & 1 == 1);
            present.map(|term| term.2).sum::<f64>() / Self::SPINS as f64
        };
        let energies = (0..1 << Self::SPINS).map(energy).collect();
        let problem = Problem::from_edges(Self::SPINS, terms, Convention::Qubo).unwrap();
        let dense = DenseModel::from_fn(Self::SPINS, |i, j| problem.coupling(i, j))
            .and_then(|dense| dense.with_fields(|i| problem.field(i)))
            .unwrap();
        Self {
            model: Model::from_problem(problem, None).unwrap(),
            exact: MasterEquation::new(&dense, Self::TEMPERATURE).unwrap(),
            energies,
        }
    }

    pub(crate) fn simulation(&self) -> Simulation {
        Simulation::new(self.model.clone(), Self::TEMPERATURE).equilibrate(100).max_lag(20)
    }

    pub(crate) fn magnetisation(state: usize) -> f64 {
        (0..Self::SPINS).map(|i| spin(state, i)).mean()
    }

    pub(crate) fn mean_energy(&self) -> f64 {
        average(self.exact.equilibrium(), |state| self.energies[state])
    }
}

/// The Boltzmann distribution over states with these energies, and the free energy.
pub(crate) fn boltzmann(energies: &[f64], temperature: f64) -> (Vec<f64>, f64) {
    let lowest = energies.iter().copied().fold(f64::MAX, f64::min);
    let weights = energies.iter().map(|energy| ((lowest - energy) / temperature).exp());
    let total: f64 = weights.clone().sum();
    (weights.map(|weight| weight / total).collect(), lowest - temperature * total.ln())
}

/// The energy of each state of a model that was made from a problem.
pub(crate) fn all_energies(model: &Model) -> Vec<f64> {
    let state = |state| Vec::from_iter((0..model.spins()).map(|i| spin(state, i) as i8));
    (0..1 << model.spins()).map(|it| model.problem().unwrap().energy(&state(it))).collect()
}

/// The mean of a function of the state over a distribution.
pub(crate) fn average(distribution: &[f64], value: impl Fn(usize) -> f64) -> f64 {
    distribution.iter().enumerate().map(|(state, p)| p * value(state)).sum()
}
