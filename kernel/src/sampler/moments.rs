//! The mean of each spin and of each product of two, in integers.

use super::record::{self, SaveReader, SaveWord, SaveWriter};
use crate::error::{Error, SamplerError};
use crate::limits::check_spin_count;
use crate::spins::{Spins, is_up};
use crate::storage::{Storage, claim};

/// The first word of saved moments. The body of the save is the number of spins, the number of
/// states, and then the counts.
const MAGIC: SaveWord = *b"GLBO";
const SCALARS: usize = 2;

/// Sums of `s_i` and of `s_i s_j` over recorded states. Divided by their number, these are `<s_i>`
/// and `<s_i s_j>`. The states may come from any chains.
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
    /// A triangle of counts. Row `i` has, for each `j < i`, the number of states in which spins `i`
    /// and `j` differed, and then the number in which spin `i` was -1.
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
}

impl<S: Storage> Moments<S> {
    /// Empty sums in [`Moments::words`] of storage.
    pub fn new(spins: usize, mut storage: S) -> Result<Self, Error> {
        check_spin_count(spins)?;
        claim(&mut storage, Moments::words(spins))?.fill(0);
        Ok(Self { spins, states: 0, storage })
    }

    /// Adds a state, usually once after each sweep, in time O(N²).
    pub fn record(&mut self, state: Spins) -> Result<(), SamplerError> {
        if state.count != self.spins {
            return Err(SamplerError::LengthMismatch);
        }
        self.states = self.states.checked_add(1).ok_or(SamplerError::CountOverflow)?;
        for site in 0..self.spins {
            let row = &mut self.storage.as_mut()[Moments::words(site)..][..=site];
            let own = u32::from(is_up(state.words, site));
            for (counts, &word) in row[..site].chunks_mut(32).zip(state.words) {
                let differing = word ^ own.wrapping_neg();
                for (bit, count) in counts.iter_mut().enumerate() {
                    *count += differing >> bit & 1;
                }
            }
            row[site] += own ^ 1;
        }
        Ok(())
    }

    /// Forgets every state.
    pub fn clear(&mut self) {
        self.states = 0;
        self.storage.as_mut()[..Moments::words(self.spins)].fill(0);
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.spins
    }

    /// The number of states recorded.
    pub fn states(&self) -> u32 {
        self.states
    }

    /// The sum of `s_i`, if there is such a site.
    pub fn spin_sum(&self, site: usize) -> Option<i64> {
        self.sum(site, site)
    }

    /// The sum of `s_i s_j`, if there are such sites.
    pub fn product_sum(&self, i: usize, j: usize) -> Option<i64> {
        self.sum(i.max(j), i.min(j)).map(|sum| if i == j { self.states.into() } else { sum })
    }

    /// Writes [`Moments::saved_bytes`], as [`Sampler::save`](crate::Sampler::save) does.
    pub fn save<E>(&self, write: impl FnMut([u8; 4]) -> Result<(), E>) -> Result<(), E> {
        let counts = &self.storage.as_ref()[..Moments::words(self.spins)];
        let mut writer = SaveWriter::begin(MAGIC, SCALARS + counts.len(), write)?;
        writer.words(&[self.spins as u32, self.states])?;
        writer.words(counts)?;
        writer.end()
    }

    /// Replaces the sums by saved ones of as many spins.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<(), SamplerError> {
        let mut reader = SaveReader::open(MAGIC, bytes)?;
        let [spins, states] = reader.array()?;
        if spins as usize != self.spins {
            return Err(SamplerError::OtherModel);
        }
        let counts = reader.take(Moments::words(self.spins))?;
        if counts.iter().any(|&count| u32::from_le_bytes(count) > states) {
            return Err(SamplerError::Damaged);
        }
        record::copy(counts, self.storage.as_mut());
        self.states = states;
        Ok(())
    }

    /// The sum of the values of +1 and -1 whose negative ones are counted at this place in the
    /// triangle.
    fn sum(&self, row: usize, column: usize) -> Option<i64> {
        (row < self.spins).then(|| {
            let negative = self.storage.as_ref()[Moments::words(row) + column];
            i64::from(self.states) - 2 * i64::from(negative)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_state_that_fits_is_counted_and_the_next_refused() {
        let mut moments = Moments { spins: 1, states: u32::MAX - 1, storage: [u32::MAX - 1] };
        let down = Spins::new(&[0], 1).unwrap();
        assert_eq!(
            [(); 2].map(|()| moments.record(down)),
            [Ok(()), Err(SamplerError::CountOverflow)]
        );
        assert_eq!(moments.spin_sum(0), Some(-i64::from(u32::MAX)));
    }
}
