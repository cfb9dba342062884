//! The user's choices for reading a file.

use crate::model::{Convention, Direction, Format};

/// How to read a coupling file. By default everything is taken from its content.
///
/// ```
/// use glauber::model::{Convention, Problem, ReadOptions};
///
/// let options = ReadOptions::new().convention(Convention::Plus).index_base(0);
/// let problem = Problem::from_bytes(b"1 2 0.5\n", &options)?;
/// assert_eq!((problem.spins(), problem.coupling(1, 2)), (3, -0.5));
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct ReadOptions {
    pub(super) format: Option<Format>,
    pub(super) convention: Option<Convention>,
    pub(super) index_base: Option<u32>,
    pub(super) symmetrise: bool,
    pub(super) maximise: bool,
    pub(super) problem: Option<u32>,
    pub(super) header: Option<bool>,
    pub(super) renumber: bool,
    pub(super) add_repeats: bool,
    pub(super) directed: Option<Direction>,
    pub(super) memory_limit: Option<u64>,
}

impl ReadOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the file as this format. `None` detects it.
    pub fn format(self, format: impl Into<Option<Format>>) -> Self {
        Self { format: format.into(), ..self }
    }

    /// Gives the values this meaning. `None` takes the one that the file declares, quadratic
    /// for Biq Mac's `*.sparse` and `*.mat`, and otherwise physics.
    pub fn convention(self, convention: impl Into<Option<Convention>>) -> Self {
        Self { convention: convention.into(), ..self }
    }

    /// The number of the first spin in a list, 0 or 1. `None` follows the format.
    pub fn index_base(self, base: impl Into<Option<u32>>) -> Self {
        Self { index_base: base.into(), ..self }
    }

    /// Takes (W + W^T) / 2 for an asymmetric W, which is otherwise refused. A file that gives each
    /// pair once, as one triangle does, keeps its values.
    pub fn symmetrise(self, symmetrise: bool) -> Self {
        Self { symmetrise, ..self }
    }

    /// Looks for the largest value of the file's objective. The [energy](crate::model::Problem::energy)
    /// is then its negative, and an [annealing](crate::Anneal) reports it in the file's own sign.
    pub fn maximise(self, maximise: bool) -> Self {
        Self { maximise, ..self }
    }

    /// Reads this one, counted from 1, of a file that holds several problems.
    pub fn problem(self, number: impl Into<Option<u32>>) -> Self {
        Self { problem: number.into(), ..self }
    }

    /// Whether the first line of a list or a table is a header, of sizes or of column names, rather
    /// than data. `None` goes by the evidence.
    pub fn header(self, header: impl Into<Option<bool>>) -> Self {
        Self { header: header.into(), ..self }
    }

    /// Takes the indices of a list as names, so that only those in use become spins.
    pub fn renumber(self, renumber: bool) -> Self {
        Self { renumber, ..self }
    }

    /// Adds the values of a pair that a list gives more than once, in either order.
    pub fn add_repeats(self, add_repeats: bool) -> Self {
        Self { add_repeats, ..self }
    }

    /// Reads the entries as directed couplings. This is not public, since a `Problem` must have an energy.
    pub(crate) fn directed(self, directed: Option<Direction>) -> Self {
        Self { directed, ..self }
    }

    /// Refuses a model that needs more bytes than this. `None` allows the memory that is available
    /// to the process.
    pub fn memory_limit(self, bytes: impl Into<Option<u64>>) -> Self {
        Self { memory_limit: bytes.into(), ..self }
    }
}
