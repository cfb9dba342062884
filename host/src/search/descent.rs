//! Greedy descent on the unrounded values, which can tell apart states that the kernel's grid
//! cannot.
//!
//! Where a few couplings dominate a spin, cooling freezes it to its partners long before the weaker
//! couplings are settled. No flip of a single spin can mend that afterwards. So besides single
//! spins, the descent tries flipping each such cluster as a whole.

use super::state::{Landscape, Minimum};
use crate::Result;
use crate::model::Problem;

/// A bond is strong if it is more than this share of the [strength](site_strengths) of either of
/// its sites.
const STRONG_BOND: f64 = 0.25;
const LARGEST_CLUSTER: usize = 64;
/// A flip must lower the energy by more than this share of the terms in its cost. A smaller gain
/// may be a rounding error, and two states that tie could then be flipped into each other for ever.
const NEGLIGIBLE_GAIN: f64 = 1e-12;

/// A descent asks whether to stop each time that it has read this many couplings, plus twice as many
/// as the problem holds. An ordinary descent ends sooner, and so reaches a local minimum even after a
/// time limit. But one that moves a domain wall by a site in each pass can take as many passes as
/// there are spins.
const COUPLINGS_PER_POLL: u64 = 1 << 22;

/// The moves that a descent tries on one problem.
#[derive(Debug, Default)]
pub(crate) struct Descent {
    /// The single spins come first, and then the clusters.
    moves: Vec<Move>,
}

/// A set of spins to flip together.
#[derive(Debug)]
struct Move {
    sites: Vec<usize>,
    /// The sum of the sizes of the couplings among them.
    binding: f64,
}

impl Descent {
    pub(crate) fn of_single_spins(spins: usize) -> Self {
        Self { moves: (0..spins).map(|site| Move { sites: vec![site], binding: 0.0 }).collect() }
    }

    /// A descent by single spins and by clusters, given the problem's [`site_strengths`].
    ///
    /// The clusters are found by joining spins along the strong bonds, strongest first. Every join
    /// makes a new cluster, and its two parts remain moves of their own.
    pub(crate) fn new(problem: &Problem, strengths: &[f64]) -> Self {
        let mut bonds = Vec::new();
        problem.pairs().for_each(|(i, j, coupling)| {
            if coupling.abs() > STRONG_BOND * strengths[i].min(strengths[j]) {
                bonds.push((i, j, coupling.abs()));
            }
        });
        bonds.sort_by(|a, b| b.2.total_cmp(&a.2));

        let Self { mut moves } = Self::of_single_spins(problem.spins());
        // For each site, the index of the largest move that it is in so far.
        let mut latest_move: Vec<usize> = (0..problem.spins()).collect();
        for (i, j, _) in bonds {
            let (a, b) = (&moves[latest_move[i]], &moves[latest_move[j]]);
            if latest_move[i] != latest_move[j] && a.sites.len() + b.sites.len() <= LARGEST_CLUSTER
            {
                let across = a
                    .sites
                    .iter()
                    .flat_map(|&i| b.sites.iter().map(move |&j| problem.coupling(i, j).abs()));
                let binding = a.binding + b.binding + across.sum::<f64>();
                let sites = [&a.sites[..], &b.sites[..]].concat();
                sites.iter().for_each(|&site| latest_move[site] = moves.len());
                moves.push(Move { sites, binding });
            }
        }
        Self { moves }
    }

    /// Tries the moves in turn, making each that lowers the energy, until none does. A long descent
    /// is [cut short](Minimum::is_cut_short) if `must_stop` says so.
    pub(crate) fn descend(
        &self,
        landscape: &Landscape,
        mut spins: Vec<i8>,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Minimum> {
        let (problem, mut fields) = (landscape.problem, landscape.local_fields(&spins)?);
        let (mut moved, mut is_cut_short) = (true, false);
        let row = |site: usize| problem.row_length(site) as u64;
        let (mut read, all) = (0, (0..spins.len()).map(row).sum::<u64>());
        'passes: while std::mem::take(&mut moved) {
            for flip @ Move { sites, .. } in &self.moves {
                if read > COUPLINGS_PER_POLL + 2 * all {
                    (read, is_cut_short) = (0, must_stop());
                    if is_cut_short {
                        break 'passes;
                    }
                }
                read += sites.len().pow(2) as u64;
                if !flip.is_downhill(problem, &spins, &fields) {
                    continue;
                }
                // Updating the fields flip by flip gathers rounding errors, so a move is confirmed
                // with fresh ones. On a lossless model the sums are exact.
                if landscape.lossless.is_none() {
                    sites.iter().for_each(|&site| fields[site] = problem.local_field(site, &spins));
                    if !flip.is_downhill(problem, &spins, &fields) {
                        continue;
                    }
                }
                for &site in sites {
                    spins[site] *= -1;
                    let change = 2.0 * f64::from(spins[site]);
                    problem.update_local_fields(site, change, &mut fields);
                    read += row(site);
                }
                moved = true;
            }
        }
        Ok(Minimum { energy: landscape.energy(&spins)?, spins, is_cut_short })
    }
}

impl Move {
    /// Whether the flip lowers the energy.
    fn is_downhill(&self, problem: &Problem, spins: &[i8], fields: &[f64]) -> bool {
        // Most moves are uphill even if every bond within them is satisfied, and that takes no look at
        // the couplings. The margin is far beyond any rounding.
        let aligned: f64 = self.sites.iter().map(|&i| f64::from(spins[i]) * fields[i]).sum();
        if aligned > 2.001 * self.binding {
            return false;
        }
        let (mut half_cost, mut size) = (0.0, 0.0);
        let mut add = |term: f64| (half_cost, size) = (half_cost + term, size + term.abs());
        for (index, &i) in self.sites.iter().enumerate() {
            add(f64::from(spins[i]) * fields[i]);
            // A bond within the set is in the fields of both its spins, but flipping both leaves it
            // unchanged. So it is taken out again.
            for &j in &self.sites[..index] {
                add(-2.0 * f64::from(spins[i] * spins[j]) * problem.coupling(i, j));
            }
        }
        half_cost < -NEGLIGIBLE_GAIN * size
    }
}

/// The strength of each site, `sqrt(sum_j J_ij^2)`: the typical local field that random neighbours
/// give it.
pub(crate) fn site_strengths(problem: &Problem) -> Vec<f64> {
    // The couplings are divided by the largest, so that their squares neither overflow nor vanish.
    let mut largest = f64::MIN_POSITIVE;
    problem.pairs().for_each(|(_, _, coupling)| largest = largest.max(coupling.abs()));
    let mut squares = vec![0.0; problem.spins()];
    problem.pairs().for_each(|(i, j, coupling)| {
        let ratio = coupling / largest;
        squares[i] += ratio * ratio;
        squares[j] += ratio * ratio;
    });
    squares.into_iter().map(|sum: f64| sum.sqrt() * largest).collect()
}
