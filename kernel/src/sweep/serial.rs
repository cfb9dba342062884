//! One chain, one attempt after another.
//!
//! Flips wait in a short list, so that their rows are added to the fields in one pass. Meanwhile a
//! field is out of date by a bounded amount, and most attempts are far enough from their threshold
//! for that not to matter. The others look up the couplings to the waiting flips.

use rand_core::Rng;

use super::block::BLOCK;
use super::rows::add_rows;
use super::{Flips, State};
use crate::arch::dispatch;
use crate::couplings::{Packed, Source};
use crate::stream::site_of;
use crate::{Backend, HeatBath, Width, spins};

/// The most flips that wait.
const WAITING: usize = 8;

#[inline(always)]
pub(super) fn sweep<G: Rng>(
    backend: Backend,
    source: Source,
    spins: usize,
    bath: &HeatBath,
    state: State,
    mut streams: [G; 2],
) {
    let mut chain = Stale { backend, source, state, waiting: [(0, 0); WAITING], len: 0 };
    let (mut sites, mut thresholds) = ([0; BLOCK], [0; BLOCK]);
    for first in (0..spins).step_by(BLOCK) {
        let len = BLOCK.min(spins - first);
        draw(&mut streams, spins, &mut sites[..len], &mut thresholds[..len]);
        let draws = &mut thresholds;
        dispatch!(backend, |simd| bath.replace_draws(simd, draws, len));
        chain.attempt(&sites[..len], &thresholds[..len]);
    }
    chain.catch_up();
}

/// Draws from both streams in one loop, so that their chains of dependence overlap.
#[inline(never)]
fn draw<G: Rng>(
    [for_sites, acceptance]: &mut [G; 2],
    spins: usize,
    sites: &mut [u32],
    draws: &mut [u32],
) {
    for (site, draw) in sites.iter_mut().zip(draws) {
        (*site, *draw) = (site_of(for_sites.next_u32(), spins), acceptance.next_u32());
    }
}

/// A chain whose fields and energy do not yet include its latest flips.
struct Stale<'a> {
    backend: Backend,
    source: Source<'a>,
    state: State<'a>,
    /// The site and new spin of each of the first `len` flips.
    waiting: [(u32, i32); WAITING],
    len: usize,
}

impl Stale<'_> {
    /// By how much the field at `site` exceeds the threshold, and whether the spin is up.
    #[inline(always)]
    fn margin(&self, site: u32, threshold: u32) -> (i64, bool) {
        let field = self.state.fields[site as usize] as i32;
        let margin = i64::from(field) - i64::from(threshold as i32);
        (margin, spins::is_up(self.state.spins, site as usize))
    }

    #[inline(always)]
    fn attempt(&mut self, sites: &[u32], thresholds: &[u32]) {
        let per_flip = 2 * i64::from(self.source.largest());
        let mut doubt = per_flip * self.len as i64;
        for (&site, &threshold) in sites.iter().zip(thresholds) {
            let (margin, was_up) = self.margin(site, threshold);
            let spin = 2 * i64::from(was_up) - 1;
            let support = support(margin, was_up);
            if support >= doubt {
                continue;
            }
            if support >= -doubt && support + spin * 2 * i64::from(self.waiting_field(site)) >= 0 {
                continue;
            }
            spins::flip(self.state.spins, site as usize);
            self.waiting[self.len % WAITING] = (site, -spin as i32);
            self.len += 1;
            doubt += per_flip;
            if self.len == WAITING {
                self.catch_up();
                doubt = 0;
            }
        }
    }

    /// Half of what the waiting flips add to the field at `site`.
    #[inline(always)]
    fn waiting_field(&self, site: u32) -> i32 {
        let waiting = self.waiting[..self.len].iter();
        // Each width gets a loop of its own, in which the place of the site is a constant.
        macro_rules! stored {
            ($packed:expr, $width:expr) => {{
                let source = Source::Stored(Packed { width: $width, ..$packed });
                waiting.map(|&(row, spin)| spin * source.entry(row, site)).sum()
            }};
        }
        match self.source {
            Source::Stored(packed) => match packed.width {
                Width::One => stored!(packed, Width::One),
                Width::Eight => stored!(packed, Width::Eight),
                Width::Sixteen => stored!(packed, Width::Sixteen),
            },
            computed => waiting.map(|&(row, spin)| spin * computed.entry(row, site)).sum(),
        }
    }

    /// Adds the waiting flips to the fields and the energy.
    fn catch_up(&mut self) {
        if self.len == 0 {
            return;
        }
        let waiting = &self.waiting[..self.len];
        let mut flips = Flips::<WAITING>::NONE;
        waiting.iter().for_each(|&(site, spin)| flips.push(site, spin > 0));
        // The energy is quadratic, so the mean of the fields before and after gives its change.
        let work = |fields: &[u32]| -> i64 {
            waiting.iter().map(|&(site, spin)| i64::from(spin * fields[site as usize] as i32)).sum()
        };
        let before = work(self.state.fields);
        add_rows(self.backend, self.source, flips.terms(), self.state.fields);
        *self.state.energy -= before + work(self.state.fields);
        self.state.count_flips(self.len as u64);
        self.len = 0;
    }
}

/// How far the field could turn against the spin without flipping it: negative for a flip.
#[inline(always)]
fn support(margin: i64, is_up: bool) -> i64 {
    -margin ^ -i64::from(is_up)
}
