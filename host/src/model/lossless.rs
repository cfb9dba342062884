//! Recognises models whose energies and local fields the kernel computes with no error at all.
//!
//! A search must report the energy of the user's own values, which in general takes a
//! floating-point pass over all the couplings. For a model of small integers, such as a graph to be
//! cut, the kernel's running integer totals give the same bits at no cost.

use super::Problem;
use super::grid::Grid;
use super::precision::is_whole;

/// Converts the kernel's integer energy and fields to exactly the values that the [`Problem`] would
/// give.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lossless {
    unit: f64,
    /// The problem's energy in a state where the kernel's energy is zero.
    offset: f64,
}

impl Lossless {
    /// Returns the conversion if it is exact. `all_up` is the problem's energy with every spin +1,
    /// and `level` is the kernel's energy of that state.
    ///
    /// The grid must hold every value exactly, and none of the problem's own floating-point sums
    /// may round. A sum never rounds if all its terms are multiples of one power of two, called the
    /// quantum here, and their sizes add up to well under 2^53 quanta.
    pub(super) fn of(problem: &Problem, grid: &Grid, all_up: f64, level: f64) -> Option<Self> {
        let unit = grid.unit;
        let without_lowest_bit = f64::from_bits(unit.to_bits() & (unit.to_bits() - 1));
        let is_power_of_two = unit.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
        // The quantum is an eighth of the unit's lowest set bit, which leaves room for the halves
        // and quarters that arise when binary variables are rewritten as spins.
        let quantum = if is_power_of_two { unit } else { unit - without_lowest_bit } / 8.0;

        let others = || problem.values.diagonal().iter().chain([&problem.constants.offset]);
        let pairs = 2.0 * problem.pair_count() as f64 * f64::from(grid.width.largest()) * unit;
        let size = 8.0 * pairs + others().map(|value| value.abs()).sum::<f64>();
        let holds = grid.exact
            && grid.worst_error == 0.0
            && problem.constants.scale == 1.0
            && quantum.is_normal()
            && size / quantum < (1_u64 << 52) as f64
            && others()
                .all(|&value| is_whole(value / quantum) && value / quantum * quantum == value);
        holds.then_some(Self { unit, offset: all_up - unit * level })
    }

    /// The problem's energy for this energy of the kernel's.
    pub(crate) fn energy(self, level: i64) -> f64 {
        // Adding zero turns -0 into 0.
        self.offset + self.unit * level as f64 + 0.0
    }

    /// The problem's local field for this local field of the kernel's.
    pub(crate) fn field(self, level: i32) -> f64 {
        self.unit * f64::from(level)
    }
}

#[cfg(test)]
mod tests {
    use glauber_kernel::{Address, Chain, Start};

    use crate::model::{Convention, Model, Problem};

    /// Whether the model counts as lossless. If so, checks that it is.
    fn is_lossless(convention: Convention, value: impl Fn(usize, usize) -> f64) -> bool {
        const SPINS: usize = 23;
        let pairs = (0..SPINS).flat_map(|i| (i..SPINS).map(move |j| (i, j)));
        let problem =
            Problem::from_edges(SPINS, pairs.map(|(i, j)| (i, j, value(i, j))), convention);
        let model = Model::from_problem(problem.unwrap(), None).unwrap();
        let (problem, instance) = (model.problem().unwrap(), model.given().unwrap());
        let Some(lossless) = instance.lossless else { return false };
        for seed in 0..20 {
            let (kernel, storage) = (instance.kernel_model().unwrap(), [0; Chain::words(SPINS)]);
            let chain = Chain::new(kernel, Address::new(seed), Start::Random, storage).unwrap();
            let spins: Vec<i8> = chain.spins().iter().collect();
            assert_eq!(lossless.energy(chain.energy()).to_bits(), problem.energy(&spins).to_bits());
            assert!(
                chain
                    .fields()
                    .iter()
                    .map(|&it| lossless.field(it))
                    .eq(problem.local_fields(&spins))
            );
        }
        true
    }

    #[test]
    fn only_models_whose_sums_are_never_rounded_count() {
        let level = |i: usize, j: usize| ((7 * i + 11 * j + 3 * i * j) % 13) as f64 - 6.0;
        for convention in
            [Convention::Physics, Convention::Plus, Convention::Qubo, Convention::Quadratic]
        {
            for unit in [1.0, 3.0, 0.375, 1e6, 2_f64.powi(-70)] {
                assert!(is_lossless(convention, |i, j| unit * level(i, j)), "{convention} {unit}");
            }
            assert!(!is_lossless(convention, |i, j| 0.1 * level(i, j)));
            assert!(!is_lossless(convention, |i, j| level(i, j).exp()));
            // In a QUBO this term is lost from the local field, but not from every energy.
            assert!(!is_lossless(convention, |i, j| if i == j { 1e-30 } else { level(i, j) }));
        }
    }
}
