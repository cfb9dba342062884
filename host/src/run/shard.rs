//! A shard is the share of a run's samples that one process makes. It also names that process's
//! files.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::{Error, Result};

/// One of several processes that share the samples of a run. It parses and prints as `I/K`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "(u32, u32)", into = "(u32, u32)")]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// The one shard of a run that is not split.
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };
    pub(super) const EXTENSION: &str = "shard";

    /// Shard `index`, counted from 0, of `count`. It runs every `count`-th sample.
    pub fn new(index: u32, count: u32) -> Result<Self> {
        require!(
            index < count,
            "there is no shard {index}/{count}: the index counts from 0, up to one less than the total"
        );
        Ok(Self { index, count })
    }

    /// The index, from 0.
    pub fn index(self) -> u32 {
        self.index
    }

    /// The number of shards.
    pub fn count(self) -> u32 {
        self.count
    }

    /// The name of the file that holds the shard's results.
    pub fn file_name(self) -> String {
        format!("{}.{}", self.stem(), Self::EXTENSION)
    }

    /// The indices of this shard's samples, in a run that has `total` of them.
    pub(crate) fn samples(self, total: u32) -> impl Iterator<Item = u32> {
        (self.index..total).step_by(self.count as usize)
    }

    /// The stem of the shard's file names.
    pub(crate) fn stem(self) -> String {
        format!("shard-{}-of-{}", self.index, self.count)
    }

    /// The path of this shard's checkpoint. Each shard has its own, so that shards can share a
    /// folder.
    pub(super) fn checkpoint_in(self, folder: &Path) -> PathBuf {
        let stem = if self == Self::WHOLE { "run".to_owned() } else { self.stem() };
        folder.join(stem).with_extension("checkpoint")
    }
}

impl TryFrom<(u32, u32)> for Shard {
    type Error = Error;

    fn try_from((index, count): (u32, u32)) -> Result<Self> {
        Self::new(index, count)
    }
}

impl From<Shard> for (u32, u32) {
    fn from(shard: Shard) -> Self {
        (shard.index, shard.count)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => Err(Error::input(format!("a shard is written I/K, such as 0/4, not {text:?}"))),
        }
    }
}
