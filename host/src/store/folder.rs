//! Creating a folder, and keeping other processes out of it.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::Path;

use crate::error::require;
use crate::{Error, Result};

/// Refuses a path that cannot be a folder.
pub(crate) fn check_folder(path: &Path) -> Result<()> {
    require!(!path.as_os_str().is_empty(), "the folder name is empty");
    // The system is asked only once. Between two questions, another shard could create the folder.
    let is_file = path.metadata().is_ok_and(|found| !found.is_dir());
    require!(!is_file, "{} is a file, not a folder", path.display());
    Ok(())
}

/// Refuses a folder that could not be created or written to, and leaves nothing behind.
///
/// Permissions do not tell of a full disk, a quota or a read-only mount. So a nameless file is
/// written in the folder or, if that is yet to be made, in its nearest ancestor that exists.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    let is_absent =
        |path: &Path| path.symlink_metadata().is_err_and(|it| it.kind() == ErrorKind::NotFound);
    let nearest = path.ancestors().find(|path| !is_absent(path)).unwrap_or(Path::new("."));
    let probe = tempfile::tempfile_in(nearest).and_then(|mut file| file.write_all(b"\n"));
    probe.map_err(Error::io(path))
}

/// Creates a folder and its parents, unless it exists.
pub(crate) fn create_folder(path: &Path) -> Result<()> {
    check_folder(path)?;
    fs::create_dir_all(path).map_err(Error::io(path))
}

/// A lock on a folder, which lasts until it is dropped or the process dies.
///
/// The empty lock file is never removed. If it were, one later process could lock the removed file
/// while another locked a new one of the same name.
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
        // Windows can only lock a file that is open for reading or writing, and NFS only one that
        // is open for writing.
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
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

    #[test]
    fn the_lock_file_has_the_access_that_every_system_needs_for_a_lock() {
        use std::io::{Read, Seek, Write};
        let folder = tempfile::tempdir().unwrap();
        let mut file = &FolderLock::acquire(folder.path(), "a.lock").unwrap()._file;
        for text in ["first", "again"] {
            file.write_all(text.as_bytes()).and_then(|()| file.rewind()).unwrap();
        }
        let mut content = String::new();
        file.read_to_string(&mut content).unwrap();
        assert_eq!(content, "again");
    }
}
