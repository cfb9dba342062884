//! Spins packed one to a bit: the public [`Spins`] view, and the sweeps' helpers for the same
//! layout.

use crate::arch::{Backend, Lanes, Simd, differing, dispatch};
use crate::error::Error;
use crate::limits::check_spin_count;

/// A borrowed spin configuration. Spin `i` is bit `i % 32` of word `i / 32`, and a set bit is +1.
///
/// ```
/// use glauber_kernel::Spins;
///
/// let a = Spins::new(&[0b0111], 4)?;
/// let b = Spins::new(&[0b0001], 4)?;
/// assert!(a.iter().eq([1, 1, 1, -1]));
/// assert_eq!((a.magnetisation(), a.overlap(b)), (2, Some(0)));
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spins<'a> {
    pub(crate) words: &'a [u32],
    pub(crate) count: usize,
}

impl<'a> Spins<'a> {
    /// The words that `count` spins take.
    pub const fn words(count: usize) -> usize {
        count.div_ceil(32)
    }

    /// Views `count` packed spins. There must be just enough words, with the spare bits clear.
    pub fn new(words: &'a [u32], count: usize) -> Result<Self, Error> {
        check_spin_count(count)?;
        let fits =
            words.len() == Self::words(count) && words[words.len() - 1] >> ((count - 1) % 32) <= 1;
        if fits { Ok(Self { words, count }) } else { Err(Error::LengthMismatch) }
    }

    /// The number of spins.
    pub fn count(self) -> usize {
        self.count
    }

    /// The packed bits.
    pub fn as_words(self) -> &'a [u32] {
        self.words
    }

    /// The spin at `site`, +1 or -1, if there is such a site.
    #[inline]
    pub fn get(self, site: usize) -> Option<i8> {
        (site < self.count).then(|| self.sign(site))
    }

    /// Every spin in order, as +1 or -1.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = i8> + 'a {
        (0..self.count).map(move |site| self.sign(site))
    }

    /// The sum of the spins.
    pub fn magnetisation(self) -> i32 {
        let up: u32 = self.words.iter().map(|word| word.count_ones()).sum();
        2 * up as i32 - self.count as i32
    }

    /// The sum over sites of this spin times the other's, or `None` if the sizes differ.
    pub fn overlap(self, other: Spins<'_>) -> Option<i32> {
        let (a, b) = (self.words, other.words);
        (self.count == other.count).then(|| {
            self.count as i32 - 2 * dispatch!(Backend::detect(), |_simd| differing(a, b)) as i32
        })
    }

    #[inline]
    fn sign(self, site: usize) -> i8 {
        if is_up(self.words, site) { 1 } else { -1 }
    }
}

/// Whether the spin at `site` is +1.
#[inline(always)]
pub(crate) fn is_up(words: &[u32], site: usize) -> bool {
    words[site / 32] >> (site % 32) & 1 == 1
}

/// All ones if the spin at `site` is -1, and zero if it is +1.
#[inline(always)]
pub(crate) fn down_mask(words: &[u32], site: usize) -> i32 {
    (words[site / 32].rotate_right(site as u32) & 1) as i32 - 1
}

/// Spreads the spins of a word, from bit `first` on, over the lanes: all ones for +1, and zero for
/// -1.
#[inline(always)]
pub(crate) fn are_up<S: Simd>(simd: S, word: u32, first: usize) -> Lanes<S> {
    !(((simd.splat(word) >> simd.counting(first)) & 1) - 1)
}

#[inline(always)]
pub(crate) fn flip(words: &mut [u32], site: usize) {
    words[site / 32] ^= 1 << (site % 32);
}

/// The exact sum of the signed values, each times its site's spin.
#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, spins: &[u32], values: &[u32]) -> i64 {
    /// The most words of spins to sum in 32-bit lanes before the total is widened to 64 bits.
    const RUN: usize = 512;

    let (whole, rest) = values.as_chunks::<32>();
    let mut total = 0;
    for (words, values) in spins.chunks(RUN).zip(whole.chunks(RUN)) {
        let (mut sum, mut upper) = (simd.splat(0), simd.splat(0));
        for (&word, values) in words.iter().zip(values) {
            for first in (0..32).step_by(S::LANES) {
                let down = !are_up(simd, word, first);
                let terms = simd.load(&values[first..]).negate_where(down);
                (sum, upper) = (sum + terms, upper + terms.sar(16));
            }
        }
        // `upper` has the terms' upper halves exactly, and so tells how often `sum` has wrapped.
        total += (i64::from(upper.total() as i32) << 16) + i64::from((sum - (upper << 16)).total());
    }
    let term = |(site, &value): (usize, &u32)| {
        i64::from(value as i32) * (2 * i64::from(is_up(spins, site)) - 1)
    };
    total + (32 * whole.len()..).zip(rest).map(term).sum::<i64>()
}
