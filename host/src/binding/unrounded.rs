//! Sweeps on a model's own values, for what the grid cannot do: an infinite beta, at which a flip
//! that costs nothing is not made, and biases too far apart for 16 bits.

use glauber_kernel::XorShiftRng;
use rand_core::Rng;

use crate::dynamics::{Dynamics, Order, Rule};
use crate::model::Problem;
use crate::{Result, memory};

/// Beyond this cost over the temperature, a flip is less likely than any draw.
const NEVER: f64 = 40.0;

/// Each spin's couplings that are not zero.
pub(super) struct Neighbours(Vec<Vec<(u32, f64)>>);

impl Neighbours {
    pub(super) fn of(problem: &Problem) -> Result<Self> {
        let mut degrees = vec![0; problem.spins()];
        problem
            .pairs()
            .for_each(|(i, j, _)| [i, j].into_iter().for_each(|site| degrees[site] += 1));
        memory::require_available(
            "the unrounded couplings",
            16 * degrees.iter().sum::<usize>() as u64,
        )?;
        let mut lists = Vec::from_iter(degrees.into_iter().map(Vec::with_capacity));
        problem.pairs().for_each(|(i, j, coupling)| {
            lists[i].push((j as u32, coupling));
            lists[j].push((i as u32, coupling));
        });
        Ok(Self(lists))
    }
}

pub(super) struct UnroundedChain<'a> {
    neighbours: &'a Neighbours,
    pub(super) spins: Vec<i8>,
    fields: Vec<f64>,
    random: XorShiftRng,
}

impl<'a> UnroundedChain<'a> {
    pub(super) fn new(
        problem: &Problem,
        neighbours: &'a Neighbours,
        spins: Vec<i8>,
        random: XorShiftRng,
    ) -> Self {
        Self { neighbours, fields: problem.local_fields(&spins), spins, random }
    }

    /// Whether no sweep at this beta or a larger one can flip a spin.
    pub(super) fn is_settled(&self, beta: f64) -> bool {
        (0..self.spins.len()).all(|site| is_barred(self.cost(site), beta))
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
                _ if is_barred(cost, beta) => false,
                _ if beta.is_infinite() => true,
                Rule::Metropolis => cost <= 0.0 || uniform() < libm::exp(-beta * cost),
                Rule::Glauber => uniform() < 1.0 / (1.0 + libm::exp(beta * cost)),
            };
            if flips {
                self.spins[site] = -self.spins[site];
                let change = 2.0 * f64::from(self.spins[site]);
                for &(other, coupling) in &self.neighbours.0[site] {
                    self.fields[other as usize] += change * coupling;
                }
            }
        }
    }

    fn cost(&self, site: usize) -> f64 {
        2.0 * f64::from(self.spins[site]) * self.fields[site]
    }
}

fn is_barred(cost: f64, beta: f64) -> bool {
    cost >= NEVER / beta
}
