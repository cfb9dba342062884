//! From a list of terms to a model: the rules for a pair that is listed more than once.

use super::cells::quoted;
use super::matrix::SYMMETRISED;
use super::reading::{Halves, Parsed, Reading};
use super::terms::{Term, Terms};
use crate::error::require;
use crate::model::Format;
use crate::model::precision::CompensatedSum;
use crate::model::symmetric::SymmetricMatrix;
use crate::{Error, Result};

/// What it means when a pair of spins is listed again.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Repeats {
    /// The values add.
    Add,
    /// It is the same edge of a graph with no weights.
    Once,
    /// Each pair comes once in either order, or every pair comes in both orders with one value.
    Mirror,
    /// As `Mirror`, for a matrix that its format says is symmetric. Repeats of one entry add.
    Symmetric,
    /// As `Symmetric`, but pairs that come once are all on one side of the diagonal.
    General,
}

/// How a list's terms make a model.
#[derive(Clone, Copy)]
pub(super) struct Listing {
    pub(super) format: Format,
    /// Without a declared number, the highest index sets it.
    pub(super) spins: Option<u64>,
    pub(super) base: u32,
    pub(super) repeats: Repeats,
}

impl Terms {
    pub(super) fn into_model(mut self, listing: Listing, reading: &mut Reading) -> Result<Parsed> {
        let mut values = self.allocate(listing)?;
        let repeats = match listing.repeats {
            Repeats::Mirror | Repeats::Once if reading.options.add_repeats => Repeats::Add,
            Repeats::Mirror | Repeats::Once | Repeats::General if reading.is_literal() => {
                Repeats::Add
            }
            repeats => repeats,
        };
        self.sort();
        let averaged = match repeats {
            Repeats::Add | Repeats::Once => false,
            Repeats::Mirror => self.check_mirrors(repeats, reading)?,
            Repeats::Symmetric | Repeats::General => {
                self.add_equal_entries(&mut values, reading)?;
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
                _ => self.total(group.iter(), &mut values)?,
            };
            let value = if i == j { value } else { mirrored * value };
            require!(value.is_finite(), "{} overflows when its mirror is added", self.name(i, j));
            values.set((i - listing.base) as usize, (j - listing.base) as usize, value)?;
        }
        self.tell_of_repeats(repeats, listing.format, reading);
        let index_base = self.labels.is_empty().then_some(listing.base);
        Ok(Parsed { index_base, labels: self.labels, ..Parsed::matrix(listing.format, values) })
    }

    fn allocate(&self, Listing { spins, base, .. }: Listing) -> Result<SymmetricMatrix> {
        let first = |is_bad: &dyn Fn(&&Term) -> bool| {
            self.list.iter().filter(is_bad).min_by_key(|term| term.line)
        };
        if let Some(term) = first(&|term| term.pair().0 < base) {
            return Err(self.error(
                term,
                "an index is 0, but spins count from 1 here; give `index_base = 0` if they do not",
            ));
        }
        let needed = |term: &Term| u64::from(term.pair().1 - base) + 1;
        if let Some(spins) = spins
            && let Some(term) = first(&|term| needed(term) > spins)
        {
            let index = term.pair().1;
            return Err(self.error(
                term,
                format!(
                    "index {index} is beyond the header's {spins} spins, which count from {base}"
                ),
            ));
        }
        let highest = self.list.iter().max_by_key(|term| needed(term));
        let highest = highest.ok_or_else(|| Error::input("the file holds no couplings"))?;
        let size = spins.unwrap_or(needed(highest));
        SymmetricMatrix::zeros(size, self.len(), self.memory_limit).map_err(|cause| match spins {
            None if size > 2 * self.len() => {
                self.error(highest, format!("{cause}; `renumber` keeps only the indices in use"))
            }
            None => self.error(highest, cause),
            Some(_) => cause,
        })
    }

    /// The sum of some values, whatever the order of their lines.
    fn total<'a>(
        &self,
        terms: impl Iterator<Item = &'a Term> + Clone,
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
        let has_repeats =
            |group: &[Term]| group.len() > 2 || (group.len() == 2 && group[0].i == group[1].i);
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
                sums.push(Term { value, ..*first });
            }
            start += group.len();
            self.list[kept..][..sums.len()].copy_from_slice(&sums);
            kept += sums.len();
        }
        self.list.truncate(kept);
        Ok(())
    }

    /// Refuses what could count either once or twice. Returns whether to take (W + W^T) / 2.
    fn check_mirrors(&self, repeats: Repeats, reading: &mut Reading) -> Result<bool> {
        let (mut upper, mut lower, mut mirrored, mut unequal) = (None, None, None, None);
        for group in self.pairs() {
            for (k, later) in group.iter().enumerate().skip(1) {
                if let Some(earlier) = group[..k].iter().find(|term| term.i == later.i) {
                    let (pair, line) = (self.name(later.i, later.j), earlier.line);
                    return Err(self.error(
                        later,
                        format!("{pair} is already {} {line}; `add_repeats` adds them, and adds each (j, i) to its (i, j)", if self.place == "line" { "on line" } else { self.place }),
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
        let place = self.place;
        let describe = |term: Term| format!("{} = {:?}", self.name(term.i, term.j), term.value);
        let unmatched = |term: Term, other: String| {
            let mirror = self.name(term.j, term.i);
            self.error(
                &term,
                format!("{} has no matching {mirror}, although {other}", describe(term)),
            )
        };
        let asymmetry = match (unequal, mirrored, upper, lower) {
            (Some((a, b)), ..) => self
                .error(&b, format!("{}, but {place} {} has {}", describe(b), a.line, describe(a))),
            (_, Some((a, b)), Some(term), _) | (_, Some((a, b)), _, Some(term)) => unmatched(
                term,
                format!("{place} {} and {place} {} give a pair both ways", a.line, b.line),
            ),
            (_, _, Some(other), Some(term)) if repeats == Repeats::General => {
                unmatched(term, format!("{place} {} is in the other triangle", other.line))
            }
            (_, Some(_), ..) => {
                reading.note("each pair is listed both ways with one value, and counts once");
                reading.halves = Some(Halves::Both);
                return Ok(false);
            }
            _ => {
                reading.halves =
                    Some(if repeats == Repeats::Symmetric { Halves::Both } else { Halves::One });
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
            "{asymmetry}; `symmetrise` takes (W + W^T) / 2{other}"
        );
        reading.note(SYMMETRISED);
        reading.halves = Some(Halves::Both);
        Ok(true)
    }

    fn tell_of_repeats(&self, repeats: Repeats, format: Format, reading: &mut Reading) {
        if !self.pairs().any(|group| group.len() > 1) {
            return;
        }
        let is_mirrored = |group: &[Term]| match group {
            [term] => term.i == term.j,
            [a, b] => a.i != b.i,
            _ => false,
        };
        match repeats {
            Repeats::Add if !reading.is_literal() => reading.note("some pairs are listed more than once, and their values add"),
            Repeats::Once if format == Format::Dimacs || self.pairs().all(is_mirrored) => {
                reading.note("an edge that is listed more than once counts once");
            }
            Repeats::Once => reading.warn(
                "only some edges are listed more than once, as in a directed graph or a multigraph. \
                 Each counts once; with `add_repeats` it counts as often as it is listed",
            ),
            _ => {}
        }
    }

    /// `(i, j)`, in the file's own words.
    fn name(&self, i: u32, j: u32) -> String {
        let name =
            |index: u32| self.labels.get(index as usize).map_or(index.to_string(), |it| quoted(it));
        format!("({}, {})", name(i), name(j))
    }
}
