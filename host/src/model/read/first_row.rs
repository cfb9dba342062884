//! Judges a list's first row, which looks like an edge but may give sizes or number the columns.

use super::cells::{SPACES, is_counting, label, quoted};
use super::lines::Line;
use super::reading::Reading;
use super::terms::Terms;
use crate::error::require;
use crate::{Error, Result};

pub(super) enum FirstRow {
    Edge,
    /// It declares this many spins.
    Size(u64),
    ColumnNames,
}

/// `rest` holds the terms of all the other rows.
pub(super) fn judge(row: &Line, rest: &mut Terms, reading: &mut Reading) -> Result<FirstRow> {
    let named = format!("line {}, {},", row.number, quoted(&row.text));
    let header = reading.options.header;
    if let Some(spins) = proven_size(row, rest).filter(|_| header != Some(false)) {
        let hint = if header.is_none() { "; `header = no` reads it as a term" } else { "" };
        let text = format!("{named} is taken as the size, since its counts match{hint}");
        // Among other fields, `n n count` could well be one more.
        let is_like_a_field =
            row.counts().is_some_and(|counts| counts.len() == 3 && counts[0] == counts[1]);
        if header.is_none() && is_like_a_field && rest.fields() > 0 && !has_pair(rest, spins, spins)
        {
            reading.warn(text);
        } else {
            reading.note(text);
        }
        return Ok(FirstRow::Size(spins));
    }
    let is_numbering = is_numbering(row);
    let repeats = |i| rest.list.iter().any(|term| (term.i, term.j) == (i, 1 - i));
    if header == Some(true)
        || (header.is_none() && is_numbering && repeats(0) && !reading.options.add_repeats)
    {
        reading.note(format!("{named} is taken as column names"));
        return Ok(FirstRow::ColumnNames);
    }

    let (has_weights, zero_is_unused) = (row.cells().len() > 2, rest.range().0 > 0);
    let is_table = if has_weights {
        row.delimiter() != SPACES || zero_is_unused
    } else {
        matches!(row.delimiter(), ',' | ';')
    };
    let (other, is_likely) = match () {
        _ if header.is_some() || rest.len() == 0 => return Ok(FirstRow::Edge),
        _ if is_numbering && is_table && !repeats(1) => {
            ("the numbers of the columns", zero_is_unused)
        }
        _ if seems_size(row, rest) => ("the size of a file that was cut short", true),
        _ => return Ok(FirstRow::Edge),
    };
    // A list with weights has always been read with this row as an edge.
    if is_likely && !has_weights {
        return Err(Error::input(format!(
            "{named} could be an edge (`header = no`), or {other} (`header = yes`)"
        )));
    }
    reading.warn(format!(
        "{named} is read as an edge (`header = no`), but could be {other} (`header = yes`)"
    ));
    Ok(FirstRow::Edge)
}

/// Whether the row is `0, 1, 2`, as pandas heads columns that have no names.
fn is_numbering(row: &Line) -> bool {
    row.text.starts_with('0') && is_counting(&row.cells()) && !row.text.contains('.')
}

/// The spins that the row declares, if it counts the other rows and bounds their indices: `n m`,
/// `n m 0` as in the DIMACS torus graphs, or `n n m` as in Matrix Market.
fn proven_size(row: &Line, rest: &mut Terms) -> Option<u64> {
    let (spins, entries) = match row.counts()?[..] {
        [n, m] | [n, m, 0] => (n, m),
        [n, columns, m] if n == columns => (n, m),
        // No edge ends so far beyond all the others.
        [n, m, _] if m > n.saturating_add(1) => (n, m),
        _ => return None,
    };
    let (lowest, highest) = rest.range();
    let is_bounded = u64::from(highest) + u64::from(lowest == 0) <= spins;
    let is_counted = entries == rest.len() || (entries > spins && rest.are_counted_by(entries));
    (rest.len() > 0 && is_bounded && is_counted).then_some(spins)
}

/// Whether the row would be a size, but for a count that is too high.
fn seems_size(row: &Line, rest: &Terms) -> bool {
    let highest = u64::from(rest.range().1);
    match row.counts().as_deref() {
        Some(&[n, m] | &[n, m, 0]) => n >= highest && m > rest.len().min(n.saturating_add(1)),
        Some(&[n, columns, m]) => {
            n == columns && n >= highest && m > rest.len() && rest.fields() == 0
        }
        _ => false,
    }
}

fn has_pair(terms: &Terms, i: u64, j: u64) -> bool {
    terms.list.iter().any(|term| (u64::from(term.i), u64::from(term.j)) == (i, j))
}

/// Two names are an edge, and not the names of the columns, only if one of them comes again.
pub(super) fn check_first_names(
    row: &Line,
    terms: &Terms,
    has_weights: bool,
    reading: &mut Reading,
) -> Result<()> {
    let (first, cells) = (terms.list[0], row.cells());
    let doubt = format!(
        "line {}, {}, could be an edge (`header = no`), or the names of the columns (`header = yes`)",
        row.number,
        quoted(&row.text)
    );
    let comes_again = terms.list[1..]
        .iter()
        .any(|term| [term.i, term.j].iter().any(|end| [first.i, first.j].contains(end)));
    if is_numbering(row) {
        require!(comes_again, "{doubt}");
        if row.delimiter() != SPACES {
            reading.warn(format!("{doubt}. It is read as an edge"));
        }
    }
    let is_edge = has_weights || comes_again || cells.len() > 2 || row.counts().is_some();
    require!(is_edge, "{doubt}");
    Ok(())
}

/// A title that starts with the name of a spin may be an edge, or one with a fault. `is_header`
/// says that the last title names ends and weights, which no edge does.
pub(super) fn check_titles(labels: &[String], is_header: bool, reading: &Reading) -> Result<()> {
    let titles = reading.earlier_titles.iter().chain(reading.title.iter().filter(|_| !is_header));
    for title in titles {
        require!(
            !title.cells().iter().take(2).any(|&cell| labels.contains(&label(cell))),
            "line {}, {}, names a spin, so it could be an edge (`header = no`), or a title \
             (`header = yes`)",
            title.number,
            quoted(&title.text)
        );
    }
    Ok(())
}
