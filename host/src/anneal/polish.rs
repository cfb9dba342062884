//! Greedy descent on the unrounded values, which the kernel's grid may not tell apart.
//!
//! Where a few couplings dominate a spin, they freeze it to its partners long before the weaker
//! ones are settled. So the descent flips such clusters as a whole, besides single spins.

use serde::{Deserialize, Serialize};

use super::Landscape;
use crate::Result;
use crate::model::Problem;

/// A bond is strong if it is at least this share of `sqrt(sum_j J_ij^2)` at one of its ends.
const STRONG: f64 = 0.25;
const LARGEST_CLUSTER: usize = 64;
/// A gain below this share of its terms may be a rounding error, and then a tie could flip for ever.
const NOISE: f64 = 1e-12;

/// A state at the end of a search, and its unrounded energy.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Minimum {
    pub(crate) energy: f64,
    pub(crate) spins: Vec<i8>,
}

impl Minimum {
    /// The lower of the two, or this one in a tie.
    pub(crate) fn or_lower(self, other: Self) -> Self {
        if other.energy < self.energy { other } else { self }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Descent {
    /// The sets of spins to try flipping: each spin, and then the clusters.
    moves: Vec<Vec<usize>>,
}

impl Descent {
    pub(crate) fn of_single_spins(spins: usize) -> Self {
        Self { moves: (0..spins).map(|site| vec![site]).collect() }
    }

    /// Joins spins along the strong bonds, strongest first. Each join makes a cluster.
    /// `strengths` holds `sqrt(sum_j J_ij^2)` for each site.
    pub(crate) fn new(problem: &Problem, strengths: &[f64]) -> Self {
        let mut bonds = Vec::new();
        problem.pairs().for_each(|(i, j, coupling)| {
            if coupling.abs() > STRONG * strengths[i].min(strengths[j]) {
                bonds.push((i, j, coupling.abs()));
            }
        });
        bonds.sort_by(|a, b| b.2.total_cmp(&a.2));

        let Self { mut moves } = Self::of_single_spins(problem.spins());
        let mut latest_move: Vec<usize> = (0..problem.spins()).collect();
        for (i, j, _) in bonds {
            let (a, b) = (latest_move[i], latest_move[j]);
            if a != b && moves[a].len() + moves[b].len() <= LARGEST_CLUSTER {
                let cluster = [&moves[a][..], &moves[b][..]].concat();
                cluster.iter().for_each(|&site| latest_move[site] = moves.len());
                moves.push(cluster);
            }
        }
        Self { moves }
    }

    /// Makes the moves in turn, for as long as one lowers the energy.
    pub(crate) fn polish(&self, landscape: &Landscape, mut spins: Vec<i8>) -> Result<Minimum> {
        let (problem, mut fields) = (landscape.problem, landscape.local_fields(&spins)?);
        let mut moved = true;
        while std::mem::take(&mut moved) {
            for sites in &self.moves {
                if !is_downhill(problem, sites, &spins, &fields) {
                    continue;
                }
                // The cached fields have gathered rounding errors, so fresh ones decide.
                if landscape.lossless.is_none() {
                    sites.iter().for_each(|&site| fields[site] = problem.local_field(site, &spins));
                    if !is_downhill(problem, sites, &spins, &fields) {
                        continue;
                    }
                }
                for &site in sites {
                    spins[site] *= -1;
                    let change = 2.0 * f64::from(spins[site]);
                    problem
                        .neighbours(site)
                        .for_each(|(j, coupling)| fields[j] += change * coupling);
                }
                moved = true;
            }
        }
        Ok(Minimum { energy: landscape.energy(&spins)?, spins })
    }
}

/// Whether flipping these spins together lowers the energy.
fn is_downhill(problem: &Problem, sites: &[usize], spins: &[i8], fields: &[f64]) -> bool {
    let (mut half_cost, mut size) = (0.0, 0.0);
    let mut add = |term: f64| (half_cost, size) = (half_cost + term, size + term.abs());
    for (index, &i) in sites.iter().enumerate() {
        add(f64::from(spins[i]) * fields[i]);
        // Both fields count a bond within the set, which the flip leaves as it is.
        for &j in &sites[..index] {
            add(-2.0 * f64::from(spins[i] * spins[j]) * problem.coupling(i, j));
        }
    }
    half_cost < -NOISE * size
}
