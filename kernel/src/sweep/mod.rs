//! Four ways to make a sweep, all with the same outcome.
//!
//! [`serial`] makes one attempt after another. [`blockwise`] decides 64 at once, which is faster
//! while the rows are short. [`replicas`] does that too, and shares each row among many chains.
//! [`narrow`] is for 32-bit cores.

mod block;
mod blockwise;
mod decide;
mod influence;
mod narrow;
pub(crate) mod replicas;
pub(crate) mod rows;
mod serial;
mod span;
mod tiles;

use rand_core::Rng;

use crate::couplings::Source;
use crate::{Backend, HeatBath};

/// Makes one sweep of a single chain, from its streams of sites and of acceptance draws.
#[inline(always)]
pub(crate) fn single<G: Rng>(
    backend: Backend,
    source: Source,
    spins: usize,
    bath: &HeatBath,
    state: State,
    streams: [G; 2],
) {
    match source {
        _ if narrow::CHOSEN => narrow::sweep(source, spins, bath, state, streams),
        Source::Stored(packed) if blockwise::pays(backend, packed, spins) => {
            blockwise::sweep(backend, packed, spins, bath, state, streams);
        }
        _ => serial::sweep(backend, source, spins, bath, state, streams),
    }
}

/// The positions of the set bits, lowest first.
#[inline(always)]
fn members(mut mask: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize % 64);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}

/// The parts of a chain that a sweep changes.
pub(crate) struct State<'a> {
    /// The local fields, padded with meaningless ones to a multiple of 64.
    pub(crate) fields: &'a mut [u32],
    pub(crate) spins: &'a mut [u32],
    pub(crate) energy: &'a mut i64,
    pub(crate) flips: &'a mut u64,
}

/// Up to `N` rows, split by direction: those that turned up from the front, the others from the back.
struct Flips<Row, const N: usize> {
    rows: [Row; N],
    ups: usize,
    downs: usize,
}

impl<Row: Copy + Default, const N: usize> Flips<Row, N> {
    #[inline(always)]
    fn new() -> Self {
        Self { rows: [Row::default(); N], ups: 0, downs: 0 }
    }

    #[inline(always)]
    fn push(&mut self, row: Row, up: bool) {
        self.rows[if up { self.ups } else { N - 1 - self.downs }] = row;
        self.ups += usize::from(up);
        self.downs += usize::from(!up);
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.ups + self.downs
    }

    #[inline(always)]
    fn clear(&mut self) {
        (self.ups, self.downs) = (0, 0);
    }

    #[inline(always)]
    fn terms(&self) -> rows::Terms<'_, Row> {
        rows::Terms::of_flips(&self.rows[..self.ups], &self.rows[N - self.downs..])
    }
}
