//! A cooling schedule, computed in integers so that firmware links no floating-point code for it.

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
    /// The current temperature, as the bits of an `f64`. The bits of non-negative numbers sort as
    /// the numbers do, so they can be compared as integers.
    now: u64,
    is_over: bool,
}

/// How the temperature falls from one sweep to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CoolingLaw {
    Linear { sweeps: u32, made: u32 },
    Geometric { millionths: u32 },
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
        Self::new(hot, cold, denominator, CoolingLaw::Linear { sweeps, made: 0 })
    }

    /// Each sweep is at `millionths` of the last one's temperature, until one is cold. In `f64`,
    /// that is `t = (t * (millionths / 1e6)).max(cold)`. The cold end must be above zero.
    pub fn geometric(
        hot: u32,
        cold: u32,
        denominator: u32,
        millionths: u32,
    ) -> Result<Self, SamplerError> {
        Self::new(hot, cold, denominator, CoolingLaw::Geometric { millionths })
    }

    fn new(hot: u32, cold: u32, denominator: u32, pace: CoolingLaw) -> Result<Self, SamplerError> {
        let ends = match pace {
            CoolingLaw::Linear { sweeps, made } => made < sweeps,
            CoolingLaw::Geometric { millionths } => millionths < MILLION && cold > 0,
        };
        if !ends || denominator == 0 || hot < cold {
            return Err(SamplerError::Cooling);
        }
        let cooling = Self { hot, cold, denominator, pace, now: 0, is_over: false };
        let now = match pace {
            CoolingLaw::Linear { sweeps, made } => cooling.between(made, sweeps - 1),
            CoolingLaw::Geometric { .. } => cooling.between(0, 1),
        };
        Ok(Self { now, ..cooling })
    }

    /// The temperature of the current sweep.
    pub fn temperature(&self) -> f64 {
        f64::from_bits(self.now)
    }

    /// Exactly [`HeatBath::new`] at that temperature.
    pub fn bath(&self, unit: f64) -> Result<HeatBath, Error> {
        if is_unit(unit) { Ok(self.bath_for_valid(unit)) } else { Err(Error::Unit) }
    }

    /// Whether the first cold sweep is behind it.
    pub fn is_over(&self) -> bool {
        self.is_over
    }

    /// Moves on to the next sweep.
    pub fn advance(&mut self) {
        match self.pace {
            CoolingLaw::Linear { sweeps, made } if made + 1 < sweeps => {
                self.pace = CoolingLaw::Linear { sweeps, made: made + 1 };
                self.now = self.between(made + 1, sweeps - 1);
            }
            CoolingLaw::Linear { .. } => self.is_over = true,
            CoolingLaw::Geometric { millionths } => {
                let (factor, cold) =
                    (Float::ratio(millionths.into(), MILLION.into()), self.between(1, 1));
                self.is_over = self.now == cold;
                self.now = Float::from_bits(self.now).times(factor).to_bits().max(cold);
            }
        }
    }

    /// Like [`bath`](Self::bath), for a unit that is known to be valid.
    pub(super) fn bath_for_valid(&self, unit: f64) -> HeatBath {
        HeatBath(LogScale::exactly(Float::from_bits(self.now), unit))
    }

    /// The bits of the temperature that is `step / steps` of the way down. With no steps it is
    /// cold.
    fn between(&self, step: u32, steps: u32) -> u64 {
        let (left, steps) = (u64::from(steps - step), u64::from(steps.max(1)));
        let numerator = u64::from(self.cold) * steps + u64::from(self.hot - self.cold) * left;
        Float::ratio(numerator, u64::from(self.denominator) * steps).to_bits()
    }

    /// The saved form of a cooling that is not over. The denominator comes first and is never zero,
    /// so a save can use zeros to mean no cooling.
    pub(super) fn to_words(self) -> [u32; 7] {
        let (sweeps, other) = match self.pace {
            CoolingLaw::Linear { sweeps, made } => (sweeps, made),
            CoolingLaw::Geometric { millionths } => (0, millionths),
        };
        let Self { hot, cold, denominator, now, .. } = self;
        [denominator, hot, cold, sweeps, other, now as u32, (now >> 32) as u32]
    }

    /// Reads the saved form. Returns `None` if no cooling could have written these words.
    pub(super) fn from_words(words: [u32; 7]) -> Option<Self> {
        let [denominator, hot, cold, sweeps, other, low, high] = words;
        let pace = match sweeps {
            0 => CoolingLaw::Geometric { millionths: other },
            _ => CoolingLaw::Linear { sweeps, made: other },
        };
        let (fresh, now) =
            (Self::new(hot, cold, denominator, pace).ok()?, u64::from(low) | u64::from(high) << 32);
        (fresh.between(1, 1)..=fresh.now).contains(&now).then_some(Self { now, ..fresh })
    }
}
