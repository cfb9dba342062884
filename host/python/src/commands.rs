//! The commands, and their reports.

use std::sync::Arc;

use glauber::binding::{self, AnyReport, Inputs};
use pyo3::prelude::*;

use crate::model::Model;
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
}

#[pyfunction]
#[pyo3(signature = (arguments, progress, couplings=None, patterns=None, start=None, clamp=None))]
pub(crate) fn run(
    py: Python,
    arguments: Vec<String>,
    progress: Option<Bound<PyAny>>,
    couplings: Option<PyRef<Model>>,
    patterns: Option<Vec<Vec<i8>>>,
    start: Option<Vec<i8>>,
    clamp: Option<Vec<i8>>,
) -> PyResult<(Option<Report>, Vec<String>)> {
    let inputs = Inputs { model: couplings.map(|it| it.0.clone()), patterns, start, clamps: clamp };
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
