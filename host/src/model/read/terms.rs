//! The terms `(i, j, value)` of any list.

use super::cells::{quoted, whole};
use super::lines::Line;
use super::reading::Reading;
use crate::error::require;
use crate::memory::Bytes;
use crate::model::instance::MAX_SPINS;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Term {
    pub(super) i: u32,
    pub(super) j: u32,
    pub(super) value: f64,
    /// Or the number of the entry, in a binary file.
    pub(super) line: u64,
}

impl Term {
    /// A term whose indices must be whole numbers.
    pub(super) fn indexed(line: &Line, i: &str, j: &str, value: f64) -> Result<Self> {
        let index = |cell| index(cell).map_err(|cause| line.error(cause));
        Ok(Self { i: index(i)?, j: index(j)?, value, line: line.number })
    }

    /// The term of a line `i j value`.
    pub(super) fn parse(line: &Line, reading: &mut Reading) -> Result<Self> {
        match line.cells()[..] {
            [i, j, value] => Self::indexed(line, i, j, reading.numbers.value(value, line)?),
            ref cells => Err(wrong_width(line, cells, "3 columns, with i, j and a value")),
        }
    }

    pub(super) fn pair(&self) -> (u32, u32) {
        (self.i.min(self.j), self.i.max(self.j))
    }
}

pub(super) fn index(cell: &str) -> std::result::Result<u32, String> {
    match whole(cell).map(i32::try_from) {
        Some(Ok(index)) => Ok(index as u32),
        Some(Err(_)) => {
            Err(format!("index {} is beyond the limit of {MAX_SPINS} spins", quoted(cell)))
        }
        None => Err(format!("{} is not the index of a spin", quoted(cell))),
    }
}

/// The error for a line with other cells than `form` says.
pub(super) fn wrong_width(line: &Line, cells: &[&str], form: &str) -> Error {
    let error = line.expected(form);
    if joins_many_spins(cells) { Error::input(format!("{error}. {ONLY_PAIRS}")) } else { error }
}

pub(super) const ONLY_PAIRS: &str = "If these are terms of three or more spins, only pairs are \
    supported; if one column is an index or an attribute, name the columns in a first line";

/// Whether the cells could be a few different indices and a value.
pub(super) fn joins_many_spins(cells: &[&str]) -> bool {
    let [indices @ .., _] = cells else { return false };
    let is_new =
        |(at, cell): (usize, &&str)| whole(cell).is_some() && !indices[..at].contains(cell);
    (3..8).contains(&indices.len()) && indices.iter().enumerate().all(is_new)
}

pub(super) struct Terms {
    pub(super) list: Vec<Term>,
    /// The name that each index stands for, or none.
    pub(super) labels: Vec<String>,
    /// What [`Term::line`] counts.
    pub(super) place: &'static str,
    pub(super) memory_limit: u64,
}

impl Terms {
    pub(super) fn of_lines(reading: &Reading) -> Self {
        let memory_limit = reading.source.memory_limit;
        Self { list: Vec::new(), labels: Vec::new(), place: "line", memory_limit }
    }

    pub(super) fn of_entries(reading: &Reading) -> Self {
        Self { place: "entry", ..Self::of_lines(reading) }
    }

    #[inline]
    pub(super) fn push(&mut self, term: Term) -> Result<()> {
        if self.list.len() == self.list.capacity() {
            let more = self.list.len() / 4 + 16;
            let fits = (size_of::<Term>() * (self.list.len() + more)) as u64 <= self.memory_limit;
            if !fits || self.list.try_reserve_exact(more).is_err() {
                let limit = Bytes(self.memory_limit);
                return Err(self
                    .error(&term, format!("the list needs more memory than the limit, {limit}")));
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
        self.push(Term { i: i as u32, j: j as u32, value, line })
    }

    pub(super) fn len(&self) -> u64 {
        self.list.len() as u64
    }

    pub(super) fn fields(&self) -> u64 {
        self.list.iter().filter(|term| term.i == term.j).count() as u64
    }

    /// The lowest and the highest index.
    pub(super) fn range(&self) -> (u32, u32) {
        let pairs = self.list.iter().map(Term::pair);
        pairs.fold((u32::MAX, 0), |(low, high), (i, j)| (low.min(i), high.max(j)))
    }

    /// Whether a header could mean these terms by `count`. Some writers leave the fields out of
    /// it, and some count once a pair that is listed both ways.
    pub(super) fn are_counted_by(&mut self, count: u64) -> bool {
        if count == self.len() {
            return true;
        }
        self.sort();
        let pairs = self.pairs().filter(|group| group[0].i != group[0].j).count() as u64;
        [self.len() - self.fields(), pairs + self.fields(), pairs].contains(&count)
    }

    pub(super) fn sort(&mut self) {
        self.list.sort_unstable_by_key(|term| (term.pair(), term.line));
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = &[Term]> {
        self.list.chunk_by(|a, b| a.pair() == b.pair())
    }

    pub(super) fn error(&self, term: &Term, cause: impl std::fmt::Display) -> Error {
        Error::input(format!("{} {}: {cause}", self.place, term.line))
    }
}
