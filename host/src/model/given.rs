//! Turns a [`Problem`], which holds the user's own values, into a [`Model`] that the kernel can
//! run.

use std::sync::Arc;

use glauber_kernel::Address;

use super::description::{Asymmetry, Rounding};
use super::fingerprint::{FingerprintParts, skips_zeros, term_hash, zero_pairs_hash};
use super::grid::Grid;
use super::storage::Extent;
use super::{
    Description, Family, Instance, Lossless, Model, Network, Parity, Problem, SampleFactory,
};
use crate::{Result, memory};

/// A given model has the same couplings in every sample, so the samples share one instance.
struct GivenSamples {
    instance: Arc<Instance>,
    extent: Extent,
}

impl SampleFactory for GivenSamples {
    fn instance(&self, _: Address, _: Option<f64>) -> Result<Arc<Instance>> {
        Ok(self.instance.clone())
    }

    fn extent(&self) -> Extent {
        self.extent
    }

    fn makes_lists(&self) -> bool {
        self.instance.has_lists()
    }

    fn sample_bytes(&self) -> u64 {
        0
    }

    fn values(&self) -> Option<&Problem> {
        self.instance.problem.as_deref()
    }
}

impl Model {
    /// Puts a problem on the narrowest grid that holds it exactly, otherwise on the finest one of
    /// 16 bits. `bits` forces a width of 1, 8, 16 or 32. A problem that was read from an image keeps
    /// the image's width and unit, and so its integers.
    ///
    /// ```
    /// use glauber::model::{Model, Problem};
    ///
    /// let problem = Problem::from_fn(10, |i, j| 0.1 * (j - i) as f64, |_| -0.3)?;
    /// let model = Model::from_problem(problem, None)?;
    /// assert_eq!((model.bits(), model.rounding_error()), (8, 0.0));
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn from_problem(problem: Problem, bits: Option<u32>) -> Result<Self> {
        let grid = Grid::choose(&problem, bits)?;
        Self::on_grid(problem, grid)
    }

    /// Puts a directed network on a grid, as [`from_problem`](Self::from_problem) does a problem.
    pub fn from_network(network: Network, bits: Option<u32>) -> Result<Self> {
        Self::from_problem(network.0, bits)
    }

    /// Rounds a problem to whole multiples of `unit`, in the fewest bits that hold its couplings
    /// unless `bits` forces a width. A fine unit gives a device's integer fields fine steps.
    ///
    /// Fails if a coupling does not fit the width or a local field could overflow, and then names
    /// the smallest unit that fits. A problem that was read from an image is refused.
    pub(crate) fn from_problem_with_unit(
        problem: Problem,
        bits: Option<u32>,
        unit: f64,
    ) -> Result<Self> {
        let grid = Grid::with_unit(&problem, bits, unit)?;
        Self::on_grid(problem, grid)
    }

    /// Puts the couplings into the model's storage now, and not again for each sample that shares them.
    pub(super) fn converted_once(self) -> Result<Self> {
        let what = if self.has_lists() { "the neighbour lists" } else { "the dense matrix" };
        memory::require_available(what, self.coupling_bytes(self.has_lists()))?;
        let samples = GivenSamples { instance: self.given()?, extent: self.factory.extent() };
        Ok(Self { factory: Arc::new(samples), ..self })
    }

    fn on_grid(problem: Problem, grid: Grid) -> Result<Self> {
        // A directed model has no energy, and so no constant for its fingerprint to tell apart.
        let all_up =
            |_| if problem.is_directed() { 0.0 } else { problem.energy(&vec![1; problem.spins()]) };
        let (description, mut instance) =
            RoundedCouplings::new(&problem, &grid)?.with_fields(&problem, &grid, all_up)?;
        let extent = extent_of(&problem, &grid);
        instance.problem = Some(Arc::new(problem));
        Ok(Self::new(description, GivenSamples { instance: Arc::new(instance), extent }))
    }
}

fn extent_of(problem: &Problem, grid: &Grid) -> Extent {
    let (spins, is_directed) = (problem.spins(), problem.is_directed());
    let pairs = problem.pair_count().div_ceil(1 + u64::from(is_directed));
    Extent { spins, pairs, width: grid.width, is_directed }
}

/// A problem's couplings on a grid, which any fields on that grid can share.
pub(super) struct RoundedCouplings {
    instance: Instance,
    grid: Grid,
    totals: Totals,
}

/// What a description needs of the rounded values. It is gathered while they are rounded.
#[derive(Clone)]
struct Totals {
    /// The sums over all the sites of their terms' squares, and of their couplings.
    squares: f64,
    couplings: f64,
    checksum: u64,
    /// Whether the checksum is that of the fingerprint's second version.
    skips_zeros: bool,
    /// Whether each coupling's hash enters less that of a zero, so that the zeros need no visit.
    less_zeros: bool,
    is_directed: bool,
    /// The parity of each site's local field.
    is_odd: Vec<bool>,
}

impl Totals {
    /// Rounds and counts a coupling, or a field if `i == j`.
    #[inline]
    fn enter(&mut self, grid: &Grid, i: usize, j: usize, value: f64) -> i32 {
        let level = grid.round(value);
        let acts_on_both = i != j && !self.is_directed;
        let sites = if acts_on_both { 2.0 } else { 1.0 };
        self.squares += sites * f64::from(level).powi(2);
        self.couplings += if i == j { 0.0 } else { sites * f64::from(level) };
        self.is_odd[i] ^= level % 2 != 0;
        self.is_odd[j] ^= level % 2 != 0 && acts_on_both;
        let zero = if self.less_zeros && i != j { term_hash(i, j, 0) } else { 0 };
        self.checksum = self.checksum.wrapping_add(term_hash(i, j, level)).wrapping_sub(zero);
        level
    }
}

impl RoundedCouplings {
    pub(super) fn new(problem: &Problem, grid: &Grid) -> Result<Self> {
        let (spins, extent) = (problem.spins(), extent_of(problem, grid));
        let (skips_zeros, is_directed) = (skips_zeros(spins, extent.pairs), extent.is_directed);
        let is_listed = extent.prefers_lists() || skips_zeros;
        let needs_zeros = is_listed && !skips_zeros && !is_directed;
        let mut totals = Totals {
            squares: 0.0,
            couplings: 0.0,
            checksum: if needs_zeros { zero_pairs_hash(spins) } else { 0 },
            skips_zeros: skips_zeros && !is_directed,
            less_zeros: is_listed || is_directed,
            is_directed,
            is_odd: vec![false; spins],
        };
        let instance = if is_listed {
            memory::require_available("the neighbour lists", extent.bytes(true))?;
            problem.terms().for_each(|(i, j, coupling)| _ = totals.enter(grid, i, j, coupling));
            let edges = problem.terms().map(|(i, j, coupling)| (i, j, grid.round(coupling)));
            Instance::from_edges(extent, grid.unit, edges)?
        } else {
            memory::require_available("the matrix", extent.bytes(false))?;
            let rounded = |i, j| totals.enter(grid, i, j, problem.coupling(i, j));
            Instance::from_fn(extent, grid.unit, rounded)?
        };
        Ok(Self { instance, grid: *grid, totals })
    }

    pub(super) fn is_on(&self, grid: &Grid) -> bool {
        (self.grid.width, self.grid.unit) == (grid.width, grid.unit)
    }

    /// Adds the problem's fields, in time O(N). `all_up` gives the problem's energy with every spin
    /// +1, and is passed the rounded model's, in units.
    pub(super) fn with_fields(
        &self,
        problem: &Problem,
        grid: &Grid,
        all_up: impl FnOnce(f64) -> f64,
    ) -> Result<(Description, Instance)> {
        let (spins, mut totals) = (problem.spins(), self.totals.clone());
        let external = (0..spins).map(|i| totals.enter(grid, i, i, problem.field(i)));
        let mut instance = self.instance.with_fields(external.collect());
        let Totals { squares, couplings, checksum, skips_zeros, is_directed, is_odd, .. } = totals;
        let levels = (squares / spins as f64).sqrt().max(couplings / spins as f64).max(1.0);

        let external: f64 = instance.external.iter().copied().map(f64::from).sum();
        let level = -couplings / 2.0 - external;
        let all_up = all_up(level);
        let parts = FingerprintParts { checksum, all_up };
        let description = Description {
            family: Family::Given {
                fingerprint: parts.fingerprint(),
                second_version: skips_zeros.then_some(parts),
                source: problem.source().cloned(),
                parity: Some(Parity::of(&is_odd)),
                labels: problem.labels.clone(),
                has_fields: Some(instance.external.iter().any(|&field| field != 0)),
            },
            spins,
            bits: grid.width.bits(),
            unit: grid.unit,
            field_scale: levels * grid.unit,
            rounding: Rounding::of(grid),
            asymmetry: is_directed.then_some(Asymmetry::Given),
        };
        instance.lossless = Lossless::of(problem, grid, all_up, level).filter(|_| !is_directed);
        // If the kernel is going to refuse the model, it should do so now and not in the middle of
        // a run.
        instance.network()?;
        Ok((description, instance))
    }
}
