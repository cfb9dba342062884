//! Logarithms in floating point, kept only where their rounding cannot matter.
//!
//! The integer logarithm needs four lookups in tables of 32 words, and AVX2 takes nine instructions
//! for each. This estimate takes a third of the time. It is within a known slack of the integer
//! logarithm, so if both ends of that range round down to one number, the integer one does too.

use core::arch::x86_64::*;

use super::Avx2;
use crate::arch::{LOG_BATCH, Lanes, Simd};

/// The estimate of a logarithm `x` is within `SLACK + RELATIVE_SLACK * x` of the integer one. Half of
/// the relative part is for the four roundings in scaling it.
const SLACK: f32 = 5e-6;
const RELATIVE_SLACK: f32 = 4.0 * f32::EPSILON;
/// `log2((1 + s)/(1 - s)) / s` as a polynomial in `s²`, with the least error for `|s| <= 1/5`.
const SERIES: [f32; 3] = [2.885_393_1, 0.961_185_75, 0.607_166_1];

const VECTORS: usize = LOG_BATCH / Avx2::LANES;

/// Makes each step for all the vectors before the next, so that the core finds work to overlap.
macro_rules! side_by_side {
    ($k:ident: $(let $name:ident = $value:expr;)+) => {
        $(let $name: [_; VECTORS] = core::array::from_fn(|$k| $value);)+
    };
}

/// `log2((1 - u)/u)` for `u = (folded + 1/2) / 2^32`, which is below 1/2.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn estimate(folded: [Lanes<Avx2>; VECTORS]) -> [__m256; VECTORS] {
    let (float, bits) = (_mm256_set1_ps, |x| folded[0].with(_mm256_castps_si256(x)));
    side_by_side! { k:
        let small = _mm256_add_ps(_mm256_cvtepi32_ps(folded[k].raw), float(0.5));
        let large = _mm256_sub_ps(float(4_294_967_296.0), small[k]);
        // The power of two that brings them closest, in the place of a float's exponent.
        let octaves = (bits(large[k]) - bits(small[k]) + (1 << 22)) & (!0 << 23);
        let near = _mm256_castsi256_ps((bits(small[k]) + octaves[k]).raw);
        let s = _mm256_div_ps(_mm256_sub_ps(large[k], near[k]), _mm256_add_ps(large[k], near[k]));
        let whole = _mm256_cvtepi32_ps((octaves[k] >> 23).raw);
        let square = _mm256_mul_ps(s[k], s[k]);
        let series = _mm256_fmadd_ps(square[k], float(SERIES[2]), float(SERIES[1]));
        let series = _mm256_fmadd_ps(square[k], series[k], float(SERIES[0]));
        let log = _mm256_fmadd_ps(s[k], series[k], whole[k]);
    }
    log
}

/// [`Simd::try_log_odds`].
#[inline]
#[target_feature(enable = "avx2,fma")]
pub(super) fn try_replace(simd: Avx2, draws: &mut [u32; LOG_BATCH], factors: __m256i) -> bool {
    side_by_side! { k:
        let all = simd.load(&draws[k * Avx2::LANES..]);
        let upper_half = all[k].sar(31);
        let folded = all[k] ^ upper_half[k];
    }
    let (log, float) = (estimate(folded), _mm256_set1_ps);
    let times = |share: f32| _mm256_mul_ps(_mm256_castsi256_ps(factors), float(share));
    let (slack, least, most) =
        (times(SLACK), times(1.0 - RELATIVE_SLACK), times(1.0 + RELATIVE_SLACK));
    side_by_side! { k:
        let low = _mm256_fmsub_ps(log[k], least, slack);
        let high = _mm256_fmadd_ps(log[k], most, slack);
        let low = all[k].with(_mm256_cvttps_epi32(low[k]));
        let doubt = low[k] ^ all[k].with(_mm256_cvttps_epi32(high[k]));
    }
    let doubt = doubt.into_iter().fold(simd.splat(0), |any, doubt| any | doubt).raw;
    let is_certain = _mm256_testz_si256(doubt, doubt) == 1;
    if is_certain {
        for k in 0..VECTORS {
            (low[k] ^ upper_half[k]).store(&mut draws[k * Avx2::LANES..]);
        }
    }
    is_certain
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rule::{POINT, log_odds};

    /// The greatest error, as a share of its slack, in the batches that begin at these draws.
    #[target_feature(enable = "avx2,fma")]
    fn worst_error(simd: Avx2, starts: impl Iterator<Item = usize>) -> f64 {
        let mut worst = 0.0;
        for start in starts {
            let folded = core::array::from_fn(|k| simd.counting(start + k * Avx2::LANES));
            for (found, folded) in estimate(folded).into_iter().zip(folded) {
                let (mut floats, mut integers) = ([0; 8], [0; 8]);
                simd.write(_mm256_castps_si256(found), &mut floats);
                log_odds(folded).store(&mut integers);
                for (float, integer) in floats.into_iter().zip(integers) {
                    let found = f64::from(f32::from_bits(float));
                    let error = (found - f64::from(integer) / f64::from(1 << POINT)).abs();
                    let slack = f64::from(SLACK) + f64::from(RELATIVE_SLACK / 2.0) * found;
                    worst = f64::max(worst, error / slack);
                }
            }
        }
        worst
    }

    fn check(starts: impl Iterator<Item = usize>) {
        if let Some(simd) = Avx2::detect() {
            // SAFETY: `simd` proves AVX2 and FMA.
            let worst = unsafe { worst_error(simd, starts) };
            assert!((0.1..0.99).contains(&worst), "{worst}");
        }
    }

    #[test]
    fn the_estimate_keeps_within_its_slack() {
        let (all_small, last) = ((0..1 << 20).step_by(LOG_BATCH), (1 << 31) - LOG_BATCH);
        check(all_small.chain((0..last).step_by(10_007)).chain([last]));
    }

    #[test]
    #[ignore = "takes a quarter of a minute"]
    fn the_estimate_keeps_within_its_slack_on_every_draw() {
        check((0..1 << 31).step_by(LOG_BATCH));
    }
}
