//! Dynamics that need no energy: sweeps of directed couplings, and synchronous steps.
//!
//! Read `reference.rs` first, which defines both. The rest is a faster way to the same bits:
//!
//! | module | job |
//! |---|---|
//! | [`model`] | a [`Network`], which is the couplings and the external fields |
//! | [`chain`] | a [`NetworkChain`], which a caller runs |
//! | [`attempts`] | the decisions of a sweep and of a step |
//! | [`products`] | local fields, as rows of couplings times the spins |

mod attempts;
mod chain;
mod model;
mod products;
#[cfg(test)]
mod reference;
#[cfg(test)]
mod tests;

pub use attempts::{Attempt, Drive};
pub use chain::NetworkChain;
pub use model::Network;
