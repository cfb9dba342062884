//! The graphs on which couplings can be generated: lattices, and random regular graphs.

use std::collections::HashSet;
use std::fmt;

use rand_core::Rng;
use serde::{Deserialize, Serialize};

use super::sizes::{MAX_SPINS, check_spins};
use crate::Result;
use crate::error::require;

/// Two sites that are joined.
pub(crate) type Bond = [u32; 2];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum GraphShape {
    Lattice(Lattice),
    Regular { spins: usize, degree: usize },
}

/// A hypercubic lattice. Its sites are numbered row by row, with the last side varying fastest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lattice {
    pub(crate) sides: Vec<usize>,
    pub(crate) is_periodic: bool,
}

impl GraphShape {
    /// Refuses a shape that no graph has, or that has too many spins.
    pub(super) fn check(&self) -> Result<()> {
        match *self {
            Self::Lattice(ref lattice) => lattice.check(),
            Self::Regular { spins, degree } => {
                check_spins(spins as u64)?;
                require!(
                    (1..spins).contains(&degree),
                    "no regular graph of {spins} spins has degree {degree}: the degree must be at least \
                     1, and less than the number of spins"
                );
                require!(
                    spins.is_multiple_of(2) || degree.is_multiple_of(2),
                    "no regular graph of {spins} spins has degree {degree}: each bond has two ends, so \
                     the two numbers cannot both be odd"
                );
                Ok(())
            }
        }
    }

    pub(super) fn spins(&self) -> usize {
        match self {
            Self::Lattice(lattice) => {
                lattice.sides.iter().fold(1, |all, &it| it.saturating_mul(all))
            }
            Self::Regular { spins, .. } => *spins,
        }
    }

    /// The most neighbours that any spin has.
    pub(super) fn degree(&self) -> usize {
        match self {
            Self::Lattice(lattice) => lattice.sides.iter().map(|side| (side - 1).min(2)).sum(),
            Self::Regular { degree, .. } => *degree,
        }
    }

    pub(super) fn bond_count(&self) -> usize {
        match self {
            Self::Lattice(Lattice { sides, is_periodic: false }) => {
                sides.iter().map(|side| self.spins() / side * (side - 1)).sum()
            }
            _ => self.spins().saturating_mul(self.degree()) / 2,
        }
    }

    /// The bonds of a lattice, or those of a regular graph that is drawn with this generator.
    pub(super) fn bonds(&self, random: &mut impl Rng) -> Vec<Bond> {
        match *self {
            Self::Lattice(ref lattice) => lattice.bonds(self.spins()),
            Self::Regular { spins, degree } => regular_graph(spins as u32, degree as u32, random),
        }
    }
}

impl Lattice {
    fn check(&self) -> Result<()> {
        require!(!self.sides.is_empty(), "a lattice needs at least one side");
        require!(!self.sides.contains(&0), "the lattice {self} has a side of 0");
        require!(
            !self.is_periodic || self.sides.iter().all(|&side| side > 2),
            "the periodic lattice {self} has a side of 1 or 2, which would join a spin to itself or a \
             pair twice: give sides of 3 or more, or `open_boundaries`"
        );
        let spins: f64 = self.sides.iter().map(|&side| side as f64).product();
        require!(
            spins <= MAX_SPINS as f64,
            "the lattice {self} has {spins} spins, and the limit is {MAX_SPINS}"
        );
        Ok(())
    }

    /// For each site in turn, its bond to the next site along each side.
    fn bonds(&self, spins: usize) -> Vec<Bond> {
        let mut bonds = Vec::with_capacity(spins * self.sides.iter().filter(|&&it| it > 1).count());
        for site in 0..spins as u32 {
            let mut stride = 1;
            for side in self.sides.iter().rev().map(|&side| side as u32) {
                if site / stride % side + 1 < side {
                    bonds.push([site, site + stride]);
                } else if self.is_periodic {
                    bonds.push([site, site - (side - 1) * stride]);
                }
                stride *= side;
            }
        }
        bonds
    }
}

/// The sides, as in `16x16x16`.
impl fmt::Display for Lattice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.sides.iter().map(usize::to_string)).join("x"))
    }
}

/// A random graph in which every site has this many neighbours, all different.
fn regular_graph(spins: u32, degree: u32, random: &mut impl Rng) -> Vec<Bond> {
    // A graph that is more than half full leaves too little room for repairs, but its complement does.
    if 2 * degree >= spins {
        let absent = HashSet::<Bond>::from_iter(regular_graph(spins, spins - 1 - degree, random));
        let all = (0..spins).flat_map(|i| (i + 1..spins).map(move |j| [i, j]));
        return all.filter(|bond| !absent.contains(bond)).collect();
    }
    loop {
        if let Some(bonds) = repaired_pairing(spins, degree, random) {
            return bonds;
        }
    }
}

/// Gives each site `degree` ends, and joins all the ends in random pairs. That leaves some O(degree²)
/// loops and double bonds, each of which then exchanges an end with a random good bond. Returns `None`
/// if one of them finds no such partner, as can happen in a tiny graph.
fn repaired_pairing(spins: u32, degree: u32, random: &mut impl Rng) -> Option<Vec<Bond>> {
    const TRIES: usize = 1000;
    let mut below = |count: usize| ((u128::from(random.next_u64()) * count as u128) >> 64) as usize;
    let bond = |i: u32, j: u32| [i.min(j), i.max(j)];

    let mut ends = Vec::from_iter((0..spins).flat_map(|site| (0..degree).map(move |_| site)));
    for last in 1..ends.len() {
        ends.swap(last, below(last + 1));
    }
    let mut present = HashSet::with_capacity(ends.len() / 2);
    let pairs = ends.as_chunks().0.iter().map(|&[i, j]| bond(i, j));
    let (mut bonds, bad): (Vec<_>, Vec<_>) =
        pairs.partition(|&[i, j]| i != j && present.insert([i, j]));
    for [a, b] in bad {
        let (place, new) = (0..TRIES).find_map(|_| {
            let (place, end) = (below(bonds.len()), below(2));
            let partner = bonds.get(place)?;
            let new = [bond(a, partner[end]), bond(b, partner[1 - end])];
            let is_good = |it: &Bond| it[0] != it[1] && !present.contains(it);
            (new.iter().all(is_good) && new[0] != new[1]).then_some((place, new))
        })?;
        present.remove(&bonds.swap_remove(place));
        present.extend(new);
        bonds.extend(new);
    }
    Some(bonds)
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha8Rng;
    use rand_core::SeedableRng;

    use super::*;

    /// The number of neighbours of each site. It checks that no bond is a loop or comes twice.
    fn degrees(shape: &GraphShape, random: &mut ChaCha8Rng) -> Vec<usize> {
        shape.check().unwrap();
        let (bonds, mut degrees) = (shape.bonds(random), vec![0; shape.spins()]);
        let distinct = HashSet::<Bond>::from_iter(bonds.iter().map(|&[i, j]| [i.min(j), i.max(j)]));
        assert!(distinct.len() == bonds.len() && bonds.iter().all(|[i, j]| i != j), "{shape:?}");
        assert_eq!(bonds.len(), shape.bond_count());
        bonds.as_flattened().iter().for_each(|&site| degrees[site as usize] += 1);
        assert_eq!(degrees.iter().max(), Some(&shape.degree()));
        degrees
    }

    #[test]
    fn lattices_join_each_site_to_its_neighbours_along_every_side() {
        let random = &mut ChaCha8Rng::seed_from_u64(1);
        let lattice = |sides: &[usize], is_periodic| {
            GraphShape::Lattice(Lattice { sides: sides.to_vec(), is_periodic })
        };
        assert_eq!(degrees(&lattice(&[3, 5, 4, 3], true), random), [8; 180]);
        assert_eq!(degrees(&lattice(&[2, 1, 3], false), random), [2, 3, 2, 2, 3, 2]);
        assert_eq!(degrees(&lattice(&[1], false), random), [0]);
        assert_eq!(lattice(&[3, 4], true).bonds(random)[22..], [[11, 8], [11, 3]]);
    }

    #[test]
    fn every_possible_regular_graph_can_be_drawn_with_its_degree() {
        let random = &mut ChaCha8Rng::seed_from_u64(2);
        for (spins, degree) in
            (2..30).flat_map(|spins| (1..spins).map(move |degree| (spins, degree)))
        {
            let shape = GraphShape::Regular { spins, degree };
            assert_eq!(shape.check().is_ok(), spins * degree % 2 == 0);
            if spins * degree % 2 == 0 {
                assert_eq!(degrees(&shape, random), vec![degree; spins]);
            }
        }
    }

    /// In a large graph of degree 4 the number of triangles is Poisson, with a mean of 3³/6.
    #[test]
    fn a_regular_graph_has_the_triangles_of_a_uniform_one() {
        const GRAPHS: usize = 400;
        let (random, mut triangles) = (&mut ChaCha8Rng::seed_from_u64(3), 0);
        for _ in 0..GRAPHS {
            let (bonds, mut later) = (regular_graph(1000, 4, random), vec![Vec::new(); 1000]);
            bonds.iter().for_each(|&[i, j]| later[i as usize].push(j));
            for [i, j] in bonds {
                triangles +=
                    later[j as usize].iter().filter(|it| later[i as usize].contains(it)).count();
            }
        }
        let expected = 4.5 * GRAPHS as f64;
        assert!((triangles as f64 - expected).abs() < 4.0 * expected.sqrt(), "{triangles}");
    }
}
