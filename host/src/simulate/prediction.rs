//! The zeroth order of the kinetic theory, evaluated for each sample's own couplings and not for
//! the infinite system. It comes either from the couplings, or from what was measured on the
//! sample.

use glauber_kernel::relaxation::{Probe, SampleZerothOrder};
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray};

use super::local_fields::spin_residuals;
use super::site_sums::SiteSums;
use crate::error::{require, unknown_name};
use crate::memory::Bytes;
use crate::reference::{DenseModel, sample_zeroth_order};
use crate::run::{AnyChain, Sample, Setup};
use crate::stats::{Estimate, PairCounts, mean};
use crate::theory::{Equilibrium, zeroth_order_from_matrices};
use crate::{Error, Result};

/// Up to this many spins, the prediction diagonalises an N x N matrix.
const MOST_DENSE_SPINS: usize = 2048;
/// A larger sample's prediction is a trace, which is estimated from this many random vectors.
const PROBES: u32 = 32;

/// How the zeroth order is predicted for a sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Prediction {
    /// From the couplings where that applies, otherwise from measurements.
    #[default]
    Auto,
    /// The paper's equations on the sample's couplings, for the plain SK model at `T >= 1`. Exact up
    /// to 2,048 spins; beyond, estimated from 32 random probes.
    Couplings,
    /// From the measured equal-time correlations and flip rates, for any model of up to 2,048 spins.
    /// This predicts the connected correlation.
    Measured,
}

impl Prediction {
    /// The method that `Auto` stands for in this run.
    pub(super) fn resolved(self, setup: &Setup, temperature: f64) -> Self {
        match self {
            Self::Auto if setup.model.follows_sk_theory(temperature) => Self::Couplings,
            Self::Auto => Self::Measured,
            chosen => chosen,
        }
    }

    pub(super) fn check(self, setup: &Setup, temperature: f64) -> Result<()> {
        setup.require_equilibrium("the zeroth order")?;
        require!(
            setup.dynamics.is_default(),
            "the zeroth order describes only the Glauber rule at random sites, not the {}",
            setup.dynamics
        );
        require!(setup.clamped() == 0, "the zeroth order does not describe clamped spins");
        if self == Self::Couplings {
            require!(
                setup.model.follows_sk_theory(temperature),
                "the zeroth order from the couplings needs the plain SK model at T >= 1: use the measured one"
            );
        } else {
            require!(
                setup.model.spins <= MOST_DENSE_SPINS,
                "the measured zeroth order diagonalises an N x N matrix, and is limited to {MOST_DENSE_SPINS} spins: for {} it would need {} of memory",
                setup.model.spins,
                Bytes(dense_bytes(setup.model.spins))
            );
        }
        Ok(())
    }

    /// The memory for a few dense matrices, or for the probes' vectors.
    pub(super) fn bytes(self, spins: usize) -> u64 {
        if spins <= MOST_DENSE_SPINS { dense_bytes(spins) } else { 32 * spins as u64 }
    }
}

fn dense_bytes(spins: usize) -> u64 {
    48 * (spins as u64).pow(2)
}

/// The paper's zeroth order on the sample's own couplings. It is exact for a small sample, and for
/// a large one has the error of the random probes. The probes take long, so the result is empty if
/// the run is stopped during them.
pub(super) fn from_couplings(
    sample: &Sample,
    temperature: f64,
    times: &[f64],
) -> Result<Vec<Estimate>> {
    let (couplings, address) =
        (sample.chains()[0].model().couplings(), sample.chains()[0].address());
    let unit = couplings.unit();
    if couplings.spins() <= MOST_DENSE_SPINS {
        let dense = DenseModel::from_fn(couplings.spins(), |i, j| {
            unit * f64::from(couplings.get(i, j).unwrap_or(0))
        })?;
        let curve =
            sample_zeroth_order(&dense, temperature, Equilibrium::new(temperature)?.rate(), times)?;
        return Ok(curve.into_iter().map(|value| Estimate::new(value, None)).collect());
    }
    let failed = |error| Error::failed(format!("the sample's zeroth order: {error}"));
    let theory = SampleZerothOrder::new(couplings, temperature).map_err(failed)?;
    let horizon = times.iter().copied().fold(0.0, f64::max);
    let mut workspace = vec![0.0; theory.workspace(horizon)];
    let mut values = vec![Vec::new(); times.len()];
    for probe in 0..PROBES {
        if sample.execution.is_stopped() {
            return Ok(Vec::new());
        }
        let modes = theory
            .integrate(Probe::Random(address.with_replica(probe)), horizon, &mut workspace)
            .map_err(failed)?;
        values
            .iter_mut()
            .zip(times)
            .for_each(|(values, &time)| values.extend(modes.correlation(time)));
    }
    Ok(values.iter().map(|values| mean(values)).collect())
}

/// Equal-time correlations and flip rates, pooled over the replicas.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct MeasuredMatrices {
    #[serde(flatten)]
    pairs: PairCounts,
    /// For each site, the sum of `1 - s tanh x` over the steps.
    rates: Vec<f64>,
    steps: u64,
}

impl MeasuredMatrices {
    pub(super) fn new(spins: usize) -> Self {
        Self { pairs: PairCounts::new(spins), rates: vec![0.0; spins], steps: 0 }
    }

    /// Counts the spins of every replica, but takes the flip rates from one chain only, because
    /// they need a `tanh` for each site.
    pub(super) fn record(&mut self, sample: &Sample, chain: AnyChain, temperature: f64) {
        sample.replicas().for_each(|replica| self.pairs.record(replica.spins().iter()));
        let spin_residuals = spin_residuals(chain, sample.setup.model.unit, temperature);
        for ((rate, misfit), spin) in
            self.rates.iter_mut().zip(spin_residuals).zip(chain.spins().iter())
        {
            *rate += f64::from(spin) * misfit;
        }
        self.steps += 1;
    }

    /// The connected correlation that these matrices predict at each time.
    pub(super) fn predict(mut self, site_sums: &SiteSums, times: &[f64]) -> Result<Vec<Estimate>> {
        let states = self.pairs.states;
        let (spins, replicas) = (self.rates.len(), (states / self.steps) as f64);
        let mut chi = vec![1.0; spins * spins];
        let pairs = (0..spins).flat_map(|i| (0..i).map(move |j| (i, j)));
        for ((i, j), &differing) in pairs.zip(self.pairs.differing()) {
            chi[i * spins + j] = 1.0 - 2.0 * differing as f64 / states as f64;
            chi[j * spins + i] = chi[i * spins + j];
        }
        for means in site_sums.means() {
            for (row, a) in chi.chunks_exact_mut(spins).zip(&means) {
                row.iter_mut().zip(&means).for_each(|(entry, b)| *entry -= a * b / replicas);
            }
        }
        let rates: Vec<f64> = self.rates.iter().map(|sum| sum / self.steps as f64).collect();
        let curve = zeroth_order_from_matrices(&chi, &rates, times)?;
        Ok(curve.into_iter().map(|value| Estimate::new(value, None)).collect())
    }
}
