//! Couplings that a sampler can save and perhaps change, and the same with their type erased.

use super::sealed::{OpaqueSource, SealedCouplings};
use super::{Couplings, Matrix, Sk, Sparse, Width};
use crate::storage::Storage;
use crate::sweep::{ByteRows, NarrowRows, SignedRow};

/// Couplings with which a [`Sampler`](crate::Sampler) can be saved. The trait is sealed.
///
/// A [`Matrix`] in [`Storage`] may have learned, so a save holds it. Of an [`Sk`] sample, [`Sparse`]
/// lists or an [`Image`](crate::Image)'s matrix it holds only a fingerprint.
pub trait SamplerCouplings: Couplings + sealed::SealedLearning {}

/// Couplings that a sampler may be asked to change. For [`ErasedCouplings`], the caller must first
/// ask whether they [can](ErasedCouplings::can_learn).
pub trait Learning: SamplerCouplings {}

mod sealed {
    pub trait SealedLearning {
        /// Whether the couplings can change, and so must be saved in full.
        #[inline(always)]
        fn learns(&self) -> bool {
            false
        }

        /// Sets one coupling to a value that fits. It is called only if the couplings can change.
        fn replace(&mut self, _i: usize, _j: usize, _value: i32) {}
    }
}

impl SamplerCouplings for Sk {}
impl sealed::SealedLearning for Sk {}

impl<M: AsRef<[u32]>> SamplerCouplings for Sparse<M> {}
impl<M: AsRef<[u32]>> sealed::SealedLearning for Sparse<M> {}

impl SamplerCouplings for Matrix<&[u32]> {}
impl sealed::SealedLearning for Matrix<&[u32]> {}

impl<M: Storage> Learning for Matrix<M> {}
impl<M: Storage> SamplerCouplings for Matrix<M> {}
impl<M: Storage> sealed::SealedLearning for Matrix<M> {
    #[inline(always)]
    fn learns(&self) -> bool {
        true
    }

    fn replace(&mut self, i: usize, j: usize, value: i32) {
        self.set(i, j, value);
    }
}

/// Couplings of any kind of storage, as one type. The C interface has one kind of chain, and with
/// this a program still links only the code for the kinds of storage that it builds.
///
/// **This is outside the crate's promises**, and may change or go in any release.
pub struct ErasedCouplings<'a>(pub &'a mut dyn SamplerCouplings);

impl ErasedCouplings<'_> {
    /// Whether the couplings can be changed.
    pub fn can_learn(&self) -> bool {
        self.0.learns()
    }
}

/// Implements methods by passing them on to the trait object.
macro_rules! forward {
    ($(fn $name:ident(&self $(, $argument:ident: $kind:ty)*) $(-> $out:ty)?;)+) => {$(
        #[inline(always)]
        fn $name(&self $(, $argument: $kind)*) $(-> $out)? {
            self.0.$name($($argument),*)
        }
    )+};
}

impl NarrowRows for ErasedCouplings<'_> {
    forward! {
        fn add_rows_narrow(&self, terms: &[SignedRow], shift: u32, fields: &mut [u32]);
        fn add_row(&self, row: u32, times: i32, fields: &mut [u32]);
        fn rows_per_pass(&self) -> usize;
        fn field_change(&self, flips: &[SignedRow], site: u32) -> i32;
        fn byte_rows(&self) -> Option<ByteRows<'_>>;
    }
}

impl SealedCouplings for ErasedCouplings<'_> {
    forward! {
        fn source(&self) -> OpaqueSource<'_>;
        fn largest_coupling(&self) -> u32;
        fn field_fits(&self, site: usize, external: i32) -> bool;
        fn rows_fingerprint(&self) -> u64;
    }
}

impl Couplings for ErasedCouplings<'_> {
    forward! {
        fn spins(&self) -> usize;
        fn width(&self) -> Width;
        fn unit(&self) -> f64;
        fn get(&self, i: usize, j: usize) -> Option<i32>;
    }
}

impl Learning for ErasedCouplings<'_> {}
impl SamplerCouplings for ErasedCouplings<'_> {}
impl sealed::SealedLearning for ErasedCouplings<'_> {
    forward! {
        fn learns(&self) -> bool;
    }

    fn replace(&mut self, i: usize, j: usize, value: i32) {
        self.0.replace(i, j, value);
    }
}
