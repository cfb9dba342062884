//! Glauber dynamics of dense Ising models.

mod error;
mod memory;
pub mod model;
mod numerics;
pub mod reference;
pub mod report;
pub mod stats;
mod store;
pub mod theory;

pub use error::{Error, Result};
