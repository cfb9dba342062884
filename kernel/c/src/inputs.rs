//! The C functions that change a running chain: its external fields, spins, clamps and couplings.

use glauber_kernel::{ErasedCouplings, Sampler, Spins};

use crate::chain::{Chain, Words};
use crate::object::{array, with};
use crate::status::{GLAUBER_FIXED, GLAUBER_LENGTH, GLAUBER_SPIN, Refusal, Result, Status};

impl Chain {
    /// The kernel takes an empty list to mean no fields, but here it is a wrong length.
    fn set_fields(&mut self, fields: &[i32]) -> Result {
        if fields.is_empty() {
            return Err(Refusal(GLAUBER_LENGTH));
        }
        Ok(self.sampler.set_fields(fields)?)
    }

    fn learn(&mut self, pattern: &[u32], weight: i32) -> Result {
        let pattern = Spins::new(pattern, self.spins().count())?;
        Ok(self.learner()?.learn(pattern, weight)?)
    }

    /// The sampler, if its couplings can be changed.
    pub(crate) fn learner(&mut self) -> Result<&mut Sampler<ErasedCouplings<'static>, Words>> {
        if self.can_learn() { Ok(&mut self.sampler) } else { Err(Refusal(GLAUBER_FIXED)) }
    }

    pub(crate) fn can_learn(&self) -> bool {
        self.sampler.model().couplings().can_learn()
    }
}

/// Narrows a spin for the kernel. C passes it as a whole word, since an `int8_t` parameter would
/// silently turn a wrong value such as 255 into a valid -1.
fn to_i8(spin: i32) -> Result<i8> {
    spin.try_into().map_err(|_| Refusal(GLAUBER_SPIN))
}

/// Sets an external field, in units. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_set_field(
    chain: *mut Chain,
    site: u32,
    field: i32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| Ok(chain.sampler.set_field(site as usize, field)?)) }
}

/// Sets the external field on every spin. O(N).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_set_fields(
    chain: *mut Chain,
    fields: *const i32,
    length: usize,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| chain.set_fields(array(fields, length)?)) }
}

/// Sets a spin to +1 or -1. If it is clamped, it stays so. O(N).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_set_spin(chain: *mut Chain, site: u32, spin: i32) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| Ok(chain.sampler.set_spin(site as usize, to_i8(spin)?)?)) }
}

/// Sets a spin, and holds it. Its attempts are still used up. O(N).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_clamp(chain: *mut Chain, site: u32, spin: i32) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| Ok(chain.sampler.clamp(site as usize, to_i8(spin)?)?)) }
}

/// Lets a spin flip again. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_release(chain: *mut Chain, site: u32) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| Ok(chain.sampler.release(site as usize)?)) }
}

/// Lets every spin flip again. O(N).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_release_all(chain: *mut Chain) -> Status {
    let release = |chain: &mut Chain| {
        chain.sampler.release_all();
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with(chain, release) }
}

/// Sets the coupling of two sites, in units. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_set_coupling(
    chain: *mut Chain,
    i: u32,
    j: u32,
    value: i32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |it| Ok(it.learner()?.set_coupling(i as usize, j as usize, value)?)) }
}

/// Hebb's rule: adds weight * p_i * p_j to every coupling, for a packed pattern p of
/// GLAUBER_SPIN_WORDS. The opposite weight unlearns it. O(N^2).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_learn(
    chain: *mut Chain,
    pattern: *const u32,
    length: usize,
    weight: i32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| chain.learn(array(pattern, length)?, weight)) }
}
