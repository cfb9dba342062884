//! What the Python package is built on. **It is outside this crate's promises**, and may change in
//! any release.
//!
//! Commands take the command line's own arguments, so the two cannot drift apart.

mod chains;
mod command;
mod models;
mod reads;
mod unrounded;

pub use chains::{ChainOptions, Chains};
pub use command::{Control, Flag, Outcome, figures, flags, run};
pub use models::{ModelSource, check_memory, from_snapshot, model, snapshot};
pub use reads::{Annealer, Annealing, Reads};

use crate::Error;
pub use crate::cli::front::{AnyReport, Inputs};
pub use crate::model::read::{Entries, EntryKind};

/// Whether the error is for want of memory. The kinds of [`Error`] are promised, and do not tell.
pub fn is_out_of_memory(error: &Error) -> bool {
    let message = error.to_string();
    [" of memory", "more memory than", "half of the memory limit"]
        .iter()
        .any(|it| message.contains(it))
}
