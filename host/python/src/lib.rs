//! The native part of the Python package. It converts and calls, and holds no physics.
//!
//! `glauber/_native.pyi` lists it for Python. Only the package itself uses it.

mod chains;
mod commands;
mod model;
mod reads;
mod sampler;
mod shared;
mod waiting;

use glauber::Error;
use glauber::binding::{ErrorKind, error_kind};
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(glauber._errors, TooLargeError);

fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error_kind(&error) {
        ErrorKind::Input => PyValueError::new_err(message),
        ErrorKind::Memory => TooLargeError::new_err(message),
        ErrorKind::Io => PyOSError::new_err(message),
        ErrorKind::Failed => PyRuntimeError::new_err(message),
    }
}

#[pymodule]
mod _native {
    use numpy::{PyArray1, PyArrayMethods};
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::chains::Chains;
    #[pymodule_export]
    use super::commands::{Report, flags, run};
    #[pymodule_export]
    use super::model::{Model, check_memory};
    #[pymodule_export]
    use super::reads::{Annealer, exp, log};
    #[pymodule_export]
    use super::sampler::Sampler;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const MAX_SPINS: usize = glauber::kernel::MAX_SPINS;

    /// NumPy is loaded by the first array, which would panic if Ctrl-C were pending just then.
    #[pymodule_init]
    fn load_numpy(module: &Bound<PyModule>) -> PyResult<()> {
        module.py().import("numpy")?;
        drop(PyArray1::<f64>::from_vec(module.py(), Vec::new()).readonly());
        Ok(())
    }
}
