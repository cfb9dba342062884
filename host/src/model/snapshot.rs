//! A given model as bytes, for another process of the same release.

use serde::{Deserialize, Serialize};

use super::problem::{Constants, zeros};
use super::{Convention, Model, Problem, ReadSummary};
use crate::error::require;
use crate::{Error, Result};

#[derive(Serialize, Deserialize)]
struct Snapshot {
    diagonal: Vec<f64>,
    pairs: Vec<(usize, usize, f64)>,
    convention: Convention,
    offset: f64,
    scale: f64,
    maximise: bool,
    source: Option<ReadSummary>,
    labels: Vec<String>,
    /// Only where they were forced, since the same values choose the same grid.
    bits: Option<u32>,
}

impl Problem {
    pub(crate) fn snapshot(&self, bits: Option<u32>) -> Result<Vec<u8>> {
        let (Constants { offset, scale, maximise }, mut pairs) = (self.constants, Vec::new());
        self.values.for_each_pair(|i, j, value| pairs.push((i, j, value)));
        let (diagonal, convention) = (self.values.diagonal().to_vec(), self.convention());
        let (source, labels) = (self.source.clone(), self.labels.clone());
        let snapshot =
            Snapshot { diagonal, pairs, convention, offset, scale, maximise, source, labels, bits };
        minicbor_serde::to_vec(snapshot).map_err(|error| Error::failed(error.to_string()))
    }
}

impl Model {
    pub(crate) fn from_snapshot(bytes: &[u8]) -> Result<Self> {
        let Snapshot { diagonal, pairs, convention, offset, scale, maximise, source, labels, bits } =
            minicbor_serde::from_slice(bytes).map_err(Error::unreadable)?;
        let spins = diagonal.len();
        let mut values = zeros(spins)?;
        let fields = diagonal.into_iter().enumerate().map(|(i, value)| (i, i, value));
        for (i, j, value) in fields.chain(pairs) {
            require!(i.max(j) < spins && value.is_finite(), "the saved model is damaged");
            values.set(i, j, value)?;
        }
        let mut problem = Problem::new(values, convention, Constants { offset, scale, maximise })?;
        (problem.source, problem.labels) = (source, labels);
        Self::from_problem(problem, bits)
    }
}
