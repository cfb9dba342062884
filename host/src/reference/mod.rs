//! Plain `f64` solvers to check the engine against. They share no arithmetic with the kernel, and
//! are written to be read, not to be fast.
//!
//! ```
//! use glauber::reference::{Clock, DenseModel, MasterEquation, Simulator};
//!
//! let model = DenseModel::sherrington_kirkpatrick(8, 1)?;
//! let exact = MasterEquation::new(&model, 1.5)?;
//! println!("C(1), C(2) = {:?}", exact.correlation(&[1.0, 2.0], Clock::Discrete)?);
//!
//! let mut chain = Simulator::new(&model, 1.5, 2)?;
//! (0..100_000).for_each(|_| chain.sweep());
//! assert!((chain.flips() as f64 / 800_000.0 - exact.flip_fraction()).abs() < 0.01);
//! # Ok::<(), glauber::Error>(())
//! ```

mod master;
mod model;
mod simulator;
#[cfg(test)]
mod tests;
mod zeroth_order;

pub use master::{Clock, MasterEquation};
pub use model::DenseModel;
pub use simulator::{Rule, Simulator};
pub use zeroth_order::sample_zeroth_order;
