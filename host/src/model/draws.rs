//! The random part of generated couplings, which need not be the same in both directions.

use glauber_kernel::{self as kernel, Address, Couplings, Width, XorShiftRng};
use rand_chacha::ChaCha8Rng;
use rand_core::Rng;

use super::description::Asymmetry;
use crate::Result;
use crate::error::require;

/// The kernel leaves its caller some random streams at each sample's address. This one seeds what makes
/// the two directions of a pair differ.
const ASYMMETRY_STREAM: u64 = 3;
/// No Gaussian draw is larger than this, in standard deviations.
pub(super) const LARGEST_GAUSSIAN: f64 = 6.5;

/// Refuses a reciprocity that no couplings have. At 1 they are symmetric, and so have no asymmetry.
pub(super) fn asymmetry_of(reciprocity: f64) -> Result<Option<Asymmetry>> {
    require!(
        (-1.0..=1.0).contains(&reciprocity),
        "the reciprocity must be from -1 to 1, not {reciprocity}"
    );
    // Adding zero turns -0 into 0.
    Ok((reciprocity < 1.0).then_some(Asymmetry::Reciprocity(reciprocity + 0.0)))
}

/// A draw for each `(to, from)`, whose correlation with that for `(from, to)` is the reciprocity.
///
/// Where `to < from` it is the draw of the symmetric sample at the same address. The other is mixed from
/// that and a second sample if they are Gaussian, and otherwise keeps or reverses its sign by chance.
pub(super) struct PairDraws {
    symmetric: kernel::Sk,
    second: kernel::Sk,
    second_address: Address,
    reciprocity: f64,
    /// The factor of the second sample, which keeps the variance.
    second_share: f64,
}

impl PairDraws {
    /// Draws of ±1 at one bit, and otherwise Gaussian ones.
    pub(super) fn new(
        spins: usize,
        width: Width,
        address: Address,
        reciprocity: f64,
    ) -> Result<Self> {
        let mut seeds: ChaCha8Rng = address.with_replica(0).generator(ASYMMETRY_STREAM);
        let second_address = Address::new(seeds.next_u64());
        Ok(Self {
            symmetric: kernel::Sk::new(spins, width, address)?,
            second: kernel::Sk::new(spins, width, second_address)?,
            second_address,
            reciprocity,
            second_share: (1.0 - reciprocity * reciprocity).sqrt(),
        })
    }

    /// The draw on the grid of the kernel's SK sample.
    pub(super) fn level(&self, to: usize, from: usize) -> i32 {
        let largest = f64::from(self.symmetric.width().largest());
        self.mixed(to, from, largest, |sample| sample.get(to, from).unwrap_or(0).into()).round()
            as i32
    }

    /// A Gaussian draw before any rounding. Its variance is `1/N`.
    pub(super) fn unrounded(&self, to: usize, from: usize) -> f64 {
        let largest = LARGEST_GAUSSIAN / (self.symmetric.spins() as f64).sqrt();
        self.mixed(to, from, largest, |sample| sample.unrounded(to, from))
    }

    fn mixed(
        &self,
        to: usize,
        from: usize,
        largest: f64,
        draw: impl Fn(&kernel::Sk) -> f64,
    ) -> f64 {
        let own = draw(&self.symmetric);
        if to < from || self.reciprocity == 1.0 {
            return own;
        }
        if self.symmetric.width() != Width::One {
            let mixed = self.reciprocity * own + self.second_share * draw(&self.second);
            return mixed.clamp(-largest, largest);
        }
        let mut random: XorShiftRng =
            self.second_address.generator((to as u64) << 32 | from as u64);
        let is_kept =
            f64::from(random.next_u32()) < (1.0 + self.reciprocity) * f64::from(1_u32 << 31);
        if is_kept { own } else { -own }
    }
}
