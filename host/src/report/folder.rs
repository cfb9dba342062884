//! The folder that receives a run's files.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::error::require;
use crate::store::{
    Staged, check_folder, check_writable, create_folder, numbered, remove_leftovers,
};

/// A folder that was checked before a run, so that the results have somewhere to go after it.
///
/// A file appears whole or not at all, and several processes may write into one folder at once.
///
/// ```
/// use glauber::report::OutputFolder;
/// # let scratch = tempfile::tempdir().unwrap();
/// # let path = scratch.path().join("results");
///
/// let folder = OutputFolder::prepare(&path, &["energy.csv"], false)?;
/// folder.write("energy.csv", "temperature,energy\n1,-0.5\n")?;
///
/// // A second run is refused before it has spent any time.
/// assert!(OutputFolder::prepare(&path, &["energy.csv"], false).is_err());
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OutputFolder {
    path: PathBuf,
    overwrite: bool,
}

impl OutputFolder {
    /// Creates the folder and proves that the named files can be written there.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if one of the files exists and `overwrite` is false,
    /// and [`Error::Io`](crate::Error::Io) if the folder cannot be created or written to.
    pub fn prepare(path: impl AsRef<Path>, file_names: &[&str], overwrite: bool) -> Result<Self> {
        let folder = Self::check(path.as_ref(), file_names, overwrite)?;
        create_folder(&folder.path)?;
        for name in file_names {
            folder.stage(name, |out| out.write_all(b"\n"))?;
        }
        if file_names.is_empty() {
            check_writable(&folder.path)?;
        }
        Ok(folder)
    }

    /// The part of [`prepare`](Self::prepare) that touches nothing.
    pub(crate) fn check(path: &Path, file_names: &[&str], overwrite: bool) -> Result<Self> {
        check_folder(path)?;
        let folder = Self { path: path.to_owned(), overwrite };
        for name in file_names {
            let file = folder.file(name)?;
            require!(!file.is_dir(), "{} is a folder, so it cannot be written", file.display());
            require!(
                overwrite || file.symlink_metadata().is_err(),
                "{} already exists: choose another folder, or pass `overwrite` to replace it",
                file.display()
            );
        }
        Ok(folder)
    }

    /// Writes a file and returns its path.
    ///
    /// If the name has been taken since [`prepare`](Self::prepare) and overwriting is off, both
    /// files are kept: `a.csv` is then written as `a-1.csv`, or the next free number. A file
    /// that already holds these very bytes is left as it is.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<PathBuf> {
        self.write_with(name, |out| out.write_all(bytes.as_ref()))
    }

    /// Like [`write`](Self::write), for content that `fill` streams to a buffered writer.
    pub fn write_with(
        &self,
        name: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<PathBuf> {
        let file = self.file(name)?;
        let staged = self.stage(name, fill)?;
        if staged.changes_nothing() {
            Ok(file)
        } else if self.overwrite && !file.is_dir() {
            staged.replace().map(|()| file)
        } else {
            staged.keep_both()
        }
    }

    /// The names under which to write a set of files that belong together. If another result has
    /// taken any of the given names, all of the set get the same number added. A set whose first
    /// file already holds this `json` is our own, and keeps its names.
    pub(super) fn names_for_set(&self, names: &[&str], json: &str) -> Vec<String> {
        let path = |name: &str, copy| self.path.join(numbered(name.as_ref(), copy));
        let is_ours = |file: PathBuf| {
            file.metadata().is_ok_and(|old| old.is_file() && old.len() == json.len() as u64)
                && std::fs::read(file).is_ok_and(|old| old == json.as_bytes())
        };
        let is_free = |copy| names.iter().all(|name| path(name, copy).symlink_metadata().is_err());
        let fits = |&copy: &u64| self.overwrite || is_free(copy) || is_ours(path(names[0], copy));
        let copy = (0..u64::MAX).find(fits).unwrap_or(0);
        names.iter().map(|name| numbered(name.as_ref(), copy).display().to_string()).collect()
    }

    /// The path of the file with this name, if it exists and may not be overwritten.
    pub(crate) fn kept(&self, name: &str) -> Option<PathBuf> {
        Some(self.path.join(name)).filter(|file| !self.overwrite && file.is_file())
    }

    fn stage(
        &self,
        name: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Staged> {
        let file = self.file(name)?;
        remove_leftovers(&file);
        Staged::write(&file, fill)
    }

    fn file(&self, name: &str) -> Result<PathBuf> {
        let plain = Path::new(name).file_name().is_some_and(|last| last == name);
        require!(plain, "{name:?} is not a plain file name");
        Ok(self.path.join(name))
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::Error;

    #[test]
    fn existing_files_are_replaced_only_on_request() {
        let root = tempfile::tempdir().unwrap();
        let file = root.path().join("a.csv");
        fs::write(&file, "old").unwrap();
        let ordinary = fs::metadata(&file).unwrap().permissions();
        let refusal = OutputFolder::prepare(&root, &["b.csv", "a.csv"], false).unwrap_err();
        assert!(
            matches!(refusal, Error::Input(m) if m.contains("a.csv") && m.contains("`overwrite`"))
        );

        let folder = OutputFolder::prepare(&root, &["b.csv", "a.csv"], true).unwrap();
        assert_eq!(fs::read_to_string(&file).unwrap(), "old");
        assert_eq!(folder.write("a.csv", "new").unwrap(), file);
        assert_eq!(fs::read_to_string(&file).unwrap(), "new");
        assert_eq!(fs::metadata(&file).unwrap().permissions(), ordinary);
        assert_eq!(fs::read_dir(&root).unwrap().count(), 1);
    }

    #[test]
    fn a_file_that_appears_during_the_run_is_kept() {
        let root = tempfile::tempdir().unwrap();
        let path = root.path().join("new/folder");
        let folder = OutputFolder::prepare(&path, &["T0.5.csv"], false).unwrap();
        fs::write(path.join("T0.5.csv"), "theirs").unwrap();
        assert_eq!(folder.write("T0.5.csv", "ours").unwrap(), path.join("T0.5-1.csv"));
        assert_eq!(fs::read_to_string(path.join("T0.5.csv")).unwrap(), "theirs");
        assert_eq!(fs::read_to_string(path.join("T0.5-1.csv")).unwrap(), "ours");
    }

    #[test]
    fn unusable_paths_are_refused_before_the_run() {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("file"), "").unwrap();
        fs::create_dir(root.path().join("folder")).unwrap();
        for path in [root.path().join("file"), root.path().join("file/below"), PathBuf::new()] {
            assert!(OutputFolder::prepare(path, &[], true).is_err());
        }
        for name in ["folder", "folder/a", "..", "", &"long".repeat(100)] {
            assert!(OutputFolder::prepare(&root, &[name], true).is_err(), "{name}");
        }
    }
}
