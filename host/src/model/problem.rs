//! An Ising model with real-valued couplings and fields, as the user gave them.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::image::SourceImage;
use super::precision::{CompensatedSum, decimal_error, is_whole};
use super::sizes::check_spins;
use super::summary::NoteKind;
use super::symmetric::{ALL_PAIRS, SymmetricMatrix};
use super::{Convention, ReadSummary};
use crate::error::require;
use crate::{Result, memory};

/// An Ising model with unrounded couplings and fields.
///
/// Whatever the [`Convention`] of its source, it is presented as
/// `E = offset - sum_{i<j} J_ij s_i s_j - sum_i h_i s_i` with s = ±1, and E is in the source's own
/// units. Spins are numbered from 0. Methods panic on a spin that is out of range, and on a slice
/// whose length is not [`spins`](Self::spins).
///
/// ```
/// use glauber::model::{Convention, Problem};
///
/// // No cut of a triangle takes more than two of its edges.
/// let edges = [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)];
/// let triangle = Problem::from_edges(3, edges, Convention::MaxCut)?;
/// assert_eq!(triangle.coupling(0, 1), -1.0);
/// assert_eq!(triangle.cut(triangle.energy(&[1, -1, 1])), Some(2.0));
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem {
    /// The values as the source gave them, in its own convention. Energies are summed from these,
    /// so that a change of convention adds no rounding error.
    pub(super) values: SymmetricMatrix,
    /// Present only inside a [`Network`](super::Network), which hides the energy. For each `i < j`, `values`
    /// then has the coupling that acts on `i`, and this has the one that acts on `j`.
    pub(super) reverse: Option<SymmetricMatrix>,
    pub(crate) source: Option<ReadSummary>,
    /// The kind of each of the summary's notes. The summary cannot hold them, because its fields
    /// are keys of the JSON. They are not saved, so a restored problem has none.
    pub(crate) note_kinds: Vec<NoteKind>,
    pub(crate) labels: Vec<String>,
    /// The labels of a dimod file as JSON, which tells the number 2 from the string "2". Python
    /// makes its objects from these, and saves those itself.
    pub(crate) json_labels: Vec<String>,
    /// The image that the values were read from, if they were.
    pub(super) image: Option<Arc<SourceImage>>,
    convention: Convention,
    pub(super) constants: Constants,
    /// The factor that turns one of the source's values into J_ij. Unless the source declares a
    /// scale, it is a signed power of two, so the product is exact.
    coupling_scale: f64,
    /// Each h_i. For binary variables it includes a share of each of the spin's couplings.
    fields: Vec<f64>,
    /// The energy of the state with all spins equal, in which no edge of a graph is cut.
    total_weight: f64,
    pair_count: u64,
}

/// What a source declares besides its terms. Its objective is `scale * (terms + offset)`.
#[derive(Clone, Copy)]
pub(super) struct Constants {
    pub(super) offset: f64,
    pub(super) scale: f64,
    pub(super) maximise: bool,
}

impl Constants {
    pub(super) const NONE: Self = Self { offset: 0.0, scale: 1.0, maximise: false };

    /// The factor that turns `terms + offset` into the energy, which is always minimised.
    fn factor(self) -> f64 {
        if self.maximise { -self.scale } else { self.scale }
    }
}

impl Problem {
    /// A model in the physics convention. `coupling(i, j)` is called once for each i < j, row by
    /// row, and `field(i)` once for each spin.
    ///
    /// Fails if there are no spins, a value is not finite, or the matrix does not fit in memory.
    /// For a sparse model, use [`from_edges`](Self::from_edges).
    ///
    /// ```
    /// use glauber::model::Problem;
    ///
    /// let ferromagnet = Problem::from_fn(4, |_, _| 0.25, |_| 0.5)?;
    /// assert_eq!(ferromagnet.energy(&[1; 4]), -3.5);
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn from_fn(
        spins: usize,
        mut coupling: impl FnMut(usize, usize) -> f64,
        mut field: impl FnMut(usize) -> f64,
    ) -> Result<Self> {
        let mut values = zeros(spins, ALL_PAIRS)?;
        for i in 0..spins {
            for j in i..spins {
                let value = if i == j { field(i) } else { coupling(i, j) };
                values.set(i, j, finite(i, j, value)?)?;
            }
        }
        Self::new(values, Convention::Physics, Constants::NONE)
    }

    /// A model from terms `(i, j, value)`. A term with i = j is a field, and terms on the same
    /// pair add, in either order of i and j. Time and memory follow the number of terms.
    ///
    /// Fails as [`from_fn`](Self::from_fn) does, and on a spin that is out of range.
    pub fn from_edges(
        spins: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
        convention: Convention,
    ) -> Result<Self> {
        check_spins(spins as u64)?;
        // Enough edges are read ahead to tell whether they are few. Few are set in rising order.
        let (mut edges, most) =
            (edges.into_iter().fuse(), SymmetricMatrix::most_listed(spins as u64));
        let mut first = Vec::from_iter(edges.by_ref().take(most.try_into().unwrap_or(usize::MAX)));
        let are_few = (first.len() as u64) < most;
        if are_few {
            first.sort_by_key(|&(i, j, _)| (i.min(j), i.max(j)));
        }
        let mut values = zeros(spins, if are_few { first.len() as u64 } else { ALL_PAIRS })?;
        let mut repeated = BTreeMap::new();
        for (i, j, value) in first.into_iter().chain(edges) {
            require!(i.max(j) < spins, "the edge ({i}, {j}) is outside spins 0 to {}", spins - 1);
            let (value, earlier) = (finite(i, j, value)?, values.get(i, j));
            if earlier == 0.0 {
                values.set(i, j, value)?;
            } else {
                repeated.entry((i.min(j), i.max(j))).or_insert_with(|| vec![earlier]).push(value);
            }
        }
        for ((i, j), terms) in repeated {
            values.count_merged(terms.iter().copied());
            values.set(i, j, finite(i, j, CompensatedSum::in_any_order(terms))?)?;
        }
        Self::new(values, convention, Constants::NONE)
    }

    /// Gives the values their meaning, and works out the couplings and fields of the spins from it.
    pub(super) fn new(
        values: SymmetricMatrix,
        convention: Convention,
        constants: Constants,
    ) -> Result<Self> {
        // With x = (1 + s) / 2, a term w x_i x_j is w (1 + s_i + s_j + s_i s_j) / 4.
        let binary = convention.is_binary();
        let slope = if binary { 0.5 } else { 1.0 };
        let (linear, quadratic) = convention.weights();
        let (linear, quadratic) = (linear * constants.factor(), quadratic * constants.factor());
        let coupling_scale = -quadratic * slope * slope;

        let mut fields = vec![CompensatedSum::default(); values.spins()];
        let mut total_weight = CompensatedSum::default();
        let (mut magnitude, mut pair_count) = (constants.offset.abs(), 0);
        for (field, value) in fields.iter_mut().zip(values.diagonal()) {
            field.add(-linear * slope * value);
            magnitude += value.abs();
        }
        values.pairs().for_each(|(i, j, value)| {
            total_weight.add(value);
            (magnitude, pair_count) = (magnitude + value.abs(), pair_count + 1);
            if binary {
                fields[i].add(coupling_scale * value);
                fields[j].add(coupling_scale * value);
            }
        });
        require!(
            magnitude * constants.scale.abs().max(1.0) <= f64::MAX / 4.0,
            "the values are so large that the energy could overflow: scale them down"
        );
        let fields = fields.into_iter().map(CompensatedSum::value).collect();
        total_weight.add(constants.offset);
        let total_weight = constants.factor() * total_weight.value();
        Ok(Self {
            values,
            reverse: None,
            source: None,
            note_kinds: Vec::new(),
            labels: Vec::new(),
            json_labels: Vec::new(),
            image: None,
            convention,
            constants,
            coupling_scale,
            fields,
            total_weight,
            pair_count,
        })
    }

    /// Makes a problem in the physics convention directed, by giving it its [`reverse`](Self::reverse).
    pub(super) fn with_reverse(self, reverse: Self) -> Self {
        let pair_count = self.pair_count + reverse.pair_count;
        Self { reverse: Some(reverse.values), pair_count, ..self }
    }

    pub(crate) fn is_directed(&self) -> bool {
        self.reverse.is_some()
    }

    /// A model in the physics convention, from each coupled pair once and the field of each spin.
    pub(crate) fn from_pairs(
        pairs: impl Iterator<Item = (usize, usize, f64)>,
        fields: &[f64],
    ) -> Result<Self> {
        let diagonal = fields.iter().enumerate().map(|(site, &field)| (site, site, field));
        Self::from_edges(fields.len(), pairs.chain(diagonal), Convention::Physics)
    }

    /// Replaces the fields of a problem that [`from_pairs`](Self::from_pairs) made, by finite ones.
    pub(super) fn set_fields(&mut self, fields: &[f64]) {
        debug_assert_eq!(self.convention, Convention::Physics);
        self.values.diagonal_mut().copy_from_slice(fields);
        // Adding zero turns -0 into 0.
        self.fields = fields.iter().map(|field| field + 0.0).collect();
    }

    /// The number of spins.
    #[inline]
    pub fn spins(&self) -> usize {
        self.values.spins()
    }

    /// The number of pairs whose value is not zero. In a directed problem each direction counts.
    pub(crate) fn pair_count(&self) -> u64 {
        self.pair_count
    }

    /// J_ij, which is symmetric, and zero for i = j.
    #[inline]
    pub fn coupling(&self, i: usize, j: usize) -> f64 {
        let value = self.reverse.as_ref().filter(|_| i > j).unwrap_or(&self.values).get(i, j);
        // Adding zero turns -0 into 0.
        if i == j { 0.0 } else { self.coupling_scale * value + 0.0 }
    }

    /// The external field h_i.
    #[inline]
    pub fn field(&self, i: usize) -> f64 {
        self.fields[i]
    }

    /// Each spin j that is coupled to i, with J_ij, in rising order of j.
    ///
    /// This and [`pairs`](Self::pairs) are fastest when consumed by `for_each` or `fold`.
    #[inline]
    pub(crate) fn neighbours(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.values.neighbours(i).map(|(j, value)| (j, self.coupling_scale * value))
    }

    /// Each coupled pair once, as `(i, j, J_ij)` with i < j, in rising order of i and then of j.
    /// One pass over these is much faster than one over the neighbours of every spin.
    #[inline]
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        self.values.pairs().map(|(i, j, value)| (i, j, self.coupling_scale * value))
    }

    /// The [`pairs`](Self::pairs) or, in a directed problem, each `(to, from, J)` that is not zero.
    #[inline]
    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let reverse = self.reverse.iter().flat_map(SymmetricMatrix::pairs);
        self.pairs().chain(reverse.map(|(i, j, value)| (j, i, self.coupling_scale * value)))
    }

    /// Whether any external field is not zero.
    pub(crate) fn has_fields(&self) -> bool {
        self.fields.iter().any(|&field| field != 0.0)
    }

    /// The number of values that a walk over this spin's neighbours reads, which may include zeros.
    pub(crate) fn row_length(&self, i: usize) -> usize {
        self.values.row_length(i)
    }

    /// Writes J_ij to `row[j]`, for every j.
    pub fn row(&self, i: usize, row: &mut [f64]) {
        assert_eq!(row.len(), self.spins(), "a row has one entry for each spin");
        row.fill(0.0);
        // Adding zero turns a product that underflowed to -0 into 0.
        self.neighbours(i).for_each(|(j, coupling)| row[j] = coupling + 0.0);
        if self.is_directed() {
            (0..i).for_each(|j| row[j] = self.coupling(i, j));
        }
    }

    /// `h_i + sum_j J_ij s_j`. Flipping spin i raises the energy by `2 s_i` times this.
    pub fn local_field(&self, i: usize, state: &[i8]) -> f64 {
        assert_eq!(state.len(), self.spins(), "a state has one entry for each spin");
        let term = |(j, value): (usize, f64)| self.coupling_scale * value * f64::from(state[j]);
        CompensatedSum::of(self.values.row(i).map(term).chain([self.field(i)]))
    }

    /// Updates the local fields of spin i's neighbours, after it has changed by `change`.
    pub(crate) fn update_local_fields(&self, i: usize, change: f64, fields: &mut [f64]) {
        let scale = self.coupling_scale;
        self.values.row(i).for_each(|(j, value)| fields[j] += change * (scale * value));
    }

    /// Every [`local_field`](Self::local_field), from one pass over the couplings. The sums are in
    /// plain `f64`, so they are faster and less precise.
    pub(crate) fn local_fields(&self, state: &[i8]) -> Vec<f64> {
        let scaled: Vec<f64> = state.iter().map(|&s| self.coupling_scale * f64::from(s)).collect();
        let mut fields = self.fields.clone();
        for (i, &own) in scaled.iter().enumerate() {
            let mut later = 0.0;
            self.values.row_above_diagonal(i).for_each(|(j, value)| {
                later += value * scaled[j];
                fields[j] += value * own;
            });
            fields[i] += later;
        }
        fields
    }

    /// The energy of a state of ±1 spins, in the source's units. If the source's objective is
    /// [maximised](super::ReadOptions::maximise), this is its negative.
    ///
    /// The source's own terms are summed in a fixed order and in twice the precision of `f64`, so
    /// the result is exact for integers (below 2^53) and independent of format and line order.
    pub fn energy(&self, state: &[i8]) -> f64 {
        assert_eq!(state.len(), self.spins(), "a state has one entry for each spin");
        let down = if self.convention.is_binary() { 0.0 } else { -1.0 };
        let variables: Vec<f64> = state.iter().map(|&s| if s > 0 { 1.0 } else { down }).collect();
        let (linear, quadratic) = self.convention.weights();
        let mut energy = CompensatedSum::default();
        for (i, &x) in variables.iter().enumerate().filter(|&(_, &x)| x != 0.0) {
            energy.add(linear * x * self.values.diagonal()[i]);
            let factor = quadratic * x;
            self.values
                .row_above_diagonal(i)
                .for_each(|(j, value)| energy.add(factor * variables[j] * value));
        }
        energy.add(self.constants.offset);
        // Adding zero turns -0 into 0.
        self.constants.factor() * energy.value() + 0.0
    }

    /// How far [`energy`](Self::energy) may be from the energy of the values as they were written
    /// in decimal. The error grows with the sizes of the terms, which may be far larger than their
    /// sum.
    pub(crate) fn energy_error(&self, state: &[i8]) -> f64 {
        let counts = |i: usize| state[i] > 0 || !self.convention.is_binary();
        let (linear, quadratic) = self.convention.weights();
        let mut error =
            quadratic.abs() * self.values.merged_error + decimal_error(self.constants.offset);
        for i in (0..self.spins()).filter(|&i| counts(i)) {
            error += linear.abs() * decimal_error(self.values.diagonal()[i]);
            if !self.values.holds_integers() {
                self.values.row_above_diagonal(i).for_each(|(j, value)| {
                    error += if counts(j) { quadratic.abs() * decimal_error(value) } else { 0.0 };
                });
            }
        }
        error * self.constants.scale.abs()
    }

    /// Converts an energy to the source's objective, or the reverse. The two differ in sign if the
    /// objective is maximised.
    pub(crate) fn in_own_sign(&self, value: f64) -> f64 {
        if self.constants.maximise { 0.0 - value } else { value }
    }

    /// Each spin's name, if the source names its variables.
    pub fn labels(&self) -> Option<&[String]> {
        (!self.labels.is_empty()).then_some(&self.labels)
    }

    /// The smallest term of the objective, if the model looks like a QUBO with large penalties.
    ///
    /// In such a QUBO the couplings are all multiples of one large step, which comes from the
    /// penalties. Each linear term is a multiple of half that step plus a small remainder, and the
    /// remainders are the objective. Rounding that hides them changes the answer, however small it
    /// is beside the couplings.
    pub(crate) fn finest_objective_term(&self) -> Option<f64> {
        // Euclid's algorithm finds the couplings' greatest common divisor. Any coupling that is not
        // a whole number makes it 1.
        let mut step = 0.0_f64;
        self.values.pairs().for_each(|(_, _, value)| {
            let mut other = if is_whole(value) { value.abs() } else { 1.0 };
            while other != 0.0 && step != 1.0 {
                (step, other) = (other, step % other);
            }
        });
        // Squaring a constraint gives linear terms that are multiples of half that divisor.
        let step = step / 2.0;
        let remainder = |value: &f64| (value - (value / step).round() * step).abs();
        let parts = self.values.diagonal().iter().map(remainder);
        let are_small = step > 1.0 && parts.clone().all(|part| part < step / 8.0);
        let finest = parts.filter(|&part| part > 0.0).reduce(f64::min).filter(|_| are_small)?;
        Some(finest * self.constants.scale.abs())
    }

    /// The convention in which the model was given.
    pub fn convention(&self) -> Convention {
        self.convention
    }

    /// The weight of the cut that has this energy, if the convention is [`Convention::MaxCut`].
    pub fn cut(&self, energy: f64) -> Option<f64> {
        (self.convention == Convention::MaxCut).then(|| (self.total_weight - energy) / 2.0)
    }

    /// What was read, if the model came from a file.
    pub fn source(&self) -> Option<&ReadSummary> {
        self.source.as_ref()
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem")
            .field("spins", &self.spins())
            .field("convention", &self.convention)
            .field("source", &self.source)
            .finish_non_exhaustive()
    }
}

/// An empty matrix for a model that is built in memory, and has at most this many pairs.
pub(super) fn zeros(spins: usize, pairs: u64) -> Result<SymmetricMatrix> {
    // No matrix takes more than this, even while it moves to a wider number type.
    let most = (spins as u64).saturating_pow(2).saturating_mul(16);
    SymmetricMatrix::zeros(spins as u64, pairs, memory::limit_for(most))
}

fn finite(i: usize, j: usize, value: f64) -> Result<f64> {
    require!(value.is_finite(), "the value at ({i}, {j}) is {value}, not a finite number");
    Ok(value)
}
