//! Matrix Market files, in which a banner on the first line says whether a list of entries or a
//! full array follows.

use crate::error::require;
use crate::model::read::cells::split;
use crate::model::read::lines::{Lines, is_banner};
use crate::model::read::listing::Repeats;
use crate::model::read::matrix::FullMatrix;
use crate::model::read::reading::{ParsedModel, Reading, Triangles};
use crate::model::read::terms::{ListedTerm, TermList};
use crate::model::symmetric::{ALL_PAIRS, SymmetricMatrix};
use crate::{Error, Result};

const BANNER: &str =
    "\"%%MatrixMarket matrix coordinate|array real|integer|pattern general|symmetric\"";

pub(super) fn starts(lines: &mut Lines) -> Result<bool> {
    Ok(lines.peek(1)?.first().is_some_and(|line| is_banner(&line.text)))
}

pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    let no_couplings = || Error::input("the file holds no couplings");
    let banner = lines.next()?.ok_or_else(no_couplings)?;
    let text = banner.text.to_ascii_lowercase();
    let (coordinate, pattern, symmetric) = match split(&text)[..] {
        [
            _,
            "matrix",
            layout @ ("coordinate" | "array"),
            field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
            symmetry @ ("general" | "symmetric"),
        ] if is_banner(&text) && (layout, field) != ("array", "pattern") => {
            (layout == "coordinate", field == "pattern", symmetry == "symmetric")
        }
        [.., "skew-symmetric"] => {
            let cause =
                "a skew-symmetric matrix is not read: save it with the symmetry \"general\"";
            return Err(banner.locate(Error::input(cause)));
        }
        _ => return Err(banner.expected(BANNER)),
    };

    let line = lines.next()?.ok_or_else(no_couplings)?;
    let sizes = line.counts();
    let (spins, columns, entries) = match (sizes.as_deref(), coordinate) {
        (Some(&[rows, columns, entries]), true) => (rows, columns, entries),
        (Some(&[rows, columns]), false) => (rows, columns, ALL_PAIRS),
        (_, true) => return Err(line.expected("\"rows columns entries\"")),
        (_, false) => return Err(line.expected("\"rows columns\"")),
    };
    if spins != columns {
        return Err(line.expected("a square matrix"));
    }
    reading.check_size(spins, entries).map_err(|cause| line.locate(cause))?;
    if !coordinate {
        return array(spins, symmetric, lines, reading);
    }

    let mut terms = TermList::of_lines(reading);
    while let Some(line) = lines.next()? {
        terms.push(match pattern.then(|| line.cells()).as_deref() {
            None => ListedTerm::parse(&line, reading)?,
            Some(&[i, j]) => ListedTerm::indexed(&line, i, j, 1.0)?,
            Some(_) => return Err(line.expected("two numbers, \"i j\"")),
        })?;
    }
    let found = terms.len();
    if found != entries {
        return Err(line.error(format_args!("{entries} entries are declared, but {found} follow")));
    }
    require!(entries > 0, "the file holds no couplings");
    let base = reading.options.index_base.unwrap_or(1);
    let repeats = if symmetric { Repeats::Symmetric } else { Repeats::General };
    terms.into_model(Some(spins), base, repeats, reading)
}

/// Reads an array, whose values come column by column. A symmetric one gives only its lower
/// triangle.
fn array(
    spins: u64,
    symmetric: bool,
    lines: &mut Lines,
    reading: &mut Reading,
) -> Result<ParsedModel> {
    if !symmetric {
        let mut matrix = FullMatrix::new(spins, true, 1, reading)?;
        for_each_value(spins * spins, lines, reading, |value| matrix.push(value))?;
        return matrix.finish(reading);
    }
    let mut values = SymmetricMatrix::zeros(spins, ALL_PAIRS, reading.limits.memory)?;
    let (mut row, mut column) = (0, 0);
    let mirrored = if reading.is_literal() { 2.0 } else { 1.0 };
    for_each_value(spins * (spins + 1) / 2, lines, reading, |value| {
        let value = if row == column { value } else { mirrored * value };
        require!(value.is_finite(), "the value overflows when its mirror is added");
        values.set(row, column, value)?;
        (row, column) =
            if row + 1 < values.spins() { (row + 1, column) } else { (column + 1, column + 1) };
        Ok(())
    })?;
    reading.triangles = Some(Triangles::Both);
    Ok(ParsedModel::new(values))
}

/// Reads exactly `total` lines of one value each.
fn for_each_value(
    total: u64,
    lines: &mut Lines,
    reading: &mut Reading,
    mut visit: impl FnMut(f64) -> Result<()>,
) -> Result<()> {
    let mut count = 0;
    while let Some(line) = lines.next()? {
        if count == total {
            return Err(line.error(format_args!("the array already has its {total} values")));
        }
        // The line is not split into cells, because with one value on it a comma can only be a
        // decimal comma.
        let value = reading.decimal_marks.value(line.text.trim_end().trim_matches('"'), &line)?;
        visit(value).map_err(|cause| line.locate(cause))?;
        reading.limits.allow_values(1);
        count += 1;
    }
    require!(count == total, "the file is cut short: it ends after {count} of {total} values");
    Ok(())
}
