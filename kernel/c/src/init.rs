//! The C functions that start a chain, one for each source of couplings.
//!
//! Each checks its arguments before it touches the caller's memory.

use core::ffi::c_void;

use glauber_kernel::{
    self as kernel, Couplings, ErasedCouplings, HeatBath, Image, MAX_SPINS, Matrix, Sampler,
    SamplerCouplings, Sk, SparseImage, Start, Width,
};

use crate::chain::{Chain, Words};
use crate::object::{Placement, array, claim};
use crate::status::{GLAUBER_BITS, GLAUBER_SPIN_COUNT, Refusal, Result, Status, status};

/// Which chain of which sample under which seed. It fixes every random number, and an SK sample's
/// couplings, which all its replicas share.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Address {
    /// As `--seed`.
    pub seed: u64,
    /// Counted from 0.
    pub sample: u32,
    /// Counted from 0.
    pub replica: u32,
}

impl From<Address> for kernel::Address {
    fn from(Address { seed, sample, replica }: Address) -> Self {
        Self::new(seed).with_sample(sample).with_replica(replica)
    }
}

pub(crate) fn spin_count(spins: u32) -> Result<usize> {
    Some(spins as usize)
        .filter(|it| (1..=MAX_SPINS).contains(it))
        .ok_or(Refusal(GLAUBER_SPIN_COUNT))
}

pub(crate) fn shape(spins: u32, bits: u32) -> Result<(usize, Width)> {
    Ok((spin_count(spins)?, Width::from_bits(bits).ok_or(Refusal(GLAUBER_BITS))?))
}

/// Claims the memory of a chain that stores its couplings. Returns the place for the chain, the
/// words for the matrix, and the words for the sampler.
///
/// # Safety
///
/// As for [`claim`].
unsafe fn claim_stored(
    chain: *mut *mut Chain,
    memory: *mut c_void,
    size: usize,
    spins: usize,
    width: Width,
) -> Result<(Placement<Chain>, Words, Words)> {
    let matrix = Matrix::words(spins, width);
    // SAFETY: the caller's promise.
    let (place, words) =
        unsafe { claim(chain, memory, size, matrix.saturating_add(Sampler::words(spins)))? };
    let (matrix, words) = words.split_at_mut(matrix);
    Ok((place, matrix, words))
}

/// Starts a chain as every C chain starts: from random spins, at temperature 1. No local field of
/// the model may be able to overflow.
fn start(
    place: Placement<Chain>,
    couplings: impl SamplerCouplings + 'static,
    external: &[i32],
    address: Address,
    words: Words,
) -> Result {
    // SAFETY: this function owns the place, and keeps only this in it.
    let couplings = ErasedCouplings(unsafe { place.keep(couplings) });
    start_erased(place, couplings, external, address, words)
}

/// Claims the memory of a chain whose couplings stay in their image, and starts it.
///
/// # Safety
///
/// As for [`claim`].
#[inline(always)]
unsafe fn start_fixed(
    chain: *mut *mut Chain,
    memory: *mut c_void,
    size: usize,
    model: kernel::Model<impl SamplerCouplings + Clone + 'static>,
    address: Address,
) -> Result {
    // SAFETY: the caller's promise.
    let (place, words) = unsafe { claim(chain, memory, size, Sampler::words(model.spins()))? };
    start(place, model.couplings().clone(), model.external_fields(), address, words)
}

/// This is not inlined, so that all kinds of storage share one copy.
#[inline(never)]
fn start_erased(
    place: Placement<Chain>,
    couplings: ErasedCouplings<'static>,
    external: &[i32],
    address: Address,
    words: Words,
) -> Result {
    let bath = HeatBath::from_ratio(1, 1, couplings.unit())?;
    let sampler = Sampler::with_checked_fields(
        couplings,
        external,
        bath,
        address.into(),
        Start::Random,
        words,
    )?;
    place.fill(Chain { sampler, inbox: None })
}

/// Starts a chain on an SK sample with couplings of 1, 8 or 16 bits, in GLAUBER_CHAIN_BYTES +
/// GLAUBER_MATRIX_BYTES. Every chain starts from random spins, at temperature 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_init_sk(
    chain: *mut *mut Chain,
    memory: *mut c_void,
    size: usize,
    spins: u32,
    bits: u32,
    address: Address,
) -> Status {
    status(|| {
        let (spins, width) = shape(spins, bits)?;
        // SAFETY: the header's contract.
        let (place, matrix, words) = unsafe { claim_stored(chain, memory, size, spins, width)? };
        let matrix = Sk::new(spins, width, address.into())?.store(matrix)?;
        kernel::Model::new(&matrix)?;
        start(place, matrix, &[], address, words)
    })
}

/// Starts a chain on the same SK sample as glauber_chain_init_sk, with the same trajectory, but in
/// GLAUBER_CHAIN_BYTES alone. Each coupling is computed when it is needed, so the chain is slower,
/// and its couplings cannot change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_init_sk_computed(
    chain: *mut *mut Chain,
    memory: *mut c_void,
    size: usize,
    spins: u32,
    bits: u32,
    address: Address,
) -> Status {
    status(|| {
        let (spins, width) = shape(spins, bits)?;
        let sample = Sk::new(spins, width, address.into())?;
        // A sample whose local fields could overflow is refused here, before the memory is touched.
        kernel::Model::new(&sample)?;
        // SAFETY: the header's contract.
        let (place, words) = unsafe { claim(chain, memory, size, Sampler::words(spins))? };
        start(place, sample, &[], address, words)
    })
}

/// Starts a chain with a unit of 1 and couplings of 0, or at one bit of +1, in
/// GLAUBER_CHAIN_BYTES + GLAUBER_MATRIX_BYTES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_init_blank(
    chain: *mut *mut Chain,
    memory: *mut c_void,
    size: usize,
    spins: u32,
    bits: u32,
    address: Address,
) -> Status {
    status(|| {
        let (spins, width) = shape(spins, bits)?;
        // SAFETY: the header's contract.
        let (place, matrix, words) = unsafe { claim_stored(chain, memory, size, spins, width)? };
        let matrix =
            Matrix::from_fn(spins, width, 1.0, matrix, |_, _| (width == Width::One).into())?;
        start(place, matrix, &[], address, words)
    })
}

/// Starts a chain on the dense image from `glauber export`, in GLAUBER_CHAIN_BYTES. The couplings are
/// used where they lie, so the bytes must stay there, unchanged. The image's fields become the chain's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_init_image(
    chain: *mut *mut Chain,
    memory: *mut c_void,
    size: usize,
    image: *const c_void,
    image_size: usize,
    address: Address,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        let image = Image::load(unsafe { array(image.cast(), image_size)? })?;
        // SAFETY: the header's contract.
        unsafe { start_fixed(chain, memory, size, image.model(), address) }
    })
}

/// Like glauber_chain_init_image, for the sparse image from `glauber export --storage sparse`, whose
/// couplings have 8, 16 or 32 bits. The chain has the trajectory of the same model's dense image, and a
/// flip takes time only for the spin's neighbours. Each of the two functions gives GLAUBER_WRONG_FORMAT
/// for the other's image.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_init_sparse_image(
    chain: *mut *mut Chain,
    memory: *mut c_void,
    size: usize,
    image: *const c_void,
    image_size: usize,
    address: Address,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        let image = SparseImage::load(unsafe { array(image.cast(), image_size)? })?;
        // SAFETY: the header's contract.
        unsafe { start_fixed(chain, memory, size, image.model(), address) }
    })
}

/// Starts a chain on a copy of a dense image's couplings, which can then be changed. It takes
/// GLAUBER_CHAIN_BYTES + GLAUBER_MATRIX_BYTES, and the image is not needed afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_init_image_copy(
    chain: *mut *mut Chain,
    memory: *mut c_void,
    size: usize,
    image: *const c_void,
    image_size: usize,
    address: Address,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        let image = Image::load(unsafe { array(image.cast(), image_size)? })?;
        let (model, fixed) = (image.model(), image.model().couplings());
        let (spins, width) = (fixed.spins(), fixed.width());
        // SAFETY: the header's contract.
        let (place, matrix, words) = unsafe { claim_stored(chain, memory, size, spins, width)? };
        let copy = Matrix::from_fn(spins, width, fixed.unit(), matrix, |i, j| {
            fixed.get(i, j).unwrap_or(0)
        })?;
        start(place, copy, model.external_fields(), address, words)
    })
}
