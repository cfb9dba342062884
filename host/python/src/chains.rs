//! The native half of Python's `Chains`: replicas that the user sweeps by hand.
//!
//! Arrays are flat here, and get their shapes in `_chains.py`.

use glauber::binding::{self, ChainSettings};
use glauber::kernel::Address;
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::exception;
use crate::model::Model;
use crate::shared::Shared;
use crate::waiting::{POLL, wait};

type Floats<'py> = Bound<'py, PyArray1<f64>>;

#[pyclass(frozen, module = "glauber._native")]
pub(crate) struct Chains(Shared<binding::Chains>);

#[pymethods]
impl Chains {
    #[new]
    fn new(
        py: Python,
        model: PyRef<Model>,
        temperature: f64,
        replicas: u32,
        address: (u64, u32),
        dynamics: (String, String, bool),
    ) -> PyResult<Self> {
        let ((seed, sample), (rule, order, independent_sites)) = (address, dynamics);
        let (model, address) = (model.0.clone(), Address::new(seed).with_sample(sample));
        let chains = wait(py, None, move |_| {
            let settings = ChainSettings {
                address,
                replicas,
                rule: rule.parse()?,
                order: order.parse()?,
                independent_sites,
            };
            binding::Chains::new(model, temperature, settings)
        })?;
        let [replicas, spins] = chains.shape().map(|it| it as f64);
        Ok(Self(Shared::new(chains, replicas * spins * spins)))
    }

    /// Makes as many of the sweeps as fit in a short time, and returns how many. Python calls again
    /// for the rest, and sees Ctrl-C in between.
    fn sweep(&self, py: Python, sweeps: u64, measure: bool) -> PyResult<u64> {
        self.0.pass(py, move |it| it.sweep(sweeps, measure, POLL))
    }

    /// The kind and the text of each warning.
    fn warnings(&self, py: Python) -> PyResult<Vec<(&'static str, String)>> {
        let warnings = self.0.with(py, |it| it.warnings())?;
        Ok(warnings.kinds().into_iter().zip(warnings.texts()).collect())
    }

    fn sweeps(&self, py: Python) -> PyResult<u64> {
        self.0.with(py, |it| it.sweeps())
    }

    fn trajectory_hash(&self, py: Python) -> PyResult<u64> {
        self.0.with(py, |it| it.trajectory_hash())
    }

    fn temperature(&self, py: Python) -> PyResult<f64> {
        self.0.with(py, |it| it.temperature())
    }

    fn set_temperature(&self, py: Python, temperature: f64) -> PyResult<()> {
        self.0.with(py, |it| it.set_temperature(temperature))?.map_err(exception)
    }

    fn spins<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<i8>>> {
        Ok(self.0.with(py, |it| it.spins())?.into_pyarray(py))
    }

    fn set_spins(&self, py: Python, spins: PyReadonlyArray1<i8>) -> PyResult<()> {
        let spins = spins.to_vec()?;
        self.0.pass(py, move |it| it.set_spins(&spins))
    }

    fn clamp(&self, py: Python, clamps: PyReadonlyArray1<i8>) -> PyResult<()> {
        let clamps = clamps.to_vec()?;
        self.0.pass(py, move |it| it.clamp(&clamps))
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Floats<'py>> {
        Ok(self.0.with(py, |it| it.fields())?.into_pyarray(py))
    }

    fn set_fields(&self, py: Python, fields: PyReadonlyArray1<f64>) -> PyResult<()> {
        let fields = fields.to_vec()?;
        self.0.pass(py, move |it| it.set_fields(&fields))
    }

    fn energies<'py>(&self, py: Python<'py>) -> PyResult<Floats<'py>> {
        Ok(self.0.pass(py, |it| Ok(it.energies()))?.into_pyarray(py))
    }

    fn moments<'py>(&self, py: Python<'py>) -> PyResult<(u64, Floats<'py>, Floats<'py>)> {
        let (states, spins, products) = self.0.pass(py, |it| it.moments())?;
        Ok((states, spins.into_pyarray(py), products.into_pyarray(py)))
    }

    fn clear_moments(&self, py: Python) -> PyResult<()> {
        self.0.with(py, |it| it.clear_moments())
    }
}
