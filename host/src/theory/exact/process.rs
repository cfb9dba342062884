//! The single-spin process, in continuous time.

use super::fit::{PER_OCTAVE, POINTS, Transform, grid};
use crate::numerics::{Modes, Variates};
use crate::theory::Equilibrium;

/// One spin and its field `x`, in equilibrium from the start.
///
/// For `C(t) = Σ w exp(-λ t)`, the field is a sum of Ornstein-Uhlenbeck processes. Each has
/// variance `K² w` and relaxes at the rate `λ` towards `K² w s`, which is its reaction field.
pub(super) struct Process {
    pub(super) spin: f64,
    components: Vec<Component>,
}

struct Component {
    value: f64,
    variance: f64,
    rate: f64,
}

impl Process {
    pub(super) fn new(k: f64, bath: &Modes, variates: &mut Variates) -> Self {
        let components = bath.0.iter().map(|mode| {
            let variance = k * k * mode.weight;
            let value = variance + variance.sqrt() * variates.gaussian();
            Component { value, variance, rate: mode.rate }
        });
        Self { spin: 1.0, components: components.collect() }
    }

    /// Lets time pass without an attempt, and returns the field. There is no time-step error.
    pub(super) fn wait(&mut self, time: f64, variates: &mut Variates) -> f64 {
        let mut field = 0.0;
        for Component { value, variance, rate } in &mut self.components {
            let (kept, mean) = ((-*rate * time).exp(), *variance * self.spin);
            let noise = (*variance * (1.0 - kept * kept)).sqrt() * variates.gaussian();
            *value = mean + kept * (*value - mean) + noise;
            field += *value;
        }
        field
    }

    pub(super) fn attempt(&mut self, field: f64, variates: &mut Variates) {
        self.spin = if 2.0 * variates.uniform() - 1.0 < field.tanh() { 1.0 } else { -1.0 };
    }
}

/// Runs the process for a time `length`, and returns the transform of its memory function.
/// `advance` hears of the time simulated.
pub(super) fn measure_memory(
    equilibrium: &Equilibrium,
    bath: &Modes,
    length: f64,
    variates: &mut Variates,
    advance: &dyn Fn(f64),
) -> Transform {
    const REPORT_EVERY: u64 = 20_000;
    let (k, rate, z) = (equilibrium.coupling(), equilibrium.rate(), grid());
    let mut process = Process::new(k, bath, variates);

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
