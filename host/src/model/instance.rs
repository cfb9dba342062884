//! One sample of a model, in the form that the kernel runs.

use std::sync::Arc;

use either::Either::{self, Left, Right};
use glauber_kernel::{self as kernel, Couplings, Directed, Matrix, Sparse, Spins, Storage};

use super::shape::Bond;
use super::storage::Extent;
use super::{Lossless, Problem};
use crate::memory::Buffer;
use crate::{Error, Result};

type AnyCouplings = dyn Couplings + Send + Sync;

/// The kernel's model and its network, with the kind of couplings chosen at run time.
pub(crate) type KernelModel<'a> = kernel::Model<'a, AnyCouplings>;
pub(crate) type KernelNetwork<'a> = kernel::Network<'a, AnyCouplings>;

impl Storage for Buffer {}

#[derive(Clone)]
enum SharedCouplings {
    /// A matrix, or an SK sample that computes one.
    Dense(Arc<AnyCouplings>),
    Lists(Arc<Sparse<Buffer>>),
    DirectedMatrix(Arc<Directed<Matrix<Buffer>>>),
    DirectedLists(Arc<Directed<Sparse<Buffer>>>),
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

    /// Stores `coupling(i, j)` as a matrix: for each `i < j` or, in a directed model, for each `i` that a `j`
    /// acts on.
    pub(super) fn from_fn(
        Extent { spins, width, is_directed, .. }: Extent,
        unit: f64,
        coupling: impl FnMut(usize, usize) -> i32,
    ) -> Result<Self> {
        let storage = Buffer::zeroed(Matrix::words(spins, width))?;
        if is_directed {
            let matrix = Directed::from_fn(spins, width, unit, storage, coupling)?;
            return Ok(Self::holding(SharedCouplings::DirectedMatrix(Arc::new(matrix))));
        }
        Ok(Self::new(Matrix::from_fn(spins, width, unit, storage, coupling)?))
    }

    /// Stores edges `(i, j, coupling)` as neighbour lists. In a directed model each acts on its `i`.
    pub(super) fn from_edges(
        extent: Extent,
        unit: f64,
        edges: impl Iterator<Item = (usize, usize, i32)> + Clone,
    ) -> Result<Self> {
        let (spins, width, storage) =
            (extent.spins, extent.list_width(), Buffer::zeroed(extent.list_words())?);
        Ok(Self::holding(if extent.is_directed {
            SharedCouplings::DirectedLists(Arc::new(Directed::from_edges(
                spins, width, unit, storage, edges,
            )?))
        } else {
            SharedCouplings::Lists(Arc::new(Sparse::from_edges(
                spins, width, unit, storage, edges,
            )?))
        }))
    }

    /// The same sample in the other kind of storage.
    pub(super) fn converted(&self, extent: Extent) -> Result<Self> {
        let unit = self.unit();
        let new = if self.has_lists() {
            Self::from_fn(extent, unit, |i, j| self.coupling(i, j))?
        } else {
            Self::from_edges(extent, unit, self.pairs())?
        };
        Ok(Self { couplings: new.couplings, ..self.clone() })
    }

    /// An instance that shares these couplings, and has only these fields besides.
    pub(super) fn with_fields(&self, external: Vec<i32>) -> Self {
        Self { external, ..Self::holding(self.couplings.clone()) }
    }

    /// Symmetric couplings on the left, or directed ones on the right.
    fn couplings(&self) -> Either<&AnyCouplings, &Directed<AnyCouplings>> {
        match &self.couplings {
            SharedCouplings::Dense(couplings) => Left(&**couplings),
            SharedCouplings::Lists(lists) => Left(&**lists),
            SharedCouplings::DirectedMatrix(matrix) => Right(&**matrix),
            SharedCouplings::DirectedLists(lists) => Right(&**lists),
        }
    }

    /// The energy of one step of the grid.
    pub(crate) fn unit(&self) -> f64 {
        self.couplings().either(|it| it.unit(), |it| it.unit())
    }

    fn coupling(&self, i: usize, j: usize) -> i32 {
        self.couplings().either(|it| it.get(i, j), |it| it.get(i, j)).unwrap_or(0)
    }

    pub(crate) fn has_lists(&self) -> bool {
        matches!(self.couplings, SharedCouplings::Lists(_) | SharedCouplings::DirectedLists(_))
    }

    /// Whether the two share their symmetric couplings.
    pub(crate) fn has_couplings_of(&self, other: &Self) -> bool {
        matches!((self.couplings(), other.couplings()), (Left(a), Left(b)) if std::ptr::addr_eq(a, b))
    }

    /// Each `(i, j, coupling)` whose coupling is not zero, row by row. Symmetric couplings give only those
    /// with `i < j`.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize, i32)> + Clone {
        let spins = self.couplings().either(|it| it.spins(), |it| it.spins());
        (0..spins).flat_map(move |i| {
            let first = if self.couplings().is_left() { i + 1 } else { 0 };
            let row = match &self.couplings {
                SharedCouplings::Lists(lists) => Left(Left(lists.neighbours(i))),
                SharedCouplings::DirectedLists(lists) => Left(Right(lists.inputs(i))),
                SharedCouplings::Dense(_) | SharedCouplings::DirectedMatrix(_) => {
                    Right((first..spins).map(move |j| (j, self.coupling(i, j))))
                }
            };
            row.filter(move |&(j, coupling)| j >= first && coupling != 0)
                .map(move |(j, it)| (i, j, it))
        })
    }

    /// Lends the sample to the kernel, which checks every site for overflow. Keep the result if it
    /// is needed often. Commands refuse a directed model by name before they come here.
    pub(crate) fn kernel_model(&self) -> Result<KernelModel<'_>> {
        let couplings = self.couplings().left();
        let couplings =
            couplings.ok_or_else(|| Error::input("directed couplings have no energy"))?;
        Ok(kernel::Model::with_fields(couplings, &self.external)?)
    }

    /// The same for dynamics that need no energy, and so for any sample.
    pub(crate) fn network(&self) -> Result<KernelNetwork<'_>> {
        match self.couplings() {
            Left(_) => self.kernel_model().map(Into::into),
            Right(directed) => Ok(kernel::Network::new(directed, &self.external)?),
        }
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
