//! The zeroth-order (local equilibrium) theory of spin relaxation in the SK model.
//!
//! Spin averages obey `dm/dt = -(1/τ) A m` with `A = (1 + K²) I - K J` and `K = 1/T`.
//! Temperatures are in units of `T_c` and times in sweeps.

#[cfg(feature = "micromath")]
mod compact;
mod curve;
mod sample;

#[cfg(feature = "micromath")]
pub use compact::CompactZerothOrder;
pub use curve::ZerothOrder;
pub use sample::{Modes, Probe, SampleZerothOrder};

pub use crate::error::RelaxationError;
