//! Error bars: over independent samples, within one correlated run, and at infinite size.

mod binned;
mod drift;
mod estimate;
mod independent;
mod limit;
mod pair_counts;
mod series;
mod spectrum;
#[cfg(test)]
mod tests;
mod window;

pub(crate) use binned::{Binned, estimate};
pub(crate) use drift::{EVIDENT, drift, normal_score};
pub use estimate::Estimate;
pub(crate) use independent::{jackknife, mean};
pub(crate) use limit::{Limit, Sizes};
pub(crate) use pair_counts::PairCounts;
pub(crate) use series::{Blocked, UNRESOLVED, blocked};
pub(crate) use window::{integral, window};
