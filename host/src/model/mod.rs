//! Ising models: generated, built in code or read from a file.

mod convention;
pub(crate) mod grid;
mod problem;
mod read;
mod sum;
mod triangle;

pub use convention::Convention;
pub use problem::Problem;
pub use read::{Format, ReadOptions, ReadSummary, read_patterns, read_state};
