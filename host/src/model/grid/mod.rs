//! Chooses the fixed-point grid on which the kernel holds a given model.
//!
//! The kernel computes in integers, so every coupling and field must become a whole multiple of one
//! unit. Many models have such a unit already, as one of integers or of tenths does, and are then
//! held exactly in as few bits as possible. Any other model is rounded to the finest grid that 16
//! bits allow, and the grid records how large the error is. The user may instead choose the unit,
//! and an image keeps the grid that it has.

#[cfg(test)]
mod tests;

use glauber_kernel::Width;

use super::Problem;
use super::precision::is_whole;
use super::sizes::{all_pairs, narrowest_width, width_of};
use crate::error::require;
use crate::text::readable;
use crate::{Error, Result};

/// The largest load that the kernel takes, in units. A site's load is `|h_i| + sum_j |J_ij|`, which
/// is the most that its local field can be.
const MAX_LOAD: f64 = (i32::MAX - 1) as f64;

/// A width and a unit: the kernel's couplings and fields are whole multiples of the unit. A chosen
/// grid depends only on the model's values, so every file format but an image gives the same one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Grid {
    pub(super) width: Width,
    /// The step of the grid, in the model's units.
    pub(super) unit: f64,
    /// Whether every value is on the grid, apart from the error of its own floating-point form. The
    /// two errors below include that error, so on an exact grid they can be tiny rather than zero.
    pub(super) exact: bool,
    /// The root-mean-square error of the worst site's local field over random spins, in the
    /// model's units.
    pub(super) rms_error: f64,
    /// The largest error of any local field in any state, in the model's units.
    pub(super) worst_error: f64,
}

/// What the passes over a problem's couplings have found. New fields change none of it.
#[derive(Default)]
pub(super) struct CouplingPasses {
    magnitudes: Option<Magnitudes>,
    precision: Option<Precision>,
    /// A unit of which all the couplings are multiples, and the tolerance within which they are.
    divisor: Option<(f64, f64)>,
    /// A unit, and the totals of each site's couplings when they are rounded to it.
    terms: Option<(f64, Vec<RoundedTerms>)>,
}

impl Grid {
    /// The narrowest grid that holds `problem` exactly, otherwise the finest one of 16 bits.
    /// `bits` forces a width.
    pub(super) fn choose(problem: &Problem, bits: Option<u32>) -> Result<Self> {
        Self::choose_again(problem, bits, &mut CouplingPasses::default())
    }

    /// The same, given what is remembered from problems that differed only in their fields.
    pub(super) fn choose_again(
        problem: &Problem,
        bits: Option<u32>,
        passes: &mut CouplingPasses,
    ) -> Result<Self> {
        let forced = bits.map(width_of).transpose()?;
        if let Some(image) = &problem.image {
            let own = image.width.bits();
            require!(
                forced.is_none_or(|width| width == image.width),
                "`bits` cannot change the width of an image, and this one is {own}-bit"
            );
            return Ok(Self::measure(problem, image.width, image.unit, true, passes).0);
        }
        let widest = forced.unwrap_or(Width::Sixteen);
        let largest_level = f64::from(widest.largest());
        let sizes = Magnitudes::of(problem, passes);
        if let Some(unit) = sizes.common_unit(problem, largest_level, passes) {
            let narrowest = match narrowest_width(nearest(sizes.largest / unit)) {
                Width::One if sizes.has_zeros || sizes.largest == 0.0 => Width::Eight,
                width => width,
            };
            let (grid, load) =
                Self::measure(problem, forced.unwrap_or(narrowest), unit, true, passes);
            if load <= MAX_LOAD && !(grid.width == Width::One && sizes.has_zeros) {
                return Ok(grid);
            }
        }
        require!(
            widest != Width::One,
            "1 bit holds only couplings that are all +J or -J, none of them zero, with fields that \
             are whole multiples of J: use 8 or 16 bits"
        );
        // No exact grid exists, so the unit is the finest that keeps the largest coupling within
        // the width, and the largest load within its limit.
        Ok(Self::measure(problem, widest, sizes.finest_unit(largest_level), false, passes).0)
    }

    /// The grid of this unit, in the narrowest width that holds the rounded couplings. `bits`
    /// forces a width.
    pub(super) fn with_unit(problem: &Problem, bits: Option<u32>, unit: f64) -> Result<Self> {
        require!(unit > 0.0 && unit.is_finite(), "`unit` must be positive and finite, not {unit}");
        require!(
            problem.image.is_none(),
            "`unit` cannot change the unit of an image: export the model that it was made from"
        );
        let (forced, passes) = (bits.map(width_of).transpose()?, &mut CouplingPasses::default());
        let mut sizes = Magnitudes::of(problem, passes);
        // The unit was written in decimal too, so even whole numbers may miss its multiples a little.
        sizes.tolerance += 2.0 * f64::EPSILON;
        let level = nearest(sizes.largest / unit);
        let is_one_bit = !sizes.has_zeros && level == 1.0 && nearest(sizes.smallest / unit) == 1.0;
        require!(
            is_one_bit || forced != Some(Width::One),
            "1 bit holds only couplings that all round to +1 or -1 times `unit`: use 8 or 16 bits"
        );
        let width = forced.unwrap_or(match narrowest_width(level) {
            Width::One if !is_one_bit => Width::Eight,
            width => width,
        });
        let exact = sizes.counterexample(problem, unit, passes).is_none();
        let (grid, load) = Self::measure(problem, width, unit, exact, passes);

        let widest = forced.unwrap_or(Width::Sixteen);
        let cause = if level > f64::from(width.largest()) {
            let (largest, bits) = (readable(sizes.largest), width.bits());
            format!("a coupling of size {largest} does not fit {bits} bits")
        } else if load > MAX_LOAD {
            let load = readable(sizes.largest_load());
            format!("a local field can reach {load}, which overflows 32 bits")
        } else {
            return Ok(grid);
        };
        // The margin keeps the unit large enough once it is printed to six digits.
        let finest = sizes.finest_unit(f64::from(widest.largest()) + 0.5) * (1.0 + 1e-5);
        Err(Error::input(format!(
            "with `unit = {}`, {cause}. The smallest unit that fits is {}",
            readable(unit),
            readable(finest)
        )))
    }

    /// Works out the errors of rounding the problem to this unit. Returns the grid, and the largest
    /// load of any site in units.
    fn measure(
        problem: &Problem,
        width: Width,
        unit: f64,
        exact: bool,
        passes: &mut CouplingPasses,
    ) -> (Self, f64) {
        passes.terms.take_if(|(earlier, _)| *earlier != unit);
        let (_, couplings) = passes.terms.get_or_insert_with(|| {
            let mut sites = vec![RoundedTerms::default(); problem.spins()];
            problem.terms().for_each(|(i, j, coupling)| {
                let term = RoundedTerms::of(coupling, unit);
                sites[i].add(term);
                if !problem.is_directed() {
                    sites[j].add(term);
                }
            });
            (unit, sites)
        });
        let mut sites = couplings.clone();
        for (i, site) in sites.iter_mut().enumerate() {
            site.add(RoundedTerms::of(problem.field(i), unit));
        }
        let largest = |part: fn(&RoundedTerms) -> f64| sites.iter().map(part).fold(0.0, f64::max);
        let worst_error = largest(|site| site.error);
        // The squares can underflow, as they do for a value of 1 beside one of 1e300. The worst
        // error is then used, since it bounds the root mean square.
        let squares = largest(|site| site.squared_error);
        let rms_error = if squares.is_normal() {
            (squares.sqrt() * unit).min(worst_error)
        } else {
            worst_error
        };
        (Self { width, unit, exact, rms_error, worst_error }, largest(|site| site.load))
    }

    /// Rounds one of the model's couplings or fields to a whole number of units.
    #[inline]
    pub(super) fn round(&self, value: f64) -> i32 {
        nearest(value / self.unit) as i32
    }
}

/// Rounds half away from zero, without the library call that `f64::round` is on baseline x86-64.
#[inline]
fn nearest(value: f64) -> f64 {
    (value + 0.5_f64.copysign(value)) as i64 as f64
}

/// Totals over the terms of one site's local field, after rounding.
#[derive(Clone, Copy, Default)]
struct RoundedTerms {
    /// The sum of the terms' sizes, in units.
    load: f64,
    /// The sum of the errors' sizes, in the model's units.
    error: f64,
    /// The sum of the squared errors. It is in units, so that it cannot overflow.
    squared_error: f64,
}

impl RoundedTerms {
    fn of(value: f64, unit: f64) -> Self {
        let level = nearest(value / unit);
        let error = (value - level * unit).abs();
        Self { load: level.abs(), error, squared_error: (error / unit) * (error / unit) }
    }

    fn add(&mut self, term: Self) {
        self.load += term.load;
        self.error += term.error;
        self.squared_error += term.squared_error;
    }
}

/// The sizes of a model's values, from which its grid is chosen.
#[derive(Clone)]
struct Magnitudes {
    /// The smallest non-zero coupling, or infinity.
    smallest: f64,
    largest: f64,
    /// Whether some pair is not coupled. One bit holds only +1 and -1, so it cannot hold such a
    /// model.
    has_zeros: bool,
    /// The load of each site, in the model's units.
    loads: Vec<f64>,
    /// The relative error that the ratio of two values may owe to their floating-point form.
    tolerance: f64,
}

impl Magnitudes {
    fn of(problem: &Problem, passes: &mut CouplingPasses) -> Self {
        let (spins, tolerance) = (problem.spins(), tolerance(problem, passes));
        // Earlier loads are out of date. But they matter only to binary variables, and where they are
        // so large that they decide the unit.
        let largest_field = (0..spins).map(|i| problem.field(i).abs()).fold(0.0, f64::max);
        let still_serves = |earlier: &&Self| {
            let most = 2.0 * (earlier.largest_load() + largest_field) / MAX_LOAD;
            !problem.convention().is_binary()
                && most < earlier.largest / f64::from(Width::Sixteen.largest())
        };
        if let Some(earlier) = passes.magnitudes.as_ref().filter(still_serves) {
            return Self { tolerance, ..earlier.clone() };
        }
        let mut loads: Vec<f64> = (0..spins).map(|i| problem.field(i).abs()).collect();
        let (mut smallest, mut largest) = (f64::INFINITY, 0.0_f64);
        problem.terms().for_each(|(i, j, coupling)| {
            let size = coupling.abs();
            (smallest, largest) = (smallest.min(size), largest.max(size));
            loads[i] += size;
            loads[j] += if problem.is_directed() { 0.0 } else { size };
        });
        let has_zeros =
            problem.pair_count() < all_pairs(spins as u64) << u8::from(problem.is_directed());
        passes.magnitudes.insert(Self { smallest, largest, has_zeros, loads, tolerance }).clone()
    }

    fn largest_load(&self) -> f64 {
        self.loads.iter().copied().fold(0.0, f64::max)
    }

    /// The finest unit in which no coupling is more than `levels` units, and no load is over its
    /// limit. Rounding can add half a unit for each of a site's terms, and room is left for that.
    fn finest_unit(&self, levels: f64) -> f64 {
        let room = MAX_LOAD - self.loads.len() as f64 / 2.0 - 1.0;
        (self.largest / levels).max(self.largest_load() / room).max(f64::MIN_POSITIVE)
    }

    /// The largest unit of which every value is a multiple, such that no coupling is more than
    /// `levels` units. The unit must divide the smallest coupling, so the candidates are that
    /// coupling divided by 1, 2, 3 and so on. Beyond 16 bits those would be too many, and only the
    /// powers of ten are tried besides.
    fn common_unit(
        &self,
        problem: &Problem,
        levels: f64,
        passes: &mut CouplingPasses,
    ) -> Option<f64> {
        let fields = || (0..problem.spins()).map(|i| problem.field(i));
        let smallest_field = || fields().map(f64::abs).filter(|&h| h > 0.0).reduce(f64::min);
        let base = if self.largest > 0.0 { self.smallest } else { smallest_field().unwrap_or(1.0) };

        // A value that rules out one unit rules out most others too. Trying those values first
        // saves a pass over the whole model for almost every candidate.
        let mut counterexamples: Vec<InexactValue> = Vec::new();
        let most_parts = levels.min(Width::Sixteen.largest().into());
        let parts = (1..=most_parts as u32).map(|parts| base / f64::from(parts));
        let decimals = (0..=22).map(|digits| 1.0 / libm::exp10(digits.into()));
        let units =
            parts.chain(decimals.filter(|&unit| levels > most_parts && unit < base / most_parts));
        for unit in units.take_while(|&u| u.is_normal() && self.largest / u < levels + 0.5) {
            if counterexamples.iter().all(|value| value.is_multiple_of(unit)) {
                match self.counterexample(problem, unit, passes) {
                    Some(value) => counterexamples.push(value),
                    None => return Some(unit),
                }
            }
        }
        None
    }

    /// The first field or coupling that is no multiple of the unit, within the error that it may
    /// carry.
    fn counterexample(
        &self,
        problem: &Problem,
        unit: f64,
        passes: &mut CouplingPasses,
    ) -> Option<InexactValue> {
        let fields = (0..problem.spins()).map(move |i| {
            // The field of a binary variable is a sum over its row, and inherits that row's error.
            let value = problem.field(i);
            let size = if problem.convention().is_binary() { self.loads[i] } else { value.abs() };
            InexactValue { value, slack: self.tolerance * size }
        });
        let couplings = problem
            .terms()
            .map(|(_, _, value)| InexactValue { value, slack: self.tolerance * value.abs() });
        let divisor = Some((unit, self.tolerance));
        let unknown = (passes.divisor != divisor).then_some(couplings).into_iter().flatten();
        let found = fields.chain(unknown).find(|value| !value.is_multiple_of(unit));
        if found.is_none() {
            passes.divisor = divisor;
        }
        found
    }
}

/// The relative error to allow in the model's values. Whole numbers are taken as exact. Other
/// values are allowed the error of `f32` if all of them are `f32` values, and otherwise that of
/// `f64` after a few operations.
fn tolerance(problem: &Problem, passes: &mut CouplingPasses) -> f64 {
    let matrices = [&problem.values].into_iter().chain(&problem.reverse);
    let pairs = || matrices.flat_map(|it| it.pairs()).map(|(_, _, value)| value);
    let couplings = *passes.precision.get_or_insert_with(|| Precision::EMPTY.with(pairs()));
    let Precision { whole, single } = couplings.with(problem.values.diagonal().iter().copied());
    match (whole, single) {
        (true, _) if is_whole(problem.constants.scale) => 0.0,
        (true, _) => 8.0 * f64::EPSILON,
        (_, true) => 2.0 * f64::from(f32::EPSILON),
        _ => 8.0 * f64::EPSILON,
    }
}

/// Whether some values are all whole numbers, and whether they are all `f32` values.
#[derive(Clone, Copy)]
struct Precision {
    whole: bool,
    single: bool,
}

impl Precision {
    const EMPTY: Self = Self { whole: true, single: true };

    fn with(self, values: impl Iterator<Item = f64>) -> Self {
        values.fold(self, |Self { whole, single }, value| Self {
            whole: whole & is_whole(value),
            single: single & (f64::from(value as f32) == value),
        })
    }
}

/// A value, and how far it may be from the one that was meant.
struct InexactValue {
    value: f64,
    slack: f64,
}

impl InexactValue {
    fn is_multiple_of(&self, unit: f64) -> bool {
        (nearest(self.value / unit) * unit - self.value).abs() <= self.slack
    }
}
