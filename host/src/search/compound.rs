//! Moves of several spins at once, on the unrounded values.
//!
//! Where a constraint is written as a penalty, every single flip away from a valid state costs a
//! penalty, and no temperature lets a chain both pay that and feel the objective. A compound move
//! forces one flip, and then makes the cheapest flips of other spins, one after another. Those mend
//! what the first one broke, so some prefix of them often ends in another valid state.

use super::graph::SpinGraph;

/// The search for the cheapest flip looks at this many sites at a time, and only at the groups that a
/// flip has touched. A move on a sparse model therefore costs the same whatever the model's size.
const GROUP: usize = 32;

/// One state, and the moves from it.
pub(crate) struct CompoundMoves<'a> {
    graph: &'a SpinGraph,
    /// For each site, the groups that hold it or a neighbour.
    groups_around: Vec<Vec<usize>>,
    spins: Vec<i8>,
    /// The spins again, in the type that the inner loop multiplies by.
    signs: Vec<f64>,
    /// What each flip costs in this state. It is infinite for a clamped spin, and in the padding.
    costs: Vec<f64>,
    /// The same after the flips of the move that is being tried, none of which may be made again.
    trial: Vec<f64>,
    /// The groups in which `trial` may differ from `costs`, as a list and as a flag for each.
    touched: Vec<usize>,
    is_touched: Vec<bool>,
    flips: Vec<Flip>,
}

/// One flip of a move.
#[derive(Clone, Copy)]
pub(crate) struct Flip {
    pub(crate) site: usize,
    /// The rise in energy from this flip and all those before it.
    pub(crate) rise: f64,
}

impl<'a> CompoundMoves<'a> {
    /// Call [`start_from`](Self::start_from) before any move.
    pub(crate) fn new(graph: &'a SpinGraph) -> Self {
        let around = |site: usize| {
            let mut groups = Vec::from_iter(graph.row(site).map(|it| it.0 / GROUP));
            groups.push(site / GROUP);
            groups.dedup();
            groups.shrink_to_fit();
            groups
        };
        let groups = graph.spins().div_ceil(GROUP);
        Self {
            graph,
            groups_around: (0..graph.spins()).map(around).collect(),
            spins: Vec::new(),
            signs: Vec::new(),
            costs: vec![f64::INFINITY; groups * GROUP],
            trial: Vec::new(),
            touched: Vec::new(),
            is_touched: vec![false; groups],
            flips: Vec::new(),
        }
    }

    /// Goes to a state. No move flips a spin whose entry in `clamps` is not 0; that may be empty.
    pub(crate) fn start_from(&mut self, spins: Vec<i8>, clamps: &[i8]) {
        for (site, cost) in self.costs[..spins.len()].iter_mut().enumerate() {
            let is_free = clamps.get(site).is_none_or(|&clamp| clamp == 0);
            *cost = if is_free { self.graph.flip_cost(site, &spins) } else { f64::INFINITY };
        }
        self.signs = spins.iter().map(|&spin| spin.into()).collect();
        self.spins = spins;
        self.trial.clone_from(&self.costs);
    }

    pub(crate) fn spins(&self) -> &[i8] {
        &self.spins
    }

    /// Tries a move of up to `depth` flips that begins with the `forced` ones, and returns its flips.
    /// The state stays as it is.
    pub(crate) fn try_move(&mut self, forced: &[usize], depth: usize) -> &[Flip] {
        self.flips.clear();
        let mut rise = 0.0;
        while let Some(site) = forced.get(self.flips.len()).copied().or_else(|| self.cheapest())
            && self.trial[site].is_finite()
        {
            rise += std::mem::replace(&mut self.trial[site], f64::INFINITY);
            self.flips.push(Flip { site, rise });
            self.touch_around(site);
            if self.flips.len() == depth {
                break;
            }
            pass_on(self.graph, site, &self.signs, &mut self.trial);
        }
        self.forget_trial();
        &self.flips
    }

    /// Makes the first flips of the move that was tried last.
    pub(crate) fn accept(&mut self, count: usize) {
        for index in 0..count {
            let site = self.flips[index].site;
            pass_on(self.graph, site, &self.signs, &mut self.costs);
            self.costs[site] *= -1.0;
            self.signs[site] *= -1.0;
            self.spins[site] *= -1;
            self.touch_around(site);
        }
        self.forget_trial();
    }

    fn touch_around(&mut self, site: usize) {
        if self.touched.len() < self.is_touched.len() {
            let is_new = |&group: &usize| !std::mem::replace(&mut self.is_touched[group], true);
            self.touched.extend(self.groups_around[site].iter().copied().filter(is_new));
        }
    }

    fn forget_trial(&mut self) {
        let (trial, costs) = (self.trial.as_chunks_mut::<GROUP>().0, self.costs.as_chunks().0);
        for group in self.touched.drain(..) {
            (trial[group], self.is_touched[group]) = (costs[group], false);
        }
    }

    /// The site in the touched groups whose flip costs least.
    fn cheapest(&self) -> Option<usize> {
        // Unlike `f64::min`, this is one instruction, and the compiler can put it in vectors.
        let lower = |a: f64, b: f64| if a < b { a } else { b };
        let (groups, mut least) = (self.trial.as_chunks::<GROUP>().0, (f64::INFINITY, 0));
        for &group in &self.touched {
            let lanes = groups[group].as_chunks::<4>().0.iter().copied();
            let lanes = lanes.reduce(|a, b| std::array::from_fn(|it| lower(a[it], b[it])))?;
            let cost = lower(lower(lanes[0], lanes[2]), lower(lanes[1], lanes[3]));
            least = std::hint::select_unpredictable(cost < least.0, (cost, group), least);
        }
        Some(least.1 * GROUP + groups[least.1].iter().position(|&cost| cost == least.0)?)
            .filter(|_| least.0.is_finite())
    }
}

/// Changes the costs of a site's neighbours for its flip.
#[inline]
fn pass_on(graph: &SpinGraph, site: usize, signs: &[f64], costs: &mut [f64]) {
    let (factor, costs) = (4.0 * signs[site], &mut costs[..signs.len()]);
    graph.row(site).for_each(|(other, coupling)| costs[other] -= factor * coupling * signs[other]);
}
