//! Atomic writes: a file is written under a temporary name and then renamed, so that its own name
//! never holds half of it, even after a crash.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{Error, Result};

const SUFFIX: &str = ".partial";

/// A complete file that has not yet been given its name. It waits beside its destination as
/// `.NAME.RANDOM.partial`, and is removed if this value is dropped.
///
/// The random part keeps writers apart, whether or not the file system has locks. The file is also
/// locked, but only to tell [`remove_leftovers`] that its writer is still alive.
pub(crate) struct Staged {
    temporary: NamedTempFile,
    destination: PathBuf,
}

impl Staged {
    /// Fills a new file and flushes it to the disk. The destination is not touched yet.
    pub(crate) fn write(
        destination: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self> {
        let attempt = || {
            let temporary = create_beside(destination)?;
            let mut writer = BufWriter::new(temporary.as_file());
            fill(&mut writer)?;
            sync(writer.into_inner()?)?;
            Ok(Self { temporary, destination: destination.to_owned() })
        };
        attempt().map_err(Error::io(destination))
    }

    /// Whether the destination holds these very bytes already.
    pub(crate) fn changes_nothing(&self) -> bool {
        let compare = || -> io::Result<bool> {
            let (old, mut new) = (self.destination.metadata()?, self.temporary.as_file());
            if !old.is_file() || old.len() != new.metadata()?.len() {
                return Ok(false);
            }
            new.rewind()?;
            let old = BufReader::new(File::open(&self.destination)?).bytes();
            let mut pairs = old.zip(BufReader::new(new).bytes());
            Ok(pairs.all(|pair| matches!(pair, (Ok(old), Ok(new)) if old == new)))
        };
        compare().unwrap_or(false)
    }

    /// Takes the destination's name, replacing any file there.
    pub(crate) fn replace(self) -> Result<()> {
        self.temporary
            .persist(&self.destination)
            .map_err(|e| Error::io(&self.destination)(e.error))?;
        sync_folder_of(&self.destination);
        Ok(())
    }

    /// Takes the first free name among `a.csv`, `a-1.csv`, `a-2.csv` and so on, and returns it.
    pub(crate) fn keep_both(self) -> Result<PathBuf> {
        let (mut temporary, mut path, mut copy) = (self.temporary, self.destination.clone(), 0_u64);
        while let Err(refusal) = temporary.persist_noclobber(&path) {
            temporary = refusal.file;
            if path.symlink_metadata().is_err() {
                // The rename was refused although the name is free. This file system must lack both
                // exclusive renames and hard links, so a plain rename has to do.
                temporary.persist(&path).map_err(|e| Error::io(&path)(e.error))?;
                break;
            }
            copy += 1;
            path = numbered(&self.destination, copy);
        }
        sync_folder_of(&path);
        Ok(path)
    }
}

/// Removes the temporary files that killed writers of this destination left behind. On a file
/// system without locks it cannot tell those from the files of living writers, and removes nothing.
pub(crate) fn remove_leftovers(destination: &Path) {
    let prefix = prefix(destination);
    for entry in folder_of(destination).read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name();
        let random = (name.as_encoded_bytes().strip_prefix(prefix.as_encoded_bytes()))
            .and_then(|rest| rest.strip_suffix(SUFFIX.as_bytes()));
        if random.is_some_and(|random| random.iter().all(u8::is_ascii_alphanumeric))
            && let Ok(file) = File::options().read(true).write(true).open(entry.path())
            && file.try_lock().is_ok()
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// The name of a numbered copy: `a.csv` itself for copy 0, then `a-1.csv`, `a-2.csv` and so on.
pub(crate) fn numbered(path: &Path, copy: u64) -> PathBuf {
    if copy == 0 {
        return path.to_owned();
    }
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{copy}"));
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

/// Creates and locks a temporary file in the destination's folder.
fn create_beside(destination: &Path) -> io::Result<NamedTempFile> {
    // The file is opened here, because `tempfile` would make it readable only by its owner.
    let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
    let prefix = prefix(destination);
    loop {
        let mut builder = tempfile::Builder::new();
        let temporary =
            builder.prefix(&prefix).suffix(SUFFIX).make_in(folder_of(destination), create)?;
        // Until the file is locked, another process can take it for a leftover and remove it. If
        // that has happened, the loop tries again.
        let is_taken = matches!(temporary.as_file().try_lock(), Err(TryLockError::WouldBlock));
        if !is_taken && temporary.path().try_exists()? {
            return Ok(temporary);
        }
    }
}

fn prefix(destination: &Path) -> OsString {
    [".".as_ref(), destination.file_name().unwrap_or_default(), ".".as_ref()].into_iter().collect()
}

fn folder_of(path: &Path) -> PathBuf {
    path.with_file_name(".")
}

/// Flushes a file to the disk. Some network file systems cannot, which is not treated as an error.
fn sync(file: &File) -> io::Result<()> {
    #[cfg(unix)]
    const UNSUPPORTED: &[i32] = &[libc::ENOTSUP, libc::ENOTTY, libc::EINVAL];
    // Windows' ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    #[cfg(not(unix))]
    const UNSUPPORTED: &[i32] = &[1, 50];

    match file.sync_all() {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(()),
        Err(error) if error.raw_os_error().is_some_and(|code| UNSUPPORTED.contains(&code)) => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Makes a rename outlast a power cut, on systems that can sync a folder.
fn sync_folder_of(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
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
    fn only_what_killed_writers_of_a_file_left_is_removed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        let [killed, of_another_file] = [&path, &folder.path().join("state.csv")]
            .map(|path| stage(path, "unfinished").temporary.keep().unwrap().1);
        let living = stage(&path, "new");
        remove_leftovers(&path);
        assert!(!killed.exists() && of_another_file.exists());
        living.replace().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    }

    #[test]
    fn writers_stay_apart_without_their_locks() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        let first = stage(&path, "first");
        first.temporary.as_file().unlock().unwrap();
        for (staged, text) in [(stage(&path, "second"), "second"), (first, "first")] {
            assert_eq!(fs::read_to_string(staged.keep_both().unwrap()).unwrap(), text);
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_file_that_cannot_be_synced_is_no_error() {
        let file = File::open("/dev/null").unwrap();
        assert!(file.sync_all().is_err() && sync(&file).is_ok());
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
                        remove_leftovers(path);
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
