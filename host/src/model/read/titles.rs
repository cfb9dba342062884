//! The lines of words that may stand before a table.

use super::cells::{number, quoted, whole};
use super::columns::Columns;
use super::lines::{Line, Lines};
use super::reading::Reading;
use crate::{Error, Result};

/// More lines of prose than this are not a title.
const MOST_TITLES: usize = 20;
/// Lines longer than this are not looked past, so that few of them are held at once.
const LONG_LINE: usize = 1 << 16;

/// Consumes the titles, with a note for each. `is_marked` tells a format's own first line. At
/// least one line is left.
pub(super) fn take(
    lines: &mut Lines,
    reading: &mut Reading,
    is_marked: &dyn Fn(&mut Lines, &Reading) -> Result<bool>,
) -> Result<()> {
    let first = lines
        .peek(1)?
        .first()
        .map(|line| format!(": line {}, {}, is not data", line.number, quoted(&line.text)));
    for _ in 0..=MOST_TITLES {
        if lines.peek(1)?.is_empty() {
            break;
        }
        if is_marked(lines, reading)?
            || reading.options.header == Some(false)
            || starts_table(lines, reading)?
        {
            return Ok(());
        }
        let Some(title) = lines.next()? else { break };
        // Without its banner, a Matrix Market file would pass for an edge list.
        if title.text.contains("%MatrixMarket") {
            return Err(title.expected("a line that starts with %%MatrixMarket"));
        }
        lines.comments.read(&title.text, title.number)?;
        reading.note(format!(
            "line {} is taken as a title or column names: {}",
            title.number,
            quoted(&title.text)
        ));
        let earlier = reading.title.replace(title);
        reading.earlier_titles.extend(earlier.filter(|line| line.text.len() < LONG_LINE));
    }
    Err(Error::input(format!("the file holds no couplings{}", first.unwrap_or_default())))
}

fn starts_table(lines: &mut Lines, reading: &Reading) -> Result<bool> {
    let line = &lines.peek(1)?[0];
    let named =
        reading.title.as_ref().map(|title| Columns::named(title, line)).transpose()?.flatten();
    let is_numbered = line.cells().first().is_some_and(|cell| whole(cell).is_some());
    if is_numeric(line)
        || named.is_some_and(|it| it.roles.are_named || (is_numbered && it.note().is_some()))
    {
        return Ok(true);
    }
    let mut count = 1;
    while count <= MOST_TITLES + 1
        && lines.peek(count)?.get(count - 1).is_some_and(|line| line.text.len() < LONG_LINE)
    {
        count += 1;
    }
    starts_named_edges(lines.peek(count)?, reading)
}

/// Whether the line is mostly numbers. One with a typing error is, and is then refused.
fn is_numeric(line: &Line) -> bool {
    let cells = line.cells().into_iter().filter(|cell| !cell.is_empty());
    let numeric: Vec<bool> = cells.take(1000).map(|cell| number(cell).is_some()).collect();
    numeric.starts_with(&[true, true]) || 2 * numeric.iter().filter(|&&n| n).count() > numeric.len()
}

/// Whether the first of these lines is an edge between two names, rather than words about the rest.
fn starts_named_edges(head: &[Line], reading: &Reading) -> Result<bool> {
    let rows: Vec<_> = head.iter().map(Line::cells).collect();
    let width = rows[0].len();
    // Words before nothing but numbers are a title.
    let has_names_to_the_end = head.last().is_some_and(|last| !is_numeric(last))
        || head.iter().skip_while(|line| !is_numeric(line)).any(|line| !is_numeric(line));
    if width < 2 || !has_names_to_the_end || rows.iter().any(|row| row.len() != width) {
        return Ok(false);
    }
    let is_value = |cell: &&str| number(cell).is_some() || cell.starts_with('{');
    if width > 2 || (reading.options.header == Some(true) && reading.title.is_none()) {
        return Ok(rows[0][2.min(width)..].iter().any(is_value)
            && (reading.options.header != Some(true) || reading.title.is_some()));
    }
    // Of two words, only their meaning or their return can tell.
    let names_ends =
        |row| Ok::<_, Error>(Columns::named(&head[0], row)?.is_some_and(|it| it.roles.are_named));
    Ok(head.len() > 1 && !names_ends(&head[1])?)
}
