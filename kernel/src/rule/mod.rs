//! Update rules: how an attempt decides its spin.

mod heat_bath;
mod logarithm;
mod metropolis;
mod scale;
mod threshold;

pub use heat_bath::HeatBath;
#[cfg(all(test, target_arch = "x86_64"))]
pub(crate) use logarithm::{POINT, log_odds};
pub use metropolis::Metropolis;
pub(crate) use threshold::Rule;
