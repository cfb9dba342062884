//! Takes out of a problem the spins that need no search, and leaves its *core*.
//!
//! A clamped spin becomes a field on its neighbours. A spin with at most two neighbours follows its
//! local field in any lowest state, so it becomes fields on those two and a coupling between them.
//! That may leave them with two neighbours in turn, so that trees and chains vanish whole. Last,
//! each small component is solved by trying all its states.

use std::collections::BTreeMap;

use super::graph::SpinGraph;
use crate::Result;
use crate::model::Problem;

/// A component of up to this many spins is solved outright.
const LARGEST_SOLVED: usize = 12;
/// The sites that are looked at between two questions of whether to stop.
const SITES_PER_POLL: usize = 1024;

/// The way back from a state of the core to one of the whole problem.
#[derive(Default)]
pub(crate) struct Reduction {
    /// The site of each spin of the core.
    core: Vec<usize>,
    /// The spins that are clamped or solved, with 0 for the others.
    fixed: Vec<i8>,
    /// The spins that follow their neighbours, in the order in which they were taken out.
    followers: Vec<Follower>,
}

struct Follower {
    site: usize,
    field: f64,
    /// A missing neighbour has a coupling of 0.
    bonds: [(usize, f64); 2],
}

impl Reduction {
    /// Takes out the clamped spins and, if `simplifies`, all that can be solved exactly. It returns
    /// the core too, unless that is empty. If `must_stop`, the core is just left larger.
    pub(crate) fn of(
        problem: &Problem,
        clamps: &[i8],
        simplifies: bool,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Option<(Self, Option<Problem>)>> {
        let mut rest = Remainder::new(problem);
        for (site, &spin) in clamps.iter().enumerate().filter(|it| *it.1 != 0) {
            rest.clamp(site, spin);
        }
        if simplifies {
            rest.remove_followers(must_stop);
            rest.solve_small_components(must_stop)?;
        }
        let core = Vec::from_iter((0..problem.spins()).filter(|&site| rest.is_left[site]));
        if core.len() == problem.spins() {
            return Ok(None);
        }
        let problem = (!core.is_empty()).then(|| rest.part(&core)).transpose()?;
        Ok(Some((Self { core, ..rest.reduction }, problem)))
    }

    /// Whether some spin has so few neighbours that there may be anything to solve exactly. This is far
    /// quicker than finding out.
    pub(crate) fn may_simplify(problem: &Problem) -> bool {
        let mut degrees = vec![0; problem.spins()];
        problem
            .pairs()
            .for_each(|(i, j, _)| [i, j].into_iter().for_each(|site| degrees[site] += 1));
        degrees.into_iter().any(|degree: usize| degree < LARGEST_SOLVED)
    }

    /// The lowest state of the whole problem that has these spins in its core.
    pub(crate) fn expand(&self, core: &[i8]) -> Vec<i8> {
        let mut spins = self.fixed.clone();
        self.core.iter().zip(core).for_each(|(&site, &spin)| spins[site] = spin);
        for Follower { site, field, bonds } in self.followers.iter().rev() {
            let [a, b] = bonds.map(|(other, coupling)| coupling * f64::from(spins[other]));
            spins[*site] = if a + b + field >= 0.0 { 1 } else { -1 };
        }
        spins
    }

    /// The core's spins in a state of the whole problem.
    pub(crate) fn restrict(&self, spins: &[i8]) -> Vec<i8> {
        self.core.iter().map(|&site| spins[site]).collect()
    }
}

/// What is left of a problem while it is being reduced. Only the changes are stored, so that a large
/// model with little to take out costs little.
struct Remainder<'a> {
    problem: &'a Problem,
    is_left: Vec<bool>,
    fields: Vec<f64>,
    /// The couplings that replace the problem's, each under both orders of its sites.
    changed: BTreeMap<(usize, usize), f64>,
    /// Room for each site's position in a [part](Self::part).
    positions: Vec<usize>,
    reduction: Reduction,
}

impl<'a> Remainder<'a> {
    fn new(problem: &'a Problem) -> Self {
        let spins = problem.spins();
        Self {
            problem,
            is_left: vec![true; spins],
            fields: (0..spins).map(|site| problem.field(site)).collect(),
            changed: BTreeMap::new(),
            positions: vec![0; spins],
            reduction: Reduction { fixed: vec![0; spins], ..Reduction::default() },
        }
    }

    fn neighbours(&self, site: usize) -> impl Iterator<Item = (usize, f64)> {
        let changed = self.changed.range((site, 0)..(site + 1, 0));
        let is_unchanged = changed.clone().next().is_none();
        let given = self.problem.neighbours(site);
        given
            .filter(move |it| is_unchanged || !self.changed.contains_key(&(site, it.0)))
            .chain(changed.map(|(sites, &coupling)| (sites.1, coupling)))
            .filter(|&(other, coupling)| self.is_left[other] && coupling != 0.0)
    }

    fn clamp(&mut self, site: usize, spin: i8) {
        self.problem.update_local_fields(site, spin.into(), &mut self.fields);
        (self.is_left[site], self.reduction.fixed[site]) = (false, spin);
    }

    fn remove_followers(&mut self, must_stop: &dyn Fn() -> bool) {
        let sites = 0..self.problem.spins();
        let mut degrees = Vec::from_iter(sites.clone().map(|it| self.neighbours(it).count()));
        let mut waiting = Vec::from_iter(sites.filter(|&site| degrees[site] <= 2));
        while let Some(site) = waiting.pop() {
            if self.reduction.followers.len() % SITES_PER_POLL == SITES_PER_POLL - 1 && must_stop()
            {
                return;
            }
            if !std::mem::take(&mut self.is_left[site]) {
                continue;
            }
            let mut bonds = [(site, 0.0); 2];
            bonds.iter_mut().zip(self.neighbours(site)).for_each(|(slot, bond)| *slot = bond);
            let ([(a, to_a), (b, to_b)], field) = (bonds, self.fields[site]);
            self.reduction.followers.push(Follower { site, field, bonds });

            // The spin adds -|J_a s_a + J_b s_b + h| to the energy. `odd` is the part of |j s + x|
            // that goes with s, in a form that loses no digits however the two sizes differ.
            let odd = |j: f64, x: f64| j.signum() * x.clamp(-j.abs(), j.abs());
            let [up, down] = [field + to_b, field - to_b].map(|it| odd(to_a, it));
            self.fields[a] += up.midpoint(down);
            self.fields[b] += odd(to_b, field + to_a).midpoint(odd(to_b, field - to_a));
            let [was_coupled, is_coupled] = self.add_coupling(a, b, (up - down) / 2.0);
            for other in [a, b].into_iter().filter(|&other| other != site) {
                degrees[other] += usize::from(is_coupled);
                degrees[other] -= 1 + usize::from(was_coupled);
                waiting.extend((degrees[other] <= 2).then_some(other));
            }
        }
    }

    /// Adds to a coupling. If that changes it, this returns whether the sites were coupled before, and
    /// whether they are now.
    fn add_coupling(&mut self, a: usize, b: usize, change: f64) -> [bool; 2] {
        if change == 0.0 {
            return [false; 2];
        }
        let old = self.changed.get(&(a, b)).copied().unwrap_or_else(|| self.problem.coupling(a, b));
        self.changed.extend([((a, b), old + change), ((b, a), old + change)]);
        [old != 0.0, old + change != 0.0]
    }

    fn solve_small_components(&mut self, must_stop: &dyn Fn() -> bool) -> Result<()> {
        let (mut is_seen, mut sites) = (vec![false; self.problem.spins()], Vec::new());
        for first in 0..is_seen.len() {
            if !self.is_left[first] || std::mem::replace(&mut is_seen[first], true) {
                continue;
            }
            sites.splice(.., [first]);
            let mut next = 0;
            while let Some(&site) = sites.get(next) {
                if next % SITES_PER_POLL == 0 && must_stop() {
                    return Ok(());
                }
                let neighbours = self.neighbours(site).map(|it| it.0);
                sites.extend(neighbours.filter(|&it| !std::mem::replace(&mut is_seen[it], true)));
                next += 1;
            }
            if sites.len() <= LARGEST_SOLVED {
                self.solve(&sites)?;
            }
        }
        Ok(())
    }

    fn solve(&mut self, sites: &[usize]) -> Result<()> {
        let (graph, all) = (SpinGraph::of(&self.part(sites)?)?, Vec::from_iter(0..sites.len()));
        let (mut lowest, mut best) = (0.0, vec![1; sites.len()]);
        graph.enumerate(&mut best.clone(), &all, 0.0, &mut |spins, energy| {
            if energy < lowest {
                (lowest, best) = (energy, spins.to_vec());
            }
            true
        });
        for (&site, spin) in sites.iter().zip(best) {
            (self.is_left[site], self.reduction.fixed[site]) = (false, spin);
        }
        Ok(())
    }

    /// The problem on these sites, which must have no neighbour outside them.
    fn part(&mut self, sites: &[usize]) -> Result<Problem> {
        sites.iter().enumerate().for_each(|(position, &site)| self.positions[site] = position);
        let this = &*self;
        let pairs = sites.iter().enumerate().flat_map(|(i, &site)| {
            let all = this.neighbours(site).map(move |it| (i, this.positions[it.0], it.1));
            all.filter(|&(i, j, _)| i < j)
        });
        Problem::from_pairs(pairs, &Vec::from_iter(sites.iter().map(|&site| this.fields[site])))
    }
}
