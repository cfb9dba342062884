//! Small numerical tools that the theories and the references share. The kernel uses none of them.

use nalgebra::{DMatrix, Dyn, SymmetricEigen};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use crate::Result;
use crate::error::require;

/// Refuses times that are negative or not finite.
pub(crate) fn check_times(times: &[f64]) -> Result<()> {
    for time in times {
        require!(time.is_finite() && *time >= 0.0, "a time must be finite and >= 0, not {time}");
    }
    Ok(())
}

/// The eigenvalues and eigenvectors of a finite symmetric matrix.
pub(crate) fn eigen(mut matrix: DMatrix<f64>) -> SymmetricEigen<f64, Dyn> {
    // The solver's test of convergence is relative to the diagonal, so a null space can stall it.
    // Shifting all the eigenvalues away from zero prevents that.
    let shift = matrix.amax();
    matrix.set_diagonal(&matrix.diagonal().add_scalar(shift));
    let mut eigen = matrix.symmetric_eigen();
    eigen.eigenvalues.add_scalar_mut(-shift);
    eigen
}

/// A sum of decaying exponentials.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ExponentialSum(pub(crate) Vec<Mode>);

/// One decaying exponential, `weight * exp(-rate * t)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mode {
    pub(crate) weight: f64,
    pub(crate) rate: f64,
}

impl ExponentialSum {
    pub(crate) fn at(&self, time: f64) -> f64 {
        self.0.iter().fold(0.0, |sum, mode| sum + mode.weight * (-mode.rate * time).exp())
    }

    /// The Laplace transform, `∫ exp(-z t) f(t) dt` over all positive times.
    pub(crate) fn laplace(&self, z: f64) -> f64 {
        self.0.iter().fold(0.0, |sum, mode| sum + mode.weight / (z + mode.rate))
    }
}

/// Floating-point variates from one ChaCha stream.
#[derive(Clone, Debug)]
pub(crate) struct Variates {
    generator: ChaCha8Rng,
    /// The polar method makes two variates at a time, and this holds the second.
    spare_gaussian: Option<f64>,
}

impl Variates {
    pub(crate) fn new(seed: u64, stream: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(stream);
        Self { generator, spare_gaussian: None }
    }

    /// A uniform variate between 0 and 1. It is never either of those, so its logarithm is finite.
    pub(crate) fn uniform(&mut self) -> f64 {
        ((self.generator.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// A standard normal variate, by Marsaglia's polar method.
    pub(crate) fn gaussian(&mut self) -> f64 {
        self.spare_gaussian.take().unwrap_or_else(|| {
            loop {
                let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
                let radius2 = x * x + y * y;
                if radius2 < 1.0 {
                    let scale = (-2.0 * radius2.ln() / radius2).sqrt();
                    self.spare_gaussian = Some(y * scale);
                    break x * scale;
                }
            }
        })
    }
}
