//! What a command tells the driver: the temperature of each sweep, and what to measure.
//!
//! For each sample, the driver starts the chains and asks for an [observer](Protocol::observer). It
//! calls [`observe`](Protocol::observe) then, and again after every sweep. At the end,
//! [`finish`](Protocol::finish) turns the observer into the sample's record. Most of the methods
//! that have defaults are only for commands that can stop early, or whose runs can be lengthened.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::execution::Execution;
use super::sample::Sample;
use super::setup::Setup;
use crate::Result;
use crate::model::Model;

/// The memory that a protocol needs for one sample, in bytes. The driver uses it to decide how many
/// samples can run at once, and to refuse a run that cannot fit.
pub(crate) struct Footprint {
    /// The observer's, which lasts while the sample runs.
    pub(crate) observer: u64,
    /// The record's, which lasts until the whole run ends. The driver allows as much again for the
    /// sample's part of the report.
    pub(crate) record: u64,
}

/// What a command does with each sample.
///
/// Checkpoints and shards save the three associated types by the names of their fields. So that
/// earlier files go on opening, give a new field `#[serde(default)]`, and a renamed one
/// `#[serde(rename)]`.
pub(crate) trait Protocol: Sync {
    /// Everything that the results depend on, besides the setup. A checkpoint is resumed only by a
    /// run with the same parameters.
    type Parameters: Clone + Send + Serialize + DeserializeOwned;
    /// The measurements in progress, while a sample runs.
    type Observer: Clone + Send + Serialize + DeserializeOwned;
    /// The measurements of a sample that has ended.
    type Record: Send + Serialize + DeserializeOwned;

    /// The word for a sample in this command's messages.
    const SAMPLE: &str = "sample";

    /// Whether a run can be lengthened: given more sweeps or samples, and continued from its
    /// checkpoint. If so, implement [`extends`](Self::extends) and [`adapt`](Self::adapt).
    const EXTENDS: bool = false;

    /// Refuses parameters that cannot work. The default is for a protocol that checks them when it
    /// is made.
    fn check(&self, _: &Setup) -> Result<()> {
        Ok(())
    }

    fn parameters(&self) -> Self::Parameters;

    fn footprint(&self, setup: &Setup) -> Footprint;

    /// The memory that a run's results and report take however few its samples are, in bytes. It
    /// adds up over the runs of a job, which are reported together.
    fn report_bytes(&self, _: &Setup) -> u64 {
        0
    }

    /// The number of sweeps that each chain makes.
    fn sweeps(&self) -> u64;

    /// The temperature of the sweep with this index. It is not used while the chains are on a
    /// ladder.
    fn temperature(&self, sweep: u64) -> f64;

    /// Whether the observer reads the chains' local fields. Some sweeps are faster if it does not.
    fn reads_fields(&self) -> bool {
        false
    }

    /// Whether the observer reads the [residuals](Sample::residuals) of each sweep.
    fn reads_residuals(&self) -> bool {
        false
    }

    /// Whether some sweep has a [uniform field](Self::uniform_field).
    fn has_uniform_field(&self) -> bool {
        false
    }

    /// The field that the sweep with this index adds to every spin's own.
    fn uniform_field(&self, _sweep: u64) -> f64 {
        0.0
    }

    /// A new observer, for a sample that has measured nothing yet.
    fn observer(&self, sample: &Sample) -> Self::Observer;

    /// Measures the sample. This is called before the first sweep, and after every sweep.
    fn observe(&self, observer: &mut Self::Observer, sample: &Sample) -> Result<()>;

    /// Does any work that the observer has put off, before a copy of it is saved.
    fn prepare_to_save(&self, _: &mut Self::Observer, _: &Sample) -> Result<()> {
        Ok(())
    }

    /// Whether the sample can end now, before its last sweep.
    fn is_done(&self, _: &Self::Observer) -> bool {
        false
    }

    /// Whether this record makes all the samples with a higher index needless. Those with a lower
    /// index still run to their end, so that the outcome does not depend on which thread was
    /// faster.
    fn is_enough(&self, _: &Self::Record) -> bool {
        false
    }

    /// Makes the sample's record. This is called after the last sweep, or earlier if the run is
    /// stopped.
    fn finish(&self, observer: Self::Observer, sample: &Sample) -> Result<Self::Record>;

    /// Whether [`finish`](Self::finish) did all its work on this record. A slow `finish` may give
    /// up when the run is stopped, and a resumed run then calls it again.
    fn is_complete(&self, _: &Self::Record) -> bool {
        true
    }

    /// Whether this run is a longer version of the one with the earlier parameters.
    fn extends(&self, _earlier: &Self::Parameters) -> bool {
        false
    }

    /// The number of sweeps before the observer measures anything. The checkpoint keeps the chains
    /// as they are at that time, so that a lengthened run that has to measure afresh need not
    /// equilibrate again.
    fn equilibration(&self) -> u64 {
        0
    }

    /// Drops from a finished sample's observer whatever a lengthened run will not need, before it
    /// is saved.
    fn shrink(&self, _: &mut Self::Observer, _: &Setup) {}

    /// Turns the observer of an earlier, shorter run into the one that this run would have after
    /// the same number of sweeps. It returns `None` if the two runs measure too differently for
    /// that.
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

/// All that a command gives the driver for one run. The parts of the driver pass it among
/// themselves.
pub(super) struct RunInputs<'a, P> {
    pub(super) model: &'a Model,
    pub(super) setup: &'a Setup,
    pub(super) protocol: &'a P,
    pub(super) execution: &'a Execution,
}

impl<P: Protocol> RunInputs<'_, P> {
    /// Whether the chains must be those of a network, and not the faster ones of a model.
    pub(super) fn needs_network(&self) -> bool {
        !self.setup.has_equilibrium()
            || self.protocol.reads_residuals()
            || self.protocol.has_uniform_field()
    }
}
