//! Adding rows of couplings to the local fields, where nearly all the time goes.
//!
//! Rows are summed while still packed, as [`bits`] or [`wide`] values, and the sum is unpacked into
//! the 32-bit fields once. [`narrow`] does the same on 32-bit cores. Only the rows that flipped are
//! read: a matrix product over all of them takes nearly three times as long, even with VNNI.

mod bits;
mod counters;
pub(super) mod narrow;
mod read;
mod signed;
mod wide;

pub(super) use self::bits::{Eights, add_counts, add_eights};
pub(super) use self::counters::Counters;
pub(super) use self::read::{ReadRows, StoredRows};
pub(super) use self::signed::cancel_diagonal;
pub(crate) use self::signed::{Flips, SignedRows, Term};
pub(super) use self::wide::{add as add_whole, add_pairs};
use super::choice::NARROW;
use crate::arch::{Backend, Simd, dispatch};
use crate::couplings::{Packed, Sk, Source, Width};
use crate::model::System;

/// Adds up to 255 whole rows to a chain's padded fields, each `1 << shift` times.
#[inline(always)]
pub(crate) fn add_rows(system: System, terms: &[Term], shift: u32, fields: &mut [u32]) {
    debug_assert_eq!(fields.len(), system.spins.next_multiple_of(64));
    match system.source {
        source if NARROW => narrow::add_rows(source, terms, shift, fields),
        Source::Stored(packed) => add_stored(system.backend, packed, terms, shift, fields),
        Source::Computed(sk) => add_computed(system.backend, sk, terms, shift, fields),
    }
}

fn add_stored(backend: Backend, packed: Packed, terms: &[Term], shift: u32, fields: &mut [u32]) {
    if packed.width == Width::One {
        for term in terms {
            cancel_diagonal(&mut fields[term.row as usize], term.sign() << shift);
        }
        return dispatch!(backend, |simd| bits::add(simd, packed, terms, shift, fields));
    }
    /// The rows that are read side by side.
    const ROWS: usize = 16;
    for terms in terms.chunks(ROWS) {
        let mut flips = Flips::<ROWS>::NONE;
        terms.iter().for_each(|term| flips.push(term.row, term.sign() > 0));
        add_wide(
            backend,
            StoredRows { packed, coming: &[] },
            SignedRows { shift, ..flips.rows() },
            fields,
        );
    }
}

/// Adds rows of 8-bit or 16-bit couplings.
pub(super) fn add_wide(
    backend: Backend,
    rows: StoredRows,
    terms: SignedRows<u32>,
    fields: &mut [u32],
) {
    let Packed { width, stride, .. } = rows.packed;
    dispatch!(backend, |simd| match width {
        Width::Eight => wide::add::<_, _, 8>(simd, rows, stride, terms, fields),
        _ => wide::add::<_, _, 16>(simd, rows, stride, terms, fields),
    });
}

fn add_computed(backend: Backend, sk: &Sk, terms: &[Term], shift: u32, fields: &mut [u32]) {
    #[inline(always)]
    fn add<S: Simd>(simd: S, sk: &Sk, row: u32, times: i32, fields: &mut [u32]) {
        for (index, fields) in fields.chunks_exact_mut(S::LANES).enumerate() {
            (sk.entries(row, simd.counting(index * S::LANES)) * times as u32).add_to(fields);
        }
    }
    for term in terms {
        let fields = &mut *fields;
        dispatch!(backend, |simd| add(simd, sk, term.row, term.sign() << shift, fields));
    }
}
