//! Decoded text as a stream of numbered lines, without blanks and comments.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};

use encoding_rs::WINDOWS_1252;

use super::cells::{self, quoted};
use super::comments::Comments;
use crate::error::require;
use crate::memory::Bytes;
use crate::{Error, Result};

/// The longest line: a state of the most spins, as `numpy.savetxt` writes it, with room to spare.
pub(super) const LONGEST_LINE: usize = 32_000_000;
/// What a spreadsheet writes in a failed cell. It must not pass for a comment.
const CELL_ERRORS: &[&str] = &["#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

#[derive(Clone)]
pub(super) struct Line {
    pub(super) number: u64,
    pub(super) text: String,
    /// The empty cells before the text.
    margin: usize,
}

impl Line {
    pub(super) fn cells(&self) -> Vec<&str> {
        cells::split(&self.text)
    }

    pub(super) fn new(number: u64, text: &str) -> Self {
        Self { number, text: text.to_owned(), margin: 0 }
    }

    /// The cells in their columns: empty ones are kept, but at the end.
    pub(super) fn columns(&self, delimiter: char) -> Vec<&str> {
        let margin = if delimiter == cells::SPACES { 0 } else { self.margin };
        std::iter::repeat_n("", margin).chain(cells::columns(&self.text, delimiter)).collect()
    }

    pub(super) fn delimiter(&self) -> char {
        cells::delimiter(&self.text)
    }

    /// Whether the first cell is empty, as it is in the corner of a labelled table.
    pub(super) fn is_indented(&self) -> bool {
        self.margin > 0 || self.text.starts_with("\"\"")
    }

    /// The cells as whole numbers, if they all are.
    pub(super) fn counts(&self) -> Option<Vec<u64>> {
        self.cells().into_iter().map(cells::whole).collect()
    }

    pub(super) fn error(&self, cause: impl Display) -> Error {
        Error::input(format!("line {}: {cause}", self.number))
    }

    /// An error that shows the line beside what it should have been.
    pub(super) fn expected(&self, form: &str) -> Error {
        self.error(format_args!("expected {form}, but found {}", quoted(&self.text)))
    }
}

pub(super) struct Lines<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    buffer: Vec<u8>,
    after_return: bool,
    number: u64,
    ahead: VecDeque<Line>,
    ahead_bytes: usize,
    memory_limit: u64,
    has_data: bool,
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
            comments: Comments::default(),
        }
    }

    pub(super) fn next(&mut self) -> Result<Option<Line>> {
        let Some(line) = self.ahead.pop_front() else { return self.read() };
        self.ahead_bytes -= size_of::<Line>() + line.text.len();
        Ok(Some(line))
    }

    /// The next `count` lines, or all that are left, without consuming them.
    pub(super) fn peek(&mut self, count: usize) -> Result<&[Line]> {
        while self.ahead.len() < count
            && let Some(line) = self.read()?
        {
            self.ahead_bytes += size_of::<Line>() + line.text.len();
            self.ahead.push_back(line);
        }
        let lines = self.ahead.make_contiguous();
        Ok(&lines[..count.min(lines.len())])
    }

    /// The lines that have been peeked, to be read again.
    pub(super) fn replay(&self) -> Lines<'static> {
        Lines {
            ahead: self.ahead.clone(),
            ahead_bytes: self.ahead_bytes,
            comments: self.comments.clone(),
            ..Lines::new(Box::new(std::io::empty()), self.memory_limit)
        }
    }

    fn read(&mut self) -> Result<Option<Line>> {
        while self.fill_buffer()? {
            // This code page gives every byte a character, so different names stay different.
            let legacy = |_| WINDOWS_1252.decode_without_bom_handling(&self.buffer).0;
            let raw = str::from_utf8(&self.buffer).map_or_else(legacy, Cow::Borrowed);
            let is_padding = |c| is_blank(c) || cells::is_separator(c);
            let trimmed = raw.trim_start_matches(is_padding);
            let (text, comment) = split_comment(trimmed.trim_end_matches(is_padding));
            if !comment.is_empty() {
                self.comments.read(comment, self.number)?;
            }
            if text.contains(|c| c != '"' && !is_padding(c)) {
                let padding = raw[..raw.len() - trimmed.len()].bytes();
                let margin = padding.filter(|byte| b"\t,;".contains(byte)).take(1000).count();
                self.has_data = true;
                if !comment.is_empty() {
                    self.comments.first_like_a_name.get_or_insert(self.number);
                }
                return Ok(Some(Line { margin, ..Line::new(self.number, text) }));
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
            let chunk = self.input.fill_buf().map_err(Error::unreadable)?;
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
            require!(
                ending != Some(0),
                "line {} holds a zero byte: the file is neither text nor of a binary format that is read",
                self.number
            );
            require!(
                self.buffer.len() + length <= LONGEST_LINE,
                "line {} is longer than the limit of {}",
                self.number,
                Bytes(LONGEST_LINE as u64)
            );
            require!(
                (self.ahead_bytes + self.buffer.len() + length) as u64 <= self.memory_limit / 2,
                "line {}: the text needs more memory than the limit, {}",
                self.number,
                Bytes(self.memory_limit)
            );
            self.buffer.extend_from_slice(&chunk[..length]);
            self.input.consume(length + usize::from(ending.is_some()));
            if let Some(ending) = ending {
                self.after_return = ending == b'\r';
                return Ok(true);
            }
        }
    }
}

/// White space, a stray byte-order mark, or the end-of-file mark of DOS.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}')
}

/// The data and the comment of a trimmed line. A Matrix Market banner is data.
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

pub(super) fn is_banner(text: &str) -> bool {
    let word = text.strip_prefix('%').and_then(|rest| rest.trim_start_matches('%').get(..12));
    word.is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}
