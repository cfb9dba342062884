//! The states that a search keeps.

use serde::{Deserialize, Serialize};

use crate::ensemble::Chain;

/// The state of lowest energy on the grid that has been seen, in one chain or in several.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LowestState {
    /// The energy on the grid, as a whole number of its units.
    pub(crate) level: i64,
    /// The spins, packed as the kernel packs them.
    pub(crate) words: Vec<u32>,
}

impl LowestState {
    pub(crate) fn of(chain: &Chain) -> Self {
        Self { level: chain.energy(), words: chain.spins().as_words().to_vec() }
    }

    /// Takes the chain's present state if that is lower, and returns whether it was.
    pub(crate) fn update(&mut self, chain: &Chain) -> bool {
        let is_lower = chain.energy() < self.level;
        if is_lower {
            self.level = chain.energy();
            self.words.copy_from_slice(chain.spins().as_words());
        }
        is_lower
    }
}
