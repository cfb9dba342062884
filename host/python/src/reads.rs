//! The native half of the Ocean sampler. A read is Ocean's word for one independent annealing.

use std::sync::Arc;

use glauber::binding::{self, Annealing};
use glauber::dynamics::{Order, Rule};
use glauber::model::{Convention, Problem};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::model::{TermArrays, copied};
use crate::waiting::finish;

type SpinsAndEnergies<'py> = (Bound<'py, PyArray1<i8>>, Bound<'py, PyArray1<f64>>);

#[pyclass(frozen, module = "glauber._native")]
pub(crate) struct Annealer(Arc<binding::Annealer>);

/// The dictionary of settings that the sampler passes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct AnnealerSettings {
    spins: usize,
    is_binary: bool,
    sweeps_per_beta: u64,
    is_gibbs: bool,
    is_random: bool,
    seed: u64,
    threads: usize,
}

#[pymethods]
impl Annealer {
    #[new]
    fn new(
        py: Python,
        terms: TermArrays,
        betas: PyReadonlyArray1<f64>,
        settings: AnnealerSettings,
    ) -> PyResult<Self> {
        let AnnealerSettings {
            spins,
            is_binary,
            sweeps_per_beta,
            is_gibbs,
            is_random,
            seed,
            threads,
        } = settings;
        let (terms, betas) = (copied(&terms)?, betas.to_vec()?);
        let convention = if is_binary { Convention::Qubo } else { Convention::Plus };
        let rule = if is_gibbs { Rule::Glauber } else { Rule::Metropolis };
        let order = if is_random { Order::Random } else { Order::Sequential };
        finish(py, 50.0 * (spins as f64).powi(2), move |_| {
            let edges = terms.into_iter().map(|(i, j, value)| (i as usize, j as usize, value));
            let annealing = Annealing { betas, sweeps_per_beta, rule, order, seed, threads };
            let annealer =
                binding::Annealer::new(Problem::from_edges(spins, edges, convention)?, annealing);
            Ok(Self(Arc::new(annealer?)))
        })
    }

    /// Makes the reads from `first` up to `end`. `starts` has a row of spins for each, if given.
    fn read<'py>(
        &self,
        py: Python<'py>,
        first: u32,
        end: u32,
        starts: Option<PyReadonlyArray1<i8>>,
    ) -> PyResult<SpinsAndEnergies<'py>> {
        let (annealer, starts) = (self.0.clone(), starts.map(|it| it.to_vec()).transpose()?);
        let spins = annealer.spins() as f64;
        let products = (spins + 20.0) * (spins + annealer.attempts()) * (first..end).len() as f64;
        let reads = finish(py, products, move |control| {
            annealer.read(first..end, starts.as_deref(), control)
        })?;
        Ok((reads.spins.into_pyarray(py), reads.energies.into_pyarray(py)))
    }
}

/// The exponential of each value, with the same bits on any machine.
#[pyfunction]
pub(crate) fn exp<'py>(values: PyReadonlyArray1<'py, f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
    Ok(PyArray1::from_iter(values.py(), values.as_slice()?.iter().copied().map(binding::exp)))
}

/// The natural logarithm, with the same bits on any machine.
#[pyfunction]
pub(crate) fn log(value: f64) -> f64 {
    binding::log(value)
}
