//! Update rules: how an attempt decides its spin.

mod exchange;
mod heat_bath;
mod lane_scales;
mod logarithm;
mod metropolis;
mod scale;
mod threshold;

pub(crate) use exchange::exchanges;
pub use heat_bath::HeatBath;
pub(crate) use lane_scales::LaneScales;
#[cfg(all(test, target_arch = "x86_64"))]
pub(crate) use logarithm::{POINT, log_odds};
pub use metropolis::Metropolis;
pub(crate) use scale::Scale;
pub(crate) use threshold::Rule;
