//! The C functions for the spin autocorrelation: measuring it, and predicting it by the
//! zeroth-order theory.

use core::ffi::c_void;

use glauber_kernel::relaxation::ZerothOrder;
use glauber_kernel::{self as kernel, Lags};

use crate::chain::{Chain, Words};
use crate::init::spin_count;
use crate::object::{Object, answer, claim, get, locked, with};
use crate::status::{GLAUBER_LAGS, GLAUBER_TEMPERATURE, Refusal, Status, status};

/// The most doublings of the lag. With more, the longest lag could outgrow 64 bits.
const MAX_OCTAVES: u32 = 40;

/// Accumulates the spin correlation C(t) over time origins, in exact integers.
pub struct Correlator(kernel::Correlator<Words>);

impl Object for Correlator {
    const TAG: u32 = 0x474c_4252;
}

/// What a correlator has gathered at one lag: C = 1 - 2 negative / products.
#[repr(C)]
pub struct Tally {
    /// The lag, counted in recorded states.
    pub lag: u64,
    /// How many products of a spin with its earlier value were taken. It is 0 while the run is
    /// shorter than the lag.
    pub products: u64,
    /// How many of them were -1.
    pub negative: u64,
}

/// Starts an empty correlator, in GLAUBER_CORRELATOR_BYTES. It has every lag from 0 to `dense`, and
/// then `per_octave` for each of up to 40 doublings. `dense` is at most 65,536, and a positive
/// multiple of `per_octave`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_correlator_init(
    correlator: *mut *mut Correlator,
    memory: *mut c_void,
    size: usize,
    spins: u32,
    dense: u32,
    per_octave: u32,
    octaves: u32,
) -> Status {
    status(|| {
        if octaves > MAX_OCTAVES {
            return Err(Refusal(GLAUBER_LAGS));
        }
        let (spins, lags) =
            (spin_count(spins)?, Lags::new(dense, per_octave, u64::from(dense) << octaves)?);
        let words = kernel::Correlator::words(spins, lags);
        // SAFETY: the header's contract.
        let (place, words) = unsafe { claim(correlator, memory, size, words)? };
        place.fill(Correlator(kernel::Correlator::new(spins, lags, words)?))
    })
}

/// Records the chain's spins, usually after each sweep.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_correlator_record(
    correlator: *mut Correlator,
    chain: *const Chain,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(correlator, |it| locked(chain, |chain| Ok(it.0.record(chain.spins())?))) }
}

/// Reads the tally with this index, from 0 to dense + per_octave * octaves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_correlator_get_tally(
    correlator: *const Correlator,
    index: u32,
    tally: *mut Tally,
) -> Status {
    let convert = |kernel::Tally { lag, products, negative, .. }| Tally { lag, products, negative };
    // SAFETY: the header's contract.
    unsafe { get(correlator, tally, |it| it.0.tallies().nth(index as usize).map(convert)) }
}

/// The zeroth-order theory of C(t) in the infinite SK model, for a temperature from 1 up and a time
/// in sweeps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_zeroth_order(
    temperature: f64,
    time: f64,
    correlation: *mut f64,
) -> Status {
    status(|| {
        let curve = ZerothOrder::new(temperature).ok().filter(|_| !time.is_nan());
        let curve = curve.ok_or(Refusal(GLAUBER_TEMPERATURE))?;
        // SAFETY: the header's contract.
        unsafe { answer(correlation, Some(curve.correlation(time))) }
    })
}
