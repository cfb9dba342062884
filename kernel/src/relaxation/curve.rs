//! The zeroth-order curve of the infinite system.

use core::f64::consts::PI;

use libm::exp;

use crate::error::RelaxationError;

/// The zeroth-order spin correlation of the SK model at N = ∞.
///
/// `C(t)` is the average of `exp(-a t/τ) / a` over the eigenvalues `a = 1 + K² - K λ`, with `λ` on
/// the semicircle of radius 2. Its relative error is below 1e-10 at every temperature and time.
/// It needs no table and no buffer.
///
/// ```
/// use glauber_kernel::relaxation::ZerothOrder;
///
/// let curve = ZerothOrder::new(1.0)?;
/// // At T_c the decay is algebraic: C(t) tends to sqrt(τ / (π t)).
/// let tail = (1.0 / (curve.rate() * core::f64::consts::PI * 1e6)).sqrt();
/// assert!((curve.correlation(1e6) / tail - 1.0).abs() < 1e-6);
/// # Ok::<(), glauber_kernel::relaxation::RelaxationError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ZerothOrder {
    temperature: f64,
    rate: f64,
}

impl ZerothOrder {
    /// The curve at a temperature from `T_c = 1` to infinity, with `1/τ = 1 - <tanh² x>`.
    pub fn new(temperature: f64) -> Result<Self, RelaxationError> {
        let curve = Self::kirkpatrick_sherrington(temperature)?;
        Ok(Self { rate: equilibrium_rate(1.0 / temperature), ..curve })
    }

    /// Kirkpatrick and Sherrington's theory: the same curve with `τ = 1`.
    pub fn kirkpatrick_sherrington(temperature: f64) -> Result<Self, RelaxationError> {
        if temperature.is_nan() {
            Err(RelaxationError::NotANumber)
        } else if temperature < 1.0 {
            Err(RelaxationError::BelowCritical)
        } else {
            Ok(Self { temperature, rate: 1.0 })
        }
    }

    /// The temperature, in units of `T_c`.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// The relaxation rate `1/τ`, which is `-C'(0)`.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// `C(t)`, with `t` in sweeps. It is even in `t`, and NaN for NaN.
    pub fn correlation(&self, time: f64) -> f64 {
        // With λ = 2 cos θ and y = tan(θ/2), the trapezoid rule in ln y converges geometrically
        // and resolves both small scales: the gap 1 - K, and 1/sqrt(t).
        const LARGEST_Y: f64 = 1e5;
        const RATIO: f64 = 0.875;

        let u = time.abs() * self.rate;
        if u == f64::INFINITY {
            return 0.0;
        }
        let k = 1.0 / self.temperature;
        let gap = 1.0 - k;
        let (mut sum, mut y) = (0.0, LARGEST_Y);
        loop {
            let secant2 = 1.0 + y * y;
            let weight = y / (secant2 * secant2 * ((gap / y) * (gap / y) + gap * gap + 4.0 * k));
            sum += weight * exp(-(4.0 * k * y / secant2 * u) * y);
            y *= RATIO;
            if y * (1.0 + u) * y < 1e-28 || sum.is_nan() {
                break;
            }
        }
        const STEP: f64 = 0.133_531_392_624_522_63; // -ln RATIO
        (16.0 / PI * STEP * sum * exp(-gap * gap * u)).clamp(0.0, 1.0)
    }
}

/// `<sech² x>` for a Gaussian `x` of mean and variance `K²`, by the trapezoid rule.
fn equilibrium_rate(k: f64) -> f64 {
    let (mut sum, mut norm) = (0.0, 0.0);
    for node in -34..=34 {
        let z = 0.25 * f64::from(node);
        let weight = exp(-0.5 * z * z);
        let e = exp(2.0 * k * (k + z));
        sum += weight * 4.0 * e / ((1.0 + e) * (1.0 + e));
        norm += weight;
    }
    sum / norm
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_independent_values() {
        let times = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];
        #[rustfmt::skip]
        let rows = [
            (1.0, 0.4495995092, [0.6954594, 0.5467921, 0.3653093, 0.2622978, 0.1868251, 0.1186623, 0.0840247]),
            (1.25, 0.5839022025, [0.6135191, 0.4332023, 0.2248069, 0.1174003, 0.0506786, 0.0099888, 0.0014057]),
            (2.0, 0.7959457344, [0.4854912, 0.2661435, 0.0666507, 0.0117350, 0.0006958, 0.0000005, 0.0]),
        ];
        for (temperature, rate, values) in rows {
            let curve = ZerothOrder::new(temperature).unwrap();
            assert!((curve.rate() - rate).abs() < 1e-10);
            for (t, value) in times.into_iter().zip(values) {
                assert!((curve.correlation(t) - value).abs() < 1e-7, "T = {temperature}, t = {t}");
            }
        }
    }

    #[test]
    fn critical_tail_follows_the_bessel_expansion() {
        let curve = ZerothOrder::kirkpatrick_sherrington(1.0).unwrap();
        for t in [1e4, 1e6, 1e12, 1e50, 1e300, f64::MAX] {
            let tail = (1.0 - 1.0 / (16.0 * t) - 3.0 / (512.0 * t * t)) / libm::sqrt(t);
            let ratio = curve.correlation(t) * libm::sqrt(PI) / tail;
            assert!((ratio - 1.0).abs() < 1e-11, "t = {t}: {ratio}");
        }
    }

    #[test]
    fn follows_the_scaling_form_just_above_the_transition() {
        // As the gap g = 1 - K vanishes, C = exp(-g² t) / sqrt(π t) - g erfc(g sqrt t).
        let temperature = 1.0 + 1e-12;
        let curve = ZerothOrder::kirkpatrick_sherrington(temperature).unwrap();
        let gap = 1.0 - 1.0 / temperature;
        for x in [1e-3, 0.1, 1.0, 3.0] {
            let scaling = gap * (exp(-x * x) / (x * libm::sqrt(PI)) - libm::erfc(x));
            assert!((curve.correlation(x * x / (gap * gap)) / scaling - 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn starts_at_one_at_every_temperature() {
        for temperature in [1.0, 1.0 + 1e-9, 1.0 + 1e-5, 1.01, 3.0, 1e9, f64::INFINITY] {
            let curve = ZerothOrder::new(temperature).unwrap();
            let slope = (curve.correlation(1e-6) - 1.0) / 1e-6;
            assert!((curve.correlation(0.0) - 1.0).abs() < 1e-13, "T = {temperature}");
            assert!((slope + curve.rate()).abs() < 1e-6, "T = {temperature}");
        }
    }

    #[test]
    fn free_spins_decay_exponentially() {
        let curve = ZerothOrder::new(f64::INFINITY).unwrap();
        for t in [0.5, 3.0, 200.0] {
            assert!((curve.correlation(t) / exp(-t) - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn odd_arguments() {
        assert_eq!(ZerothOrder::new(f64::NAN), Err(RelaxationError::NotANumber));
        for temperature in [0.999_999, 0.0, -2.0, f64::NEG_INFINITY] {
            assert_eq!(ZerothOrder::new(temperature), Err(RelaxationError::BelowCritical));
        }
        for temperature in [1.0, 2.0, f64::INFINITY] {
            let curve = ZerothOrder::new(temperature).unwrap();
            assert_eq!(curve.correlation(-2.0), curve.correlation(2.0));
            assert_eq!(curve.correlation(f64::INFINITY), 0.0);
            assert!(curve.correlation(f64::MAX) < 1e-150);
            assert!(curve.correlation(f64::NAN).is_nan());
        }
    }
}
