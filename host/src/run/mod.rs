//! The one way that chains are run: threads, memory, checkpoints and shards.
//!
//! A simulation, a quench and an annealing are each a protocol, which is a temperature schedule
//! and an observer, over this same run.

mod budget;
mod checkpoint;
mod crew;
mod driver;
mod execution;
mod sample;
mod setup;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub(crate) use budget::check;
pub(crate) use checkpoint::{differences, lock_folder};
pub(crate) use driver::{Outcome, run};
pub use execution::{Execution, Shard};
pub(crate) use sample::{Chain, Sample};
pub use setup::{Generator, Start};
pub(crate) use setup::{Setup, check_temperature, setup_methods};

use crate::Result;

/// What a protocol keeps in memory for one sample, in bytes.
pub(crate) struct Footprint {
    /// While the sample runs.
    pub(crate) observer: u64,
    /// After it has finished.
    pub(crate) record: u64,
}

/// What is done with each sample. The observer and the record are saved in checkpoints, so a change
/// to either needs a new format version.
pub(crate) trait Protocol: Sync {
    type Observer: Clone + Send + Serialize + DeserializeOwned;
    type Record: Send + Serialize + DeserializeOwned;

    /// Refuses parameters that cannot work.
    fn check(&self, setup: &Setup) -> Result<()>;

    /// A JSON object of everything that the results depend on, besides the setup.
    fn parameters(&self) -> Value;

    fn footprint(&self, setup: &Setup) -> Footprint;

    /// The sweeps that each chain makes.
    fn sweeps(&self) -> u64;

    /// The temperature of the sweep with this index.
    fn temperature(&self, sweep: u64) -> f64;

    fn observer(&self, sample: &Sample) -> Self::Observer;

    /// Called at the start and after each sweep.
    fn observe(&self, observer: &mut Self::Observer, sample: &Sample) -> Result<()>;

    /// Whether the sample can end here, before its last sweep.
    fn is_done(&self, _: &Self::Observer) -> bool {
        false
    }

    /// Whether this record makes all later samples needless. Earlier ones still run to their end,
    /// so that the outcome does not depend on which thread was faster.
    fn is_enough(&self, _: &Self::Record) -> bool {
        false
    }

    /// Called after the last sweep, or earlier if the run is stopped.
    fn finish(&self, observer: Self::Observer, sample: &Sample) -> Result<Self::Record>;

    /// Whether [`finish`](Self::finish) did all its work. It may give up if the run is stopped.
    fn is_whole(&self, _: &Self::Record) -> bool {
        true
    }
}
