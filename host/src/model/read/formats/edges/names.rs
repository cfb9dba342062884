//! Tells whether the ends of a list's edges are indices or names, and numbers the names.

use std::collections::HashMap;

use crate::error::require;
use crate::model::read::cells::{label, number, quoted, whole};
use crate::model::read::lines::TextLine;
use crate::model::read::reading::Reading;
use crate::model::read::terms::{TermList, index};
use crate::model::sizes::MAX_SPINS;
use crate::text::counted;
use crate::{Error, Result};

/// A code below this is an index that was written in plain digits. A code from here on stands for a
/// spelling, which is any other cell: a name, or an index such as `007` or `7.0`.
const FIRST_SPELLING: u32 = 1 << 31;
/// The limit on the length of all the spellings together.
const MOST_BYTES: usize = 64_000_000;

/// The cells that have been seen as ends of edges. Only the whole list shows whether they are
/// indices or names, so until it ends each term holds codes for its ends.
#[derive(Default)]
pub(super) struct SpinNames {
    codes: HashMap<String, u32>,
    /// The spellings in the order of their codes.
    spellings: Vec<String>,
    bytes: usize,
    /// The first spelling that is not an index: its line, and the reason.
    first_non_index: Option<(u64, String)>,
}

impl SpinNames {
    /// The code for a cell, which is the same each time that the cell is seen.
    #[inline]
    pub(super) fn code(&mut self, cell: &str, line: &TextLine) -> Result<u32> {
        match (cell.as_bytes(), cell.parse()) {
            ([b'0'] | [b'1'..=b'9', ..], Ok(index @ ..FIRST_SPELLING)) => Ok(index),
            _ => self.codes.get(cell).copied().map_or_else(|| self.add(cell, line), Ok),
        }
    }

    fn add(&mut self, cell: &str, line: &TextLine) -> Result<u32> {
        self.bytes += cell.len();
        if cell.is_empty() {
            return Err(line.error("a cell is empty"));
        }
        if self.spellings.len() as u64 >= MAX_SPINS || self.bytes > MOST_BYTES {
            return Err(line.error(format_args!("the limit is {MAX_SPINS} names, of 64 MB in all")));
        }
        let code = FIRST_SPELLING + self.spellings.len() as u32;
        if self.first_non_index.is_none() {
            self.first_non_index = index(cell).err().map(|cause| (line.number, cause));
        }
        self.spellings.push(cell.to_owned());
        self.codes.insert(cell.to_owned(), code);
        Ok(code)
    }

    /// Replaces the terms' codes by indices and returns true, if every end is an index. With
    /// `renumber`, `007` is a name and differs from `7`.
    pub(super) fn to_indices(&self, terms: &mut TermList, reading: &Reading) -> bool {
        let is_padded = |cell: &String| matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..]);
        if self.first_non_index.is_some()
            || (reading.options.renumber && self.spellings.iter().any(is_padded))
        {
            return false;
        }
        let indices: Vec<_> = self.spellings.iter().flat_map(|cell| index(cell)).collect();
        if !indices.is_empty() {
            recode(terms, |code| {
                code.checked_sub(FIRST_SPELLING).map_or(code, |at| indices[at as usize])
            });
        }
        true
    }

    /// Numbers the spins in the order of their sorted names, and gives the terms those names as
    /// labels. Does nothing to a list of indices, unless `renumber` asks for it.
    pub(super) fn into_labels(self, terms: &mut TermList, reading: &Reading) -> Result<()> {
        let spelling = |code: u32| {
            Some(self.spellings.get(code.checked_sub(FIRST_SPELLING)? as usize)?.as_str())
        };
        if self.first_non_index.is_none() && !reading.options.renumber {
            return Ok(());
        }

        let mut ranks: HashMap<u32, u32> = HashMap::new();
        for code in terms.list.iter().flat_map(|term| [term.i, term.j]) {
            ranks.insert(code, 0);
            require!(ranks.len() as u64 <= MAX_SPINS, "the limit is {MAX_SPINS} spins");
        }
        let words = self.spellings.iter().filter(|cell| number(cell).is_none()).count();
        // A few words among many indices are more likely to be typing errors than names.
        if let Some((line, cause)) = &self.first_non_index
            && 2 * words <= ranks.len()
            && !reading.options.renumber
        {
            return Err(Error::input(format!(
                "line {line}: {cause}; `renumber` takes each as a name"
            )));
        }
        let name = |&code: &u32| (spelling(code).map_or_else(|| code.to_string(), label), code);
        let mut names: Vec<_> = ranks.keys().map(name).collect();
        let is_numeric = names.iter().all(|(name, _)| whole(name).is_some());
        names.sort_by_cached_key(|(name, _)| (whole(name).filter(|_| is_numeric), name.clone()));
        ranks.extend(names.iter().map(|&(_, code)| code).zip(0..));
        recode(terms, |code| ranks[&code]);
        terms.labels = names.into_iter().map(|(name, _)| name).collect();
        Ok(())
    }
}

fn recode(terms: &mut TermList, new: impl Fn(u32) -> u32) {
    terms.list.iter_mut().for_each(|term| (term.i, term.j) = (new(term.i), new(term.j)));
}

/// A warning if two names differ only in their case or in a last full stop, as one name does when
/// it is typed twice. Symbols such as `x1` and `X1` are left alone.
pub(super) fn spelling_warning(labels: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    let mut words = labels.iter().filter(|it| it.chars().filter(|c| c.is_alphabetic()).count() > 2);
    words.find_map(|name| {
        let earlier = seen.insert(name.trim_end_matches('.').to_lowercase(), name)?;
        let (earlier, name) = (quoted(earlier), quoted(name));
        Some(format!(
            "{earlier} and {name} are read as two spins. If they are one, spell them alike"
        ))
    })
}

/// A warning if some indices below the highest are in no term. They become free spins, which the
/// user may not expect.
pub(super) fn gap_warning(terms: &TermList, base: u32) -> Option<String> {
    let mut is_used = vec![false; terms.range().1.min(MAX_SPINS as u32) as usize + 1];
    for index in terms.list.iter().flat_map(|term| [term.i, term.j]) {
        *is_used.get_mut(index as usize)? = true;
    }
    let mut unused = (base as usize..is_used.len()).filter(|&index| !is_used[index]);
    let first = unused.next()?;
    Some(format!(
        "the indices have gaps, first at {first}, which make {} with no coupling or field. \
         `renumber` keeps only the indices in use",
        counted(1 + unused.count() as u64, "free spin")
    ))
}
