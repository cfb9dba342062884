//! Sums of rows of one-bit couplings, by counting their ones.

use super::counters::BitCounters;
use super::lists::{ReadRows, SignedRow};
use crate::arch::{LINE, Lanes, Simd};
use crate::couplings::Packed;

/// Rows of a tile in groups of eight. The last is filled up with rows that have no ones.
#[derive(Clone, Copy)]
pub(crate) struct RowOctets<'a> {
    pub(crate) groups: &'a [[u8; 8]],
    /// The rows that are not filling.
    pub(crate) len: usize,
}

/// Adds whole rows as they are stored, diagonal and all, each `1 << shift` times.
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
        // Only 32-bit cores have more vectors in a line, and they do not come here.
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

/// Adds the first `lines` of the `plus` rows and subtracts those of the `minus` ones, twice each.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn add_eights<S: Simd>(
    simd: S,
    rows: impl ReadRows<Row = u8>,
    lines: usize,
    [plus, minus]: [RowOctets; 2],
    fields: &mut [u32],
) {
    // One vector at a time, since the planes of two would not stay in sixteen registers.
    for word in (0..lines * LINE).step_by(S::LANES) {
        // A line's fields arrive while its first vector is counted.
        if word.is_multiple_of(LINE) {
            for slot in 0..32 {
                simd.prefetch(fields, 32 * word + slot * LINE);
            }
        }
        // Counting the ones of `minus` from here and inverting leaves the count of its zeros.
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

/// Takes the counts of the ones in the vector at `word` of some `rows`. Adds +1 for each one and -1
/// for each zero, shifted left, to the fields of those columns.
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
