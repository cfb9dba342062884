//! The C functions that measure the mean of each spin, and of each product of two spins.

use core::ffi::c_void;

use glauber_kernel as kernel;

use crate::chain::{Chain, Words};
use crate::init::spin_count;
use crate::object::{Object, answer, claim, get, locked, with};
use crate::status::{GLAUBER_NO_PAIRS, Refusal, Status, status};

/// Sums of s_i and s_i s_j over recorded states. Divide by the states to get their means.
pub struct Moments(pub(crate) kernel::Moments<Words>);

impl Object for Moments {
    const TAG: u32 = 0x474c_424f;
}

impl Moments {
    pub(crate) fn saved_bytes(&self) -> usize {
        if self.0.has_pairs() {
            kernel::Moments::saved_bytes(self.0.spins())
        } else {
            kernel::Moments::means_saved_bytes(self.0.spins())
        }
    }
}

/// Starts empty sums, in GLAUBER_MOMENTS_BYTES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_init(
    moments: *mut *mut Moments,
    memory: *mut c_void,
    size: usize,
    spins: u32,
) -> Status {
    status(|| {
        let spins = spin_count(spins)?;
        // SAFETY: the header's contract.
        let (place, words) =
            unsafe { claim(moments, memory, size, kernel::Moments::words(spins))? };
        place.fill(Moments(kernel::Moments::new(spins, words)?))
    })
}

/// Starts empty sums of s_i alone, in GLAUBER_MEANS_BYTES. They have no sums for pairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_init_means(
    moments: *mut *mut Moments,
    memory: *mut c_void,
    size: usize,
    spins: u32,
) -> Status {
    status(|| {
        let spins = spin_count(spins)?;
        // SAFETY: the header's contract.
        let (place, words) =
            unsafe { claim(moments, memory, size, kernel::Moments::means_words(spins))? };
        place.fill(Moments(kernel::Moments::means(spins, words)?))
    })
}

/// Adds the chain's spins, usually after each sweep. O(N^2), or O(N) for means alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_record(
    moments: *mut Moments,
    chain: *const Chain,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(moments, |moments| locked(chain, |chain| Ok(moments.0.record(chain.spins())?))) }
}

/// Forgets every state.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_clear(moments: *mut Moments) -> Status {
    let clear = |moments: &mut Moments| {
        moments.0.clear();
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with(moments, clear) }
}

/// Reads the number of states recorded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_get_states(
    moments: *const Moments,
    states: *mut u32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { get(moments, states, |moments| Some(moments.0.states())) }
}

/// Reads the sum of s_i.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_get_spin_sum(
    moments: *const Moments,
    site: u32,
    sum: *mut i64,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { get(moments, sum, |moments| moments.0.spin_sum(site as usize)) }
}

/// Reads the sum of s_i s_j.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_get_product_sum(
    moments: *const Moments,
    i: u32,
    j: u32,
    sum: *mut i64,
) -> Status {
    let read = |moments: &mut Moments| {
        if !moments.0.has_pairs() {
            return Err(Refusal(GLAUBER_NO_PAIRS));
        }
        // SAFETY: the header's contract.
        unsafe { answer(sum, moments.0.product_sum(i as usize, j as usize)) }
    };
    // SAFETY: the header's contract.
    unsafe { with(moments, read) }
}
