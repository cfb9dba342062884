//! A network, which has directed couplings or makes synchronous steps, and all its C functions.
//!
//! The kernel's chain is generic over its storage, and only borrows its couplings. So the object's
//! header keeps both, and reaches the chain through a trait object. A program then links the code of
//! only the storage that it starts.

use core::ffi::c_void;

use glauber_kernel::{
    self as kernel, Couplings, Directed, DirectedImage, HeatBath, Image, ImageError, Matrix,
    NetworkChain, SparseImage, Spins, Start,
};

use crate::chain::{Words, copy_spins};
use crate::init::{Address, shape};
use crate::object::{Object, Placement, array, claim, get, with};
use crate::status::{GLAUBER_LENGTH, GLAUBER_NULL_POINTER, Refusal, Result, Status, status};

/// The part of a network's memory that does not grow with the spins.
pub const GLAUBER_NETWORK_HEADER: usize = 256;

/// A function that gives the coupling by which the spin `from` acts on the spin `to`.
pub type Coupling = Option<unsafe extern "C" fn(context: *mut c_void, to: u32, from: u32) -> i32>;

/// A Markov chain whose couplings need not be symmetric, and which can update all its spins at once.
/// It has no energy. The local field on a spin is h[to] + sum_from J[to][from] s[from].
pub struct Network {
    chain: &'static mut dyn ErasedChain,
    unit: f64,
    bath: HeatBath,
}

impl Object for Network {
    const TAG: u32 = 0x474c_4257;
    const HEADER: usize = GLAUBER_NETWORK_HEADER;
}

/// The kernel's chain on any kind of storage.
trait ErasedChain {
    fn sweep(&mut self, bath: &HeatBath);
    fn step(&mut self, bath: &HeatBath);
    fn spins(&self) -> Spins<'_>;
    fn set_spins(&mut self, words: &[u32]) -> Result;
    fn trajectory_hash(&self) -> u64;
}

impl<C: Couplings> ErasedChain for NetworkChain<'static, C, Words> {
    fn sweep(&mut self, bath: &HeatBath) {
        NetworkChain::sweep(self, bath);
    }

    fn step(&mut self, bath: &HeatBath) {
        NetworkChain::step(self, bath);
    }

    fn spins(&self) -> Spins<'_> {
        NetworkChain::spins(self)
    }

    fn set_spins(&mut self, words: &[u32]) -> Result {
        Ok(NetworkChain::set_spins(self, Spins::new(words, self.spins().count())?)?)
    }

    fn trajectory_hash(&self) -> u64 {
        self.progress().trajectory_hash
    }
}

/// Starts a network as every C network starts: from random spins, at temperature 1. The `owner` of
/// the couplings moves into the header, from where `lend` gives them to the chain.
fn start<O: 'static, C: Couplings + 'static>(
    place: Placement<Network>,
    owner: O,
    lend: impl FnOnce(&'static O) -> Result<kernel::Network<'static, C>>,
    address: Address,
    words: Words,
) -> Result {
    // SAFETY: this function owns the place, and keeps only this in it.
    let (owner, chain) = unsafe { place.keep((owner, None)) };
    let network = lend(owner)?;
    let chain = chain.insert(NetworkChain::new(network, address.into(), Start::Random, words)?);
    let unit = network.unit();
    place.fill(Network { chain, unit, bath: HeatBath::from_ratio(1, 1, unit)? })
}

/// An image of either kind of couplings, in one kind of storage.
enum EitherImage<C, I> {
    Directed(DirectedImage<'static, C>),
    Symmetric(I),
}

/// Takes the image that was loaded as `directed`, or else tries it as a `symmetric` one. Then claims
/// the memory of a network whose couplings stay in that image, and starts it.
///
/// # Safety
///
/// As for [`claim`].
#[inline(always)]
unsafe fn start_fixed<C: Couplings + 'static, I: 'static>(
    (network, memory, size): (*mut *mut Network, *mut c_void, usize),
    directed: core::result::Result<DirectedImage<'static, C>, ImageError>,
    symmetric: impl FnOnce() -> core::result::Result<I, ImageError>,
    model: impl Fn(&I) -> kernel::Model<'_, C>,
    address: Address,
) -> Result {
    let image = match directed {
        Err(ImageError::NotAnImage) => EitherImage::Symmetric(symmetric()?),
        loaded => EitherImage::Directed(loaded?),
    };
    let words = NetworkChain::words(image.network(&model).spins());
    // SAFETY: the caller's promise.
    let (place, words) = unsafe { claim(network, memory, size, words)? };
    start(place, image, |image| Ok(image.network(model)), address, words)
}

impl<C: Couplings, I> EitherImage<C, I> {
    fn network(&self, model: impl Fn(&I) -> kernel::Model<'_, C>) -> kernel::Network<'_, C> {
        match self {
            Self::Directed(image) => image.network(),
            Self::Symmetric(image) => model(image).into(),
        }
    }
}

/// Starts a network with a unit of 1 and couplings of 1, 8 or 16 bits, from random spins, at
/// temperature 1. `coupling` is called once for each two different sites, row by row. `fields` has
/// the external field on each spin and is copied, or its `length` is 0 and it may be NULL. The memory
/// is GLAUBER_NETWORK_BYTES + GLAUBER_MATRIX_BYTES + the bytes of the fields. The couplings are
/// checked as they are stored, so after GLAUBER_COUPLING_RANGE or GLAUBER_FIELD_OVERFLOW the memory
/// no longer holds the object that it did. O(N^2).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_init(
    network: *mut *mut Network,
    memory: *mut c_void,
    size: usize,
    spins: u32,
    bits: u32,
    coupling: Coupling,
    context: *mut c_void,
    fields: *const i32,
    length: usize,
    address: Address,
) -> Status {
    status(|| {
        let (spins, width) = shape(spins, bits)?;
        let coupling = coupling.ok_or(Refusal(GLAUBER_NULL_POINTER))?;
        let fields = match length {
            0 => &[],
            // SAFETY: the header's contract.
            _ if length == spins => unsafe { array(fields, length)? },
            _ => return Err(Refusal(GLAUBER_LENGTH)),
        };
        let matrix = Matrix::words(spins, width);
        let words = matrix.saturating_add(length + NetworkChain::words(spins));
        // SAFETY: the header's contract.
        let (place, words) = unsafe { claim(network, memory, size, words)? };
        let (matrix, words) = words.split_at_mut(matrix);
        let (words, copy) = words.split_at_mut(NetworkChain::words(spins));
        // SAFETY: the two types have the same size, alignment and valid values.
        let copy = unsafe { core::slice::from_raw_parts_mut(copy.as_mut_ptr().cast(), length) };
        copy.copy_from_slice(fields);
        // SAFETY: the caller gave the function to be called with this context.
        let coupling = |to, from| unsafe { coupling(context, to as u32, from as u32) };
        let couplings = Directed::from_fn(spins, width, 1.0, matrix, coupling)?;
        start(place, couplings, |it| Ok(kernel::Network::new(it, copy)?), address, words)
    })
}

/// Starts a network on a dense image from `glauber export`, whether its couplings are directed or
/// symmetric, in GLAUBER_NETWORK_BYTES. The couplings and the fields are used where they lie, so the
/// bytes must stay there, unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_init_image(
    network: *mut *mut Network,
    memory: *mut c_void,
    size: usize,
    image: *const c_void,
    image_size: usize,
    address: Address,
) -> Status {
    // SAFETY: the header's contract.
    status(|| unsafe {
        let (room, bytes) = ((network, memory, size), array(image.cast(), image_size)?);
        start_fixed(room, DirectedImage::load(bytes), || Image::load(bytes), Image::model, address)
    })
}

/// Like glauber_network_init_image, for an image from `glauber export --storage sparse`. Each of the
/// two functions gives GLAUBER_WRONG_FORMAT for the other's images.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_init_sparse_image(
    network: *mut *mut Network,
    memory: *mut c_void,
    size: usize,
    image: *const c_void,
    image_size: usize,
    address: Address,
) -> Status {
    // SAFETY: the header's contract.
    status(|| unsafe {
        let (room, bytes) = ((network, memory, size), array(image.cast(), image_size)?);
        let directed = DirectedImage::load_sparse(bytes);
        start_fixed(room, directed, || SparseImage::load(bytes), SparseImage::model, address)
    })
}

/// Sets the temperature to numerator / denominator. 1 / 0 is infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_set_temperature(
    network: *mut Network,
    numerator: u32,
    denominator: u32,
) -> Status {
    let set = |network: &mut Network| {
        network.bath = HeatBath::from_ratio(numerator, denominator, network.unit)?;
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with(network, set) }
}

/// Replaces the spins by a packed state of GLAUBER_SPIN_WORDS, such as a cue. The random numbers and
/// the hash go on from where they were.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_set_spins(
    network: *mut Network,
    words: *const u32,
    length: usize,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(network, |network| network.chain.set_spins(array(words, length)?)) }
}

/// Makes this many sweeps by the Glauber rule, one spin at a time, at random sites.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_sweep(network: *mut Network, sweeps: u32) -> Status {
    let run = |network: &mut Network| {
        (0..sweeps).for_each(|_| network.chain.sweep(&network.bath));
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with(network, run) }
}

/// Makes this many synchronous steps. In each, all the spins follow the Glauber rule at once, in the
/// fields of the spins before it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_step(network: *mut Network, steps: u32) -> Status {
    let run = |network: &mut Network| {
        (0..steps).for_each(|_| network.chain.step(&network.bath));
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with(network, run) }
}

/// Copies the packed spins to the first GLAUBER_SPIN_WORDS of `words`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_get_spins(
    network: *const Network,
    words: *mut u32,
    length: usize,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(network, |network| copy_spins(network.chain.spins(), words, length)) }
}

/// Reads a hash of the spins after every sweep and step, as `glauber simulate` reports.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_network_get_trajectory_hash(
    network: *const Network,
    hash: *mut u64,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { get(network, hash, |network| Some(network.chain.trajectory_hash())) }
}
