//! Ising models: generated, built in code or read from a file.
//!
//! A run takes a [`Model`]. Get one from [`Sk`], from [`Hopfield`], or from a [`Problem`], which
//! holds any couplings and fields unrounded.

// A `Model` has two parts. Its `Description` answers the commands' questions about it, and is saved
// with their results. Its `SampleFactory` makes the `Instance` that the kernel runs for each sample.
// There are three factories: `sk`, `hopfield`, and `given` for the user's own values.
//
// The user's values take this path: `read` fills a `SymmetricMatrix`, `Problem` gives it a meaning,
// `grid` chooses a fixed-point unit, and `given` rounds the values to that unit.

mod convention;
mod description;
mod given;
mod grid;
mod hopfield;
mod image;
mod instance;
mod lossless;
mod new_fields;
mod phase_diagram;
mod precision;
mod problem;
pub(crate) mod read;
mod sizes;
mod sk;
mod snapshot;
mod summary;
mod symmetric;

use std::fmt;
use std::sync::Arc;

pub use convention::Convention;
pub use description::Distribution;
pub(crate) use description::{Description, Family, Parity};
use glauber_kernel::{Address, Image};
pub use hopfield::Hopfield;
pub(crate) use image::AlignedImage;
pub(crate) use instance::{Instance, KernelModel, pack};
pub(crate) use lossless::Lossless;
pub(crate) use new_fields::FieldChanger;
pub(crate) use phase_diagram::SkParameters;
pub use problem::Problem;
#[cfg(feature = "cli")]
pub(crate) use read::read_start;
pub use read::{ReadOptions, read_clamps, read_patterns, read_state};
pub(crate) use sizes::{matrix_bytes, width_of};
pub use sk::Sk;
pub use summary::{Format, ReadSummary};

use crate::Result;
use crate::memory::{self, Buffer};

/// A checked model on its fixed-point grid. It is cheap to clone, and prints as one line.
///
/// A generated model has new couplings in each sample. A model made from a [`Problem`] has the same
/// ones, and its samples are independent runs.
#[derive(Clone)]
pub struct Model {
    pub(crate) description: Description,
    factory: Arc<dyn SampleFactory>,
}

/// Makes the samples of one family of models. [`Model`] has a method for each of these.
trait SampleFactory: Send + Sync {
    fn instance(&self, address: Address, planted: Option<f64>) -> Result<Arc<Instance>>;

    fn sample_bytes(&self) -> u64;

    fn problem(&self) -> Option<&Problem> {
        None
    }
}

impl Model {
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
        self.factory.problem()
    }

    /// Makes the sample at this address. If `planted` holds a temperature, the couplings are drawn
    /// together with a state that is in equilibrium at it.
    pub(crate) fn instance(&self, address: Address, planted: Option<f64>) -> Result<Arc<Instance>> {
        self.factory.instance(address, planted)
    }

    /// The one sample of a model that was made from a problem.
    pub(crate) fn given(&self) -> Result<Arc<Instance>> {
        self.instance(Address::new(0), None)
    }

    /// The memory that each sample takes for couplings of its own. It is zero if the samples share
    /// their couplings, or compute them.
    pub(crate) fn sample_bytes(&self) -> u64 {
        self.factory.sample_bytes()
    }

    /// One sample as the bytes of a [`glauber_kernel::Image`], which firmware can run from flash.
    /// A model that was read from an image gives that image's bytes.
    pub fn export(&self, seed: u64, sample: u32) -> Result<Vec<u8>> {
        if let Some(image) = self.problem().and_then(|problem| problem.image.as_ref()) {
            return Ok(image.file.bytes().to_vec());
        }
        let matrix = matrix_bytes(self.spins(), width_of(self.bits())?);
        memory::require_available("the image", self.sample_bytes() + 2 * matrix)?;
        let instance = self.instance(Address::new(seed).with_sample(sample), None)?;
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
