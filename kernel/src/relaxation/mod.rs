//! The zeroth-order (local equilibrium) theory of spin relaxation in the SK model.
//!
//! Spin averages obey `dm/dt = -(1/τ) A m` with `A = (1 + K²) I - K J` and `K = 1/T`.
//! Temperatures are in units of `T_c` and times in sweeps.
//!
//! [`ZerothOrder`] gives the correlation `C(t)` of the infinite system, where the eigenvalues of
//! `J` follow the semicircle law. [`SampleZerothOrder`] integrates the same equations on the
//! couplings of one finite sample. With the `micromath` feature, `CompactZerothOrder` gives the
//! first curve in `f32` and less flash.
//!
//! This is the only part of the kernel whose results are computed in floating point, so their last
//! digits can differ between targets. No trajectory depends on it.

#[cfg(feature = "micromath")]
mod compact;
mod curve;
mod sample;

#[cfg(feature = "micromath")]
pub use compact::CompactZerothOrder;
pub use curve::ZerothOrder;
pub use sample::{Modes, Probe, SampleZerothOrder};

pub use crate::error::RelaxationError;
