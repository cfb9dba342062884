//! The native half of Python's `Chains`: replicas that the user sweeps by hand.
//!
//! Arrays are flat here, and get their shapes in `_chains.py`.

use std::process;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, TryLockError};

use glauber::binding::{self, ChainSettings};
use glauber::kernel::Address;
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::exception;
use crate::model::Model;
use crate::waiting::{POLL, finish, wait};

type Floats<'py> = Bound<'py, PyArray1<f64>>;

#[pyclass(frozen, module = "glauber._native")]
pub(crate) struct Chains {
    chains: Arc<Mutex<binding::Chains>>,
    /// The process that last used the chains. A forked child finds its parent's id here.
    process: AtomicU32,
    /// The multiplications in one pass of every replica over the couplings. This decides whether a
    /// call is long enough to need a thread of its own.
    products: f64,
}

impl Chains {
    /// The chains, unless this process was forked while another thread was using them. That thread
    /// does not exist here, so it would never unlock them, and it may have left them half swept.
    ///
    /// The GIL must be held, so that no thread of a child locks them before they have been checked.
    fn shared(&self, _: Python) -> PyResult<Arc<Mutex<binding::Chains>>> {
        let id = process::id();
        if self.process.load(Relaxed) != id {
            if let Err(TryLockError::WouldBlock) = self.chains.try_lock() {
                return Err(PyRuntimeError::new_err(
                    "another thread was using these Chains when the process forked, so the child \
                     cannot use them. Fork while they are idle, or make new ones in the child",
                ));
            }
            self.process.store(id, Relaxed);
        }
        Ok(self.chains.clone())
    }

    /// Makes a quick call. Python threads that share the chains take turns, and release the GIL
    /// while they wait for theirs.
    fn with<T: Send>(
        &self,
        py: Python,
        call: impl FnOnce(&mut binding::Chains) -> T + Send,
    ) -> PyResult<T> {
        let chains = self.shared(py)?;
        Ok(py.detach(|| call(&mut chains.lock().unwrap_or_else(PoisonError::into_inner))))
    }

    /// Makes a call that may pass over all the couplings. Ctrl-C returns to Python at once, while
    /// the call goes on to its end, so the next call waits for it and finds the chains whole.
    fn pass<T: Send + 'static>(
        &self,
        py: Python,
        call: impl FnOnce(&mut binding::Chains) -> glauber::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let chains = self.shared(py)?;
        finish(py, self.products, move |_| {
            call(&mut chains.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }
}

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
        Ok(Self {
            chains: Arc::new(Mutex::new(chains)),
            process: process::id().into(),
            products: replicas * spins * spins,
        })
    }

    /// Makes as many of the sweeps as fit in a short time, and returns how many. Python calls again
    /// for the rest, and sees Ctrl-C in between.
    fn sweep(&self, py: Python, sweeps: u64, measure: bool) -> PyResult<u64> {
        self.pass(py, move |it| it.sweep(sweeps, measure, POLL))
    }

    /// The kind and the text of each warning.
    fn warnings(&self, py: Python) -> PyResult<Vec<(&'static str, String)>> {
        let warnings = self.with(py, |it| it.warnings())?;
        Ok(warnings.kinds().into_iter().zip(warnings.texts()).collect())
    }

    fn sweeps(&self, py: Python) -> PyResult<u64> {
        self.with(py, |it| it.sweeps())
    }

    fn trajectory_hash(&self, py: Python) -> PyResult<u64> {
        self.with(py, |it| it.trajectory_hash())
    }

    fn temperature(&self, py: Python) -> PyResult<f64> {
        self.with(py, |it| it.temperature())
    }

    fn set_temperature(&self, py: Python, temperature: f64) -> PyResult<()> {
        self.with(py, |it| it.set_temperature(temperature))?.map_err(exception)
    }

    fn spins<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<i8>>> {
        Ok(self.with(py, |it| it.spins())?.into_pyarray(py))
    }

    fn set_spins(&self, py: Python, spins: PyReadonlyArray1<i8>) -> PyResult<()> {
        let spins = spins.to_vec()?;
        self.pass(py, move |it| it.set_spins(&spins))
    }

    fn clamp(&self, py: Python, clamps: PyReadonlyArray1<i8>) -> PyResult<()> {
        let clamps = clamps.to_vec()?;
        self.pass(py, move |it| it.clamp(&clamps))
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Floats<'py>> {
        Ok(self.with(py, |it| it.fields())?.into_pyarray(py))
    }

    fn set_fields(&self, py: Python, fields: PyReadonlyArray1<f64>) -> PyResult<()> {
        let fields = fields.to_vec()?;
        self.pass(py, move |it| it.set_fields(&fields))
    }

    fn energies<'py>(&self, py: Python<'py>) -> PyResult<Floats<'py>> {
        Ok(self.pass(py, |it| Ok(it.energies()))?.into_pyarray(py))
    }

    fn moments<'py>(&self, py: Python<'py>) -> PyResult<(u64, Floats<'py>, Floats<'py>)> {
        let (states, spins, products) = self.pass(py, |it| it.moments())?;
        Ok((states, spins.into_pyarray(py), products.into_pyarray(py)))
    }

    fn clear_moments(&self, py: Python) -> PyResult<()> {
        self.with(py, |it| it.clear_moments())
    }
}
