//! The zeroth-order curve in `f32`, for targets short of flash.

use micromath::F32Ext;

use crate::error::RelaxationError;

/// [`ZerothOrder`](super::ZerothOrder) in `f32`, linking neither libm nor `f64` arithmetic.
///
/// The rate and `C(t)` are within 4e-4 of the `f64` ones. At `T_c` the relative error is that
/// small too, however long the time.
///
/// ```
/// use glauber_kernel::relaxation::CompactZerothOrder;
///
/// let curve = CompactZerothOrder::new(1.0)?;
/// assert!((curve.correlation(10.0) - 0.2623).abs() < 3e-4);
/// # Ok::<(), glauber_kernel::relaxation::RelaxationError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CompactZerothOrder {
    temperature: f32,
    rate: f32,
}

impl CompactZerothOrder {
    /// The curve at a temperature from `T_c = 1` to infinity.
    pub fn new(temperature: f32) -> Result<Self, RelaxationError> {
        if temperature.is_nan() {
            return Err(RelaxationError::NotANumber);
        }
        if temperature < 1.0 {
            return Err(RelaxationError::BelowCritical);
        }
        let k = 1.0 / temperature;
        let (mut sum, mut norm, mut z) = (0.0, 0.0, -5.0_f32);
        while z <= 5.0 {
            let weight = decay(0.5 * z * z);
            let e = decay((2.0 * k * (k + z)).abs());
            sum += weight * 4.0 * e / ((1.0 + e) * (1.0 + e));
            norm += weight;
            z += 0.25;
        }
        Ok(Self { temperature, rate: sum / norm })
    }

    /// The temperature, in units of `T_c`.
    pub fn temperature(&self) -> f32 {
        self.temperature
    }

    /// The relaxation rate `1/τ`.
    pub fn rate(&self) -> f32 {
        self.rate
    }

    /// `C(t)`, with `t` in sweeps. It is even in `t`, and NaN for NaN.
    pub fn correlation(&self, time: f32) -> f32 {
        if time.is_nan() {
            return time;
        }
        let u = time.abs() * self.rate;
        if u == f32::INFINITY {
            return 0.0;
        }
        // The quadrature of `ZerothOrder::correlation` on a coarser grid. Dividing by the sum of
        // the weights makes C(0) exactly 1.
        let k = 1.0 / self.temperature;
        let gap = 1.0 - k;
        let (mut sum, mut norm, mut y) = (0.0, 0.0, 100.0);
        while y * (1.0 + u) * y > 1e-12 {
            let secant2 = 1.0 + y * y;
            let weight = y / (secant2 * secant2 * ((gap / y) * (gap / y) + gap * gap + 4.0 * k));
            sum += weight * decay(gap * gap * u + (4.0 * k * y / secant2 * u) * y);
            norm += weight;
            y *= 0.75;
        }
        sum / norm
    }
}

/// `exp(-x)` for `x >= 0`. micromath's series is several times more accurate for a positive
/// argument than for a negative one. The trait is named so that std's `exp` cannot stand in.
fn decay(x: f32) -> f32 {
    if x < 80.0 { 1.0 / F32Ext::exp(x) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::super::ZerothOrder;
    use super::*;

    #[test]
    fn stays_within_the_stated_error() {
        let mut worst = 0.0_f64;
        for step in 0..200 {
            let temperature = 1.0 + libm::expm1f(0.0002 * (step * step) as f32);
            let compact = CompactZerothOrder::new(temperature).unwrap();
            let full = ZerothOrder::new(temperature.into()).unwrap();
            assert_eq!(compact.correlation(0.0), 1.0);
            worst = worst.max((f64::from(compact.rate()) - full.rate()).abs());
            for power in -60..140 {
                let t = libm::expf(0.1 * power as f32);
                let error = f64::from(compact.correlation(t)) - full.correlation(t.into());
                assert!(error.is_finite());
                worst = worst.max(error.abs());
            }
        }
        // micromath's series is short by at most 7.5e-4 of its value, first where `decay` is 1/2.
        assert!(worst < 4e-4, "{worst}");
    }

    #[test]
    fn keeps_the_critical_tail() {
        let compact = CompactZerothOrder::new(1.0).unwrap();
        let full = ZerothOrder::new(1.0).unwrap();
        for power in 0..=88 {
            let t = libm::expf(power as f32);
            let ratio = f64::from(compact.correlation(t)) / full.correlation(t.into());
            assert!((ratio - 1.0).abs() < 3e-4, "t = {t}: {ratio}");
        }
    }

    #[test]
    fn odd_arguments() {
        assert_eq!(CompactZerothOrder::new(0.9), Err(RelaxationError::BelowCritical));
        assert_eq!(CompactZerothOrder::new(f32::NAN), Err(RelaxationError::NotANumber));
        let free = CompactZerothOrder::new(f32::INFINITY).unwrap();
        assert_eq!(free.rate(), 1.0);
        assert_eq!(free.correlation(f32::MAX), 0.0);
        assert_eq!(free.correlation(f32::INFINITY), 0.0);
        assert!(free.correlation(f32::NAN).is_nan());
    }
}
