//! A cooling schedule, computed in integers so that firmware links no floating-point code for it.

use crate::arch::wide_product;
use crate::error::{Error, SamplerError};
use crate::float::Float;
use crate::limits::is_unit;
use crate::rule::{HeatBath, LogScale};

const MILLION: u32 = 1_000_000;

/// A temperature for each sweep, from `hot / denominator` down to `cold / denominator`, where it
/// stays. It links no floating-point code. Give it to [`Sampler::cool`](crate::Sampler::cool), or
/// follow it by hand:
///
/// ```
/// use glauber_kernel::{Cooling, HeatBath};
///
/// let mut cooling = Cooling::linear(20, 5, 10, 4)?;
/// for temperature in [2.0, 1.5, 1.0, 0.5, 0.5] {
///     assert_eq!(cooling.bath(0.01), HeatBath::new(temperature, 0.01));
///     cooling.advance();
/// }
/// # Ok::<(), glauber_kernel::SamplerError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cooling {
    hot: u32,
    cold: u32,
    denominator: u32,
    pace: CoolingLaw,
    is_over: bool,
}

/// How the temperature falls from one sweep to the next. A step of either kind needs no division,
/// which would cost a small core more than the sweep of a small model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CoolingLaw {
    Linear { sweeps: u32, made: u32 },
    Geometric { millionths: u32, now: Float, factor: Float, end: Float },
}

impl Cooling {
    /// Equal steps, with the first of `sweeps` hot and the last cold. Each temperature is the `f64`
    /// nearest to its exact fraction. A single sweep is cold.
    pub fn linear(
        hot: u32,
        cold: u32,
        denominator: u32,
        sweeps: u32,
    ) -> Result<Self, SamplerError> {
        if sweeps == 0 || denominator == 0 || hot < cold {
            return Err(SamplerError::Cooling);
        }
        let pace = CoolingLaw::Linear { sweeps, made: 0 };
        Ok(Self { hot, cold, denominator, pace, is_over: false })
    }

    /// Each sweep is at `millionths` of the last one's temperature, until one is cold. In `f64`,
    /// that is `t = (t * (millionths / 1e6)).max(cold)`. The cold end must be above zero.
    pub fn geometric(
        hot: u32,
        cold: u32,
        denominator: u32,
        millionths: u32,
    ) -> Result<Self, SamplerError> {
        if millionths >= MILLION || cold == 0 || denominator == 0 || hot < cold {
            return Err(SamplerError::Cooling);
        }
        let ratio = |above: u32, below: u32| Float::ratio(above.into(), below.into());
        let (now, end) = (ratio(hot, denominator), ratio(cold, denominator));
        let pace =
            CoolingLaw::Geometric { millionths, now, factor: ratio(millionths, MILLION), end };
        Ok(Self { hot, cold, denominator, pace, is_over: false })
    }

    /// The temperature of the current sweep.
    pub fn temperature(&self) -> f64 {
        f64::from_bits(self.now().0)
    }

    /// Exactly [`HeatBath::new`] at that temperature.
    pub fn bath(&self, unit: f64) -> Result<HeatBath, Error> {
        if is_unit(unit) { Ok(self.exact_bath(unit)) } else { Err(Error::Unit) }
    }

    /// Whether the first cold sweep is behind it.
    pub fn is_over(&self) -> bool {
        self.is_over
    }

    /// Moves on to the next sweep.
    pub fn advance(&mut self) {
        match &mut self.pace {
            CoolingLaw::Linear { sweeps, made } if *made + 1 < *sweeps => *made += 1,
            CoolingLaw::Linear { .. } => self.is_over = true,
            CoolingLaw::Geometric { now, factor, end, .. } => {
                self.is_over = now == end;
                *now = now.times(*factor).max(*end);
            }
        }
    }

    /// What [`bath_by`](Self::bath_by) needs at every sweep of this cooling, for a valid unit.
    pub(super) fn rate(&self, unit: f64) -> Float {
        LogScale::rate(Float::ratio(1, self.divisor()), unit)
    }

    /// Like [`bath`](Self::bath), but nearly always with no division.
    pub(super) fn bath_by(&self, rate: Float, unit: f64) -> HeatBath {
        let multiple = match self.pace {
            CoolingLaw::Linear { sweeps, made } => Float::from_integer(self.dividend(sweeps, made)),
            CoolingLaw::Geometric { now, .. } => now,
        };
        LogScale::of_multiple(multiple, rate).map_or_else(|| self.exact_bath(unit), HeatBath)
    }

    fn exact_bath(&self, unit: f64) -> HeatBath {
        HeatBath(LogScale::exactly(self.now(), unit))
    }

    fn now(&self) -> Float {
        match self.pace {
            CoolingLaw::Linear { sweeps, made } => {
                Float::ratio(self.dividend(sweeps, made), self.divisor())
            }
            CoolingLaw::Geometric { now, .. } => now,
        }
    }

    /// A linear cooling's temperature after `made` of its `sweeps`, times its
    /// [`divisor`](Self::divisor). With a single sweep it is cold.
    #[inline(never)]
    fn dividend(&self, sweeps: u32, made: u32) -> u64 {
        wide_product(self.cold, (sweeps - 1).max(1))
            + wide_product(self.hot - self.cold, sweeps - 1 - made)
    }

    /// The temperatures are counted in steps of one over this.
    #[inline(never)]
    fn divisor(&self) -> u64 {
        match self.pace {
            CoolingLaw::Linear { sweeps, .. } => {
                wide_product(self.denominator, (sweeps - 1).max(1))
            }
            CoolingLaw::Geometric { .. } => 1,
        }
    }

    /// The saved form of a cooling that is not over. The denominator comes first and is never zero,
    /// so a save can use zeros to mean no cooling.
    pub(super) fn to_words(self) -> [u32; 7] {
        let (sweeps, other) = match self.pace {
            CoolingLaw::Linear { sweeps, made } => (sweeps, made),
            CoolingLaw::Geometric { millionths, .. } => (0, millionths),
        };
        let now = self.now().0;
        [self.denominator, self.hot, self.cold, sweeps, other, now as u32, (now >> 32) as u32]
    }

    /// Reads the saved form. Returns `None` if no cooling could have written these words.
    pub(super) fn from_words(words: [u32; 7]) -> Option<Self> {
        let [denominator, hot, cold, sweeps, other, low, high] = words;
        let saved = Float(u64::from(low) | u64::from(high) << 32);
        let fresh = match sweeps {
            0 => Self::geometric(hot, cold, denominator, other),
            _ => Self::linear(hot, cold, denominator, sweeps),
        };
        let mut cooling = fresh.ok()?;
        match &mut cooling.pace {
            CoolingLaw::Linear { made, .. } if other < sweeps => *made = other,
            CoolingLaw::Geometric { now, end, .. } if (*end..=*now).contains(&saved) => {
                *now = saved
            }
            _ => return None,
        }
        (cooling.now() == saved).then_some(cooling)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_bath_is_the_exact_one() {
        let units = [1.0, 0.003_906_311, 5e-324, 1e-300, 1e300, f64::MAX];
        let coolings = [
            Cooling::linear(u32::MAX, 0, u32::MAX, 150_000),
            Cooling::linear(u32::MAX, u32::MAX / 3, 7, 150_000),
            Cooling::geometric(u32::MAX, 1, 3, 999_850),
            Cooling::linear(5, 5, 1, 1),
        ];
        for (unit, cooling) in units.iter().flat_map(|&unit| coolings.map(|it| (unit, it))) {
            let mut cooling = cooling.unwrap();
            let rate = cooling.rate(unit);
            while !cooling.is_over() {
                let exact = HeatBath::new(cooling.temperature(), unit);
                assert_eq!(Ok(cooling.bath_by(rate, unit)), exact, "{cooling:?}");
                cooling.advance();
            }
        }
    }
}
