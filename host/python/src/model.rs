//! The native half of Python's `Model`. `_sources.py` chooses one of the constructors here, and
//! `_model.py` wraps the result.

use std::path::PathBuf;

use glauber::binding::{self, Entries, EntryKind, Extras, ModelSource};
use glauber::model::{Format, Problem};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::exception;
use crate::waiting::wait;

#[pyclass(frozen, module = "glauber._native")]
pub(crate) struct Model(pub(crate) glauber::model::Model);

/// A list of terms as three NumPy arrays: the rows, the columns and the values.
pub(crate) type TermArrays<'py> =
    (PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, f64>);

/// The parts of an [`Extras`].
type LabelsAndWarnings = (Vec<String>, Vec<String>);

/// Copies the terms, so that Python cannot change them while the GIL is released.
pub(crate) fn copied((rows, columns, values): &TermArrays) -> PyResult<Vec<(u32, u32, f64)>> {
    let pairs = rows.as_slice()?.iter().zip(columns.as_slice()?);
    Ok(pairs.zip(values.as_slice()?).map(|((&i, &j), &value)| (i, j, value)).collect())
}

impl Model {
    fn new(py: Python, source: ModelSource, arguments: Vec<String>) -> PyResult<Self> {
        wait(py, None, move |_| binding::model(source, &arguments)).map(Self)
    }

    fn problem(&self) -> PyResult<&Problem> {
        binding::values(&self.0)
            .ok_or_else(|| PyValueError::new_err("the model is a generated one"))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn from_path(py: Python, path: PathBuf, arguments: Vec<String>) -> PyResult<Self> {
        Self::new(py, ModelSource::Path(path), arguments)
    }

    #[staticmethod]
    fn from_bytes(
        py: Python,
        bytes: &[u8],
        extras: LabelsAndWarnings,
        arguments: Vec<String>,
    ) -> PyResult<Self> {
        let (labels, warnings) = extras;
        Self::new(py, ModelSource::Bytes(bytes.to_vec(), Extras { labels, warnings }), arguments)
    }

    #[staticmethod]
    fn from_terms(
        py: Python,
        kind: &str,
        spins: u64,
        terms: TermArrays,
        offset: f64,
        extras: LabelsAndWarnings,
        arguments: Vec<String>,
    ) -> PyResult<Self> {
        let kind = match kind {
            "edges" => EntryKind::Edges,
            "sparse" => EntryKind::Sparse,
            vartype => EntryKind::Dimod { is_binary: vartype == "BINARY", offset },
        };
        let (labels, warnings) = extras;
        let entries = Entries { spins, terms: copied(&terms)?, labels: labels.clone(), kind };
        Self::new(py, ModelSource::Entries(entries, Extras { labels, warnings }), arguments)
    }

    #[staticmethod]
    fn generated(
        py: Python,
        patterns: Option<Vec<Vec<i8>>>,
        arguments: Vec<String>,
    ) -> PyResult<Self> {
        Self::new(py, ModelSource::Generated(patterns), arguments)
    }

    #[staticmethod]
    fn blank(py: Python, spins: usize, bits: u32) -> PyResult<Self> {
        wait(py, None, move |_| binding::blank(spins, bits)).map(Self)
    }

    #[staticmethod]
    fn from_snapshot(py: Python, bytes: &[u8]) -> PyResult<Self> {
        py.detach(|| binding::from_snapshot(bytes)).map(Self).map_err(exception)
    }

    fn with_storage(&self, py: Python, storage: &str) -> PyResult<Self> {
        let (model, storage) = (self.0.clone(), storage.parse().map_err(exception)?);
        wait(py, None, move |_| model.with_storage(storage)).map(Self)
    }

    fn snapshot(&self, py: Python, bits: Option<u32>) -> PyResult<Vec<u8>> {
        py.detach(|| binding::snapshot(&self.0, bits)).map_err(exception)
    }

    #[getter]
    fn spins(&self) -> usize {
        self.0.spins()
    }

    #[getter]
    fn bits(&self) -> u32 {
        self.0.bits()
    }

    #[getter]
    fn rounding_error(&self) -> f64 {
        self.0.rounding_error()
    }

    #[getter]
    fn labels(&self) -> Vec<String> {
        binding::values(&self.0).and_then(Problem::labels).unwrap_or_default().to_vec()
    }

    #[getter]
    fn json_labels(&self) -> PyResult<Vec<String>> {
        self.problem().map(binding::json_labels)
    }

    #[getter]
    fn first_site(&self) -> usize {
        binding::first_site(&self.0)
    }

    /// Whether the model was read from a NumPy array, as a DataFrame's values are.
    #[getter]
    fn is_array(&self) -> bool {
        binding::values(&self.0)
            .and_then(Problem::source)
            .is_some_and(|it| it.format == Format::Npy)
    }

    #[getter]
    fn convention(&self) -> PyResult<&'static str> {
        Ok(self.problem()?.convention().name())
    }

    #[getter]
    fn is_binary(&self) -> bool {
        binding::is_binary(&self.0)
    }

    #[getter]
    fn is_directed(&self) -> bool {
        binding::is_directed(&self.0)
    }

    #[getter]
    fn note_kinds(&self) -> PyResult<Vec<&'static str>> {
        self.problem().map(binding::note_kinds)
    }

    /// Returns a summary of what was read, the notes, and the warnings.
    fn reading(&self) -> PyResult<(String, Vec<String>, Vec<String>)> {
        let source = self.problem()?.source();
        let reading =
            source.map(|it| (format!("{it}\n{}", self.0), it.notes.clone(), it.warnings.clone()));
        Ok(reading.unwrap_or_default())
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let problem = self.problem()?;
        Ok(Vec::from_iter((0..problem.spins()).map(|i| problem.field(i))).into_pyarray(py))
    }

    fn couplings<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (problem, spins) = (self.problem()?, self.0.spins());
        check_memory("the matrix", 8 * (spins as u64).pow(2))?;
        let mut matrix = vec![0.0; spins * spins];
        py.detach(|| matrix.chunks_mut(spins).enumerate().for_each(|(i, row)| problem.row(i, row)));
        Ok(matrix.into_pyarray(py))
    }

    /// The energy of each state in a flat array of them.
    fn energies(&self, py: Python, states: PyReadonlyArray1<i8>) -> PyResult<Vec<f64>> {
        binding::require_energy(&self.0, "`energy`").map_err(exception)?;
        let (problem, states, mut energies) = (self.problem()?, states.to_vec()?, Vec::new());
        // Each batch takes a few milliseconds, and Ctrl-C is checked between them.
        let batch = ((1 << 22) / problem.spins().pow(2)).max(1) * problem.spins();
        for states in states.chunks(batch) {
            py.detach(|| {
                energies.extend(states.chunks_exact(problem.spins()).map(|it| problem.energy(it)))
            });
            py.check_signals()?;
        }
        Ok(energies)
    }
}

#[pyfunction]
pub(crate) fn check_memory(what: &str, bytes: u64) -> PyResult<()> {
    binding::check_memory(what, bytes).map_err(exception)
}
