//! Plain floating-point sweeps on a model's own values, for the two things that the Ocean sampler
//! needs and the kernel cannot do.
//!
//! One is an infinite beta, at which Ocean makes no flip that leaves the energy unchanged. The
//! other is a beta so large that the grid's rounding would bias the decisions. Those sweeps take the
//! kernel's own sites and draws, so a chain leaves the kernel's trajectory only at an attempt that
//! rounding would have decided wrongly.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use glauber_kernel::XorShiftRng;
use rand_core::Rng;

use crate::dynamics::{Dynamics, Order, Rule};
use crate::model::Problem;
use crate::parallel::get_or_try_init;
use crate::{Result, memory};

/// No rule flips a spin against a field of this many times the temperature, since the chance is
/// below that of any 32-bit draw.
pub(super) const BEYOND_ANY_DRAW: f64 = 12.0;

/// For each spin, the spins that it is coupled to and those couplings, so that a flip costs only as
/// much as the spin has neighbours. A list is made when its spin first flips, because few spins do
/// at the cold end of a schedule.
pub(super) struct NeighbourLists {
    lists: Vec<OnceLock<Vec<(usize, f64)>>>,
    bytes: AtomicU64,
    memory_limit: u64,
}

impl NeighbourLists {
    const ENTRY_BYTES: u64 = size_of::<(usize, f64)>() as u64;

    pub(super) fn new(spins: usize) -> Self {
        let memory_limit = memory::limit_for(Self::ENTRY_BYTES * (spins as u64).pow(2));
        Self { lists: vec![OnceLock::new(); spins], bytes: AtomicU64::new(0), memory_limit }
    }

    fn of(&self, problem: &Problem, site: usize) -> Result<&Vec<(usize, f64)>> {
        get_or_try_init(&self.lists[site], || {
            let mut list = Vec::new();
            problem.neighbours(site).for_each(|neighbour| list.push(neighbour));
            list.shrink_to_fit();
            let bytes = Self::ENTRY_BYTES * list.len() as u64;
            let total = self.bytes.fetch_add(bytes, Relaxed) + bytes;
            memory::require_within("the unrounded couplings", total, self.memory_limit)?;
            Ok(list)
        })
    }
}

/// One chain on the unrounded values.
///
/// Its local fields may begin as those of the grid. Working out an exact one takes a pass over a
/// row, so that is done only where the error could change a decision.
pub(super) struct UnroundedChain<'a> {
    problem: &'a Problem,
    neighbours: &'a NeighbourLists,
    pub(super) spins: Vec<i8>,
    fields: Vec<f64>,
    /// The most by which each field may be wrong. Flips add exact terms, so they do not change it.
    errors: Vec<f64>,
}

impl<'a> UnroundedChain<'a> {
    /// Starts from these spins and their local fields, none of which is wrong by more than `error`.
    pub(super) fn new(
        problem: &'a Problem,
        neighbours: &'a NeighbourLists,
        spins: Vec<i8>,
        fields: Vec<f64>,
        error: f64,
    ) -> Self {
        Self { problem, neighbours, errors: vec![error; spins.len()], spins, fields }
    }

    /// Whether no sweep at this beta or a larger one can flip a spin.
    pub(super) fn is_settled(&self, beta: f64) -> bool {
        let least = BEYOND_ANY_DRAW / beta;
        (0..self.spins.len()).all(|site| self.is_held_by(site, least))
    }

    /// Makes the kernel's sweep at a finite beta, from its streams of sites and of draws.
    pub(super) fn sweep(
        &mut self,
        Dynamics { rule, order }: Dynamics,
        beta: f64,
        [mut sites, mut draws]: [XorShiftRng; 2],
    ) -> Result<()> {
        let least = BEYOND_ANY_DRAW / beta;
        for attempt in 0..self.spins.len() {
            let (site, draw) = (self.site(order, attempt, &mut sites), draws.next_u32());
            if self.is_held_by(site, least) {
                continue;
            }
            // The spin stays as it is if the field along it exceeds the threshold.
            let uniform = (f64::from(draw) + 0.5) / (1_u64 << 32) as f64;
            let logarithm = match rule {
                Rule::Metropolis => -libm::log(uniform),
                Rule::Glauber => f64::from(self.spins[site]) * libm::log((1.0 - uniform) / uniform),
            };
            let threshold = logarithm / 2.0 / beta;
            if (self.aligned_field(site) - threshold).abs() < self.errors[site] {
                self.fields[site] = self.problem.local_field(site, &self.spins);
                self.errors[site] = 0.0;
            }
            if self.aligned_field(site) <= threshold {
                self.flip(site)?;
            }
        }
        Ok(())
    }

    /// Makes a sweep at an infinite beta. The chain must have begun with exact fields.
    pub(super) fn descend(&mut self, order: Order, sites: &mut XorShiftRng) -> Result<()> {
        for attempt in 0..self.spins.len() {
            let site = self.site(order, attempt, sites);
            if self.aligned_field(site) < 0.0 {
                self.flip(site)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn site(&self, order: Order, attempt: usize, sites: &mut XorShiftRng) -> usize {
        match order {
            Order::Sequential | Order::Synchronous => attempt,
            Order::Random => {
                ((u64::from(sites.next_u32()) * self.spins.len() as u64) >> 32) as usize
            }
        }
    }

    /// The local field in the direction of the spin, which is half the cost of flipping it.
    #[inline]
    fn aligned_field(&self, site: usize) -> f64 {
        f64::from(self.spins[site]) * self.fields[site]
    }

    /// Whether the field along the spin is sure to be at least this large.
    #[inline]
    fn is_held_by(&self, site: usize, least: f64) -> bool {
        self.aligned_field(site) - self.errors[site] >= least
    }

    fn flip(&mut self, site: usize) -> Result<()> {
        self.spins[site] = -self.spins[site];
        let change = 2.0 * f64::from(self.spins[site]);
        for &(other, coupling) in self.neighbours.of(self.problem, site)? {
            self.fields[other] += change * coupling;
        }
        Ok(())
    }
}
