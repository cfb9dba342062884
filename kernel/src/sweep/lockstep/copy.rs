//! The copy of a chain on which the lockstep sweep works: a byte for each spin, and a *cell* for each
//! local field.
//!
//! With 16-bit couplings the cells are words, in the order of their sites. Narrower couplings have
//! cells of half a word, which halves the work of adding a row. Each *group* of 64 columns then takes
//! two lines, in the order in which a shift and a mask bring a line of 8-bit couplings apart:
//!
//! | | low half of word `w` | high half |
//! |---|---|---|
//! | first line | column `w` | column `32 + w` |
//! | second line | column `16 + w` | column `48 + w` |
//!
//! Such a cell holds its field plus 2^15. It is then never negative, so one addition of words changes
//! two fields with no carry between them.

use crate::arch::{LINE, Lanes, Simd};
use crate::couplings::{Packed, Width};
use crate::rule::LogScale;
use crate::sweep::state::ChainState;

/// The most chains in lockstep. With more, their matrices would crowd each other out of the cache.
pub(crate) const MAX_LOCKSTEP: usize = LINE;
/// The most spins that this sweep can serve. A byte names a site, which spares a round its bounds
/// checks, and 16 larger matrices would not stay in the second-level cache.
pub(crate) const MAX_LOCKSTEP_SPINS: usize = 256;
/// The words that the most cells of half a word take.
pub(super) const HALF_WORDS: usize = MAX_LOCKSTEP_SPINS / 2;
const GROUP: usize = 4 * LINE;
/// What a cell of half a word holds beyond its field.
const BIAS: u32 = 1 << 15;
/// Multiplying by this puts a number into both halves of a word.
const BOTH: u32 = 0x0001_0001;

/// A chain with its couplings and its temperature, for the length of one sweep. Its
/// [fields must fit](fields_fit).
pub(crate) struct LockstepChain<'a> {
    pub(crate) packed: Packed<'a>,
    pub(crate) state: ChainState<'a>,
    pub(crate) scale: LogScale,
}

/// Whether every local field of a small model fits its cell, whatever the spins do. If not, its chains
/// must be swept alone, with their own 32-bit fields.
#[inline(always)]
pub(crate) fn fields_fit(packed: Packed, spins: usize, external: &[i32]) -> bool {
    let external = external.iter().map(|field| field.unsigned_abs()).max().unwrap_or(0);
    // A one-bit row moves its own site's field too, until that is corrected.
    let most = (packed.largest * (spins as u32 + 1)).saturating_add(external);
    packed.width == Width::Sixteen || most < BIAS
}

/// The index of each site's cell, if those take half a word.
#[inline(always)]
pub(super) fn half_cells<S: Simd>(sites: Lanes<S>) -> Lanes<S> {
    (sites & !63) | ((sites & 31) << 1) | ((sites >> 5) & 1)
}

/// A chain with couplings of this many `BITS`, and this many `WORDS` of cells.
#[repr(C, align(64))]
pub(super) struct ChainCopy<const BITS: u32, const WORDS: usize> {
    cells: [u32; WORDS],
    /// 1 for each spin that is +1, and otherwise 0.
    is_up: [u8; MAX_LOCKSTEP_SPINS],
    flips: u32,
}

impl<const BITS: u32, const WORDS: usize> ChainCopy<BITS, WORDS> {
    pub(super) const EMPTY: Self =
        Self { cells: [0; WORDS], is_up: [0; MAX_LOCKSTEP_SPINS], flips: 0 };
    const WIDTH: Width = Width::from_bits(BITS).unwrap();

    #[inline(always)]
    pub(super) fn read<S: Simd>(&mut self, simd: S, state: &ChainState) {
        const ONES: u64 = u64::MAX / 255;

        if BITS == 16 {
            self.cells[..state.fields.len()].copy_from_slice(state.fields);
        } else {
            let groups = self.cells.chunks_exact_mut(GROUP / 2);
            for (fields, cells) in state.fields.chunks_exact(GROUP).zip(groups) {
                for word in (0..GROUP / 2).step_by(S::LANES) {
                    let low = simd.load(&fields[word..]) & 0xffff;
                    let high = simd.load(&fields[GROUP / 2 + word..]) << 16;
                    ((low | high) ^ (BOTH * BIAS)).store(&mut cells[word..]);
                }
            }
        }
        for (word, is_up) in state.spins.iter().zip(self.is_up.as_chunks_mut::<32>().0) {
            for (bits, bytes) in word.to_le_bytes().into_iter().zip(is_up.as_chunks_mut().0) {
                // Byte `k` keeps bit `k`, and a sum then carries that to the byte's top.
                let own_bits = (u64::from(bits) * ONES) & 0x8040_2010_0804_0201;
                *bytes = ((own_bits + 0x7f * ONES) >> 7 & ONES).to_le_bytes();
            }
        }
    }

    /// Gives the chain its new spins, fields and count of flips.
    #[inline(always)]
    pub(super) fn write<S: Simd>(&self, simd: S, state: &mut ChainState) {
        if BITS == 16 {
            state.fields.copy_from_slice(&self.cells[..state.fields.len()]);
        } else {
            let groups = self.cells.chunks_exact(GROUP / 2);
            for (fields, cells) in state.fields.chunks_exact_mut(GROUP).zip(groups) {
                for word in (0..GROUP / 2).step_by(S::LANES) {
                    let [low, high] = (simd.load(&cells[word..]) ^ (BOTH * BIAS)).halves(0);
                    low.store(&mut fields[word..]);
                    high.store(&mut fields[GROUP / 2 + word..]);
                }
            }
        }
        for (word, is_up) in state.spins.iter_mut().zip(self.is_up.as_chunks::<32>().0) {
            *word = 0;
            for (index, &bytes) in is_up.as_chunks().0.iter().enumerate() {
                // The product gathers the low bits of eight bytes in its top byte.
                let bits = u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
                *word |= (bits as u32) << (8 * index);
            }
        }
        state.count_flips(self.flips.into());
    }

    /// 1 if the spin is +1, and otherwise 0.
    #[inline(always)]
    pub(super) fn is_up(&self, site: u8) -> u8 {
        self.is_up[usize::from(site)]
    }

    #[inline(always)]
    pub(super) fn field(&self, cell: u8) -> u32 {
        if BITS == 16 {
            return self.cells[usize::from(cell)];
        }
        // The cells can be read as half words, since every vector back end is little-endian.
        u32::from(bytemuck::cast_slice::<_, u16>(&self.cells)[usize::from(cell)]).wrapping_sub(BIAS)
    }

    /// Flips the spin at a site, whose field is in this cell, and adds its row to the fields.
    #[inline(always)]
    pub(super) fn flip<S: Simd>(
        &mut self,
        simd: S,
        matrix: &[u32],
        spins: usize,
        (site, cell): (u8, u8),
    ) {
        let stride = Self::WIDTH.stride(spins);
        let row = matrix[usize::from(site) * stride..][..stride].as_chunks::<LINE>().0;
        // This is all ones if the spin turns down, and its row is to be subtracted.
        let down = u32::from(self.is_up(site)).wrapping_neg();
        self.is_up[usize::from(site)] ^= 1;
        self.flips += 1;
        // A line of the row goes into two lines of cells. At one bit, it goes into all of them.
        let pairs = if BITS == 1 { spins.div_ceil(GROUP) } else { row.len() };
        for (index, cells) in self.cells.as_chunks_mut::<{ 2 * LINE }>().0.iter_mut().enumerate() {
            if index == pairs {
                break;
            }
            for word in (0..LINE).step_by(S::LANES) {
                let slots = simd.load(&row[if BITS == 1 { 0 } else { index }][word..]) ^ down;
                let [first, second] = Self::changes(slots, index, down);
                first.add_to(&mut cells[word..]);
                second.add_to(&mut cells[LINE + word..]);
            }
        }
        if BITS == 1 {
            // One bit cannot hold zero, so the row had -1 on its diagonal.
            let own = &mut bytemuck::cast_slice_mut::<_, u16>(&mut self.cells)[usize::from(cell)];
            *own = own.wrapping_add_signed(2 * (down as i16 | 1));
        }
    }

    /// What some words of a row add to each of a `pair` of lines of cells. The words have been
    /// inverted if `down` is all ones. That gives the stored form of `-J` at one bit, and otherwise
    /// that of `-J - 1`.
    #[inline(always)]
    fn changes<S: Simd>(slots: Lanes<S>, pair: usize, down: u32) -> [Lanes<S>; 2] {
        let ([first, second], mask, offset) = match Self::WIDTH {
            Width::One => {
                let four = (slots >> (4 * pair as u32)) & 15;
                let halves = four | (four << 14);
                ([halves << 2, halves << 1], BOTH * 4, BOTH * 2)
            }
            Width::Eight => ([slots << 1, slots >> 7], BOTH * 0x1fe, BOTH * (256 - (down & 2))),
            _ => ([slots << 1, slots >> 15], 0x1_fffe, 0x1_0000 - (down & 2)),
        };
        [(first & mask) - offset, (second & mask) - offset]
    }
}
