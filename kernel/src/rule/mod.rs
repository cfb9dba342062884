//! Update rules: how an attempt decides its spin.
//!
//! Every rule here is a random threshold for the local field. A uniform draw becomes a threshold
//! without any look at the spins, so many thresholds are computed at once, in vectors and ahead of
//! time. The decision itself is then one integer comparison, [`UpdateRule::ends_up`].
//!
//! Under the Glauber rule, [`HeatBath`], a spin in the field `h` ends up +1 with probability `1 /
//! (1 + exp(-2h/T))`. That is the chance that `h` exceeds `(T/2) ln((1 - u)/u)` for a uniform `u`.
//!
//! Under the [`Metropolis`] rule, a spin `s` flips with probability `min(1, exp(-2sh/T))`. So it
//! flips unless `s h` exceeds `-(T/2) ln u`.
//!
//! The sweeps treat both alike through the *tipping field*: the local field above which an attempt
//! leaves its spin at +1. It follows from the threshold and the spin.

pub(crate) mod brackets;
pub(crate) mod cutoffs;
mod exchange;
pub(crate) mod logarithm;
mod scale;

use self::brackets::{Brackets, LOG_ODDS, LogTable, MINUS_LOG};
pub(crate) use self::exchange::exchanges;
use self::logarithm::{log_odds, minus_log};
use self::scale::Scaling;
pub(crate) use self::scale::{LaneScales, LogScale};
use crate::arch::{LOG_BATCH, Lanes, Simd, scalar};
use crate::error::Error;
use crate::float::{Float, INFINITY_BITS};
use crate::limits::is_unit;

/// An update rule at one temperature. A new rule supplies [`READS_SPIN`](Self::READS_SPIN),
/// [`LOGARITHMS`](Self::LOGARITHMS), [`scale`](Self::scale) and
/// [`thresholds_at`](Self::thresholds_at), and every sweep can then run it.
pub(crate) trait UpdateRule: Copy + Sync {
    /// Whether the decision depends on the spin's present value. For a spin `s` in a field `h`, and
    /// a threshold `t`:
    ///
    /// - `false`, as Glauber's: the spin ends up +1 if `h > t`, whatever it was. Inverting every
    ///   bit of a draw must then invert every bit of its threshold.
    /// - `true`, as Metropolis's: the spin stays as it is if `s h > t`, and otherwise flips.
    const READS_SPIN: bool;

    /// The rule's logarithm at evenly spaced draws, for its [`brackets`](Self::brackets).
    const LOGARITHMS: &LogTable;

    /// The temperature.
    fn scale(&self) -> LogScale;

    /// The signed thresholds for these uniform draws, at the temperature of each lane. A larger
    /// draw must never give a larger threshold, since the brackets rely on that.
    fn thresholds_at<S: Simd>(scales: impl Scaling<S>, draws: Lanes<S>) -> Lanes<S>;

    /// The thresholds for these draws at the rule's own temperature.
    #[inline(always)]
    fn thresholds<S: Simd>(&self, draws: Lanes<S>) -> Lanes<S> {
        Self::thresholds_at(self.scale(), draws)
    }

    /// The tipping fields: the field above which each spin ends up +1. `was_up` is all ones in the
    /// lanes whose spin is +1 now.
    #[inline(always)]
    fn tipping_fields<S: Simd>(thresholds: Lanes<S>, was_up: Lanes<S>) -> Lanes<S> {
        // A spin of -1 flips unless -h > t, so it flips if h > -t - 1, which is !t.
        if Self::READS_SPIN { thresholds ^ !was_up } else { thresholds }
    }

    /// The decision: all ones where the spin ends up +1.
    #[inline(always)]
    fn ends_up<S: Simd>(fields: Lanes<S>, thresholds: Lanes<S>, was_up: Lanes<S>) -> Lanes<S> {
        fields.greater(Self::tipping_fields(thresholds, was_up))
    }

    /// The threshold for one draw.
    #[inline(always)]
    fn threshold(&self, draw: u32) -> i32 {
        self.thresholds(scalar(draw)).value()
    }

    /// The same, for an attempt that its [`brackets`](Self::brackets) leave undecided.
    #[cold]
    #[inline(never)]
    fn rare_threshold(scale: &LogScale, draw: u32) -> i32 {
        Self::thresholds_at(*scale, scalar(draw)).value()
    }

    /// Quick bounds on the thresholds, at all but extremely high temperatures.
    #[inline(always)]
    fn brackets(&self) -> Option<Brackets> {
        Brackets::new(Self::LOGARITHMS, self.scale())
    }

    /// Turns a draw into one by which a spin `s` stays as it is if `s h` exceeds the threshold.
    /// `down` is all ones if the spin is -1.
    #[inline(always)]
    fn aligned_draw(draw: u32, down: i32) -> u32 {
        // Under a symmetric rule a spin of -1 stays unless h > t, so it stays if -h > !t.
        if Self::READS_SPIN { draw } else { draw ^ down as u32 }
    }

    /// The field above which one spin ends up +1.
    #[inline(always)]
    fn tipping_field(threshold: i32, was_up: bool) -> i32 {
        let was_up = scalar(u32::from(was_up).wrapping_neg());
        Self::tipping_fields(scalar(threshold as u32), was_up).value()
    }

    /// A threshold that keeps this spin as it is, in any field that a model allows. Clamps use it.
    #[inline(always)]
    fn holding_threshold(is_up: bool) -> i32 {
        if Self::READS_SPIN || is_up { i32::MIN } else { i32::MAX }
    }

    /// Tries a faster way to replace one batch of draws by their thresholds. If it returns `false`
    /// it has changed nothing, and [`thresholds_at`](Self::thresholds_at) is used.
    #[inline(always)]
    fn try_replace<S: Simd>(_: S, _: impl Scaling<S>, _draws: &mut [u32; LOG_BATCH]) -> bool {
        false
    }

    /// Replaces at least the first `len` draws by their thresholds. `draws` must reach to the end
    /// of the last batch of [`LOG_BATCH`].
    #[inline(always)]
    fn replace_draws<S: Simd>(self, simd: S, draws: &mut [u32], len: usize) {
        Self::replace_draws_at(simd, self.scale(), draws, len);
    }

    /// Like [`replace_draws`](Self::replace_draws), at the given temperature for each lane.
    #[inline(always)]
    fn replace_draws_at<S: Simd>(simd: S, scales: impl Scaling<S>, draws: &mut [u32], len: usize) {
        let batches = &mut draws.as_chunks_mut().0[..len.div_ceil(LOG_BATCH)];
        for (index, batch) in batches.iter_mut().enumerate() {
            if !Self::try_replace(simd, scales, batch) {
                for draws in batch
                    .chunks_exact_mut(S::LANES)
                    .take((len - index * LOG_BATCH).div_ceil(S::LANES))
                {
                    Self::thresholds_at(scales, simd.load(draws)).store(draws);
                }
            }
        }
    }
}

/// Half of `field - tipping - 1` in each lane, rounded down. It is negative exactly where the spin
/// ends up -1. The whole difference could overflow 32 bits, and this way of halving it cannot.
#[inline(always)]
pub(crate) fn half_margins<S: Simd>(fields: Lanes<S>, tipping: Lanes<S>) -> Lanes<S> {
    (fields & !tipping) + (fields ^ !tipping).sar(1)
}

/// The exact share of all 32-bit draws that pass a test, found by bisection. The draws that pass
/// must all be smaller than those that fail.
fn share_of_draws(passes: impl Fn(u32) -> bool) -> f64 {
    let (mut low, mut high) = (0, 1_u64 << 32);
    while low < high {
        let middle = (low + high) / 2;
        if passes(middle as u32) { low = middle + 1 } else { high = middle }
    }
    low as f64 / (1_u64 << 32) as f64
}

/// A temperature for the Glauber rule, which is the default.
///
/// The flip probability is within 2^-20 of `(1 - s tanh(h/T))/2`, and within 1% of it down to
/// 1e-6. It is exactly symmetric under a global flip. At `T = 0` a tie is a fair coin.
///
/// ```
/// use glauber_kernel::HeatBath;
///
/// // Built at compile time, so firmware links no floating-point code for it.
/// const COLD: HeatBath = match HeatBath::new(0.0, 1.0) {
///     Ok(bath) => bath,
///     Err(_) => panic!("invalid temperature"),
/// };
/// assert_eq!(COLD.flip_probability(1, -3), 1.0);
/// assert_eq!(COLD.flip_probability(1, 0), 0.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HeatBath(pub(crate) LogScale);

impl HeatBath {
    /// The bath at `temperature`, from zero to infinity, for couplings whose integer 1 stands for
    /// `unit` (see [`Couplings::unit`](crate::Couplings::unit)).
    pub const fn new(temperature: f64, unit: f64) -> Result<Self, Error> {
        match LogScale::new(temperature, unit) {
            Ok(scale) => Ok(Self(scale)),
            Err(error) => Err(error),
        }
    }

    /// Exactly [`HeatBath::new`] at `numerator as f64 / denominator as f64`, but found in
    /// integers: firmware can choose it at run time, and link no floating-point code.
    ///
    /// ```
    /// use glauber_kernel::HeatBath;
    ///
    /// assert_eq!(HeatBath::from_ratio(12, 10, 0.003), HeatBath::new(1.2, 0.003));
    /// ```
    #[inline]
    pub const fn from_ratio(numerator: u32, denominator: u32, unit: f64) -> Result<Self, Error> {
        match (numerator as u64, denominator as u64) {
            (0, 0) => Err(Error::Temperature),
            _ if !is_unit(unit) => Err(Error::Unit),
            (_, 0) => Ok(Self(LogScale::from_bits(INFINITY_BITS))),
            (above, below) => Ok(Self(LogScale::exactly(Float::ratio(above, below), unit))),
        }
    }

    /// Whether an attempt with this uniform `draw` leaves a spin in the integer `field` up.
    #[inline]
    pub fn points_up(&self, field: i32, draw: u32) -> bool {
        field > self.threshold(draw)
    }

    /// The exact share of all draws that flip `spin` (+1 or -1) in the integer `field`.
    pub fn flip_probability(&self, spin: i8, field: i32) -> f64 {
        let down = share_of_draws(|draw| !self.points_up(field, draw));
        if spin > 0 { down } else { 1.0 - down }
    }
}

impl UpdateRule for HeatBath {
    const READS_SPIN: bool = false;
    const LOGARITHMS: &LogTable = &LOG_ODDS;

    #[inline(always)]
    fn scale(&self) -> LogScale {
        self.0
    }

    #[cfg_attr(optimised, inline(always))]
    fn thresholds_at<S: Simd>(scales: impl Scaling<S>, draws: Lanes<S>) -> Lanes<S> {
        // The threshold is odd about u = 1/2, so the upper half of the draws is mirrored onto the
        // lower. That makes the rule exactly symmetric between up and down.
        let upper_half = draws.sar(31);
        scales.fields(log_odds(draws ^ upper_half)) ^ upper_half
    }

    #[inline(always)]
    fn try_replace<S: Simd>(
        simd: S,
        scales: impl Scaling<S>,
        draws: &mut [u32; LOG_BATCH],
    ) -> bool {
        match scales.estimates(simd) {
            Some(factors) => factors.try_log_odds(draws),
            None => false,
        }
    }
}

/// A temperature for the Metropolis rule, to give to [`Chain::sweep_by`](crate::Chain::sweep_by).
///
/// The flip probability is within 2^-20 of `min(1, exp(-2sh/T))`, and within 1% of it down to 1e-6.
/// It is exactly symmetric under a global flip. A flip that costs nothing is always made.
///
/// ```
/// let cold = glauber_kernel::Metropolis::new(0.0, 1.0)?;
/// assert_eq!([-1, 0, 1].map(|field| cold.flip_probability(1, field)), [1.0, 1.0, 0.0]);
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Metropolis(LogScale);

impl Metropolis {
    /// The rule at `temperature`, from zero to infinity, for couplings whose integer 1 stands for
    /// `unit` (see [`Couplings::unit`](crate::Couplings::unit)).
    pub const fn new(temperature: f64, unit: f64) -> Result<Self, Error> {
        match LogScale::new(temperature, unit) {
            Ok(scale) => Ok(Self(scale)),
            Err(error) => Err(error),
        }
    }

    /// The rule at the temperature of this bath.
    pub const fn at(bath: HeatBath) -> Self {
        Self(bath.0)
    }

    /// The exact share of all draws that flip `spin` (+1 or -1) in the integer `field`.
    pub fn flip_probability(&self, spin: i8, field: i32) -> f64 {
        let aligned = i64::from(field) * if spin > 0 { 1 } else { -1 };
        share_of_draws(|draw| aligned <= self.threshold(draw).into())
    }
}

impl UpdateRule for Metropolis {
    const READS_SPIN: bool = true;
    const LOGARITHMS: &LogTable = &MINUS_LOG;

    #[inline(always)]
    fn scale(&self) -> LogScale {
        self.0
    }

    #[cfg_attr(optimised, inline(always))]
    fn thresholds_at<S: Simd>(scales: impl Scaling<S>, draws: Lanes<S>) -> Lanes<S> {
        scales.fields(minus_log(draws))
    }
}

#[cfg(test)]
mod tests {
    use rand_core::{Rng, SeedableRng};
    use rand_xorshift::XorShiftRng;

    use super::*;
    use crate::arch::{Backend, dispatch};

    #[test]
    fn batches_get_the_thresholds_of_single_draws() {
        let mut random = XorShiftRng::seed_from_u64(1);
        for temperature in [0.0, 1e-9, 0.3, 1.0, 32.0, 100.0, 777.7, 5900.0, 6000.0, 1e9] {
            let bath = HeatBath::new(temperature, 1.0).unwrap();
            for batch in 0..3000 {
                // Every magnitude, at both ends and on both sides of the middle.
                let fold = [0, u32::MAX, 1 << 31, u32::MAX >> 1][batch % 4];
                let draws =
                    [(); LOG_BATCH].map(|()| (random.next_u32() >> (batch / 4 % 32)) ^ fold);
                for backend in Backend::variants() {
                    let found = &mut { draws };
                    let out = &mut *found;
                    dispatch!(backend, |simd| bath.replace_draws(simd, out, LOG_BATCH));
                    assert_eq!(
                        *found,
                        draws.map(|draw| bath.threshold(draw) as u32),
                        "{backend:?}"
                    );
                }
            }
        }
    }
}
