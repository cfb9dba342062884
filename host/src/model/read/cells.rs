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
    let mut cells = columns(text, if is_aligned { SPACES } else { delimiter });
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
    let separates = |c: char| if delimiter == SPACES { c.is_whitespace() } else { c == delimiter };
    let mut nesting = Nesting::default();
    let cells = text.split(|c| nesting.is_outside(c) && separates(c)).map(unquoted);
    cells.filter(|cell| delimiter != SPACES || !cell.is_empty()).take(MOST_CELLS).collect()
}

/// What separates the cells of a line: a tab, a semicolon, a comma or [`SPACES`].
pub(super) fn delimiter(text: &str) -> char {
    let mut nesting = Nesting::default();
    let bare: Cow<str> = match text.contains(['"', '(', '{']) {
        true => text.chars().map(|c| if nesting.is_outside(c) { c } else { '_' }).collect(),
        false => text.into(),
    };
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

/// Follows a line's double quotes, and the brackets of a Python tuple or dictionary that starts a
/// cell. A delimiter inside those does not end the cell.
#[derive(Default)]
struct Nesting {
    in_quotes: bool,
    depth: u32,
    in_cell: bool,
}

impl Nesting {
    /// Takes the line's next character, and returns whether it is outside all quotes and brackets.
    fn is_outside(&mut self, c: char) -> bool {
        match c {
            '"' if self.depth == 0 => self.in_quotes ^= true,
            _ if self.in_quotes => {}
            '(' | '{' if self.depth > 0 || !self.in_cell => self.depth += 1,
            ')' | '}' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.in_cell = !c.is_whitespace() && !is_separator(c);
        !self.in_quotes && self.depth == 0
    }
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
