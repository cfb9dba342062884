//! Where the curves of two sizes cross, for each [`Indicator`] of a transition.

use std::ops::Range;

use super::indicator::Indicator;
use super::protocol::TemperRecord;
use crate::model::{Description, SkParameters};
use crate::run::Setup;
use crate::stats::{Estimate, jackknife};

/// The temperature below which the larger of two sizes has the higher Binder ratio, and the like for
/// the other quantities that cross near a transition.
///
/// None is the transition temperature: they only drift towards that as the sizes grow.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The two sizes, the smaller first.
    pub spins: [usize; 2],
    /// Where the overlap's Binder ratios cross. It is `None` if they do not cross on the ladder, and
    /// so is each of the others.
    pub temperature: Option<Estimate>,
    /// Where the overlap's correlation lengths over the longest side cross, on periodic lattices.
    pub correlation_length_temperature: Option<Estimate>,
    /// Where the magnetic Binder ratios cross. That is sought only if the model may be a ferromagnet:
    /// its bonds have a positive mean, or its SK couplings a mean above their spread.
    pub magnetic_binder_temperature: Option<Estimate>,
    /// Where the magnetic correlation lengths over the longest side cross, for such a model on periodic
    /// lattices.
    pub magnetic_correlation_length_temperature: Option<Estimate>,
    /// The positions of the two sizes among the runs.
    pub(super) runs: [usize; 2],
    /// For each of [`Indicator::ALL`], its crossing if it has one.
    points: [Option<CrossingPoint>; 4],
}

/// Where one indicator's curves cross.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct CrossingPoint {
    pub(super) temperature: Estimate,
    /// The indicator's value there, for the figure.
    pub(super) height: f64,
    /// Whether the curves are two errors apart somewhere on each side.
    is_resolved: bool,
}

/// What a crossing needs of one size.
pub(super) struct Size<'a> {
    /// Its position among the runs.
    pub(super) run: usize,
    pub(super) setup: &'a Setup,
    pub(super) records: Vec<&'a TemperRecord>,
}

impl Crossing {
    pub(super) fn of(sizes: [&Size; 2]) -> Self {
        let mut points = [None; 4];
        for indicator in Indicator::suited_to(sizes[0].setup) {
            points[indicator as usize] = CrossingPoint::of(indicator, sizes);
        }
        let at = |indicator: Indicator| points[indicator as usize].map(|it| it.temperature);
        Self {
            spins: sizes.map(|size| size.setup.model.spins),
            temperature: at(Indicator::Binder),
            correlation_length_temperature: at(Indicator::Length),
            magnetic_binder_temperature: at(Indicator::MagneticBinder),
            magnetic_correlation_length_temperature: at(Indicator::MagneticLength),
            runs: sizes.map(|size| size.run),
            points,
        }
    }

    pub(super) fn point(&self, indicator: Indicator) -> Option<CrossingPoint> {
        self.points[indicator as usize]
    }

    /// A warning if the crossings of these sizes of a model do not locate its glass transition,
    /// however large they are.
    pub(super) fn caveat(sizes: &[&Description]) -> Option<String> {
        let [model, _, ..] = sizes else { return None };
        let (sk, bonds) = (model.sk_parameters(), model.bond_parameters());
        let field = sk.map(|it| it.field).or(bonds.map(|it| it.field))?;
        if field != 0.0 {
            return Some(format!(
                "in the field h = {field}, <q> is not 0 at any temperature, so a crossing of Binder \
                 ratios marks no transition, and spin_glass_susceptibility grows like N. See how \
                 connected_susceptibility grows with N instead"
            ));
        }
        let Some(SkParameters { spread, mean, .. }) = sk else { return lattice_caveat(sizes) };
        (mean > spread).then(|| {
            format!(
                "with the mean coupling J0 = {mean} above J = {spread}, a crossing of Binder ratios \
                 marks where the model becomes a ferromagnet, and not a glass"
            )
        })
    }

    /// A warning for each indicator whose crossing is not resolved. `sizes` names the two sizes.
    pub(super) fn warnings(&self, sizes: &str) -> Vec<String> {
        let is_noise = |it: &Indicator| self.point(*it).is_some_and(|point| !point.is_resolved);
        let warning = |indicator: Indicator| {
            format!(
                "the crossing of {sizes} may be noise: on one side of it, their {} are nowhere two \
                 errors apart. Use more samples, or a wider ladder",
                indicator.names().curves
            )
        };
        Indicator::ALL.into_iter().filter(is_noise).map(warning).collect()
    }
}

/// A warning for lattices that differ in shape, and for graphs that are too thin for a transition.
fn lattice_caveat(sizes: &[&Description]) -> Option<String> {
    let no_transition =
        |model| Some(format!("{model} has no transition above T = 0, so a crossing marks none"));
    if sizes[0].lattice().is_none() && sizes[0].bonds()? <= sizes[0].spins {
        return no_transition("a graph of degree 1 or 2");
    }
    let (first, bonds) = (&sizes[0].lattice()?.sides, sizes[0].bond_parameters()?);
    let is_similar = |sides: &Vec<usize>| {
        sides.len() == first.len()
            && sides.iter().zip(first).all(|(a, b)| a * first[0] == b * sides[0])
    };
    if !sizes.iter().filter_map(|it| it.lattice()).all(|lattice| is_similar(&lattice.sides)) {
        return Some(
            "the lattices differ in shape, so their curves need not cross at a transition. Give sides \
             that have the same ratios"
                .to_owned(),
        );
    }
    match first.iter().filter(|&&side| side > 1).count() {
        0 | 1 => no_transition("a chain"),
        2 if bonds.mean == 0.0 => no_transition("a glass in two dimensions"),
        _ => None,
    }
}

impl CrossingPoint {
    /// The sizes share their seed, and so some of their couplings. To allow for that, the jackknife
    /// leaves out the two samples with the same index together.
    fn of(indicator: Indicator, [small, large]: [&Size; 2]) -> Option<Self> {
        let temperatures = &small.setup.ladder.temperatures[..];
        // A row has four numbers for each rung: the two moments of the smaller size, then of the larger.
        let rows =
            Vec::from_iter(small.records.iter().zip(&large.records).map(|(small, large)| {
                let rungs = small.rungs.iter().zip(&large.rungs).flat_map(|(a, b)| [a, b]);
                Vec::from_iter(rungs.flat_map(|rung| indicator.moments(rung)))
            }));
        let sides = [small, large].map(|size| size.setup.period());
        let value = |x: &[f64], rung: usize, size: usize| {
            indicator.value([x[4 * rung + 2 * size], x[4 * rung + 2 * size + 1]], sides[size])
        };
        let excess = |x: &[f64], rung: usize| value(x, rung, 1) - value(x, rung, 0);
        let excess_on = |rung| jackknife(&rows, |x| excess(x, rung));
        let excesses = Vec::from_iter((0..temperatures.len()).map(excess_on));
        let gap = change_of_sign(&Vec::from_iter(excesses.iter().map(Estimate::value)))?;

        // A length has no value on a rung that is perfectly ordered.
        let has_value = |rung: &usize| excesses.get(*rung).is_some_and(|it| it.value().is_finite());
        let first = gap.checked_sub(1).filter(has_value).unwrap_or(gap);
        let last = Some(gap + 2).filter(has_value).unwrap_or(gap + 1);
        let curve = Cubic { temperatures, rungs: first..last + 1 };
        let root = curve.root(gap, |rung| excesses[rung].value());
        // To first order, a shift of the curve moves its root by that shift over its slope.
        let step = 1e-4 * (temperatures[gap + 1] - temperatures[gap]);
        let near = |offset: f64| curve.at(root + offset, |rung| excesses[rung].value());
        let slope = (near(step) - near(-step)) / (2.0 * step);
        let shift = jackknife(&rows, |x| curve.at(root, |rung| excess(x, rung)));
        let is_clear = |it: &Estimate, sign: f64| {
            it.stderr().is_some_and(|error| sign * it.value() > 2.0 * error)
        };
        Some(Self {
            temperature: Estimate::new(root, shift.stderr().map(|error| error / slope.abs())),
            height: curve.at(root, |rung| jackknife(&rows, |x| value(x, rung, 0)).value()),
            is_resolved: excesses[..=gap].iter().any(|it| is_clear(it, 1.0))
                && excesses[gap + 1..].iter().any(|it| is_clear(it, -1.0)),
        })
    }
}

/// The last index before the values turn from positive to negative. Noise can make them turn more
/// than once. The turn with the largest sum of values before it is then taken as the real one.
fn change_of_sign(values: &[f64]) -> Option<usize> {
    let turns = (1..values.len()).filter(|&next| values[next - 1] > 0.0 && values[next] <= 0.0);
    let sum = |&end: &usize| values[..end].iter().filter(|it| it.is_finite()).sum::<f64>();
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
        assert_eq!(change_of_sign(&[f64::NAN, 3.0, -2.0, 0.1, -0.1]), Some(1));
    }

    #[test]
    fn a_cubic_has_its_exact_root() {
        let (temperatures, cubic) =
            ([0.1, 0.4, 0.7, 1.1, 1.2], |t: f64| (0.92 - t) * (1.0 + t * t));
        let curve = Cubic { temperatures: &temperatures, rungs: 1..5 };
        assert!((curve.root(2, |rung| cubic(temperatures[rung])) - 0.92).abs() < 1e-12);
    }
}
