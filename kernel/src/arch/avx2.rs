//! The AVX2 back end, with eight lanes.
//!
//! Beside the plain operations it has a short cut to the Glauber rule's thresholds, in
//! [`try_estimates`]. The integer logarithm that defines them needs four lookups in tables of 32
//! words, and AVX2 takes nine instructions for each lookup. An estimate in floating point takes a
//! third of the time. It is within a known *slack* of the integer logarithm, so if both ends of
//! that range round down to the same threshold, the integer logarithm must too. Otherwise the
//! estimate is discarded, and so it never changes a result.

use core::arch::asm;
use core::arch::x86_64::*;
use core::ops::Range;

use super::gather::Gather;
use super::lanes::{LOG_BATCH, Lanes, Simd};
use super::line::{CacheLine, LINE};

cpufeatures::new!(cpu, "avx2", "bmi1", "bmi2", "fma", "popcnt");

/// Proof that the CPU has AVX2, BMI1, BMI2, FMA and POPCNT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx2(());

impl Avx2 {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        cpu::get().then_some(Self(()))
    }

    /// Runs `work`, compiled for AVX2 as far as it is inlined.
    #[inline(always)]
    pub(crate) fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,fma,popcnt")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { enabled(work) }
    }

    /// The bits in which these pairs of words of two lines differ, by the scalar instruction. The compiler would
    /// turn `count_ones` into vector code, and would move pure assembly from its place.
    #[inline(always)]
    fn differing_by_words(self, a: &CacheLine, b: &CacheLine, pairs: Range<usize>) -> u32 {
        let mut total = 0;
        for pair in pairs {
            let word = |line: &CacheLine| bytemuck::cast::<_, u64>(line.as_chunks::<2>().0[pair]);
            let mut bits = word(a) ^ word(b);
            // SAFETY: `self` proves POPCNT, which touches only its operand and the flags.
            unsafe { asm!("popcnt {0}, {0}", inout(reg) bits, options(nomem, nostack)) };
            total += bits;
        }
        total as u32
    }
}

/// Rows of up to this many words are gathered from by byte shuffles. An offset in such a row fits
/// in a byte.
const SHUFFLED_ROW: usize = 64;

type Raw = __m256i;

impl Simd for Avx2 {
    type Raw = Raw;
    const LANES: usize = 8;

    in_registers! {
        add => _mm256_add_epi32,
        sub => _mm256_sub_epi32,
        mul => _mm256_mullo_epi32,
        and => _mm256_and_si256,
        or => _mm256_or_si256,
        xor => _mm256_xor_si256,
        shl => _mm256_sllv_epi32,
        shr => _mm256_srlv_epi32,
        sar => _mm256_srav_epi32,
        min => _mm256_min_epu32,
        greater => _mm256_cmpgt_epi32,
        equal => _mm256_cmpeq_epi32,
        half_products => _mm256_madd_epi16,
    }

    in_registers! {
        fn broadcast(self, value: u32) -> Raw { _mm256_set1_epi32(value as i32) }
        fn byte_signs(self, a: Raw) -> u64 { u64::from(_mm256_movemask_epi8(a) as u32) }
        fn lane_signs(self, a: Raw) -> u32 { _mm256_movemask_ps(_mm256_castsi256_ps(a)) as u32 }
        fn odd_bytes(self, a: Raw) -> Raw { _mm256_srli_epi16::<8>(a) }
        fn sum_halves(self, a: Raw) -> Raw { _mm256_madd_epi16(a, self.broadcast(0x0001_0001)) }

        fn unzip(self, a: Raw, b: Raw) -> [Raw; 2] {
            let (a, b) = (_mm256_castsi256_ps(a), _mm256_castsi256_ps(b));
            let even = _mm256_castps_si256(_mm256_shuffle_ps::<0x88>(a, b));
            let odd = _mm256_castps_si256(_mm256_shuffle_ps::<0xdd>(a, b));
            [_mm256_permute4x64_epi64::<0xd8>(even), _mm256_permute4x64_epi64::<0xd8>(odd)]
        }

        fn leading_zeros(self, a: Raw) -> Raw {
            // Read the exponent of the number as a float. Clearing the bit eight below the top
            // one keeps the conversion from rounding up. A set top bit converts as negative.
            let sparse = _mm256_andnot_si256(_mm256_srli_epi32::<8>(a), a);
            let float = _mm256_castps_si256(_mm256_cvtepi32_ps(sparse));
            _mm256_subs_epu16(self.broadcast(127 + 31), _mm256_srli_epi32::<23>(float))
        }

        fn halves(self, a: Raw, shift: u32) -> [Raw; 2] {
            let (low, high) = (self.broadcast(1 << shift), self.broadcast(1 << (16 + shift)));
            [_mm256_madd_epi16(a, low), _mm256_madd_epi16(a, high)]
        }

        fn add_byte_products(self, sums: Raw, bytes: Raw, signs: Raw) -> Raw {
            _mm256_add_epi16(sums, _mm256_maddubs_epi16(bytes, signs))
        }

        fn high_product(self, a: Raw, b: Raw) -> Raw {
            let even = _mm256_mul_epu32(a, b);
            let odd = _mm256_mul_epu32(_mm256_srli_epi64::<32>(a), _mm256_srli_epi64::<32>(b));
            _mm256_blend_epi32::<0xaa>(_mm256_srli_epi64::<32>(even), odd)
        }

        fn scale(self, a: Raw, factor: u32, shift: u32) -> Raw {
            let factor = self.broadcast(factor);
            if shift > 32 {
                return self.shr(self.high_product(a, factor), self.broadcast(shift % 32));
            }
            let even = _mm256_mul_epu32(a, factor);
            let odd = _mm256_mul_epu32(_mm256_srli_epi64::<32>(a), factor);
            let shift = _mm256_set1_epi64x(shift.into());
            let (even, odd) = (_mm256_srlv_epi64(even, shift), _mm256_srlv_epi64(odd, shift));
            let low = _mm256_blend_epi32::<0xaa>(even, _mm256_slli_epi64::<32>(odd));
            let high = _mm256_blend_epi32::<0xaa>(_mm256_srli_epi64::<32>(even), odd);
            let overflowed = self.xor(self.equal(high, self.broadcast(0)), self.broadcast(!0));
            self.min(self.or(low, overflowed), self.broadcast(i32::MAX as u32))
        }

        fn lookup(self, table: &[u32; 32], index: Raw) -> Raw {
            let mut quarters = [_mm256_setzero_ps(); 4];
            for (quarter, words) in quarters.iter_mut().zip(table.chunks_exact(8)) {
                *quarter =
                    _mm256_castsi256_ps(_mm256_permutevar8x32_epi32(self.read(words), index));
            }
            let bit_3 = _mm256_castsi256_ps(_mm256_slli_epi32::<28>(index));
            let bit_4 = _mm256_castsi256_ps(_mm256_slli_epi32::<27>(index));
            let low = _mm256_blendv_ps(quarters[0], quarters[1], bit_3);
            let high = _mm256_blendv_ps(quarters[2], quarters[3], bit_3);
            _mm256_castps_si256(_mm256_blendv_ps(low, high, bit_4))
        }
    }

    #[inline(always)]
    fn read(self, words: &[u32]) -> Raw {
        // SAFETY: `self` proves AVX2, and the slice holds the 32 bytes.
        unsafe { _mm256_loadu_si256(words[..8].as_ptr().cast()) }
    }

    #[inline(always)]
    fn write(self, a: Raw, words: &mut [u32]) {
        // SAFETY: `self` proves AVX2, and the slice holds the 32 bytes.
        unsafe { _mm256_storeu_si256(words[..8].as_mut_ptr().cast(), a) }
    }

    /// Xorshift makes each draw from the draw four back, combined with `fold` of the draw just
    /// before. Folding twice gives back the original, so four steps of the recurrence amount to a
    /// running exclusive or, which takes only two shifts of the vector.
    #[inline(always)]
    fn xorshift(self, draws: [[u32; 4]; 2]) -> [[u32; 4]; 2] {
        #[inline(always)]
        fn fold(a: Lanes<Avx2>) -> Lanes<Avx2> {
            a ^ (a >> 19)
        }
        let draws = self.load(draws.as_flattened());
        let mixed = draws ^ (draws << 11);
        let mut next = [[0; 4]; 2];
        // SAFETY: `self` proves AVX2.
        unsafe {
            let ones =
                mixed ^ (mixed >> 8) ^ fold(draws.with(_mm256_bsrli_epi128::<12>(draws.raw)));
            let twos = ones ^ fold(ones.with(_mm256_bslli_epi128::<4>(ones.raw)));
            (twos ^ twos.with(_mm256_bslli_epi128::<8>(twos.raw))).store(next.as_flattened_mut());
        }
        next
    }

    /// AVX2 counts ones by a table, which is no faster than the scalar instruction. But the two use
    /// different parts of the core, so each takes every other line, and their instructions alternate.
    #[inline(always)]
    fn differing_bits(self, a: &[CacheLine], b: &[CacheLine]) -> u32 {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
        let (mut in_lanes, mut total) = (self.splat(0), 0);
        if let ([a], [b]) = (a_rest, b_rest) {
            total = self.differing_by_words(a, b, 0..LINE / 2);
        }
        for ([a, a_next], [b, b_next]) in a.iter().zip(b) {
            let first = self.load(a) ^ self.load(b);
            let second = self.load(&a[Self::LANES..]) ^ self.load(&b[Self::LANES..]);
            total += self.differing_by_words(a_next, b_next, 0..2);
            let bytes = byte_counts(first);
            total += self.differing_by_words(a_next, b_next, 2..5);
            let bytes = bytes + byte_counts(second);
            total += self.differing_by_words(a_next, b_next, 5..8);
            // SAFETY: `self` proves AVX2.
            in_lanes =
                in_lanes + bytes.with(unsafe { _mm256_sad_epu8(bytes.raw, self.broadcast(0)) });
        }
        total + in_lanes.total()
    }

    #[inline(always)]
    fn try_log_odds(self, draws: &mut [u32; LOG_BATCH], factors: Raw) -> bool {
        // SAFETY: `self` proves AVX2 and FMA.
        unsafe { try_estimates(self, draws, factors) }
    }

    #[inline(always)]
    fn permutes_rows(self, words: usize) -> bool {
        words <= SHUFFLED_ROW
    }

    #[inline(always)]
    fn set_gather(self, gather: &mut Gather, offsets: &[CacheLine; 4], words: usize) {
        if !self.permutes_rows(words) {
            return gather.set(offsets, words);
        }
        for word in [0, Self::LANES] {
            let mut bytes = self.splat(0);
            for (byte, offsets) in (0..).zip(offsets) {
                bytes = bytes | (self.load(&offsets[word..]) << (8 * byte));
            }
            bytes.store(&mut gather.permutes.within_chunk[word..]);
        }
    }

    #[inline(always)]
    fn gather(self, row: &[u32], gather: &Gather, words: Range<usize>, out: &mut CacheLine) {
        if !self.permutes_rows(row.len()) {
            return gather.by_loads(row, words, out);
        }
        let offsets = &gather.permutes.within_chunk;
        let mut offsets = [self.read(offsets), self.read(&offsets[Self::LANES..])];
        let mut bytes = [self.broadcast(0); 2];
        for line in row.as_chunks::<LINE>().0 {
            for piece in line.as_chunks::<4>().0 {
                // SAFETY: `self` proves AVX2, and `piece` holds the 16 bytes.
                unsafe {
                    let piece = _mm256_broadcastsi128_si256(_mm_loadu_si128(piece.as_ptr().cast()));
                    for (bytes, offsets) in bytes.iter_mut().zip(&mut offsets) {
                        // Offsets beyond this piece get their top bit set, and so select a zero.
                        let chosen = _mm256_adds_epu8(*offsets, _mm256_set1_epi8(0x70));
                        *bytes = self.or(*bytes, _mm256_shuffle_epi8(piece, chosen));
                        *offsets = _mm256_sub_epi8(*offsets, _mm256_set1_epi8(16));
                    }
                }
            }
        }
        self.write(bytes[0], out);
        self.write(bytes[1], &mut out[Self::LANES..]);
    }

    #[inline(always)]
    fn prefetch(self, words: &[u32], index: usize) {
        // SAFETY: a prefetch never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(words.as_ptr().wrapping_add(index).cast()) }
    }

    #[inline(always)]
    fn prefetch_far(self, words: &[u32], index: usize) {
        // SAFETY: a prefetch never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(words.as_ptr().wrapping_add(index).cast()) }
    }
}

/// The number of ones in each byte, from a table of those in four bits.
#[inline(always)]
fn byte_counts(bits: Lanes<Avx2>) -> Lanes<Avx2> {
    let table =
        bits.simd.read([[0x0201_0100, 0x0302_0201, 0x0302_0201, 0x0403_0302]; 2].as_flattened());
    let (low, high) = (bits & 0x0f0f_0f0f, (bits >> 4) & 0x0f0f_0f0f);
    // SAFETY: the vector's back end proves AVX2.
    unsafe {
        bits.with(_mm256_shuffle_epi8(table, low.raw))
            + bits.with(_mm256_shuffle_epi8(table, high.raw))
    }
}

/// The estimate of a logarithm `x` is within `SLACK + RELATIVE_SLACK * x` of the integer logarithm.
/// Half of the relative part allows for the four roundings in scaling the estimate by the
/// temperature. A test checks the bound on every draw.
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

/// Estimates `log2((1 - u)/u)` for `u = (folded + 1/2) / 2^32`, which is below 1/2.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn estimate(folded: [Lanes<Avx2>; VECTORS]) -> [__m256; VECTORS] {
    let (float, bits) = (_mm256_set1_ps, |x| folded[0].with(_mm256_castps_si256(x)));
    side_by_side! { k:
        let small = _mm256_add_ps(_mm256_cvtepi32_ps(folded[k].raw), float(0.5));
        let large = _mm256_sub_ps(float(4_294_967_296.0), small[k]);
        // Find the power of two that brings `small` closest to `large`, placed where a float has
        // its exponent.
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

/// Implements [`Simd::try_log_odds`]: scales both ends of each estimate's range, and keeps the
/// thresholds only if the ends agree for the whole batch.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn try_estimates(simd: Avx2, draws: &mut [u32; LOG_BATCH], factors: __m256i) -> bool {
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
        let mismatch = low[k] ^ all[k].with(_mm256_cvttps_epi32(high[k]));
    }
    let mismatch = mismatch.into_iter().fold(simd.splat(0), |any, mismatch| any | mismatch).raw;
    let is_certain = _mm256_testz_si256(mismatch, mismatch) == 1;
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
    use crate::rule::logarithm::{POINT, log_odds};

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
