//! How the flip of one attempt acts on later attempts.

use super::block::{BLOCK, Block, packed_width, parts};
use crate::Width;
use crate::arch::{LINE, Line, Simd};
use crate::couplings::Source;

/// One attempt's couplings with the attempts of its own block, and of later ones up to `BLOCKS`.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Influence<const BLOCKS: usize> {
    /// By block and part. Its own block comes first, with zeros for all but the later attempts.
    pub(super) lines: [[Line; 2]; BLOCKS],
    /// The later attempts of its own block at the same site.
    pub(super) repeats: u64,
}

/// The influences of a block's attempts, which may be worked out only when they are needed.
pub(super) trait Influences<const BLOCKS: usize> {
    /// The influences, good for at least the attempts in the mask, and which of those have repeats.
    fn of<S: Simd>(&mut self, simd: S, attempts: u64) -> (&[Influence<BLOCKS>; BLOCK], u64);
}

impl<const BLOCKS: usize> Influence<BLOCKS> {
    pub(super) const EMPTY: Self = Self { lines: [[[0; LINE]; 2]; BLOCKS], repeats: 0 };

    /// Works out the influence of the attempt at this position among the blocks.
    #[inline(always)]
    pub(super) fn enter<S: Simd>(
        &mut self,
        simd: S,
        source: Source,
        blocks: &[Block],
        position: usize,
    ) {
        let (own, attempt) = (position / BLOCK, position % BLOCK);
        let (row, width) = (blocks[own].sites[attempt], source.width());
        for (index, block) in blocks.iter().enumerate().skip(own) {
            let lines = &mut self.lines[if index == own { 0 } else { index }];
            for (part, line) in lines[..parts(width)].iter_mut().enumerate() {
                block.couplings(simd, source, row, part, line);
            }
        }
        for (part, line) in self.lines[0][..parts(width)].iter_mut().enumerate() {
            keep_later(simd, width, part, attempt, line);
        }
        let mut same = 0;
        for first in (0..BLOCK).step_by(S::LANES) {
            same |= simd.load(&blocks[own].sites[first..]).equal(row).sign_bits() << first;
        }
        self.repeats = same & (!1 << attempt);
    }
}

/// Zeroes the couplings, in one part of a block, with `attempt` and the attempts before it.
#[inline(always)]
fn keep_later<S: Simd>(simd: S, width: Width, part: usize, attempt: usize, line: &mut Line) {
    for word in (0..LINE).step_by(S::LANES) {
        // Add to each slot's position so that its top bit says whether it is later.
        let columns = simd.counting(word);
        let (zeros, later) = if width == Width::Sixteen {
            let start = 0x0010_0000 + 0x0001_0001 * (0x7fff + 32 * part - attempt) as u32;
            (0x8000_8000, (((columns | (columns << 16)) + start) >> 15) & 0x0001_0001)
        } else {
            let start = 0x3020_1000 + 0x0101_0101 * (0x7f - attempt) as u32;
            (0x8080_8080, ((columns * 0x0101_0101 + start) >> 7) & 0x0101_0101)
        };
        let later = (later << packed_width(width).bits()) - later;
        (((simd.load(&line[word..]) ^ zeros) & later) ^ zeros).store(&mut line[word..]);
    }
}
