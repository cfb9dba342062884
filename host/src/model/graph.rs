//! Random couplings on a lattice or on a random regular graph.

use std::sync::Arc;

use glauber_kernel::{self as kernel, Address, Width};
use rand_chacha::ChaCha8Rng;

use super::description::{BondParameters, Rounding};
use super::draws::{PairDraws, asymmetry_of};
use super::grid::Grid;
use super::shape::{Bond, GraphShape, Lattice};
use super::sizes::width_of;
use super::sk::{check_parameters, largest_draw, unit_dividing};
use super::storage::Extent;
use super::{
    Convention, Description, Distribution, Family, Instance, Model, Parity, Problem, SampleFactory,
};
use crate::Result;
use crate::error::require;

/// The kernel leaves its caller some random streams at each sample's address. This one draws a regular
/// graph.
const GRAPH_STREAM: u64 = 2;

/// Builds a model on a lattice or on a random regular graph, in a uniform field `h`. Each bond is
/// `J0 + J z` with no factor of N, where `z` is drawn afresh for each sample.
///
/// By default `z` is a standard Gaussian, `J = 1` and `J0 = h = 0`: the Edwards-Anderson spin glass.
///
/// ```
/// use glauber::model::{Distribution, Graph};
///
/// let glass = Graph::lattice([8, 8, 8]).distribution(Distribution::PlusMinusOne).build()?;
/// let ferromagnet = Graph::regular(1000, 3).spread(0.0).mean(1.0).build()?;
/// assert_eq!((glass.spins(), ferromagnet.bits()), (512, 8));
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Graph {
    shape: GraphShape,
    bonds: BondParameters,
    bits: Option<u32>,
    reciprocity: f64,
}

impl Graph {
    /// A periodic lattice with these sides, each of 3 or more. Its sites are numbered row by row, with
    /// the last side varying fastest.
    pub fn lattice(sides: impl Into<Vec<usize>>) -> Self {
        Self::on(GraphShape::Lattice(Lattice { sides: sides.into(), is_periodic: true }))
    }

    /// The same with open boundaries, and sides of 1 or more.
    pub fn open_lattice(sides: impl Into<Vec<usize>>) -> Self {
        Self::on(GraphShape::Lattice(Lattice { sides: sides.into(), is_periodic: false }))
    }

    /// A graph in which each spin has `degree` neighbours. Each sample draws its own.
    pub fn regular(spins: usize, degree: usize) -> Self {
        Self::on(GraphShape::Regular { spins, degree })
    }

    fn on(shape: GraphShape) -> Self {
        let distribution = Distribution::Gaussian;
        Self {
            shape,
            bonds: BondParameters { distribution, spread: 1.0, mean: 0.0, field: 0.0 },
            bits: None,
            reciprocity: 1.0,
        }
    }

    /// The distribution of `z`.
    pub fn distribution(mut self, distribution: Distribution) -> Self {
        self.bonds.distribution = distribution;
        self
    }

    /// `J`. Zero makes all the bonds equal.
    pub fn spread(mut self, spread: f64) -> Self {
        self.bonds.spread = spread;
        self
    }

    /// `J0`.
    pub fn mean(mut self, mean: f64) -> Self {
        self.bonds.mean = mean;
        self
    }

    /// `h`.
    pub fn field(mut self, field: f64) -> Self {
        self.bonds.field = field;
        self
    }

    /// The bits for each bond: 8, 16 or 32. The default is 8 where that is exact, and otherwise 16.
    pub fn bits(self, bits: impl Into<Option<u32>>) -> Self {
        Self { bits: bits.into(), ..self }
    }

    /// The correlation of `z` in the two directions of a bond, as for [`Sk`](super::Sk::reciprocity).
    pub fn reciprocity(self, reciprocity: f64) -> Self {
        Self { reciprocity, ..self }
    }

    /// Checks the parameters.
    pub fn build(self) -> Result<Model> {
        let (BondParameters { spread, mean, field, .. }, shape) = (self.bonds, &self.shape);
        shape.check()?;
        check_parameters(spread, mean, field)?;
        require!(self.bits != Some(1), "the bonds of a lattice or a graph take 8, 16 or 32 bits");
        let (grid, parity) = if self.bonds.are_gaussian() {
            (self.gaussian_grid()?, None)
        } else {
            let grid = self.discrete_grid()?;
            (grid, self.parity(&grid))
        };
        let degree = shape.degree() as f64;
        let description = Description {
            family: Family::Graph { shape: shape.clone(), bonds: self.bonds, parity },
            spins: shape.spins(),
            bits: grid.width.bits(),
            unit: grid.unit,
            field_scale: libm::hypot(libm::hypot(degree.sqrt() * spread, degree * mean), field)
                .max(grid.unit),
            rounding: Rounding::of(&grid),
            asymmetry: asymmetry_of(self.reciprocity)?,
        };
        Ok(Model::new(description, GraphSamples { graph: self, grid }))
    }

    /// The finest grid that holds any Gaussian bond, and any local field.
    fn gaussian_grid(&self) -> Result<Grid> {
        let BondParameters { distribution, spread, mean, field } = self.bonds;
        let (width, degree) = (width_of(self.bits.unwrap_or(16))?, self.shape.degree() as f64);
        let largest = mean.abs() + spread * largest_draw(distribution);
        let unit = unit_dividing(mean.abs(), largest, field.abs() + degree * largest, width);
        let residue = (field - (field / unit).round() * unit).abs();
        let rms_error = libm::hypot(unit * (degree / 12.0).sqrt(), residue);
        Ok(Grid {
            width,
            unit,
            exact: false,
            rms_error,
            worst_error: unit * degree / 2.0 + residue,
        })
    }

    /// The grid for bonds of at most two values. It is that of a small model with the two extremes: a
    /// spin whose bonds all have the one value, and a spin whose bonds all have the other.
    fn discrete_grid(&self) -> Result<Grid> {
        let (BondParameters { spread, mean, field, .. }, degree) =
            (self.bonds, self.shape.degree());
        let bonds = (2..2 + degree)
            .flat_map(|leaf| [(0, leaf, mean + spread), (1, leaf + degree, mean - spread)]);
        require!(
            2 + 2 * degree <= kernel::MAX_SPINS,
            "a degree of {degree} is too large: the most is {}",
            kernel::MAX_SPINS / 2 - 1
        );
        let terms = bonds.chain([(0, 0, field), (1, 1, field)]);
        Grid::choose(&Problem::from_edges(2 + 2 * degree, terms, Convention::Physics)?, self.bits)
    }

    /// The parity of the local fields, if it is the same at every site of every sample.
    fn parity(&self, grid: &Grid) -> Option<Parity> {
        let (BondParameters { spread, mean, field, .. }, degree) =
            (self.bonds, self.shape.degree());
        let [high, low, field] =
            [mean + spread, mean - spread, field].map(|it| grid.round(it) % 2 != 0);
        let is_regular = 2 * self.shape.bond_count() == degree * self.shape.spins();
        (high == low && (is_regular || !high))
            .then(|| Parity::of(&[field ^ (high && degree % 2 == 1)]))
    }
}

struct GraphSamples {
    graph: Graph,
    grid: Grid,
}

impl SampleFactory for GraphSamples {
    fn extent(&self) -> Extent {
        let (shape, is_directed) = (&self.graph.shape, self.graph.reciprocity < 1.0);
        Extent {
            spins: shape.spins(),
            pairs: shape.bond_count() as u64,
            width: self.grid.width,
            is_directed,
        }
    }

    fn makes_lists(&self) -> bool {
        true
    }

    fn sample_bytes(&self) -> u64 {
        // Each bond is kept, and so is its value until the lists are filled. Drawing a regular graph
        // takes a list of the ends and a set of the bonds besides.
        let is_drawn = matches!(self.graph.shape, GraphShape::Regular { .. });
        let (extent, each) = (self.extent(), if is_drawn { 48 } else { 12 });
        let each = each + 4 * u64::from(extent.is_directed);
        extent
            .bytes(true)
            .saturating_add(extent.pairs.saturating_mul(each) + 4 * extent.spins as u64)
    }

    fn instance(&self, address: Address, _: Option<f64>) -> Result<Arc<Instance>> {
        let (Self { graph, grid }, spins) = (self, self.graph.shape.spins());
        let BondParameters { spread, mean, field, .. } = graph.bonds;
        let bonds = graph.shape.bonds(&mut address.generator::<ChaCha8Rng>(GRAPH_STREAM));
        // The SK generator gives each pair a value of its own, with the same bits on every target.
        let is_gaussian = graph.bonds.are_gaussian();
        let width = if is_gaussian { Width::Sixteen } else { Width::One };
        let (draws, scale) =
            (PairDraws::new(spins, width, address, graph.reciprocity)?, (spins as f64).sqrt());
        let level = |(i, j)| {
            let z =
                if is_gaussian { scale * draws.unrounded(i, j) } else { draws.level(i, j).into() };
            grid.round(mean + spread * z)
        };
        let forward = bonds.iter().map(|&[i, j]: &Bond| (i as usize, j as usize));
        let reverse = self.extent().is_directed.then(|| forward.clone().map(|(i, j)| (j, i)));
        let ends = forward.chain(reverse.into_iter().flatten());
        let levels = Vec::from_iter(ends.clone().map(level));
        let edges = ends.zip(&levels).map(|((i, j), &level)| (i, j, level));
        let mut instance = Instance::from_edges(self.extent(), grid.unit, edges)?;
        if field != 0.0 {
            instance.external = vec![grid.round(field); spins];
        }
        instance.bonds = bonds;
        Ok(Arc::new(instance))
    }
}
