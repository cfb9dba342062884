//! The fingerprint of the user's own model, by which a checkpoint or a shard knows it again.
//!
//! It is a checksum of the rounded couplings and fields, so it is the same for any file format and
//! any storage. Saved files hold it, so neither of its two versions may ever change:
//!
//! 1. The first adds up a hash of every pair `i <= j`, which takes time O(N²) however few are coupled.
//! 2. The second is for a large sparse model. It is the first without the sum of the hashes that all
//!    pairs `i < j` would have at zero. That sum depends on N alone, and is worked out only to compare
//!    the model with a file from a release that had only the first version.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::sizes::all_pairs;
use crate::parallel::locked;

/// Whether a model with this many coupled pairs takes the second version.
pub(super) fn skips_zeros(spins: usize, pairs: u64) -> bool {
    all_pairs(spins as u64) > 64 * pairs + (1 << 19)
}

/// Hashes one rounded coupling, or a field if `i == j`.
#[inline]
pub(super) fn term_hash(i: usize, j: usize, level: i32) -> u64 {
    let scramble = |x: u64| (x ^ x >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    scramble(scramble(scramble((i as u64) << 32 | j as u64) ^ u64::from(level as u32)))
}

/// The sum of the hashes of all pairs `i < j` at zero. The latest is remembered, since opening one
/// checkpoint takes several comparisons.
pub(super) fn zero_pairs_hash(spins: usize) -> u64 {
    static LATEST: Mutex<(usize, u64)> = Mutex::new((0, 0));
    let latest = *locked(&LATEST);
    if latest.0 == spins {
        return latest.1;
    }
    let hashes = (0..spins).flat_map(|j| (0..j).map(move |i| term_hash(i, j, 0)));
    let sum = hashes.fold(0, u64::wrapping_add);
    *locked(&LATEST) = (spins, sum);
    sum
}

/// What a fingerprint is made from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FingerprintParts {
    /// The sum of the hashes of the terms.
    pub(super) checksum: u64,
    /// The energy with every spin +1. The rounded values lack the model's constant, and this has it.
    pub(super) all_up: f64,
}

impl FingerprintParts {
    pub(super) fn fingerprint(self) -> u32 {
        crc32fast::hash(&[self.checksum.to_le_bytes(), self.all_up.to_le_bytes()].concat())
    }

    /// The first version's fingerprint, given the parts of the second's. It takes time O(N²).
    pub(crate) fn first_version(self, spins: usize) -> u32 {
        Self { checksum: self.checksum.wrapping_add(zero_pairs_hash(spins)), ..self }.fingerprint()
    }
}
