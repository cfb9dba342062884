//! The commands, and their reports.

use std::sync::Arc;

use glauber::binding::{self, AnyReport, Inputs};
use numpy::{IntoPyArray, PyArray3, PyArrayMethods};
use pyo3::prelude::*;

use crate::model::{Model, check_memory};
use crate::waiting::wait;

#[pyclass(frozen, module = "glauber._native")]
pub(crate) struct Report {
    report: Arc<dyn AnyReport>,
    #[pyo3(get)]
    json: String,
    #[pyo3(get)]
    text: String,
}

#[pymethods]
impl Report {
    fn figures(&self, py: Python) -> PyResult<Vec<(String, String)>> {
        let report = self.report.clone();
        wait(py, None, move |_| binding::figures(&*report))
    }

    /// The saved states, if there are any.
    fn spins<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyArray3<i8>>>> {
        let Some(shape) = self.report.spins().map(|it| it.shape) else { return Ok(None) };
        check_memory("the saved spins", shape.iter().product())?;
        let mut values = Vec::with_capacity(shape.iter().product::<u64>() as usize);
        py.detach(|| values.extend(self.report.spins().into_iter().flat_map(|it| it.values)));
        values.into_pyarray(py).reshape(shape.map(|length| length as usize)).map(Some)
    }
}

#[pyfunction]
pub(crate) fn run(
    py: Python,
    arguments: Vec<String>,
    progress: Option<Bound<PyAny>>,
    couplings: Option<PyRef<Model>>,
    patterns: Option<Vec<Vec<i8>>>,
    start_and_clamps: (Option<Vec<i8>>, Option<Vec<i8>>),
    schedule: Option<Vec<(f64, f64, f64)>>,
) -> PyResult<(Option<Report>, Vec<String>)> {
    let (start, clamps) = start_and_clamps;
    let inputs =
        Inputs { model: couplings.map(|it| it.0.clone()), patterns, start, clamps, schedule };
    wait(py, progress.as_ref(), move |control| {
        let outcome = binding::run(&arguments, inputs, control)?;
        let report = outcome.report.map(|it| Report {
            json: it.json(),
            text: it.to_string(),
            report: it.into(),
        });
        Ok((report, outcome.warnings))
    })
}

/// Each option's name, whether it may stand alone, and whether it may have a value.
#[pyfunction]
pub(crate) fn flags(command: &str) -> Vec<(String, bool, bool)> {
    binding::flags(command).into_iter().map(|it| (it.name, it.is_switch, it.takes_value)).collect()
}
