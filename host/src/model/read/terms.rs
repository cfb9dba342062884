//! The terms `(i, j, value)` of a list, held as they were written until the whole list has been
//! read.

use super::cells::{number, quoted, whole};
use super::lines::TextLine;
use super::reading::Reading;
use crate::error::require;
use crate::memory::Bytes;
use crate::model::sizes::MAX_SPINS;
use crate::{Error, Result};

/// One coupling, or a field if `i == j`, with the file's own indices.
#[derive(Clone, Copy)]
pub(super) struct ListedTerm {
    pub(super) i: u32,
    pub(super) j: u32,
    pub(super) value: f64,
    /// The number of the term's line or, in a binary file, of the entry.
    pub(super) line: u64,
}

impl ListedTerm {
    /// The term for two cells that must be indices, and a value.
    pub(super) fn indexed(line: &TextLine, i: &str, j: &str, value: f64) -> Result<Self> {
        let index = |cell| index(cell).map_err(|cause| line.error(cause));
        Ok(Self { i: index(i)?, j: index(j)?, value, line: line.number })
    }

    /// The term of a line `i j value`.
    pub(super) fn parse(line: &TextLine, reading: &mut Reading) -> Result<Self> {
        match line.cells()[..] {
            [i, j, value] => Self::indexed(line, i, j, reading.decimal_marks.value(value, line)?),
            ref cells => Err(wrong_width(line, cells, "3 columns, with i, j and a value")),
        }
    }

    /// The two indices with the lower first, which is the same for (i, j) and (j, i).
    pub(super) fn pair(&self) -> (u32, u32) {
        (self.i.min(self.j), self.i.max(self.j))
    }
}

/// Parses the index of a spin, or says why the cell is not one.
pub(super) fn index(cell: &str) -> std::result::Result<u32, String> {
    match whole(cell).map(i32::try_from) {
        Some(Ok(index)) => Ok(index as u32),
        Some(Err(_)) => {
            Err(format!("index {} is beyond the limit of {MAX_SPINS} spins", quoted(cell)))
        }
        None => Err(format!("{} is not the index of a spin", quoted(cell))),
    }
}

/// The error for a line that does not have the cells which `form` describes.
pub(super) fn wrong_width(line: &TextLine, cells: &[&str], form: &str) -> Error {
    let error = line.expected(form);
    match cells {
        _ if joins_many_spins(cells) => Error::input(format!("{error}. {ONLY_PAIRS}")),
        [end, value] | [_, end, value] if whole(end).and(number(value)).is_some() => {
            Error::input(format!("{error}. {LONE_FIELDS}"))
        }
        _ => error,
    }
}

pub(super) const LONE_FIELDS: &str = "If the lines of two columns each give a spin and its field, \
    write the spin twice, as in \"3 3 0.5\"";
pub(super) const ONLY_PAIRS: &str = "If these are terms of three or more spins, only pairs are \
    supported; if one column is an index or an attribute, name the columns in a first line";

/// Whether the cells look like a term of three or more spins: a few different indices, and a value.
pub(super) fn joins_many_spins(cells: &[&str]) -> bool {
    let [indices @ .., _] = cells else { return false };
    let is_new =
        |(at, cell): (usize, &&str)| whole(cell).is_some() && !indices[..at].contains(cell);
    (3..8).contains(&indices.len()) && indices.iter().enumerate().all(is_new)
}

/// The terms of one list, which cannot grow beyond the memory limit.
pub(super) struct TermList {
    pub(super) list: Vec<ListedTerm>,
    /// The name that each index stands for. It is empty if the file uses indices.
    pub(super) labels: Vec<String>,
    /// Whether the terms are lines of text, rather than the entries of a binary file or an object.
    pub(super) is_text: bool,
    pub(super) memory_limit: u64,
}

impl TermList {
    pub(super) fn of_lines(reading: &Reading) -> Self {
        let memory_limit = reading.limits.memory;
        Self { list: Vec::new(), labels: Vec::new(), is_text: true, memory_limit }
    }

    pub(super) fn of_entries(reading: &Reading) -> Self {
        Self { is_text: false, ..Self::of_lines(reading) }
    }

    #[inline]
    pub(super) fn push(&mut self, term: ListedTerm) -> Result<()> {
        if self.list.len() == self.list.capacity() {
            let more = self.list.len() / 4 + 16;
            let fits =
                (size_of::<ListedTerm>() * (self.list.len() + more)) as u64 <= self.memory_limit;
            if !fits || self.list.try_reserve_exact(more).is_err() {
                let limit = Bytes(self.memory_limit);
                let cause = format!("the list needs more memory than the limit, {limit}");
                return Err(Error::memory(cause).within(self.place(&term)));
            }
        }
        self.list.push(term);
        Ok(())
    }

    /// Adds the next entry of a binary file, whose indices count from 0.
    pub(super) fn push_entry(&mut self, i: f64, j: f64, value: f64) -> Result<()> {
        let line = self.len() + 1;
        let is_index =
            |index: f64| (0.0..=MAX_SPINS as f64).contains(&index) && index.fract() == 0.0;
        require!(is_index(i) && is_index(j), "entry {line}: ({i}, {j}) is no pair of spins");
        require!(value.is_finite(), "entry {line}: ({i}, {j}) is {value}, not a finite number");
        self.push(ListedTerm { i: i as u32, j: j as u32, value, line })
    }

    pub(super) fn len(&self) -> u64 {
        self.list.len() as u64
    }

    /// The number of terms that are fields.
    pub(super) fn fields(&self) -> u64 {
        self.list.iter().filter(|term| term.i == term.j).count() as u64
    }

    /// The lowest and the highest index.
    pub(super) fn range(&self) -> (u32, u32) {
        let pairs = self.list.iter().map(ListedTerm::pair);
        pairs.fold((u32::MAX, 0), |(low, high), (i, j)| (low.min(i), high.max(j)))
    }

    /// Whether `count`, from a header, could be the number of these terms. Some writers leave the
    /// fields out of their count, and some count only once a pair that they list both ways.
    pub(super) fn are_counted_by(&mut self, count: u64) -> bool {
        if count == self.len() {
            return true;
        }
        self.sort();
        let pairs = self.pairs().filter(|group| group[0].i != group[0].j).count() as u64;
        [self.len() - self.fields(), pairs + self.fields(), pairs].contains(&count)
    }

    /// Brings the terms of each pair together, in the order of their lines.
    pub(super) fn sort(&mut self) {
        self.list.sort_unstable_by_key(|term| (term.pair(), term.line));
    }

    /// The terms of each pair in turn. The list must have been sorted.
    pub(super) fn pairs(&self) -> impl Iterator<Item = &[ListedTerm]> {
        self.list.chunk_by(|a, b| a.pair() == b.pair())
    }

    /// Refuses the list because of this term.
    pub(super) fn error(&self, term: &ListedTerm, cause: impl std::fmt::Display) -> Error {
        Error::input(cause).within(self.place(term))
    }

    /// Where the term stands in its file, such as `line 3`.
    pub(super) fn place(&self, term: &ListedTerm) -> String {
        format!("{} {}", if self.is_text { "line" } else { "entry" }, term.line)
    }
}
