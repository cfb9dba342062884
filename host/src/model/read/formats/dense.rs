//! A square matrix as text. It may have its size or a header row above it, labels beside it, and
//! an empty diagonal.

use std::collections::HashSet;

use crate::error::require;
use crate::model::read::cells::{SPACES, is_counting, label, number, quoted, whole};
use crate::model::read::lines::{Lines, TextLine};
use crate::model::read::matrix::FullMatrix;
use crate::model::read::reading::{FormatEvidence, ParsedModel, Reading};
use crate::model::read::terms::{ONLY_PAIRS, joins_many_spins};
use crate::model::symmetric::ALL_PAIRS;
use crate::text::counted;
use crate::{Error, Result};

/// What surrounds the matrix's values in the file.
#[derive(Clone, Copy)]
struct TableShape {
    /// Whether the first line numbers the columns, or gives their count. A line of names does not
    /// count here, because it has already been taken as a title.
    header: bool,
    /// Whether each row starts with a label.
    labelled: bool,
    /// If cells on the diagonal are empty, the delimiter between cells.
    blank_diagonal: Option<char>,
    spins: usize,
}

/// A wide row can only belong to a matrix. Rows of up to five cells could also be edges, so there
/// the evidence depends on whether the widths of the first rows make a square.
pub(super) fn evidence(lines: &mut Lines, reading: &Reading) -> Result<FormatEvidence> {
    let head = lines.peek(3)?;
    if blank_diagonal(head, reading).is_some() || has_size(head) {
        return Ok(FormatEvidence::Certain);
    }
    let (top, next) = (head[0].cells(), head.get(1).map(|row| row.cells().len()));
    let (width, is_numbered) =
        (top.len(), is_counting(&top) || reading.options.header == Some(true));
    if width > 5 {
        return Ok(FormatEvidence::Usual.when(next != Some(3)));
    }
    let head = lines.peek(width + 2)?;
    let widths: Vec<_> = head.iter().map(|row| row.cells().len()).collect();
    let is_labelled = |row: &TextLine| matches!(&row.cells()[..], [name, value, ..] if number(name).is_none() && number(value).is_some());
    let has_labels = head.iter().all(is_labelled) || has_corner(reading, 3);
    Ok(match widths[..] {
        [2, 2] | [2, 2, 2] => FormatEvidence::Usual.when(number(head[1].cells()[1]).is_some()),
        [3, 4, 4, 4] => FormatEvidence::Usual,
        [2, 3, 3] => FormatEvidence::Usual.when(is_numbered || head[0].is_indented()),
        [3, 3] => FormatEvidence::Usual.when(has_labels),
        [3, 3, 3] if has_labels || is_labelled(&head[0]) => FormatEvidence::Usual,
        [3, 3, 3] => FormatEvidence::Possible,
        [3, 3, 3, 3] => FormatEvidence::Possible.when(is_numbered),
        [2 | 3, ..] | [_, 3, ..] => FormatEvidence::None,
        _ => FormatEvidence::Usual.when(widths.len() < width + 2),
    })
}

/// Whether the title has an empty corner, and then a name for each other column of rows this wide.
fn has_corner(reading: &Reading, width: usize) -> bool {
    reading.title.as_ref().is_some_and(|it| it.is_indented() && it.cells().len() + 1 == width)
}

/// Whether the first line is the number of columns in the next, as in Biq Mac's `.mat`.
fn has_size(head: &[TextLine]) -> bool {
    let [top, row, ..] = head else { return false };
    top.text.len() < 30 && top.counts().is_some_and(|counts| counts == [row.cells().len() as u64])
}

pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    let may_be_terms = lines.peek(2)?.iter().all(|row| joins_many_spins(&row.cells()));
    let layout = layout(lines, reading)?;
    read_rows(lines, layout, reading).map_err(|error| match may_be_terms {
        true => error.reworded(|message| format!("{message}. {ONLY_PAIRS}")),
        false => error,
    })
}

fn read_rows(lines: &mut Lines, layout: TableShape, reading: &mut Reading) -> Result<ParsedModel> {
    let TableShape { spins, labelled, .. } = layout;
    // Under the names of the columns, pandas may give the rows' labels a line with their own name.
    let is_index_name = |line: &&TextLine| labelled && line.cells().len() == 1 && spins > 1;
    let mut titles = reading.earlier_titles.iter().chain(&reading.title).rev().take(2);
    let mut heading = titles.find(|line| !is_index_name(line)).cloned();
    let has_size_line = layout.header && has_size(lines.peek(2)?) && spins > 1;
    if layout.header
        && let Some(line) = lines.next()?
    {
        let what = if has_size_line { "the size" } else { "column numbers" };
        reading.note(format!("line {} is taken as {what}", line.number));
        heading = Some(line);
    }
    if labelled {
        reading.note("the first column is taken as row labels");
    }
    if layout.blank_diagonal.is_some() {
        reading.note("empty cells on the diagonal are taken as zeros");
    }
    warn_of_small_labels(layout, lines.peek(1)?, reading);
    let (start, width) = (usize::from(labelled), spins + usize::from(labelled));
    let mut matrix = FullMatrix::new(spins as u64, false, 1, reading)?;
    let first = lines.peek(1)?.first().map_or(0, |line| line.number);
    // An asymmetry means nothing in a table that is not square. So an error from the matrix is kept
    // in `outcome`, and reported only once the shape has been found right.
    let (mut outcome, mut row_labels) = (Ok(()), Vec::new());
    let (mut rows, mut last) = (0, first);
    let columns = |count: usize| counted(count as u64, "column");
    while let Some(line) = lines.next()? {
        let cells = layout.cells(&line, rows);
        if cells.len() != width {
            return Err(line.expected(&format!("{}, as on line {first}", columns(width))));
        }
        if rows == spins {
            return Err(line.error(format_args!(
                "a matrix of {} cannot have more rows, and an edge list has three columns, i j w",
                columns(spins)
            )));
        }
        row_labels.extend(cells[..start].iter().map(|cell| label(cell)));
        for cell in &cells[start..] {
            let value = reading.decimal_marks.value(cell, &line)?;
            outcome = outcome.and_then(|()| matrix.push(value).map_err(|cause| line.locate(cause)));
        }
        (rows, last) = (rows + 1, line.number);
    }
    require!(
        rows == spins,
        "the matrix is not square: it has {}, but ends on line {last} after {}",
        columns(spins),
        counted(rows as u64, "row")
    );
    let names = heading.map(|line| column_labels(&line, &row_labels, spins)).unwrap_or_default();
    if let Some(warning) = check_alignment(&row_labels, &names)? {
        // The advice on an asymmetry would be wrong for couplings between two sets of spins.
        outcome = outcome.map_err(|cause| cause.reworded(|it| format!("{warning}. If not, {it}")));
        reading.warn(warning);
    }
    outcome?;
    let labels = labels(row_labels, names, spins);
    Ok(ParsedModel { labels, has_size_line, ..matrix.finish(reading)? })
}

/// Warns where the labels of a very small matrix are numbers, which may count up only by chance.
fn warn_of_small_labels(layout: TableShape, rows: &[TextLine], reading: &mut Reading) {
    let is_numbered =
        |row: &TextLine| row.cells().first().is_some_and(|cell| whole(cell).is_some());
    if !layout.labelled || layout.spins > 3 || reading.options.header.is_some() {
        return;
    }
    if layout.header && layout.blank_diagonal.is_some() {
        warn_of_labels_or_values(false, reading);
    } else if !layout.header
        && layout.spins == 3
        && reading.title.is_none()
        && rows.first().is_some_and(is_numbered)
    {
        reading.warn(
            "the file is read as a matrix with numbered rows. If it is a numbered list of edges, \
             name the columns in a first line: id, source, target, weight",
        );
    }
}

impl TableShape {
    /// The shape of a table whose rows have `width` cells, including any label.
    fn new(header: bool, labelled: bool, width: usize) -> Self {
        Self { header, labelled, blank_diagonal: None, spins: width - usize::from(labelled) }
    }

    /// The cells of a row, with a zero in place of an empty cell on the diagonal.
    fn cells(self, line: &TextLine, row: usize) -> Vec<&str> {
        let Some(delimiter) = self.blank_diagonal else { return line.cells() };
        let (mut cells, diagonal) = (line.columns(delimiter), row + usize::from(self.labelled));
        if cells.len() == diagonal {
            cells.push("");
        }
        if let Some(cell @ &mut "") = cells.get_mut(diagonal) {
            *cell = "0";
        }
        cells
    }
}

/// The names of the spins, from the rows' labels or else from the columns'. Labels that just count
/// up from 0 or 1 are not kept as names.
fn labels(rows: Vec<String>, columns: Vec<String>, spins: usize) -> Vec<String> {
    let are_names = |names: &Vec<String>| {
        names.iter().collect::<HashSet<_>>().len() == spins && !are_counting(names)
    };
    [rows, columns].into_iter().find(are_names).unwrap_or_default()
}

fn are_counting(labels: &[String]) -> bool {
    is_counting(&Vec::from_iter(labels.iter().map(String::as_str)))
}

/// The labels that a line above the matrix gives its columns, or none if it is only a title.
fn column_labels(heading: &TextLine, rows: &[String], spins: usize) -> Vec<String> {
    let names = heading.cells();
    // The corner may have a name of its own.
    let corner = usize::from(!rows.is_empty() && names.len() == spins + 1);
    let columns: Vec<_> = names[corner..].iter().map(|name| label(name)).collect();
    // Bare words between spaces may be a title that happens to have the right length, so they name
    // the columns only if most of them name rows too.
    let rows: HashSet<_> = rows.iter().collect();
    let is_table = heading.delimiter() != SPACES
        || heading.text.starts_with('"')
        || 2 * columns.iter().filter(|name| rows.contains(name)).count() > spins;
    if is_table && columns.len() == spins { columns } else { Vec::new() }
}

/// Checks that each row has the label of the column in its place, since the two are read as one
/// spin. A pivot of a list of edges often fails this, because some spin is only ever a source.
/// If the labels differ but none is out of place, this returns a warning.
fn check_alignment(rows: &[String], columns: &[String]) -> Result<Option<String>> {
    let are_same = |a: &str, b: &str| a == b || number(a).is_some_and(|it| number(b) == Some(it));
    let mut differences = rows.iter().zip(columns).filter(|(row, column)| !are_same(row, column));
    let row_names: HashSet<_> = rows.iter().collect();
    if let Some((row, column)) = differences.clone().find(|(_, it)| row_names.contains(it)) {
        let (row, column) = (quoted(row), quoted(column));
        return Err(Error::input(format!(
            "the rows have other names, or another order, than the columns: column {column} is in \
             the place of row {row}. {SAME_NAMES}"
        )));
    }
    // pandas and R number the rows of a table whose columns alone have names.
    let is_doubtful = |(_, column): &(_, &String)| !are_counting(rows) || number(column).is_some();
    Ok(differences.next().filter(is_doubtful).map(|(row, column)| {
        let (row, column) = (quoted(row), quoted(column));
        format!(
            "row {row} and column {column} are read as one spin, because they are in the same \
             place. If they are two spins, save the table as a list of edges"
        )
    }))
}

/// The way on from a table whose rows and columns are not the same spins.
const SAME_NAMES: &str = "Give each spin a row and a column, in the same order, or save the table \
    as a list of edges";

/// The layout of a matrix whose first two rows have an empty cell on the diagonal.
fn blank_diagonal(head: &[TextLine], reading: &Reading) -> Option<TableShape> {
    let top = head[0].cells();
    let found = |(header, labelled): (bool, bool)| {
        let [first, second, ..] = head.get(usize::from(header)..)? else { return None };
        let delimiter =
            [first, second].map(TextLine::delimiter).into_iter().find(|&it| it != SPACES)?;
        let (at, first, second) =
            (usize::from(labelled), first.columns(delimiter), second.columns(delimiter));
        let is_blank = |row: &[&str], at: usize| row.get(at).is_none_or(|cell| cell.is_empty());
        let blanks = [(&first, at), (&first, at + 1), (&second, at), (&second, at + 1)];
        let fits = blanks.map(|(row, at)| is_blank(row, at)) == [true, false, false, true];
        // Numbers are labels only if they count up, or head both a row and a column.
        let rows = [*first.first()?, *second.first()?];
        let is_proven = match (header, labelled) {
            (true, _) => {
                is_counting(&top) || top.starts_with(&rows) || reading.options.header == Some(true)
            }
            (false, true) => {
                number(rows[0]).is_none() || is_counting(&rows) || reading.title.is_some()
            }
            (false, false) => true,
        };
        let shape = TableShape::new(header, labelled, first.len());
        (fits && is_proven).then_some(TableShape { blank_diagonal: Some(delimiter), ..shape })
    };
    // With its empty corner, a labelled matrix looks like one that has another row and column.
    // Where there is a sign of labels, that reading is therefore tried first.
    let has_labels = reading.options.header.unwrap_or_else(|| is_counting(&top));
    [(has_labels, has_labels), (false, false), (false, true), (true, false), (true, true)]
        .into_iter()
        .find_map(found)
}

/// Whether the numbers beside an empty corner are values, and not the labels of the columns. They
/// come again down the first column either way, since the matrix is symmetric. Labels are distinct
/// integers. Distinct numbers with a fraction or a sign could be either, and bring a warning.
fn are_values(top: &[&str], reading: &mut Reading) -> bool {
    if top.iter().collect::<HashSet<_>>().len() < top.len() {
        return true;
    }
    let are_values = top.iter().any(|cell| number(cell).is_some_and(|it| it.fract() != 0.0));
    if top.iter().any(|cell| whole(cell).is_none()) {
        warn_of_labels_or_values(are_values, reading);
    }
    are_values
}

fn warn_of_labels_or_values(are_values: bool, reading: &mut Reading) {
    let (values, labels) = ("values (`header = no`)", "labels (`header = yes`)");
    let (taken, other) = if are_values { (values, labels) } else { (labels, values) };
    reading.warn(format!("the first row and column are read as {taken}, but could be {other}"));
}

/// Works out the layout from the first rows, or where those are ambiguous from the number of rows.
fn layout(lines: &mut Lines, reading: &mut Reading) -> Result<TableShape> {
    let head = lines.peek(3)?;
    if let Some(layout) = blank_diagonal(head, reading) {
        return Ok(layout);
    }
    let top = head[0].cells();
    let width = top.len();
    let plain = TableShape::new(false, false, width);
    let Some(second) = head.get(1).map(TextLine::cells).filter(|row| width > 0 && !row.is_empty())
    else {
        return Ok(plain);
    };
    let is_label = |cell: &str| number(cell).is_none();
    let may_have_header = reading.options.header != Some(false);
    if may_have_header && has_size(head) {
        return Ok(TableShape::new(true, false, second.len()));
    }

    // The first line may number the columns, beside an empty corner or a named one. The rows then
    // start with the same numbers.
    let numbers = &top[usize::from(is_label(top[0]))..];
    let is_forced = reading.options.header == Some(true) && reading.title.is_none();
    let is_wider = second.len() == numbers.len() + 1;
    let matches_rows =
        is_wider && numbers.first().is_some_and(|&it| number(it) == number(second[0]));
    let is_blank = head[0].is_indented() && is_wider && numbers.len() == width;
    if is_blank && (!may_have_header || (matches_rows && !is_forced && are_values(&top, reading))) {
        let blank_diagonal = Some(head[1].delimiter());
        return Ok(TableShape { blank_diagonal, ..TableShape::new(false, false, second.len()) });
    }
    let has_corner_name = numbers.len() < width && is_wider && !is_label(second[0]);
    let is_header = is_counting(numbers) || head[0].is_indented() || has_corner_name || is_forced;
    if may_have_header && is_header && matches_rows {
        return Ok(TableShape::new(true, true, second.len()));
    }
    if (head[0].is_indented() && second.len() > width) || (has_corner_name && !is_forced) {
        return Err(head[0].error(format_args!(
            "the first cell is empty or a name, and the others do not label the columns as the rows \
             are. {SAME_NAMES}"
        )));
    }
    if is_forced {
        return Ok(TableShape::new(true, is_label(second[0]), second.len()));
    }
    if width > 1 && (has_corner(reading, width) || (is_label(top[0]) && is_label(second[0]))) {
        return Ok(TableShape::new(false, true, width));
    }
    // Numbers that count up may be labels or values, and only the number of rows can tell which.
    let (counts_across, counts_down) =
        (may_have_header && is_counting(&top), is_counting(&[top[0], second[0]]));
    if !counts_across && !counts_down {
        return Ok(plain);
    }
    reading.check_size(width.max(2) as u64 - 1, ALL_PAIRS)?;
    let mut count = 2;
    let start = whole(top[0]).unwrap_or_default();
    while let Some(line) = lines.peek(count + 1)?.get(count)
        && count <= width + 1
    {
        if !counts_across
            && line.cells().first().and_then(|cell| whole(cell)) != Some(start + count as u64)
        {
            return Ok(plain);
        }
        reading.limits.allow_values(width);
        count += 1;
    }
    let (header, labelled) =
        (counts_across && count == width + 1, counts_down && count + 1 == width);
    Ok(TableShape::new(header, labelled, width))
}
