//! Compensated summation.

/// A sum carried in twice the precision of `f64`: exact for integers, and safe from cancellation.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    high: f64,
    low: f64,
}

impl Sum {
    pub(super) fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum.value()
    }

    /// As [`of`](Self::of), with the same bits for every order of the terms.
    pub(super) fn in_any_order(mut terms: Vec<f64>) -> f64 {
        terms.sort_by(f64::total_cmp);
        Self::of(terms)
    }

    /// Knuth's two-sum: `low` collects what rounding drops from `high`.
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
