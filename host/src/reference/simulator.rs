//! A simulation of single-spin dynamics in floating point, written as a textbook states it. It
//! checks the kernel on models that are too large for the master equation.

use super::DenseModel;
use crate::Result;
use crate::error::require;
use crate::numerics::Variates;

/// How a [`Simulator`] updates. All three have the same equilibrium and a different `C(t)`: the
/// last two are deliberate faults, for showing that a check can fail.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// A random site flips with probability `(1 - s tanh x)/2`.
    #[default]
    Glauber,
    /// A random site flips with probability `min(1, exp(-2 s x))`.
    Metropolis,
    /// Glauber's probability, with the sites taken in order.
    Sequential,
}

/// One chain on a [`DenseModel`], driven by ChaCha.
#[derive(Clone, Debug)]
pub struct Simulator<'a> {
    model: &'a DenseModel,
    temperature: f64,
    rule: Rule,
    spins: Vec<i8>,
    local_fields: Vec<f64>,
    flips: u64,
    variates: Variates,
}

impl<'a> Simulator<'a> {
    /// A Glauber chain from random spins, at a temperature from 0 to infinity.
    pub fn new(model: &'a DenseModel, temperature: f64, seed: u64) -> Result<Self> {
        require!(temperature >= 0.0, "the temperature must be >= 0, not {temperature}");
        // A model draws its couplings from stream 0, so with stream 1 the same seed can serve a
        // model and its chain.
        let mut variates = Variates::new(seed, 1);
        let random_spin = |_| if variates.uniform() < 0.5 { 1 } else { -1 };
        let spins: Vec<i8> = (0..model.spin_count()).map(random_spin).collect();
        let chain = Self {
            model,
            // Dividing by a temperature of -0.0 would reverse the sign of every field.
            temperature: temperature.abs(),
            rule: Rule::Glauber,
            spins: Vec::new(),
            local_fields: Vec::new(),
            flips: 0,
            variates,
        };
        chain.with_spins(&spins)
    }

    /// Replaces the update rule.
    #[must_use]
    pub fn with_rule(self, rule: Rule) -> Self {
        Self { rule, ..self }
    }

    /// Replaces the state, with one value of +1 or -1 for each spin.
    pub fn with_spins(self, spins: &[i8]) -> Result<Self> {
        let n = self.model.spin_count();
        require!(spins.len() == n, "the state has {} spins, but the model {n}", spins.len());
        require!(spins.iter().all(|s| matches!(s, 1 | -1)), "each spin must be +1 or -1");
        let local_fields = (0..n).map(|i| self.model.local_field(i, spins)).collect();
        Ok(Self { spins: spins.to_vec(), local_fields, ..self })
    }

    /// Makes N attempts: one unit of time.
    pub fn sweep(&mut self) {
        let n = self.spins.len();
        for turn in 0..n {
            let site = match self.rule {
                Rule::Sequential => turn,
                _ => (self.variates.uniform() * n as f64) as usize,
            };
            let spin = f64::from(self.spins[site]);
            let field = self.local_fields[site];
            let x = if field == 0.0 { 0.0 } else { field / self.temperature };
            let probability = match self.rule {
                Rule::Metropolis => (-2.0 * spin * x).exp(),
                _ => 0.5 * (1.0 - spin * x.tanh()),
            };
            if self.variates.uniform() < probability {
                self.spins[site] *= -1;
                self.flips += 1;
                for (field, coupling) in self.local_fields.iter_mut().zip(self.model.row(site)) {
                    *field -= 2.0 * spin * coupling;
                }
            }
        }
    }

    /// The state, as +1 and -1.
    pub fn spins(&self) -> &[i8] {
        &self.spins
    }

    /// The total energy of the state.
    pub fn energy(&self) -> f64 {
        let terms = self.spins.iter().zip(&self.local_fields).zip(self.model.fields());
        -0.5 * terms.map(|((&s, local), external)| f64::from(s) * (local + external)).sum::<f64>()
    }

    /// How many attempts have flipped a spin.
    pub fn flips(&self) -> u64 {
        self.flips
    }
}
