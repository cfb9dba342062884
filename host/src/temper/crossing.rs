//! Where the Binder ratios of two sizes cross.

use std::ops::Range;

use super::protocol::{RungRecord, TemperRecord};
use crate::model::{Description, SkParameters};
use crate::stats::{Estimate, binder_ratio, jackknife};

/// The temperature below which the larger of two sizes has the higher Binder ratio.
///
/// It is not the transition temperature: small sizes cross below that.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The two sizes, the smaller first.
    pub spins: [usize; 2],
    /// `None` if they do not cross on the ladder.
    pub temperature: Option<Estimate>,
    /// The Binder ratio at the crossing, for the figure.
    pub(super) binder_ratio: f64,
    /// Whether the curves are two errors apart somewhere on each side.
    is_resolved: bool,
}

impl Crossing {
    /// The crossing of two sizes, from the samples of each.
    ///
    /// The sizes share their seed, and so some of their couplings. To allow for that, the jackknife
    /// leaves out the two samples with the same index together.
    pub(super) fn of(
        temperatures: &[f64],
        spins: [usize; 2],
        [small, large]: [Vec<&TemperRecord>; 2],
    ) -> Self {
        let rungs = temperatures.len();
        // A row has four numbers for each rung: <q²> and <q⁴> of the smaller size, then of the larger.
        let moments =
            |rung: &RungRecord| [rung.overlap.square().mean(), rung.overlap.fourth_power().mean()];
        let rows = Vec::from_iter(small.iter().zip(large).map(|(small, large)| {
            let pairs = small.rungs.iter().zip(&large.rungs);
            Vec::from_iter(pairs.flat_map(|(small, large)| [small, large]).flat_map(moments))
        }));
        let ratio = |x: &[f64], rung: usize, size: usize| {
            binder_ratio(x[4 * rung + 2 * size], x[4 * rung + 2 * size + 1])
        };
        let excess = |x: &[f64], rung: usize| ratio(x, rung, 1) - ratio(x, rung, 0);
        let excesses = Vec::from_iter((0..rungs).map(|rung| jackknife(&rows, |x| excess(x, rung))));
        let Some(gap) = change_of_sign(&Vec::from_iter(excesses.iter().map(Estimate::value)))
        else {
            return Self { spins, temperature: None, binder_ratio: f64::NAN, is_resolved: false };
        };

        let curve = Cubic { temperatures, rungs: gap.saturating_sub(1)..rungs.min(gap + 3) };
        let root = curve.root(gap, |rung| excesses[rung].value());
        // To first order, a shift of the curve moves its root by that shift over its slope.
        let step = 1e-4 * (temperatures[gap + 1] - temperatures[gap]);
        let near = |offset: f64| curve.at(root + offset, |rung| excesses[rung].value());
        let slope = (near(step) - near(-step)) / (2.0 * step);
        let shift = jackknife(&rows, |x| curve.at(root, |rung| excess(x, rung)));
        let is_clear = |it: &Estimate, sign: f64| {
            it.stderr().is_some_and(|error| sign * it.value() > 2.0 * error)
        };
        Self {
            spins,
            temperature: Some(Estimate::new(root, shift.stderr().map(|error| error / slope.abs()))),
            binder_ratio: curve.at(root, |rung| jackknife(&rows, |x| ratio(x, rung, 0)).value()),
            is_resolved: excesses[..=gap].iter().any(|it| is_clear(it, 1.0))
                && excesses[gap + 1..].iter().any(|it| is_clear(it, -1.0)),
        }
    }

    /// A warning if the crossings of this model do not locate its glass transition at any size.
    pub(super) fn caveat(model: &Description) -> Option<String> {
        let SkParameters { spread, mean, field } = model.sk_parameters()?;
        if field != 0.0 {
            return Some(format!(
                "in the field h = {field}, <q> is not 0 at any temperature, so a crossing of Binder \
                 ratios marks no transition, and spin_glass_susceptibility grows like N. See how \
                 connected_susceptibility grows with N instead"
            ));
        }
        (mean > spread).then(|| {
            format!(
                "with the mean coupling J0 = {mean} above J = {spread}, a crossing of Binder ratios \
                 marks where the model becomes a ferromagnet, and not a glass"
            )
        })
    }

    pub(super) fn warning(&self) -> Option<String> {
        let [small, large] = self.spins;
        (self.temperature.is_some() && !self.is_resolved).then(|| {
            format!(
                "the crossing of N = {small} and {large} may be noise: on one side of it, their Binder \
                 ratios are nowhere two errors apart. Use more samples, or a wider ladder"
            )
        })
    }
}

/// The last index before the values turn from positive to negative. Noise can make them turn more
/// than once. The turn with the largest sum of values before it is then taken as the real one.
fn change_of_sign(values: &[f64]) -> Option<usize> {
    let turns = (1..values.len()).filter(|&next| values[next - 1] > 0.0 && values[next] <= 0.0);
    let sum = |&end: &usize| values[..end].iter().sum::<f64>();
    turns.max_by(|a, b| sum(a).total_cmp(&sum(b))).map(|next| next - 1)
}

/// The polynomial through values on up to four rungs.
struct Cubic<'a> {
    temperatures: &'a [f64],
    rungs: Range<usize>,
}

impl Cubic<'_> {
    fn at(&self, temperature: f64, value: impl Fn(usize) -> f64) -> f64 {
        let weight = |rung: usize| -> f64 {
            let others =
                self.rungs.clone().filter(|&other| other != rung).map(|it| self.temperatures[it]);
            others.map(|other| (temperature - other) / (self.temperatures[rung] - other)).product()
        };
        self.rungs.clone().map(|rung| weight(rung) * value(rung)).sum()
    }

    /// The temperature between this rung and the next at which the polynomial falls through zero.
    fn root(&self, rung: usize, value: impl Fn(usize) -> f64) -> f64 {
        let (mut low, mut high) = (self.temperatures[rung], self.temperatures[rung + 1]);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = low.midpoint(high);
            if self.at(middle, &value) > 0.0 { low = middle } else { high = middle }
        }
        low
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_main_turn_counts() {
        assert_eq!(change_of_sign(&[0.1, -0.1, 3.0, 1.0, -2.0, 0.1, -0.1]), Some(3));
        assert_eq!(change_of_sign(&[-1.0, -0.5, 1.0]), None);
        assert_eq!(change_of_sign(&[f64::NAN; 3]), None);
    }

    #[test]
    fn a_cubic_has_its_exact_root() {
        let (temperatures, cubic) =
            ([0.1, 0.4, 0.7, 1.1, 1.2], |t: f64| (0.92 - t) * (1.0 + t * t));
        let curve = Cubic { temperatures: &temperatures, rungs: 1..5 };
        assert!((curve.root(2, |rung| cubic(temperatures[rung])) - 0.92).abs() < 1e-12);
    }
}
