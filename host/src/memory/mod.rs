//! Finds out how much memory is left, and makes large allocations that fail with an error.
//!
//! Work that would not fit is refused before it starts, since a system that overcommits grants the
//! memory and then kills the process that uses it.

mod buffer;
mod limits;

use std::fmt;

pub(crate) use buffer::Buffer;
#[cfg(all(feature = "cli", target_os = "linux"))]
pub(crate) use limits::has_little_address_space;
pub(crate) use limits::{assume_available, available, limit_for};

use crate::{Error, Result};

/// Refuses to take this many bytes if they are beyond the limit. `what` names their purpose in the
/// message.
pub(crate) fn require_within(what: impl fmt::Display, bytes: u64, limit: u64) -> Result<()> {
    if bytes <= limit {
        return Ok(());
    }
    Err(Error::memory(format_args!(
        "{what} would need at least {} of memory, and the limit is {} (see `memory_limit`)",
        Bytes(bytes),
        Bytes(limit)
    )))
}

/// Refuses to take this many bytes if the process cannot have them.
pub(crate) fn require_available(what: impl fmt::Display, bytes: u64) -> Result<()> {
    require_within(what, bytes, limit_for(bytes))
}

/// A size that prints in decimal units, such as `1.2 GB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut size, mut unit) = (self.0 as f64, "B");
        for larger in ["kB", "MB", "GB", "TB", "PB", "EB"] {
            if size >= 999.5 {
                (size, unit) = (size / 1000.0, larger);
            }
        }
        let decimals = usize::from(unit != "B" && size < 99.95);
        f.pad(&format!("{size:.decimals$} {unit}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_print_in_the_nearest_unit() {
        let sizes = [0, 999, 1000, 999_600, 100_000_000, 1_234_000_000, u64::MAX];
        let texts = ["0 B", "999 B", "1.0 kB", "1.0 MB", "100 MB", "1.2 GB", "18.4 EB"];
        assert_eq!(sizes.map(|size| Bytes(size).to_string()), texts);
    }
}
