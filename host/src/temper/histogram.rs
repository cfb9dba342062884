//! The bins of the overlap distribution.

use std::ops::Range;

const MOST_BINS: usize = 101;

/// Bins of the N + 1 values that an overlap can have, symmetric about zero. All but the two at the
/// ends hold equally many.
#[derive(Clone, Copy, Debug)]
pub(super) struct OverlapBins {
    spins: usize,
    pub(super) count: usize,
    width: usize,
    /// How many fewer values each of the two end bins holds than the others.
    lacking: usize,
}

impl OverlapBins {
    pub(super) fn new(spins: usize) -> Self {
        // The two end bins must lack equally many values, so the bins' spare room must be even. The
        // width is odd, so adding one bin turns an odd amount of room into an even one.
        let (values, width) = (spins + 1, (spins + 1).div_ceil(MOST_BINS - 1) | 1);
        let count = values.div_ceil(width) + (values.div_ceil(width) + values) % 2;
        Self { spins, count, width, lacking: (count * width - values) / 2 }
    }

    /// The bin of an overlap, given as the integer `N q`.
    pub(super) fn of(self, overlap: i32) -> usize {
        (self.spins.wrapping_add_signed(overlap as isize) / 2 + self.lacking) / self.width
    }

    /// The numbers of equal spins that fall in a bin.
    fn values(self, bin: usize) -> Range<usize> {
        let edge = |bin: usize| (bin * self.width).saturating_sub(self.lacking).min(self.spins + 1);
        edge(bin)..edge(bin + 1)
    }

    /// The mean of the overlaps that fall in a bin.
    pub(super) fn centre(self, bin: usize) -> f64 {
        let Range { start, end } = self.values(bin);
        ((start + end - 1) as f64 - self.spins as f64) / self.spins as f64
    }

    /// The width of a bin in `q`. Each of its values counts for the gap of 2/N to the next.
    pub(super) fn span(self, bin: usize) -> f64 {
        2.0 * self.values(bin).len() as f64 / self.spins as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_overlap_has_a_bin_and_every_bin_a_mirror_image() {
        for spins in (1..700).chain([1024, 9999]) {
            let bins = OverlapBins::new(spins);
            assert!(bins.count <= MOST_BINS);
            for equal in 0..=spins {
                let bin = bins.of(2 * equal as i32 - spins as i32);
                assert!(bin < bins.count && bins.values(bin).contains(&equal));
            }
            for bin in 0..bins.count {
                assert!(bins.span(bin) > 0.0);
                assert_eq!(bins.centre(bin), -bins.centre(bins.count - 1 - bin));
            }
        }
    }
}
