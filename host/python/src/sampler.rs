//! The native half of Python's `Sampler`: the integer sampler of a device.
//!
//! `_sampler.py` has checked that each number is whole and fits its type here.

use glauber::binding::{self, SamplerKind, Work};
use glauber::kernel::{Address, Cooling};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::exception;
use crate::model::Model;
use crate::shared::Shared;
use crate::waiting::{POLL, wait};

type Array<'py, T> = PyResult<Bound<'py, PyArray1<T>>>;

/// A slice of no more attempts than this is quick on any model, and is not worth a thread.
const SHORT_SLICE: u64 = 64;

#[pyclass(frozen, module = "glauber._native")]
pub(crate) struct Sampler(Shared<binding::Sampler>);

impl Sampler {
    /// Does as much of the work as fits in a short time, and returns how much. Python calls again
    /// for the rest, and sees Ctrl-C in between.
    fn run(&self, py: Python, work: Work, rule: &str, order: &str) -> PyResult<u64> {
        let rule = rule.parse().map_err(exception)?;
        let order = binding::sampler_order(order).map_err(exception)?;
        match work {
            Work::Attempts(..=SHORT_SLICE) => self.0.with(py, |it| it.run(work, rule, order, POLL)),
            _ => self.0.pass(py, move |it| Ok(it.run(work, rule, order, POLL))),
        }
    }
}

#[pymethods]
impl Sampler {
    #[new]
    fn new(
        py: Python,
        model: PyRef<Model>,
        address: (u64, u32, u32),
        kind: &str,
    ) -> PyResult<Self> {
        let ((seed, sample, replica), kind) = (address, kind.parse().map_err(exception)?);
        let address = Address::new(seed).with_sample(sample).with_replica(replica);
        let (model, products) = (model.0.clone(), (model.0.spins() as f64).powi(2));
        let sampler = wait(py, None, move |_| binding::Sampler::new(model, address, kind))?;
        Ok(Self(Shared::new(sampler, products)))
    }

    fn attempt(&self, py: Python, attempts: u64, rule: &str, order: &str) -> PyResult<u64> {
        self.run(py, Work::Attempts(attempts), rule, order)
    }

    fn sweep(&self, py: Python, sweeps: u64, rule: &str, order: &str) -> PyResult<u64> {
        self.run(py, Work::Sweeps(sweeps), rule, order)
    }

    fn unit(&self, py: Python) -> PyResult<f64> {
        self.0.with(py, |it| it.unit())
    }

    fn is_fixed(&self, py: Python) -> PyResult<bool> {
        self.0.with(py, |it| it.kind() != SamplerKind::Stored)
    }

    fn energy(&self, py: Python) -> PyResult<i64> {
        self.0.with(py, |it| it.state().energy)
    }

    fn sweeps(&self, py: Python) -> PyResult<u64> {
        self.0.with(py, |it| it.state().progress.sweeps)
    }

    fn flips(&self, py: Python) -> PyResult<u64> {
        self.0.with(py, |it| it.state().progress.flips)
    }

    fn trajectory_hash(&self, py: Python) -> PyResult<u64> {
        self.0.with(py, |it| it.state().progress.trajectory_hash)
    }

    fn attempts_left(&self, py: Python) -> PyResult<usize> {
        self.0.with(py, |it| it.state().attempts_left)
    }

    fn is_cooling(&self, py: Python) -> PyResult<bool> {
        self.0.with(py, |it| it.state().is_cooling)
    }

    fn set_temperature(&self, py: Python, numerator: u32, denominator: u32) -> PyResult<()> {
        self.0.with(py, |it| it.set_temperature(numerator, denominator))?.map_err(exception)
    }

    fn cool_linear(&self, py: Python, ends: (u32, u32, u32), sweeps: u32) -> PyResult<()> {
        let cooling = Cooling::linear(ends.0, ends.1, ends.2, sweeps).map_err(|_| {
            PyValueError::new_err(
                "a linear cooling needs hot >= cold, denominator > 0 and sweeps > 0",
            )
        })?;
        self.0.with(py, |it| it.cool(cooling))
    }

    fn cool_geometric(&self, py: Python, ends: (u32, u32, u32), millionths: u32) -> PyResult<()> {
        let cooling = Cooling::geometric(ends.0, ends.1, ends.2, millionths).map_err(|_| {
            PyValueError::new_err(
                "a geometric cooling needs hot >= cold > 0, denominator > 0 and millionths < 1000000",
            )
        })?;
        self.0.with(py, |it| it.cool(cooling))
    }

    fn spins<'py>(&self, py: Python<'py>) -> Array<'py, i8> {
        Ok(self.0.with(py, |it| it.spins())?.into_pyarray(py))
    }

    fn set_spin(&self, py: Python, site: usize, spin: i8) -> PyResult<()> {
        self.0.with(py, |it| it.set_spin(site, spin))?.map_err(exception)
    }

    fn clamped<'py>(&self, py: Python<'py>) -> Array<'py, bool> {
        Ok(self.0.with(py, |it| it.clamped())?.into_pyarray(py))
    }

    fn clamp(&self, py: Python, site: usize, spin: i8) -> PyResult<()> {
        self.0.with(py, |it| it.clamp(site, spin))?.map_err(exception)
    }

    fn release(&self, py: Python, site: Option<usize>) -> PyResult<()> {
        self.0.with(py, |it| it.release(site))?.map_err(exception)
    }

    fn fields<'py>(&self, py: Python<'py>) -> Array<'py, i32> {
        Ok(self.0.with(py, |it| it.fields())?.into_pyarray(py))
    }

    fn local_fields<'py>(&self, py: Python<'py>) -> Array<'py, i32> {
        Ok(self.0.with(py, |it| it.local_fields())?.into_pyarray(py))
    }

    fn set_field(&self, py: Python, site: usize, field: i32) -> PyResult<()> {
        self.0.with(py, |it| it.set_field(site, field))?.map_err(exception)
    }

    fn set_fields(&self, py: Python, fields: PyReadonlyArray1<i32>) -> PyResult<()> {
        let fields = fields.to_vec()?;
        self.0.with(py, |it| it.set_fields(&fields))?.map_err(exception)
    }

    fn couplings<'py>(&self, py: Python<'py>) -> Array<'py, i32> {
        Ok(self.0.pass(py, |it| it.couplings())?.into_pyarray(py))
    }

    fn set_coupling(&self, py: Python, i: usize, j: usize, value: i32) -> PyResult<()> {
        self.0.with(py, |it| it.set_coupling(i, j, value))?.map_err(exception)
    }

    fn learn(&self, py: Python, pattern: PyReadonlyArray1<i8>, weight: i32) -> PyResult<()> {
        let pattern = pattern.to_vec()?;
        self.0.pass(py, move |it| it.learn(&pattern, weight))
    }

    fn save(&self, py: Python) -> PyResult<Vec<u8>> {
        self.0.pass(py, |it| Ok(it.save()))
    }

    fn restore(&self, py: Python, bytes: &[u8]) -> PyResult<()> {
        let bytes = bytes.to_vec();
        self.0.pass(py, move |it| it.restore(&bytes))
    }
}
