//! Writing a file aside and renaming it, so that its name never holds half of it.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::require;
use crate::{Error, Result};

/// How many writers may stage the same file at once.
const SLOTS: u32 = 256;

/// Creates a folder and its parents, unless it exists.
pub(crate) fn create_folder(path: &Path) -> Result<()> {
    require!(!path.as_os_str().is_empty(), "the folder name is empty");
    require!(path.is_dir() || !path.exists(), "{} is a file, not a folder", path.display());
    fs::create_dir_all(path).map_err(Error::io(path))
}

/// A hidden file beside its destination. Dropping it removes it.
///
/// Its name is fixed, so the next writer reuses what a killed one left behind. A lock keeps two
/// living writers apart.
pub(crate) struct Staged {
    // Declared first, so that the name is removed while the lock is still held.
    aside: TempPath,
    file: File,
    destination: PathBuf,
}

impl Staged {
    /// Fills a new file and flushes it to the disk. The destination is not touched yet.
    pub(crate) fn write(
        destination: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self> {
        let attempt = || {
            let staged = Self::claim(destination)?;
            staged.file.set_len(0)?;
            let mut writer = BufWriter::new(&staged.file);
            fill(&mut writer)?;
            writer.into_inner()?.sync_all()?;
            Ok(staged)
        };
        attempt().map_err(Error::io(destination))
    }

    fn claim(destination: &Path) -> io::Result<Self> {
        for slot in 0..SLOTS {
            let mut name = OsString::from(".");
            name.push(destination.file_name().ok_or(ErrorKind::InvalidFilename)?);
            name.push(format!(".{slot}.partial"));
            let aside = destination.with_file_name(name);
            let file =
                File::options().read(true).write(true).create(true).truncate(false).open(&aside)?;
            // Any other error means a file system without locks, which is no reason to stop.
            let taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
            if !taken && is_only_name(&aside, &file) {
                let aside = TempPath::try_from_path(aside)?;
                return Ok(Self { aside, file, destination: destination.to_owned() });
            }
        }
        Err(io::Error::other("too many processes are writing this file"))
    }

    /// Whether the destination holds these very bytes already.
    pub(crate) fn changes_nothing(&self) -> bool {
        let compare = || -> io::Result<bool> {
            let old = self.destination.metadata()?;
            if !old.is_file() || old.len() != self.file.metadata()?.len() {
                return Ok(false);
            }
            (&self.file).rewind()?;
            let old = BufReader::new(File::open(&self.destination)?).bytes();
            let mut pairs = old.zip(BufReader::new(&self.file).bytes());
            Ok(pairs.all(|pair| matches!(pair, (Ok(old), Ok(new)) if old == new)))
        };
        compare().unwrap_or(false)
    }

    /// Takes the destination's name, replacing any file there.
    pub(crate) fn replace(self) -> Result<()> {
        self.aside.persist(&self.destination).map_err(|e| Error::io(&self.destination)(e.error))?;
        sync_folder_of(&self.destination);
        Ok(())
    }

    /// Takes the first free name among `a.csv`, `a-1.csv`, `a-2.csv` and so on, and returns it.
    pub(crate) fn keep_both(self) -> Result<PathBuf> {
        let (mut aside, mut path, mut copy) = (self.aside, self.destination.clone(), 0_u64);
        while let Err(refusal) = aside.persist_noclobber(&path) {
            aside = refusal.path;
            if path.symlink_metadata().is_err() {
                // The name is free, so this file system lacks exclusive renames and hard links.
                aside.persist(&path).map_err(|e| Error::io(&path)(e.error))?;
                break;
            }
            copy += 1;
            path = numbered(&self.destination, copy);
        }
        sync_folder_of(&path);
        Ok(path)
    }
}

/// `a.csv` for copy 0, then `a-1.csv` and so on.
pub(crate) fn numbered(path: &Path, copy: u64) -> PathBuf {
    if copy == 0 {
        return path.to_owned();
    }
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{copy}"));
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

/// False if the writer before us published the file between our opening and locking it.
#[cfg(unix)]
fn is_only_name(path: &Path, file: &File) -> bool {
    use std::os::unix::fs::MetadataExt;
    let (Ok(named), Ok(open)) = (path.symlink_metadata(), file.metadata()) else { return false };
    named.ino() == open.ino() && open.nlink() <= 1
}

#[cfg(not(unix))]
fn is_only_name(path: &Path, _: &File) -> bool {
    path.exists()
}

/// Makes a rename outlast a power cut, on systems that can sync a folder.
fn sync_folder_of(path: &Path) {
    let _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stage(path: &Path, text: &str) -> Staged {
        Staged::write(path, |out| out.write_all(text.as_bytes())).unwrap()
    }

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        stage(&path, "old").replace().unwrap();
        let failure = Staged::write(&path, |out| {
            out.write_all(&[0; 100_000])?;
            Err(ErrorKind::StorageFull.into())
        });
        assert!(matches!(failure, Err(Error::Io { path: named, .. }) if named == path));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn what_a_killed_writer_left_is_reused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        for _ in 0..3 {
            stage(&path, "a long unfinished text").aside.keep().unwrap();
            assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
        }
        stage(&path, "new").replace().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn racing_writers_of_one_name_lose_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("result.csv");
        std::thread::scope(|scope| {
            for writer in 0..4 {
                scope.spawn(move || {
                    for round in 0..25 {
                        let text = format!("{writer} {round}");
                        let kept = stage(path, &text).keep_both().unwrap();
                        assert_eq!(fs::read_to_string(kept).unwrap(), text);
                    }
                });
            }
        });
        let names = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        assert_eq!(names.filter(|name| name.extension().unwrap() == "csv").count(), 100);
    }
}
