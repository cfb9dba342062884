//! The sampler behind Python's `Sampler`. It is the kernel's own, started as the C interface starts
//! one, so that it replays a device to the last bit.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use glauber_kernel::{
    self as kernel, Address, Cooling, Couplings, HeatBath, Matrix, Progress, SamplerError, Sparse,
    Spins, Start, Width,
};
use strum::{EnumString, VariantArray};

use crate::dynamics::{Dynamics, Order, Rule, with_update};
use crate::error::{require, unknown_name};
use crate::memory::{self, Buffer};
use crate::model::{AlignedImage, Model, Storage, pack};
use crate::{Error, Result};

/// Where a sampler has its couplings. That does not change its trajectory, but each kind has saves
/// of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
pub enum SamplerKind {
    /// In a matrix that can change, and that a save holds in full.
    Stored,
    /// In an image, of which a save holds a fingerprint.
    Image,
    /// In a sparse image, of which a save holds a fingerprint.
    Sparse,
    /// Nowhere: they are those of an SK sample, and a save holds its fingerprint.
    Computed,
}

/// An amount of work.
#[derive(Clone, Copy, Debug)]
pub enum Work {
    /// This many attempts.
    Attempts(u64),
    /// This many sweeps. If one is part done, finishing it counts as the first.
    Sweeps(u64),
}

/// The counters and the energy of a sampler.
#[derive(Clone, Copy, Debug)]
pub struct SamplerState {
    /// The whole sweeps, the flips and the hash of the trajectory.
    pub progress: Progress,
    /// The exact energy, in units.
    pub energy: i64,
    /// The attempts that are left of the current sweep.
    pub attempts_left: usize,
    /// Whether a cooling has sweeps left to make.
    pub is_cooling: bool,
}

type Stored = kernel::Sampler<Matrix<Buffer>, Buffer>;
type OnImage<'a> = kernel::Sampler<Matrix<&'a [u32]>, Buffer>;
type OnSparseImage<'a> = kernel::Sampler<Sparse<&'a [u32]>, Buffer>;

self_cell::self_cell! {
    /// A sampler, together with the image whose couplings it borrows.
    struct WithImage {
        owner: AlignedImage,
        #[covariant]
        dependent: OnImage,
    }
}

self_cell::self_cell! {
    /// The same for a sparse image.
    struct WithSparseImage {
        owner: AlignedImage,
        #[covariant]
        dependent: OnSparseImage,
    }
}

/// The order of that name, if a sampler has it.
pub fn sampler_order(name: &str) -> Result<Order> {
    let order: Order = name.parse()?;
    order.require_single_flips("a sampler").map(|()| order)
}

/// The kernel's sampler, for each [`SamplerKind`].
enum AnySampler {
    Stored(Stored),
    Image(WithImage),
    Sparse(WithSparseImage),
    Computed(kernel::Sampler<kernel::Sk, Buffer>),
}

/// Evaluates `$body` with `$sampler` bound to the kernel's sampler, whatever its kind.
macro_rules! each {
    (&mut $any:expr, |$sampler:ident| $body:expr) => {
        match &mut $any {
            AnySampler::Stored($sampler) => $body,
            AnySampler::Image(cell) => cell.with_dependent_mut(|_, $sampler| $body),
            AnySampler::Sparse(cell) => cell.with_dependent_mut(|_, $sampler| $body),
            AnySampler::Computed($sampler) => $body,
        }
    };
    (&$any:expr, |$sampler:ident| $body:expr) => {
        match &$any {
            AnySampler::Stored($sampler) => $body,
            AnySampler::Image(cell) => cell.with_dependent(|_, $sampler| $body),
            AnySampler::Sparse(cell) => cell.with_dependent(|_, $sampler| $body),
            AnySampler::Computed($sampler) => $body,
        }
    };
}

impl AnySampler {
    fn new(model: &Model, address: Address, kind: SamplerKind) -> Result<Self> {
        let (spins, width) = (model.spins(), model.width());
        Ok(match kind {
            SamplerKind::Stored => {
                let bytes = model.sample_bytes().saturating_add(model.coupling_bytes(false));
                memory::require_available("the sampler", bytes)
                    .map_err(|error| model.suggest_lists(error))?;
                let instance = model.instance(address, None)?;
                let sample = instance.kernel_model()?;
                let (couplings, words) = (sample.couplings(), Matrix::words(spins, width));
                let coupling = |i, j| couplings.get(i, j).unwrap_or(0);
                let copy = Matrix::from_fn(
                    spins,
                    width,
                    couplings.unit(),
                    Buffer::zeroed(words)?,
                    coupling,
                )?;
                Self::Stored(started(copy, sample.external_fields(), address)?)
            }
            SamplerKind::Image => {
                let file = AlignedImage::new(&model.image(address, false)?)?;
                Self::Image(WithImage::try_new(file, |file| {
                    let image = file.load()?;
                    let sample = image.model();
                    started(sample.couplings().clone(), sample.external_fields(), address)
                })?)
            }
            SamplerKind::Sparse => {
                let file = AlignedImage::new(&model.image(address, true)?)?;
                Self::Sparse(WithSparseImage::try_new(file, |file| {
                    let image = file.load_sparse()?;
                    let sample = image.model();
                    started(sample.couplings().clone(), sample.external_fields(), address)
                })?)
            }
            SamplerKind::Computed => {
                require!(
                    model.description.can_be_computed(),
                    "`computed` needs the plain SK model"
                );
                Self::Computed(started(kernel::Sk::new(spins, width, address)?, &[], address)?)
            }
        })
    }
}

/// Starts a sampler as every C chain starts: from random spins, at temperature 1.
fn started<C: Couplings>(
    couplings: C,
    fields: &[i32],
    address: Address,
) -> Result<kernel::Sampler<C, Buffer>> {
    let bath = HeatBath::from_ratio(1, 1, couplings.unit())?;
    let storage = Buffer::zeroed(kernel::Sampler::words(couplings.spins()))?;
    let mut sampler = kernel::Sampler::new(couplings, bath, address, Start::Random, storage)?;
    sampler.set_fields(fields).map_err(Error::input)?;
    Ok(sampler)
}

/// One of the kernel's samplers, which owns all that it needs. A call that is refused changes
/// nothing.
pub struct Sampler {
    /// The model and the address that it started from, which can start one of another kind.
    origin: (Model, Address),
    sampler: AnySampler,
}

impl Sampler {
    /// Starts on the model's sample at this address, from random spins, at temperature 1. A model
    /// that was asked to be sparse gets that kind whichever is named, and so does one from a sparse
    /// image unless it was asked to be dense.
    pub fn new(model: Model, address: Address, kind: SamplerKind) -> Result<Self> {
        model.description.require_energy("a sampler")?;
        let was_sparse = model.source_image().is_some_and(AlignedImage::is_sparse);
        let is_sparse = model.insists_on_lists() || was_sparse && model.storage() != Storage::Dense;
        let kind = if is_sparse { SamplerKind::Sparse } else { kind };
        Ok(Self { sampler: AnySampler::new(&model, address, kind)?, origin: (model, address) })
    }

    /// Where the couplings are. Only [`restore`](Self::restore) changes that.
    pub fn kind(&self) -> SamplerKind {
        match self.sampler {
            AnySampler::Stored(_) => SamplerKind::Stored,
            AnySampler::Image(_) => SamplerKind::Image,
            AnySampler::Sparse(_) => SamplerKind::Sparse,
            AnySampler::Computed(_) => SamplerKind::Computed,
        }
    }

    /// The energy that the integer 1 stands for.
    pub fn unit(&self) -> f64 {
        each!(&self.sampler, |it| it.unit())
    }

    /// The counters and the energy.
    pub fn state(&self) -> SamplerState {
        each!(&self.sampler, |it| SamplerState {
            progress: it.progress(),
            energy: it.energy(),
            attempts_left: it.attempts_left(),
            is_cooling: it.cooling().is_some(),
        })
    }

    /// Does the work, and returns how many of its attempts or sweeps were made. It stops early, at
    /// the end of a sweep, once `patience` has passed.
    pub fn run(&mut self, work: Work, rule: Rule, order: Order, patience: Duration) -> u64 {
        let (began, mut made) = (Instant::now(), 0);
        let (Work::Attempts(wanted) | Work::Sweeps(wanted)) = work;
        while made < wanted {
            let left = each!(&self.sampler, |it| it.attempts_left()) as u64;
            let (attempts, counted) = match work {
                Work::Attempts(_) => (left.min(wanted - made), left.min(wanted - made)),
                Work::Sweeps(_) => (left, 1),
            };
            with_update!(Dynamics { rule, order }, |Update| {
                each!(&mut self.sampler, |it| it.attempt_by::<Update>(attempts as usize))
            });
            made += counted;
            if began.elapsed() > patience {
                break;
            }
        }
        made
    }

    /// Sets the temperature to a ratio, and ends any cooling.
    pub fn set_temperature(&mut self, numerator: u32, denominator: u32) -> Result<()> {
        require!((numerator, denominator) != (0, 0), "0 / 0 is not a temperature");
        let bath = HeatBath::from_ratio(numerator, denominator, self.unit())?;
        each!(&mut self.sampler, |it| it.set_bath(bath));
        Ok(())
    }

    /// Starts a cooling.
    pub fn cool(&mut self, cooling: Cooling) {
        each!(&mut self.sampler, |it| it.cool(cooling));
    }

    /// The spins.
    pub fn spins(&self) -> Vec<i8> {
        each!(&self.sampler, |it| it.spins().iter().collect())
    }

    /// Sets a spin, and leaves it clamped or free as it was.
    pub fn set_spin(&mut self, site: usize, spin: i8) -> Result<()> {
        each!(&mut self.sampler, |it| it.set_spin(site, spin)).map_err(Error::input)
    }

    /// Whether each spin is clamped.
    pub fn clamped(&self) -> Vec<bool> {
        let sites = 0..self.origin.0.spins();
        sites.map(|site| each!(&self.sampler, |it| it.is_clamped(site))).collect()
    }

    /// Sets a spin, and holds it.
    pub fn clamp(&mut self, site: usize, spin: i8) -> Result<()> {
        each!(&mut self.sampler, |it| it.clamp(site, spin)).map_err(Error::input)
    }

    /// Lets one spin flip again, or all of them.
    pub fn release(&mut self, site: Option<usize>) -> Result<()> {
        match site {
            Some(site) => each!(&mut self.sampler, |it| it.release(site)).map_err(Error::input)?,
            None => each!(&mut self.sampler, |it| it.release_all()),
        }
        Ok(())
    }

    /// The external fields.
    pub fn fields(&self) -> Vec<i32> {
        each!(&self.sampler, |it| it.model().external_fields().to_vec())
    }

    /// The local fields, which include the external ones.
    pub fn local_fields(&self) -> Vec<i32> {
        each!(&self.sampler, |it| it.fields().to_vec())
    }

    /// Sets one external field.
    pub fn set_field(&mut self, site: usize, field: i32) -> Result<()> {
        each!(&mut self.sampler, |it| it.set_field(site, field)).map_err(Error::input)
    }

    /// Sets every external field.
    pub fn set_fields(&mut self, fields: &[i32]) -> Result<()> {
        each!(&mut self.sampler, |it| it.set_fields(fields)).map_err(Error::input)
    }

    /// The matrix of couplings, row by row.
    pub fn couplings(&self) -> Result<Vec<i32>> {
        let spins = self.origin.0.spins();
        memory::require_available("the matrix", 4 * (spins as u64).pow(2))?;
        let entry = |at: usize| {
            each!(&self.sampler, |it| it.model().couplings().get(at / spins, at % spins))
        };
        Ok((0..spins * spins).map(|at| entry(at).unwrap_or(0)).collect())
    }

    /// Sets the coupling of two sites.
    pub fn set_coupling(&mut self, i: usize, j: usize, value: i32) -> Result<()> {
        require!(i != j, "a coupling joins two different sites");
        self.change_couplings(|it| it.set_coupling(i, j, value))
    }

    /// Adds `weight * p_i * p_j` to every coupling, for a pattern of +1 and -1.
    pub fn learn(&mut self, pattern: &[i8], weight: i32) -> Result<()> {
        let words = pack(pattern);
        let pattern = Spins::new(&words, pattern.len())?;
        self.change_couplings(|it| it.learn(pattern, weight))
    }

    /// The bytes that a device would save.
    pub fn save(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let write = |word: [u8; 4]| {
            bytes.extend(word);
            Ok::<_, Infallible>(())
        };
        let Ok(()) = each!(&self.sampler, |it| it.save(write));
        bytes
    }

    /// Becomes the saved sampler, of whichever kind that was.
    ///
    /// The kernel refuses a save of another kind as one of another model, so each other kind
    /// that the model can have is then started and tried in turn. A sparse sampler does not try a
    /// matrix that no device could hold, since a refusal would then take minutes.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        const LARGEST_MATRIX: u64 = 64 << 20;
        let mut outcome = each!(&mut self.sampler, |it| it.restore(bytes));
        let ((model, address), present) = (&self.origin, self.kind());
        let may_change =
            present != SamplerKind::Sparse || model.coupling_bytes(false) <= LARGEST_MATRIX;
        for &kind in SamplerKind::VARIANTS {
            if outcome == Err(SamplerError::OtherModel)
                && may_change
                && kind != present
                && let Ok(mut other) = AnySampler::new(model, *address, kind)
            {
                outcome = each!(&mut other, |it| it.restore(bytes));
                if outcome.is_ok() {
                    self.sampler = other;
                }
            }
        }
        outcome.map_err(Error::input)
    }

    /// Makes a call that only stored couplings allow. If a value does not fit, the error says which
    /// values do.
    fn change_couplings(
        &mut self,
        change: impl FnOnce(&mut Stored) -> std::result::Result<(), SamplerError>,
    ) -> Result<()> {
        let AnySampler::Stored(sampler) = &mut self.sampler else {
            return Err(Error::input("this sampler's couplings are fixed, and cannot change"));
        };
        change(sampler).map_err(|error| match (error, sampler.model().couplings().width()) {
            (SamplerError::CouplingRange, Width::One) => {
                Error::input(format!("{error}: 1 bit holds only +1 and -1"))
            }
            (SamplerError::CouplingRange, width) => {
                let (bits, largest) = (width.bits(), width.largest());
                Error::input(format!("{error}: {bits} bits hold -{largest} to {largest}"))
            }
            _ => Error::input(error),
        })
    }
}
