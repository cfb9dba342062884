//! Reads the table of a schedule: a time, a temperature and perhaps a field on each line.

use std::path::Path;

use super::cells::{number, quoted, split};
use super::content::{FileContent, with_file};
use super::limits::ReadLimits;
use super::lines::TextLine;
use super::reading::DecimalMarks;
use crate::error::require;
use crate::{Error, Result, memory};

/// The names of the time, the temperature and the field. Single letters must have this case.
const NAMES: [&[&str]; 3] =
    [&["time", "sweep", "sweeps", "t"], &["temperature", "temp", "T"], &["field", "h", "H"]];
const EXPECTED_NAMES: &str = "the names time, temperature and field";

/// Passes `add` the time, the temperature and the field on each line. An error that it returns gets the
/// number of the line.
///
/// The columns are in that order, unless a first line or a comment above the rows names them. Without a
/// column for it, the field is 0.
pub(crate) fn read_rows(path: &Path, mut add: impl FnMut([f64; 3]) -> Result<()>) -> Result<()> {
    with_file(path, &ReadLimits::new(memory::available()), |content| {
        let FileContent::Text(mut lines) = content else {
            return Err(Error::input("a schedule is read only from text"));
        };
        let first = lines.peek(1)?.first().cloned();
        let first = first.ok_or_else(|| Error::input("the schedule has no rows"))?;
        let is_header = first.cells().iter().all(|cell| number(cell).is_none());
        // A header that begins with an empty cell has the numbers of the rows under it, as pandas writes them.
        let has_index = is_header && first.is_indented();
        let columns = if is_header {
            lines.next()?;
            named_columns(&first.cells()).ok_or_else(|| first.expected(EXPECTED_NAMES))?
        } else {
            columns_under(&lines.comments.heading, first.cells().len())?
        };
        let mut marks = DecimalMarks::default();
        while let Some(line) = lines.next()? {
            add(row(&line, has_index, &columns, &mut marks)?)
                .map_err(|error| line.locate(error))?;
        }
        marks.check().map(drop)
    })
}

/// What a column of this name holds, as an index into [`NAMES`]. A unit in brackets may follow the name.
fn column(cell: &str) -> Option<usize> {
    let cell = cell.split(['(', '[']).next()?.trim();
    let is_name = |name: &&str| cell == *name || name.len() > 1 && cell.eq_ignore_ascii_case(name);
    NAMES.iter().position(|names| names.iter().any(is_name))
}

/// What each column holds, if these cells name a schedule's columns.
fn named_columns(cells: &[&str]) -> Option<Vec<usize>> {
    let columns: Vec<usize> = cells.iter().map(|cell| column(cell)).collect::<Option<_>>()?;
    let has_each_once = columns.len() > 1 && (0..columns.len()).all(|it| columns.contains(&it));
    has_each_once.then_some(columns)
}

/// The columns of rows this wide under a comment, which may name them. If it seems to and they are not those
/// of a schedule, it is refused.
fn columns_under(comment: &str, width: usize) -> Result<Vec<usize>> {
    let cells = split(comment);
    if let Some(columns) = named_columns(&cells) {
        return Ok(columns);
    }
    require!(
        cells.len() != width || cells.iter().all(|cell| column(cell).is_none()),
        "the comment {} seems to name the columns: expected {EXPECTED_NAMES}",
        quoted(comment)
    );
    Ok((0..width.clamp(2, 3)).collect())
}

fn row(
    line: &TextLine,
    has_index: bool,
    columns: &[usize],
    marks: &mut DecimalMarks,
) -> Result<[f64; 3]> {
    let (cells, mut row) = (line.cells(), [0.0; 3]);
    let cells = &cells[usize::from(has_index && cells.len() > columns.len())..];
    if cells.len() != columns.len() {
        let names = Vec::from_iter(columns.iter().map(|&column| NAMES[column][0]));
        return Err(line.expected(&format!(
            "{} columns, {}",
            names.len(),
            quoted(&names.join(" "))
        )));
    }
    for (cell, &column) in cells.iter().zip(columns) {
        let is_infinite = number(cell) == Some(f64::INFINITY);
        row[column] = if is_infinite { f64::INFINITY } else { marks.value(cell, line)? };
    }
    Ok(row)
}
