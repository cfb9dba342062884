//! Readers for coupling files, start states and patterns.

mod summary;

pub use summary::{Format, ReadSummary};
