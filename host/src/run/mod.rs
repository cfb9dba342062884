//! The one way that chains are run: threads, memory, checkpoints and shards.
//!
//! A command says what to do with each sample by implementing [`Protocol`], and calls [`run`].

mod budget;
mod checkpoint;
mod driver;
mod ends;
mod exchanges;
mod execution;
mod job;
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

pub(crate) use driver::{TICK, check, run};
pub(crate) use exchanges::ExchangeStatistics;
pub use execution::Execution;
pub(crate) use job::Job;
pub(crate) use outcome::{Finished, Outcome};
pub(crate) use parameters::Parameters;
pub(crate) use protocol::{Footprint, Protocol};
pub(crate) use sample::{CORRECTION_SPACING, Sample};
pub use setup::Start;
pub(crate) use setup::{LadderSetup, Setup, check_replicas, check_temperature, setup_methods};
pub use shard::Shard;
pub(crate) use shard_files::{ShardFile, ShardRun, Sharded, command_of};
pub(crate) use worker::ATTEMPTS_PER_LOOK;

pub(crate) use crate::ensemble::Chain;
pub use crate::ensemble::Generator;
