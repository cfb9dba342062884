//! Glauber dynamics of Ising models, with the Sherrington-Kirkpatrick (SK) spin glass first.
//!
//! This crate drives the `no_std` [`kernel`]: it builds or reads a [model], runs it on all the
//! cores, puts error bars on what it measures, and compares that with [theory].
//!
//! ```
//! use glauber::Simulation;
//! use glauber::model::Sk;
//! use glauber::theory::{Order, Theory};
//!
//! let results = Simulation::new(Sk::new(500).build()?, 1.25).seed(7).sweeps(1000).run()?;
//! let theory = Theory::new(Order::First, 1.25)?.evaluate(&[2.0])?;
//! println!("C(2) = {}, and {:.4} in theory", results.correlation()[2], theory.correlation()[0]);
//! # Ok::<(), glauber::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | measure in equilibrium | [`Simulation`], or a [`Scan`] of them |
//! | carry several sizes to N = ∞ | [`ScanResults::extrapolated`] |
//! | reach equilibrium in a glass | [`Tempering`], or [`Start::Tempered`] |
//! | follow relaxation, ageing, response and hysteresis | [`Quench`], with a [`Schedule`] if need be |
//! | run directed couplings | [`model::Network`], or [`model::Sk::reciprocity`] |
//! | find the lowest energy or the largest cut | [`Solve`], or [`Anneal`] with a schedule of your own |
//! | choose the update rule and the order of sites | [`dynamics`] |
//! | reproduce Szamel's 1997 paper | [`paper`] |
//! | check the engine on this machine | [`validate`] |
//! | choose threads, checkpoints and shards | [`Execution`], [`merge()`] |
//! | print or save any result | [`report::Report`] |
//!
//! The model, the parameters and the seed fix every bit of a trajectory, whatever the CPU, the
//! number of threads or the interruptions.
//!
//! Two features are on by default: `plots` draws the SVG figures, and `cli` builds the command.
#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unreachable_pub, unused_imports, reason = "the command uses them")
)]

mod anneal;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod binding;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod commands;
pub mod dynamics;
mod ensemble;
mod error;
mod evidence;
#[cfg(feature = "cli")]
mod export {
    pub(crate) mod arguments;
}
mod json;
mod memory;
pub mod model;
mod numerics;
pub mod paper;
mod parallel;
mod quench;
pub mod reference;
pub mod report;
mod run;
mod search;
mod simulate;
mod solve;
pub mod stats;
mod store;
mod temper;
mod text;
pub mod theory;
pub mod validate;
mod warning;

pub use anneal::{Anneal, AnnealResults};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use commands::command_line;
pub use error::{Error, Result};
pub use glauber_kernel as kernel;
pub use quench::{Quench, QuenchResults, Schedule, TwoTime};
pub use run::{Execution, Generator, Shard, Start};
pub use search::{Solution, Target};
pub use simulate::{
    Extrapolation, FieldHistogram, Moments, Prediction, Results, Scan, ScanResults, Simulation,
    merge,
};
pub use solve::{Solve, SolveResults};
pub use stats::order_parameters::Overlaps;
pub use temper::{Crossing, Rung, TemperResults, TemperRun, Tempering};
