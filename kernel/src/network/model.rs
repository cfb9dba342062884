//! The couplings and external fields of a network.

use core::fmt;

use crate::arch::Backend;
use crate::couplings::{Couplings, Directed, Width};
use crate::error::Error;
use crate::model::Model;

/// The local fields `h_i = b_i + sum_j J_ij s_j` in integers, for couplings that need not be symmetric.
///
/// Make one from [`Directed`] couplings, or `from` a [`Model`] to give symmetric ones synchronous steps.
/// It only borrows, so it is cheap to copy into any number of [chains](crate::NetworkChain).
pub struct Network<'a, C: ?Sized> {
    /// Unless it is symmetric, this model must reach no code that adds a row for a flip.
    pub(crate) model: Model<'a, C>,
    pub(crate) is_symmetric: bool,
}

impl<'a, C: Couplings + ?Sized> Network<'a, C> {
    /// The couplings with an external field on each spin, in their unit. An empty list means none. Refuses
    /// a local field that could overflow.
    pub fn new(couplings: &'a Directed<C>, external: &'a [i32]) -> Result<Self, Error> {
        Ok(Self { model: Model::with_fields(&couplings.0, external)?, is_symmetric: false })
    }

    /// The same network on another back end. No result changes.
    #[must_use]
    pub fn on(self, backend: Backend) -> Self {
        Self { model: self.model.on(backend), ..self }
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.model.spins()
    }

    /// The bits that each coupling takes.
    pub fn width(&self) -> Width {
        self.model.couplings().width()
    }

    /// The energy that the integer 1 stands for, which a [`HeatBath`](crate::HeatBath) needs.
    pub fn unit(&self) -> f64 {
        self.model.couplings().unit()
    }

    /// The external fields: one for each spin, or none.
    pub fn external_fields(&self) -> &'a [i32] {
        self.model.external_fields()
    }
}

impl<'a, C: ?Sized> From<Model<'a, C>> for Network<'a, C> {
    fn from(model: Model<'a, C>) -> Self {
        Self { model, is_symmetric: true }
    }
}

impl<C: ?Sized> Clone for Network<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: ?Sized> Copy for Network<'_, C> {}

impl<C: Couplings + ?Sized> fmt::Debug for Network<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network")
            .field("spins", &self.spins())
            .field("is_symmetric", &self.is_symmetric)
            .finish_non_exhaustive()
    }
}
