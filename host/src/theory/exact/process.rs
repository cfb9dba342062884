//! Simulates one spin of the infinite system in continuous time, and measures its memory function.
//!
//! The rest of the system acts on the spin as a bath: a Gaussian field whose correlation is `C(t)`.
//! Once `C(t)` is written as a short sum of exponentials, that field is a sum of as many Markov
//! processes, which can be advanced exactly.

use nalgebra::{DMatrix, DVector};

use super::fit::{LaplaceTransform, PER_OCTAVE, POINTS, grid};
use crate::numerics::{ExponentialSum, Mode, Variates, eigen};
use crate::theory::Equilibrium;

/// The longest time for which `C(t)` is solved.
pub(crate) const LONGEST_TIME: f64 = 1000.0;

/// The most components that the field has.
const MODES: usize = 16;

/// Shortens a long sum of exponentials to at most [`MODES`] terms, one for each component of the
/// field.
///
/// The result is the Gauss quadrature of the spectrum of rates, in the variable
/// `ln(rate + slowest)`. Its weights are positive and add up to 1, and it converges geometrically
/// for all times at once.
pub(super) fn compress(correlation: &ExponentialSum) -> ExponentialSum {
    // Rates far below this one cannot be told apart within the longest time that is solved for.
    let slowest = 1.0 / LONGEST_TIME;
    let column = |entry: &dyn Fn(&Mode) -> f64| {
        DVector::from_iterator(correlation.0.len(), correlation.0.iter().map(entry))
    };
    let position = column(&|mode| (mode.rate + slowest).ln());

    // Lanczos iteration builds the Jacobi matrix, whose eigenvalues are the nodes.
    let mut basis = vec![column(&|mode| mode.weight.sqrt()).normalize()];
    while basis.len() < MODES {
        let mut next = position.component_mul(&basis[basis.len() - 1]);
        for earlier in basis.iter().chain(&basis) {
            next -= earlier * earlier.dot(&next);
        }
        // A spectrum with fewer distinct rates, as at high temperature, ends the iteration.
        let Some(next) = next.try_normalize(1e-7) else { break };
        basis.push(next);
    }
    let nodes = eigen(DMatrix::from_fn(basis.len(), basis.len(), |i, j| {
        position.component_mul(&basis[i]).dot(&basis[j])
    }));
    let mode = |node: usize| Mode {
        weight: nodes.eigenvectors[(0, node)].powi(2),
        rate: (nodes.eigenvalues[node].exp() - slowest).max(0.0),
    };
    ExponentialSum((0..basis.len()).map(mode).collect())
}

/// One spin and its field `x`, in equilibrium from the start.
///
/// For `C(t) = Σ w exp(-λ t)`, the field is a sum of Ornstein-Uhlenbeck processes. Each has
/// variance `K² w` and relaxes at the rate `λ` towards `K² w s`, which is its reaction field.
pub(super) struct SingleSpinProcess {
    pub(super) spin: f64,
    components: Vec<FieldComponent>,
}

struct FieldComponent {
    value: f64,
    variance: f64,
    rate: f64,
}

impl SingleSpinProcess {
    pub(super) fn new(k: f64, bath: &ExponentialSum, variates: &mut Variates) -> Self {
        let components = bath.0.iter().map(|mode| {
            let variance = k * k * mode.weight;
            let value = variance + variance.sqrt() * variates.gaussian();
            FieldComponent { value, variance, rate: mode.rate }
        });
        Self { spin: 1.0, components: components.collect() }
    }

    /// Lets time pass without an attempt, and returns the field. There is no time-step error.
    pub(super) fn wait(&mut self, time: f64, variates: &mut Variates) -> f64 {
        let mut field = 0.0;
        for FieldComponent { value, variance, rate } in &mut self.components {
            let (kept, mean) = ((-*rate * time).exp(), *variance * self.spin);
            let noise = (*variance * (1.0 - kept * kept)).sqrt() * variates.gaussian();
            *value = mean + kept * (*value - mean) + noise;
            field += *value;
        }
        field
    }

    /// Updates the spin by Glauber's rule.
    pub(super) fn attempt(&mut self, field: f64, variates: &mut Variates) {
        self.spin = if 2.0 * variates.uniform() - 1.0 < field.tanh() { 1.0 } else { -1.0 };
    }
}

/// Runs the process for a time `length`, and returns the Laplace transform of its memory function.
/// It calls `advance` now and then with the time simulated since the last call.
pub(super) fn measure_memory(
    equilibrium: &Equilibrium,
    bath: &ExponentialSum,
    length: f64,
    variates: &mut Variates,
    advance: &dyn Fn(f64),
) -> LaplaceTransform {
    const REPORT_EVERY: u64 = 20_000;
    let (k, rate, z) = (equilibrium.coupling(), equilibrium.rate(), grid());
    let mut process = SingleSpinProcess::new(k, bath, variates);

    // The residual r is observed on a Poisson clock of its own, with rate 1 like the attempts.
    // The sum of r r' exp(-z Δt) over pairs of observations then estimates its transform.
    let (mut history, mut pairs) = ([0.0; POINTS], [0.0; POINTS]);
    let mut remaining = length as u64;
    while remaining > 0 {
        let observations = remaining.min(REPORT_EVERY);
        for _ in 0..observations {
            let mut elapsed = 0.0;
            let field = loop {
                let wait = -0.5 * variates.uniform().ln();
                elapsed += wait;
                let field = process.wait(wait, variates);
                if variates.uniform() < 0.5 {
                    break field;
                }
                process.attempt(field, variates);
            };
            let spin = process.spin;
            let residual = spin - field.tanh() - rate * ((1.0 + k * k) * spin - field);
            // `kept` is `exp(-z Δt)`. Each octave of the grid doubles `z`, so squaring gives the
            // next one.
            let mut kept: [f64; PER_OCTAVE] = std::array::from_fn(|i| (-z[i] * elapsed).exp());
            for point in 0..POINTS {
                let earlier = history[point] * kept[point % PER_OCTAVE];
                pairs[point] += residual * earlier;
                history[point] = earlier + residual;
                kept[point % PER_OCTAVE] *= kept[point % PER_OCTAVE];
            }
        }
        remaining -= observations;
        advance(observations as f64);
    }

    std::array::from_fn(|point| {
        let (z, residual) = (z[point], pairs[point] / length);
        let response = 1.0 / (z + rate * (1.0 + k * k * z * bath.laplace(z)));
        residual / (rate * (rate - z * response * residual))
    })
}
