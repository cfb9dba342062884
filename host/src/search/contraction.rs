//! Two ways to make a better state out of several good ones, on a sparse graph.
//!
//! Where two states differ in separate regions, each region can be settled on its own: that is a
//! [`merge`]. And neighbours that keep their relative sign in several good states are likely to keep
//! it in the best. A [`Contraction`] joins them into one spin, which leaves a smaller model in which
//! a single flip moves a whole domain.

use super::graph::SpinGraph;
use crate::Result;
use crate::model::Problem;

/// A partition of the sites into connected blocks.
struct Blocks {
    /// The block of each site.
    of_site: Vec<u32>,
    /// The sites, block by block.
    sites: Vec<u32>,
    /// Where each block begins among them, and then where the last one ends.
    starts: Vec<usize>,
}

impl Blocks {
    /// The largest connected sets within which each of the `others` equals `base` or its mirror image.
    /// It gives up if there are more than `most`.
    fn of(graph: &SpinGraph, base: &[i8], others: &[&[i8]], most: usize) -> Option<Self> {
        const UNSEEN: u32 = u32::MAX;
        let mut differences = vec![0_u32; base.len()];
        for other in others {
            let each = differences.iter_mut().zip(base.iter().zip(*other));
            each.for_each(|(bits, (a, b))| *bits = *bits << 1 | u32::from(a != b));
        }
        let (mut of_site, mut starts) = (vec![UNSEEN; base.len()], vec![0]);
        let (mut sites, mut next) = (Vec::with_capacity(base.len()), 0);
        for first in 0..base.len() {
            if of_site[first] != UNSEEN {
                continue;
            } else if starts.len() > most {
                return None;
            }
            of_site[first] = starts.len() as u32 - 1;
            sites.push(first as u32);
            while let Some(&site) = sites.get(next) {
                for (other, _) in graph.row(site as usize) {
                    if (of_site[other] == UNSEEN) & (differences[other] == differences[first]) {
                        of_site[other] = of_site[first];
                        sites.push(other as u32);
                    }
                }
                next += 1;
            }
            starts.push(next);
        }
        Some(Self { of_site, sites, starts })
    }

    fn iter(&self) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone> {
        self.starts.windows(2).map(|it| self.sites[it[0]..it[1]].iter().map(|&site| site as usize))
    }
}

/// Flips in `base` each connected region where it differs from `other`, or from the mirror image of
/// `other`, unless that raises the energy. The result is no worse than either state.
pub(crate) fn merge(graph: &SpinGraph, base: &mut [i8], other: &[i8]) {
    // Regions of one kind do not touch, so what one's flip costs does not depend on the others.
    let (mut is_seen, mut region) = (vec![false; base.len()], Vec::new());
    for sign in [1, -1] {
        is_seen.fill(false);
        for first in 0..base.len() {
            if base[first] == sign * other[first] || std::mem::replace(&mut is_seen[first], true) {
                continue;
            }
            region.clear();
            region.push(first);
            let (mut next, mut half_cost) = (0, 0.0);
            while let Some(&site) = region.get(next) {
                let mut pull = graph.fields[site];
                for (j, coupling) in graph.row(site) {
                    if base[j] == sign * other[j] {
                        pull += coupling * f64::from(base[j]);
                    } else if !std::mem::replace(&mut is_seen[j], true) {
                        region.push(j);
                    }
                }
                (next, half_cost) = (next + 1, half_cost + f64::from(base[site]) * pull);
            }
            if half_cost <= 0.0 {
                region.iter().for_each(|&site| base[site] *= -1);
            }
        }
    }
}

/// A model with one spin for each block of a larger one. All its spins up stand for the base state.
pub(crate) struct Contraction(Blocks);

impl Contraction {
    /// Joins the neighbours whose relative sign is the same in `base` and in all the `others`, of which
    /// there may be 32. It is `None` if that leaves more than `most` spins.
    pub(crate) fn of(
        graph: &SpinGraph,
        base: &[i8],
        others: &[&[i8]],
        most: usize,
    ) -> Option<Self> {
        Blocks::of(graph, base, others, most).map(Self)
    }

    pub(crate) fn spins(&self) -> usize {
        self.0.starts.len() - 1
    }

    /// The smaller model. Its energies differ from those of the states that they stand for by a constant.
    pub(crate) fn problem(&self, graph: &SpinGraph, base: &[i8]) -> Result<Problem> {
        let (mut pairs, mut fields, mut row) = (Vec::new(), Vec::new(), Vec::new());
        let spin = |site: usize| f64::from(base[site]);
        for (block, sites) in self.0.iter().enumerate() {
            fields.push(sites.clone().map(|site| spin(site) * graph.fields[site]).sum());
            for site in sites {
                for (other, coupling) in graph.row(site) {
                    let other_block = self.0.of_site[other] as usize;
                    if other_block > block {
                        row.push((other_block, coupling * spin(site) * spin(other)));
                    }
                }
            }
            row.sort_by_key(|bond| bond.0);
            let total = |bonds: &[(usize, f64)]| bonds.iter().map(|bond| bond.1).sum::<f64>();
            pairs.extend(row.chunk_by(|a, b| a.0 == b.0).map(|it| (block, it[0].0, total(it))));
            row.clear();
        }
        Problem::from_pairs(pairs.into_iter(), &fields)
    }

    /// Turns the base state into the one that a state of the smaller model stands for.
    pub(crate) fn apply(&self, spins: &[i8], base: &mut [i8]) {
        base.iter_mut().zip(&self.0.of_site).for_each(|(spin, &it)| *spin *= spins[it as usize]);
    }
}
