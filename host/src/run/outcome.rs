//! What a run leaves.

use serde::{Deserialize, Serialize};

use super::{Setup, Shard};

/// A sample's record, complete unless the run was stopped.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finished<Record> {
    pub(crate) index: u32,
    pub(crate) record: Record,
    pub(crate) sweeps: u64,
    pub(crate) trajectory_hash: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Outcome<Record> {
    pub(crate) setup: Setup,
    pub(crate) shard: Shard,
    /// In the order of their indices.
    pub(crate) samples: Vec<Finished<Record>>,
    /// The back end, or all that had a part in the run: `avx2+avx512`.
    pub(crate) backend: String,
    /// The time that the busiest worker spent in sweeps, over all the sittings of the run.
    pub(crate) dynamics_seconds: f64,
    pub(crate) interrupted: bool,
    /// Trouble that cost no result.
    pub(crate) notes: Vec<String>,
}

impl<Record> Outcome<Record> {
    pub(crate) fn records(&self) -> impl Iterator<Item = &Record> + Clone {
        self.samples.iter().map(|sample| &sample.record)
    }

    /// The samples that count in a mean. They all weigh the same, so those that an interruption
    /// left with less than half the measurements of the longest are set aside.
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
