//! Many sweeps of a chain with so few spins that starting a sweep would otherwise cost more than
//! making it. The attempts are those of the [`narrow`](super::narrow) sweep, on a copy of the
//! couplings as plain words.

use core::array::from_fn;
use core::mem::replace;

use super::draws::Streams;
use super::narrow::{self, Backlog};
use super::rows::SignedRow;
use super::state::ChainState;
use crate::arch::Xorshift;
use crate::chain_core::SweepCount;
use crate::couplings::Couplings;
use crate::order::{EitherOrder, with_order};
use crate::stream::StreamFamily;
use crate::update::{Update, with_rule};

/// The most spins that this can serve. Beyond it, replicas are faster in the vector sweeps.
pub(crate) const MAX_TINY_SPINS: usize = 24;

/// Twice each coupling, which is what a flip adds to a local field.
struct DoubledRows {
    rows: [[u32; MAX_TINY_SPINS]; MAX_TINY_SPINS],
    /// How many runs of eight columns have any spins.
    eights: usize,
}

/// A row is added at once, so nothing ever waits.
impl Backlog for &DoubledRows {
    #[inline(always)]
    fn field_change(&self, _: u32) -> i32 {
        0
    }

    #[inline(always)]
    fn push(self, SignedRow { row, invert }: SignedRow, fields: &mut [u32]) {
        let row = self.rows[row as usize % MAX_TINY_SPINS].as_chunks::<8>().0;
        for (fields, changes) in fields.as_chunks_mut::<8>().0.iter_mut().zip(row).take(self.eights)
        {
            *fields =
                from_fn(|k| fields[k].wrapping_add((changes[k] ^ invert).wrapping_sub(invert)));
        }
    }
}

/// Makes a sweep by each of the updates, with xorshift's draws.
pub(crate) fn sweep_each<U: Update>(
    couplings: &(impl Couplings + ?Sized),
    (mut state, mut count): (ChainState, SweepCount),
    families: Streams<StreamFamily>,
    updates: impl Iterator<Item = U>,
) {
    let (spins, mut rows) = (couplings.spins(), [[0; MAX_TINY_SPINS]; MAX_TINY_SPINS]);
    for (i, j) in (0..spins).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let doubled = couplings.get(i, j).unwrap_or(0).wrapping_mul(2);
        (rows[i][j], rows[j][i]) = (doubled as u32, doubled as u32);
    }
    let rows = &DoubledRows { rows, eights: spins.div_ceil(8) };
    // Each sweep's stream is seeded during the sweep before, since that takes as long as a few attempts.
    let mut next = families.acceptance.xorshift(*count.sweeps);
    for update in updates {
        let (update, sweep) = (update.spec(), *count.sweeps);
        let mut draws = replace(&mut next, families.acceptance.xorshift(sweep.wrapping_add(1)));
        let has_sites = update.order != EitherOrder::Sequential;
        let mut sites = has_sites.then(|| families.sites.xorshift(sweep));
        with_rule!(update, |rule| with_order!(update.order, |order| for index in 0..spins {
            let draws = (sites.as_mut().map_or(0, Xorshift::draw), || draws.draw());
            narrow::attempt((rule, order), (index, spins), &mut state, draws, rows);
        }));
        count.end_sweep(state.spins);
    }
}
