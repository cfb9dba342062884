//! Saves a given model as bytes and restores it, which is how Python pickles a model.

use serde::{Deserialize, Serialize};

use super::image::is_image;
use super::problem::{Constants, zeros};
use super::{Convention, Model, Problem, ReadOptions, ReadSummary};
use crate::error::require;
use crate::{Error, Result};

/// A problem's values and their meaning. Saved pickles hold the names of these fields.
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
    /// The width, if the user forced one. Otherwise the same values choose the same grid again.
    bits: Option<u32>,
    /// The rounding error of the terms that were added into one value. The first pickles lack it.
    #[serde(default)]
    merged_error: f64,
    /// The pairs of a directed problem's other direction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reverse: Option<Vec<(usize, usize, f64)>>,
}

impl Problem {
    /// The bytes from which [`Model::from_snapshot`] makes the model of this problem and these
    /// `bits`. An image is its own snapshot, because its values alone might choose another grid.
    pub(crate) fn snapshot(&self, bits: Option<u32>) -> Result<Vec<u8>> {
        if let Some(image) = &self.image {
            return Ok(image.file.bytes().to_vec());
        }
        let Constants { offset, scale, maximise } = self.constants;
        let mut pairs = Vec::new();
        self.values.pairs().for_each(|pair| pairs.push(pair));
        let snapshot = Snapshot {
            diagonal: self.values.diagonal().to_vec(),
            pairs,
            convention: self.convention(),
            offset,
            scale,
            maximise,
            source: self.source.clone(),
            labels: self.labels.clone(),
            bits,
            merged_error: self.values.merged_error,
            reverse: self.reverse.as_ref().map(|it| it.pairs().collect()),
        };
        minicbor_serde::to_vec(snapshot).map_err(|error| Error::failed(error.to_string()))
    }
}

impl Model {
    pub(crate) fn from_snapshot(bytes: &[u8]) -> Result<Self> {
        if is_image(bytes) {
            return Self::from_problem(Problem::from_any_bytes(bytes, &ReadOptions::new())?, None);
        }
        let saved: Snapshot = minicbor_serde::from_slice(bytes).map_err(Error::unreadable)?;
        let Snapshot { diagonal, pairs, convention, offset, scale, maximise, .. } = saved;
        let spins = diagonal.len();
        let mut values = zeros(spins, pairs.len() as u64)?;
        values.merged_error = saved.merged_error;
        let fields = diagonal.into_iter().enumerate().map(|(i, value)| (i, i, value));
        for (i, j, value) in fields.chain(pairs) {
            require!(i.max(j) < spins && value.is_finite(), "the saved model is damaged");
            values.set(i, j, value)?;
        }
        let mut problem = Problem::new(values, convention, Constants { offset, scale, maximise })?;
        if let Some(pairs) = saved.reverse {
            problem = problem.with_reverse(Problem::from_edges(spins, pairs, convention)?);
        }
        (problem.source, problem.labels) = (saved.source, saved.labels);
        Self::from_problem(problem, saved.bits)
    }
}
