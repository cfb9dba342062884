//! Couplings and external fields, checked once so that no local field can overflow.

use core::fmt;

use crate::arch::Backend;
use crate::couplings::{CouplingSource, Couplings, Rows, StorageKind, Width, with_rows};
use crate::error::Error;
use crate::variants::{Activity, Sweep};

/// The energy `-sum_{i<j} J_ij s_i s_j - sum_i b_i s_i`, in integers, and the back end to run it.
///
/// A model only borrows, so it is cheap to copy into any number of chains.
pub struct Model<'a, C: ?Sized> {
    couplings: &'a C,
    /// The number of spins. It is copied here because asking a `dyn Couplings` for it would be an
    /// indirect call.
    spins: usize,
    external: &'a [i32],
    backend: Backend,
    /// The sweep to take in place of the fastest, for tests and benchmarks.
    forced: Option<Sweep>,
    /// A chain keeps these two up to date in its own copy of the model.
    pub(crate) activity: Activity,
    pub(crate) upkeep: FieldUpkeep,
}

/// Whether a chain's local fields must be exact after a sweep, and whether they are.
#[derive(Clone, Copy, Default)]
pub(crate) struct FieldUpkeep {
    pub(crate) may_lapse: bool,
    pub(crate) has_lapsed: bool,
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
        model.check().map(|()| model)
    }

    /// Refuses external fields of the wrong length, and any local field that could overflow.
    #[inline(always)]
    pub(crate) fn check(&self) -> Result<(), Error> {
        if !self.external.is_empty() && self.external.len() != self.spins {
            return Err(Error::LengthMismatch);
        }
        for site in 0..self.spins {
            if !self.couplings.field_fits(site, self.external_field(site)) {
                return Err(Error::FieldOverflow);
            }
        }
        Ok(())
    }

    /// The same model on another back end. No result changes.
    #[must_use]
    pub fn on(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The same model, whose chains take this sweep wherever it [can serve](Sweep::can_serve) them,
    /// even if another is faster. No result changes. A sweep for groups runs only in
    /// [`Replicas`](crate::Replicas) or a [`Ladder`](crate::Ladder), even of one chain.
    ///
    /// **This is outside the crate's promises**, and may change or go in any release.
    #[doc(hidden)]
    #[must_use]
    pub fn forcing(self, sweep: Sweep) -> Self {
        Self { forced: Some(sweep), ..self }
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

    /// A model whose fields the caller has already checked, or will not use.
    pub(crate) fn unchecked(couplings: &'a C, external: &'a [i32]) -> Self {
        Self::sized(couplings, couplings.spins(), external)
    }

    /// The same, for a caller that knows the number of spins.
    #[inline(always)]
    pub(crate) fn sized(couplings: &'a C, spins: usize, external: &'a [i32]) -> Self {
        let (backend, activity) = (Backend::detect(), Activity::Quiet);
        Self {
            couplings,
            spins,
            external,
            backend,
            forced: None,
            activity,
            upkeep: FieldUpkeep::default(),
        }
    }

    /// The external field on a site, which is zero if the model has none.
    #[inline(always)]
    pub(crate) fn external_field(&self, site: usize) -> i32 {
        self.external.get(site).copied().unwrap_or(0)
    }

    /// The couplings, with their type erased.
    #[inline(always)]
    pub(crate) fn source(&self) -> CouplingSource<'a> {
        self.couplings.source().0
    }

    /// All that a sweep needs of the model, apart from the external fields.
    #[inline(always)]
    pub(crate) fn view(&self) -> ModelView<'a> {
        let (backend, spins, source) = (self.backend, self.spins, self.source());
        let (storage, width) = (with_rows!(source, |rows| rows.kind()), self.couplings.width());
        let shape = Shape { backend, storage, width, spins };
        ModelView { shape, source, forced: self.forced, activity: self.activity }
    }
}

/// The properties of a model that decide how it is swept, without the model itself. A test can
/// therefore ask which [`Sweep`] a size would take, and build nothing.
///
/// **This is outside the crate's promises**, and may change or go in any release.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The back end.
    pub backend: Backend,
    /// How the couplings are kept.
    pub storage: StorageKind,
    /// The bits of a coupling.
    pub width: Width,
    /// The number of spins.
    pub spins: usize,
}

impl Shape {
    /// The words in a packed row of couplings.
    #[inline(always)]
    pub(crate) fn stride(self) -> usize {
        self.width.stride(self.spins)
    }
}

/// A model as the sweeps see it. The type of its couplings is erased, so that the vector code is
/// compiled once in this crate, and not again for each type that a caller stores a matrix in.
#[derive(Clone, Copy)]
pub(crate) struct ModelView<'a> {
    pub(crate) shape: Shape,
    pub(crate) source: CouplingSource<'a>,
    pub(crate) forced: Option<Sweep>,
    pub(crate) activity: Activity,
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
