//! Ising models: generated, built in code or read from a file.
//!
//! A run takes a [`Model`]. Get one from [`Sk`], from [`Hopfield`], or from a [`Problem`], which
//! holds any couplings and fields unrounded.

mod convention;
mod description;
mod distribution;
mod grid;
mod hopfield;
mod instance;
mod limits;
mod lossless;
mod prepared;
mod problem;
pub(crate) mod read;
mod sk;
mod snapshot;
mod sum;
mod summary;
mod triangle;

pub use convention::Convention;
pub(crate) use description::{Description, Family, Parity};
pub use distribution::Distribution;
pub use hopfield::Hopfield;
pub(crate) use instance::{Instance, KernelChain, KernelModel, pack};
pub(crate) use lossless::Lossless;
pub use prepared::Model;
pub use problem::Problem;
pub use read::{ReadOptions, read_clamps, read_patterns, read_state};
pub use sk::Sk;
pub use summary::{Format, ReadSummary};
