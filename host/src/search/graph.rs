//! A problem's unrounded values as plain lists of neighbours, for the searches that walk them over
//! and over. A [`Problem`] holds them as they were given, which is more compact but slower to read.

use crate::model::Problem;
use crate::{Result, memory};

/// The model `E = -sum_{i<j} J_ij s_i s_j - sum_i h_i s_i`, without its constant.
pub(crate) struct SpinGraph {
    /// Where each site's row begins in the next two lists, and then where the last one ends.
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    couplings: Vec<f64>,
    pub(super) fields: Vec<f64>,
}

impl SpinGraph {
    pub(crate) fn of(problem: &Problem) -> Result<Self> {
        let entries = 2 * problem.pair_count();
        memory::require_available("the unrounded couplings", 12 * entries)?;
        let mut graph = Self {
            starts: vec![0],
            neighbours: Vec::with_capacity(entries as usize),
            couplings: Vec::with_capacity(entries as usize),
            fields: (0..problem.spins()).map(|site| problem.field(site)).collect(),
        };
        for site in 0..problem.spins() {
            problem.neighbours(site).for_each(|(other, coupling)| {
                graph.neighbours.push(other as u32);
                graph.couplings.push(coupling);
            });
            graph.starts.push(graph.neighbours.len());
        }
        Ok(graph)
    }

    pub(crate) fn spins(&self) -> usize {
        self.fields.len()
    }

    /// A site's neighbours in rising order, each with its coupling.
    #[inline]
    pub(super) fn row(&self, site: usize) -> impl Iterator<Item = (usize, f64)> {
        let row = self.starts[site]..self.starts[site + 1];
        let couplings = self.couplings[row.clone()].iter().copied();
        self.neighbours[row].iter().map(|&other| other as usize).zip(couplings)
    }

    /// The rise in energy if this spin alone is flipped.
    #[inline]
    pub(super) fn flip_cost(&self, site: usize, spins: &[i8]) -> f64 {
        let pull: f64 = self.row(site).map(|(j, coupling)| coupling * f64::from(spins[j])).sum();
        2.0 * f64::from(spins[site]) * (pull + self.fields[site])
    }

    /// The median and the largest of the sites' strengths, `sqrt(sum_j J_ij^2)`.
    pub(crate) fn strengths(&self) -> [f64; 2] {
        // The couplings are divided by the largest, so that their squares neither overflow nor vanish.
        let largest = self.couplings.iter().fold(f64::MIN_POSITIVE, |most, it| most.max(it.abs()));
        let square = |site| self.row(site).map(|it| (it.1 / largest).powi(2)).sum::<f64>();
        let mut squares = Vec::from_iter((0..self.spins()).map(square));
        let (_, &mut median, above) =
            squares.select_nth_unstable_by(self.spins() / 2, f64::total_cmp);
        [median, above.iter().copied().fold(median, f64::max)].map(|it| it.sqrt() * largest)
    }

    /// Visits every state that differs from `spins` only at the `free` sites, with its energy, given
    /// that of `spins`. It stops, and returns false, as soon as `visit` does.
    pub(super) fn enumerate(
        &self,
        spins: &mut [i8],
        free: &[usize],
        energy: f64,
        visit: &mut impl FnMut(&[i8], f64) -> bool,
    ) -> bool {
        // Each energy is a sum of at most one cost for each site, so no rounding error builds up.
        visit(spins, energy)
            && free.iter().enumerate().all(|(index, &site)| {
                let energy = energy + self.flip_cost(site, spins);
                spins[site] *= -1;
                let goes_on = self.enumerate(spins, &free[index + 1..], energy, visit);
                spins[site] *= -1;
                goes_on
            })
    }
}
