//! One sample of a model, in the form that the kernel runs.

use std::sync::Arc;

use glauber_kernel::{self as kernel, Couplings, Matrix, Spins, Storage, Width};

use super::{Lossless, Problem};
use crate::Result;
use crate::memory::Buffer;

/// The kernel's model, with the kind of couplings chosen at run time.
pub(crate) type KernelModel<'a> = kernel::Model<'a, dyn Couplings + Send + Sync>;

impl Storage for Buffer {}

/// The couplings and fields of one sample, as whole numbers of the model's unit.
pub(crate) struct Instance {
    couplings: Arc<dyn Couplings + Send + Sync>,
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
        Self {
            couplings: Arc::new(couplings),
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

    /// An instance that shares these couplings, and has only these fields besides.
    pub(super) fn with_fields(&self, external: Vec<i32>) -> Self {
        let (couplings, patterns) = (self.couplings.clone(), Vec::new());
        Self { couplings, external, patterns, planted: None, problem: None, lossless: None }
    }

    pub(crate) fn has_couplings_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.couplings, &other.couplings)
    }

    /// Lends the sample to the kernel, which checks every site for overflow. Keep the result if it
    /// is needed often.
    pub(crate) fn kernel_model(&self) -> Result<KernelModel<'_>> {
        Ok(kernel::Model::with_fields(&*self.couplings, &self.external)?)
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
