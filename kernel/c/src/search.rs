//! The C functions that search for a chain's lowest state within a budget.

use core::ffi::c_void;

use glauber_kernel as kernel;

use crate::chain::{Chain, Words, copy_spins};
use crate::init::Address;
use crate::object::{Object, answer, check, claim, locked, with};
use crate::status::Status;

/// The part of a search's memory that does not grow with the spins.
pub const GLAUBER_SEARCH_HEADER: usize = 160;

/// A search for the state of a chain with the lowest energy, which is also the one with the lowest
/// objective. It chooses its own temperatures and restarts, and respects clamps. Its result is the
/// same on every target and however it is sliced, but a later release may search better.
pub struct Search(kernel::Search<Words>);

impl Object for Search {
    const TAG: u32 = 0x474c_4251;
    const HEADER: usize = GLAUBER_SEARCH_HEADER;
}

/// Prepares a search from the chain's present state, in GLAUBER_SEARCH_BYTES. The budget is this
/// many sweeps of one attempt for each spin. The address seeds the search's random numbers. O(N).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_search_init(
    search: *mut *mut Search,
    memory: *mut c_void,
    size: usize,
    chain: *const Chain,
    sweeps: u32,
    address: Address,
) -> Status {
    // SAFETY: the header's contract.
    unsafe {
        with(chain, |chain| {
            let words = kernel::Search::words(chain.spins().count());
            let (place, words) = claim(search, memory, size, words)?;
            place.fill(Search(kernel::Search::new(&chain.sampler, address.into(), sweeps, words)?))
        })
    }
}

/// Makes up to this many attempts, and reads whether the budget is spent. The chain is then in the
/// best state. Its temperature, cooling and counters are never touched. Until then, leave the chain
/// alone: if its energy shows a change, the call gives GLAUBER_CHANGED, and you need a new search.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_search_run(
    search: *mut Search,
    chain: *mut Chain,
    attempts: u32,
    is_done: *mut bool,
) -> Status {
    // SAFETY: the header's contract.
    unsafe {
        with(search, |search| {
            check(is_done)?;
            locked(chain, |chain| {
                answer(is_done, Some(search.0.run(&mut chain.sampler, attempts as usize)?))
            })
        })
    }
}

/// Copies the best state so far to the first GLAUBER_SPIN_WORDS of `words`, and reads its exact
/// energy, in units. glauber_chain_get_objective gives its objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_search_get_best(
    search: *const Search,
    words: *mut u32,
    length: usize,
    energy: *mut i64,
) -> Status {
    // SAFETY: the header's contract.
    unsafe {
        with(search, |search| {
            check(energy)?;
            copy_spins(search.0.best(), words, length)?;
            answer(energy, Some(search.0.best_energy()))
        })
    }
}
