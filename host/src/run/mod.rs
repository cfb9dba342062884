//! The driver: it runs the samples of a command on all the threads, within the memory that there
//! is, with checkpoints, shards and a clean stop.
//!
//! A command describes its chains in a [`Setup`], and says what to do with each [`Sample`] by
//! implementing [`Protocol`]. It then calls [`run`] with an [`Execution`], which holds the choices
//! that change no result, and gets an [`Outcome`] with one record for each sample.
//!
//! Read `protocol.rs` first, then `driver.rs` and `worker.rs`. The chains themselves are started
//! and swept by `ensemble`.

mod budget;
mod checkpoint;
mod driver;
mod exchanges;
mod execution;
mod final_states;
mod outcome;
mod parameters;
mod protocol;
mod sample;
mod setup;
mod shard;
mod shard_files;
#[cfg(test)]
mod tests;
mod worker;

pub(crate) use budget::MemoryNeed;
pub(crate) use checkpoint::saved_ladder;
pub(crate) use driver::{Job, PROGRESS_INTERVAL, check, run};
pub(crate) use exchanges::ExchangeStatistics;
pub use execution::Execution;
pub(crate) use outcome::{Finished, Outcome};
pub(crate) use parameters::Parameters;
pub(crate) use protocol::{Footprint, Protocol};
pub(crate) use sample::{CORRECTION_SPACING, Sample};
pub use setup::Start;
pub(crate) use setup::{
    LISTED_PATTERNS, LadderSetup, Setup, check_clamps, check_replicas, check_start_state,
    check_temperature, setup_methods,
};
pub use shard::Shard;
pub(crate) use shard_files::{ShardFile, ShardRun, Sharded, command_of};
pub(crate) use worker::ATTEMPTS_PER_POLL;

// These appear in the driver's interface, so its users can take them from here.
pub use crate::ensemble::Generator;
pub(crate) use crate::ensemble::{AnyChain, Chain};
