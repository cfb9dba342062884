//! Files that survive a crash: checkpoints, shard results, and the lock on their folder.

mod cbor;
mod folder;
mod format;
mod format1;
mod staged;

pub(crate) use folder::{FolderLock, check_folder, create_folder};
pub(crate) use format::{FileKind, Payload, encode};
pub(crate) use staged::{Staged, numbered, remove_leftovers};
