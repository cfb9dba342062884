//! Deciding a block of attempts at once, with the outcome of making them in turn.
//!
//! Every attempt is first decided from the fields as they stood before the block. Those flips are
//! then passed on to the [`Margins`] of the later attempts, which changes a few decisions, and so on
//! until nothing changes. An attempt depends only on earlier ones, so that is the serial outcome. It
//! usually takes two or three rounds, with no branch on any single attempt.

use core::hint::select_unpredictable;

use rand_core::Rng;

use super::margins::Margins;
use crate::arch::{Aligned, LINE, Simd, dispatch};
use crate::couplings::Packed;
use crate::stream::sites_of;
use crate::sweep::block::{BLOCK, Block, Words, planes};
use crate::sweep::rows::{add_stored_rows, cancel_diagonal};
use crate::sweep::streams::{Drawn, Stream, draw_block};
use crate::sweep::{Flips, State};
use crate::{Backend, HeatBath, Width, spins};

/// One block, and what the chain held at its sites before it.
#[repr(C)]
pub(super) struct Attempts {
    block: Block,
    /// The sites again, in order.
    sites: [u32; BLOCK],
    thresholds: Words,
    fields: Words,
    /// The word of spins that holds each site's.
    words: Words,
    /// The next block's random words.
    drawn: Drawn,
    /// The flips that [`make`](Self::make) made last.
    flips: Flips<BLOCK>,
    /// A bit for each attempt that is part of the sweep.
    live: u64,
    backend: Backend,
}

impl Attempts {
    #[inline(always)]
    pub(super) const fn new(backend: Backend) -> Self {
        Self {
            block: Block::EMPTY,
            sites: [0; BLOCK],
            thresholds: Words::ZERO,
            fields: Words::ZERO,
            words: Words::ZERO,
            drawn: [[[0; 4]; LINE]; 2],
            flips: Flips::NONE,
            live: 0,
            backend,
        }
    }

    pub(super) fn draw_first<G: Rng>(&mut self, streams: &mut [Stream<G>; 2], count: usize) {
        dispatch!(self.backend, |simd| draw_block(simd, streams, count, &mut self.drawn, |_| ()));
    }

    /// Takes up the block that was drawn, from attempt `first` of `count` on. Draws the next one,
    /// and meanwhile reads the chain.
    pub(super) fn advance<G: Rng>(
        &mut self,
        streams: &mut [Stream<G>; 2],
        (first, count): (usize, usize),
        bath: &HeatBath,
        state: &State,
    ) {
        let (fields, spins, len) = (&*state.fields, &*state.spins, BLOCK.min(count - first));
        self.live = u64::MAX >> (BLOCK - len);
        dispatch!(self.backend, |simd| {
            self.take_up(simd, count, bath);
            draw_block(simd, streams, count - first - len, &mut self.drawn, |word| {
                for line in 0..4 {
                    let site = self.sites[4 * word + line] as usize;
                    self.fields.0[line][word] = fields[site];
                    self.words.0[line][word] = spins[site / 32];
                }
            });
        });
    }

    #[inline(always)]
    fn take_up<S: Simd>(&mut self, simd: S, count: usize, bath: &HeatBath) {
        let [for_sites, acceptance] = &self.drawn;
        for k in (0..BLOCK).step_by(S::LANES) {
            sites_of(simd.load(&for_sites.as_flattened()[k..]), count).store(&mut self.sites[k..]);
        }
        self.block.sites = Words::arranged(simd, &self.sites);
        self.thresholds = Words::arranged(simd, acceptance.as_flattened());
        bath.replace_draws(simd, self.thresholds.0.as_flattened_mut(), BLOCK);
    }

    /// Reads the fields again.
    pub(super) fn reread(&mut self, fields: &[u32]) {
        let sites = self.block.sites.0.as_flattened();
        for (field, &site) in self.fields.0.as_flattened_mut().iter_mut().zip(sites) {
            *field = fields[site as usize];
        }
    }

    /// The attempts that would flip if the fields stayed as they were read.
    pub(super) fn likely_flips(&self) -> u64 {
        dispatch!(self.backend, |simd| {
            let ends_up = Margins::<1>::new(simd, &self.fields, &self.thresholds).ends_up(simd);
            (ends_up ^ self.spins_up(simd)) & self.live
        })
    }

    /// Adds the rows of the flips to the fields, and fetches those of the `likely` attempts.
    pub(super) fn add_flips(&self, packed: Packed, likely: u64, fields: &mut [u32]) {
        if self.flips.len() > 0 {
            let mut coming = heapless::Vec::<u32, BLOCK>::new();
            coming.extend(members(likely).map(|attempt| self.sites[attempt]));
            add_stored_rows(self.backend, packed, (self.flips.terms(), &coming), fields);
        }
    }

    /// Makes the attempts on the spins. [`add_flips`](Self::add_flips) must follow.
    pub(super) fn make(&mut self, packed: Packed, state: &mut State) {
        let (backend, attempts) = (self.backend, &mut *self);
        let (fields, spins) = (&mut *state.fields, &mut *state.spins);
        // Each width gets code of its own.
        macro_rules! make {
            ($width:expr, $bytes:expr) => {
                dispatch!(backend, |simd| {
                    let flips =
                        attempts.decide::<_, $bytes>(simd, Packed { width: $width, ..packed });
                    attempts.record(flips, $width, fields, spins);
                })
            };
        }
        match packed.width {
            Width::One => make!(Width::One, 1),
            Width::Eight => make!(Width::Eight, 2),
            Width::Sixteen => make!(Width::Sixteen, 4),
        }
        state.count_flips(self.flips.len() as u64);
    }

    /// A bit for each attempt that flips, and for each of those whether it turns its spin down.
    #[inline(always)]
    fn decide<S: Simd, const BYTES: usize>(&mut self, simd: S, packed: Packed) -> (u64, u64) {
        self.block.locate(simd, packed.width, packed.stride);
        let mut margins = Margins::<BYTES>::new(simd, &self.fields, &self.thresholds);
        let (mut was_up, mut couplings) = (self.spins_up(simd), Aligned([[0; LINE]; 2]));
        let (mut flips, mut downs) = (0_u64, 0_u64);
        loop {
            // A flip whose direction is wrong is taken back in this round, and made anew in the next.
            let wanted = margins.ends_up(simd) ^ was_up;
            let wrong = ((wanted ^ flips) | (flips & (downs ^ was_up))) & self.live;
            if wrong == 0 {
                return (flips, downs);
            }
            // To take a flip back is to make the opposite one.
            downs = (downs & !wrong) | (wrong & ((was_up & !flips) | (!downs & flips)));
            flips ^= wrong;
            for attempt in members(wrong) {
                let (site, words) = (self.sites[attempt], attempt / 16 * 4..LINE);
                for (plane, out) in couplings.0[..planes(packed.width)].iter_mut().enumerate() {
                    self.block.couplings(simd, (packed, site), (plane, words.clone()), out);
                }
                let down = (downs >> attempt & 1).wrapping_neg() as u32;
                let repeats = margins.flip(simd, (&self.block, attempt, site), &couplings.0, down);
                was_up ^= repeats & (!1 << attempt);
            }
        }
    }

    #[inline(always)]
    fn record(
        &mut self,
        (flips, downs): (u64, u64),
        width: Width,
        fields: &mut [u32],
        spins: &mut [u32],
    ) {
        // As `Flips::push` would, but with the counts in registers.
        let (mut front, mut back) = (0, BLOCK);
        for attempt in members(flips) {
            let (site, down) = (self.sites[attempt], (downs >> attempt & 1) as usize);
            spins::flip(spins, site as usize);
            if width == Width::One {
                cancel_diagonal(&mut fields[site as usize], 2 - 4 * down as i32);
            }
            back -= down;
            self.flips.rows[select_unpredictable(down == 1, back, front) % BLOCK] = site;
            front += 1 - down;
        }
        (self.flips.ups, self.flips.downs) = (front, BLOCK - back);
    }

    /// A bit for each attempt whose spin was up before the block.
    #[inline(always)]
    fn spins_up<S: Simd>(&self, simd: S) -> u64 {
        let mut mask = 0;
        for word in (0..LINE).step_by(S::LANES) {
            let mut bytes = simd.splat(0);
            for (byte, (sites, words)) in (0..).zip(self.block.sites.0.iter().zip(&self.words.0)) {
                let spin = (simd.load(&words[word..]) >> (simd.load(&sites[word..]) & 31)) & 1;
                bytes = bytes | (spin << (8 * byte + 7));
            }
            mask |= bytes.byte_signs() << (4 * word);
        }
        mask
    }
}

/// The positions of the set bits, lowest first.
#[inline(always)]
fn members(mut mask: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize % BLOCK);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}
