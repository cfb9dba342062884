//! The ends of an edge list's edges, which may be indices or names.

use std::collections::HashMap;

use super::cells::{label, number, whole};
use super::lines::Line;
use super::reading::Reading;
use super::terms::{Terms, index};
use crate::model::instance::MAX_SPINS;
use crate::text::counted;
use crate::{Error, Result};

/// Codes from here on stand for spellings. Those below are indices in plain digits.
const FIRST_SPELLING: u32 = 1 << 31;
/// All the spellings together.
const MOST_BYTES: usize = 64_000_000;

/// Only the whole list tells indices from names, so until its end each cell gets a code.
#[derive(Default)]
pub(super) struct Names {
    codes: HashMap<String, u32>,
    /// In the order of their codes, with the line of each one's first use.
    spellings: Vec<(String, u64)>,
    bytes: usize,
}

impl Names {
    #[inline]
    pub(super) fn code(&mut self, cell: &str, line: &Line) -> Result<u32> {
        match (cell.as_bytes(), cell.parse()) {
            ([b'0'] | [b'1'..=b'9', ..], Ok(index @ ..FIRST_SPELLING)) => Ok(index),
            _ => self.codes.get(cell).copied().map_or_else(|| self.add(cell, line), Ok),
        }
    }

    fn add(&mut self, cell: &str, line: &Line) -> Result<u32> {
        self.bytes += cell.len();
        if cell.is_empty() {
            return Err(line.error("a cell is empty"));
        }
        if self.spellings.len() as u64 >= MAX_SPINS || self.bytes > MOST_BYTES {
            return Err(line.error(format_args!("the limit is {MAX_SPINS} names, of 64 MB in all")));
        }
        let code = FIRST_SPELLING + self.spellings.len() as u32;
        self.spellings.push((cell.to_owned(), line.number));
        self.codes.insert(cell.to_owned(), code);
        Ok(code)
    }

    /// The first spelling that is no index: its line, and why not.
    fn no_index(&self) -> Option<(u64, String)> {
        self.spellings.iter().find_map(|(cell, line)| Some((*line, index(cell).err()?)))
    }

    /// Turns the codes of the terms into indices, if that is what they all are. As a name, 007 is
    /// not 7.
    pub(super) fn to_indices(&self, terms: &mut Terms, reading: &Reading) -> bool {
        let is_padded =
            |(cell, _): &(String, u64)| matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..]);
        if self.no_index().is_some()
            || (reading.options.renumber && self.spellings.iter().any(is_padded))
        {
            return false;
        }
        let indices: Vec<_> = self.spellings.iter().flat_map(|(cell, _)| index(cell)).collect();
        if !indices.is_empty() {
            recode(terms, |code| {
                code.checked_sub(FIRST_SPELLING).map_or(code, |at| indices[at as usize])
            });
        }
        true
    }

    /// Labels the spins with their sorted names, if these are mostly words or `renumber` asks for it.
    pub(super) fn into_labels(self, terms: &mut Terms, reading: &Reading) -> Result<()> {
        let spelling =
            |code: u32| Some(&*self.spellings.get(code.checked_sub(FIRST_SPELLING)? as usize)?.0);
        let no_index = self.no_index();
        if no_index.is_none() && !reading.options.renumber {
            return Ok(());
        }

        let mut ranks: HashMap<u32, u32> = HashMap::new();
        for code in terms.list.iter().flat_map(|term| [term.i, term.j]) {
            ranks.insert(code, 0);
            if ranks.len() as u64 > MAX_SPINS {
                return Err(Error::input(format!("the limit is {MAX_SPINS} spins")));
            }
        }
        let words = self.spellings.iter().filter(|(cell, _)| number(cell).is_none()).count();
        if let Some((line, cause)) =
            no_index.filter(|_| 2 * words <= ranks.len() && !reading.options.renumber)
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

fn recode(terms: &mut Terms, new: impl Fn(u32) -> u32) {
    terms.list.iter_mut().for_each(|term| (term.i, term.j) = (new(term.i), new(term.j)));
}

/// A warning if some indices below the highest are in no term.
pub(super) fn gap_warning(terms: &Terms, base: u32) -> Option<String> {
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
