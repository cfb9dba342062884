//! Where the infinite SK model is a glass, for any spread, mean and field.

/// The three parameters of an SK model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SkParameters {
    /// `J`.
    pub(crate) spread: f64,
    /// `J0`.
    pub(crate) mean: f64,
    /// `h`.
    pub(crate) field: f64,
}

/// The points of the grid over a standard Gaussian, which reaches to 8 on each side.
const POINTS: u32 = 2000;
/// The grid resolves `tanh` down to this `T/J`. Lower temperatures are judged as this one is.
const COLDEST: f64 = 0.02;
const ITERATIONS: u32 = 100;

impl SkParameters {
    /// Whether this temperature is below the line of de Almeida and Thouless, where the replica
    /// symmetric solution is unstable and the model has many valleys.
    pub(super) fn is_glass(self, temperature: f64) -> bool {
        if temperature >= self.spread {
            return false;
        }
        let temperature = temperature.max(COLDEST * self.spread);
        let [spread, mean, field] =
            [self.spread, self.mean, self.field.abs()].map(|value| value / temperature);
        // A spin's mean is tanh(J √q z + J0 m + h), for a Gaussian z. Its powers give m and q again.
        let moments = |m: f64, q: f64| {
            let step = 16.0 / f64::from(POINTS);
            (0..POINTS).map(|point| (f64::from(point) + 0.5) * step - 8.0).fold(
                [0.0; 3],
                |sum, z| {
                    let weight = step * libm::exp(-z * z / 2.0) / std::f64::consts::TAU.sqrt();
                    let spin = libm::tanh(spread * q.sqrt() * z + mean * m + field);
                    let terms = [spin, spin * spin, (1.0 - spin * spin).powi(2)];
                    std::array::from_fn(|k| sum[k] + weight * terms[k])
                },
            )
        };
        // A negative mean makes m overshoot, by up to J0/J times its error, so its steps are damped.
        let damping = 1.0 / (1.0 + (-mean / spread).max(0.0));
        let [_, _, response] = (0..ITERATIONS).fold([1.0; 3], |[m, q, _], _| {
            let [next, q, response] = moments(m, q);
            [m + damping * (next - m), q, response]
        });
        spread * spread * response > 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_glass_ends_at_the_known_transitions() {
        let is_glass = |spread, mean, field, at| SkParameters { spread, mean, field }.is_glass(at);
        assert!(is_glass(3.0, 0.0, 0.0, 2.7) && !is_glass(3.0, 0.0, 0.0, 3.0));
        // In the field 0.3 the transition is at T = 0.652.
        assert!(is_glass(1.0, 0.0, 0.3, 0.645) && !is_glass(1.0, 0.0, 0.3, 0.66));
        assert!(is_glass(1.0, -5.0, 0.3, 0.7) && is_glass(1.0, 0.0, -0.3, 0.0));
        assert!(!is_glass(1.0, 2.0, 0.0, 0.5) && !is_glass(0.0, 1.0, 0.0, 0.0));
    }
}
