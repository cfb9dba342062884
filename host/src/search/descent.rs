//! Greedy descent on the unrounded values, which can tell apart states that the kernel's grid
//! cannot.
//!
//! Where a few couplings dominate a spin, cooling freezes it to its partners long before the weaker
//! couplings are settled. No flip of a single spin can mend that afterwards. So besides single
//! spins, the descent tries flipping each such cluster as a whole.

use std::iter::successors;
use std::ops::Range;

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
    /// Every site, in an order that keeps each cluster's together.
    sites: Vec<usize>,
    /// For each position in `sites`, the bonds to earlier positions in its largest cluster, in order.
    inner_bonds: Vec<Vec<(usize, f64)>>,
    /// The sets of spins to flip together, as positions in `sites`: single spins, and then clusters.
    moves: Vec<Range<usize>>,
    /// For each move, the index of the next larger one that contains it.
    parents: Vec<Option<usize>>,
}

impl Descent {
    pub(crate) fn of_single_spins(spins: usize) -> Self {
        let moves = (0..spins).map(|site| site..site + 1).collect();
        let (inner_bonds, parents) = (vec![Vec::new(); spins], vec![None; spins]);
        Self { sites: (0..spins).collect(), inner_bonds, moves, parents }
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

        // A join appends one cluster's members to another's, so a move is known by its first site
        // and its size. A cluster is listed under its first site, which is the `head` of them all.
        let spins = problem.spins();
        let mut moves = Vec::from_iter((0..spins).map(|site| (site, 1)));
        let mut members = Vec::from_iter((0..spins).map(|site| vec![site]));
        let mut head = Vec::from_iter(0..spins);
        let (mut parents, mut latest_move) = (vec![None; spins], head.clone());
        for (i, j, _) in bonds {
            let (a, b) = (head[i], head[j]);
            if a != b && members[a].len() + members[b].len() <= LARGEST_CLUSTER {
                let joined = std::mem::take(&mut members[b]);
                joined.iter().for_each(|&site| head[site] = a);
                members[a].extend(joined);
                [a, b].iter().for_each(|&part| parents[latest_move[part]] = Some(moves.len()));
                latest_move[a] = moves.len();
                moves.push((a, members[a].len()));
                parents.push(None);
            }
        }

        let sites = members.concat();
        let mut position = vec![0; spins];
        sites.iter().enumerate().for_each(|(index, &site)| position[site] = index);
        let mut inner_bonds = vec![Vec::new(); spins];
        problem.pairs().filter(|&(i, j, _)| head[i] == head[j]).for_each(|(i, j, coupling)| {
            let (a, b) = (position[i], position[j]);
            inner_bonds[a.max(b)].push((a.min(b), coupling));
        });
        inner_bonds.iter_mut().for_each(|bonds| bonds.sort_by_key(|bond| bond.0));
        let moves = moves.into_iter().map(|(first, size)| position[first]..position[first] + size);
        Self { moves: moves.collect(), sites, inner_bonds, parents }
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
        // A move that has been tried is tried again only once the field at one of its sites has changed.
        let mut is_due = vec![true; self.moves.len()];
        'passes: while std::mem::take(&mut moved) {
            for (index, flip) in self.moves.iter().enumerate() {
                let sites = &self.sites[flip.clone()];
                if read > COUPLINGS_PER_POLL + 2 * all {
                    (read, is_cut_short) = (0, must_stop());
                    if is_cut_short {
                        break 'passes;
                    }
                }
                read += if is_due[index] { sites.len() as u64 } else { 1 };
                if !std::mem::take(&mut is_due[index]) || !self.is_downhill(flip, &spins, &fields) {
                    continue;
                }
                self.mark_around(sites, problem, &mut is_due);
                // Updating the fields flip by flip gathers rounding errors, so a move is confirmed
                // with fresh ones. On a lossless model the sums are exact.
                if landscape.lossless.is_none() {
                    sites.iter().for_each(|&site| fields[site] = problem.local_field(site, &spins));
                    if !self.is_downhill(flip, &spins, &fields) {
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

    /// Marks every move that contains one of these sites, or a neighbour of one.
    fn mark_around(&self, sites: &[usize], problem: &Problem, is_due: &mut [bool]) {
        /// Marking all the moves takes about as long as following one in this many.
        const FOLLOWING_COST: usize = 64;
        let neighbours: usize = sites.iter().map(|&site| problem.row_length(site)).sum();
        if neighbours * FOLLOWING_COST > is_due.len() {
            return is_due.fill(true);
        }
        let around = sites.iter().flat_map(|&site| problem.neighbours(site).map(|it| it.0));
        for site in around.chain(sites.iter().copied()) {
            successors(Some(site), |&it| self.parents[it]).for_each(|it| is_due[it] = true);
        }
    }

    /// Whether a move lowers the energy.
    fn is_downhill(&self, flip: &Range<usize>, spins: &[i8], fields: &[f64]) -> bool {
        let (mut half_cost, mut size) = (0.0, 0.0);
        let mut add = |term: f64| (half_cost, size) = (half_cost + term, size + term.abs());
        for position in flip.clone() {
            let site = self.sites[position];
            add(f64::from(spins[site]) * fields[site]);
            // A bond within the set is in the fields of both its spins, but flipping both leaves it
            // unchanged. So it is taken out again.
            let inner = self.inner_bonds[position].iter().filter(|bond| bond.0 >= flip.start);
            for &(earlier, coupling) in inner {
                add(-2.0 * f64::from(spins[site] * spins[self.sites[earlier]]) * coupling);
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
