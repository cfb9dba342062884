//! Reads files of spin states: a start state, or the patterns of a Hopfield network.

use std::path::Path;

use super::cells::{number, quoted, split};
use super::content::{FileContent, with_file};
use super::limits::ReadLimits;
use super::lines::{Lines, TextLine};
use super::npy::NpyArray;
use crate::error::require;
use crate::{Error, Result, memory};

/// Reads a state of `spins` values, each +1 or -1.
///
/// A text file holds just those values, on any number of lines. An NPY file holds them as a vector,
/// or is a stack of samples whose last axis runs over the spins: then the last sample is taken.
/// Any other value or length is an [`Error::Input`].
///
/// ```no_run
/// let start = glauber::model::read_state("samples.npy", 1000)?;
/// # Ok::<(), glauber::Error>(())
/// ```
pub fn read_state(path: impl AsRef<Path>, spins: usize) -> Result<Vec<i8>> {
    let limits = ReadLimits::new(memory::available());
    with_file(path.as_ref(), &limits, |content| state(content, spins, AllowedSpins::Spins))
}

/// Reads patterns of equal length, one a row, from text or from an NPY matrix.
///
/// Any value other than +1 or -1 is an [`Error::Input`].
///
/// ```no_run
/// let patterns = glauber::model::read_patterns("digits.csv")?;
/// println!("{} patterns of {} spins", patterns.len(), patterns[0].len());
/// # Ok::<(), glauber::Error>(())
/// ```
pub fn read_patterns(path: impl AsRef<Path>) -> Result<Vec<Vec<i8>>> {
    let limit = memory::available();
    with_file(path.as_ref(), &ReadLimits::new(limit), |content| {
        let patterns = match content {
            FileContent::Npy(array) => npy_patterns(array, limit),
            FileContent::Text(lines) => text_patterns(lines),
            _ => Err(not_spins()),
        }?;
        require!(!patterns.is_empty(), "the file holds no patterns");
        Ok(patterns)
    })
}

/// The values that a file of spins may hold. Among clamps, a zero leaves its spin free.
#[derive(Clone, Copy, strum::Display)]
pub(super) enum AllowedSpins {
    #[strum(to_string = "+1 or -1")]
    Spins,
    #[strum(to_string = "+1, -1 or 0")]
    SpinsOrZero,
}

impl AllowedSpins {
    fn allow(self, value: f64) -> bool {
        value.abs() == 1.0 || value == 0.0 && matches!(self, Self::SpinsOrZero)
    }

    pub(super) fn read(self, line: &TextLine, cell: &str) -> Result<i8> {
        let value = number(cell).filter(|&value| self.allow(value)).map(|value| value as i8);
        value.ok_or_else(|| line.error(format_args!("{} is not {self}", quoted(cell))))
    }
}

fn not_spins() -> Error {
    Error::input("spins are read only from text or a NumPy array")
}

/// Reads one value for each of the spins. Of a stack of states, it keeps the last.
pub(super) fn state(content: FileContent, spins: usize, values: AllowedSpins) -> Result<Vec<i8>> {
    let mut state = Vec::new();
    match content {
        FileContent::Npy(array) => {
            let shape = array.shape();
            let rows = match shape {
                &[length, 1] if length == spins as u64 => 1,
                [stack @ .., length] if *length == spins as u64 => stack.iter().product(),
                _ => 0,
            };
            require!(rows > 0, "an array of shape {shape:?} holds no state of {spins} spins");
            for_each_spin(array, rows, spins as u64, values, |row, spin| {
                if row + 1 == rows {
                    state.push(spin);
                }
            })?;
        }
        FileContent::Text(mut lines) => {
            while let Some(line) = lines.next()? {
                state.extend(row(&line, values)?);
                if state.len() > spins {
                    return Err(line.error(format_args!("more values than the {spins} spins")));
                }
            }
        }
        _ => return Err(not_spins()),
    }
    require!(state.len() == spins, "the file holds {} values for {spins} spins", state.len());
    Ok(state)
}

fn npy_patterns(array: NpyArray, memory_limit: u64) -> Result<Vec<Vec<i8>>> {
    let shape = array.shape();
    require!(
        matches!(shape.len(), 1 | 2) && !shape.contains(&0),
        "patterns are the rows of a matrix, but the array's shape is {shape:?}"
    );
    let (rows, length) = (if shape.len() == 2 { shape[0] } else { 1 }, shape[shape.len() - 1]);
    memory::require_within("the set of patterns", rows * length, memory_limit)?;
    let mut patterns: Vec<Vec<i8>> = Vec::new();
    for_each_spin(array, rows, length, AllowedSpins::Spins, |row, spin| {
        patterns.resize_with(patterns.len().max(row as usize + 1), Vec::new);
        patterns[row as usize].push(spin);
    })?;
    Ok(patterns)
}

fn text_patterns(mut lines: Lines) -> Result<Vec<Vec<i8>>> {
    let mut patterns: Vec<Vec<i8>> = Vec::new();
    while let Some(line) = lines.next()? {
        let pattern = row(&line, AllowedSpins::Spins)?;
        if pattern.is_empty() {
            return Err(line.expected("a pattern"));
        }
        let (length, first) = (pattern.len(), patterns.first().unwrap_or(&pattern).len());
        if length != first {
            return Err(line.error(format_args!("{length} values, but the first row has {first}")));
        }
        patterns.push(pattern);
    }
    Ok(patterns)
}

/// Calls `visit(row, spin)` for each value of the array. The rows are interleaved if the array is
/// column-major, but the spins of any one row always come in order.
fn for_each_spin(
    array: NpyArray,
    rows: u64,
    length: u64,
    values: AllowedSpins,
    mut visit: impl FnMut(u64, i8),
) -> Result<()> {
    let (column_major, mut position) = (array.is_column_major(), 0);
    array.for_each(|value| {
        require!(values.allow(value), "value {position} of the array is {value}, not {values}");
        visit(if column_major { position % rows } else { position / length }, value as i8);
        position += 1;
        Ok(())
    })
}

/// The spins on a line, which may be in the brackets of a printed list.
fn row(line: &TextLine, values: AllowedSpins) -> Result<Vec<i8>> {
    let text = line.text.trim_matches(|c: char| matches!(c, '[' | ']') || c.is_whitespace());
    split(text).into_iter().map(|cell| values.read(line, cell)).collect()
}
