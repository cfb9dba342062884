//! A model that is ready to run.

use std::fmt;
use std::sync::Arc;

use glauber_kernel::{Address, Image};

use super::description::Rounding;
use super::grid::Grid;
use super::limits::{matrix_bytes, width_of};
use super::{Description, Family, Instance, Lossless, Parity, Problem};
use crate::Result;
use crate::memory::{self, Buffer};

/// A checked model on its fixed-point grid. It is cheap to clone, and prints as one line.
///
/// A generated model has new couplings in each sample. A model made from a [`Problem`] has the same
/// ones, and its samples are independent runs.
#[derive(Clone)]
pub struct Model {
    pub(crate) description: Description,
    pub(crate) recipe: Arc<dyn Recipe>,
}

/// Makes the samples of a model.
pub(crate) trait Recipe: Send + Sync {
    /// The sample at this address, with a state planted at the temperature if one is given.
    fn instance(&self, address: Address, planted: Option<f64>) -> Result<Arc<Instance>>;

    /// The memory that each sample takes for couplings of its own.
    fn sample_bytes(&self) -> u64;

    fn problem(&self) -> Option<&Problem> {
        None
    }
}

/// The same couplings in every sample.
impl Recipe for Arc<Instance> {
    fn instance(&self, _: Address, _: Option<f64>) -> Result<Arc<Instance>> {
        Ok(self.clone())
    }

    fn sample_bytes(&self) -> u64 {
        0
    }

    fn problem(&self) -> Option<&Problem> {
        self.problem.as_deref()
    }
}

impl Model {
    /// Puts a problem on the narrowest grid that holds it exactly, otherwise on the finest one of
    /// 16 bits. `bits` forces a width of 1, 8 or 16.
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
        let (spins, grid) = (problem.spins(), Grid::choose(&problem, bits)?);
        let width = grid.width();
        memory::require_available("the matrix", matrix_bytes(spins, width))?;

        // Sums in floats that only set a scale, and an order-free checksum of the integers.
        let (mut squares, mut total, mut checksum) = (0.0, 0.0, 0_u64);
        let mut is_odd = vec![false; spins];
        let mut enter = |i: usize, j: usize, value: f64| {
            let level = grid.round(value);
            let sites = if i == j { 1.0 } else { 2.0 };
            squares += sites * f64::from(level).powi(2);
            total += if i == j { 0.0 } else { sites * f64::from(level) };
            is_odd[i] ^= level % 2 != 0;
            is_odd[j] ^= level % 2 != 0 && i != j;
            checksum = checksum.wrapping_add(term_hash(i, j, level));
            level
        };
        let mut instance = Instance::from_fn(spins, width, grid.unit(), |i, j| {
            enter(i, j, problem.coupling(i, j))
        })?;
        instance.external = (0..spins).map(|i| enter(i, i, problem.field(i))).collect();
        let levels = (squares / spins as f64).sqrt().max(total / spins as f64).max(1.0);

        // The energy of one state stands for the offset, which the integers do not hold.
        let all_up = problem.energy(&vec![1; spins]);
        let fingerprint = crc32fast::hash(&[checksum.to_le_bytes(), all_up.to_le_bytes()].concat());
        let description = Description {
            family: Family::Given {
                fingerprint,
                source: problem.source().cloned(),
                parity: Some(Parity::of(&is_odd)),
                labels: problem.labels.clone(),
            },
            spins,
            bits: width.bits(),
            unit: grid.unit(),
            field_scale: levels * grid.unit(),
            rounding: (!grid.exact())
                .then(|| Rounding { rms: grid.rms_error(), worst: grid.worst_error() }),
        };
        let external: f64 = instance.external.iter().copied().map(f64::from).sum();
        instance.lossless = Lossless::of(&problem, &grid, all_up, -total / 2.0 - external);
        instance.problem = Some(Arc::new(problem));
        instance.kernel_model()?;
        Ok(Self { description, recipe: Arc::new(Arc::new(instance)) })
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.description.spins
    }

    /// The bits that each coupling takes: 1, 8 or 16.
    pub fn bits(&self) -> u32 {
        self.description.bits
    }

    /// The root-mean-square error that rounding puts on the worst site's local field, in the
    /// model's units. Compare it with the temperature. It is zero if the model is held exactly.
    pub fn rounding_error(&self) -> f64 {
        self.description.rounding.map_or(0.0, |rounding| rounding.rms)
    }

    /// The unrounded model, if this one was made from a problem.
    pub fn problem(&self) -> Option<&Problem> {
        self.recipe.problem()
    }

    /// The one sample of a model that was made from a problem.
    pub(crate) fn given(&self) -> Result<Arc<Instance>> {
        self.recipe.instance(Address::new(0), None)
    }

    /// One sample as the bytes of a [`glauber_kernel::Image`], which firmware can run from flash.
    pub fn export(&self, seed: u64, sample: u32) -> Result<Vec<u8>> {
        let matrix = matrix_bytes(self.spins(), width_of(self.bits())?);
        memory::require_available("the image", self.recipe.sample_bytes() + 2 * matrix)?;
        let instance = self.recipe.instance(Address::new(seed).with_sample(sample), None)?;
        let model = instance.kernel_model()?;
        let mut words = Buffer::zeroed(Image::words(&model))?;
        Ok(Image::write(&model, words.as_mut())?.to_vec())
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.description.fmt(f)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Model").field(&self.description).finish()
    }
}

fn term_hash(i: usize, j: usize, level: i32) -> u64 {
    let scramble = |x: u64| (x ^ x >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    scramble(scramble(scramble((i as u64) << 32 | j as u64) ^ u64::from(level as u32)))
}
