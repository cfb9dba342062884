//! What the driver returns: the record of each sample, and how the run went.

use serde::{Deserialize, Serialize};

use super::setup::Setup;
use super::shard::Shard;

/// The record of one sample. If the run was stopped, the sample may have made only some of its
/// sweeps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finished<Record> {
    pub(crate) index: u32,
    pub(crate) record: Record,
    pub(crate) sweeps: u64,
    pub(crate) trajectory_hash: u64,
}

/// The result of one run, from which a command works out its own. A shard file saves this.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Outcome<Record> {
    pub(crate) setup: Setup,
    pub(crate) shard: Shard,
    /// The samples that were begun, in the order of their indices.
    pub(crate) samples: Vec<Finished<Record>>,
    /// The name of the back end. If a resumed or merged run used several, they are joined, as in
    /// `avx2+avx512`.
    pub(crate) backend: String,
    /// The time that the busiest worker spent in sweeps, including that before the run was resumed.
    pub(crate) dynamics_seconds: f64,
    pub(crate) interrupted: bool,
    /// Problems with the checkpoint that did not affect the result. Commands show them as warnings.
    pub(crate) notes: Vec<String>,
}

impl<Record> Outcome<Record> {
    pub(crate) fn records(&self) -> impl Iterator<Item = &Record> + Clone {
        self.samples.iter().map(|sample| &sample.record)
    }

    /// The samples that count in a mean over samples.
    ///
    /// All samples have the same weight there. So one that an interruption left with less than half
    /// the measurements of the longest is left out, since its noise would dominate.
    pub(crate) fn comparable(
        &self,
        equilibrate: u64,
    ) -> impl Iterator<Item = &Finished<Record>> + Clone {
        let measured = move |sample: &Finished<Record>| sample.sweeps.saturating_sub(equilibrate);
        let longest = self.samples.iter().map(measured).max().unwrap_or(0);
        self.samples.iter().filter(move |sample| 2 * measured(sample) >= longest)
    }

    pub(crate) fn attempts(&self) -> u64 {
        self.samples.iter().map(|sample| self.setup.attempts(sample.sweeps)).sum()
    }

    /// The wrapping sum of the samples' hashes, which does not depend on how they were shared out.
    pub(crate) fn trajectory_hash(&self) -> u64 {
        self.samples.iter().fold(0, |sum, sample| sum.wrapping_add(sample.trajectory_hash))
    }
}

/// The back ends of two parts of a run, as one name.
pub(super) fn joined_backends(first: &str, second: &str) -> String {
    let mut names: Vec<_> =
        first.split('+').chain(second.split('+')).filter(|name| !name.is_empty()).collect();
    names.sort_unstable();
    names.dedup();
    names.join("+")
}
