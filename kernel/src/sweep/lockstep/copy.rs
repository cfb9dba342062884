//! The copy of a chain on which the lockstep sweep works: a byte for each spin, and a *cell* of 16
//! or 32 bits for each local field.
//!
//! Cells of 16 bits halve the work of adding a row. Each 64 columns then take two lines, in the
//! order in which a shift and a mask bring a line of 8-bit couplings apart:
//!
//! | | low half of word `w` | high half |
//! |---|---|---|
//! | first line | column `w` | column `32 + w` |
//! | second line | column `16 + w` | column `48 + w` |
//!
//! Such a cell holds its field plus 2^15. It is then never negative, so one addition of words changes
//! two fields with no carry between them.

use super::{LockstepChain, MAX_LOCKSTEP_SPINS as SPINS};
use crate::arch::{LINE, Lanes, Simd};
use crate::couplings::Width;
use crate::model::Shape;
use crate::sweep::state::ChainState;

/// The number of columns that are read, written or changed at once.
const GROUP: usize = 4 * LINE;
/// What a 16-bit cell holds beyond its field.
const BIAS: u32 = 1 << 15;
/// Multiplying by this puts a number into both halves of a word.
const BOTH: u32 = 0x0001_0001;

/// The size of a copy's cells, and their layout.
pub(super) trait FieldBits: Sized {
    /// The cells of a [`GROUP`] of columns.
    type Cells: bytemuck::Pod;
    const ZERO: Self::Cells;

    /// Whether couplings of this width can have such fields.
    fn serves(width: Width) -> bool;

    /// The index of each site's cell.
    fn cells<S: Simd>(sites: Lanes<S>) -> Lanes<S>;

    fn field(groups: &[Self::Cells; SPINS / GROUP], cell: u8) -> i32;

    /// Adds to the field in one cell.
    fn add_to_field(groups: &mut [Self::Cells; SPINS / GROUP], cell: u8, change: i32);

    /// Converts a group's fields to cells, and back.
    fn read<S: Simd>(simd: S, fields: &[u32; GROUP], cells: &mut Self::Cells);
    fn write<S: Simd>(simd: S, cells: &Self::Cells, fields: &mut [u32; GROUP]);

    /// Adds twice a group of a row's couplings to its cells, or subtracts them if `down` is all ones.
    fn add<S: Simd>(simd: S, row: RowGroup, down: u32, cells: &mut Self::Cells);
}

/// The couplings of a `row` with the columns of one `group`.
#[derive(Clone, Copy)]
pub(super) struct RowGroup<'a> {
    width: Width,
    row: &'a [u32],
    group: usize,
}

impl RowGroup<'_> {
    /// A vector of the words that hold one of the group's four runs of 16 columns, from `word` on.
    /// They are shifted to bring that run's slot to the bottom.
    #[inline(always)]
    fn slots<S: Simd>(self, simd: S, run: usize, word: usize) -> Lanes<S> {
        let (slot, slots) = (4 * self.group + run, self.width.slots());
        simd.load(&self.row[slot / slots * LINE + word..]) >> (slot % slots) as u32 * self.width.bits()
    }
}

/// Fields of 16 bits.
pub(super) struct Half;

impl Half {
    /// Whether every field of this chain stays within 16 bits, whatever its spins do.
    #[inline(always)]
    pub(super) fn holds(chain: &LockstepChain, spins: usize) -> bool {
        let external = chain.state.external.iter().map(|field| field.unsigned_abs()).max();
        // A one-bit row moves its own site's field too, until that is corrected.
        (chain.packed.largest * (spins as u32 + 1)).saturating_add(external.unwrap_or(0)) < BIAS
    }
}

impl FieldBits for Half {
    type Cells = [u32; GROUP / 2];
    const ZERO: Self::Cells = [0; GROUP / 2];

    #[inline(always)]
    fn serves(width: Width) -> bool {
        width != Width::Sixteen
    }

    #[inline(always)]
    fn cells<S: Simd>(sites: Lanes<S>) -> Lanes<S> {
        (sites & !63) | ((sites & 31) << 1) | ((sites >> 5) & 1)
    }

    #[inline(always)]
    fn field(groups: &[Self::Cells; SPINS / GROUP], cell: u8) -> i32 {
        // The cells can be read as half words, since every vector back end is little-endian.
        i32::from(bytemuck::cast_ref::<_, [u16; SPINS]>(groups)[usize::from(cell)]) - BIAS as i32
    }

    #[inline(always)]
    fn add_to_field(groups: &mut [Self::Cells; SPINS / GROUP], cell: u8, change: i32) {
        let cell = &mut bytemuck::cast_mut::<_, [u16; SPINS]>(groups)[usize::from(cell)];
        *cell = cell.wrapping_add_signed(change as i16);
    }

    #[inline(always)]
    fn read<S: Simd>(simd: S, fields: &[u32; GROUP], cells: &mut Self::Cells) {
        for word in (0..GROUP / 2).step_by(S::LANES) {
            let (low, high) = (simd.load(&fields[word..]), simd.load(&fields[GROUP / 2 + word..]));
            (((low & 0xffff) | (high << 16)) ^ (BOTH * BIAS)).store(&mut cells[word..]);
        }
    }

    #[inline(always)]
    fn write<S: Simd>(simd: S, cells: &Self::Cells, fields: &mut [u32; GROUP]) {
        for word in (0..GROUP / 2).step_by(S::LANES) {
            let [low, high] = (simd.load(&cells[word..]) ^ (BOTH * BIAS)).halves(0);
            low.store(&mut fields[word..]);
            high.store(&mut fields[GROUP / 2 + word..]);
        }
    }

    #[inline(always)]
    fn add<S: Simd>(simd: S, row: RowGroup, down: u32, cells: &mut Self::Cells) {
        for word in (0..LINE).step_by(S::LANES) {
            let slots = row.slots(simd, 0, word) ^ down;
            // Each line's stored values are moved to where they count as the change of a field.
            // Inverting a stored byte gives that of `-J - 1`, and inverting a bit that of `-J`.
            let ([first, second], mask, offset) = if row.width == Width::One {
                let slots = slots & 15;
                let pairs = slots | (slots << 14);
                ([pairs << 2, pairs << 1], 4, 2)
            } else {
                ([slots << 1, slots >> 7], 0x1fe, 256_u32.wrapping_add(down << 1))
            };
            ((first & (BOTH * mask)) - BOTH * offset).add_to(&mut cells[word..]);
            ((second & (BOTH * mask)) - BOTH * offset).add_to(&mut cells[LINE + word..]);
        }
    }
}

/// Fields of 32 bits, in the order of their sites.
pub(super) struct Whole;

impl FieldBits for Whole {
    type Cells = [u32; GROUP];
    const ZERO: Self::Cells = [0; GROUP];

    #[inline(always)]
    fn serves(_: Width) -> bool {
        true
    }

    #[inline(always)]
    fn cells<S: Simd>(sites: Lanes<S>) -> Lanes<S> {
        sites
    }

    #[inline(always)]
    fn field(groups: &[Self::Cells; SPINS / GROUP], cell: u8) -> i32 {
        groups.as_flattened()[usize::from(cell)] as i32
    }

    #[inline(always)]
    fn add_to_field(groups: &mut [Self::Cells; SPINS / GROUP], cell: u8, change: i32) {
        let cell = &mut groups.as_flattened_mut()[usize::from(cell)];
        *cell = cell.wrapping_add_signed(change);
    }

    #[inline(always)]
    fn read<S: Simd>(_: S, fields: &[u32; GROUP], cells: &mut Self::Cells) {
        *cells = *fields;
    }

    #[inline(always)]
    fn write<S: Simd>(_: S, cells: &Self::Cells, fields: &mut [u32; GROUP]) {
        *fields = *cells;
    }

    #[inline(always)]
    fn add<S: Simd>(simd: S, row: RowGroup, down: u32, cells: &mut Self::Cells) {
        // A row of 16-bit couplings may end halfway through the group.
        let runs = (row.row.len() / LINE * row.width.slots() - 4 * row.group).min(4);
        for run in 0..runs {
            for word in (0..LINE).step_by(S::LANES) {
                let couplings = row.width.decode(row.slots(simd, run, word));
                (couplings << 1).negate_where(down).add_to(&mut cells[run * LINE + word..]);
            }
        }
    }
}

#[repr(C, align(64))]
pub(super) struct ChainCopy<'a, F: FieldBits> {
    groups: [F::Cells; SPINS / GROUP],
    /// 1 for each spin that is +1, and otherwise 0.
    is_up: [u8; SPINS],
    matrix: &'a [u32],
    flips: u32,
}

impl<'a, F: FieldBits> ChainCopy<'a, F> {
    pub(super) const EMPTY: Self =
        Self { groups: [F::ZERO; SPINS / GROUP], is_up: [0; SPINS], matrix: &[], flips: 0 };

    #[inline(always)]
    pub(super) fn read<S: Simd>(&mut self, simd: S, chain: &LockstepChain<'a>) {
        const ONES: u64 = u64::MAX / 255;

        self.matrix = chain.packed.words;
        for (fields, cells) in chain.state.fields.as_chunks().0.iter().zip(&mut self.groups) {
            F::read(simd, fields, cells);
        }
        for (word, is_up) in chain.state.spins.iter().zip(self.is_up.as_chunks_mut::<32>().0) {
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
        for (fields, cells) in state.fields.as_chunks_mut().0.iter_mut().zip(&self.groups) {
            F::write(simd, cells, fields);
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
    pub(super) fn field(&self, cell: u8) -> i32 {
        F::field(&self.groups, cell)
    }

    /// Flips the spin at a site, whose field is in this cell, and adds its row to the fields.
    #[inline(always)]
    pub(super) fn flip<S: Simd>(&mut self, simd: S, shape: Shape, (site, cell): (u8, u8)) {
        let (Shape { width, spins, .. }, stride) = (shape, shape.stride());
        let row = &self.matrix[usize::from(site) * stride..][..stride];
        let down = u32::from(self.is_up(site)).wrapping_neg();
        self.is_up[usize::from(site)] ^= 1;
        self.flips += 1;
        for (group, cells) in self.groups.iter_mut().enumerate() {
            if group * GROUP >= spins {
                break;
            }
            F::add(simd, RowGroup { width, row, group }, down, cells);
        }
        if width == Width::One {
            // One bit cannot hold zero, so the row had -1 on its diagonal.
            F::add_to_field(&mut self.groups, cell, 2 * (down as i32 | 1));
        }
    }
}
