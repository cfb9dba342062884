//! A run of attempts on a small 8-bit model, whose rows are summed two columns to a word until the
//! run ends.
//!
//! This takes half the instructions of adding each row to the 32-bit fields. A row's even and odd
//! slots are masked out, and go to the two 16-bit halves of two words of sums:
//!
//! ```text
//! a row's word w       |  48 + w  |  32 + w  |  16 + w  |     w    |
//! sums' word w         |        32 + w       |           w         |  += word & 0x00ff00ff
//! sums' word 16 + w    |        48 + w       |        16 + w       |  += word >> 8 & 0x00ff00ff
//! ```
//!
//! As in [`sums`](super::sums), a row to subtract is inverted and added. A Cortex-M has its
//! assembly instead.

use core::ops::Range;

use rand_core::Rng;

use super::attempt::attempt;
use super::backlog::Backlog;
use super::rows::NarrowRows;
use crate::arch::{Batch, CacheLine, LINE, unrolled};
use crate::order::SiteOrder;
use crate::rule::UpdateRule;
use crate::sweep::draws::Streams;
use crate::sweep::rows::SignedRow;
use crate::sweep::state::ChainState;

/// A sweep of this many spins has no more flips than 16 bits have room to sum.
const MAX_SPINS: usize = 256;
/// A shorter run would not repay the cost of clearing the sums and of adding them to the fields.
const FEWEST_ATTEMPTS: usize = 32;

/// Makes as many of a range of a sweep's attempts as it can, and returns the first of the rest.
#[inline(never)]
pub(crate) fn run(
    rows: &(impl NarrowRows + ?Sized),
    spins: usize,
    (&rule, order): (&impl UpdateRule, impl SiteOrder),
    state: &mut ChainState,
    streams: &mut Streams<impl Rng>,
    Range { start: mut next, end }: Range<usize>,
) -> usize {
    let suits = spins <= MAX_SPINS && end - next >= FEWEST_ATTEMPTS;
    let Some(matrix) = rows.byte_rows().filter(|_| suits) else { return next };
    let mut lines = heapless::Vec::<_, { MAX_SPINS / 64 }>::new();
    lines.extend((0..spins.div_ceil(64)).map(|_| [0; _]));
    let mut sums = HalfSums { matrix: matrix.as_chunks().0, sums: &mut lines, offset: 0 };
    let mut buffer = Batch::new();
    while let Some(batch) = buffer.draw([&mut streams.sites, &mut streams.acceptance], end - next) {
        for (index, &[site, draw]) in (next..).zip(batch) {
            attempt((&rule, order), (index, spins), state, (site, || draw), &mut sums);
        }
        next += batch.len();
    }
    sums.flush(state.fields);
    next
}

/// The sums of the rows of up to one sweep's flips.
struct HalfSums<'a> {
    matrix: &'a [CacheLine],
    /// The sums of each line of a row.
    sums: &'a mut [[u32; 2 * LINE]],
    /// What the rows' stored offsets and inversions have added to every sum.
    offset: i32,
}

impl HalfSums<'_> {
    /// Adds the sums to the padded fields.
    #[inline(always)]
    fn flush(&self, fields: &mut [u32]) {
        let change = |sum: u32| 2 * (sum as i32 - self.offset);
        let fields: &mut [[[u32; 2 * LINE]; 2]] = fields.as_chunks_mut().0.as_chunks_mut().0;
        for (sums, [lower, upper]) in self.sums.iter().zip(fields) {
            for (word, &pair) in sums.iter().enumerate() {
                lower[word] = lower[word].wrapping_add_signed(change(pair & 0xffff));
                upper[word] = upper[word].wrapping_add_signed(change(pair >> 16));
            }
        }
    }
}

impl Backlog for &mut HalfSums<'_> {
    #[inline(always)]
    fn field_change(&self, site: u32) -> i32 {
        let pair = self.sums[site as usize / 64][site as usize % 32];
        2 * ((pair >> (site >> 1 & 16) & 0xffff) as i32 - self.offset)
    }

    #[inline(always)]
    fn push(self, SignedRow { row, invert }: SignedRow, _: &mut [u32]) {
        let row = &self.matrix[row as usize * self.sums.len()..];
        row.iter().zip(&mut *self.sums).for_each(|(line, sums)| add_line(line, invert, sums));
        self.offset += invert.wrapping_add(128) as i32;
    }
}

#[inline(never)]
fn add_line(line: &CacheLine, invert: u32, sums: &mut [u32; 2 * LINE]) {
    unrolled!(word in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 => {
        let slots = line[word] ^ invert;
        sums[word] += slots & 0x00ff_00ff;
        sums[LINE + word] += slots >> 8 & 0x00ff_00ff;
    });
}
