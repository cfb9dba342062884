//! Adding rows on a 32-bit core, in plain words and little flash.
//!
//! Stored rows are kept pending and added together, several couplings to a word. A row to subtract
//! is inverted instead, so all sums are of unsigned slots. What the offsets and the inversions add
//! is the same for every column, and is taken off once.

use super::counters::Counters;
use super::signed::{self, cancel_diagonal};
use crate::arch::{LINE, Line, scalar};
use crate::couplings::{Packed, Sk, Source, Width};

/// Takes rows one at a time, and adds them to the fields now or later.
pub(crate) trait RowAdder {
    /// Takes the row of `site`, to add if `up` and otherwise to subtract.
    fn add(&mut self, site: u32, up: bool, fields: &mut [u32]);
    /// What the field at `site` still lacks.
    fn pending(&self, site: u32) -> u32;
    /// Brings every field up to date.
    fn flush(&mut self, fields: &mut [u32]);
}

/// Adds rows with the code that a sweep links anyway.
#[inline(always)]
pub(crate) fn add_rows(source: Source, terms: &[signed::Term], shift: u32, fields: &mut [u32]) {
    #[inline(always)]
    fn add(mut adder: impl RowAdder, terms: &[signed::Term], fields: &mut [u32]) {
        terms.iter().for_each(|term| adder.add(term.row, term.sign() > 0, fields));
        adder.flush(fields);
    }
    match source {
        Source::Stored(packed) => add(PendingRows::new(packed, shift), terms, fields),
        Source::Computed(sk) => add(ComputedRows { sk, shift }, terms, fields),
    }
}

/// Adds each row at once, `1 << shift` times: computed rows gain nothing by waiting.
pub(crate) struct ComputedRows<'a> {
    pub(crate) sk: &'a Sk,
    pub(crate) shift: u32,
}

impl RowAdder for ComputedRows<'_> {
    #[inline(always)]
    fn add(&mut self, site: u32, up: bool, fields: &mut [u32]) {
        self.sk.add_row(site, if up { 1 } else { -1 } << self.shift, fields);
    }

    #[inline(always)]
    fn pending(&self, _: u32) -> u32 {
        0
    }

    #[inline(always)]
    fn flush(&mut self, _: &mut [u32]) {}
}

/// The most rows that wait. Their one-bit couplings still sum within four bits.
const MOST: usize = 15;
/// With fewer spins than this, only [`FEW`] wait.
const MANY_SPINS: usize = 160;
const FEW: usize = 8;

/// A row, or one line of it.
#[derive(Clone, Copy)]
struct Term<T> {
    at: T,
    /// All ones if it is to be subtracted.
    invert: u32,
}

pub(crate) struct PendingRows<'a> {
    pub(in crate::sweep) packed: Packed<'a>,
    /// The first `len` are pending, each by the index of its first half word.
    rows: [Term<usize>; MOST],
    len: usize,
    /// The rows that may wait. More make a flip cheaper, and every attempt dearer.
    limit: usize,
    /// Each row is added `1 << shift` times.
    shift: u32,
    /// That of the width, which takes a table to look up.
    log_bits: u32,
    slot_mask: u32,
    change: Change,
}

/// Turns a sum of stored slots into the change of a field.
#[derive(Clone, Copy)]
struct Change {
    shift: u32,
    offset: u32,
}

impl Change {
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
    pub(crate) fn new(packed: Packed<'a>, shift: u32) -> Self {
        Self {
            packed,
            rows: [Term { at: 0, invert: 0 }; MOST],
            len: 0,
            limit: if packed.words.len() < MANY_SPINS * packed.stride { FEW } else { MOST },
            shift,
            log_bits: packed.width.log_bits(),
            slot_mask: (1 << packed.width.bits()) - 1,
            // One-bit slots stand for values that are two apart.
            change: Change { shift: shift + u32::from(packed.width == Width::One), offset: 0 },
        }
    }
}

impl RowAdder for PendingRows<'_> {
    #[inline(always)]
    fn pending(&self, site: u32) -> u32 {
        let (word, shift) = Width::locate_at(self.log_bits, scalar(site));
        // A slot that is left where it is in half a word can be summed, and shifted only once.
        let half = (shift.value() as usize / 16) ^ usize::from(cfg!(target_endian = "big"));
        let (halves, shift) =
            (bytemuck::cast_slice::<_, u16>(self.packed.words), shift.value() % 16);
        let (column, mask) = (&halves[2 * word.value() as usize + half..], self.slot_mask << shift);
        let slot = |row: &Term<usize>| (u32::from(column[row.at]) ^ row.invert) & mask;
        self.change.of(self.rows[..self.len].iter().map(slot).sum::<u32>() >> shift)
    }

    #[inline(always)]
    fn add(&mut self, site: u32, up: bool, fields: &mut [u32]) {
        debug_assert!(self.len < self.limit);
        self.rows[self.len] = Term {
            at: 2 * site as usize * self.packed.stride,
            invert: u32::from(up).wrapping_sub(1),
        };
        self.len += 1;
        // A one-bit slot v stands for 2v - 1. A wider one stands for v less half its range, and its
        // inverse for one less than the negative of that.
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

    #[inline(never)]
    fn flush(&mut self, fields: &mut [u32]) {
        let Some(rows @ [_, ..]) = self.rows.get(..self.len) else { return };
        let (matrix, _) = self.packed.words.as_chunks::<LINE>();
        let (mut fields, _) = fields.as_chunks_mut::<LINE>();
        let mut lines = [Term { at: &matrix[0], invert: 0 }; MOST];
        for line in 0..self.packed.stride / LINE {
            for (out, &Term { at, invert }) in lines.iter_mut().zip(rows) {
                *out = Term { at: &matrix[at / (2 * LINE) + line], invert };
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

/// The sums of one word of each line: as it is, and of its odd slots alone.
#[inline(always)]
fn sum(lines: &[Term<&Line>], word: usize, odd_slots: impl Fn(u32) -> u32) -> (u32, u32) {
    lines.iter().fold((0, 0), |(all, odd), &Term { at: line, invert }| {
        let slots = line[word] ^ invert;
        (all.wrapping_add(slots), odd + odd_slots(slots))
    })
}

#[inline(never)]
fn add_16(lines: &[Term<&Line>], change: Change, fields: &mut [Line]) {
    let [first, second] = fields else { return };
    for word in 0..LINE {
        let (all, odd) = sum(lines, word, |slots| slots >> 16);
        change.apply(all.wrapping_sub(odd << 16), &mut first[word]);
        change.apply(odd, &mut second[word]);
    }
}

#[inline(never)]
fn add_8(lines: &[Term<&Line>], change: Change, fields: &mut [Line]) {
    let [first, second, third, fourth] = fields else { return };
    for word in 0..LINE {
        let (all, odd) = sum(lines, word, |slots| (slots >> 8) & 0x00ff_00ff);
        // There is room to shift two sums at once.
        let (even, odd) = (all.wrapping_sub(odd << 8) << change.shift, odd << change.shift);
        let change = Change { shift: 0, ..change };
        change.apply(even & 0xffff, &mut first[word]);
        change.apply(odd & 0xffff, &mut second[word]);
        change.apply(even >> 16, &mut third[word]);
        change.apply(odd >> 16, &mut fourth[word]);
    }
}

/// The last line of a row may have fewer fields than slots.
#[inline(never)]
fn add_1(lines: &[Term<&Line>], change: Change, fields: &mut [Line]) {
    let ((fields, _), (fours, rest)) = (fields.as_chunks_mut::<4>(), lines.as_chunks());
    for word in 0..LINE {
        let row = |term: &Term<&Line>| scalar(term.at[word] ^ term.invert);
        let mut counters = Counters::<_, 4>::new(scalar(0).simd, 0);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::couplings::Matrix;
    use crate::stream::Address;

    #[test]
    fn adding_rows_agrees_with_adding_their_entries() {
        const SPINS: usize = 70;
        let rows = [(3, true); 20].into_iter().chain([0, 69, 3, 17].map(|row| (row, false)));
        let terms: heapless::Vec<_, 24> =
            rows.map(|(row, add)| signed::Term::new(row, add)).collect();
        for width in [Width::One, Width::Eight, Width::Sixteen] {
            let sk = Sk::new(SPINS, width, Address::new(1)).unwrap();
            let matrix = sk.store([0; Matrix::words(SPINS, Width::Sixteen)]).unwrap();
            for source in [Source::Stored(matrix.packed()), Source::Computed(&sk)] {
                for shift in [0, 1] {
                    let mut fields = [0; 128];
                    add_rows(source, &terms, shift, &mut fields);
                    for (column, &field) in (0..).zip(&fields[..SPINS]) {
                        let entries =
                            terms.iter().map(|term| term.sign() * source.entry(term.row, column));
                        assert_eq!(field as i32, entries.sum::<i32>() << shift);
                    }
                }
            }
        }
    }
}
