//! The mean of each spin and of each product of two, in integers.

use super::record::{self, SaveReader, SaveWord, SaveWriter};
use crate::error::{Error, SamplerError};
use crate::limits::check_spin_count;
use crate::spins::{Spins, is_up};
use crate::storage::{Storage, claim};

/// The first word of saved moments. The body of the save is the number of spins, the number of
/// states, and then the counts.
const MAGIC: SaveWord = *b"GLBO";
/// The first word if there are no counts for pairs.
const MEANS_MAGIC: SaveWord = *b"GLBA";
const SCALARS: usize = 2;

/// Sums of `s_i` and of `s_i s_j` over recorded states. Divided by their number, these are `<s_i>`
/// and `<s_i s_j>`. The states may come from any chains. If you need only `<s_i>`,
/// [`Moments::means`] takes far less time and memory.
///
/// ```
/// use glauber_kernel::{Moments, Spins};
///
/// let mut moments = Moments::new(3, [0; Moments::words(3)])?;
/// for state in [0b011, 0b111, 0b100] {
///     moments.record(Spins::new(&[state], 3)?)?;
/// }
/// assert_eq!((moments.states(), moments.spin_sum(0)), (3, Some(1)));
/// assert_eq!((moments.product_sum(0, 1), moments.product_sum(0, 2)), (Some(3), Some(-1)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Moments<S> {
    spins: usize,
    states: u32,
    has_pairs: bool,
    /// A row of counts for each spin. With pairs, row `i` has, for each `j < i`, the number of states
    /// in which spins `i` and `j` differed. Every row ends with the number in which its spin was -1.
    storage: S,
}

impl Moments<()> {
    /// The words of storage that moments need: one for each spin and for each pair.
    /// Saturates where that is beyond the address space.
    pub const fn words(spins: usize) -> usize {
        spins.div_ceil(2).saturating_mul(spins | 1)
    }

    /// The bytes that [`save`](Self::save) writes.
    pub const fn saved_bytes(spins: usize) -> usize {
        record::bytes(Self::words(spins).saturating_add(SCALARS))
    }

    /// The words of storage that [`means`](Self::means) need: one for each spin.
    pub const fn means_words(spins: usize) -> usize {
        spins
    }

    /// The bytes that [`save`](Self::save) writes for [`means`](Self::means).
    pub const fn means_saved_bytes(spins: usize) -> usize {
        record::bytes(Self::means_words(spins).saturating_add(SCALARS))
    }
}

impl<S: Storage> Moments<S> {
    /// Empty sums in [`Moments::words`] of storage.
    pub fn new(spins: usize, storage: S) -> Result<Self, Error> {
        Self::empty(spins, true, storage)
    }

    /// Empty sums of `s_i` alone, in [`Moments::means_words`] of storage. They have no
    /// [`product_sum`](Self::product_sum).
    pub fn means(spins: usize, storage: S) -> Result<Self, Error> {
        Self::empty(spins, false, storage)
    }

    fn empty(spins: usize, has_pairs: bool, storage: S) -> Result<Self, Error> {
        check_spin_count(spins)?;
        let mut moments = Self { spins, states: 0, has_pairs, storage };
        let words = moments.row_start(spins);
        claim(&mut moments.storage, words)?.fill(0);
        Ok(moments)
    }

    /// Adds a state, usually once after each sweep, in time O(N²), or O(N) with no pairs.
    pub fn record(&mut self, state: Spins) -> Result<(), SamplerError> {
        if state.count != self.spins {
            return Err(SamplerError::LengthMismatch);
        }
        self.states = self.states.checked_add(1).ok_or(SamplerError::CountOverflow)?;
        let mut start = 0;
        for site in 0..self.spins {
            let pairs = if self.has_pairs { site } else { 0 };
            let row = &mut self.storage.as_mut()[start..][..=pairs];
            let own = u32::from(is_up(state.words, site));
            for (counts, &word) in row[..pairs].chunks_mut(32).zip(state.words) {
                let differing = word ^ own.wrapping_neg();
                for (bit, count) in counts.iter_mut().enumerate() {
                    *count += differing >> bit & 1;
                }
            }
            row[pairs] += own ^ 1;
            start += row.len();
        }
        Ok(())
    }

    /// Forgets every state.
    pub fn clear(&mut self) {
        self.states = 0;
        let words = self.row_start(self.spins);
        self.storage.as_mut()[..words].fill(0);
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.spins
    }

    /// Whether there are sums for pairs, which [`means`](Self::means) lack.
    pub fn has_pairs(&self) -> bool {
        self.has_pairs
    }

    /// The number of states recorded.
    pub fn states(&self) -> u32 {
        self.states
    }

    /// The sum of `s_i`, if there is such a site.
    pub fn spin_sum(&self, site: usize) -> Option<i64> {
        self.sum(site, if self.has_pairs { site } else { 0 })
    }

    /// The sum of `s_i s_j`, if there are such sites and the moments [have pairs](Self::has_pairs).
    pub fn product_sum(&self, i: usize, j: usize) -> Option<i64> {
        if !self.has_pairs {
            return None;
        }
        self.sum(i.max(j), i.min(j)).map(|sum| if i == j { self.states.into() } else { sum })
    }

    /// Writes [`Moments::saved_bytes`] or [`Moments::means_saved_bytes`], as
    /// [`Sampler::save`](crate::Sampler::save) does.
    pub fn save<E>(&self, write: impl FnMut([u8; 4]) -> Result<(), E>) -> Result<(), E> {
        let counts = &self.storage.as_ref()[..self.row_start(self.spins)];
        let mut writer = SaveWriter::begin(self.magic(), SCALARS + counts.len(), write)?;
        writer.words(&[self.spins as u32, self.states])?;
        writer.words(counts)?;
        writer.end()
    }

    /// Replaces the sums by saved ones of as many spins, which have pairs if and only if these do.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<(), SamplerError> {
        let mut reader = SaveReader::open(self.magic(), bytes)?;
        let [spins, states] = reader.array()?;
        if spins as usize != self.spins {
            return Err(SamplerError::OtherModel);
        }
        let counts = reader.take(self.row_start(self.spins))?;
        if counts.iter().any(|&count| u32::from_le_bytes(count) > states) {
            return Err(SamplerError::Damaged);
        }
        record::copy(counts, self.storage.as_mut());
        self.states = states;
        Ok(())
    }

    fn magic(&self) -> SaveWord {
        if self.has_pairs { MAGIC } else { MEANS_MAGIC }
    }

    /// The number of counts before this row.
    fn row_start(&self, row: usize) -> usize {
        if self.has_pairs { Moments::words(row) } else { Moments::means_words(row) }
    }

    /// The sum of the values of +1 and -1 whose negative ones are counted at this place.
    fn sum(&self, row: usize, column: usize) -> Option<i64> {
        (row < self.spins).then(|| {
            let negative = self.storage.as_ref()[self.row_start(row) + column];
            i64::from(self.states) - 2 * i64::from(negative)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_state_that_fits_is_counted_and_the_next_refused() {
        let mut moments =
            Moments { spins: 1, states: u32::MAX - 1, has_pairs: true, storage: [u32::MAX - 1] };
        let down = Spins::new(&[0], 1).unwrap();
        assert_eq!(
            [(); 2].map(|()| moments.record(down)),
            [Ok(()), Err(SamplerError::CountOverflow)]
        );
        assert_eq!(moments.spin_sum(0), Some(-i64::from(u32::MAX)));
    }
}
