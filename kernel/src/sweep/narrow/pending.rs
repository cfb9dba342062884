//! Adding stored rows on a 32-bit core, in plain words and little flash.
//!
//! The rows of a few flips are kept pending and then summed together, several couplings to a word,
//! so that each field is read and written once for all of them. Meanwhile an attempt corrects its
//! own field by looking up its coupling with each pending row.
//!
//! A row to subtract is inverted and added, so every sum is of unsigned slots. The stored offsets
//! and the inversions add the same amount to every column, and that is taken off once, by a
//! [`SumDecoder`].

use crate::arch::{CacheLine, LINE, scalar};
use crate::couplings::{Packed, Width};
use crate::sweep::rows::{BitCounters, SignedRow, cancel_diagonal};

/// The most rows that can be pending. A column's count of ones in that many one-bit rows still fits
/// in four bits.
const MAX_ROWS: usize = 15;
/// A model with fewer spins than this keeps only [`FEW`] rows pending, since its rows are cheap to
/// add.
const MANY_SPINS: usize = 160;
const FEW: usize = 8;

/// The rows that have not yet been added to a chain's fields.
pub(super) struct PendingRows<'a> {
    pub(super) packed: Packed<'a>,
    /// The first `len` of these are pending. Each is located by the index of its first 16-bit half
    /// word in the matrix.
    rows: [SignedRow<usize>; MAX_ROWS],
    len: usize,
    /// How many rows are collected before they are added. More make each flip cheaper, but every
    /// attempt more expensive.
    limit: usize,
    /// Each row is added `1 << shift` times.
    shift: u32,
    /// The width's [`log_bits`](Width::log_bits), kept here because finding it takes a table
    /// lookup.
    log_bits: u32,
    /// A mask of the bits of one coupling.
    slot_mask: u32,
    change: SumDecoder,
}

/// Turns a sum of stored slots into the change of a field.
#[derive(Clone, Copy)]
struct SumDecoder {
    shift: u32,
    offset: u32,
}

impl SumDecoder {
    #[inline(always)]
    fn of(self, sum: u32) -> u32 {
        (sum << self.shift).wrapping_sub(self.offset)
    }

    #[inline(always)]
    fn apply(self, sum: u32, field: &mut u32) {
        *field = field.wrapping_add(self.of(sum));
    }
}

impl<'a> PendingRows<'a> {
    #[inline(always)]
    pub(super) fn new(packed: Packed<'a>, shift: u32) -> Self {
        Self {
            packed,
            rows: [SignedRow { row: 0, invert: 0 }; MAX_ROWS],
            len: 0,
            limit: if packed.words.len() < MANY_SPINS * packed.stride { FEW } else { MAX_ROWS },
            shift,
            log_bits: packed.width.log_bits(),
            slot_mask: (1 << packed.width.bits()) - 1,
            // One-bit slots stand for -1 and +1, which are two apart, so their sums are doubled.
            change: SumDecoder { shift: shift + u32::from(packed.width == Width::One), offset: 0 },
        }
    }

    /// The change that the pending rows will make to the field at `site`.
    #[inline(always)]
    pub(super) fn pending(&self, site: u32) -> u32 {
        let (word, shift) = Width::locate_at(self.log_bits, scalar(site));
        // The slots are summed where they lie in their half words, which leaves space for the
        // carries, and only the total is shifted down.
        let half = (shift.value() as usize / 16) ^ usize::from(cfg!(target_endian = "big"));
        let (halves, shift) =
            (bytemuck::cast_slice::<_, u16>(self.packed.words), shift.value() % 16);
        let (column, mask) = (&halves[2 * word.value() as usize + half..], self.slot_mask << shift);
        let slot = |term: &SignedRow<usize>| (u32::from(column[term.row]) ^ term.invert) & mask;
        self.change.of(self.rows[..self.len].iter().map(slot).sum::<u32>() >> shift)
    }

    /// Takes the row of `site`, to add if `up` and otherwise to subtract.
    #[inline(always)]
    pub(super) fn add(&mut self, site: u32, up: bool, fields: &mut [u32]) {
        debug_assert!(self.len < self.limit);
        self.rows[self.len] = SignedRow::new(2 * site as usize * self.packed.stride, up);
        self.len += 1;
        // Add up what the decoder must subtract. A one-bit slot v stands for 2v - 1. A wider slot
        // stands for v less half its range, and inverting the slot of a coupling J gives the slot
        // of -J - 1.
        let offset = if self.packed.width == Width::One {
            cancel_diagonal(&mut fields[site as usize], if up { 1 } else { -1 } << self.shift);
            1
        } else {
            self.slot_mask / 2 + u32::from(up)
        };
        self.change.offset += offset << self.shift;
        if self.len == self.limit {
            self.flush(fields);
        }
    }

    /// Adds the pending rows, which brings every field up to date.
    #[inline(never)]
    pub(super) fn flush(&mut self, fields: &mut [u32]) {
        let Some(rows @ [_, ..]) = self.rows.get(..self.len) else { return };
        let (matrix, _) = self.packed.words.as_chunks::<LINE>();
        let (mut fields, _) = fields.as_chunks_mut::<LINE>();
        let mut lines = [SignedRow { row: &matrix[0], invert: 0 }; MAX_ROWS];
        for line in 0..self.packed.stride / LINE {
            for (out, &SignedRow { row, invert }) in lines.iter_mut().zip(rows) {
                *out = SignedRow { row: &matrix[row / (2 * LINE) + line], invert };
            }
            let (lines, own) = (&lines[..rows.len()], fields.len().min(self.packed.width.slots()));
            let own = fields.split_off_mut(..own).unwrap_or_default();
            match self.packed.width {
                Width::Sixteen => add_16(lines, self.change, own),
                Width::Eight => add_8(lines, self.change, own),
                Width::One => add_1(lines, self.change, own),
            }
        }
        (self.len, self.change.offset) = (0, 0);
    }
}

/// Sums one word of each of the lines in two ways: whole, and with only its odd slots. The even
/// slots' sums follow by subtraction.
#[inline(always)]
fn sum(lines: &[SignedRow<&CacheLine>], word: usize, odd_slots: impl Fn(u32) -> u32) -> (u32, u32) {
    lines.iter().fold((0, 0), |(all, odd), &SignedRow { row: line, invert }| {
        let slots = line[word] ^ invert;
        (all.wrapping_add(slots), odd + odd_slots(slots))
    })
}

/// Adds one line of each of some 16-bit rows to the fields of its columns.
#[inline(never)]
fn add_16(lines: &[SignedRow<&CacheLine>], change: SumDecoder, fields: &mut [CacheLine]) {
    let [first, second] = fields else { return };
    for word in 0..LINE {
        let (all, odd) = sum(lines, word, |slots| slots >> 16);
        change.apply(all.wrapping_sub(odd << 16), &mut first[word]);
        change.apply(odd, &mut second[word]);
    }
}

/// Adds one line of each of some 8-bit rows to the fields of its columns.
#[inline(never)]
fn add_8(lines: &[SignedRow<&CacheLine>], change: SumDecoder, fields: &mut [CacheLine]) {
    let [first, second, third, fourth] = fields else { return };
    for word in 0..LINE {
        let (all, odd) = sum(lines, word, |slots| (slots >> 8) & 0x00ff_00ff);
        // Each 16-bit sum has spare bits at its top, so both sums in a word can be shifted at once.
        let (even, odd) = (all.wrapping_sub(odd << 8) << change.shift, odd << change.shift);
        let change = SumDecoder { shift: 0, ..change };
        change.apply(even & 0xffff, &mut first[word]);
        change.apply(odd & 0xffff, &mut second[word]);
        change.apply(even >> 16, &mut third[word]);
        change.apply(odd >> 16, &mut fourth[word]);
    }
}

/// Adds one line of each of some one-bit rows to the fields of its columns, by counting their ones.
/// The last line of a row may have more slots than there are fields.
#[inline(never)]
fn add_1(lines: &[SignedRow<&CacheLine>], change: SumDecoder, fields: &mut [CacheLine]) {
    let ((fields, _), (fours, rest)) = (fields.as_chunks_mut::<4>(), lines.as_chunks());
    for word in 0..LINE {
        let row = |term: &SignedRow<&CacheLine>| scalar(term.row[word] ^ term.invert);
        let mut counters = BitCounters::<_, 4>::new(scalar(0).simd, 0);
        for [a, b, c, d] in fours {
            let twos = [counters.add_pair(0, row(a), row(b)), counters.add_pair(0, row(c), row(d))];
            let carries = counters.add_pair(1, twos[0], twos[1]);
            counters.ripple(2, carries);
        }
        rest.iter().for_each(|term| counters.ripple(0, row(term)));
        let [a, b, c, d] = counters.transposed();
        let mut counts = [a.value() as u32, b.value() as u32, c.value() as u32, d.value() as u32];
        for [first, second, third, fourth] in &mut *fields {
            change.apply(counts[0] & 15, &mut first[word]);
            change.apply(counts[1] & 15, &mut second[word]);
            change.apply(counts[2] & 15, &mut third[word]);
            change.apply(counts[3] & 15, &mut fourth[word]);
            counts = [counts[0] >> 4, counts[1] >> 4, counts[2] >> 4, counts[3] >> 4];
        }
    }
}
