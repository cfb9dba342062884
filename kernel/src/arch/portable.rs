//! The back end in plain Rust, which runs everywhere and defines what the others must compute.
//!
//! With one lane it also lets scalar code call functions that are written for vectors: see
//! [`scalar`].

use core::array::from_fn;

use super::lanes::{Lanes, Simd};

/// Vectors as arrays of `N` words.
#[derive(Clone, Copy)]
pub(crate) struct Portable<const N: usize>;

/// The portable back end of this target. A 32-bit core has few registers, so it takes one word at a
/// time. A 64-bit one takes arrays of four, which the compiler can vectorise.
pub(crate) const PORTABLE: Portable<{ if cfg!(target_pointer_width = "64") { 4 } else { 1 } }> =
    Portable;

/// One number, for passing through a function that is written for vectors.
#[inline(always)]
pub(crate) fn scalar(value: u32) -> Lanes<Portable<1>> {
    Portable.splat(value)
}

impl Lanes<Portable<1>> {
    #[inline(always)]
    pub(crate) fn value(self) -> i32 {
        self.raw[0] as i32
    }
}

/// Whether the core has an instruction that counts leading zeros. No `cfg` says so for Arm, but the
/// Arm cores that lack it, such as the Cortex-M0, are also those that lack atomics.
pub(crate) const COUNTS_ZEROS: bool = !cfg!(any(
    all(target_arch = "arm", not(target_has_atomic = "32")),
    all(target_arch = "riscv32", not(target_feature = "zbb"))
));

/// Counts the leading zeros of a word that is not zero, by shifting. On uniform random words the
/// loop runs once on average.
#[inline(always)]
fn shifts_to_top(word: u32) -> u32 {
    let mut zeros = 0;
    while (word << zeros) as i32 >= 0 {
        zeros += 1;
    }
    zeros
}

/// Whether the core has an instruction for 64-bit products. As above, the Arm cores that lack it
/// are those that lack atomics.
const MULTIPLIES_WIDE: bool = !cfg!(all(target_arch = "arm", not(target_has_atomic = "32")));

/// The 64-bit product of two words. Unless the core multiplies `wide`, it is put together from the
/// products of their halves, in half the instructions of the library's call.
#[inline(always)]
const fn product_of_words(a: u32, b: u32, wide: bool) -> u64 {
    if wide {
        return a as u64 * b as u64;
    }
    let (a_low, a_high, b_low, b_high) = (a & 0xffff, a >> 16, b & 0xffff, b >> 16);
    let outer = ((a_high * b_high) as u64) << 32 | (a_low * b_low) as u64;
    outer + (((a_high * b_low) as u64) << 16) + (((a_low * b_high) as u64) << 16)
}

/// The 64-bit product of two words.
#[cfg_attr(thumb = "1", inline(never))]
#[cfg_attr(not(thumb = "1"), inline(always))]
pub(crate) const fn wide_product(a: u32, b: u32) -> u64 {
    product_of_words(a, b, MULTIPLIES_WIDE)
}

/// `a.wrapping_mul(b)`, with no library call.
#[inline(always)]
pub(crate) const fn low_product(a: u64, b: u64) -> u64 {
    if MULTIPLIES_WIDE {
        return a.wrapping_mul(b);
    }
    let crossed = ((a >> 32) as u32).wrapping_mul(b as u32);
    let crossed = crossed.wrapping_add((a as u32).wrapping_mul((b >> 32) as u32));
    product_of_words(a as u32, b as u32, false).wrapping_add((crossed as u64) << 32)
}

/// The upper word of a 64-bit product. Unless the core multiplies `wide`, a factor of up to 16 bits
/// takes only two 32-bit products.
#[inline(always)]
fn mul_high(a: u32, factor: u32, wide: bool) -> u32 {
    if wide || factor > 0xffff {
        (wide_product(a, factor) >> 32) as u32
    } else {
        ((a >> 16) * factor + (((a & 0xffff) * factor) >> 16)) >> 16
    }
}

/// Implements methods of two vectors by applying an expression to each pair of lanes.
macro_rules! lanewise {
    ($($name:ident => |$a:ident, $b:ident| $result:expr),+ $(,)?) => {$(
        #[inline(always)]
        fn $name(self, a: [u32; N], b: [u32; N]) -> [u32; N] {
            from_fn(|lane| {
                let ($a, $b) = (a[lane], b[lane]);
                $result
            })
        }
    )+};
}

impl<const N: usize> Simd for Portable<N> {
    type Raw = [u32; N];
    const LANES: usize = N;

    lanewise! {
        add => |a, b| a.wrapping_add(b),
        sub => |a, b| a.wrapping_sub(b),
        mul => |a, b| a.wrapping_mul(b),
        and => |a, b| a & b,
        or => |a, b| a | b,
        xor => |a, b| a ^ b,
        shl => |a, b| a << b,
        shr => |a, b| a >> b,
        sar => |a, b| (a as i32 >> b) as u32,
        min => |a, b| a.min(b),
        greater => |a, b| u32::from(a as i32 > b as i32).wrapping_neg(),
        equal => |a, b| u32::from(a == b).wrapping_neg(),
    }

    #[inline(always)]
    fn broadcast(self, value: u32) -> [u32; N] {
        [value; N]
    }

    #[inline(always)]
    fn read(self, words: &[u32]) -> [u32; N] {
        let words = &words[..N];
        from_fn(|lane| words[lane])
    }

    #[inline(always)]
    fn write(self, a: [u32; N], words: &mut [u32]) {
        words[..N].copy_from_slice(&a);
    }

    #[inline(always)]
    fn lookup(self, table: &[u32; 32], index: [u32; N]) -> [u32; N] {
        from_fn(|lane| table[index[lane] as usize % 32])
    }

    #[inline(always)]
    fn byte_signs(self, a: [u32; N]) -> u64 {
        (0..4 * N).fold(0, |bits, k| bits | u64::from(a[k / 4] >> (8 * (k % 4) + 7) & 1) << k)
    }

    #[inline(always)]
    fn unzip(self, a: [u32; N], b: [u32; N]) -> [[u32; N]; 2] {
        from_fn(|parity| from_fn(|lane| [a, b].as_flattened()[2 * lane + parity]))
    }

    #[inline(always)]
    fn leading_zeros(self, a: [u32; N]) -> [u32; N] {
        from_fn(|lane| if COUNTS_ZEROS { a[lane].leading_zeros() } else { shifts_to_top(a[lane]) })
    }

    #[inline(always)]
    fn mul_high(self, mut a: [u32; N], factor: u32) -> [u32; N] {
        // On a Cortex-M0, `from_fn` would leave a call here, in the narrow sweep's innermost loop.
        for word in &mut a {
            *word = mul_high(*word, factor, MULTIPLIES_WIDE);
        }
        a
    }

    #[inline(always)]
    fn high_product(self, a: [u32; N], b: [u32; N]) -> [u32; N] {
        from_fn(|lane| ((u64::from(a[lane]) * u64::from(b[lane])) >> 32) as u32)
    }

    #[inline(always)]
    fn scale(self, a: [u32; N], factor: u32, shift: u32) -> [u32; N] {
        from_fn(|lane| (wide_product(a[lane], factor) >> shift).min(i32::MAX as u64) as u32)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn short_products_give_the_wide_ones() {
        for factor in [1, 2, 1000, 65_535, 65_536, 1 << 20, 0x9e37_79b9, u32::MAX] {
            for a in (0..u32::MAX).step_by(429_491).chain([u32::MAX]) {
                assert_eq!(super::mul_high(a, factor, false), super::mul_high(a, factor, true));
                let exact = u64::from(a) * u64::from(factor);
                assert_eq!(super::product_of_words(a, factor, false), exact);
            }
        }
    }

    #[test]
    fn shifting_counts_the_leading_zeros() {
        for zeros in 0..32 {
            assert_eq!(super::shifts_to_top(u32::MAX >> zeros), zeros);
            assert_eq!(super::shifts_to_top(1 << (31 - zeros)), zeros);
        }
    }
}
