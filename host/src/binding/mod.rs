//! What the Python package is built on. **It is outside this crate's promises**, and may change in
//! any release.
//!
//! Commands take the command line's own arguments, so the two cannot drift apart.

mod chains;
mod command;
mod models;
mod reads;
mod sampler;
mod unrounded;

pub use chains::{ChainSettings, Chains};
pub use command::{CommandOutput, Control, Flag, figures, flags, run};
pub use libm::{exp, log};
pub use models::{
    Extras, ModelSource, blank, check_memory, first_site, from_snapshot, is_binary, is_directed,
    json_labels, model, note_kinds, require_energy, snapshot, values,
};
pub use reads::{Annealer, Annealing, Reads};
pub use sampler::{Sampler, SamplerKind, SamplerState, Work, sampler_order};

use crate::Error;
pub use crate::cli::{AnyReport, Inputs};
pub use crate::error::ErrorKind;
pub use crate::model::read::{Entries, EntryKind};

/// The kind of an error, which [`Error`] itself does not make public.
pub fn error_kind(error: &Error) -> ErrorKind {
    error.kind()
}
