//! The spins of a vector of replicas, in the form that the direct sweep multiplies by rows of
//! couplings.
//!
//! Each spin becomes a signed byte, and the bytes are laid out as the columns of a packed 8-bit row
//! are. One instruction can then multiply a word of a row by the four spins that it is coupled to,
//! for a different replica in every lane.

use super::group::Replica;
use crate::arch::{CacheLine, Factors, LINE, LONGEST_PRODUCT, Lanes, PRODUCT_ROWS, Simd};

/// A buffer for one replica's spins, one to a bit.
pub(super) type PackedSpins = [u32; LONGEST_PRODUCT / 32];

/// A byte of +1 or -1 for each spin, and of 0 beyond the last.
pub(super) struct SpinBytes<'a, S: Simd> {
    /// One line for each word of a row. Lane `k` of it holds replica `k`'s spins in the same four
    /// columns as that word.
    lines: &'a mut [CacheLine],
    /// What the offset in the stored couplings adds to a product: 128 times the sum of the signs.
    pub(super) offset: Lanes<S>,
}

/// The word of a row that holds a site's column, and the shift of its byte.
#[inline(always)]
pub(super) fn locate(site: u32) -> (usize, u32) {
    ((site / 64 * 16 + site % 16) as usize, site / 16 % 4 * 8)
}

impl<'a, S: Simd> SpinBytes<'a, S> {
    /// Unpacks the spins of up to a vector of replicas into the `lines`.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn new(
        simd: S,
        lines: &'a mut [CacheLine],
        replicas: &[Replica],
        spins: usize,
    ) -> Self {
        let (mut packed, mut sums) = ([[0; LINE]; LONGEST_PRODUCT / 32], [0; LINE]);
        for (lane, replica) in replicas.iter().enumerate().take(LINE) {
            for (line, &word) in packed.iter_mut().zip(&*replica.state.spins) {
                line[lane] = word;
                sums[lane] += 2 * word.count_ones();
            }
        }
        let blocks = lines.as_chunks_mut::<LINE>().0.iter_mut().zip(packed.as_chunks().0);
        for (block, (lines, [low, high])) in blocks.enumerate() {
            let (low, high) = (simd.load(low), simd.load(high));
            for (word, line) in (0..).zip(lines) {
                // The four columns of a word are 16 apart, so two come from each word of packed
                // spins.
                let (low, high) = ((low >> word) & 0x0001_0001, (high >> word) & 0x0001_0001);
                let ups = ((low | (low >> 8)) & 0xffff) | ((high | (high >> 8)) << 16);
                let columns =
                    (spins - 64 * block).saturating_sub(word as usize).div_ceil(16).min(4);
                (!((ups << 8) - ups - ups) & ((1_u64 << (8 * columns)) - 1) as u32).store(line);
            }
        }
        Self { lines, offset: (simd.load(&sums) - spins as u32) << 7 }
    }

    /// Multiplies each of `N` rows by each of `V` vectors of spins. The products still include the
    /// [offset](Self::offset).
    #[inline(always)]
    pub(super) fn products<const V: usize, const N: usize>(
        vectors: [&Self; V],
        mut bytes: [&[[u32; 2]]; N],
    ) -> [S::Raw; PRODUCT_ROWS] {
        // All the slices are cut to one length, so that the product's loop needs no bounds checks.
        let (pairs, mut signs) = (vectors[0].lines.len() / 2, [&[][..]; V]);
        for (signs, vector) in signs.iter_mut().zip(vectors) {
            *signs = &vector.lines.as_chunks().0[..pairs];
        }
        for row in &mut bytes {
            *row = &row[..pairs];
        }
        vectors[0].offset.simd.products(Factors { bytes, signs })
    }

    /// The signs for one word of a row.
    #[inline(always)]
    pub(super) fn word(&mut self, word: usize) -> &mut CacheLine {
        &mut self.lines[word]
    }

    /// Packs each lane's spins back into bits, one replica to an element of `out`.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn write_spins(&self, out: &mut [PackedSpins]) {
        let simd = self.offset.simd;
        for (block, lines) in self.lines.as_chunks::<LINE>().0.iter().enumerate() {
            // The two lowest bits of a byte differ only for +1. Each byte of a half collects that
            // bit from eight lines.
            let mut halves = [simd.splat(0); 2];
            for (half, lines) in halves.iter_mut().zip(lines.as_chunks::<8>().0) {
                for (bit, line) in (0..).zip(lines) {
                    let signs = simd.load(line);
                    *half = *half | (((signs ^ (signs >> 1)) & 0x0101_0101) << bit);
                }
            }
            let [first, second] = halves;
            let even = (first & 0x00ff_00ff) | ((second & 0x00ff_00ff) << 8);
            let odd = ((first >> 8) & 0x00ff_00ff) | (second & 0xff00_ff00);
            let (mut low, mut high) = ([0; LINE], [0; LINE]);
            ((even & 0xffff) | (odd << 16)).store(&mut low);
            ((even >> 16) | (odd & 0xffff_0000)).store(&mut high);
            for (bits, (low, high)) in out.iter_mut().zip(low.into_iter().zip(high)) {
                bits.as_chunks_mut().0[block] = [low, high];
            }
        }
    }
}
