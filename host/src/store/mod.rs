//! Files that survive a crash, and that later versions can still open.
//!
//! `staged` writes any file so that its name never holds half of it. `format` is the layout of
//! checkpoints and shards, with their version and checksums, and `format1` reads the oldest of
//! them. `folder` creates folders, and keeps two processes out of the same one.

mod folder;
mod format;
mod format1;
mod staged;

pub(crate) use folder::{FolderLock, check_folder, check_writable, create_folder};
pub(crate) use format::{FileKind, Payload, encode};
pub(crate) use staged::{Staged, numbered, remove_leftovers};
