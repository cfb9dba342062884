//! One sample of a model, in the form that the kernel runs.

use std::sync::Arc;

use either::Either::{Left, Right};
use glauber_kernel::{self as kernel, Couplings, Matrix, Sparse, Spins, Storage, Width};

use super::shape::Bond;
use super::storage::Extent;
use super::{Lossless, Problem};
use crate::Result;
use crate::memory::Buffer;

/// The kernel's model, with the kind of couplings chosen at run time.
pub(crate) type KernelModel<'a> = kernel::Model<'a, dyn Couplings + Send + Sync>;

impl Storage for Buffer {}

#[derive(Clone)]
enum SharedCouplings {
    /// A matrix, or an SK sample that computes one.
    Dense(Arc<dyn Couplings + Send + Sync>),
    Lists(Arc<Sparse<Buffer>>),
}

/// The couplings and fields of one sample, as whole numbers of the model's unit.
#[derive(Clone)]
pub(crate) struct Instance {
    couplings: SharedCouplings,
    /// The bonds of a generated lattice or graph, including any whose value is zero.
    pub(crate) bonds: Vec<Bond>,
    /// The external field on each spin. It may be empty if there are none.
    pub(super) external: Vec<i32>,
    /// The patterns of a Hopfield network, packed like spins.
    pub(crate) patterns: Vec<Vec<u32>>,
    /// For a planted SK sample, the generator of its couplings, which also knows the planted state.
    pub(crate) planted: Option<kernel::Sk>,
    /// The unrounded values, if the user gave them.
    pub(crate) problem: Option<Arc<Problem>>,
    /// Present if the rounded values equal the unrounded ones to the last bit.
    pub(crate) lossless: Option<Lossless>,
}

impl Instance {
    pub(super) fn new(couplings: impl Couplings + Send + Sync + 'static) -> Self {
        Self::holding(SharedCouplings::Dense(Arc::new(couplings)))
    }

    fn holding(couplings: SharedCouplings) -> Self {
        Self {
            couplings,
            bonds: Vec::new(),
            external: Vec::new(),
            patterns: Vec::new(),
            planted: None,
            problem: None,
            lossless: None,
        }
    }

    /// Stores `coupling(i, j)` for each `i < j`.
    pub(super) fn from_fn(
        spins: usize,
        width: Width,
        unit: f64,
        coupling: impl FnMut(usize, usize) -> i32,
    ) -> Result<Self> {
        let storage = Buffer::zeroed(Matrix::words(spins, width))?;
        Ok(Self::new(Matrix::from_fn(spins, width, unit, storage, coupling)?))
    }

    /// Stores edges `(i, j, coupling)` as neighbour lists.
    pub(super) fn from_edges(
        extent: Extent,
        unit: f64,
        edges: impl Iterator<Item = (usize, usize, i32)> + Clone,
    ) -> Result<Self> {
        let storage = Buffer::zeroed(extent.list_words())?;
        let lists = Sparse::from_edges(extent.spins, extent.list_width(), unit, storage, edges)?;
        Ok(Self::holding(SharedCouplings::Lists(Arc::new(lists))))
    }

    /// The same sample in the other kind of storage.
    pub(super) fn converted(&self, extent: Extent) -> Result<Self> {
        let (old, unit) = (self.couplings(), self.couplings().unit());
        let new = if self.has_lists() {
            Self::from_fn(extent.spins, extent.width, unit, |i, j| old.get(i, j).unwrap_or(0))?
        } else {
            Self::from_edges(extent, unit, self.pairs())?
        };
        Ok(Self { couplings: new.couplings, ..self.clone() })
    }

    /// An instance that shares these couplings, and has only these fields besides.
    pub(super) fn with_fields(&self, external: Vec<i32>) -> Self {
        Self { external, ..Self::holding(self.couplings.clone()) }
    }

    fn couplings(&self) -> &(dyn Couplings + Send + Sync + 'static) {
        match &self.couplings {
            SharedCouplings::Dense(couplings) => &**couplings,
            SharedCouplings::Lists(lists) => &**lists,
        }
    }

    pub(crate) fn has_lists(&self) -> bool {
        matches!(self.couplings, SharedCouplings::Lists(_))
    }

    pub(crate) fn has_couplings_of(&self, other: &Self) -> bool {
        std::ptr::addr_eq(self.couplings(), other.couplings())
    }

    /// Each `(i, j, coupling)` with `i < j` whose coupling is not zero, row by row.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize, i32)> + Clone {
        let spins = self.couplings().spins();
        (0..spins).flat_map(move |i| {
            let row = match &self.couplings {
                SharedCouplings::Lists(lists) => Left(lists.neighbours(i)),
                SharedCouplings::Dense(all) => {
                    Right((i..spins).map(move |j| (j, all.get(i, j).unwrap_or(0))))
                }
            };
            row.filter(move |&(j, coupling)| j > i && coupling != 0).map(move |(j, it)| (i, j, it))
        })
    }

    /// Lends the sample to the kernel, which checks every site for overflow. Keep the result if it
    /// is needed often.
    pub(crate) fn kernel_model(&self) -> Result<KernelModel<'_>> {
        Ok(kernel::Model::with_fields(self.couplings(), &self.external)?)
    }
}

/// Packs spins of +1 and -1 as the kernel does.
pub(crate) fn pack(spins: &[i8]) -> Vec<u32> {
    let mut words = vec![0; Spins::words(spins.len())];
    for (site, &spin) in spins.iter().enumerate() {
        words[site / 32] |= u32::from(spin > 0) << (site % 32);
    }
    words
}
