//! Turns a list of terms into a model, by the rules for a pair that is listed more than once.
//!
//! Some lists give each coupling once, some give it as both (i, j) and (j, i), and in some the
//! repeats add. Taking one for another would double or halve couplings in silence. So each format
//! names its rule, and a list that fits no single reading is refused.

use super::cells::quoted;
use super::matrix::{OR_DIRECTED, SYMMETRISED};
use super::reading::{ParsedModel, Reading, Triangles};
use super::terms::{ListedTerm, TermList};
use crate::error::require;
use crate::model::precision::CompensatedSum;
use crate::model::symmetric::SymmetricMatrix;
use crate::model::{Direction, Format};
use crate::{Error, Result};

/// What it means when a pair of spins is listed again.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Repeats {
    /// The values add.
    Add,
    /// The repeats are the same edge of a graph with no weights, which counts once.
    Once,
    /// Either each pair comes once, in either order, or every pair comes in both orders with the
    /// same value, and counts once.
    Mirror,
    /// The list is a matrix that its format declares symmetric. The rule is `Mirror`, except that
    /// repeats of one entry (i, j) add.
    Symmetric,
    /// The list is a matrix that need not be symmetric. The rule is `Symmetric`, except that pairs
    /// which come once must all lie on one side of the diagonal.
    General,
}

impl TermList {
    /// Merges the terms of each pair by the format's rule, and stores the result. `spins` is the
    /// declared number of spins, without which the highest index decides. `base` is the index of
    /// the first spin.
    pub(super) fn into_model(
        mut self,
        spins: Option<u64>,
        base: u32,
        repeats: Repeats,
        reading: &mut Reading,
    ) -> Result<ParsedModel> {
        let mut parsed = self.allocate(spins, base, reading)?;
        self.sort();
        match reading.options.directed.filter(|_| repeats != Repeats::Symmetric) {
            Some(direction) => {
                self.store_directed(&mut parsed, base, direction, repeats, reading)?
            }
            None => {
                parsed.reverse = None;
                self.store(&mut parsed.values, base, repeats, reading)?;
            }
        }
        let index_base = (self.is_text && self.labels.is_empty()).then_some(base);
        Ok(ParsedModel { index_base, labels: self.labels, ..parsed })
    }

    /// Stores the sorted terms of a symmetric model.
    fn store(
        &mut self,
        values: &mut SymmetricMatrix,
        base: u32,
        repeats: Repeats,
        reading: &mut Reading,
    ) -> Result<()> {
        let repeats = match repeats {
            Repeats::Mirror | Repeats::Once if reading.options.add_repeats => Repeats::Add,
            Repeats::Mirror | Repeats::Once | Repeats::General if reading.is_literal() => {
                Repeats::Add
            }
            repeats => repeats,
        };
        let averaged = match repeats {
            Repeats::Add | Repeats::Once => false,
            Repeats::Mirror => self.check_mirrors(repeats, reading)?,
            Repeats::Symmetric | Repeats::General => {
                self.add_equal_entries(values, reading)?;
                self.list.retain(|term| term.value != 0.0 || repeats == Repeats::Symmetric);
                self.check_mirrors(repeats, reading)?
            }
        };
        let mirrored =
            if repeats == Repeats::Symmetric && reading.is_literal() { 2.0 } else { 1.0 };
        for group in self.pairs() {
            let (i, j) = group[0].pair();
            let value = match group {
                [term] if averaged && i != j => term.value / 2.0,
                [term] => term.value,
                [term, ..] if repeats == Repeats::Once => term.value,
                [first, second] if repeats != Repeats::Add => {
                    values
                        .count_merged([first.value, second.value].into_iter().filter(|_| averaged));
                    first.value.midpoint(second.value)
                }
                _ => self.total(group.iter(), values)?,
            };
            let value = if i == j { value } else { mirrored * value };
            require!(value.is_finite(), "{} overflows when its mirror is added", self.name(i, j));
            values.set((i - base) as usize, (j - base) as usize, value)?;
        }
        self.report_repeats(repeats, reading);
        Ok(())
    }

    /// Stores the sorted terms of a directed model, in which (i, j) and (j, i) have nothing to do with each
    /// other. So only the repeats of one entry need a rule.
    fn store_directed(
        &self,
        parsed: &mut ParsedModel,
        base: u32,
        direction: Direction,
        repeats: Repeats,
        reading: &mut Reading,
    ) -> Result<()> {
        let (repeats, mut has_repeats) =
            (if reading.options.add_repeats { Repeats::Add } else { repeats }, false);
        for (group, is_upper) in self.pairs().flat_map(|group| [(group, true), (group, false)]) {
            let terms = group.iter().filter(|term| (term.i <= term.j) == is_upper);
            let Some(first) = terms.clone().next() else { continue };
            let again = terms.clone().nth(1);
            let value = match (again, repeats) {
                (None, _) | (_, Repeats::Once) => first.value,
                (Some(later), Repeats::Mirror) => return Err(self.repeat_error(first, later, "")),
                _ => self.total(terms, &mut parsed.values)?,
            };
            has_repeats |= again.is_some();
            let (i, j) = ((first.i - base) as usize, (first.j - base) as usize);
            parsed.set_directed(direction.to_and_from(i, j), value)?;
        }
        match repeats {
            _ if !has_repeats => {}
            Repeats::Once => reading.warn(
                "an edge that is listed more than once counts once; with `add_repeats` it counts as often as it is listed",
            ),
            _ => reading.note("some entries are listed more than once, and their values add"),
        }
        Ok(())
    }

    /// Refuses an entry that comes twice. `more` ends the advice.
    fn repeat_error(&self, earlier: &ListedTerm, later: &ListedTerm, more: &str) -> Error {
        let (pair, line) = (self.name(later.i, later.j), earlier.line);
        let place = if self.is_text { "on line" } else { "entry" };
        self.error(
            later,
            format!("{pair} is already {place} {line}; `add_repeats` adds them{more}"),
        )
    }

    /// Checks that every index is in range, and makes an empty model of the right size.
    fn allocate(&self, spins: Option<u64>, base: u32, reading: &Reading) -> Result<ParsedModel> {
        let first = |is_bad: &dyn Fn(&&ListedTerm) -> bool| {
            self.list.iter().filter(is_bad).min_by_key(|term| term.line)
        };
        if let Some(term) = first(&|term| term.pair().0 < base) {
            return Err(self.error(
                term,
                "an index is 0, but spins count from 1 here; give `index_base = 0` if they do not",
            ));
        }
        let needed = |term: &ListedTerm| u64::from(term.pair().1 - base) + 1;
        if let Some(spins) = spins
            && let Some(term) = first(&|term| needed(term) > spins)
        {
            let index = term.pair().1;
            let cause = format!(
                "index {index} is beyond the header's {spins} spins, which count from {base}"
            );
            return Err(self.error(term, cause));
        }
        let highest = self.list.iter().max_by_key(|term| needed(term));
        let highest = highest.ok_or_else(|| Error::input("the file holds no couplings"))?;
        let size = spins.unwrap_or(needed(highest));
        // Without a declared size, it is the highest index that makes the model too large.
        let is_sparse = size > 2 * self.len();
        let hint = if is_sparse { "; `renumber` keeps only the indices in use" } else { "" };
        reading.zeros(size, self.len()).map_err(|cause| match spins {
            None => {
                cause.reworded(|message| format!("{message}{hint}")).within(self.place(highest))
            }
            Some(_) => cause,
        })
    }

    /// Adds up the values of one pair, with a result that does not depend on the order of their
    /// lines.
    fn total<'a>(
        &self,
        terms: impl Iterator<Item = &'a ListedTerm> + Clone,
        values: &mut SymmetricMatrix,
    ) -> Result<f64> {
        values.count_merged(terms.clone().map(|term| term.value));
        let sum = CompensatedSum::in_any_order(terms.clone().map(|term| term.value).collect());
        match terms.last() {
            Some(last) if !sum.is_finite() => {
                Err(self.error(last, "the values of this pair overflow when added"))
            }
            _ => Ok(sum),
        }
    }

    /// Joins the repeats of each entry of a matrix, as SciPy does. Mirror images stay apart.
    fn add_equal_entries(
        &mut self,
        values: &mut SymmetricMatrix,
        reading: &mut Reading,
    ) -> Result<()> {
        let has_repeats = |group: &[ListedTerm]| {
            group.len() > 2 || (group.len() == 2 && group[0].i == group[1].i)
        };
        if !self.pairs().any(has_repeats) {
            return Ok(());
        }
        reading.note("some entries are listed more than once, and their values add");
        let (mut start, mut kept) = (0, 0);
        while let Some(group) = self.list[start..].chunk_by(|a, b| a.pair() == b.pair()).next() {
            let mirror = group.iter().find(|term| term.i != group[0].i);
            let mut sums = Vec::new();
            for first in [&group[0]].into_iter().chain(mirror) {
                let value = self.total(group.iter().filter(|term| term.i == first.i), values)?;
                sums.push(ListedTerm { value, ..*first });
            }
            start += group.len();
            self.list[kept..][..sums.len()].copy_from_slice(&sums);
            kept += sums.len();
        }
        self.list.truncate(kept);
        Ok(())
    }

    /// Checks that the list gives every pair once, or every pair both ways with the same value. Any
    /// other list is refused, unless the user asked to symmetrise it: the result is then true, and
    /// the caller takes (W + W^T) / 2.
    fn check_mirrors(&self, repeats: Repeats, reading: &mut Reading) -> Result<bool> {
        // These hold the first example of each way in which a pair can be listed.
        let (mut upper, mut lower, mut mirrored, mut unequal) = (None, None, None, None);
        for group in self.pairs() {
            for (k, later) in group.iter().enumerate().skip(1) {
                if let Some(earlier) = group[..k].iter().find(|term| term.i == later.i) {
                    return Err(self.repeat_error(
                        earlier,
                        later,
                        ", and adds each (j, i) to its (i, j)",
                    ));
                }
            }
            match *group {
                [term] if term.value == 0.0 || term.i == term.j => {}
                [term] if term.i < term.j => upper = upper.or(Some(term)),
                [term] => lower = lower.or(Some(term)),
                [a, b] if a.value == b.value => mirrored = mirrored.or(Some((a, b))),
                [a, b] => unequal = unequal.or(Some((a, b))),
                _ => unreachable!("of three terms on a pair, two have the same order"),
            }
        }
        let at = |term: ListedTerm| self.place(&term);
        let show = |term: ListedTerm| format!("{} = {:?}", self.name(term.i, term.j), term.value);
        let unmatched = |term: ListedTerm, other: String| {
            let mirror = self.name(term.j, term.i);
            format!("{}: {} has no matching {mirror}, although {other}", at(term), show(term))
        };
        let asymmetry = match (unequal, mirrored, upper, lower) {
            (Some((a, b)), ..) => format!("{}: {}, but {} has {}", at(b), show(b), at(a), show(a)),
            (_, Some((a, b)), Some(term), _) | (_, Some((a, b)), _, Some(term)) => {
                unmatched(term, format!("{} and {} give a pair both ways", at(a), at(b)))
            }
            (_, _, Some(other), Some(term)) if repeats == Repeats::General => {
                unmatched(term, format!("{} is in the other triangle", at(other)))
            }
            _ => {
                if mirrored.is_some() {
                    reading.note("each pair is listed both ways with one value, and counts once");
                }
                let has_both = mirrored.is_some() || repeats == Repeats::Symmetric;
                reading.triangles = Some(if has_both { Triangles::Both } else { Triangles::One });
                return Ok(false);
            }
        };
        let other = match repeats {
            Repeats::Mirror => ", and `add_repeats` takes W + W^T",
            Repeats::General => ", and `convention = matrix` gives x^T Q x",
            _ => "",
        };
        require!(
            reading.options.symmetrise,
            "{asymmetry}; `symmetrise` takes (W + W^T) / 2{other}. {OR_DIRECTED}"
        );
        reading.note(SYMMETRISED);
        reading.triangles = Some(Triangles::Both);
        Ok(true)
    }

    /// Tells the user if repeated pairs were added, or were counted once.
    fn report_repeats(&self, repeats: Repeats, reading: &mut Reading) {
        if !self.pairs().any(|group| group.len() > 1) {
            return;
        }
        let is_mirrored = |group: &[ListedTerm]| match group {
            [term] => term.i == term.j,
            [a, b] => a.i != b.i,
            _ => false,
        };
        match repeats {
            Repeats::Add if !reading.is_literal() => reading.note("some pairs are listed more than once, and their values add"),
            Repeats::Once if reading.format == Format::Dimacs || self.pairs().all(is_mirrored) => {
                reading.note("an edge that is listed more than once counts once");
            }
            Repeats::Once => reading.warn(
                "only some edges are listed more than once, as in a directed graph or a multigraph. \
                 Each counts once; with `add_repeats` it counts as often as it is listed",
            ),
            _ => {}
        }
    }

    /// A pair as `(i, j)` for a message, with the file's own indices or names.
    fn name(&self, i: u32, j: u32) -> String {
        let name =
            |index: u32| self.labels.get(index as usize).map_or(index.to_string(), |it| quoted(it));
        format!("({}, {})", name(i), name(j))
    }
}
