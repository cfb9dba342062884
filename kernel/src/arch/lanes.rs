//! Vectors of 32-bit lanes: the [`Simd`] trait that each back end implements, and the [`Lanes`]
//! type that the algorithms use.
//!
//! `Simd` works on a back end's raw registers. `Lanes` pairs a register with its back end, so that
//! algorithms can use ordinary operators. A method of `Simd` that has a default body is built from
//! the others, and a back end overrides it only if it has a faster way.

use core::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Range, Shl, Shr, Sub};

use super::gather::Gather;
use super::line::{CacheLine, LINE};
use super::products::{ByteRows, Factors, ROWS, accumulate};

/// The number of random draws that [`Simd::try_log_odds`] takes at once.
pub(crate) const LOG_BATCH: usize = 32;

/// Operations on vectors of 32-bit lanes. Arithmetic wraps, and shift counts are below 32.
pub(crate) trait Simd: Copy {
    type Raw: Copy;
    /// The number of lanes in a vector. It divides 16, so a cache line is a whole number of
    /// vectors.
    const LANES: usize;

    /// [`LANES`](Self::LANES), for code that has a back end's value but no name for its type.
    #[inline(always)]
    fn lanes(self) -> usize {
        Self::LANES
    }

    /// A vector with this value in every lane.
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
    /// Collects the top bit of every byte: that of byte `b` of lane `k` becomes bit `4k + b`.
    fn byte_signs(self, a: Self::Raw) -> u64;
    /// Two vectors. The first holds the even lanes of `a` and then those of `b`, and the second
    /// holds their odd lanes.
    fn unzip(self, a: Self::Raw, b: Self::Raw) -> [Self::Raw; 2];
    /// The number of leading zeros in each lane. No lane may be zero.
    fn leading_zeros(self, a: Self::Raw) -> Self::Raw;
    /// The upper word of the unsigned product.
    fn high_product(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// `min(a * factor >> shift, i32::MAX)`, in 64 bits. `shift` is below 64.
    fn scale(self, a: Self::Raw, factor: u32, shift: u32) -> Self::Raw;

    /// `a * factor >> 32`, in 64 bits. `factor` is below 2^31.
    #[inline(always)]
    fn mul_high(self, a: Self::Raw, factor: u32) -> Self::Raw {
        // `scale` is quicker for shifts beyond 32, so the factor is doubled and the shift is one
        // more.
        self.scale(a, 2 * factor, 33)
    }

    /// A full adder in every bit position: returns the sum bits and the carry bits of `a + b + c`.
    /// The result has the shortest latency from `a`, so pass the running total there.
    #[cfg_attr(optimised, inline(always))]
    fn full_add(self, a: Self::Raw, b: Self::Raw, c: Self::Raw) -> [Self::Raw; 2] {
        let one = self.xor(b, c);
        [self.xor(a, one), self.xor(b, self.and(one, self.xor(a, b)))]
    }

    /// Collects the top bit of every lane: that of lane `k` becomes bit `k`.
    #[inline(always)]
    fn lane_signs(self, a: Self::Raw) -> u32 {
        ((Lanes { simd: self, raw: a } >> 31) << self.counting(0)).total()
    }

    /// Adds `value` to each lane `k` for which bit `first + k` of `bits` is set.
    #[cfg_attr(optimised, inline(always))]
    fn add_where(self, a: Self::Raw, bits: u32, first: usize, value: u32) -> Self::Raw {
        let mask = (self.splat(bits) << (self.splat(31) - self.counting(first))).sar(31);
        self.add(a, (mask & value).raw)
    }

    /// Bytes 1 and 3 of each lane, as its two 16-bit halves.
    #[cfg_attr(optimised, inline(always))]
    fn odd_bytes(self, a: Self::Raw) -> Self::Raw {
        self.and(self.shr(a, self.broadcast(8)), self.broadcast(0x00ff_00ff))
    }

    /// Each lane's low and high signed 16-bit half, shifted left by less than 15.
    #[cfg_attr(optimised, inline(always))]
    fn halves(self, a: Self::Raw, shift: u32) -> [Self::Raw; 2] {
        let a = Lanes { simd: self, raw: a };
        [((a << 16).sar(16) << shift).raw, (a.sar(16) << shift).raw]
    }

    /// The sum of each lane's signed 16-bit halves.
    #[inline(always)]
    fn sum_halves(self, a: Self::Raw) -> Self::Raw {
        let [low, high] = self.halves(a, 0);
        self.add(low, high)
    }

    /// Adds to each 16-bit half of `sums` the two products of the bytes in that half: unsigned ones
    /// from `bytes`, and -1, 0 or 1 from `signs`.
    #[inline(always)]
    fn add_byte_products(self, sums: Self::Raw, bytes: Self::Raw, signs: Self::Raw) -> Self::Raw {
        let lanes = |raw| Lanes { simd: self, raw };
        let (sums, bytes, signs) = (lanes(sums), lanes(bytes), lanes(signs));
        let mut halves = [sums, sums >> 16];
        for byte in 0..4 {
            let product = (signs << (24 - 8 * byte)).sar(24) * ((bytes >> (8 * byte)) & 0xff);
            halves[byte as usize / 2] = halves[byte as usize / 2] + product;
        }
        ((halves[0] & 0xffff) | (halves[1] << 16)).raw
    }

    /// Whether [`add_byte_dots`](Self::add_byte_dots) is one instruction, and so the faster of the two.
    #[inline(always)]
    fn has_byte_dots(self) -> bool {
        false
    }

    /// Like [`add_byte_products`](Self::add_byte_products), but adds all four products to the whole lane.
    /// Call it only if the back end [has it](Self::has_byte_dots).
    #[inline(always)]
    fn add_byte_dots(self, sums: Self::Raw, bytes: Self::Raw, signs: Self::Raw) -> Self::Raw {
        self.add(sums, self.sum_halves(self.add_byte_products(self.broadcast(0), bytes, signs)))
    }

    /// The sum of the two products of each lane's signed 16-bit halves.
    #[inline(always)]
    fn half_products(self, a: Self::Raw, b: Self::Raw) -> Self::Raw {
        let ([a_low, a_high], [b_low, b_high]) = (self.halves(a, 0), self.halves(b, 0));
        self.add(self.mul(a_low, b_low), self.mul(a_high, b_high))
    }

    /// An integer matrix product. For each row of the factors, each lane gets the sum of the row's
    /// bytes times that lane's signs.
    #[inline(always)]
    fn products<const V: usize>(self, factors: Factors<impl ByteRows, V>) -> [Self::Raw; ROWS] {
        self.products_by_halves(factors)
    }

    /// Computes [`products`](Self::products) in the 16-bit halves of each lane, which are just wide
    /// enough for the longest row.
    #[cfg_attr(optimised, inline(always))]
    fn products_by_halves<const V: usize>(
        self,
        factors: Factors<impl ByteRows, V>,
    ) -> [Self::Raw; ROWS] {
        let mut sums = accumulate!(self, factors, |sum, bytes, signs| {
            self.add_byte_products(sum, self.broadcast(bytes), signs)
        });
        for sum in &mut sums {
            *sum = self.sum_halves(*sum);
        }
        sums
    }

    /// Writes the position of each set bit of `mask`, plus `first`, at the start of `out`. `first`
    /// is a multiple of 64. The rest of `out` may be overwritten too.
    #[inline(always)]
    fn positions(self, mask: u64, first: u8, out: &mut [u8; 64]) {
        positions_by_table(mask, first, out);
    }

    /// Runs `work`, which must be inlined, with any further instructions that the compiler could use
    /// for its loops of `count_ones`.
    #[inline(always)]
    fn counting_ones(self, work: impl FnOnce()) {
        work();
    }

    /// The number of bits in which two equally long runs of lines differ. Call it under
    /// [`counting_ones`](Self::counting_ones) where that is cheap enough.
    #[inline(always)]
    fn differing_bits(self, a: &[CacheLine], b: &[CacheLine]) -> u32 {
        differing(a.as_flattened(), b.as_flattened())
    }

    /// Advances two xorshift generators at once. Given four consecutive draws of each, which are
    /// its whole state, it returns the next four.
    #[inline(always)]
    fn xorshift(self, mut draws: [[u32; 4]; 2]) -> [[u32; 4]; 2] {
        for four in &mut draws {
            let mut generator = Xorshift(*four);
            four.fill_with(|| generator.draw());
        }
        draws
    }

    /// Tries a short cut from draws to the Glauber rule's thresholds. It returns `false`, and
    /// changes nothing, if the back end has no short cut or cannot be sure of every threshold.
    ///
    /// A threshold is `factor log2((1 - u)/u)`, rounded down, where each lane's factor is given as
    /// the bits of an `f32`.
    #[inline(always)]
    fn try_log_odds(self, _draws: &mut [u32; LOG_BATCH], _factors: Self::Raw) -> bool {
        false
    }

    /// Whether [`gather`](Self::gather) uses byte permutes on a row of this many words. Where it
    /// can, that is far faster than 64 separate loads.
    #[inline(always)]
    fn permutes_rows(self, _words: usize) -> bool {
        false
    }

    /// Prepares a [`Gather`] to pick the bytes at these offsets from rows of this many words.
    #[inline(always)]
    fn set_gather(self, gather: &mut Gather, offsets: &[CacheLine; 4], words: usize) {
        gather.set(offsets, words);
    }

    /// Picks the bytes that `gather` names from `row`. It fills at least these `words` of `out`.
    #[inline(always)]
    fn gather(self, row: &[u32], gather: &Gather, words: Range<usize>, out: &mut CacheLine) {
        gather.by_loads(row, words, out);
    }

    /// Hints that `words[index]` will be read soon. Any index is harmless.
    #[inline(always)]
    fn prefetch(self, _words: &[u32], _index: usize) {}

    /// Hints that `words[index]` will be read later, so should stay out of the first-level cache.
    #[inline(always)]
    fn prefetch_far(self, _words: &[u32], _index: usize) {}

    #[cfg_attr(optimised, inline(always))]
    fn splat(self, value: u32) -> Lanes<Self> {
        Lanes { simd: self, raw: self.broadcast(value) }
    }

    #[cfg_attr(optimised, inline(always))]
    fn load(self, words: &[u32]) -> Lanes<Self> {
        Lanes { simd: self, raw: self.read(words) }
    }

    /// The vector `first, first + 1, ...`.
    #[inline(always)]
    fn counting(self, first: usize) -> Lanes<Self> {
        self.load(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]) + first as u32
    }
}

/// The state of xorshift, which is its latest four draws.
#[derive(Clone, Copy)]
pub(crate) struct Xorshift(pub(crate) [u32; 4]);

impl Xorshift {
    #[inline(always)]
    pub(crate) fn draw(&mut self) -> u32 {
        let [x, y, z, w] = self.0;
        let mixed = x ^ x << 11;
        self.0 = [y, z, w, w ^ w >> 19 ^ mixed ^ mixed >> 8];
        self.0[3]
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
            #[cfg_attr(optimised, inline(always))]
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
    #[cfg_attr(optimised, inline(always))]
    fn not(self) -> Self {
        self ^ u32::MAX
    }
}

/// Defines methods of [`Lanes`] that call the back end's method of the same name. The first form is
/// for methods of two vectors, and the second for those of one vector and some numbers.
macro_rules! methods {
    ($($name:ident),+) => {$(
        #[cfg_attr(optimised, inline(always))]
        pub(crate) fn $name(self, other: impl Operand<S>) -> Self {
            self.with(self.simd.$name(self.raw, other.raw(self.simd)))
        }
    )+};
    ($($name:ident($($number:ident),*)),+) => {$(
        #[cfg_attr(optimised, inline(always))]
        pub(crate) fn $name(self $(, $number: u32)*) -> Self {
            self.with(self.simd.$name(self.raw $(, $number)*))
        }
    )+};
}

/// The methods of [`Simd`] that have no operator.
impl<S: Simd> Lanes<S> {
    methods!(sar, min, greater, equal, high_product, half_products);
    methods!(leading_zeros(), odd_bytes(), sum_halves(), scale(factor, shift), mul_high(factor));

    /// Another raw vector, paired with the same back end.
    #[inline(always)]
    pub(crate) fn with(self, raw: S::Raw) -> Self {
        Self { simd: self.simd, raw }
    }

    /// Negates the lanes where `mask` is all ones, and keeps those where it is zero.
    #[inline(always)]
    pub(crate) fn negate_where(self, mask: impl Operand<S> + Copy) -> Self {
        (self ^ mask) - mask
    }

    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn store(self, words: &mut [u32]) {
        self.simd.write(self.raw, words);
    }

    #[inline(always)]
    pub(crate) fn lane(self, index: usize) -> u32 {
        let mut line = [0; LINE];
        self.store(&mut line);
        line[index]
    }

    /// The wrapping sum of the lanes.
    #[inline(always)]
    pub(crate) fn total(self) -> u32 {
        let mut line = [0; LINE];
        self.store(&mut line);
        line[..S::LANES].iter().fold(0, |total, &lane| total.wrapping_add(lane))
    }

    /// Adds the vector to the first `LANES` words.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn add_to(self, words: &mut [u32]) {
        (self.simd.load(words) + self).store(words);
    }

    /// Recovers each lane's exact 64-bit sum of up to 32,768 signed terms. `self` is their sum
    /// wrapped to 32 bits, and `upper` is the sum of their upper 16-bit halves.
    #[inline(always)]
    pub(crate) fn widen(self, upper: Self) -> [i64; LINE] {
        let (mut lows, mut highs) = ([0; LINE], [0; LINE]);
        (self - (upper << 16)).store(&mut lows);
        upper.store(&mut highs);
        let mut sums = [0; LINE];
        for (sum, (low, high)) in sums.iter_mut().zip(lows.into_iter().zip(highs)) {
            *sum = (i64::from(high as i32) << 16) + i64::from(low);
        }
        sums
    }

    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn look_up_in(self, table: &[u32; 32]) -> Self {
        self.with(self.simd.lookup(table, self.raw))
    }

    /// [`Simd::try_log_odds`], with these factors.
    #[inline(always)]
    pub(crate) fn try_log_odds(self, draws: &mut [u32; LOG_BATCH]) -> bool {
        self.simd.try_log_odds(draws, self.raw)
    }

    #[inline(always)]
    pub(crate) fn byte_signs(self) -> u64 {
        self.simd.byte_signs(self.raw)
    }

    #[inline(always)]
    pub(crate) fn lane_signs(self) -> u32 {
        self.simd.lane_signs(self.raw)
    }

    #[inline(always)]
    pub(crate) fn add_where(self, bits: u32, first: usize, value: u32) -> Self {
        self.with(self.simd.add_where(self.raw, bits, first, value))
    }

    #[inline(always)]
    pub(crate) fn unzip(self, other: Self) -> [Self; 2] {
        let [even, odd] = self.simd.unzip(self.raw, other.raw);
        [self.with(even), self.with(odd)]
    }

    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn full_add(self, b: Self, c: Self) -> [Self; 2] {
        let [low, high] = self.simd.full_add(self.raw, b.raw, c.raw);
        [self.with(low), self.with(high)]
    }

    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn halves(self, shift: u32) -> [Self; 2] {
        let [low, high] = self.simd.halves(self.raw, shift);
        [self.with(low), self.with(high)]
    }

    #[inline(always)]
    pub(crate) fn add_byte_products(self, bytes: impl Operand<S>, signs: Self) -> Self {
        self.with(self.simd.add_byte_products(self.raw, bytes.raw(self.simd), signs.raw))
    }

    #[inline(always)]
    pub(crate) fn add_byte_dots(self, bytes: Self, signs: Self) -> Self {
        self.with(self.simd.add_byte_dots(self.raw, bytes.raw, signs.raw))
    }
}

/// The number of bits in which two equally long lists of words differ. Call it under `dispatch!`,
/// where the CPU may have an instruction to count them.
#[inline(always)]
pub(crate) fn differing(a: &[u32], b: &[u32]) -> u32 {
    let ((a_pairs, a_rest), (b_pairs, b_rest)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let mut total = 0;
    for (&a, &b) in a_pairs.iter().zip(b_pairs) {
        let (a, b): (u64, u64) = (bytemuck::cast(a), bytemuck::cast(b));
        total += u64::from((a ^ b).count_ones());
    }
    if let ([a], [b]) = (a_rest, b_rest) {
        total += u64::from((a ^ b).count_ones());
    }
    total as u32
}

/// For each value of a byte, the positions of its set bits, packed one to a byte from the bottom
/// up.
static POSITIONS: [u64; 256] = {
    let (mut table, mut byte) = ([0; 256], 1_usize);
    while byte < 256 {
        table[byte] = table[byte & (byte - 1)] << 8 | byte.trailing_zeros() as u64;
        byte += 1;
    }
    table
};

/// Computes [`Simd::positions`] from a table, eight bits at a time and with no branch.
#[inline(always)]
pub(super) fn positions_by_table(mask: u64, first: u8, out: &mut [u8; 64]) {
    const ONES: u64 = u64::MAX / 255;

    let mut end = 0;
    for (index, byte) in (0..).zip(mask.to_le_bytes()) {
        let positions = POSITIONS[usize::from(byte)] | (ONES * (u64::from(first) + 8 * index));
        out[end..end + 8].copy_from_slice(&positions.to_le_bytes());
        end += byte.count_ones() as usize;
    }
}
