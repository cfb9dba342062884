//! What `anneal` and `solve` share in their search for a lowest energy.

mod state;

pub(crate) use state::LowestState;
