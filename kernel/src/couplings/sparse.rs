//! Couplings held as a list of neighbours for each site, so that time and memory follow the number
//! of couplings that are not zero.
//!
//! The first `spins + 1` words say where each site's list begins, and where the last one ends. The
//! lists follow, each in rising order of its sites. Every coupled pair is in the lists of both its
//! sites. An entry takes one word where its site and its weight fit there together:
//!
//! | bits of a weight | spins | entry |
//! |--:|---|---|
//! | 8 | any number | `weight << 24 \| site` |
//! | 16 | up to 65,536 | `weight << 16 \| site` |
//! | 16 | more | the site, then the weight |
//! | 32 | any number | the site, then the weight |

use super::rows::{Rows, StorageKind};
use super::width::Width;
use crate::arch::{CacheLine, LINE, Simd, scalar};
use crate::error::Error;
use crate::limits::{check_spin_count, is_unit};
use crate::storage::{Storage, claim};

/// Symmetric fixed-point couplings as neighbour lists, in storage that the caller provides. They
/// give the same trajectories as a [`Matrix`](crate::Matrix) of the same values, and cannot change.
///
/// ```
/// use glauber_kernel::{Couplings, Sparse, Width};
///
/// // An antiferromagnetic ring of five spins, with J = -0.5.
/// let edges = (0..5).map(|i| (i, (i + 1) % 5, -1));
/// let storage = [0; Sparse::words(5, 5, Width::Eight)];
/// let ring = Sparse::from_edges(5, Width::Eight, 0.5, storage, edges)?;
/// assert_eq!((ring.get(4, 0), ring.get(2, 0)), (Some(-1), Some(0)));
/// assert!(ring.neighbours(0).eq([(1, -1), (4, -1)]));
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sparse<S> {
    pub(crate) storage: S,
    pub(crate) spins: usize,
    pub(crate) width: Width,
    pub(crate) unit: f64,
    /// No coupling is larger in magnitude.
    pub(crate) largest: u32,
}

impl Sparse<()> {
    /// The words of storage for this many edges: one for each spin, and two for each edge. An edge
    /// takes four at 32 bits, and at 16 bits beyond 65,536 spins. Saturates where that is beyond the
    /// address space.
    pub const fn words(spins: usize, edges: usize, width: Width) -> usize {
        Self::words_for_entries(spins, edges.saturating_mul(2), width)
    }

    pub(crate) const fn words_for_entries(spins: usize, entries: usize, width: Width) -> usize {
        let lists = entries.saturating_mul(EntryLayout::of(spins, width).words());
        lists.saturating_add(spins).saturating_add(1)
    }
}

/// The lists that an edge `(i, j)` enters.
#[derive(Clone, Copy)]
pub(super) enum Entries {
    /// Only that of `i`.
    OneWay = 1,
    BothWays = 2,
}

impl Entries {
    /// Each list's own site, with the other end.
    #[inline(always)]
    fn of(self, i: usize, j: usize) -> impl Iterator<Item = (usize, usize)> {
        [(i, j), (j, i)].into_iter().take(self as usize)
    }
}

impl<S: Storage> Sparse<S> {
    /// Fills the lists from edges `(i, j, weight)`, which are read twice. They may come in any order,
    /// and either way round, but each pair only once. Those of weight 0 are left out. The integer 1
    /// stands for the energy `unit`, and the width is 8, 16 or 32 bits.
    pub fn from_edges(
        spins: usize,
        width: Width,
        unit: f64,
        storage: S,
        edges: impl IntoIterator<Item = (usize, usize, i32)> + Clone,
    ) -> Result<Self, Error> {
        Self::from_entries(spins, width, unit, storage, edges, Entries::BothWays)
    }

    #[inline(always)]
    pub(super) fn from_entries(
        spins: usize,
        width: Width,
        unit: f64,
        mut storage: S,
        edges: impl IntoIterator<Item = (usize, usize, i32)> + Clone,
        entries: Entries,
    ) -> Result<Self, Error> {
        check_spin_count(spins)?;
        if !is_unit(unit) {
            return Err(Error::Unit);
        } else if width == Width::One {
            return Err(Error::Width);
        }
        let layout = EntryLayout::of(spins, width);
        let ends = claim(&mut storage, spins + 1)?;
        let largest = count_entries(ends, width, layout, edges.clone(), entries)?;
        let end = storage.as_ref()[spins] as usize;
        let words = claim(&mut storage, end)?;
        words[spins + 1..].fill(0);
        // Each list is filled from its end, which leaves the site's own word pointing at its start.
        for (i, j, weight) in edges.into_iter().filter(|&(.., weight)| weight != 0) {
            for (site, other) in entries.of(i, j) {
                let next = words[..spins].get_mut(site).ok_or(Error::Edge)?;
                *next = next.wrapping_sub(layout.words() as u32);
                let entry = *next as usize..(*next as usize).wrapping_add(layout.words());
                layout.write(other as u32, weight, words.get_mut(entry).ok_or(Error::Edge)?);
            }
        }
        for site in 0..spins {
            let list = words[site] as usize..words[site + 1] as usize;
            layout.sort(words.get_mut(list).ok_or(Error::Edge)?);
        }
        let sparse = Self { storage, spins, width, unit, largest };
        if sparse.lists().are_well_formed() { Ok(sparse) } else { Err(Error::Edge) }
    }
}

/// Checks the edges, and sets each site's word to where its list is going to end. The last word gets
/// the end of all the lists. Returns the largest magnitude of a weight.
fn count_entries(
    ends: &mut [u32],
    width: Width,
    layout: EntryLayout,
    edges: impl IntoIterator<Item = (usize, usize, i32)>,
    entries: Entries,
) -> Result<u32, Error> {
    let (spins, mut largest) = (ends.len() - 1, 0);
    ends.fill(0);
    for (i, j, weight) in edges {
        if i == j || i.max(j) >= spins {
            return Err(Error::Edge);
        } else if !width.holds(weight) {
            return Err(Error::CouplingRange);
        }
        largest = weight.unsigned_abs().max(largest);
        let words = if weight == 0 { 0 } else { layout.words() as u32 };
        entries.of(i, j).for_each(|(site, _)| ends[site] = ends[site].saturating_add(words));
    }
    let mut total = spins as u32 + 1;
    for end in ends {
        total = total.checked_add(*end).ok_or(Error::StorageTooSmall)?;
        *end = total;
    }
    Ok(largest)
}

impl<S: AsRef<[u32]>> Sparse<S> {
    /// Each site that is coupled to this one, in rising order, with the integer coupling. A site that
    /// does not exist has none.
    pub fn neighbours(&self, site: usize) -> impl ExactSizeIterator<Item = (usize, i32)> + Clone {
        let lists = self.lists();
        if site < self.spins { lists.of(site) } else { lists.layout.entries(&[]) }
    }

    #[inline(always)]
    pub(crate) fn lists(&self) -> NeighbourLists<'_> {
        let (words, spins, width) = (self.storage.as_ref(), self.spins, self.width);
        NeighbourLists {
            words,
            spins,
            width,
            largest: self.largest,
            layout: EntryLayout::of(spins, width),
        }
    }
}

/// How an entry holds its site and its weight.
#[derive(Clone, Copy)]
pub(crate) struct EntryLayout {
    /// The position of the weight in the site's word, or 0 if it has a word of its own.
    shift: u32,
}

impl EntryLayout {
    #[inline(always)]
    pub(crate) const fn of(spins: usize, width: Width) -> Self {
        let shift = match width {
            Width::One | Width::Eight => 24,
            Width::Sixteen if spins <= 1 << 16 => 16,
            Width::Sixteen | Width::ThirtyTwo => 0,
        };
        Self { shift }
    }

    #[inline(always)]
    pub(crate) const fn words(self) -> usize {
        if self.shift == 0 { 2 } else { 1 }
    }

    #[inline(always)]
    fn entries(self, words: &[u32]) -> Neighbours<'_> {
        Neighbours { words, layout: self }
    }

    /// Writes an entry at the start of `out`.
    pub(crate) fn write(self, site: u32, weight: i32, out: &mut [u32]) {
        match self.shift {
            0 => (out[0], out[1]) = (site, weight as u32),
            shift => out[0] = (weight as u32) << shift | site,
        }
    }

    fn sort(self, list: &mut [u32]) {
        match self.shift {
            0 => list.as_chunks_mut::<2>().0.sort_unstable(),
            shift => list.sort_unstable_by_key(|entry| entry << (32 - shift)),
        }
    }
}

/// The entries of one list, each as its site and its weight.
#[derive(Clone)]
pub(crate) struct Neighbours<'a> {
    pub(crate) words: &'a [u32],
    layout: EntryLayout,
}

impl Iterator for Neighbours<'_> {
    type Item = (usize, i32);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let first = *self.words.split_off_first()?;
        Some(match self.layout.shift {
            0 => (first as usize, *self.words.split_off_first()? as i32),
            shift => ((first & !(u32::MAX << shift)) as usize, first as i32 >> shift),
        })
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.words.len() >> (self.layout.words() - 1);
        (len, Some(len))
    }
}

impl ExactSizeIterator for Neighbours<'_> {}

/// A borrowed view of sparse couplings, which does not depend on the type of their storage.
#[derive(Clone, Copy)]
pub(crate) struct NeighbourLists<'a> {
    words: &'a [u32],
    spins: usize,
    width: Width,
    largest: u32,
    layout: EntryLayout,
}

impl<'a> NeighbourLists<'a> {
    /// The neighbours of a site that exists.
    #[inline(always)]
    pub(crate) fn of(self, site: usize) -> Neighbours<'a> {
        let (start, end) = (self.words[site], self.words[site + 1]);
        self.layout.entries(&self.words[start as usize..end as usize])
    }

    /// A bound on what its neighbours can add to any site's local field.
    #[inline(always)]
    pub(crate) fn largest_sum(self) -> u32 {
        let (starts, ends) = (&self.words[..self.spins], &self.words[1..=self.spins]);
        let mut longest = 0;
        for (start, end) in starts.iter().zip(ends) {
            longest = end.wrapping_sub(*start).max(longest);
        }
        (longest >> (self.layout.words() - 1)).saturating_mul(self.largest)
    }

    /// Adds `times` a site's couplings to its neighbours' fields.
    #[inline(always)]
    pub(crate) fn add_row(self, row: u32, times: i32, fields: &mut [u32]) {
        for (site, weight) in self.of(row as usize) {
            fields[site] = fields[site].wrapping_add_signed(weight.wrapping_mul(times));
        }
    }

    /// Whether the lists follow each other within the words, and each names other sites in rising
    /// order, with weights that fit the width and are not zero. The words before the lists must exist.
    pub(crate) fn are_well_formed(self) -> bool {
        let is_good = |site: usize| {
            let list = self.words.get(self.words[site] as usize..self.words[site + 1] as usize);
            let mut least = 0;
            list.is_some_and(|list| list.len() & (self.layout.words() - 1) == 0)
                && self.of(site).all(|(other, weight)| {
                    let is_in_order = (least..self.spins).contains(&other) && other != site;
                    least = other.wrapping_add(1);
                    is_in_order && weight != 0 && self.width.holds(weight)
                })
        };
        self.words[0] as usize == self.spins + 1 && (0..self.spins).all(is_good)
    }

    /// Whether each entry of well-formed lists has its mirror image. Only the entries below the
    /// diagonal are looked up. If as many lie above it, then those are all mirror images.
    pub(crate) fn are_symmetric(self) -> bool {
        let mut excess = 0_isize;
        let are_mirrored = (0..self.spins).all(|site| {
            self.of(site).all(|(other, weight)| {
                excess += if other > site { 1 } else { -1 };
                other > site || self.entry(other as u32, site as u32) == weight
            })
        });
        are_mirrored && excess == 0
    }
}

/// Two views are equal if they are of the same lists in memory.
impl PartialEq for NeighbourLists<'_> {
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self.words, other.words)
    }
}

impl Rows for NeighbourLists<'_> {
    #[inline(always)]
    fn kind(self) -> StorageKind {
        StorageKind::Sparse
    }

    /// Searches the row's list by halves.
    fn entry(self, row: u32, column: u32) -> i32 {
        let (mut words, size) = (self.of(row as usize).words, self.layout.words());
        loop {
            let (before, rest) = words.split_at((words.len() / 2) & !(size - 1));
            words = match self.layout.entries(rest).next() {
                None => return 0,
                Some((site, weight)) if site == column as usize => return weight,
                Some((site, _)) if site < column as usize => &rest[size..],
                Some(_) => before,
            };
        }
    }

    #[inline(always)]
    fn coupled(self, row: u32, _: usize) -> impl Iterator<Item = (usize, i32)> {
        self.of(row as usize)
    }

    fn write_line<S: Simd>(self, _: S, row: u32, line: usize, out: &mut CacheLine) {
        out.fill(self.width.zeros());
        for (column, weight) in self.of(row as usize) {
            let (word, shift) = self.width.locate(scalar(column as u32));
            if word.value() as usize / LINE == line {
                let word = &mut out[word.value() as usize % LINE];
                *word = word.wrapping_add_signed(weight << shift.value());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_on_either_side_of_the_diagonal_needs_its_mirror_image() {
        let are_symmetric = |storage: &[u32]| {
            let sparse = Sparse { storage, spins: 2, width: Width::Eight, unit: 1.0, largest: 5 };
            assert!(sparse.lists().are_well_formed());
            sparse.lists().are_symmetric()
        };
        assert!(are_symmetric(&[3, 4, 5, 5 << 24 | 1, 5 << 24]));
        assert!(!are_symmetric(&[3, 4, 4, 5 << 24 | 1]));
        assert!(!are_symmetric(&[3, 3, 4, 5 << 24]));
    }
}
