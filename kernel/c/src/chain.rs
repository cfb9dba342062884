//! A chain, and the C functions that set its temperature and read it.
//!
//! A C chain is one of the kernel's samplers. C has no generics, so the type of its couplings is
//! erased, and only the function that starts a chain knows how they are kept.

use glauber_kernel::{Cooling, Couplings, ErasedCouplings, HeatBath, Sampler, Spins};

use crate::inbox::InboxLink;
use crate::object::{Object, check_array, get, with};
use crate::status::{GLAUBER_TOO_SMALL, Refusal, Result, Status};

/// The part of a chain's memory that does not grow with the spins.
pub const GLAUBER_CHAIN_HEADER: usize = 256;

/// Words in the caller's memory. They last as long as the object does, by the header's contract.
pub(crate) type Words = &'static mut [u32];

/// A Markov chain with its couplings, external fields, clamps and temperature.
pub struct Chain {
    pub(crate) sampler: Sampler<ErasedCouplings<'static>, Words>,
    pub(crate) inbox: Option<InboxLink>,
}

impl Object for Chain {
    const TAG: u32 = 0x474c_4243;
    const HEADER: usize = GLAUBER_CHAIN_HEADER;

    /// Every call first takes what has been posted, so that posts and calls act in their order.
    #[inline(always)]
    fn prepare(&mut self) {
        if let Some(inbox) = self.inbox {
            inbox.deliver(self);
        }
    }
}

impl Chain {
    pub(crate) fn spins(&self) -> Spins<'_> {
        self.sampler.spins()
    }

    fn set_temperature(&mut self, numerator: u32, denominator: u32) -> Result {
        self.sampler.set_bath(HeatBath::from_ratio(numerator, denominator, self.sampler.unit())?);
        Ok(())
    }

    fn state(&self) -> State {
        let (sampler, progress) = (&self.sampler, self.sampler.progress());
        State {
            sweeps: progress.sweeps,
            flips: progress.flips,
            trajectory_hash: progress.trajectory_hash,
            energy: sampler.energy(),
            unit: sampler.unit(),
            spins: sampler.spins().count() as u32,
            attempts_left: sampler.attempts_left() as u32,
            is_cooling: sampler.cooling().is_some(),
        }
    }

    fn cool(&mut self, cooling: Cooling) -> Result {
        self.sampler.cool(cooling);
        Ok(())
    }
}

/// The counters and the energy of a chain, as glauber_chain_get_state reports them.
#[repr(C)]
pub struct State {
    /// The whole sweeps made.
    pub sweeps: u64,
    /// The attempts that flipped a spin.
    pub flips: u64,
    /// A hash of the spins after every sweep, as `glauber simulate` reports.
    pub trajectory_hash: u64,
    /// The exact energy, in units.
    pub energy: i64,
    /// The energy that the integer 1 stands for, in couplings, fields and energies.
    pub unit: f64,
    /// The number of spins.
    pub spins: u32,
    /// The attempts that are left of the current sweep.
    pub attempts_left: u32,
    /// Whether a cooling has sweeps left to make.
    pub is_cooling: bool,
}

/// Does nothing. The header calls this for a fractional temperature, so that GCC warns of the call.
/// `cbindgen.toml` declares it.
///
/// cbindgen:ignore
#[unsafe(no_mangle)]
extern "C" fn glauber_fraction_() {}

/// Sets the temperature to numerator / denominator, and ends any cooling. 1 / 0 is infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_set_temperature(
    chain: *mut Chain,
    numerator: u32,
    denominator: u32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| chain.set_temperature(numerator, denominator)) }
}

/// Cools from hot / denominator to cold / denominator in equal steps, one after each sweep. The
/// first of the sweeps is at the hot temperature and the last at the cold one, where the chain then
/// stays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_cool_linear(
    chain: *mut Chain,
    hot: u32,
    cold: u32,
    denominator: u32,
    sweeps: u32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| chain.cool(Cooling::linear(hot, cold, denominator, sweeps)?)) }
}

/// Cools from hot / denominator to cold / denominator, with each sweep at `millionths` of the
/// temperature of the one before. The cold end must be above 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_cool_geometric(
    chain: *mut Chain,
    hot: u32,
    cold: u32,
    denominator: u32,
    millionths: u32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |it| it.cool(Cooling::geometric(hot, cold, denominator, millionths)?)) }
}

/// Reads the chain's counters and energy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_get_state(chain: *const Chain, state: *mut State) -> Status {
    // SAFETY: the header's contract.
    unsafe { get(chain, state, |chain| Some(chain.state())) }
}

/// Copies the packed spins to the first GLAUBER_SPIN_WORDS of `words`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_get_spins(
    chain: *const Chain,
    words: *mut u32,
    length: usize,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| copy_spins(chain.spins(), words, length)) }
}

/// # Safety
///
/// The header's contract holds for the words.
pub(crate) unsafe fn copy_spins(spins: Spins, words: *mut u32, length: usize) -> Result {
    let spins = spins.as_words();
    check_array(words, length)?;
    if length < spins.len() {
        return Err(Refusal(GLAUBER_TOO_SMALL));
    }
    // SAFETY: just checked, and the caller's promise.
    unsafe { words.copy_from_nonoverlapping(spins.as_ptr(), spins.len()) };
    Ok(())
}

/// Reads a spin, +1 or -1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_get_spin(
    chain: *const Chain,
    site: u32,
    spin: *mut i8,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { get(chain, spin, |chain| chain.spins().get(site as usize)) }
}

/// Reads whether a spin is clamped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_is_clamped(
    chain: *const Chain,
    site: u32,
    is_clamped: *mut bool,
) -> Status {
    let read = |chain: &Chain| {
        let found = chain.sampler.is_clamped(site as usize);
        chain.spins().get(site as usize).and(Some(found))
    };
    // SAFETY: the header's contract.
    unsafe { get(chain, is_clamped, read) }
}

/// Reads the external field on a spin.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_get_field(
    chain: *const Chain,
    site: u32,
    field: *mut i32,
) -> Status {
    let read = |chain: &Chain| chain.sampler.model().external_fields().get(site as usize).copied();
    // SAFETY: the header's contract.
    unsafe { get(chain, field, read) }
}

/// Reads the local field on a spin: the external one, plus that of the other spins.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_get_local_field(
    chain: *const Chain,
    site: u32,
    field: *mut i32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { get(chain, field, |chain| chain.sampler.fields().get(site as usize).copied()) }
}

/// Reads a coupling.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_get_coupling(
    chain: *const Chain,
    i: u32,
    j: u32,
    value: *mut i32,
) -> Status {
    let (i, j) = (i as usize, j as usize);
    // SAFETY: the header's contract.
    unsafe { get(chain, value, |chain| chain.sampler.model().couplings().get(i, j)) }
}
