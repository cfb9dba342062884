//! The direct sweep, for replicas of a small model. It finds each local field directly from their
//! spins.
//!
//! A row of up to 256 couplings takes so few instructions to multiply by the spins that doing so is
//! quicker than keeping cached fields and a table. So the spins become [`SpinBytes`], with one
//! replica in each lane, and the attempts go in steps of eight. The cached fields are left alone
//! until the sweep is over. Each replica then adds the rows of the spins that ended up changed.
//!
//! For example, let a step visit the sites 7, 2 and 7, with `J_27 = 3`, where both spins are -1:
//!
//! ```text
//! attempt  site   row times signs   flips of this step   threshold
//!    0      7            4                                   0        flips up
//!    1      2           -5                + 2*3              0        flips up
//!    2      7            4                + 2*3              9        stays
//! ```

use super::group::{GroupJob, LaneStreams, Replica};
use super::signs::{PackedSpins, SpinBytes, locate};
use super::span::STEP;
use crate::arch::{CacheLine, LINE, LONGEST_PRODUCT, Lanes, LineBuffer, Simd, dispatch};
use crate::couplings::Packed;
use crate::model::Shape;
use crate::order::SiteOrder;
use crate::rule::UpdateRule;
use crate::sweep::rows::{ReadRows, RowsBySign, add_whole};
use crate::sweep::state::ChainState;
use crate::threads::take_front;

/// The most spins that this sweep can serve. Their couplings must be stored in 8 bits.
pub(crate) const MAX_DIRECT_SPINS: usize = LONGEST_PRODUCT;
/// The number of vectors of replicas that share each step's rows. More would not fit in the
/// first-level cache.
const VECTORS: usize = 5;
/// The number of attempts whose thresholds are drawn at once.
const BATCH: usize = 4 * STEP;

/// What all the replicas share, their external fields included.
#[derive(Clone, Copy)]
struct DirectSweep<'a> {
    packed: Packed<'a>,
    external: &'a [i32],
    sites: &'a [u32],
}

/// Makes one sweep of a group of replicas, which must all have the same external fields.
#[inline(never)]
pub(crate) fn sweep<R: UpdateRule>(
    packed: Packed,
    GroupJob { shape, order, replicas, sites: generator, .. }: GroupJob,
) {
    let Shape { backend, spins, .. } = shape;
    let (mut sites, external) = ([0; MAX_DIRECT_SPINS], replicas[0].state.external);
    let draws = &mut sites;
    generator.fill(&mut draws[..spins], 1);
    dispatch!(vector backend, |simd| order.replace_draws(simd, draws, 0, spins, spins));
    let sweep = DirectSweep { packed, external, sites: &sites[..spins] };

    let lanes = dispatch!(vector backend, |simd| simd.lanes());
    let buffer = &mut LineBuffer::<{ VECTORS * (MAX_DIRECT_SPINS / 4 + BATCH) }>::new();
    let per_vector = packed.stride + BATCH * lanes / LINE;
    let buffer = buffer.zeroed(replicas.len().div_ceil(lanes).min(VECTORS) * per_vector);
    for replicas in replicas.chunks_mut(VECTORS * lanes) {
        let (after, buffer) = (&mut [PackedSpins::default(); VECTORS * LINE], &mut *buffer);
        let (before, ends) = (&mut *replicas, &mut *after);
        dispatch!(vector backend, |simd| sweep.attempt::<_, R>(simd, before, buffer, ends));
        for (replica, after) in replicas.iter_mut().zip(after) {
            let state = &mut replica.state;
            dispatch!(vector backend, |simd| apply_new_spins(simd, packed, state, after));
        }
    }
}

impl DirectSweep<'_> {
    /// Makes the attempts of the whole sweep, and updates each replica's count of flips and the
    /// part of its energy that the couplings give. The new spins go into `after`, since the old
    /// ones are still needed to update the fields.
    #[inline(always)]
    fn attempt<S: Simd, R: UpdateRule>(
        self,
        simd: S,
        replicas: &mut [Replica],
        mut buffer: &mut [CacheLine],
        after: &mut [PackedSpins],
    ) {
        let mut vectors = heapless::Vec::<ReplicaVector<S>, VECTORS>::new();
        let mut streams = heapless::Vec::<LaneStreams, VECTORS>::new();
        for replicas in replicas.chunks(S::LANES) {
            let lines = take_front(&mut buffer, self.packed.stride);
            let _ = streams.push(LaneStreams::load(replicas));
            let _ = vectors.push(ReplicaVector {
                signs: SpinBytes::new(simd, lines, replicas, self.sites.len()),
                thresholds: take_front(&mut buffer, BATCH * S::LANES / LINE).as_flattened_mut(),
                flips: simd.splat(0),
                energy_drop: simd.splat(0),
            });
        }
        for batch in self.sites.chunks(BATCH) {
            let groups = streams.iter_mut().zip(replicas.chunks_mut(S::LANES));
            for (vector, (streams, replicas)) in vectors.iter_mut().zip(groups) {
                streams.draw::<S, R>(simd, replicas, batch, vector.thresholds);
            }
            for (index, sites) in batch.chunks(STEP).enumerate() {
                DirectStep::new(self.packed, self.external, sites, index * STEP)
                    .make::<S, R>(&mut vectors);
            }
        }
        let groups = replicas.chunks_mut(S::LANES).zip(after.chunks_mut(S::LANES));
        for (vector, (replicas, after)) in vectors.iter().zip(groups) {
            vector.signs.write_spins(after);
            for (lane, Replica { state, .. }) in replicas.iter_mut().enumerate() {
                state.count_flips(vector.flips.lane(lane).into());
                *state.energy -= 2 * i64::from(vector.energy_drop.lane(lane) as i32);
            }
        }
    }
}

/// Eight consecutive attempts, whose rows are multiplied by the spins at once.
struct DirectStep<'a> {
    rows: [&'a [[u32; 2]]; STEP],
    attempts: [DirectAttempt; STEP],
    /// The number of attempts, which is less than eight only at the end of a sweep.
    len: usize,
    /// The index of the step's first attempt within its batch of thresholds.
    place: usize,
}

/// What one attempt of a step needs to know of its site.
#[derive(Clone, Copy)]
struct DirectAttempt {
    external: u32,
    /// Twice the site's coupling with the site of each earlier attempt of the step.
    couplings: [u32; STEP],
    /// Where the site's spin is in the [`SpinBytes`]: its word, and the bits of its byte that
    /// differ between -1 and +1.
    word: usize,
    bits: u32,
}

/// One vector of replicas in the course of the sweep.
struct ReplicaVector<'a, S: Simd> {
    signs: SpinBytes<'a, S>,
    /// A vector of thresholds for each attempt of the current batch.
    thresholds: &'a mut [u32],
    flips: Lanes<S>,
    /// Half the fall in the energy of the couplings. In so small a model it cannot overflow a lane.
    energy_drop: Lanes<S>,
}

impl<'a> DirectStep<'a> {
    /// Prepares the attempts at up to eight sites.
    #[cfg_attr(optimised, inline(always))]
    fn new(packed: Packed<'a>, external: &[i32], sites: &[u32], place: usize) -> Self {
        let attempt = DirectAttempt { external: 0, couplings: [0; STEP], word: 0, bits: 0 };
        let mut step =
            Self { rows: [&[]; STEP], attempts: [attempt; STEP], len: sites.len(), place };
        let mut bytes = [0; STEP];
        for (index, attempt) in step.attempts.iter_mut().enumerate() {
            // A short step repeats its first site, and makes no attempt there.
            let site = *sites.get(index).unwrap_or(&sites[0]);
            let (row, (word, shift)) = (packed.row(site), locate(site));
            step.rows[index] = row.as_chunks().0;
            attempt.external = external.get(site as usize).map_or(0, |&field| field as u32);
            (attempt.word, attempt.bits) = (word, 0xfe << shift);
            bytes[index] = 4 * word + shift as usize / 8;
            let row: &[u8] = bytemuck::cast_slice(row);
            for (coupling, &byte) in attempt.couplings.iter_mut().zip(&bytes[..index]) {
                *coupling = (2 * u32::from(row[byte])).wrapping_sub(256);
            }
        }
        step
    }

    /// Makes the step's attempts on every vector of replicas. The vectors go in pairs, each pair
    /// taking half a step's rows at a time, which needs the fewest loads. An odd vector takes all
    /// eight rows at once.
    #[cfg_attr(optimised, inline(always))]
    fn make<S: Simd, R: UpdateRule>(&self, vectors: &mut [ReplicaVector<S>]) {
        const HALF: usize = STEP / 2;
        let (pairs, rest) = vectors.as_chunks_mut();
        for (half, &rows) in self.rows.as_chunks::<HALF>().0.iter().enumerate() {
            for [a, b] in &mut *pairs {
                let products = SpinBytes::products([&a.signs, &b.signs], rows);
                self.decide::<S, R>(half * HALF, &products[..HALF], a);
                self.decide::<S, R>(half * HALF, &products[HALF..], b);
            }
        }
        for vector in rest {
            let products = SpinBytes::products([&vector.signs], self.rows);
            self.decide::<S, R>(0, &products, vector);
        }
    }

    /// Makes one attempt for each of these products, starting with attempt `first` of the step. The
    /// products were taken before any of those attempts, so each is corrected for the flips since.
    #[cfg_attr(optimised, inline(always))]
    fn decide<S: Simd, R: UpdateRule>(
        &self,
        first: usize,
        products: &[S::Raw],
        vector: &mut ReplicaVector<S>,
    ) {
        let ReplicaVector { ref mut signs, ref thresholds, mut flips, mut energy_drop } = *vector;
        let thresholds =
            &thresholds[(self.place + first) * S::LANES..][..products.len() * S::LANES];
        let (simd, attempts) = (flips.simd, &self.attempts[first..][..products.len()]);
        let (zero, len) = (simd.splat(0), self.len.saturating_sub(first).min(products.len()));
        // Half the change of the spin at each attempt.
        let (mut changes, mut net) = ([zero; STEP], zero);
        macro_rules! attempts {
            ($($index:literal)+) => {$(
                if $index < len {
                    let attempt = &attempts[$index];
                    let mut fields = zero.with(products[$index]) - signs.offset;
                    for (&change, &by) in changes.iter().zip(&attempt.couplings[first..][..$index]) {
                        fields = fields + change * by;
                    }
                    let line = signs.word(attempt.word);
                    let word = simd.load(line);
                    let was_up = (word & attempt.bits).equal(0);
                    let thresholds = simd.load(&thresholds[$index * S::LANES..]);
                    let up = R::ends_up(fields + attempt.external, thresholds, was_up);
                    (word ^ ((up ^ was_up) & attempt.bits)).store(line);
                    changes[$index] = was_up - up;
                    (net, flips) = (net + changes[$index], flips - (up ^ was_up));
                    energy_drop = energy_drop + changes[$index] * fields;
                }
            )+};
        }
        // The eight attempts are written out, since in a loop the products would not stay in
        // registers.
        const { assert!(STEP == 8) };
        attempts!(0 1 2 3 4 5 6 7);
        signs.offset = signs.offset + (net << 8);
        (vector.flips, vector.energy_drop) = (flips, energy_drop);
    }
}

/// The rows of a matrix so small that a byte names one.
#[derive(Clone, Copy)]
struct SmallMatrix<'a>(Packed<'a>);

impl ReadRows for SmallMatrix<'_> {
    type Row = u8;

    #[inline(always)]
    fn words<S: Simd>(&self, _: S, row: u8, first: usize, count: usize) -> &[u32] {
        let start = usize::from(row) * self.0.stride + first;
        &self.0.words[start..start + count]
    }
}

/// A list of sites. It has 64 spare bytes, since [`Simd::positions`] may write beyond the last.
struct SiteList {
    sites: [u8; MAX_DIRECT_SPINS + 64],
    len: usize,
}

impl SiteList {
    /// Appends the site `first + k` for each set bit `k` of the mask.
    #[inline(always)]
    fn extend<S: Simd>(&mut self, simd: S, mask: u64, first: u8) {
        simd.positions(mask, first, &mut self.sites[self.len..].as_chunks_mut().0[0]);
        self.len += mask.count_ones() as usize;
    }
}

/// Gives a replica the spins that it has `after` the sweep. It adds the rows of those that changed
/// to its cached fields, and updates the part of its energy that the external fields give.
#[inline(always)]
fn apply_new_spins<S: Simd>(simd: S, packed: Packed, state: &mut ChainState, after: &PackedSpins) {
    let [mut up, mut down] = [const { SiteList { sites: [0; MAX_DIRECT_SPINS + 64], len: 0 } }; 2];
    for (block, (old, new)) in (0..).zip(state.spins.chunks_mut(2).zip(after.as_chunks::<2>().0)) {
        let before = u64::from(old[0]) | old.get(1).map_or(0, |&high| u64::from(high) << 32);
        let after = u64::from(new[0]) | u64::from(new[1]) << 32;
        old[0] = new[0];
        if let Some(high) = old.get_mut(1) {
            *high = new[1];
        }
        up.extend(simd, after & !before, 64 * block);
        down.extend(simd, before & !after, 64 * block);
    }
    let (mut up, mut down) = (&up.sites[..up.len], &down.sites[..down.len]);
    if !state.external.is_empty() {
        let field = |&site: &u8| i64::from(state.external[usize::from(site)]);
        *state.energy -=
            2 * (up.iter().map(field).sum::<i64>() - down.iter().map(field).sum::<i64>());
    }
    while up.len() + down.len() > 0 {
        // One pass is enough unless most spins have changed.
        const AT_ONCE: usize = RowsBySign::<u8>::MAX_ROWS / 2;
        let (ups, downs);
        (ups, up) = up.split_at(up.len().min(AT_ONCE));
        (downs, down) = down.split_at(down.len().min(AT_ONCE));
        let rows = RowsBySign::of_flips(ups, downs);
        add_whole::<S, _, 8>(simd, SmallMatrix(packed), packed.stride, rows, state.fields);
    }
}
