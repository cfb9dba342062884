//! The one error type of the library.

use std::any::type_name;
use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use strum::VariantArray;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why something could not be done. The message names the cause and, where there is one, the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter or an input file cannot be used. The command exits with status 2.
    #[error("{0}")]
    Input(String),
    /// The operating system refused a write or a read. The command exits with status 1.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder concerned.
        path: PathBuf,
        /// What the system reported.
        source: io::Error,
    },
    /// Valid work could not be finished. The command exits with status 1.
    #[error("{0}")]
    Failed(String),
}

/// What went wrong, in the detail that the Python package needs to choose its exception.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// A parameter or an input file cannot be used.
    Input,
    /// The work would not fit in memory, or the system refused an allocation.
    Memory,
    /// The operating system refused a write or a read.
    Io,
    /// Valid work could not be finished.
    Failed,
}

/// The opening words of an error of the memory kind.
///
/// Programs match on `Error::Input(String)` for a model that is too large, and that variant has no
/// room for a kind. So the kind is stored as these words. Only the constructors below write them, and
/// they make sure that no other message, whatever user's text it opens with, can begin the same way.
const NO_MEMORY: &str = "not enough memory: ";

impl Error {
    /// Refuses a parameter or an input file.
    pub(crate) fn input(message: impl Display) -> Self {
        Self::Input(not_about_memory(message))
    }

    /// Reports valid work that could not be finished.
    pub(crate) fn failed(message: impl Display) -> Self {
        Self::Failed(not_about_memory(message))
    }

    /// Refuses work that would not fit in memory, before any is taken.
    pub(crate) fn memory(message: impl Display) -> Self {
        Self::Input(format!("{NO_MEMORY}{message}"))
    }

    /// Reports an allocation that the system refused after the work had been accepted.
    pub(crate) fn allocation(message: impl Display) -> Self {
        Self::Failed(format!("{NO_MEMORY}{message}"))
    }

    /// Refuses input with this error's message reworded, keeping the memory kind.
    pub(crate) fn reworded(self, reword: impl FnOnce(&str) -> String) -> Self {
        let message = self.to_string();
        match self.kind() {
            ErrorKind::Memory => Self::memory(reword(&message[NO_MEMORY.len()..])),
            _ => Self::input(reword(&message)),
        }
    }

    /// Refuses input for this error, saying where it arose: in a file, or on a line.
    pub(crate) fn within(self, place: impl Display) -> Self {
        self.reworded(|message| format!("{place}: {message}"))
    }

    pub(crate) fn kind(&self) -> ErrorKind {
        match self {
            Self::Input(text) | Self::Failed(text) if text.starts_with(NO_MEMORY) => {
                ErrorKind::Memory
            }
            Self::Input(_) => ErrorKind::Input,
            Self::Io { .. } => ErrorKind::Io,
            Self::Failed(_) => ErrorKind::Failed,
        }
    }

    /// For `map_err`: attaches the path to an I/O error.
    pub(crate) fn io(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        let path = path.into();
        move |source| Self::Io { path, source }
    }

    /// An input that cannot be read is the user's to fix, so it is bad input and not a failure.
    pub(crate) fn unreadable(cause: impl Display) -> Self {
        Self::input(format!("cannot be read: {cause}"))
    }
}

/// A message that cannot be taken for one of the memory kind, even if it opens with a file's name.
fn not_about_memory(message: impl Display) -> String {
    let message = message.to_string();
    if message.starts_with(NO_MEMORY) { format!("in {message}") } else { message }
}

impl From<glauber_kernel::Error> for Error {
    fn from(error: glauber_kernel::Error) -> Self {
        Self::input(error)
    }
}

/// The error for a name that is none of `T`'s. It lists those that are.
pub(crate) fn unknown_name<T: VariantArray + Display>(text: &str) -> Error {
    let what = type_name::<T>().rsplit(':').next().unwrap_or_default().to_lowercase();
    let names: Vec<_> = T::VARIANTS.iter().map(T::to_string).collect();
    Error::input(format!("unknown {what} {text:?}: choose one of {}", names.join(", ")))
}

/// Returns [`Error::Input`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::input(format!($($message)+)));
        }
    };
}
pub(crate) use require;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_kind_survives_rewording_and_cannot_be_forged_by_a_name() {
        let too_large = Error::memory("it needs 1 TB").within("line 3").within("model.txt");
        assert_eq!(too_large.kind(), ErrorKind::Memory);
        let expected = "not enough memory: model.txt: line 3: it needs 1 TB";
        assert!(matches!(&too_large, Error::Input(text) if text == expected));
        for name in ["out of memory.txt", "not enough memory", expected] {
            assert_eq!(Error::input("no such file").within(name).kind(), ErrorKind::Input);
            assert_eq!(Error::failed(format!("{name}: no space")).kind(), ErrorKind::Failed);
            assert_eq!(Error::io(name)(io::Error::other("refused")).kind(), ErrorKind::Io);
        }
    }
}
