//! What the commands share: their common options, the terminal and signals.

pub(crate) mod console;
pub(crate) mod flags;
pub(crate) mod front;
pub(crate) mod job;
pub(crate) mod model;
pub(crate) mod options;
pub(crate) mod output;
pub(crate) mod signals;
mod status;

pub(crate) use front::Front;
pub(crate) use status::Status;
