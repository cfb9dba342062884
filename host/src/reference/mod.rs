//! Plain `f64` solvers to check the engine against. They share no arithmetic with the kernel, and
//! are written to be read, not to be fast.
//!
//! ```
//! use glauber::reference::{Clock, DenseModel, MasterEquation, Simulator};
//!
//! let model = DenseModel::sherrington_kirkpatrick(8, 1)?;
//! let exact = MasterEquation::new(&model, 1.5)?;
//! println!("C(1), C(2) = {:?}", exact.correlation(&[1.0, 2.0], Clock::Discrete)?);
//!
//! let mut chain = Simulator::new(&model, 1.5, 2)?;
//! (0..100_000).for_each(|_| chain.sweep());
//! assert!((chain.flips() as f64 / 800_000.0 - exact.flip_fraction()).abs() < 0.01);
//! # Ok::<(), glauber::Error>(())
//! ```

mod master;
mod simulator;
#[cfg(test)]
mod tests;
mod zeroth_order;

pub use master::{Clock, MasterEquation};
pub use simulator::{Rule, Simulator};
pub use zeroth_order::sample_zeroth_order;

use crate::Result;
use crate::error::require;
use crate::numerics::Variates;

/// An Ising model with the energy `E = -Σ_{i<j} J_ij s_i s_j - Σ_i h_i s_i`, held unrounded as a
/// full `f64` matrix. It shares no storage with [`Problem`](crate::model::Problem), so that a fault
/// there cannot hide in both.
#[derive(Clone, Debug, PartialEq)]
pub struct DenseModel {
    couplings: Vec<f64>,
    fields: Vec<f64>,
}

impl DenseModel {
    /// The most spins that a reference model takes. Its matrix then fills 2 GiB.
    pub const MAX_SPINS: usize = 16_384;

    /// A model with no external field. `coupling(i, j)` is called once for each pair `i < j`.
    pub fn from_fn(spins: usize, mut coupling: impl FnMut(usize, usize) -> f64) -> Result<Self> {
        let limit = Self::MAX_SPINS;
        require!(
            (1..=limit).contains(&spins),
            "a reference model has 1 to {limit} spins, not {spins}"
        );
        let mut couplings = vec![0.0; spins * spins];
        for i in 0..spins {
            for j in i + 1..spins {
                let value = coupling(i, j);
                require!(value.is_finite(), "the coupling of spins {i} and {j} is {value}");
                couplings[i * spins + j] = value;
                couplings[j * spins + i] = value;
            }
        }
        Ok(Self { couplings, fields: vec![0.0; spins] })
    }

    /// An SK sample with Gaussian couplings of variance 1/N. It is unrelated to the kernel's
    /// sample of the same seed.
    pub fn sherrington_kirkpatrick(spins: usize, seed: u64) -> Result<Self> {
        let mut variates = Variates::new(seed, 0);
        Self::from_fn(spins, |_, _| variates.gaussian() / (spins as f64).sqrt())
    }

    /// Sets the external field on each spin.
    pub fn with_fields(mut self, field: impl FnMut(usize) -> f64) -> Result<Self> {
        self.fields = (0..self.spin_count()).map(field).collect();
        for (i, value) in self.fields.iter().enumerate() {
            require!(value.is_finite(), "the field on spin {i} is {value}");
        }
        Ok(self)
    }

    /// The number of spins, N.
    pub fn spin_count(&self) -> usize {
        self.fields.len()
    }

    /// The row-major N × N couplings: symmetric, with a zero diagonal.
    pub fn couplings(&self) -> &[f64] {
        &self.couplings
    }

    /// The external fields.
    pub fn fields(&self) -> &[f64] {
        &self.fields
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.couplings[i * self.spin_count()..][..self.spin_count()]
    }

    fn local_field(&self, i: usize, spins: &[i8]) -> f64 {
        self.fields[i] + self.row(i).iter().zip(spins).map(|(j, &s)| j * f64::from(s)).sum::<f64>()
    }

    fn energy(&self, spins: &[i8]) -> f64 {
        // The local fields count each coupling from both ends, but each external field only once.
        // Adding the external fields again lets the whole sum be halved.
        let share = |i: usize| f64::from(spins[i]) * (self.local_field(i, spins) + self.fields[i]);
        -0.5 * (0..spins.len()).map(share).sum::<f64>()
    }
}
