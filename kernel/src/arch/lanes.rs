//! What a back end provides, and the operators that the algorithms use on top of it.

use core::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Shl, Shr, Sub};

use super::{Line, Picks};

/// Operations on vectors of 32-bit lanes. Arithmetic wraps, and shift counts are below 32.
pub(crate) trait Simd: Copy {
    type Raw: Copy;
    /// Lanes in a vector: a divisor of 16.
    const LANES: usize;

    fn broadcast(self, value: u32) -> Self::Raw;
    /// Reads the first `LANES` words.
    fn read(self, words: &[u32]) -> Self::Raw;
    /// Overwrites the first `LANES` words.
    fn write(self, a: Self::Raw, words: &mut [u32]);
    /// `table[index % 32]` in each lane.
    fn lookup(self, table: &[u32; 32], index: Self::Raw) -> Self::Raw;

    fn add(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn sub(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn mul(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn and(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn or(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn xor(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn shl(self, a: Self::Raw, count: Self::Raw) -> Self::Raw;
    fn shr(self, a: Self::Raw, count: Self::Raw) -> Self::Raw;
    /// Shifts right, copying the sign bit.
    fn sar(self, a: Self::Raw, count: Self::Raw) -> Self::Raw;
    /// The unsigned minimum.
    fn min(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// All ones where `a > b` as signed numbers, otherwise zero.
    fn greater(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// All ones where `a == b`, otherwise zero.
    fn equal(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// The top bit of lane `k` as bit `k`.
    fn sign_bits(self, a: Self::Raw) -> u32;
    /// Leading zeros of lanes that are not zero.
    fn leading_zeros(self, a: Self::Raw) -> Self::Raw;
    /// `min(a * factor >> shift, i32::MAX)`, in 64 bits. `shift` is below 64.
    fn scale(self, a: Self::Raw, factor: u32, shift: u32) -> Self::Raw;

    /// Bytes 1 and 3 of each lane, as its two 16-bit halves.
    #[inline(always)]
    fn odd_bytes(self, a: Self::Raw) -> Self::Raw {
        self.and(self.shr(a, self.broadcast(8)), self.broadcast(0x00ff_00ff))
    }

    /// Whether [`pick`](Self::pick) is much faster than 64 loads, on a row of this many words.
    #[inline(always)]
    fn picks_quickly(self, _words: usize) -> bool {
        false
    }

    /// Readies picks, once they are set, for rows of this many words.
    #[inline(always)]
    fn prepare_picks(self, _picks: &mut Picks, _words: usize) {}

    /// Fills `out` with the chosen bytes of `row`.
    #[inline(always)]
    fn pick(self, row: &[u32], picks: &Picks, out: &mut Line) {
        picks.one_by_one(row, out);
    }

    /// Hints that `words[index]` will be read soon. Any index is harmless.
    #[inline(always)]
    fn prefetch(self, _words: &[u32], _index: usize) {}

    /// Hints that `words[index]` will be read later, so should stay out of the first-level cache.
    #[inline(always)]
    fn prefetch_far(self, _words: &[u32], _index: usize) {}

    #[inline(always)]
    fn splat(self, value: u32) -> Lanes<Self> {
        Lanes { simd: self, raw: self.broadcast(value) }
    }

    #[inline(always)]
    fn load(self, words: &[u32]) -> Lanes<Self> {
        Lanes { simd: self, raw: self.read(words) }
    }

    /// `first, first + 1, ...`
    #[inline(always)]
    fn counting(self, first: usize) -> Lanes<Self> {
        self.load(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]) + first as u32
    }
}

/// A vector of 32-bit lanes. A `u32` on the right of an operator stands for itself in every lane.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd> {
    pub(crate) simd: S,
    pub(super) raw: S::Raw,
}

/// A vector, or a number to repeat across one.
pub(crate) trait Operand<S: Simd> {
    fn raw(self, simd: S) -> S::Raw;
}

impl<S: Simd> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn raw(self, _: S) -> S::Raw {
        self.raw
    }
}

impl<S: Simd> Operand<S> for u32 {
    #[inline(always)]
    fn raw(self, simd: S) -> S::Raw {
        simd.broadcast(self)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident => $name:ident),+) => {$(
        impl<S: Simd, O: Operand<S>> $operator<O> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: O) -> Self {
                self.with(self.simd.$name(self.raw, other.raw(self.simd)))
            }
        }
    )+};
}
operators!(Add add => add, Sub sub => sub, Mul mul => mul, Shl shl => shl, Shr shr => shr);
operators!(BitAnd bitand => and, BitOr bitor => or, BitXor bitxor => xor);

impl<S: Simd> Not for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        self ^ u32::MAX
    }
}

macro_rules! methods {
    ($($name:ident),+) => {$(
        #[inline(always)]
        pub(crate) fn $name(self, other: impl Operand<S>) -> Self {
            self.with(self.simd.$name(self.raw, other.raw(self.simd)))
        }
    )+};
}

/// The methods of [`Simd`] that have no operator.
impl<S: Simd> Lanes<S> {
    methods!(sar, min, greater, equal);

    #[inline(always)]
    fn with(self, raw: S::Raw) -> Self {
        Self { simd: self.simd, raw }
    }

    /// Negates the lanes where `mask` is all ones, and keeps those where it is zero.
    #[inline(always)]
    pub(crate) fn negate_where(self, mask: impl Operand<S> + Copy) -> Self {
        (self ^ mask) - mask
    }

    #[inline(always)]
    pub(crate) fn store(self, words: &mut [u32]) {
        self.simd.write(self.raw, words);
    }

    #[inline(always)]
    pub(crate) fn add_to(self, words: &mut [u32]) {
        (self.simd.load(words) + self).store(words);
    }

    #[inline(always)]
    pub(crate) fn look_up_in(self, table: &[u32; 32]) -> Self {
        self.with(self.simd.lookup(table, self.raw))
    }

    #[inline(always)]
    pub(crate) fn sign_bits(self) -> u64 {
        self.simd.sign_bits(self.raw).into()
    }

    #[inline(always)]
    pub(crate) fn leading_zeros(self) -> Self {
        self.with(self.simd.leading_zeros(self.raw))
    }

    #[inline(always)]
    pub(crate) fn scale(self, factor: u32, shift: u32) -> Self {
        self.with(self.simd.scale(self.raw, factor, shift))
    }

    #[inline(always)]
    pub(crate) fn odd_bytes(self) -> Self {
        self.with(self.simd.odd_bytes(self.raw))
    }
}
