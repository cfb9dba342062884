//! Tools for the limits of floating point: sums that lose nothing, and the error of a value that
//! was written in decimal.

/// A sum carried in twice the precision of `f64`. It is exact for integers, and keeps small terms
/// even where large ones cancel, as they do in a QUBO with penalties.
#[derive(Clone, Copy, Default)]
pub(super) struct CompensatedSum {
    high: f64,
    low: f64,
}

impl CompensatedSum {
    pub(super) fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum.value()
    }

    /// Sums the terms after sorting them, so that the order of a file's lines cannot change the
    /// result.
    pub(super) fn in_any_order(mut terms: Vec<f64>) -> f64 {
        terms.sort_by(f64::total_cmp);
        Self::of(terms)
    }

    /// Adds a term by Knuth's two-sum, in which `low` collects what rounding drops from `high`.
    #[inline]
    pub(super) fn add(&mut self, term: f64) {
        let high = self.high + term;
        let taken = high - self.high;
        self.low += (self.high - (high - taken)) + (term - taken);
        self.high = high;
    }

    pub(super) fn value(self) -> f64 {
        self.high + self.low
    }
}

/// How far a value may be from the decimal number that it was read from. Whole numbers are exact.
#[inline]
pub(super) fn decimal_error(value: f64) -> f64 {
    if is_whole(value) { 0.0 } else { f64::EPSILON * value.abs() }
}

/// Whether the value is an integer below 2^53. Larger values are all integers in `f64`, whatever
/// they were meant to be.
#[inline]
pub(super) fn is_whole(value: f64) -> bool {
    value.abs() < (1_u64 << 53) as f64 && value as i64 as f64 == value
}
