//! Sums of rows of one-bit couplings, by counting their ones.
//!
//! A set bit stands for +1 and a clear one for -1, so the sum of `n` rows in a column is twice its
//! count of ones, less `n`. A row to subtract is inverted first. [`BitCounters`] counts every
//! column of a vector at once, and the counts are unpacked into the fields only at the end.

use super::counters::BitCounters;
use super::lists::{ReadRows, SignedRow};
use crate::arch::{LINE, Lanes, Simd};
use crate::couplings::Packed;

/// Rows of a tile, in groups of eight. The last group is padded with a row that has no ones.
#[derive(Clone, Copy)]
pub(crate) struct RowOctets<'a> {
    pub(crate) groups: &'a [[u8; 8]],
    /// The number of rows, not counting the padding.
    pub(crate) len: usize,
}

/// Adds up to 255 whole rows to the fields, each `1 << shift` times. The caller must correct for
/// the -1 that each has on its diagonal.
#[inline(always)]
pub(super) fn add<S: Simd>(
    simd: S,
    packed: Packed,
    terms: &[SignedRow],
    shift: u32,
    fields: &mut [u32],
) {
    /// How many lines ahead the rows are prefetched.
    const AHEAD: usize = 2;

    debug_assert!(terms.len() < 256);
    let (matrix, stride) = (packed.words.as_chunks::<LINE>().0, packed.stride / LINE);
    let (groups, rest) = terms.as_chunks::<8>();
    for line in 0..stride {
        let index = |term: &SignedRow| term.row as usize * stride + line;
        // A line has at most four vectors here. Only a 32-bit core's has more, and it takes the
        // narrow sweep.
        let mut counters = [BitCounters::new(simd, 0); 4];
        let counters = &mut counters[..LINE / S::LANES];
        for group in groups {
            let mut lines = [&[0; LINE]; 8];
            for (words, term) in lines.iter_mut().zip(group) {
                simd.prefetch(packed.words, (index(term) + AHEAD) * LINE);
                *words = &matrix[index(term)];
            }
            for (vector, counters) in counters.iter_mut().enumerate() {
                counters.add_eight(
                    #[inline(always)]
                    |k| simd.load(&lines[k][vector * S::LANES..]) ^ group[k].invert,
                );
            }
        }
        for (word, counters) in (0..LINE).step_by(S::LANES).zip(counters) {
            for term in rest {
                counters.ripple(0, simd.load(&matrix[index(term)][word..]) ^ term.invert);
            }
            add_counts(*counters, terms.len() as u32, shift, line * LINE + word, fields);
        }
    }
}

/// Adds twice the `plus` rows to the fields, and subtracts twice the `minus` rows, over their first
/// `lines`.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn add_eights<S: Simd>(
    simd: S,
    rows: impl ReadRows<Row = u8>,
    lines: usize,
    [plus, minus]: [RowOctets; 2],
    fields: &mut [u32],
) {
    // This takes one vector at a time, since the counters of two would not fit in sixteen
    // registers.
    for word in (0..lines * LINE).step_by(S::LANES) {
        // Prefetch the fields of a line's columns while its first vector is being counted.
        if word.is_multiple_of(LINE) {
            for slot in 0..32 {
                simd.prefetch(fields, 32 * word + slot * LINE);
            }
        }
        // The `minus` rows need their zeros counted. Starting from `-1 - len`, counting their ones
        // and then inverting gives `len - ones`, without inverting any row.
        let mut counters = BitCounters::new(simd, !(minus.len as u32));
        for group in minus.groups {
            counters.add_eight(
                #[inline(always)]
                |k| simd.load(rows.words(simd, group[k], word, S::LANES)),
            );
        }
        counters.invert();
        for group in plus.groups {
            counters.add_eight(
                #[inline(always)]
                |k| simd.load(rows.words(simd, group[k], word, S::LANES)),
            );
        }
        add_counts(counters, (plus.len + minus.len) as u32, 1, word, fields);
    }
}

/// Unpacks counts into the fields. The `counters` hold the ones in the vector at `word` of a number
/// of `rows`. Each column's field gets +1 for each one and -1 for each zero, shifted left by
/// `shift`.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn add_counts<S: Simd>(
    counters: BitCounters<S, 8>,
    rows: u32,
    shift: u32,
    word: usize,
    fields: &mut [u32],
) {
    let (bytes, fields) =
        (counters.transposed(), &mut fields[word / LINE * LINE * 32 + word % LINE..]);
    // The last line may reach past the padded fields.
    match fields.get_mut(..31 * LINE + S::LANES) {
        Some(whole) => add_bytes(&bytes, rows, shift, whole),
        None => add_bytes(&bytes, rows, shift, fields),
    }
}

/// The rest of [`add_counts`], once each count is a byte. It skips columns beyond the end of
/// `fields`.
#[cfg_attr(optimised, inline(always))]
fn add_bytes<S: Simd>(bytes: &[Lanes<S>; 8], rows: u32, shift: u32, fields: &mut [u32]) {
    let zeros = rows << shift;
    for (k, &bytes) in bytes.iter().enumerate() {
        let [first, third] = (bytes & 0x00ff_00ff).halves(shift + 1);
        let [second, fourth] = bytes.odd_bytes().halves(shift + 1);
        let ones = [first, second, third, fourth];
        for (byte, &ones) in ones.iter().enumerate() {
            let start = (8 * byte + k) * LINE;
            if let Some(fields) = fields.get_mut(start..start + S::LANES) {
                (ones - zeros).add_to(fields);
            }
        }
    }
}
