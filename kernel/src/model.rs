//! Couplings and external fields, checked once so that no local field can overflow.

use core::fmt;

use crate::arch::Backend;
use crate::couplings::{Couplings, Source};
use crate::error::Error;

/// No local field may be larger in magnitude.
const LARGEST_FIELD: u64 = i32::MAX as u64 - 1;

/// The energy `-sum_{i<j} J_ij s_i s_j - sum_i b_i s_i`, in integers, and the back end to run it.
///
/// A model only borrows, so it is cheap to copy into any number of chains.
pub struct Model<'a, C: ?Sized> {
    couplings: &'a C,
    /// Kept here, since asking a trait object is a call.
    spins: usize,
    external: &'a [i32],
    backend: Backend,
}

impl<'a, C: Couplings + ?Sized> Model<'a, C> {
    /// The couplings with no external field, on the fastest back end.
    pub fn new(couplings: &'a C) -> Result<Self, Error> {
        Self::with_fields(couplings, &[])
    }

    /// The couplings with an external field on each spin, in their [unit](Couplings::unit). An
    /// empty list means none.
    pub fn with_fields(couplings: &'a C, external: &'a [i32]) -> Result<Self, Error> {
        let model = Self::unchecked(couplings, external);
        if !external.is_empty() && external.len() != model.spins() {
            return Err(Error::LengthMismatch);
        }
        if (0..model.spins()).all(|site| model.field_fits(site)) {
            Ok(model)
        } else {
            Err(Error::FieldOverflow)
        }
    }

    /// The same model on another back end. No result changes.
    #[must_use]
    pub fn on(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.spins
    }

    /// The couplings.
    pub fn couplings(&self) -> &'a C {
        self.couplings
    }

    /// The external fields: one for each spin, or none.
    pub fn external_fields(&self) -> &'a [i32] {
        self.external
    }

    /// The back end.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    pub(crate) fn unchecked(couplings: &'a C, external: &'a [i32]) -> Self {
        Self { couplings, spins: couplings.spins(), external, backend: Backend::detect() }
    }

    #[inline(always)]
    pub(crate) fn source(&self) -> Source<'a> {
        self.couplings.source().0
    }

    #[inline(always)]
    pub(crate) fn system(&self) -> System<'a> {
        System { backend: self.backend, source: self.source(), spins: self.spins() }
    }

    fn field_fits(&self, site: usize) -> bool {
        self.system().allows_field(site, self.external.get(site).copied().unwrap_or(0))
    }
}

/// Whether a local field stays in range, given its external field, a bound on its couplings with
/// the other spins, and those couplings. They are read only if the bound is not enough.
#[inline(always)]
pub(crate) fn field_fits(
    external: i32,
    spins: usize,
    largest: u32,
    coupling: Option<impl Fn(usize) -> i32>,
) -> bool {
    let fits = |couplings: u64| couplings + u64::from(external.unsigned_abs()) <= LARGEST_FIELD;
    fits(u64::from(largest) * (spins as u64 - 1))
        || coupling.is_some_and(|coupling| {
            fits((0..spins).map(|column| u64::from(coupling(column).unsigned_abs())).sum())
        })
}

/// What replicas share of a model, with the type of its couplings erased.
#[derive(Clone, Copy)]
pub(crate) struct System<'a> {
    pub(crate) backend: Backend,
    pub(crate) source: Source<'a>,
    pub(crate) spins: usize,
}

impl System<'_> {
    /// Whether this external field at `site` keeps its local field in range.
    #[inline(always)]
    pub(crate) fn allows_field(self, site: usize, external: i32) -> bool {
        let Self { source, spins, .. } = self;
        let coupling = |column| source.entry(site as u32, column as u32);
        // Computed rows are too many to try.
        let row = matches!(source, Source::Stored(_)).then_some(coupling);
        field_fits(external, spins, source.largest(), row)
    }
}

impl<C: ?Sized> Clone for Model<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: ?Sized> Copy for Model<'_, C> {}

impl<C: Couplings + ?Sized> fmt::Debug for Model<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("spins", &self.spins())
            .field("width", &self.couplings.width())
            .field("backend", &self.backend)
            .finish_non_exhaustive()
    }
}
