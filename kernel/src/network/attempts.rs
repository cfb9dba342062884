//! The loop that decides the spins of a network, one attempt after another.
//!
//! It is the same for every dynamics, which differ in where the [local fields](LocalFields) come from. A
//! synchronous step is a sweep in order whose fields are frozen.

use super::products::{NetworkState, RowProducts};
use crate::arch::{Backend, LOG_BATCH, Simd, dispatch};
use crate::couplings::Couplings;
use crate::limits::MAX_FIELD;
use crate::model::{Model, Shape};
use crate::order::{EitherOrder, SiteOrder};
use crate::rule::{HeatBath, LogScale, UpdateRule};
use crate::spins;
use crate::sweep::{self, Clamps, ErasedRng, SignedRow};

/// What an attempt at a free site saw and did.
///
/// **This is outside the crate's promises**, and may change or go in any release.
#[derive(Clone, Copy, Debug)]
pub struct Attempt {
    /// The site.
    pub site: usize,
    /// Its local field, without the uniform one.
    pub field: i32,
    /// Whether the spin ended up +1.
    pub is_up: bool,
}

/// What the host adds to one sweep or step of a chain.
///
/// **This is outside the crate's promises**, and may change or go in any release.
#[derive(Default)]
pub struct Drive<'a> {
    /// A further field on every spin, in the unit of the heat bath.
    pub uniform_field: i64,
    /// With a uniform field, that unit is the couplings' own over `2^fraction_bits`. It may be finer, since
    /// a field need not be on their grid, or coarser, so that the thresholds of a high temperature fit.
    /// This is at most 31.
    pub fraction_bits: i32,
    /// Whether the order of sites is the chain's own, and not that of all replicas.
    pub independent_sites: bool,
    /// Is told of each attempt.
    pub observer: Option<&'a mut dyn FnMut(Attempt)>,
}

impl Drive<'_> {
    /// A local field with the uniform one, in the unit of the heat bath. Beyond the range of the thresholds
    /// its size no longer matters.
    #[inline(always)]
    fn total(&self, field: i32) -> i32 {
        if self.uniform_field == 0 {
            return field;
        }
        let (field, most) = (i64::from(field), MAX_FIELD as i64);
        let scaled = match self.fraction_bits {
            bits @ 0.. => field << bits,
            bits => field >> bits.unsigned_abs().min(63),
        };
        scaled.saturating_add(self.uniform_field).clamp(-most, most) as i32
    }
}

/// Where an attempt gets its local field.
pub(super) trait LocalFields {
    #[inline(always)]
    fn at(&self, state: &NetworkState, site: usize) -> i32 {
        state.fields[site] as i32
    }

    #[inline(always)]
    fn follow_flip(&self, _: &mut NetworkState, _site: usize, _is_up: bool) {}
}

/// The fields of the spins before a synchronous step.
struct Frozen;

impl LocalFields for Frozen {}

/// The fields of symmetric couplings, to which each flip adds its row. That costs nothing for an attempt
/// that fails, as most do in a glass.
pub(super) struct Cached<'a, C: ?Sized>(pub(super) Model<'a, C>);

impl<C: Couplings + ?Sized> LocalFields for Cached<'_, C> {
    #[inline(always)]
    fn follow_flip(&self, state: &mut NetworkState, site: usize, is_up: bool) {
        sweep::add_rows(&self.0, &[SignedRow::new(site as u32, is_up)], 1, state.fields);
    }
}

/// The fields of directed couplings, each summed when it is needed. Following a flip would take a column,
/// and so a second copy of the matrix.
pub(super) struct Afresh<'a, P> {
    pub(super) rows: P,
    pub(super) shape: Shape,
    pub(super) external: &'a [i32],
}

impl<P: RowProducts> LocalFields for Afresh<'_, P> {
    #[inline(always)]
    fn at(&self, state: &NetworkState, site: usize) -> i32 {
        self.rows.product(self.shape, state, site) + self.external.get(site).unwrap_or(&0)
    }

    #[inline(always)]
    fn follow_flip(&self, state: &mut NetworkState, site: usize, is_up: bool) {
        self.rows.flip_sign(state, site, is_up);
    }
}

/// One attempt for each spin of a chain.
pub(super) struct Attempts<'a, 'd> {
    pub(super) shape: Shape,
    pub(super) clamps: Clamps<'a>,
    /// The stream of the sites, or `None` to take them in order.
    pub(super) sites: Option<&'a mut dyn ErasedRng>,
    pub(super) acceptance: &'a mut dyn ErasedRng,
    pub(super) drive: Drive<'d>,
}

impl Attempts<'_, '_> {
    /// Makes the attempts by the kind of rule and at the temperature of `rule`. Returns the number of
    /// flips, and the sum over them of the new spin times its field.
    pub(super) fn make<R: UpdateRule>(
        mut self,
        rule: &R,
        fields: impl LocalFields,
        state: &mut NetworkState,
    ) -> (u32, i64) {
        let Shape { backend, spins: count, .. } = self.shape;
        let (mut sites, mut thresholds) = ([0; LOG_BATCH], [0; LOG_BATCH]);
        let (mut flips, mut alignment) = (0, 0);
        for first in (0..count).step_by(LOG_BATCH) {
            let len = LOG_BATCH.min(count - first);
            let order = self.sites.as_mut().map_or(EitherOrder::Sequential, |stream| {
                stream.fill(&mut sites[..len], 1);
                EitherOrder::Random
            });
            self.acceptance.fill(&mut thresholds[..len], 1);
            to_thresholds::<R>(backend, rule.scale(), &mut thresholds, len);
            for (attempt, (&draw, &threshold)) in
                (first..first + len).zip(sites.iter().zip(&thresholds))
            {
                let site = order.site(attempt, draw, count) as usize;
                if self.clamps.contains(site) {
                    continue;
                }
                let (field, was_up) = (fields.at(state, site), spins::is_up(state.spins, site));
                let is_up = self.drive.total(field) > R::tipping_field(threshold as i32, was_up);
                if is_up != was_up {
                    spins::flip(state.spins, site);
                    fields.follow_flip(state, site, is_up);
                    flips += 1;
                    alignment += i64::from(if is_up { field } else { -field });
                }
                if let Some(observer) = &mut self.drive.observer {
                    observer(Attempt { site, field, is_up });
                }
            }
        }
        (flips, alignment)
    }

    /// Decides the spins of a synchronous step, and returns the number of flips. Unless the host drives the
    /// chain, a whole word of them is decided in vectors.
    pub(super) fn make_at_once(self, bath: &HeatBath, state: &mut NetworkState) -> u32 {
        if self.drive.uniform_field != 0 || self.drive.observer.is_some() {
            return self.make(bath, Frozen, state).0;
        }
        let (Shape { backend, spins: count, .. }, mut flips) = (self.shape, 0);
        let draws = &mut [0; LOG_BATCH];
        for (index, (word, fields)) in
            state.spins.iter_mut().zip(state.fields.as_chunks().0).enumerate()
        {
            let len = LOG_BATCH.min(count - LOG_BATCH * index);
            self.acceptance.fill(&mut draws[..len], 1);
            let draws = &mut *draws;
            let up = dispatch!(backend, |simd| decide_word(simd, bath, draws, len, fields));
            let free = !self.clamps.0.get(index).unwrap_or(&0) & u32::MAX >> (LOG_BATCH - len);
            let flipped = (*word ^ up) & free;
            *word ^= flipped;
            flips += flipped.count_ones();
        }
        flips
    }
}

/// The first `len` spins of a word, from their draws and fields. The other bits mean nothing.
#[inline(always)]
fn decide_word<S: Simd>(
    simd: S,
    bath: &HeatBath,
    draws: &mut [u32; 32],
    len: usize,
    fields: &[u32; 32],
) -> u32 {
    bath.replace_draws(simd, draws, len);
    let mut up = 0;
    for first in (0..32).step_by(S::LANES) {
        up |= simd.load(&fields[first..]).greater(simd.load(&draws[first..])).lane_signs() << first;
    }
    up
}

fn to_thresholds<R: UpdateRule>(backend: Backend, scale: LogScale, draws: &mut [u32], len: usize) {
    dispatch!(backend, |simd| R::replace_draws_at(simd, scale, draws, len));
}
