//! The C functions that put a QUBO into a chain, and read its objective.

use glauber_kernel::Spins;

use crate::chain::Chain;
use crate::object::{answer, array, with};
use crate::status::Status;

/// Adds weight * x_i * x_j to the objective of a chain from glauber_chain_init_blank. The variable
/// x_i is 1 where spin i is +1, and otherwise 0, so a term with i == j is linear. Terms add up, and
/// the total for each pair must fit the chain's 8 or 16 bits. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_add_term(
    chain: *mut Chain,
    i: u32,
    j: u32,
    weight: i32,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |it| Ok(it.learner()?.add_term(i as usize, j as usize, weight)?)) }
}

/// Sets every coupling and external field to zero, for the next problem. The spins and clamps stay.
/// O(N^2).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_clear_terms(chain: *mut Chain) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| Ok(chain.learner()?.clear_terms()?)) }
}

/// Reads the exact sum of the terms in a packed state of GLAUBER_SPIN_WORDS. That is a quarter of
/// the energy by which the state lies above the one with every spin at -1. O(N^2).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_get_objective(
    chain: *const Chain,
    words: *const u32,
    length: usize,
    objective: *mut i64,
) -> Status {
    // SAFETY: the header's contract.
    unsafe {
        with(chain, |chain| {
            let state = Spins::new(array(words, length)?, chain.spins().count())?;
            answer(objective, Some(chain.sampler.objective(state)?))
        })
    }
}
