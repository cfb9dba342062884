//! Glauber dynamics of dense Ising models.

mod error;
mod memory;
pub mod model;

pub use error::{Error, Result};
