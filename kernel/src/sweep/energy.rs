//! The energy from the local fields, in vectors: quicker after a sweep than following every flip.

use crate::arch::{Backend, Simd, dispatch};
use crate::spins;
use crate::sweep::state::State;

/// The energy of a chain of `count` spins.
pub(super) fn of(backend: Backend, count: usize, state: &State) -> i64 {
    let (spins, fields) = (&*state.spins, &state.fields[..count]);
    let external: &[u32] = bytemuck::cast_slice(state.external);
    // The fields count each coupling twice and each external field once.
    -dispatch!(backend, |simd| dot(simd, spins, fields) + dot(simd, spins, external)) / 2
}

/// The sum of the signed values, each times its spin.
#[inline(always)]
fn dot<S: Simd>(simd: S, spins: &[u32], values: &[u32]) -> i64 {
    /// Words of spins whose values' halves can be summed in a lane without overflow.
    const RUN: usize = 512;

    let (whole, rest) = values.as_chunks::<32>();
    let mut total = 0;
    for (words, values) in spins.chunks(RUN).zip(whole.chunks(RUN)) {
        let (mut sum, mut upper) = (simd.splat(0), simd.splat(0));
        for (&word, values) in words.iter().zip(values) {
            for first in (0..32).step_by(S::LANES) {
                let down = !spins::are_up(simd, word, first);
                let terms = simd.load(&values[first..]).negate_where(down);
                (sum, upper) = (sum + terms, upper + terms.sar(16));
            }
        }
        total += sum.widen(upper)[..S::LANES].iter().sum::<i64>();
    }
    let term = |(site, &value): (usize, &u32)| {
        i64::from(value as i32) * (2 * i64::from(spins::is_up(spins, site)) - 1)
    };
    total + (32 * whole.len()..).zip(rest).map(term).sum::<i64>()
}
