//! Edge lists and tables, with or without weights and names, and dimod's COO text.
//!
//! This is the loosest of the formats, so its reader has three helpers. `columns` finds the ends
//! and the weight in a row, `names` tells indices from names, and `first_row` tells a header from
//! an edge. The same reader serves COO, because the comment that marks it may stand anywhere in the
//! file.

pub(crate) mod columns;
mod first_row;
mod names;

use self::columns::{EdgeColumns, is_alphabet};
use self::first_row::{FirstRow, is_size_line, named_columns, numbers_columns};
use self::names::{SpinNames, gap_warning, spelling_warning};
use crate::Result;
use crate::model::read::cells::{number, quoted, whole};
use crate::model::read::lines::{Lines, TextLine};
use crate::model::read::listing::Repeats;
use crate::model::read::reading::{FormatEvidence, ParsedModel, Reading};
use crate::model::read::size_line::{self, SizeLine};
use crate::model::read::terms::{LONE_FIELDS, ListedTerm, TermList};
use crate::model::{Convention, Direction, Format};

pub(super) fn coo_evidence(lines: &mut Lines, _: &Reading) -> Result<FormatEvidence> {
    Ok(FormatEvidence::Certain.when(lines.comments.vartype.is_some()))
}

/// A header that names the ends of an edge is proof. Without one, rows of two or three cells only
/// make the format possible, since a small matrix has those too.
pub(super) fn evidence(lines: &mut Lines, reading: &Reading) -> Result<FormatEvidence> {
    let head = lines.peek(3)?;
    if let Some(title) = &reading.title
        && let Some(columns) = EdgeColumns::named(title, &head[0])?
    {
        let may_be_matrix = is_alphabet(title) || (head.len() == 2 && head[0].cells().len() == 2);
        let is_proven = columns.roles.are_named && !may_be_matrix;
        return Ok(if is_proven { FormatEvidence::Certain } else { FormatEvidence::Possible });
    }
    let is_end = |cell: &&str| whole(cell).is_some() || number(cell).is_none();
    let is_edge =
        |row: &TextLine| matches!(&row.cells()[..], [i, j] | [i, j, _] if is_end(i) && is_end(j));
    let has_size = SizeLine::numbers(&head[0]).is_some() && head.get(1).is_none_or(is_edge);
    Ok(FormatEvidence::Possible
        .when(has_size || numbers_columns(head) || lines.peek(4)?.iter().all(is_edge)))
}

pub(crate) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    let mut named = named_columns(lines, reading)?;
    if let (Some(columns), Some(Direction::ToFrom)) = (&mut named, reading.options.directed) {
        reading.warnings.extend(columns.take_receiver_first());
    }
    if named.is_none() && is_size_line(lines, reading)? && !is_coo(lines, reading) {
        let parsed = size_line::read_list(lines, Repeats::Mirror, reading)?;
        return Ok(ParsedModel { declared: lines.comments.vartype, ..parsed });
    }

    let first_row = FirstRow::new(lines, named, reading)?;
    let mut names = SpinNames::default();
    let (mut terms, has_weights) = read_rows(lines, &first_row.columns, &mut names, reading)?;
    let (are_indices, is_coo) = (names.to_indices(&mut terms, reading), is_coo(lines, reading));
    let spins = first_row.remove_if_header(&mut terms, are_indices && !is_coo, reading)?;
    names.into_labels(&mut terms, reading)?;
    if !are_indices && reading.options.header.is_none() {
        first_row.check_against_names(&terms, has_weights, reading)?;
    }
    if has_weights && reading.options.header.is_none() {
        first_row.warn_of_skipped_edge(&terms, reading);
    }

    reading.format = if is_coo { Format::Coo } else { Format::Edges };
    let repeats = match (is_coo, has_weights) {
        (true, _) => Repeats::Add,
        (false, true) => Repeats::Mirror,
        (false, false) => Repeats::Once,
    };
    let declared = declared_convention(lines, is_coo, reading);
    let (spins, base) = if terms.labels.is_empty() {
        let base = index_base(&terms, is_coo, reading);
        if spins.is_none() {
            let may_be_numbered = has_weights && !first_row.has_named_columns;
            reading.warnings.extend(may_be_numbered.then(|| numbering_warning(&terms)).flatten());
            reading.warnings.extend(gap_warning(&terms, base));
        }
        (spins, base)
    } else {
        if let Some(line) = lines.comments.first_like_a_name.filter(|_| !reading.options.renumber) {
            reading.warn(format!(
                "line {line} is read as a comment from its # or %. If that is in a name, rename the spin"
            ));
        }
        reading.warnings.extend(spelling_warning(&terms.labels));
        (None, 0)
    };
    Ok(ParsedModel { declared, ..terms.into_model(spins, base, repeats, reading)? })
}

/// Whether the list is dimod's COO, by the user's word or by the comments read so far.
fn is_coo(lines: &Lines, reading: &Reading) -> bool {
    reading.options.format.map_or(lines.comments.vartype.is_some(), |it| it == Format::Coo)
}

/// The convention that the comments declare. dimod's COO always has one of dimod's.
fn declared_convention(lines: &Lines, is_coo: bool, reading: &mut Reading) -> Option<Convention> {
    if !is_coo || lines.comments.vartype.is_some() || reading.options.convention.is_some() {
        return lines.comments.vartype;
    }
    reading.note("no vartype is declared, so SPIN is assumed; `convention = qubo` gives BINARY");
    Some(Convention::Plus)
}

/// The index of the first spin, which is 1 only if nothing says that it is 0.
fn index_base(terms: &TermList, is_coo: bool, reading: &mut Reading) -> u32 {
    match reading.options.index_base {
        Some(base) => base,
        None if is_coo || terms.range().0 == 0 => 0,
        None => {
            reading.note(
                "no index is 0, so spins are taken to count from 1; `index_base = 0` overrides",
            );
            1
        }
    }
}

/// Reads every remaining row as a term, with codes from `names` for its ends. Also returns whether
/// any row had a weight.
fn read_rows(
    lines: &mut Lines,
    columns: &EdgeColumns,
    names: &mut SpinNames,
    reading: &mut Reading,
) -> Result<(TermList, bool)> {
    let mut terms = TermList::of_lines(reading);
    let (mut is_blank, mut has_weights, mut other_attributes) = (None, false, None);
    while let Some(line) = lines.next()? {
        let [i, j, cell] = columns.pick(&line)?;
        // A column that the header calls the weights may be empty, but only if it is so in every
        // row.
        if *is_blank
            .get_or_insert(cell.is_empty() && (columns.roles.are_named || !columns.has_weights()))
            != cell.is_empty()
        {
            return Err(line.error(format_args!(
                "a cell is empty, or a weight is: give every edge a weight, or none. {LONE_FIELDS}"
            )));
        }
        let weight = match cell.strip_prefix('{') {
            Some(attributes) => weight_attribute(attributes),
            None => Some(cell).filter(|cell| !cell.is_empty()),
        };
        if weight.is_none() && cell.contains(':') {
            other_attributes.get_or_insert_with(|| (line.number, quoted(cell)));
        }
        has_weights |= weight.is_some();
        let value = weight.map_or(Ok(1.0), |weight| reading.decimal_marks.value(weight, &line))?;
        terms.push(ListedTerm {
            i: names.code(i, &line)?,
            j: names.code(j, &line)?,
            value,
            line: line.number,
        })?;
    }
    if let Some((line, attributes)) = other_attributes {
        reading.warn(format!(
            "line {line}: the attributes {attributes} have no 'weight', so the weight is 1"
        ));
    } else if !has_weights {
        reading.note("the edges have no weights, so each is 1");
    }
    Ok((terms, has_weights))
}

/// Finds the weight in a Python dictionary as networkx prints it, such as
/// `{'weight': np.int64(3)}`. The opening brace has already been removed.
fn weight_attribute(attributes: &str) -> Option<&str> {
    let (_, rest) =
        ["'weight':", "\"weight\":"].iter().find_map(|key| attributes.split_once(key))?;
    let value = rest.split([',', '}']).next()?.trim();
    let wrapped =
        value.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    Some(wrapped.unwrap_or(value).trim_matches('\''))
}

/// A warning if the first column counts the rows, and the other two could be the ends of an edge.
/// The first column counts along a chain or a ring too, so edges between successive spins are
/// no such sign.
fn numbering_warning(terms: &TermList) -> Option<String> {
    let start = terms.list.iter().min_by_key(|term| term.line).filter(|first| first.i <= 1)?;
    let is_numbered =
        |term: &ListedTerm| u64::from(term.i) + start.line == term.line + u64::from(start.i);
    let is_end = |value: f64| value >= 0.0 && value.fract() == 0.0;
    let seems_numbered = terms.len() > 3
        && terms.list.iter().all(|term| is_numbered(term) && is_end(term.value))
        && terms.list.iter().any(|term| term.value > 1.0 && term.value != start.value)
        && terms.list.iter().filter(|term| term.i.abs_diff(term.j) > 1).count() > 1;
    let warning = "the first column counts the rows, and is read as i in \"i j value\". If it is an \
                   index before two ends, name the columns in a first line: id, source, target";
    seems_numbered.then(|| warning.to_owned())
}
