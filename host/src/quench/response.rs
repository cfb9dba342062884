//! The integrated response `chi(t_w + t, t_w)`: the mean change of a spin at `t_w + t`, for a small field on it
//! from `t_w` on.
//!
//! No field is applied. The derivative of a mean by a parameter is the mean of the quantity times the
//! derivative of the logarithm of the trajectory's probability. For a field on one site, the latter is the
//! sum of that site's [residuals](Sample::residuals) since `t_w` (Chatelain, 2003). So the estimate has no
//! bias at any size, in or out of equilibrium, but its noise grows as the root of `t`.

use serde::{Deserialize, Serialize};

use crate::run::{AnyChain, Sample, Setup};

/// The sums of the residuals, for each replica and site.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ResidualSums {
    /// The sums since the first waiting time.
    totals: Vec<Vec<f64>>,
    /// What they were at each waiting time that has been reached.
    origins: Vec<Vec<Vec<f64>>>,
}

impl ResidualSums {
    pub(super) fn bytes(setup: &Setup, waiting_times: usize) -> u64 {
        (1 + waiting_times as u64)
            * (8 * setup.attempts_per_sweep() + 32 * u64::from(setup.replicas))
    }

    /// Adds the latest sweep. Before the first waiting time there are no sums to add it to.
    pub(super) fn add_sweep(&mut self, sample: &Sample) {
        for (totals, residuals) in self.totals.iter_mut().zip(sample.residuals()) {
            totals.iter_mut().zip(residuals).for_each(|(total, residual)| *total += residual);
        }
    }

    /// Makes the present time the next waiting time.
    pub(super) fn add_origin(&mut self, setup: &Setup) {
        self.totals.resize_with(setup.replicas as usize, || vec![0.0; setup.model.spins]);
        self.origins.push(self.totals.clone());
    }

    /// One chain's estimate of the response per spin, since the waiting time with this index.
    pub(super) fn response(&self, index: usize, chain: AnyChain) -> f64 {
        let replica = chain.address().replica() as usize;
        let sums = self.totals[replica].iter().zip(&self.origins[index][replica]);
        let terms = chain
            .spins()
            .iter()
            .zip(sums)
            .map(|(spin, (total, origin))| f64::from(spin) * (total - origin));
        terms.sum::<f64>() / chain.spins().count() as f64
    }
}
