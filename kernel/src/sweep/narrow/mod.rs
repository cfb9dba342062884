//! The sweep for one chain on a 32-bit core, where instructions and flash are scarce but no memory
//! is slow.
//!
//! [`attempt()`] makes one attempt, and has nothing to set up or to put away. So a sampler uses it
//! for part of a sweep on every target. [`run`] is a faster way through many attempts, where the
//! model allows it. On a Cortex-M that is in assembly.
//!
//! Adding a flip's row to the local fields is most of the cost. Where it is cheaper to sum several
//! rows first they wait in a [`backlog`], and meanwhile each attempt corrects its own field.

mod attempt;
mod backlog;
#[cfg(not(thumb))]
mod halves;
mod rows;
mod sums;

pub(super) use self::attempt::attempt;
pub(crate) use self::backlog::{Backlog, Listed, PendingRows};
#[cfg(not(thumb))]
pub(super) use self::halves::run;
pub(crate) use self::rows::{ByteRows, NarrowRows};
pub(crate) use self::sums::MAX_ROWS;
#[cfg(thumb)]
pub(super) use crate::arch::thumb::attempts::run;
