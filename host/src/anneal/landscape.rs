//! A problem's true energies and fields, from the kernel where it has them.

use glauber_kernel::{Address, Backend};

use crate::Result;
use crate::ensemble::Ensemble;
use crate::model::{Instance, KernelModel, Lossless, Problem, pack};

#[derive(Clone, Copy)]
pub(crate) struct Landscape<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) kernel: KernelModel<'a>,
    pub(crate) lossless: Option<Lossless>,
}

impl<'a> Landscape<'a> {
    pub(crate) fn new(instance: &'a Instance, backend: Backend) -> Result<Self> {
        Ok(Self::with_kernel(instance, instance.kernel_model()?.on(backend)))
    }

    /// For a caller that has the instance's kernel model, which takes a check of every site to make.
    pub(super) fn with_kernel(instance: &'a Instance, kernel: KernelModel<'a>) -> Self {
        let problem = instance.problem.as_deref().expect("only a model with a problem is searched");
        Self { problem, kernel, lossless: instance.lossless }
    }

    /// [`Problem::local_fields`], bit for bit.
    pub(super) fn local_fields(&self, spins: &[i8]) -> Result<Vec<f64>> {
        let Some(lossless) = self.lossless else { return Ok(self.problem.local_fields(spins)) };
        self.in_kernel(spins, |fields, _| {
            fields.iter().map(|&field| lossless.field(field)).collect()
        })
    }

    /// [`Problem::energy`], bit for bit.
    pub(crate) fn energy(&self, spins: &[i8]) -> Result<f64> {
        let Some(lossless) = self.lossless else { return Ok(self.problem.energy(spins)) };
        self.in_kernel(spins, |_, level| lossless.energy(level))
    }

    fn in_kernel<T>(&self, spins: &[i8], read: impl FnOnce(&[i32], i64) -> T) -> Result<T> {
        let ensemble = Ensemble::single(self.kernel, Address::new(0), &pack(spins))?;
        let chain = &ensemble.chains()[0];
        Ok(read(chain.fields(), chain.energy()))
    }
}
