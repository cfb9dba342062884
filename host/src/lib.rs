//! Glauber dynamics of dense Ising models.

mod error;
mod memory;

pub use error::{Error, Result};
