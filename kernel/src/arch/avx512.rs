//! AVX-512: sixteen lanes. Needs the F, BW, CD, DQ and VL parts, as every AVX-512 server has.

use core::arch::x86_64::*;

use super::avx2::Avx2;
use super::picks::{CHUNK, MOST_CHUNKS};
use super::{Line, Picks, Simd};

cpufeatures::new!(cpu, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl", "fma");
cpufeatures::new!(vbmi, "avx512vbmi");

/// Proof that the CPU has AVX-512, and all that [`Avx2`] needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx512 {
    avx2: Avx2,
    /// Whether it has the byte permutes too.
    vbmi: bool,
}

impl Avx512 {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        Avx2::detect().filter(|_| cpu::get()).map(|avx2| Self { avx2, vbmi: vbmi::get() })
    }

    /// Runs `work`, compiled for AVX-512 as far as it is inlined.
    #[inline(always)]
    pub(crate) fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,bmi1,bmi2,popcnt")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { enabled(work) }
    }
}

/// Passes over the whole row, replacing each offset by its byte as its chunk goes by.
///
/// The permute is in assembly so that this can be inlined into code that does not assume VBMI.
///
/// # Safety
/// The CPU must have VBMI.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
unsafe fn permute_row(simd: Avx512, row: &[u32], picks: &Picks, out: &mut Line) {
    let mut picked = simd.read(&picks.within_chunk);
    let mut replace = |lanes: u64, low: &[u32], high: &[u32]| {
        // SAFETY: the caller vouches for the instruction, which touches only its operands.
        unsafe {
            core::arch::asm!(
                "vpermi2b {picked}{{{lanes}}}, {low}, {high}",
                picked = inout(zmm_reg) picked,
                lanes = in(kreg) lanes,
                low = in(zmm_reg) simd.read(low),
                high = in(zmm_reg) simd.read(high),
                options(pure, nomem, nostack, preserves_flags),
            );
        }
    };
    let (chunks, last_line) = row.as_chunks::<CHUNK>();
    for (chunk, &lanes) in chunks.iter().zip(&picks.lanes) {
        replace(lanes, chunk, &chunk[16..]);
    }
    if !last_line.is_empty() {
        replace(picks.lanes[chunks.len()], last_line, last_line);
    }
    simd.write(picked, out);
}

impl Simd for Avx512 {
    type Raw = __m512i;
    const LANES: usize = 16;

    binary! {
        add => _mm512_add_epi32,
        sub => _mm512_sub_epi32,
        mul => _mm512_mullo_epi32,
        and => _mm512_and_si512,
        or => _mm512_or_si512,
        xor => _mm512_xor_si512,
        shl => _mm512_sllv_epi32,
        shr => _mm512_srlv_epi32,
        sar => _mm512_srav_epi32,
        min => _mm512_min_epu32,
    }

    #[inline(always)]
    fn broadcast(self, value: u32) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_set1_epi32(value as i32) }
    }

    #[inline(always)]
    fn read(self, words: &[u32]) -> __m512i {
        // SAFETY: `self` proves AVX-512, and the slice holds the 64 bytes.
        unsafe { _mm512_loadu_si512(words[..16].as_ptr().cast()) }
    }

    #[inline(always)]
    fn write(self, a: __m512i, words: &mut [u32]) {
        // SAFETY: `self` proves AVX-512, and the slice holds the 64 bytes.
        unsafe { _mm512_storeu_si512(words[..16].as_mut_ptr().cast(), a) }
    }

    #[inline(always)]
    fn lookup(self, table: &[u32; 32], index: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_permutex2var_epi32(self.read(table), index, self.read(&table[16..])) }
    }

    #[inline(always)]
    fn greater(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_movm_epi32(_mm512_cmpgt_epi32_mask(a, b)) }
    }

    #[inline(always)]
    fn equal(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_movm_epi32(_mm512_cmpeq_epi32_mask(a, b)) }
    }

    #[inline(always)]
    fn sign_bits(self, a: __m512i) -> u32 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_movepi32_mask(a) }.into()
    }

    #[inline(always)]
    fn leading_zeros(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_lzcnt_epi32(a) }
    }

    #[inline(always)]
    fn odd_bytes(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_srli_epi16::<8>(a) }
    }

    #[inline(always)]
    fn scale(self, a: __m512i, factor: u32, shift: u32) -> __m512i {
        let factor = self.broadcast(factor);
        // SAFETY: `self` proves AVX-512.
        unsafe {
            let shift = _mm512_set1_epi64(shift.into());
            let most = _mm512_set1_epi64(i32::MAX.into());
            let even = _mm512_srlv_epi64(_mm512_mul_epu32(a, factor), shift);
            let odd =
                _mm512_srlv_epi64(_mm512_mul_epu32(_mm512_srli_epi64::<32>(a), factor), shift);
            let odd = _mm512_slli_epi64::<32>(_mm512_min_epu64(odd, most));
            _mm512_or_si512(_mm512_min_epu64(even, most), odd)
        }
    }

    #[inline(always)]
    fn picks_quickly(self, words: usize) -> bool {
        self.vbmi && words <= CHUNK * MOST_CHUNKS
    }

    #[inline(always)]
    fn prepare_picks(self, picks: &mut Picks, words: usize) {
        let chunk = self.read(&picks.chunk);
        for (index, lanes) in (0..).zip(&mut picks.lanes).take(words.div_ceil(CHUNK)) {
            // SAFETY: `self` proves AVX-512.
            *lanes = unsafe { _mm512_cmpeq_epi8_mask(chunk, _mm512_set1_epi8(index)) };
        }
    }

    #[inline(always)]
    fn pick(self, row: &[u32], picks: &Picks, out: &mut Line) {
        if self.picks_quickly(row.len()) {
            // SAFETY: `self` proves AVX-512, and `picks_quickly` VBMI.
            unsafe { permute_row(self, row, picks, out) }
        } else {
            picks.one_by_one(row, out);
        }
    }

    #[inline(always)]
    fn prefetch(self, words: &[u32], index: usize) {
        self.avx2.prefetch(words, index);
    }

    #[inline(always)]
    fn prefetch_far(self, words: &[u32], index: usize) {
        self.avx2.prefetch_far(words, index);
    }
}
