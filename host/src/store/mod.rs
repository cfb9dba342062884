//! Files that survive a crash: checkpoints, shard results, and the lock on their folder.

mod format;
mod lock;
mod staged;

pub(crate) use format::{Kind, encode, load, save};
pub(crate) use lock::FolderLock;
pub(crate) use staged::{Staged, create_folder, numbered};
