//! The back end for Cortex-M cores: the narrow sweep's inner loops, in assembly.
//!
//! The compiler has only seven registers on a Cortex-M0. It keeps half of an attempt on the stack,
//! and loads and stores a row's fields one by one. These loops take a third fewer instructions, in
//! less flash. `sweep/narrow/` is the same in plain Rust, and still makes short slices here.
//! `tests/cross.sh` runs both kinds of core against the host.

pub(crate) mod attempts;
#[cfg(thumb = "1")]
pub(crate) mod bits;
pub(crate) mod rows;
