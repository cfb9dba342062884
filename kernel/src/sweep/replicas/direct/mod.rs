//! Replicas of a small model, which find each local field directly from their spins.
//!
//! A row of up to 256 couplings takes so few products that it is quicker to multiply it by the
//! spins than to look after fields and a table. So the spins become [`signs`], with one replica in
//! each lane, and the attempts go in [`step`]s of eight. The cached fields rest until the sweep is
//! over, and then each replica adds the rows of the spins that ended up changed.
//!
//! For example, let a step visit the sites 7, 2 and 7, with `J_27 = 3`, where both spins are -1:
//!
//! ```text
//! attempt  site   row times signs   flips of this step   threshold
//!    0      7            4                                   0        flips up
//!    1      2           -5                + 2*3              0        flips up
//!    2      7            4                + 2*3              9        stays
//! ```

mod settle;
mod signs;
mod step;

use self::settle::settle;
use self::signs::{Bits, Signs};
use self::step::{Step, Vector};
use super::draws::LaneStreams;
use super::replica::Replica;
use super::span::STEP;
use crate::arch::{LINE, LONGEST_PRODUCT, Line, LineBuffer, Simd, dispatch};
use crate::couplings::Packed;
use crate::model::System;
use crate::order::{EitherOrder, Order};
use crate::rule::Rule;
use crate::sweep::streams::Generator;
use crate::threads::take_front;

/// The most spins, whose couplings must be stored in 8 bits.
pub(crate) const MOST_SPINS: usize = LONGEST_PRODUCT;
/// The vectors of replicas that share each step's rows. More would not fit the first-level cache.
const VECTORS: usize = 5;
/// The attempts whose thresholds are drawn at once.
const BATCH: usize = 4 * STEP;

/// What all the replicas share, their external fields included.
#[derive(Clone, Copy)]
struct Sweep<'a> {
    packed: Packed<'a>,
    external: &'a [i32],
    sites: &'a [u32],
}

#[inline(never)]
pub(crate) fn sweep<R: Rule>(
    System { backend, spins, .. }: System,
    packed: Packed,
    order: EitherOrder,
    replicas: &mut [Replica],
    generator: &mut dyn Generator,
) {
    let (mut sites, external) = ([0; MOST_SPINS], replicas[0].state.external);
    let draws = &mut sites;
    generator.fill(&mut draws[..spins], 1);
    dispatch!(vector backend, |simd| order.replace_draws(simd, draws, 0, spins, spins));
    let sweep = Sweep { packed, external, sites: &sites[..spins] };

    let lanes = dispatch!(vector backend, |simd| lanes_of(simd));
    let room = &mut LineBuffer::<{ VECTORS * (MOST_SPINS / 4 + BATCH) }>::new();
    let per_vector = packed.stride + BATCH * lanes / LINE;
    let room = room.zeroed(replicas.len().div_ceil(lanes).min(VECTORS) * per_vector);
    for replicas in replicas.chunks_mut(VECTORS * lanes) {
        let (after, room) = (&mut [Bits::default(); VECTORS * LINE], &mut *room);
        let (before, ends) = (&mut *replicas, &mut *after);
        dispatch!(vector backend, |simd| sweep.attempt::<_, R>(simd, before, room, ends));
        for (replica, after) in replicas.iter_mut().zip(after) {
            let state = &mut replica.state;
            dispatch!(vector backend, |simd| settle(simd, packed, state, after));
        }
    }
}

fn lanes_of<S: Simd>(_: S) -> usize {
    S::LANES
}

impl Sweep<'_> {
    /// Makes the attempts and notes their totals. The new spins go into `after`.
    #[inline(always)]
    fn attempt<S: Simd, R: Rule>(
        self,
        simd: S,
        replicas: &mut [Replica],
        mut room: &mut [Line],
        after: &mut [Bits],
    ) {
        let mut vectors = heapless::Vec::<Vector<S>, VECTORS>::new();
        let mut streams = heapless::Vec::<LaneStreams<S>, VECTORS>::new();
        for replicas in replicas.chunks(S::LANES) {
            let lines = take_front(&mut room, self.packed.stride);
            let _ = streams.push(LaneStreams::load(simd, replicas));
            let _ = vectors.push(Vector {
                signs: Signs::new(simd, lines, replicas, self.sites.len()),
                thresholds: take_front(&mut room, BATCH * S::LANES / LINE).as_flattened_mut(),
                flips: simd.splat(0),
                work: simd.splat(0),
            });
        }
        for batch in self.sites.chunks(BATCH) {
            let groups = streams.iter_mut().zip(replicas.chunks_mut(S::LANES));
            for (vector, (streams, replicas)) in vectors.iter_mut().zip(groups) {
                streams.draw::<R>(simd, replicas, batch, vector.thresholds);
            }
            for (index, sites) in batch.chunks(STEP).enumerate() {
                Step::new(self.packed, self.external, sites, index * STEP)
                    .make::<S, R>(&mut vectors);
            }
        }
        let groups = replicas.chunks_mut(S::LANES).zip(after.chunks_mut(S::LANES));
        for (vector, (replicas, after)) in vectors.iter().zip(groups) {
            vector.signs.write_spins(after);
            for (lane, Replica { state, .. }) in replicas.iter_mut().enumerate() {
                state.count_flips(vector.flips.lane(lane).into());
                *state.energy -= 2 * i64::from(vector.work.lane(lane) as i32);
            }
        }
    }
}
