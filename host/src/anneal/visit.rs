//! The lowest state that a chain has been in.

use glauber_kernel::{Chain, Couplings, Storage};
use serde::{Deserialize, Serialize};

/// A packed state, and its energy on the grid.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Visit {
    pub(crate) level: i64,
    pub(crate) words: Vec<u32>,
}

impl Visit {
    pub(crate) fn of(chain: &Chain<impl Couplings + ?Sized, impl Storage>) -> Self {
        Self { level: chain.energy(), words: chain.spins().as_words().to_vec() }
    }

    /// Becomes the chain's state if that is lower, and says whether it was.
    pub(crate) fn follow(&mut self, chain: &Chain<impl Couplings + ?Sized, impl Storage>) -> bool {
        let is_lower = chain.energy() < self.level;
        if is_lower {
            self.level = chain.energy();
            self.words.copy_from_slice(chain.spins().as_words());
        }
        is_lower
    }
}
