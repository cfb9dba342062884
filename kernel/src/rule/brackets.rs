//! Bounds on a threshold that cost one product, for cores on which a logarithm is expensive.
//!
//! A threshold is a logarithm of its draw, times the temperature, and never rises with the draw. So
//! a table of the logarithm at 65 evenly spaced draws brackets all the others. For example, at `T =
//! 100` a Glauber draw from 8/64 to 9/64 has a threshold from 97 down to 90. That decides the
//! attempt unless its field lies between those two, which happens about once in 64 attempts.

use super::logarithm::POINT;
use super::scale::LogScale;

/// How many of a draw's top bits choose its step in a table.
pub(crate) const STEP_BITS: u32 = 6;
/// The fraction bits of a table's entries.
const TABLE_POINT: u32 = 9;
/// The low bits that are dropped from a temperature's factor. Its products then fit 32 bits, and
/// need a shift of 32 less than the exact ones.
const DROPPED_BITS: u32 = 32 - (POINT - TABLE_POINT);
/// An entry is an upper bound, and this much less is a lower one.
pub(crate) const SLACK: i32 = 2;

/// Entry `k` is a rule's logarithm at the draw `u = k/64`, rounded to [`TABLE_POINT`] bits, plus 1.
/// An infinite one is replaced by a value that no draw reaches.
pub(crate) type LogTable = [i16; (1 << STEP_BITS) + 1];

/// `log2((1 - u)/u)`, for the Glauber rule.
#[rustfmt::skip]
pub(super) const LOG_ODDS: LogTable = [
    17000, 3061, 2538, 2226, 2001, 1824, 1677, 1550, 1438, 1338, 1247, 1162, 1084,
    1011, 941, 875, 813, 752, 694, 638, 583, 530, 479, 428, 378, 329,
    281, 234, 187, 140, 93, 47, 1, -45, -91, -138, -185, -232, -279,
    -327, -376, -426, -477, -528, -581, -636, -692, -750, -811, -873, -939, -1009,
    -1082, -1160, -1245, -1336, -1436, -1548, -1675, -1822, -1999, -2224, -2536, -3059, -17000,
];

/// `-log2(u)`, for the Metropolis rule.
#[rustfmt::skip]
pub(super) const MINUS_LOG: LogTable = [
    17000, 3073, 2561, 2261, 2049, 1884, 1749, 1636, 1537, 1450, 1372, 1302, 1237,
    1178, 1124, 1073, 1025, 980, 938, 898, 860, 824, 790, 757, 725, 695,
    666, 638, 612, 586, 561, 536, 513, 490, 468, 447, 426, 406, 386,
    367, 348, 330, 312, 295, 278, 261, 245, 229, 213, 198, 183, 169,
    154, 140, 126, 113, 100, 87, 74, 61, 49, 36, 24, 13, 1,
];

/// The bounds on a rule's thresholds at one temperature.
#[derive(Clone, Copy)]
pub(crate) struct Brackets {
    pub(crate) table: &'static LogTable,
    pub(crate) factor: i32,
    pub(crate) shift: u32,
}

impl Brackets {
    /// Returns `None` at a temperature so high that its thresholds outgrow the products.
    #[inline(always)]
    pub(super) fn new(table: &'static LogTable, scale: LogScale) -> Option<Self> {
        // Zero temperature has a factor and a shift of zero. Its thresholds are 0 or -1.
        (scale.shift >= 32 || scale.factor == 0).then_some(Self {
            table,
            factor: (scale.factor >> DROPPED_BITS) as i32,
            shift: scale.shift % 32,
        })
    }

    /// The threshold for this draw is at most this.
    #[inline(always)]
    pub(crate) fn upper(self, draw: u32) -> i32 {
        (i32::from(self.table[step(draw)]) * self.factor) >> self.shift
    }

    /// The threshold for this draw is at least this.
    #[inline(always)]
    pub(crate) fn lower(self, draw: u32) -> i32 {
        ((i32::from(self.table[step(draw) + 1]) - SLACK) * self.factor - 1) >> self.shift
    }
}

#[inline(always)]
fn step(draw: u32) -> usize {
    (draw >> (32 - STEP_BITS)) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rule::{HeatBath, Metropolis, UpdateRule};

    /// Thresholds never rise within a step, so its two ends stand for all of it.
    fn check(rule: impl UpdateRule) {
        let Some(brackets) = rule.brackets() else { return assert!(rule.scale().shift < 32) };
        for first in (0..1 << STEP_BITS).map(|step| step << (32 - STEP_BITS)) {
            let last = first | u32::MAX >> STEP_BITS;
            assert!(rule.threshold(first) <= brackets.upper(first), "{:?}", rule.scale());
            assert!(rule.threshold(last) >= brackets.lower(last), "{:?}", rule.scale());
        }
    }

    #[test]
    fn every_threshold_lies_within_its_bracket() {
        // A factor loses the most where it is smallest and all its dropped bits are set.
        let factors = [0x8000_0000, 0x8001_ffff, 0xb172_17f7, 0xfffe_0000, u32::MAX];
        let scales = (0..64).flat_map(|shift| factors.map(|factor| LogScale { factor, shift }));
        for bath in scales.chain([LogScale { factor: 0, shift: 0 }]).map(HeatBath) {
            check(bath);
            check(Metropolis::at(bath));
        }
    }
}
