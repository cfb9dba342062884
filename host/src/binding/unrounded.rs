//! Plain floating-point sweeps on a model's own values, for the two things that the Ocean sampler
//! needs and the kernel cannot do.
//!
//! One is an infinite beta, at which Ocean makes no flip that leaves the energy unchanged. The
//! other is a model whose biases differ too much in size for 16 bits.

use glauber_kernel::XorShiftRng;
use rand_core::Rng;

use crate::dynamics::{Dynamics, Order, Rule};
use crate::model::Problem;
use crate::{Result, memory};

/// A flip that costs more than this many times the temperature is never made. Its chance is below
/// the resolution of a 53-bit draw.
const NEVER: f64 = 40.0;

/// For each spin, the spins that it is coupled to and those couplings. A flip then costs only as
/// much as the spin has neighbours.
pub(super) struct NeighbourLists(Vec<Vec<(usize, f64)>>);

impl NeighbourLists {
    pub(super) fn of(problem: &Problem) -> Result<Self> {
        // Two passes over the pairs are much faster than one over the neighbours of every spin.
        let mut degrees = vec![0; problem.spins()];
        problem.pairs().for_each(|(i, j, _)| [i, j].into_iter().for_each(|it| degrees[it] += 1));
        let bytes = 16 * degrees.iter().sum::<usize>() as u64;
        memory::require_available("the unrounded couplings", bytes)?;
        let mut lists = Vec::from_iter(degrees.into_iter().map(Vec::with_capacity));
        problem.pairs().for_each(|(i, j, coupling)| {
            lists[i].push((j, coupling));
            lists[j].push((i, coupling));
        });
        Ok(Self(lists))
    }
}

/// One chain on the unrounded values, with its local fields and a generator of its own.
pub(super) struct UnroundedChain<'a> {
    neighbours: &'a NeighbourLists,
    pub(super) spins: Vec<i8>,
    fields: Vec<f64>,
    random: XorShiftRng,
}

impl<'a> UnroundedChain<'a> {
    pub(super) fn new(
        problem: &Problem,
        neighbours: &'a NeighbourLists,
        spins: Vec<i8>,
        random: XorShiftRng,
    ) -> Self {
        Self { neighbours, fields: problem.local_fields(&spins), spins, random }
    }

    /// Whether no sweep at this beta or a larger one can flip a spin.
    pub(super) fn is_settled(&self, beta: f64) -> bool {
        (0..self.spins.len()).all(|site| is_impossible(self.cost(site), beta))
    }

    pub(super) fn sweep(&mut self, Dynamics { rule, order }: Dynamics, beta: f64) {
        let count = self.spins.len();
        for attempt in 0..count {
            let site = match order {
                Order::Sequential => attempt,
                Order::Random => {
                    ((u64::from(self.random.next_u32()) * count as u64) >> 32) as usize
                }
            };
            let cost = self.cost(site);
            let mut uniform = || (self.random.next_u64() >> 11) as f64 / (1_u64 << 53) as f64;
            let flips = match rule {
                _ if is_impossible(cost, beta) => false,
                _ if beta.is_infinite() => true,
                Rule::Metropolis => cost <= 0.0 || uniform() < libm::exp(-beta * cost),
                Rule::Glauber => uniform() < 1.0 / (1.0 + libm::exp(beta * cost)),
            };
            if flips {
                self.spins[site] = -self.spins[site];
                let change = 2.0 * f64::from(self.spins[site]);
                for &(other, coupling) in &self.neighbours.0[site] {
                    self.fields[other] += change * coupling;
                }
            }
        }
    }

    /// The change in the energy if this spin flips.
    fn cost(&self, site: usize) -> f64 {
        2.0 * f64::from(self.spins[site]) * self.fields[site]
    }
}

fn is_impossible(cost: f64, beta: f64) -> bool {
    cost >= NEVER / beta
}
