//! The storage of a model's unrounded values, as a symmetric matrix.
//!
//! Only this folder knows how the values are laid out: in a dense `triangle`, or in `lists` of
//! neighbours where few pairs are coupled. Everything else sets and gets single entries, or walks
//! over the [`neighbours`](SymmetricMatrix::neighbours) of one spin, or over all the coupled
//! [`pairs`](SymmetricMatrix::pairs). The order of both walks is part of the interface, because
//! floating-point sums follow it and seeded results depend on those sums. Where speed matters,
//! consume a walk with `for_each` or `fold`, which do less work for each entry than a `for` loop.

mod lists;
mod triangle;

use either::Either::{Left, Right};

use self::lists::Lists;
use self::triangle::Triangle;
use super::precision::decimal_error;
use super::sizes::{all_pairs, check_spins};
use crate::{Result, memory};

/// Stands for the number of pairs where any of them may have a value.
pub(super) const ALL_PAIRS: u64 = u64::MAX;

/// A symmetric matrix of finite values, with a row for each spin.
#[derive(Clone)]
pub(super) struct SymmetricMatrix {
    diagonal: Vec<f64>,
    layout: Layout,
    /// The sum of the [errors](decimal_error) of all the values that were merged.
    pub(super) merged_error: f64,
}

/// The entries off the diagonal.
#[derive(Clone)]
enum Layout {
    Triangle(Triangle),
    Lists(Lists),
}

impl SymmetricMatrix {
    /// The most pairs that are kept in lists. Those take less memory than a triangle of bytes would.
    pub(super) fn most_listed(spins: u64) -> u64 {
        all_pairs(spins) / Lists::PAIR_BYTES
    }

    /// Refuses a model that could not be simulated within the limit, given that at most `pairs`
    /// pairs of its spins are coupled.
    ///
    /// The estimate is a lower bound, which counts these values and the kernel's at their narrowest.
    /// The kernel's lists take 8 bytes for a pair. Its matrix needs one bit for an entry at best, and
    /// a byte if any coupling is zero.
    pub(super) fn check_size(spins: u64, pairs: u64, memory_limit: u64) -> Result<()> {
        check_spins(spins)?;
        if pairs < Self::most_listed(spins) {
            let needed = (Lists::SPIN_BYTES + 24) * spins + (Lists::PAIR_BYTES + 8) * pairs;
            let what = format_args!("the neighbour lists of {spins} spins");
            return memory::require_within(what, needed, memory_limit);
        }
        let entries = spins * spins;
        let needed = entries / 2 + if pairs < all_pairs(spins) { entries } else { entries / 8 };
        triangle::check_memory(spins, needed, memory_limit)
    }

    /// A matrix of zeros, in which at most `pairs` pairs are going to be set. If they are few, set them
    /// in rising order, since a list has to make room for any other.
    pub(super) fn zeros(spins: u64, pairs: u64, memory_limit: u64) -> Result<Self> {
        Self::check_size(spins, pairs, memory_limit)?;
        let layout = if pairs < Self::most_listed(spins) {
            Layout::Lists(Lists::empty(spins as usize))
        } else {
            Layout::Triangle(Triangle::zeros(spins as usize, memory_limit)?)
        };
        Ok(Self { diagonal: vec![0.0; spins as usize], layout, merged_error: 0.0 })
    }

    #[inline]
    pub(super) fn spins(&self) -> usize {
        self.diagonal.len()
    }

    pub(super) fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    pub(super) fn diagonal_mut(&mut self) -> &mut [f64] {
        &mut self.diagonal
    }

    /// Whether the two hold the same values, in whatever layouts.
    pub(super) fn equals(&self, other: &Self) -> bool {
        self.diagonal == other.diagonal && self.pairs().eq(other.pairs())
    }

    #[inline]
    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        assert!(i.max(j) < self.spins(), "spin {} is out of range", i.max(j));
        match &self.layout {
            _ if i == j => self.diagonal[i],
            Layout::Triangle(triangle) => triangle.get(i, j),
            Layout::Lists(lists) => lists.get(i, j),
        }
    }

    /// Sets (i, j) and (j, i) to a finite value.
    #[inline]
    pub(super) fn set(&mut self, i: usize, j: usize, value: f64) -> Result<()> {
        assert!(i.max(j) < self.spins(), "spin {} is out of range", i.max(j));
        match &mut self.layout {
            _ if i == j => self.diagonal[i] = value,
            Layout::Triangle(triangle) => triangle.set(i, j, value)?,
            Layout::Lists(lists) => lists.set(i, j, value)?,
        }
        Ok(())
    }

    /// Records that these values were added or averaged into one entry. They may have cancelled
    /// there, and the entry would then no longer show how large their representation errors were.
    pub(super) fn count_merged(&mut self, values: impl IntoIterator<Item = f64>) {
        self.merged_error += values.into_iter().map(decimal_error).sum::<f64>();
    }

    /// Whether the entries off the diagonal are known to be whole numbers without a pass over them.
    /// They may be whole even if this is false.
    pub(super) fn holds_integers(&self) -> bool {
        matches!(&self.layout, Layout::Triangle(triangle) if triangle.holds_integers())
    }

    /// The number of entries that a walk over this [`row`](Self::row) visits.
    pub(super) fn row_length(&self, i: usize) -> usize {
        match &self.layout {
            Layout::Triangle(_) => self.spins(),
            Layout::Lists(lists) => lists.row(i).len(),
        }
    }

    /// Each `(j, value)` with `j != i` whose value is not zero, in rising order of `j`.
    #[inline]
    pub(super) fn neighbours(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.row(i).filter(|&(_, value)| value != 0.0)
    }

    /// Each `(i, j, value)` with `i < j` whose value is not zero, row by row.
    #[inline]
    pub(super) fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let coupled = move |i| self.later::<true>(i).map(move |(j, value)| (i, j, value));
        (0..self.spins()).flat_map(coupled)
    }

    /// The [`neighbours`](Self::neighbours) of `i` in the same order, possibly with zeros among them.
    ///
    /// This is for sums, which a zero does not change. Where half the pairs are coupled, skipping
    /// the zeros of a dense row takes three times as long as adding them.
    #[inline]
    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        match &self.layout {
            Layout::Triangle(triangle) => {
                let earlier = (0..i).map(move |j| (j, triangle.get(j, i)));
                Left(earlier.chain(triangle.later::<false>(i)))
            }
            Layout::Lists(lists) => Right(lists.row(i)),
        }
    }

    /// The part of that [`row`](Self::row) which has `j > i`.
    #[inline]
    pub(super) fn row_above_diagonal(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.later::<false>(i)
    }

    #[inline]
    fn later<const SKIP_ZEROS: bool>(
        &self,
        i: usize,
    ) -> impl Iterator<Item = (usize, f64)> + Clone {
        match &self.layout {
            Layout::Triangle(triangle) => Left(triangle.later::<SKIP_ZEROS>(i)),
            Layout::Lists(lists) => Right(lists.later(i)),
        }
    }

    /// Doubles every value off the diagonal of a full matrix.
    pub(super) fn double_pairs(&mut self) -> Result<()> {
        for i in 0..self.spins() {
            for j in i + 1..self.spins() {
                self.set(i, j, 2.0 * self.get(i, j))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_layouts_give_the_same_entries_and_walks() {
        const SPINS: usize = 90;
        let [mut lists, mut triangle] = [50, ALL_PAIRS]
            .map(|pairs| SymmetricMatrix::zeros(SPINS as u64, pairs, u64::MAX).unwrap());
        assert!(lists.row_length(0) == 0 && triangle.row_length(0) == SPINS);
        // The pairs come in no order. Some come twice, and some are set back to zero.
        for step in 0..400 {
            let (i, j, value) = (step * 37 % 11, step * step % SPINS, (step % 5) as f64 * 0.1);
            lists.set(i, j, value).unwrap();
            triangle.set(j, i, value).unwrap();
        }
        assert!(lists.equals(&triangle) && lists.pairs().count() > 100);
        for i in 0..SPINS {
            assert!(lists.neighbours(i).eq(triangle.neighbours(i)));
            assert!((0..SPINS).all(|j| lists.get(i, j) == triangle.get(i, j)));
        }
    }
}
