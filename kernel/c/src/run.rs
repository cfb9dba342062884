//! The C functions that make a chain's attempts.
//!
//! The rule and the order are a number that is passed to each call, and a function that looks at
//! that number links the code of all four. So each also has a function of its own, to which the
//! header sends a call whose rule is a constant.

use glauber_kernel::{HeatBath, InOrder, Metropolis};

use crate::chain::Chain;
use crate::object::{Object, with};
use crate::status::{GLAUBER_RULE, Refusal, Status};

/// The Glauber rule at random sites, as `glauber simulate` has by default.
pub const GLAUBER_HEAT_BATH: u32 = 0;
/// The Metropolis rule at random sites.
pub const GLAUBER_METROPOLIS: u32 = 1;
/// Add this to a rule, and each sweep visits the sites in order.
pub const GLAUBER_IN_ORDER: u32 = 2;

// Each rule's number is its index among the four functions below.
const _: () = assert!(GLAUBER_HEAT_BATH == 0 && GLAUBER_METROPOLIS == 1 && GLAUBER_IN_ORDER == 2);

/// Makes this many attempts by the given rule, and returns. However a run is divided into calls, it
/// gives the same bits as whole sweeps do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_attempt(
    chain: *mut Chain,
    rule: u32,
    attempts: u32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe {
        run_by(
            rule,
            chain,
            attempts,
            [
                glauber_chain_attempt_0_,
                glauber_chain_attempt_1_,
                glauber_chain_attempt_2_,
                glauber_chain_attempt_3_,
            ],
        )
    }
}

/// Makes this many sweeps by the given rule. If a sweep is part done, finishing it counts as the
/// first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_sweep(chain: *mut Chain, rule: u32, sweeps: u32) -> Status {
    // SAFETY: the header's contract.
    unsafe {
        run_by(
            rule,
            chain,
            sweeps,
            [
                glauber_chain_sweep_0_,
                glauber_chain_sweep_1_,
                glauber_chain_sweep_2_,
                glauber_chain_sweep_3_,
            ],
        )
    }
}

/// Calls the function that has the rule's number.
///
/// # Safety
///
/// The header's contract holds for the chain.
#[inline(always)]
unsafe fn run_by(
    rule: u32,
    chain: *mut Chain,
    count: u32,
    functions: [unsafe extern "C" fn(*mut Chain, u32) -> Status; 4],
) -> Status {
    // SAFETY: the caller's promise.
    unsafe {
        match functions.get(rule as usize) {
            Some(function) => function(chain, count),
            None => with(chain, |_| Err(Refusal(GLAUBER_RULE))),
        }
    }
}

/// Defines the two functions of a rule. `cbindgen.toml` declares them, for the header's own use.
macro_rules! rule {
    ($attempt:ident, $sweep:ident, $update:ty) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $attempt(chain: *mut Chain, attempts: u32) -> Status {
            let run = |chain: &mut Chain| {
                chain.sampler.attempt_by::<$update>(attempts as usize);
                Ok(())
            };
            // SAFETY: the header's contract.
            unsafe { with(chain, run) }
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $sweep(chain: *mut Chain, sweeps: u32) -> Status {
            let run = |chain: &mut Chain| {
                for _ in 0..sweeps {
                    chain.sampler.attempt_by::<$update>(chain.sampler.attempts_left());
                    chain.prepare();
                }
                Ok(())
            };
            // SAFETY: the header's contract.
            unsafe { with(chain, run) }
        }
    };
}
rule!(glauber_chain_attempt_0_, glauber_chain_sweep_0_, HeatBath);
rule!(glauber_chain_attempt_1_, glauber_chain_sweep_1_, Metropolis);
rule!(glauber_chain_attempt_2_, glauber_chain_sweep_2_, InOrder<HeatBath>);
rule!(glauber_chain_attempt_3_, glauber_chain_sweep_3_, InOrder<Metropolis>);
