//! Presents text as a stream of numbered lines of data. Blank lines are dropped, and comments are
//! passed to [`Comments`]. A reader may peek at any number of lines before it consumes them.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};

use encoding_rs::WINDOWS_1252;

use super::cells::{self, quoted};
use super::comments::Comments;
use super::limits::read_error;
use crate::error::require;
use crate::memory::Bytes;
use crate::{Error, Result};

/// The limit on the length of a line, in bytes. It has room for a state of the most spins, as
/// `numpy.savetxt` writes it.
pub(super) const LONGEST_LINE: usize = 32_000_000;
/// What a spreadsheet writes in a cell whose formula failed. These start with `#`, but must be
/// refused as data and not skipped as comments.
const CELL_ERRORS: &[&str] = &["#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

/// The most lines in a sample of the start of a file.
pub(super) const SAMPLE: usize = 22;
/// A sample ends at a line longer than this, so that it never holds many long lines at once.
pub(super) const LONG_LINE: usize = 1 << 16;

/// What the rows of a table have in common.
#[derive(Clone, Copy)]
pub(super) struct RowShape {
    pub(super) delimiter: char,
    pub(super) width: usize,
}

/// A line of data, without its comment and without the blanks and delimiters around it.
#[derive(Clone)]
pub(super) struct TextLine {
    pub(super) number: u64,
    pub(super) text: String,
    /// The number of empty cells that were trimmed from the start of the line.
    margin: u16,
    /// The delimiter of the whole table, if this line alone might suggest another.
    delimiter: Option<char>,
}

impl TextLine {
    pub(super) fn cells(&self) -> Vec<&str> {
        match self.delimiter {
            Some(delimiter) => cells::split_at(&self.text, delimiter),
            None => cells::split(&self.text),
        }
    }

    pub(super) fn new(number: u64, text: &str) -> Self {
        Self { number, text: text.to_owned(), margin: 0, delimiter: None }
    }

    /// The cells in their columns. Unlike [`cells`](Self::cells), this keeps the empty ones at the
    /// start.
    pub(super) fn columns(&self, delimiter: char) -> Vec<&str> {
        let margin = if delimiter == cells::SPACES { 0 } else { self.margin.into() };
        std::iter::repeat_n("", margin).chain(cells::columns(&self.text, delimiter)).collect()
    }

    pub(super) fn delimiter(&self) -> char {
        self.delimiter.unwrap_or_else(|| cells::delimiter(&self.text))
    }

    /// Whether the line has the shape of a row of this table.
    pub(super) fn fits(&self, table: RowShape) -> bool {
        let columns = self.columns(table.delimiter);
        // In `a, b, 1` the spaces only follow the delimiters.
        let is_cut = |cell: &&str| cell.ends_with(cells::is_separator);
        columns.len() == table.width
            && (cells::is_separator(table.delimiter) || !columns.iter().any(is_cut))
    }

    /// Gives a row the table's delimiter, if one of its names holds another.
    fn join(&mut self, table: RowShape) {
        let is_other = |byte| matches!(byte, b'\t' | b',' | b';') && byte != table.delimiter as u8;
        if self.text.bytes().any(is_other) && self.fits(table) {
            self.delimiter = Some(table.delimiter);
        }
    }

    /// Whether the first cell is empty, as it is in the corner of a labelled table.
    pub(super) fn is_indented(&self) -> bool {
        self.margin > 0 || self.text.starts_with("\"\"")
    }

    /// The cells as whole numbers, if they all are.
    pub(super) fn counts(&self) -> Option<Vec<u64>> {
        self.cells().into_iter().map(cells::whole).collect()
    }

    /// Refuses the file because of this line.
    pub(super) fn error(&self, cause: impl Display) -> Error {
        self.locate(Error::input(cause))
    }

    /// Puts the line's number before an error's message, and keeps the error's kind.
    pub(super) fn locate(&self, error: Error) -> Error {
        error.within(format_args!("line {}", self.number))
    }

    /// The line as the subject of a sentence, such as `line 3, "a b",`.
    pub(super) fn cited(&self) -> String {
        format!("line {}, {},", self.number, quoted(&self.text))
    }

    /// An error that shows the line beside what it should have been.
    pub(super) fn expected(&self, form: &str) -> Error {
        self.error(format_args!("expected {form}, but found {}", quoted(&self.text)))
    }
}

pub(super) struct Lines<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    buffer: Vec<u8>,
    /// Whether the last line ended in CR, so that an LF which follows belongs to it.
    after_return: bool,
    number: u64,
    /// The lines that have been peeked but not consumed.
    ahead: VecDeque<TextLine>,
    ahead_bytes: usize,
    memory_limit: u64,
    has_data: bool,
    /// The shape of the rows, if they hold names and a sample has shown it.
    table: Option<RowShape>,
    /// Whether `#` and `%` start comments. A reader turns this off where they may be in names.
    pub(super) has_comments: bool,
    /// What the comments so far have declared.
    pub(super) comments: Comments,
}

impl<'a> Lines<'a> {
    pub(super) fn new(input: Box<dyn Read + 'a>, memory_limit: u64) -> Self {
        Self {
            input: BufReader::with_capacity(1 << 16, input),
            buffer: Vec::new(),
            after_return: false,
            number: 0,
            ahead: VecDeque::new(),
            ahead_bytes: 0,
            memory_limit,
            has_data: false,
            table: None,
            has_comments: true,
            comments: Comments::default(),
        }
    }

    pub(super) fn next(&mut self) -> Result<Option<TextLine>> {
        let Some(line) = self.ahead.pop_front() else { return self.read() };
        self.ahead_bytes -= size_of::<TextLine>() + line.text.len();
        Ok(Some(line))
    }

    /// The next `count` lines, or all that are left, without consuming them.
    pub(super) fn peek(&mut self, count: usize) -> Result<&[TextLine]> {
        while self.ahead.len() < count
            && let Some(line) = self.read()?
        {
            self.ahead_bytes += size_of::<TextLine>() + line.text.len();
            self.ahead.push_back(line);
        }
        let lines = self.ahead.make_contiguous();
        Ok(&lines[..count.min(lines.len())])
    }

    /// The next few lines, which are enough to reach past any titles.
    pub(super) fn sample(&mut self) -> Result<&[TextLine]> {
        let mut count = 1;
        while count < SAMPLE
            && self.peek(count)?.get(count - 1).is_some_and(|line| line.text.len() < LONG_LINE)
        {
            count += 1;
        }
        self.peek(count)
    }

    /// From now on, splits each line that has this shape at the shape's delimiter.
    pub(super) fn set_table(&mut self, table: RowShape) {
        self.ahead.iter_mut().for_each(|line| line.join(table));
        self.table = Some(table);
    }

    /// A separate stream of the lines that have been peeked, on which a reader can be tried.
    pub(super) fn replay(&self) -> Lines<'static> {
        Lines {
            ahead: self.ahead.clone(),
            ahead_bytes: self.ahead_bytes,
            comments: self.comments.clone(),
            ..Lines::new(Box::new(std::io::empty()), self.memory_limit)
        }
    }

    fn read(&mut self) -> Result<Option<TextLine>> {
        while self.fill_buffer()? {
            // A line that is not UTF-8 is read as Windows-1252. That gives every byte a character,
            // so different names stay different.
            let legacy = |_| WINDOWS_1252.decode_without_bom_handling(&self.buffer).0;
            let raw = str::from_utf8(&self.buffer).map_or_else(legacy, Cow::Borrowed);
            let is_padding = |c| is_blank(c) || cells::is_separator(c);
            let trimmed = raw.trim_start_matches(is_padding);
            let text = trimmed.trim_end_matches(is_padding);
            let (text, comment) = if self.has_comments { split_comment(text) } else { (text, "") };
            if !comment.is_empty() {
                self.comments.read(comment, self.number)?;
            }
            if text.contains(|c| c != '"' && !is_padding(c)) {
                let padding = raw[..raw.len() - trimmed.len()].bytes();
                let margin =
                    padding.filter(|byte| b"\t,;".contains(byte)).take(1000).count() as u16;
                self.has_data = true;
                if !comment.is_empty() {
                    self.comments.first_like_a_name.get_or_insert(self.number);
                }
                let mut line = TextLine { margin, ..TextLine::new(self.number, text) };
                if let Some(table) = self.table {
                    line.join(table);
                }
                return Ok(Some(line));
            }
            let words = comment.trim_start_matches(['#', '%']);
            if !self.has_data && !words.is_empty() {
                words.trim().clone_into(&mut self.comments.heading);
            }
            if self.comments.first_like_a_name.is_none()
                && words.starts_with(char::is_alphanumeric)
                && (cells::split(words).len() > 1 || words.contains('"'))
            {
                self.comments.first_like_a_name = Some(self.number);
            }
        }
        Ok(None)
    }

    /// Reads up to LF, CRLF or a lone CR. Returns false at the end of the input.
    fn fill_buffer(&mut self) -> Result<bool> {
        self.buffer.clear();
        self.number += 1;
        loop {
            let chunk = self.input.fill_buf().map_err(read_error)?;
            if chunk.is_empty() {
                return Ok(!self.buffer.is_empty());
            }
            if std::mem::take(&mut self.after_return) && chunk[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = chunk.iter().position(|byte| matches!(byte, b'\n' | b'\r' | 0));
            let length = end.unwrap_or(chunk.len());
            let ending = chunk.get(length).copied();
            let (number, so_far) = (self.number, self.buffer.len() + length);
            require!(
                ending != Some(0),
                "line {number} holds a zero byte: the file is neither text nor of a binary format that is read"
            );
            let longest = Bytes(LONGEST_LINE as u64);
            require!(so_far <= LONGEST_LINE, "line {number} is longer than the limit of {longest}");
            if (self.ahead_bytes + so_far) as u64 > self.memory_limit / 2 {
                let limit = Bytes(self.memory_limit);
                return Err(Error::memory(format_args!(
                    "line {number}: the text needs more memory than the limit, {limit}"
                )));
            }
            self.buffer.extend_from_slice(&chunk[..length]);
            self.input.consume(length + usize::from(ending.is_some()));
            if let Some(ending) = ending {
                self.after_return = ending == b'\r';
                return Ok(true);
            }
        }
    }
}

/// Whether the character is white space, a stray byte-order mark, or the end-of-file mark of DOS.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}')
}

/// Splits a trimmed line into its data and its comment. A Matrix Market banner counts as data.
fn split_comment(text: &str) -> (&str, &str) {
    let unquoted = text.trim_start_matches('"');
    if unquoted.starts_with(['#', '%']) {
        let is_data = is_banner(text) || CELL_ERRORS.iter().any(|word| unquoted.starts_with(word));
        return if is_data { (text, "") } else { ("", unquoted) };
    }
    let is_unquoted = |at: usize| text[..at].matches('"').count().is_multiple_of(2);
    match text.bytes().position(|byte| byte == b'#') {
        Some(start)
            if text[..start].ends_with([' ', '\t'])
                && is_unquoted(start)
                && !is_in_name(text, start) =>
        {
            text.split_at(start)
        }
        _ => (text, ""),
    }
}

/// Whether the `#` at `start` belongs to a name in a table, as in `a,Room #1`.
fn is_in_name(text: &str, start: usize) -> bool {
    let (before, after) = (&text[..start], &text[start + 1..]);
    let delimiters = [',', ';', '\t'];
    let cell = match before.rsplit_once(delimiters) {
        Some((_, cell)) => cell,
        None if after.contains(delimiters) && !before.trim_end().contains(' ') => before,
        None => return false,
    };
    cell.trim_start().starts_with(char::is_alphabetic)
        && after.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether the text starts like the first line of a Matrix Market file.
pub(super) fn is_banner(text: &str) -> bool {
    let word = text.strip_prefix('%').and_then(|rest| rest.trim_start_matches('%').get(..12));
    word.is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}
