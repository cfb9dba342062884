//! The lags at which a correlation is measured.

use crate::error::Error;

/// Every lag from 0 to `dense`, then `per_octave` evenly spaced ones for each doubling.
///
/// ```
/// let lags = glauber_kernel::Lags::new(4, 2, 30)?;
/// assert!(lags.iter().eq([0, 1, 2, 3, 4, 6, 8, 12, 16, 24]));
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lags {
    dense: u32,
    per_octave: u32,
    longest: u64,
}

/// The lags `first * spacing` to `last * spacing`, measured from origins `spacing` apart. They need
/// the spins at the last `last` origins.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub(crate) spacing: u64,
    pub(crate) first: usize,
    pub(crate) last: usize,
}

impl Lags {
    /// The lags up to `longest`. `dense` is at most 65,536 and a positive multiple of `per_octave`.
    pub const fn new(dense: u32, per_octave: u32, longest: u64) -> Result<Self, Error> {
        if dense == 0 || dense > 1 << 16 || !dense.is_multiple_of(per_octave) {
            return Err(Error::Lags);
        }
        Ok(Self { dense, per_octave, longest })
    }

    /// The lags in rising order, from 0.
    pub fn iter(self) -> impl Iterator<Item = u64> {
        let lags = |level: Level| (level.first..=level.last).map(move |k| k as u64 * level.spacing);
        core::iter::once(0).chain(self.levels().flat_map(lags))
    }

    pub(crate) fn levels(self) -> impl Iterator<Item = Level> {
        (0..).map_while(move |index| self.level(index))
    }

    pub(crate) const fn level(self, index: u32) -> Option<Level> {
        let (spacing, reach, first, most) = if index == 0 {
            (1, self.longest, 1, self.dense)
        } else if self.longest <= self.dense as u64 {
            return None;
        } else {
            let base = (self.dense / self.per_octave) as u64;
            if index > base.leading_zeros() + 1 {
                return None;
            }
            let spacing = base << (index - 1);
            (spacing, self.longest / spacing, self.per_octave + 1, 2 * self.per_octave)
        };
        let last = if reach < most as u64 { reach as u32 } else { most };
        if last < first {
            return None;
        }
        Some(Level { spacing, first: first as usize, last: last as usize })
    }
}
