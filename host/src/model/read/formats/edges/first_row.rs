//! Decides what the first row of an edge list is.
//!
//! A row such as `4 5 1` may be an edge, the numbers of spins and edges, or the numbers of the
//! columns, and `a b` may be an edge or the columns' names. Some headers are plain from the start.
//! For the others the row is read as an edge, and the rest of the list then shows whether it was
//! one. The user's `header` option overrides all of this, and every message about it names it.

use super::columns::EdgeColumns;
use crate::Result;
use crate::error::require;
use crate::model::read::cells::{SPACES, is_counting, label, number};
use crate::model::read::lines::{Lines, TextLine};
use crate::model::read::reading::Reading;
use crate::model::read::size_line::SizeLine;
use crate::model::read::terms::TermList;

/// Finds the columns that the start of the file names, and consumes a row that only numbers them.
pub(super) fn named_columns(
    lines: &mut Lines,
    reading: &mut Reading,
) -> Result<Option<EdgeColumns>> {
    let named = columns_of_title(lines, reading)?;
    if named.is_some() || reading.options.header == Some(false) || !numbers_columns(lines.peek(2)?)
    {
        return Ok(named);
    }
    reading.title = lines.next()?;
    reading.note("the first line is taken as column numbers");
    columns_of_title(lines, reading)
}

/// The columns that the title names or, as in SNAP's files, that the last comment does.
fn columns_of_title(lines: &mut Lines, reading: &mut Reading) -> Result<Option<EdgeColumns>> {
    let comment = TextLine::new(0, lines.comments.heading.trim());
    let [row, rest @ ..] = lines.peek(2)? else { return Ok(None) };
    let columns = match &reading.title {
        Some(title) => EdgeColumns::named(title, row)?,
        None => EdgeColumns::named(&comment, row).ok().flatten().filter(|it| it.roles.are_named),
    };
    reading.warnings.extend(columns.as_ref().and_then(|it| it.roles.warning.clone()));
    // Any two or three words fit above a plain list, or above a size line. The names count only if
    // they say more than that.
    let is_size = SizeLine::numbers(row).is_some()
        && rest.iter().any(|it| it.cells().len() > row.cells().len());
    let are_informative = |it: &EdgeColumns| match it.roles.are_named {
        true => it.has_weights() || !is_size,
        false => it.note().is_some() && !is_size,
    };
    let Some(columns) = columns.filter(are_informative) else { return Ok(None) };
    match columns.note() {
        Some(note) if reading.title.is_none() && columns.roles.weight == Some(0) => {
            reading.warn(format!("as the comment above them says, {note}"));
        }
        Some(note) => reading.note(note),
        None => {}
    }
    Ok(Some(columns))
}

/// Whether the first row numbers the columns beside an empty corner, as pandas writes it.
pub(super) fn numbers_columns(head: &[TextLine]) -> bool {
    let [top, row, ..] = head else { return false };
    let (names, cells) = (top.cells(), row.cells());
    let has_corner = top.is_indented() && !row.is_indented() && cells.len() == names.len() + 1;
    names.len() <= 3 && is_counting(&names) && has_corner
}

/// Whether the first row is `n m` above rows with weights, where it can only be their size.
pub(super) fn is_size_line(lines: &mut Lines, reading: &Reading) -> Result<bool> {
    let [top, rest @ ..] = lines.peek(2)? else { return Ok(false) };
    let has_weight = |row: &TextLine| row.cells().len() != 2 && SizeLine::numbers(row).is_none();
    Ok(reading.options.header != Some(false)
        && SizeLine::numbers(top).is_some()
        && rest.iter().all(has_weight))
}

/// The top of a list, which is kept until all its rows have been read.
pub(super) struct FirstRow {
    /// The first row that is read as an edge.
    line: TextLine,
    /// The row before that one, if the user has said that it is a header.
    forced_header: Option<TextLine>,
    pub(super) columns: EdgeColumns,
    /// Whether a title or a comment gave those columns.
    pub(super) has_named_columns: bool,
}

impl FirstRow {
    /// Consumes the first row only if the user has said that it is a header.
    pub(super) fn new(
        lines: &mut Lines,
        named: Option<EdgeColumns>,
        reading: &Reading,
    ) -> Result<Self> {
        let is_forced = reading.options.header == Some(true) && reading.title.is_none();
        let forced_header = if is_forced { lines.next()? } else { None };
        require!(!lines.peek(1)?.is_empty(), "the file holds no couplings");
        let (line, has_named_columns) = (lines.peek(1)?[0].clone(), named.is_some());
        let columns = named.unwrap_or_else(|| EdgeColumns::plain(&line));
        Ok(Self { line, forced_header, columns, has_named_columns })
    }

    /// Whether a line of column names has already been found above this row.
    fn is_below_header(&self, reading: &Reading) -> bool {
        self.has_named_columns && reading.title.is_some()
    }

    /// Removes the row from the terms if they show that it is a header, and returns the number of
    /// spins if it declares that. `may_be_header` is false for a list that cannot have one.
    pub(super) fn remove_if_header(
        &self,
        terms: &mut TermList,
        may_be_header: bool,
        reading: &mut Reading,
    ) -> Result<Option<u64>> {
        let is_open =
            may_be_header && reading.options.header.is_none() && !self.is_below_header(reading);
        let (row, as_edge) = match &self.forced_header {
            Some(header) => (header, None),
            None if is_open => (&self.line, Some(terms.list.swap_remove(0))),
            None => return Ok(None),
        };
        if let Some(spins) = declared_size(row, terms, reading) {
            return Ok(Some(spins));
        }
        // Above an edge (0, 1), a row `0, 1, 2` would give that pair twice.
        let repeats_a_pair =
            || is_numbering(row) && has_pair(terms, 0, 1) && !reading.options.add_repeats;
        match as_edge {
            Some(edge) if !repeats_a_pair() => {
                check_edge_of_indices(row, terms, reading)?;
                terms.push(edge)?;
            }
            _ => reading.note(format!("{} is taken as column names", row.cited())),
        }
        Ok(None)
    }

    /// Warns of a title that ends in a number and otherwise resembles a row with a weight. Such a
    /// row is not split as the others are if its names hold spaces, quotes or brackets.
    pub(super) fn warn_of_skipped_edge(&self, terms: &TermList, reading: &mut Reading) {
        let (delimiter, width) = (self.line.delimiter(), self.line.cells().len());
        let is_like_a_row = |title: &&TextLine| {
            let cells: Vec<_> = title.text.split(delimiter).map(str::trim).collect();
            let has_shape = delimiter != SPACES && cells.len() == width && !is_counting(&cells);
            cells.last().is_some_and(|cell| number(cell).is_some())
                && (has_shape || cells.iter().any(|&cell| terms.labels.contains(&label(cell))))
        };
        let mut titles = reading.earlier_titles.iter().chain(&reading.title);
        if let Some(title) = titles.find(is_like_a_row).filter(|_| !self.is_below_header(reading)) {
            reading.warn(format!(
                "{} is skipped as a title (`header = yes`). If it is an edge, put its names in \
                 double quotes and give `header = no`",
                title.cited()
            ));
        }
    }

    /// Checks the top of a list whose ends are names. There a title may really be an edge, and the
    /// first edge may really be the names of the columns.
    pub(super) fn check_against_names(
        &self,
        terms: &TermList,
        has_weights: bool,
        reading: &mut Reading,
    ) -> Result<()> {
        // A title that names both the ends and the weights cannot be an edge.
        let is_header = self.is_below_header(reading) && self.columns.has_weights();
        for title in
            reading.earlier_titles.iter().chain(reading.title.iter().filter(|_| !is_header))
        {
            require!(
                !title.cells().iter().take(2).any(|&cell| terms.labels.contains(&label(cell))),
                "{}",
                both_readings(title, "names a spin, so it could be", "or a title")
            );
        }
        if self.has_named_columns {
            return Ok(());
        }

        // The names of columns would not come again as the ends of other edges.
        let (row, first) = (&self.line, terms.list[0]);
        let comes_again = terms.list[1..]
            .iter()
            .any(|term| [term.i, term.j].iter().any(|end| [first.i, first.j].contains(end)));
        let looks_like_data = has_weights || row.cells().len() > 2 || row.counts().is_some();
        let ambiguity = both_readings(row, "could be", "or the names of the columns");
        require!(comes_again || (looks_like_data && !is_numbering(row)), "{ambiguity}");
        if is_numbering(row) && row.delimiter() != SPACES {
            reading.warn(format!("{ambiguity}. It is read as an edge"));
        }
        Ok(())
    }
}

/// Words a row's two readings, each with the option that picks it.
fn both_readings(row: &TextLine, before_edge: &str, as_header: &str) -> String {
    format!("{} {before_edge} an edge (`header = no`), {as_header} (`header = yes`)", row.cited())
}

/// The number of spins that the row declares, if it counts the other rows and bounds their indices.
/// It may be `n m`, or `n m 0` as in the DIMACS torus graphs, or `n n m` as in Matrix Market.
fn declared_size(row: &TextLine, rest: &mut TermList, reading: &mut Reading) -> Option<u64> {
    let counts = row.counts()?;
    let (spins, entries) = match counts[..] {
        [n, m] | [n, m, 0] => (n, m),
        [n, columns, m] if n == columns => (n, m),
        // As an edge, this row would end far beyond all the others.
        [n, m, _] if m > n.saturating_add(1) => (n, m),
        _ => return None,
    };
    let (lowest, highest) = rest.range();
    let is_bounded = u64::from(highest) + u64::from(lowest == 0) <= spins;
    let is_counted = entries == rest.len() || (entries > spins && rest.are_counted_by(entries));
    if rest.len() == 0 || !is_bounded || !is_counted {
        return None;
    }

    let is_guess = reading.options.header.is_none();
    let hint = if is_guess { "; `header = no` reads it as a term" } else { "" };
    let text = format!("{} is taken as the size, since its counts match{hint}", row.cited());
    // In a list with other fields, `n n m` could well be a field on the last spin.
    let is_like_a_field = matches!(counts[..], [i, j, _] if i == j);
    if is_guess && is_like_a_field && rest.fields() > 0 && !has_pair(rest, spins, spins) {
        reading.warn(text);
    } else {
        reading.note(text);
    }
    Some(spins)
}

/// Warns if a row that is kept as an edge could be a header, or refuses it if that is likely.
fn check_edge_of_indices(row: &TextLine, rest: &TermList, reading: &mut Reading) -> Result<()> {
    let (has_weights, zero_is_unused) = (row.cells().len() > 2, rest.range().0 > 0);
    let is_table = if has_weights {
        row.delimiter() != SPACES || zero_is_unused
    } else {
        matches!(row.delimiter(), ',' | ';')
    };
    let (header, is_likely) = match () {
        _ if rest.len() == 0 => return Ok(()),
        _ if is_numbering(row) && is_table && !has_pair(rest, 1, 0) => {
            ("the numbers of the columns", zero_is_unused)
        }
        _ if is_size_of_longer_list(row, rest) => ("the size of a file that was cut short", true),
        _ => return Ok(()),
    };
    // Released versions read this row of a list with weights as an edge, so it is never refused.
    require!(
        has_weights || !is_likely,
        "{}",
        both_readings(row, "could be", &format!("or {header}"))
    );
    reading.warn(both_readings(row, "is read as", &format!("but could be {header}")));
    Ok(())
}

/// Whether the row is `0, 1, 2`, which pandas writes above columns that have no names.
fn is_numbering(row: &TextLine) -> bool {
    row.text.starts_with('0') && is_counting(&row.cells()) && !row.text.contains('.')
}

/// Whether the row would give the list's size, except that it counts more edges than there are.
fn is_size_of_longer_list(row: &TextLine, rest: &TermList) -> bool {
    let highest = u64::from(rest.range().1);
    match row.counts().as_deref() {
        Some(&[n, m] | &[n, m, 0]) => n >= highest && m > rest.len().min(n.saturating_add(1)),
        Some(&[n, columns, m]) => {
            n == columns && n >= highest && m > rest.len() && rest.fields() == 0
        }
        _ => false,
    }
}

fn has_pair(terms: &TermList, i: u64, j: u64) -> bool {
    terms.list.iter().any(|term| (u64::from(term.i), u64::from(term.j)) == (i, j))
}
