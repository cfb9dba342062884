//! The Hopfield network, whose couplings store a set of patterns by Hebb's rule.

use std::sync::Arc;

use glauber_kernel::{Address, Width};
use rand_chacha::ChaCha8Rng;
use rand_core::Rng;

use super::sizes::{all_pairs, check_spins, narrowest_width};
use super::storage::Extent;
use super::{Description, Family, Instance, Model, SampleFactory, pack};
use crate::Result;
use crate::error::require;

/// The kernel leaves its caller some random streams at each sample's address. This one draws the
/// patterns.
const PATTERN_STREAM: u64 = 0;

/// Builds a Hopfield network, with Hebb's couplings `J_ij = (1/N) sum_p ξ_i^p ξ_j^p` held exactly.
///
/// ```
/// let network = glauber::model::Hopfield::new(500, 10).build()?;
/// assert_eq!(network.to_string(), "Hopfield network, N = 500, P = 10, 8-bit");
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Hopfield {
    spins: usize,
    /// The number of patterns.
    count: usize,
    /// The patterns, if the user gave them. Otherwise each sample draws its own.
    given: Option<Arc<[Vec<i8>]>>,
}

impl Hopfield {
    /// A network that stores random patterns, new ones in each sample.
    pub fn new(spins: usize, patterns: usize) -> Self {
        Self { spins, count: patterns, given: None }
    }

    /// A network that stores these patterns of +1 and -1.
    pub fn from_patterns(patterns: Vec<Vec<i8>>) -> Self {
        let spins = patterns.first().map_or(0, Vec::len);
        Self { spins, count: patterns.len(), given: Some(patterns.into()) }
    }

    /// Checks the parameters.
    pub fn build(self) -> Result<Model> {
        let (spins, patterns, most) = (self.spins, self.count, Width::Sixteen.largest() as usize);
        require!(
            (1..=most).contains(&patterns),
            "a network takes 1 to {most} patterns, not {patterns}"
        );
        check_spins(spins as u64)?;
        require!(
            (spins as u64) * (patterns as u64) < i32::MAX as u64,
            "{patterns} patterns of {spins} spins could overflow a local field"
        );
        let mut checksum = crc32fast::Hasher::new();
        for (index, pattern) in self.given.iter().flat_map(|given| given.iter()).enumerate() {
            require!(
                pattern.len() == spins && pattern.iter().all(|spin| matches!(spin, 1 | -1)),
                "pattern {index} must be {spins} values of +1 or -1"
            );
            checksum.update(bytemuck::cast_slice(pattern));
        }
        let description = Description {
            family: Family::Hopfield {
                patterns,
                fingerprint: self.given.as_ref().map(|_| checksum.finalize()),
            },
            spins,
            bits: self.width().bits(),
            unit: 1.0 / spins as f64,
            field_scale: (1.0 + patterns as f64 / spins as f64).sqrt(),
            rounding: None,
            asymmetry: None,
        };
        Ok(Model::new(description, self))
    }

    /// In units of `1/N` a coupling is a sum of one ±1 for each pattern, so their number bounds it.
    fn width(&self) -> Width {
        narrowest_width(self.count as f64)
    }
}

impl SampleFactory for Hopfield {
    fn extent(&self) -> Extent {
        Extent {
            spins: self.spins,
            pairs: all_pairs(self.spins as u64),
            width: self.width(),
            is_directed: false,
        }
    }

    fn sample_bytes(&self) -> u64 {
        self.extent().bytes(false) + (self.count * self.spins / 2) as u64
    }

    fn instance(&self, address: Address, _: Option<f64>) -> Result<Arc<Instance>> {
        let mut random: ChaCha8Rng = address.generator(PATTERN_STREAM);
        let words = self.count.div_ceil(64);
        // Each site's values in all the patterns are packed as bits. A coupling then follows from a
        // count of the bits in which two sites differ.
        let mut by_site = vec![0_u64; self.spins * words];
        let mut patterns = Vec::with_capacity(self.count);
        for index in 0..self.count {
            let pattern = match &self.given {
                Some(given) => given[index].clone(),
                None => {
                    (0..self.spins).map(|_| (random.next_u32() as i32 >> 31) as i8 | 1).collect()
                }
            };
            for (bits, &spin) in by_site.chunks_exact_mut(words).zip(&pattern) {
                bits[index / 64] |= u64::from(spin > 0) << (index % 64);
            }
            patterns.push(pack(&pattern));
        }
        let site = |i: usize| &by_site[i * words..][..words];
        let hebb = |i, j| {
            let differing: u32 =
                site(i).iter().zip(site(j)).map(|(a, b)| (a ^ b).count_ones()).sum();
            self.count as i32 - 2 * differing as i32
        };
        let mut instance = Instance::from_fn(self.extent(), 1.0 / self.spins as f64, hebb)?;
        instance.patterns = patterns;
        Ok(Arc::new(instance))
    }
}
