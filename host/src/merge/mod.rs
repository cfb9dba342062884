//! The `merge` command, which joins the shards of a run. The joining itself is in
//! `run/shard_files.rs`, since each command that has shards uses it.

#[cfg(feature = "cli")]
pub(crate) mod arguments;

use std::path::Path;

use crate::Result;
use crate::simulate::ScanResults;

/// Joins the shards of a simulation into exactly the results that one process would have had. Each
/// path is a shard file, or a folder of them. Only the time differs: it is the sum over the shards.
///
/// # Errors
/// [`Error::Input`](crate::Error::Input), naming them, if shards are missing, repeated, damaged or
/// from another run.
pub fn merge(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<ScanResults> {
    ScanResults::from_shards(&Vec::from_iter(
        paths.into_iter().map(|path| path.as_ref().to_owned()),
    ))
}
