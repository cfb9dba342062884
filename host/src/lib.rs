//! Glauber dynamics of dense Ising models.

mod error;

pub use error::{Error, Result};
