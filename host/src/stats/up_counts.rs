//! Counts how often each spin was up, in as few bits as the counts need.

use glauber_kernel::Spins;
use serde::{Deserialize, Serialize, Serializer};

/// The words that are added at once, which the compiler keeps in vector registers.
const CHUNK: usize = 16;

/// A count for each site. Each binary digit of the counts is packed as the spins are, so that adding
/// a state takes a few operations for 32 sites. It is saved as a plain list of the counts.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "Vec<u64>")]
pub(crate) struct UpCounts {
    sites: usize,
    /// The packed digits, the lowest first.
    digits: Vec<Vec<u32>>,
}

impl UpCounts {
    pub(crate) fn new(sites: usize) -> Self {
        Self { sites, digits: Vec::new() }
    }

    /// The bytes for each site of counts up to this one, in memory or in a checkpoint.
    pub(crate) fn bytes_per_site(most: u64) -> u64 {
        1 + (u64::from(most.max(1).ilog2()) / 8 + 1).next_power_of_two()
    }

    pub(crate) fn record(&mut self, spins: Spins) {
        self.add(0, spins.as_words());
    }

    /// The sum of some counts of the same sites. There must be at least one.
    pub(crate) fn sum(all: &[Self]) -> Self {
        let mut sum = all[0].clone();
        for counts in &all[1..] {
            counts.digits.iter().enumerate().for_each(|(place, words)| sum.add(place, words));
        }
        sum
    }

    /// Adds `2^place` to the count of each site whose bit is set.
    fn add(&mut self, place: usize, words: &[u32]) {
        while self.digits.len() < place {
            self.digits.push(vec![0; words.len()]);
        }
        for (index, chunk) in words.chunks(CHUNK).enumerate() {
            let (start, mut carries) = (index * CHUNK, [0; CHUNK]);
            let carries = &mut carries[..chunk.len()];
            carries.copy_from_slice(chunk);
            for digit in &mut self.digits[place..] {
                for (word, carry) in digit[start..].iter_mut().zip(&mut *carries) {
                    (*word, *carry) = (*word ^ *carry, *word & *carry);
                }
            }
            if carries.iter().fold(0, |any, carry| any | carry) != 0 {
                let mut digit = vec![0; words.len()];
                digit[start..][..chunk.len()].copy_from_slice(carries);
                self.digits.push(digit);
            }
        }
    }

    /// The count of each site.
    pub(crate) fn counts(&self) -> impl Iterator<Item = u64> {
        (0..Spins::words(self.sites)).flat_map(|word| {
            let mut counts = [0; 32];
            for digit in self.digits.iter().rev().map(|digit| digit[word]) {
                for (bit, count) in counts.iter_mut().enumerate() {
                    *count = 2 * *count + u64::from(digit & 1 << bit != 0);
                }
            }
            counts.into_iter().take(self.sites - 32 * word)
        })
    }

    /// The mean of each spin, if this many states have been counted.
    pub(crate) fn mean_spins(&self, states: u64) -> impl Iterator<Item = f64> {
        self.counts().map(move |ups| 2.0 * ups as f64 / states as f64 - 1.0)
    }
}

impl From<Vec<u64>> for UpCounts {
    fn from(counts: Vec<u64>) -> Self {
        let places = u64::BITS - counts.iter().max().unwrap_or(&0).leading_zeros();
        let digit = |place: u32| {
            let add_bit = |word: u32, count: &u64| word << 1 | (count >> place & 1) as u32;
            counts.chunks(32).map(|chunk| chunk.iter().rev().fold(0, add_bit)).collect()
        };
        Self { sites: counts.len(), digits: (0..places).map(digit).collect() }
    }
}

impl Serialize for UpCounts {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        Vec::from_iter(self.counts()).serialize(to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_are_those_of_plain_addition_and_are_saved_as_a_list() {
        const SITES: usize = 32 * CHUNK + 45;
        let (mut parts, mut expected) = (vec![UpCounts::new(SITES); 3], vec![0_u64; SITES]);
        for state in 0..300 {
            let mut words = vec![0; Spins::words(SITES)];
            for site in (0..SITES).filter(|site| state * state % (SITES - site) < 9) {
                words[site / 32] |= 1 << (site % 32);
                expected[site] += 1;
            }
            parts[(state / 7).min(2)].record(Spins::new(&words, SITES).unwrap());
        }
        let saved = serde_json::to_value(UpCounts::sum(&parts)).unwrap();
        assert_eq!(saved, serde_json::json!(expected));
        let means = Vec::from_iter(expected.iter().map(|&ups| 2.0 * ups as f64 / 300.0 - 1.0));
        assert!(UpCounts::deserialize(saved).unwrap().mean_spins(300).eq(means));
    }
}
