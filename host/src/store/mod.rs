//! Files that survive a crash: checkpoints, shard results, and the lock on their folder.

mod format;
mod lock;
mod staged;

pub(crate) use format::{Kind, decode, encode, load, payload, save};
pub(crate) use lock::FolderLock;
pub(crate) use staged::{Staged, create_folder, numbered};
