//! The AVX-512 back end, with sixteen lanes.
//!
//! It needs the F, BW, CD, DQ and VL extensions, which every AVX-512 server has. It also uses VBMI,
//! VBMI2, VPOPCNTDQ and VNNI where the CPU has them, and falls back to slower code where it does not.

use core::arch::x86_64::*;
use core::ops::Range;

use super::avx2::Avx2;
use super::gather::{Gather, Permutes};
use super::lanes::{Simd, differing, positions_by_table};
use super::line::{CacheLine, LINE};
use super::products::{ByteRows, Factors, ROWS, accumulate};

cpufeatures::new!(cpu, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl", "fma");
cpufeatures::new!(vbmi, "avx512vbmi", "avx512vbmi2", "avx512vpopcntdq");
cpufeatures::new!(vnni, "avx512vnni");

/// Proof that the CPU has AVX-512, and all that [`Avx2`] needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx512 {
    pub(super) avx2: Avx2,
    /// Whether the CPU has VBMI and VBMI2, for byte permutes, and VPOPCNTDQ, which came with them.
    vbmi: bool,
    /// Whether it has VNNI, for byte products.
    vnni: bool,
}

impl Avx512 {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        Avx2::detect().filter(|_| cpu::get()).map(|avx2| Self {
            avx2,
            vbmi: vbmi::get(),
            vnni: vnni::get(),
        })
    }

    /// The same back end without its optional instructions, as on the first AVX-512 CPUs.
    #[cfg(test)]
    pub(super) fn without_extras(self) -> Self {
        Self { vbmi: false, vnni: false, ..self }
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

/// Defines a function for one instruction that not every AVX-512 CPU has. An intrinsic could not be
/// inlined into code that is compiled without that extension, but inline assembly can.
macro_rules! optional {
    ($(#[$doc:meta])* fn $name:ident($inout:ident, $($input:ident: $kind:ty = $class:ident),+) = $text:literal) => {
        $(#[$doc])*
        ///
        /// # Safety
        /// The CPU must have the instruction.
        #[inline]
        #[target_feature(enable = "avx512f,avx512bw")]
        unsafe fn $name(mut $inout: __m512i, $($input: $kind),+) -> __m512i {
            // SAFETY: the caller vouches for the instruction, which touches only its operands.
            unsafe {
                core::arch::asm!(
                    $text,
                    $inout = inout(zmm_reg) $inout,
                    $($input = in($class) $input,)+
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            $inout
        }
    };
}

optional! {
    /// VBMI: replaces the offsets in these `lanes` by the bytes there in `low` and `high`.
    fn permute(offsets, lanes: u64 = kreg, low: __m512i = zmm_reg, high: __m512i = zmm_reg)
        = "vpermi2b {offsets}{{{lanes}}}, {low}, {high}"
}
optional! {
    /// VBMI2: moves the bytes in these `lanes` to the front.
    fn compress(bytes, lanes: u64 = kreg) = "vpcompressb {bytes}{{{lanes}}}, {bytes}"
}
optional! {
    /// VNNI: adds four products of unsigned and signed bytes to each lane.
    fn add_products(sums, unsigned: __m512i = zmm_reg, signed: __m512i = zmm_reg)
        = "vpdpbusd {sums}, {unsigned}, {signed}"
}

/// Gathers 64 bytes from a row. It passes over the row one chunk at a time, and replaces each
/// offset by its byte when the chunk that holds the byte goes by.
///
/// # Safety
/// The CPU must have VBMI.
#[inline(always)]
unsafe fn permute_row(simd: Avx512, row: &[u32], permutes: &Permutes) -> __m512i {
    let (first, chunks) = row.as_chunks::<LINE>().0.split_at(2 - row.len() / LINE % 2);
    let (low, high) = (simd.read(&first[0]), simd.read(&first[first.len() - 1]));
    // SAFETY: the caller vouches for VBMI.
    unsafe {
        let mut bytes = permute(simd.read(&permutes.within_chunk), permutes.lanes[0], low, high);
        for ([low, high], &lanes) in chunks.as_chunks().0.iter().zip(&permutes.lanes[1..]) {
            bytes = permute(bytes, lanes, simd.read(low), simd.read(high));
        }
        bytes
    }
}

type Raw = __m512i;

impl Simd for Avx512 {
    type Raw = Raw;
    const LANES: usize = 16;

    in_registers! {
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
        half_products => _mm512_madd_epi16,
    }

    in_registers! {
        fn broadcast(self, value: u32) -> Raw { _mm512_set1_epi32(value as i32) }
        fn greater(self, a: Raw, b: Raw) -> Raw { _mm512_movm_epi32(_mm512_cmpgt_epi32_mask(a, b)) }
        fn equal(self, a: Raw, b: Raw) -> Raw { _mm512_movm_epi32(_mm512_cmpeq_epi32_mask(a, b)) }
        fn byte_signs(self, a: Raw) -> u64 { _mm512_movepi8_mask(a) }
        fn lane_signs(self, a: Raw) -> u32 { _mm512_movepi32_mask(a).into() }
        fn leading_zeros(self, a: Raw) -> Raw { _mm512_lzcnt_epi32(a) }
        fn odd_bytes(self, a: Raw) -> Raw { _mm512_srli_epi16::<8>(a) }
        fn sum_halves(self, a: Raw) -> Raw { _mm512_madd_epi16(a, self.broadcast(0x0001_0001)) }

        fn add_where(self, a: Raw, bits: u32, first: usize, value: u32) -> Raw {
            _mm512_mask_add_epi32(a, (bits >> first) as u16, a, self.broadcast(value))
        }

        fn full_add(self, a: Raw, b: Raw, c: Raw) -> [Raw; 2] {
            // The truth tables of parity and of majority.
            [_mm512_ternarylogic_epi32::<0x96>(a, b, c), _mm512_ternarylogic_epi32::<0xe8>(a, b, c)]
        }

        fn unzip(self, a: Raw, b: Raw) -> [Raw; 2] {
            let even = self.counting(0) << 1;
            [
                _mm512_permutex2var_epi32(a, even.raw, b),
                _mm512_permutex2var_epi32(a, (even + 1).raw, b),
            ]
        }

        fn halves(self, a: Raw, shift: u32) -> [Raw; 2] {
            let (low, high) = (self.broadcast(1 << shift), self.broadcast(1 << (16 + shift)));
            [_mm512_madd_epi16(a, low), _mm512_madd_epi16(a, high)]
        }

        fn add_byte_products(self, sums: Raw, bytes: Raw, signs: Raw) -> Raw {
            _mm512_add_epi16(sums, _mm512_maddubs_epi16(bytes, signs))
        }

        fn high_product(self, a: Raw, b: Raw) -> Raw {
            let even = _mm512_mul_epu32(a, b);
            let odd = _mm512_mul_epu32(_mm512_srli_epi64::<32>(a), _mm512_srli_epi64::<32>(b));
            _mm512_mask_shuffle_epi32::<_MM_PERM_DDBB>(odd, 0x5555, even)
        }

        fn scale(self, a: Raw, factor: u32, shift: u32) -> Raw {
            let factor = self.broadcast(factor);
            if shift > 32 {
                return self.shr(self.high_product(a, factor), self.broadcast(shift % 32));
            }
            let even = _mm512_mul_epu32(a, factor);
            let odd = _mm512_mul_epu32(_mm512_srli_epi64::<32>(a), factor);
            let (shift, most) =
                (_mm512_set1_epi64(shift.into()), _mm512_set1_epi64(i32::MAX.into()));
            let (even, odd) = (_mm512_srlv_epi64(even, shift), _mm512_srlv_epi64(odd, shift));
            let odd = _mm512_slli_epi64::<32>(_mm512_min_epu64(odd, most));
            _mm512_or_si512(_mm512_min_epu64(even, most), odd)
        }

        fn lookup(self, table: &[u32; 32], index: Raw) -> Raw {
            _mm512_permutex2var_epi32(self.read(table), index, self.read(&table[16..]))
        }
    }

    #[inline(always)]
    fn read(self, words: &[u32]) -> Raw {
        // SAFETY: `self` proves AVX-512, and the slice holds the 64 bytes.
        unsafe { _mm512_loadu_si512(words[..16].as_ptr().cast()) }
    }

    #[inline(always)]
    fn write(self, a: Raw, words: &mut [u32]) {
        // SAFETY: `self` proves AVX-512, and the slice holds the 64 bytes.
        unsafe { _mm512_storeu_si512(words[..16].as_mut_ptr().cast(), a) }
    }

    #[inline(always)]
    fn permutes_rows(self, words: usize) -> bool {
        self.vbmi && words <= Permutes::CHUNK * Permutes::MAX_CHUNKS
    }

    #[inline(always)]
    fn set_gather(self, gather: &mut Gather, offsets: &[CacheLine; 4], words: usize) {
        if !self.permutes_rows(words) {
            return gather.set(offsets, words);
        }
        let (mut within_chunk, mut chunk) = (self.splat(0), self.splat(0));
        for (byte, offsets) in (0..).zip(offsets) {
            // With an odd number of lines, the first fills a chunk on its own.
            let offsets = self.load(offsets) + (words / LINE % 2 * 64) as u32;
            within_chunk = within_chunk | ((offsets & 127) << (8 * byte));
            chunk = chunk | ((offsets >> 7) << (8 * byte));
        }
        within_chunk.store(&mut gather.permutes.within_chunk);
        let chunks = words.div_ceil(Permutes::CHUNK);
        for (index, lanes) in (0..).zip(&mut gather.permutes.lanes).take(chunks) {
            // SAFETY: `self` proves AVX-512.
            *lanes = unsafe { _mm512_cmpeq_epi8_mask(chunk.raw, _mm512_set1_epi8(index)) };
        }
    }

    #[inline(always)]
    fn gather(self, row: &[u32], gather: &Gather, words: Range<usize>, out: &mut CacheLine) {
        // Either way the bytes pass through a vector, so that a caller can keep them in a register.
        let bytes = if self.permutes_rows(row.len()) {
            // SAFETY: `self` proves AVX-512, and `permutes_rows` VBMI.
            unsafe { permute_row(self, row, &gather.permutes) }
        } else {
            let mut line = [0; LINE];
            gather.by_loads(row, words, &mut line);
            self.read(&line)
        };
        self.write(bytes, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn products<const V: usize>(self, factors: Factors<impl ByteRows, V>) -> [Raw; ROWS] {
        if self.vnni {
            // SAFETY: `self` proves AVX-512, and the flag VNNI.
            accumulate!(self, factors, |sum, bytes, signs| unsafe {
                add_products(sum, self.broadcast(bytes), signs)
            })
        } else {
            self.products_by_halves(factors)
        }
    }

    #[inline(always)]
    fn has_byte_dots(self) -> bool {
        self.vnni
    }

    #[inline(always)]
    fn add_byte_dots(self, sums: Raw, bytes: Raw, signs: Raw) -> Raw {
        assert!(self.vnni, "the caller must ask `has_byte_dots` first");
        // SAFETY: `self` proves AVX-512, and the flag VNNI.
        unsafe { add_products(sums, bytes, signs) }
    }

    #[inline(always)]
    fn positions(self, mask: u64, first: u8, out: &mut [u8; 64]) {
        if self.vbmi {
            let all =
                self.counting(0) * 0x0404_0404 + (0x0302_0100 + 0x0101_0101 * u32::from(first));
            // SAFETY: `self` proves AVX-512, the flag VBMI2, and `out` holds the 64 bytes.
            unsafe { _mm512_storeu_si512(out.as_mut_ptr().cast(), compress(all.raw, mask)) }
        } else {
            positions_by_table(mask, first, out);
        }
    }

    #[inline(always)]
    fn counting_ones(self, work: impl FnOnce()) {
        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vpopcntdq,popcnt")]
        fn enabled(work: impl FnOnce()) {
            work();
        }
        // SAFETY: `self` proves AVX-512, and the flag VPOPCNTDQ.
        if self.vbmi { unsafe { enabled(work) } } else { work() }
    }

    #[inline(always)]
    fn differing_bits(self, a: &[CacheLine], b: &[CacheLine]) -> u32 {
        if self.vbmi {
            differing(a.as_flattened(), b.as_flattened())
        } else {
            self.avx2.differing_bits(a, b)
        }
    }

    #[inline(always)]
    fn xorshift(self, draws: [[u32; 4]; 2]) -> [[u32; 4]; 2] {
        self.avx2.xorshift(draws)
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
