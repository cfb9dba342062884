//! The C functions that run a chain, set its temperature and read it.
//!
//! A C chain is one of the kernel's samplers. C has no generics, so the three kinds of couplings
//! are the variants of one enum, and the rule and the order are a number that is passed to each
//! call.

use glauber_kernel::{
    Cooling, Couplings, HeatBath, InOrder, Matrix, Metropolis, Sampler, Sk, Spins,
};

use crate::object::{Object, check_array, get, with};
use crate::status::{GLAUBER_RULE, GLAUBER_TOO_SMALL, Refusal, Result, Status};

/// The part of a chain's memory that does not grow with the spins.
pub const GLAUBER_CHAIN_HEADER: usize = 256;

/// The Glauber rule at random sites, as `glauber simulate` has by default.
pub const GLAUBER_HEAT_BATH: u32 = 0;
/// The Metropolis rule at random sites.
pub const GLAUBER_METROPOLIS: u32 = 1;
/// Add this to a rule, and each sweep visits the sites in order.
pub const GLAUBER_IN_ORDER: u32 = 2;

/// Words in the caller's memory. They last as long as the object does, by the header's contract.
pub(crate) type Words = &'static mut [u32];

/// A Markov chain with its couplings, external fields, clamps and temperature.
pub enum Chain {
    Stored(Sampler<Matrix<Words>, Words>),
    Image(Sampler<Matrix<&'static [u32]>, Words>),
    Computed(Sampler<Sk, Words>),
}

impl Object for Chain {
    const TAG: usize = 0x474c_4243;
    const HEADER: usize = GLAUBER_CHAIN_HEADER;
}

/// Evaluates `$body` with `$sampler` bound to the chain's sampler.
macro_rules! each {
    ($chain:expr, |$sampler:ident| $body:expr) => {
        match $chain {
            Chain::Stored($sampler) => $body,
            Chain::Image($sampler) => $body,
            Chain::Computed($sampler) => $body,
        }
    };
}
pub(crate) use each;

impl Chain {
    pub(crate) fn spins(&self) -> Spins<'_> {
        each!(self, |sampler| sampler.spins())
    }

    fn external_fields(&self) -> &[i32] {
        each!(self, |sampler| sampler.model().external_fields())
    }

    fn attempt(&mut self, rule: u32, attempts: usize) -> Result {
        each!(self, |sampler| match (rule & !GLAUBER_IN_ORDER, rule & GLAUBER_IN_ORDER != 0) {
            (GLAUBER_HEAT_BATH, false) => sampler.attempt(attempts),
            (GLAUBER_HEAT_BATH, true) => sampler.attempt_by::<InOrder<HeatBath>>(attempts),
            (GLAUBER_METROPOLIS, false) => sampler.attempt_by::<Metropolis>(attempts),
            (GLAUBER_METROPOLIS, true) => sampler.attempt_by::<InOrder<Metropolis>>(attempts),
            _ => return Err(Refusal(GLAUBER_RULE)),
        });
        Ok(())
    }

    /// The attempt of length zero refuses an unknown rule even if there are no sweeps to make.
    fn sweep(&mut self, rule: u32, sweeps: u32) -> Result {
        self.attempt(rule, 0)?;
        (0..sweeps).try_for_each(|_| self.attempt(rule, each!(&*self, |it| it.attempts_left())))
    }

    fn set_temperature(&mut self, numerator: u32, denominator: u32) -> Result {
        let bath = HeatBath::from_ratio(numerator, denominator, each!(&*self, |it| it.unit()))?;
        each!(self, |sampler| sampler.set_bath(bath));
        Ok(())
    }

    fn state(&self) -> State {
        each!(self, |sampler| State {
            sweeps: sampler.progress().sweeps,
            flips: sampler.progress().flips,
            trajectory_hash: sampler.progress().trajectory_hash,
            energy: sampler.energy(),
            unit: sampler.unit(),
            spins: sampler.model().spins() as u32,
            attempts_left: sampler.attempts_left() as u32,
            is_cooling: sampler.cooling().is_some(),
        })
    }

    fn cool(&mut self, cooling: Cooling) -> Result {
        each!(self, |sampler| sampler.cool(cooling));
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

/// Makes this many attempts by the given rule, and returns. However a run is divided into calls, it
/// gives the same bits as whole sweeps do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_attempt(
    chain: *mut Chain,
    rule: u32,
    attempts: u32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| chain.attempt(rule, attempts as usize)) }
}

/// Makes this many sweeps by the given rule. If a sweep is part done, finishing it counts as the
/// first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_sweep(chain: *mut Chain, rule: u32, sweeps: u32) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| chain.sweep(rule, sweeps)) }
}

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
    let copy = |chain: &mut Chain| {
        let spins = chain.spins().as_words();
        check_array(words, length)?;
        if length < spins.len() {
            return Err(Refusal(GLAUBER_TOO_SMALL));
        }
        // SAFETY: just checked, and the header's contract.
        unsafe { words.copy_from(spins.as_ptr(), spins.len()) };
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with(chain, copy) }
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
        let found = each!(chain, |sampler| sampler.is_clamped(site as usize));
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
    // SAFETY: the header's contract.
    unsafe { get(chain, field, |chain| chain.external_fields().get(site as usize).copied()) }
}

/// Reads the local field on a spin: the external one, plus that of the other spins.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_get_local_field(
    chain: *const Chain,
    site: u32,
    field: *mut i32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { get(chain, field, |chain| each!(chain, |it| it.fields()).get(site as usize).copied()) }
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
    unsafe { get(chain, value, |chain| each!(chain, |it| it.model().couplings().get(i, j))) }
}
