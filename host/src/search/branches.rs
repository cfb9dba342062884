//! Flips of whole branches of a sparse graph.
//!
//! The lowest excitations of a chain, a tree or a graph in several pieces flip everything on one side of
//! a weak bond, or a whole piece. Each of those sets is a subtree of a depth-first forest.

use super::graph::SpinGraph;

/// A depth-first forest of the free sites. A *branch* is a site with all that descends from it, and is
/// known by that site's position in the order of the search.
pub(super) struct Branches {
    sites: Vec<usize>,
    /// The position of each site, unless it is clamped.
    positions: Vec<Option<usize>>,
    /// For each position, that of its parent, and the end of its branch.
    parents: Vec<Option<usize>>,
    ends: Vec<usize>,
}

impl Branches {
    pub(super) fn new(graph: &SpinGraph, free: &[usize]) -> Self {
        let mut is_new = vec![false; graph.spins()];
        free.iter().for_each(|&site| is_new[site] = true);
        let (mut sites, mut parents, mut positions) =
            (Vec::new(), Vec::new(), vec![None; graph.spins()]);
        let mut waiting = Vec::from_iter(free.iter().map(|&site| (site, None)));
        while let Some((site, parent)) = waiting.pop() {
            if std::mem::take(&mut is_new[site]) {
                positions[site] = Some(sites.len());
                waiting.extend(
                    graph.row(site).filter(|it| is_new[it.0]).map(|it| (it.0, positions[site])),
                );
                sites.push(site);
                parents.push(parent);
            }
        }
        let mut ends = Vec::from_iter(1..=sites.len());
        for (position, parent) in parents.iter().enumerate().rev() {
            parent.iter().for_each(|&parent| ends[parent] = ends[parent].max(ends[position]));
        }
        Self { sites, positions, parents, ends }
    }

    pub(super) fn sites(&self, branch: usize) -> &[usize] {
        &self.sites[branch..self.ends[branch]]
    }

    /// The rise in energy if each branch is flipped.
    pub(super) fn rises(&self, graph: &SpinGraph, spins: &[i8]) -> Vec<f64> {
        // Every bond joins a site to one of its ancestors. It counts at the site, and is taken out again
        // at the ancestor, from where on it lies within the branch.
        let mut rises = vec![0.0; self.sites.len()];
        for (position, &site) in self.sites.iter().enumerate().rev() {
            let pull = |(other, coupling): (usize, f64)| {
                let sign = if self.positions[other] > Some(position) { -1 } else { 1 };
                coupling * f64::from(sign * spins[other])
            };
            let field = graph.row(site).map(pull).sum::<f64>() + graph.fields[site];
            rises[position] += 2.0 * f64::from(spins[site]) * field;
            self.parents[position].into_iter().for_each(|parent| rises[parent] += rises[position]);
        }
        rises
    }
}
