//! Splits a line into cells and reads numbers, however a person or a spreadsheet wrote them.

use std::borrow::Cow;

use crate::model::sizes::MAX_SPINS;

pub(super) fn is_separator(c: char) -> bool {
    matches!(c, ',' | ';')
}

/// A line is split into at most this many cells, since no row of a model or a state has more.
const MOST_CELLS: usize = MAX_SPINS as usize + 2;
/// As a delimiter, this stands for any run of white space.
pub(super) const SPACES: char = ' ';

/// The cells of a line, without their quotes. Empty cells are dropped, except those that lie
/// between two others and are delimited by commas or semicolons.
#[inline]
pub(super) fn split(text: &str) -> Vec<&str> {
    if is_plain(text) {
        return text.split_ascii_whitespace().take(MOST_CELLS).collect();
    }
    let delimiter = delimiter(text);
    // Among numbers, tabs may be mixed with spaces just to line up the columns.
    let is_aligned = delimiter == '\t' && !has_labels_between_tabs(text);
    split_at(text, if is_aligned { SPACES } else { delimiter })
}

/// As [`split`], for a line whose delimiter is known.
pub(super) fn split_at(text: &str, delimiter: char) -> Vec<&str> {
    let mut cells = columns(text, delimiter);
    if delimiter == '\t' {
        cells.retain(|cell| !cell.is_empty());
    }
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells.drain(..cells.iter().take_while(|cell| cell.is_empty()).count());
    cells
}

/// Whether the line holds only ordinary numbers between white space. Almost every line of a large
/// file does, and can be split quickly.
#[inline]
pub(super) fn is_plain(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b' ' | b'\t' | b'-' | b'+' | b'.' | b'e'))
}

/// The cells between delimiters, the empty ones too. Quotes and brackets keep a cell together.
pub(super) fn columns(text: &str, delimiter: char) -> Vec<&str> {
    let (bare, mut start) = (masked(text), 0);
    let cell = |(end, width): (usize, usize)| {
        unquoted(&text[std::mem::replace(&mut start, end + width)..end])
    };
    let last = [(text.len(), 0)];
    if delimiter == SPACES {
        let ends = bare.match_indices(char::is_whitespace).map(|(at, space)| (at, space.len()));
        return ends.chain(last).map(cell).filter(|it| !it.is_empty()).take(MOST_CELLS).collect();
    }
    let ends = bare.bytes().enumerate().filter(|&(_, byte)| byte == delimiter as u8);
    ends.map(|(at, _)| (at, 1)).chain(last).map(cell).take(MOST_CELLS).collect()
}

/// What separates the cells of a line: a tab, a semicolon, a comma or [`SPACES`].
pub(super) fn delimiter(text: &str) -> char {
    let bare = masked(text);
    match bare.contains('\t') {
        true if has_labels_between_tabs(&bare) => '\t',
        _ if bare.contains(';') => ';',
        _ if commas_separate(&bare) => ',',
        true => '\t',
        false => SPACES,
    }
}

/// Whether the line looks like cells between tabs, some of which are labels. Such a label may hold
/// spaces and commas.
fn has_labels_between_tabs(text: &str) -> bool {
    let is_label = |cell: &str| cell.starts_with(|c: char| c.is_alphabetic() || "\"_(".contains(c));
    let is_one_cell = |cell: &str| is_label(cell) || !cell.contains(char::is_whitespace);
    let cells = || text.split('\t').map(str::trim);
    cells().any(is_label) && cells().all(|cell| is_one_cell(cell) && !cell.ends_with(is_separator))
}

/// Brackets within more than this many others are ordinary characters.
const DEEPEST: usize = 32;

/// The line with an underscore for each byte within double quotes, or within the brackets of a
/// Python tuple or dictionary that starts a cell. A delimiter there does not end the cell. A quote
/// or a bracket that is never closed is just part of a name, and so is the inch mark in `5" pipe`.
fn masked(text: &str) -> Cow<'_, str> {
    let is_opening = |byte| matches!(byte, b'"' | b'(' | b'{');
    let Some(mut at) = text.bytes().position(is_opening) else { return text.into() };
    let (mut bytes, mut brackets) = (text.as_bytes().to_vec(), Vec::new());
    while let Some(byte) = bytes.get(at) {
        let follows = |test: fn(char) -> bool| text[..at].ends_with(test);
        match byte {
            b'"' if !follows(|c| c.is_ascii_digit())
                && let Some(length) = bytes[at + 1..].iter().position(|&byte| byte == b'"') =>
            {
                bytes[at..=at + length].fill(b'_');
                at += length + 1;
            }
            b'(' | b'{'
                if brackets.is_empty() && follows(|c| !c.is_whitespace() && !is_separator(c)) => {}
            b'(' | b'{' if brackets.len() < DEEPEST => brackets.push(at),
            b')' | b'}' if let Some(start) = brackets.pop() => bytes[start..at].fill(b'_'),
            _ => {}
        }
        at += 1;
    }
    String::from_utf8(bytes).expect("only whole characters are replaced").into()
}

fn unquoted(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').map_or(cell, |rest| rest.strip_suffix('"').unwrap_or(rest).trim())
}

/// The name that a cell stands for. CSV writes a quote within a cell as two.
pub(super) fn label(cell: &str) -> String {
    cell.replace("\"\"", "\"")
}

/// Whether the line has commas that are not the decimal commas of numbers between spaces.
fn commas_separate(text: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let could_be_decimal = |word: &str| {
        word.split_once(',').is_none_or(|(whole, fraction)| {
            whole.ends_with(is_digit) && fraction.starts_with(is_digit) && !fraction.contains(',')
        })
    };
    text.contains(',')
        && !(text.trim_end().contains(char::is_whitespace)
            && text.split_whitespace().all(could_be_decimal))
}

/// Parses a number, which need not be finite. It may have a decimal comma, a typographic minus
/// sign, or Fortran's D before its exponent.
pub(super) fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        // A cell that starts with a letter is a name. Leaving here saves an allocation for each
        // one.
        cell.starts_with(|c: char| !c.is_alphabetic()).then_some(())?;
        let plain = cell.chars().map(|c| match c {
            ',' => '.',
            '\u{2212}' => '-',
            'D' | 'd' => 'e',
            _ => c,
        });
        plain.collect::<String>().parse().ok()
    })
}

/// Parses a count or an index. It may be written as a float, since `numpy.savetxt` does that.
pub(super) fn whole(cell: &str) -> Option<u64> {
    cell.parse().ok().or_else(|| {
        // A cell such as 1,000 could mean a thousand or one, so it is not accepted.
        let value = number(cell).filter(|_| !could_be_thousands(cell, ','))?;
        (value >= 0.0 && value.fract() == 0.0).then_some(value as u64)
    })
}

/// Whether the cell has the form of 12,345.
pub(super) fn could_be_thousands(cell: &str, mark: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['+', '-', '\u{2212}']).split_once(mark).is_some_and(|(high, low)| {
        matches!(high.as_bytes(), [b'1'..=b'9', rest @ ..] if rest.len() < 3)
            && low.len() == 3
            && digits(high)
            && digits(low)
    })
}

/// Whether the cells could be two ends and then a weight, or networkx's attributes.
pub(super) fn has_weight(cells: &[&str]) -> bool {
    cells.iter().skip(2).any(|cell| number(cell).is_some() || cell.starts_with('{'))
}

/// Whether the cells are 0, 1, 2 ... or 1, 2, 3 ...
pub(super) fn is_counting(cells: &[&str]) -> bool {
    let counts_from = |start| cells.iter().zip(start..).all(|(cell, n)| whole(cell) == Some(n));
    !cells.is_empty() && (counts_from(0) || counts_from(1))
}

/// The user's text as a message shows it: in quotes, escaped, and cut short if it is long.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
