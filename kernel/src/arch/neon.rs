//! The NEON back end for 64-bit Arm, with four lanes.

use core::arch::aarch64::*;
use core::arch::asm;

use super::lanes::Simd;

/// The NEON back end. It needs no detection, since this module is compiled only for targets that
/// always have NEON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Neon;

type Raw = uint32x4_t;

impl Simd for Neon {
    type Raw = Raw;
    const LANES: usize = 4;

    in_registers! {
        add => vaddq_u32,
        sub => vsubq_u32,
        mul => vmulq_u32,
        and => vandq_u32,
        or => vorrq_u32,
        xor => veorq_u32,
        min => vminq_u32,
        equal => vceqq_u32,
    }

    in_registers! {
        fn broadcast(self, value: u32) -> Raw { vdupq_n_u32(value) }
        fn shl(self, a: Raw, count: Raw) -> Raw { vshlq_u32(a, vreinterpretq_s32_u32(count)) }
        fn unzip(self, a: Raw, b: Raw) -> [Raw; 2] { [vuzp1q_u32(a, b), vuzp2q_u32(a, b)] }
        fn leading_zeros(self, a: Raw) -> Raw { vclzq_u32(a) }

        fn sar(self, a: Raw, count: Raw) -> Raw {
            let right = vnegq_s32(vreinterpretq_s32_u32(count));
            vreinterpretq_u32_s32(vshlq_s32(vreinterpretq_s32_u32(a), right))
        }

        fn greater(self, a: Raw, b: Raw) -> Raw {
            vcgtq_s32(vreinterpretq_s32_u32(a), vreinterpretq_s32_u32(b))
        }

        fn byte_signs(self, a: Raw) -> u64 {
            // The product gathers a lane's four signs in its top bits.
            let signs = self.and(a, self.broadcast(0x8080_8080));
            let fours = self.mul(signs, self.broadcast(0x0020_4081));
            let bits = self.shl(self.shr(fours, self.broadcast(28)), self.read(&[0, 4, 8, 12]));
            vaddvq_u32(bits).into()
        }

        fn odd_bytes(self, a: Raw) -> Raw {
            vreinterpretq_u32_u16(vshrq_n_u16::<8>(vreinterpretq_u16_u32(a)))
        }

        fn add_byte_products(self, sums: Raw, bytes: Raw, signs: Raw) -> Raw {
            let (even, odd) = (self.and(bytes, self.broadcast(0x00ff_00ff)), self.odd_bytes(bytes));
            let signs = vreinterpretq_s16_u32(signs);
            let even_signs = vshrq_n_s16::<8>(vshlq_n_s16::<8>(signs));
            let sums =
                vmlaq_s16(vreinterpretq_s16_u32(sums), vreinterpretq_s16_u32(even), even_signs);
            vreinterpretq_u32_s16(vmlaq_s16(
                sums,
                vreinterpretq_s16_u32(odd),
                vshrq_n_s16::<8>(signs),
            ))
        }

        fn high_product(self, a: Raw, b: Raw) -> Raw {
            let (low, high) = (vmull_u32(vget_low_u32(a), vget_low_u32(b)), vmull_high_u32(a, b));
            vuzp2q_u32(vreinterpretq_u32_u64(low), vreinterpretq_u32_u64(high))
        }

        fn scale(self, a: Raw, factor: u32, shift: u32) -> Raw {
            let right = vdupq_n_s64(-i64::from(shift));
            let low = vshlq_u64(vmull_n_u32(vget_low_u32(a), factor), right);
            let high = vshlq_u64(vmull_high_n_u32(a, factor), right);
            self.min(vqmovn_high_u64(vqmovn_u64(low), high), self.broadcast(i32::MAX as u32))
        }
    }

    #[inline(always)]
    fn read(self, words: &[u32]) -> Raw {
        // SAFETY: the target has NEON, and the slice holds the 16 bytes.
        unsafe { vld1q_u32(words[..4].as_ptr()) }
    }

    #[inline(always)]
    fn write(self, a: Raw, words: &mut [u32]) {
        // SAFETY: the target has NEON, and the slice holds the 16 bytes.
        unsafe { vst1q_u32(words[..4].as_mut_ptr(), a) }
    }

    #[inline(always)]
    fn lookup(self, table: &[u32; 32], index: Raw) -> Raw {
        let (low, high) = bytemuck::cast_slice::<u32, u8>(table).split_at(64);
        // SAFETY: the target has NEON, and each half of the table holds the 64 bytes read from it.
        unsafe {
            let (low, high) = (vld1q_u8_x4(low.as_ptr()), vld1q_u8_x4(high.as_ptr()));
            // Word k is bytes 4k to 4k + 3. An offset beyond a half selects nothing from it.
            let word = self.and(index, self.broadcast(31));
            let bytes =
                vreinterpretq_u8_u32(vmlaq_n_u32(self.broadcast(0x0302_0100), word, 0x0404_0404));
            let from_low = vqtbl4q_u8(low, bytes);
            vreinterpretq_u32_u8(vqtbx4q_u8(from_low, high, veorq_u8(bytes, vdupq_n_u8(64))))
        }
    }

    #[inline(always)]
    fn shr(self, a: Raw, count: Raw) -> Raw {
        // A negative count shifts right.
        self.shl(a, self.sub(self.broadcast(0), count))
    }

    #[inline(always)]
    fn prefetch(self, words: &[u32], index: usize) {
        let address = words.as_ptr().wrapping_add(index);
        // SAFETY: a prefetch never faults, whatever the address.
        unsafe {
            asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags))
        }
    }

    #[inline(always)]
    fn prefetch_far(self, words: &[u32], index: usize) {
        let address = words.as_ptr().wrapping_add(index);
        // SAFETY: a prefetch never faults, whatever the address.
        unsafe {
            asm!("prfm pldl2keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags))
        }
    }
}

#[cfg(test)]
mod tests {
    /// If NEON were not detected, the comparisons between back ends would pass without having run
    /// it.
    #[test]
    fn neon_is_the_default_back_end() {
        assert_eq!(crate::Backend::detect().name(), "neon");
    }
}
