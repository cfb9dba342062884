//! One sample of a model in the form that the kernel runs, and the sizes and widths that the kernel
//! takes.

use std::sync::Arc;

use glauber_kernel::{self as kernel, Couplings, Matrix, Spins, Storage, Width};

use super::{Lossless, Problem};
use crate::error::require;
use crate::memory::{Buffer, Bytes};
use crate::{Error, Result};

/// The kernel's model, with the kind of couplings chosen at run time.
pub(crate) type KernelModel<'a> = kernel::Model<'a, dyn Couplings + Send + Sync>;

impl Storage for Buffer {}

/// The couplings and fields of one sample, as whole numbers of the model's unit.
pub(crate) struct Instance {
    couplings: Box<dyn Couplings + Send + Sync>,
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
            couplings: Box::new(couplings),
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

/// The most spins that the kernel takes.
pub(super) const MAX_SPINS: u64 = glauber_kernel::MAX_SPINS as u64;

/// Refuses a number of spins that the kernel does not take.
pub(super) fn check_spins(spins: u64) -> Result<()> {
    require!(spins > 0, "a model needs at least one spin");
    if spins <= MAX_SPINS {
        return Ok(());
    }
    Err(Error::memory(format_args!(
        "{spins} spins would need at least {} of memory, and the limit is {MAX_SPINS} spins",
        Bytes(spins.saturating_mul(spins) / 8)
    )))
}

/// The kernel's width for the number of bits that the user asked for.
pub(super) fn width_of(bits: u32) -> Result<Width> {
    Width::from_bits(bits)
        .ok_or_else(|| Error::input(format!("couplings take 1, 8 or 16 bits, not {bits}")))
}

/// The memory that the kernel's matrix takes.
pub(super) fn matrix_bytes(spins: usize, width: Width) -> u64 {
    (Matrix::words(spins, width) as u64).saturating_mul(4)
}

/// The narrowest width that holds a coupling of this many units, or else the widest.
pub(super) fn narrowest_width(levels: f64) -> Width {
    let holds = |width: &Width| levels <= f64::from(width.largest());
    [Width::One, Width::Eight].into_iter().find(holds).unwrap_or(Width::Sixteen)
}
