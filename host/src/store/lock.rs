//! One process at a time in a checkpoint folder.

use std::fs::{File, TryLockError};
use std::path::Path;

use super::create_folder;
use crate::error::require;
use crate::{Error, Result};

/// A lock that lasts until it is dropped or the process dies.
///
/// The empty lock file stays: removing it would let two later processes lock different files.
#[derive(Debug)]
pub(crate) struct FolderLock {
    _file: File,
}

impl FolderLock {
    /// Creates `folder` and locks the file `name` in it. On a file system without locks it
    /// succeeds and protects nothing.
    pub(crate) fn acquire(folder: &Path, name: &str) -> Result<Self> {
        create_folder(folder)?;
        let path = folder.join(name);
        let file = File::options().append(true).create(true).open(&path);
        let file = file.map_err(Error::io(&path))?;
        require!(
            !matches!(file.try_lock(), Err(TryLockError::WouldBlock)),
            "{} is in use by another run, which holds {name}: wait for it, or use another folder",
            folder.display()
        );
        Ok(Self { _file: file })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_one_holder_at_a_time() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("new/folder");
        let first = FolderLock::acquire(&folder, "a.lock").unwrap();
        let second = FolderLock::acquire(&folder, "a.lock");
        assert!(matches!(second, Err(Error::Input(message)) if message.contains("in use")));
        FolderLock::acquire(&folder, "b.lock").unwrap();
        drop(first);
        FolderLock::acquire(&folder, "a.lock").unwrap();
    }
}
