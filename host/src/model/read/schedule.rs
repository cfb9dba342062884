//! Reads the table of a schedule: a time, a temperature and perhaps a field on each line.

use std::path::Path;

use super::cells::{number, quoted, split};
use super::content::{FileContent, with_file};
use super::limits::ReadLimits;
use super::lines::TextLine;
use super::reading::DecimalMarks;
use crate::{Error, Result, memory};

/// The names of the time, the temperature and the field. Single letters must have this case.
const NAMES: [&[&str]; 3] =
    [&["time", "sweep", "sweeps", "t"], &["temperature", "temp", "T"], &["field", "h", "H"]];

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
        let columns = if first.cells().iter().all(|cell| number(cell).is_none()) {
            lines.next()?;
            let expected = || first.expected("the names time, temperature and field, or numbers");
            named_columns(&first.cells()).ok_or_else(expected)?
        } else {
            let in_order = (0..first.cells().len().clamp(2, 3)).collect();
            named_columns(&split(&lines.comments.heading)).unwrap_or(in_order)
        };
        let mut marks = DecimalMarks::default();
        while let Some(line) = lines.next()? {
            add(row(&line, &columns, &mut marks)?).map_err(|error| line.locate(error))?;
        }
        marks.check().map(drop)
    })
}

/// What each column holds, as an index into [`NAMES`], if these cells name a schedule's columns.
fn named_columns(cells: &[&str]) -> Option<Vec<usize>> {
    let is_name =
        |cell: &str, name: &str| cell == name || name.len() > 1 && cell.eq_ignore_ascii_case(name);
    let column =
        |cell: &&str| NAMES.iter().position(|names| names.iter().any(|it| is_name(cell, it)));
    let columns: Vec<usize> = cells.iter().map(column).collect::<Option<_>>()?;
    let has_each_once = columns.len() > 1 && (0..columns.len()).all(|it| columns.contains(&it));
    has_each_once.then_some(columns)
}

fn row(line: &TextLine, columns: &[usize], marks: &mut DecimalMarks) -> Result<[f64; 3]> {
    let (cells, mut row) = (line.cells(), [0.0; 3]);
    if cells.len() != columns.len() {
        let names = Vec::from_iter(columns.iter().map(|&column| NAMES[column][0]));
        return Err(line.expected(&format!(
            "{} columns, {}",
            names.len(),
            quoted(&names.join(" "))
        )));
    }
    for (cell, &column) in cells.into_iter().zip(columns) {
        let is_infinite = number(cell) == Some(f64::INFINITY);
        row[column] = if is_infinite { f64::INFINITY } else { marks.value(cell, line)? };
    }
    Ok(row)
}
