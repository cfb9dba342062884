//! What a command tells the driver: a temperature for each sweep, and what to measure.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Sample, Setup};
use crate::Result;

/// What a protocol keeps in memory for one sample, in bytes.
pub(crate) struct Footprint {
    /// While the sample runs.
    pub(crate) observer: u64,
    /// After it has finished.
    pub(crate) record: u64,
}

/// What is done with each sample.
///
/// The three types are saved by their fields' names. Give a new field `#[serde(default)]`, and
/// earlier checkpoints and shards go on opening.
pub(crate) trait Protocol: Sync {
    /// Everything that the results depend on, besides the setup.
    type Parameters: Clone + Send + Serialize + DeserializeOwned;
    /// What is kept while a sample runs.
    type Observer: Clone + Send + Serialize + DeserializeOwned;
    /// What is kept of it afterwards.
    type Record: Send + Serialize + DeserializeOwned;

    /// What its users call a sample.
    const SAMPLE: &str = "sample";

    /// Whether a run may be given more sweeps or samples, and go on from its checkpoint.
    const EXTENDS: bool = false;

    /// Refuses parameters that cannot work.
    fn check(&self, setup: &Setup) -> Result<()>;

    fn parameters(&self) -> Self::Parameters;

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

    /// Whether this is a longer run of the earlier one.
    fn extends(&self, _earlier: &Self::Parameters) -> bool {
        false
    }

    /// The sweeps before the observer notes anything. The chains are kept as they stand then, for
    /// a longer run that has to observe afresh.
    fn origin(&self) -> u64 {
        0
    }

    /// Drops from a finished sample's observer what no longer run will need.
    fn slim(&self, _: &mut Self::Observer, _: &Setup) {}

    /// Turns an earlier run's observer into what this run's would be after the same sweeps, if it can.
    fn adapt(
        &self,
        _: Self::Observer,
        _earlier: &Self::Parameters,
        _sweeps: u64,
        _: &Setup,
    ) -> Option<Self::Observer> {
        None
    }
}
