//! Ising models: generated, built in code or read from a file.
//!
//! A run takes a [`Model`]. Get one from [`Sk`], from a lattice or other [`Graph`], from [`Hopfield`],
//! or from a [`Problem`], which holds any couplings and fields unrounded. A [`Network`] holds directed ones.

// A `Model` has two parts. Its `Description` answers the commands' questions about it, and is saved
// with their results. Its `SampleFactory` makes the `Instance` that the kernel runs for each sample.
// There are four factories: `sk`, `graph`, `hopfield`, and `given` for the user's own values. Each makes
// one kind of `storage`, and the `Model` converts a sample if the other kind is wanted.
//
// The user's values take this path: `read` fills a `SymmetricMatrix`, `Problem` gives it a meaning,
// `grid` chooses a fixed-point unit, and `given` rounds the values to that unit.

mod convention;
mod description;
mod draws;
mod fingerprint;
mod given;
mod graph;
mod grid;
mod hopfield;
mod image;
mod instance;
mod lossless;
mod network;
mod new_fields;
mod phase_diagram;
mod precision;
mod problem;
pub(crate) mod read;
mod shape;
mod sizes;
mod sk;
mod snapshot;
mod storage;
mod summary;
mod symmetric;

use std::fmt;
use std::sync::Arc;

pub use convention::{Convention, Direction};
pub use description::Distribution;
pub(crate) use description::{BondParameters, Description, Family, Parity};
pub(crate) use fingerprint::FingerprintParts;
use glauber_kernel::{Address, DirectedImage, Image, SparseImage, Width};
pub use graph::Graph;
pub use hopfield::Hopfield;
pub(crate) use image::AlignedImage;
pub(crate) use instance::{Instance, KernelModel, KernelNetwork, pack};
pub(crate) use lossless::Lossless;
pub use network::Network;
pub(crate) use new_fields::FieldChanger;
pub(crate) use phase_diagram::SkParameters;
pub use problem::Problem;
#[cfg(feature = "cli")]
pub(crate) use read::read_start;
pub use read::{ReadOptions, read_clamps, read_patterns, read_state};
pub(crate) use shape::{GraphShape, Lattice};
pub use sk::Sk;
use storage::Extent;
pub use storage::Storage;
pub use summary::{Format, ReadSummary};

use crate::error::require;
use crate::memory::{self, Buffer};
use crate::{Error, Result};

/// A checked model on its fixed-point grid. It is cheap to clone, and prints as one line.
///
/// A generated model has new couplings in each sample. A model made from a [`Problem`] has the same
/// ones, and its samples are independent runs.
#[derive(Clone)]
pub struct Model {
    pub(crate) description: Description,
    factory: Arc<dyn SampleFactory>,
    storage: Storage,
}

/// Makes the samples of one family of models.
trait SampleFactory: Send + Sync {
    fn instance(&self, address: Address, planted: Option<f64>) -> Result<Arc<Instance>>;

    fn extent(&self) -> Extent;

    /// Whether the samples come as neighbour lists.
    fn makes_lists(&self) -> bool {
        false
    }

    fn sample_bytes(&self) -> u64;

    fn values(&self) -> Option<&Problem> {
        None
    }
}

impl Model {
    fn new(description: Description, factory: impl SampleFactory + 'static) -> Self {
        Self { description, factory: Arc::new(factory), storage: Storage::Auto }
    }

    /// The same model in this storage. Fails if that cannot hold the model's width, or if a model that
    /// was made from a problem does not fit in memory.
    ///
    /// ```
    /// use glauber::Simulation;
    /// use glauber::model::{Graph, Storage};
    ///
    /// let hash = |storage| {
    ///     let model = Graph::lattice([16, 16]).build()?.with_storage(storage)?;
    ///     Simulation::new(model, 2.0).equilibrate(0).sweeps(9).run().map(|it| it.trajectory_hash())
    /// };
    /// assert_eq!(hash(Storage::Dense)?, hash(Storage::Sparse)?);
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn with_storage(self, storage: Storage) -> Result<Self> {
        require!(
            storage != Storage::Dense || self.width() != Width::ThirtyTwo,
            "couplings of 32 bits need sparse storage: leave out `storage = dense`, or use 16 bits"
        );
        let model = Self { storage, ..self };
        if model.values().is_some() && model.is_converted() {
            model.converted_once()
        } else {
            Ok(model)
        }
    }

    /// The storage that was asked for.
    pub(crate) fn storage(&self) -> Storage {
        self.storage
    }

    /// Whether the samples run on neighbour lists.
    pub(crate) fn has_lists(&self) -> bool {
        match self.storage {
            Storage::Auto => self.factory.extent().prefers_lists(),
            chosen => chosen == Storage::Sparse,
        }
    }

    /// Whether the user has asked for neighbour lists, by name or by a width that only they have.
    pub(crate) fn insists_on_lists(&self) -> bool {
        self.storage == Storage::Sparse || self.width() == Width::ThirtyTwo
    }

    fn is_converted(&self) -> bool {
        self.has_lists() != self.factory.makes_lists()
    }

    pub(crate) fn width(&self) -> Width {
        self.factory.extent().width
    }

    /// The memory of one sample's couplings as neighbour lists, or else as a matrix.
    pub(crate) fn coupling_bytes(&self, as_lists: bool) -> u64 {
        self.factory.extent().bytes(as_lists)
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.description.spins
    }

    /// The bits that each coupling takes: 1, 8, 16 or 32.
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
        self.values().filter(|it| !it.is_directed())
    }

    /// The unrounded values of a problem or of a network. Those of a network have no energy.
    pub(crate) fn values(&self) -> Option<&Problem> {
        self.factory.values()
    }

    /// Makes the sample at this address. If `planted` holds a temperature, the couplings are drawn
    /// together with a state that is in equilibrium at it.
    pub(crate) fn instance(&self, address: Address, planted: Option<f64>) -> Result<Arc<Instance>> {
        let instance = self.factory.instance(address, planted)?;
        if self.is_converted() {
            instance.converted(self.factory.extent()).map(Arc::new)
        } else {
            Ok(instance)
        }
    }

    /// The one sample of a model that was made from a problem.
    pub(crate) fn given(&self) -> Result<Arc<Instance>> {
        self.instance(Address::new(0), None)
    }

    /// The memory that each sample takes for couplings of its own. It is zero if the samples share
    /// their couplings, or compute them.
    pub(crate) fn sample_bytes(&self) -> u64 {
        let converted = if self.is_converted() { self.coupling_bytes(self.has_lists()) } else { 0 };
        self.factory.sample_bytes().saturating_add(converted)
    }

    /// One sample as the bytes of an image, which firmware can run from flash. That is a
    /// [`SparseImage`] if the model was given [`Storage::Sparse`] or 32 bits, and otherwise an
    /// [`Image`]. A directed model gives a [`DirectedImage`], which is sparse or dense by the same rule. A model
    /// that was read from an image of the same kind gives that image's bytes.
    pub fn export(&self, seed: u64, sample: u32) -> Result<Vec<u8>> {
        self.image(Address::new(seed).with_sample(sample), self.insists_on_lists())
    }

    /// The bytes of the sparse or the dense image of the sample at this address.
    pub(crate) fn image(&self, address: Address, is_sparse: bool) -> Result<Vec<u8>> {
        if let Some(file) = self.source_image().filter(|file| file.is_sparse() == is_sparse) {
            return Ok(file.bytes().to_vec());
        }
        let bytes =
            self.sample_bytes().saturating_add(self.coupling_bytes(is_sparse).saturating_mul(2));
        memory::require_available("the image", bytes).map_err(|error| self.suggest_lists(error))?;
        let mut instance = self.instance(address.with_replica(0), None)?;
        // Fields that are all 0 would be a sixth of a square grid's flash. Dense images of symmetric
        // couplings keep theirs, since their bytes are promised.
        let is_directed = self.description.is_directed();
        if (is_sparse || is_directed) && instance.external.iter().all(|&field| field == 0) {
            instance = Arc::new(instance.with_fields(Vec::new()));
        }
        if is_directed {
            let network = instance.network()?;
            let mut words = Buffer::zeroed(DirectedImage::words(&network, is_sparse))?;
            return Ok(DirectedImage::write(&network, is_sparse, words.as_mut())?.to_vec());
        }
        let model = instance.kernel_model()?;
        let mut words = Buffer::zeroed(if is_sparse {
            SparseImage::words(&model)
        } else {
            Image::words(&model)
        })?;
        let words = words.as_mut();
        Ok(if is_sparse {
            SparseImage::write(&model, words)?
        } else {
            Image::write(&model, words)?
        }
        .to_vec())
    }

    /// The image that the model was read from, if it was.
    pub(crate) fn source_image(&self) -> Option<&AlignedImage> {
        Some(&self.values()?.image.as_ref()?.file)
    }

    /// Adds to the refusal of a dense matrix that lists would be smaller, if they would.
    pub(crate) fn suggest_lists(&self, refusal: Error) -> Error {
        let helps = !self.insists_on_lists() && self.factory.extent().prefers_lists();
        let hint = if helps { "; `storage = sparse` needs no matrix" } else { "" };
        refusal.reworded(|message| format!("{message}{hint}"))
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
