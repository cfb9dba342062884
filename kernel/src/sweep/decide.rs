//! Deciding a block of 64 attempts at once, with the outcome of making them in turn.
//!
//! Every attempt is first decided from the fields as they stood before the block. Those flips are
//! then applied to the fields of the later attempts, which changes a few decisions, and so on until
//! nothing changes. An attempt depends only on earlier ones, so the fixed point is the serial
//! outcome. It takes two or three rounds, with no branch on any single attempt.

use rand_core::Rng;

use super::block::{Aligned, BLOCK, Block, in_fours};
use super::influence::Influences;
use super::rows::{add_masked, cancel_diagonal};
use super::{Flips, State, members};
use crate::arch::Simd;
use crate::stream::site_of;
use crate::{HeatBath, Width, spins};

/// One chain's view of a block, with a word for each attempt.
#[repr(align(64))]
pub(super) struct Attempts {
    draws: [u32; BLOCK],
    pub(super) fields: [u32; BLOCK],
    /// The word of spins that holds the site's.
    spins: [u32; BLOCK],
}

/// The attempts of a block that turn a spin up, and down.
#[derive(Clone, Copy)]
pub(super) struct Decision {
    up: u64,
    down: u64,
}

impl Attempts {
    pub(super) const EMPTY: Self =
        Self { draws: [0; BLOCK], fields: [0; BLOCK], spins: [0; BLOCK] };

    /// Draws, and reads the chain. The loads hide in the generator's chain of dependence.
    #[inline(never)]
    pub(super) fn fetch(
        &mut self,
        block: &Block,
        generator: &mut impl Rng,
        fields: &[u32],
        spins: &[u32],
    ) {
        in_fours(block.len, |attempt| {
            self.read(attempt, block.sites[attempt], generator.next_u32(), fields, spins)
        });
    }

    /// Like [`fetch`](Self::fetch), drawing the block's sites too, so that the two generators overlap.
    #[inline(never)]
    pub(super) fn draw_and_fetch<G: Rng>(
        &mut self,
        block: &mut Block,
        [sites, acceptance]: &mut [G; 2],
        count: usize,
        fields: &[u32],
        spins: &[u32],
    ) {
        in_fours(block.len, |attempt| {
            block.sites[attempt] = site_of(sites.next_u32(), count);
            self.read(attempt, block.sites[attempt], acceptance.next_u32(), fields, spins);
        });
    }

    #[inline(always)]
    fn read(&mut self, attempt: usize, site: u32, draw: u32, fields: &[u32], spins: &[u32]) {
        self.draws[attempt] = draw;
        self.fields[attempt] = fields[site as usize];
        self.spins[attempt] = spins[site as usize / 32];
    }

    /// Finds the flips, and leaves in `fields` the one that each attempt met.
    #[inline(always)]
    pub(super) fn decide<S: Simd, const BLOCKS: usize>(
        &mut self,
        simd: S,
        bath: &HeatBath,
        (block, width): (&Block, Width),
        influences: &mut impl Influences<BLOCKS>,
    ) -> Decision {
        let mut thresholds = Aligned([0; BLOCK]);
        let mut was_up = 0;
        for k in (0..BLOCK).step_by(S::LANES) {
            bath.thresholds(simd.load(&self.draws[k..])).store(&mut thresholds.0[k..]);
            let sites = simd.load(&block.sites[k..]);
            was_up |= (simd.load(&self.spins[k..]) << (!sites & 31)).sign_bits() << k;
        }
        let live = u64::MAX >> (BLOCK - block.len);
        let (mut up, mut down) = (0, 0);
        loop {
            let mut ends_up = 0;
            for k in (0..BLOCK).step_by(S::LANES) {
                let threshold = simd.load(&thresholds.0[k..]);
                ends_up |= simd.load(&self.fields[k..]).greater(threshold).sign_bits() << k;
            }
            let (wanted_up, wanted_down) = (ends_up & !was_up & live, !ends_up & was_up & live);
            if (wanted_up ^ up) | (wanted_down ^ down) == 0 {
                return Decision { up, down };
            }
            // A flip that reverses is withdrawn in this round and made anew in the next.
            let (next_up, next_down) = (wanted_up & !down, wanted_down & !up);
            let changed = (next_up ^ up) | (next_down ^ down);
            let minus = next_down & !down | up & !next_up;
            (up, down) = (next_up, next_down);

            let (influences, repeated) = influences.of(simd, changed);
            if width == Width::Sixteen {
                for (part, fields) in self.fields.chunks_exact_mut(BLOCK / 2).enumerate() {
                    add_masked::<S, 16>(
                        simd,
                        |attempt| &influences[attempt].lines[0][part],
                        changed,
                        minus,
                        fields,
                    );
                }
            } else {
                add_masked::<S, 8>(
                    simd,
                    |attempt| &influences[attempt].lines[0][0],
                    changed,
                    minus,
                    &mut self.fields,
                );
            }
            for attempt in members(repeated) {
                let (repeats, times) =
                    (influences[attempt].repeats, 2 - 4 * (minus >> attempt & 1) as i32);
                was_up ^= repeats;
                if width == Width::One {
                    members(repeats)
                        .for_each(|later| cancel_diagonal(&mut self.fields[later], times));
                }
            }
        }
    }

    /// Makes the flips on the spins and the energy, and lists each as `row(attempt)`. The caller
    /// must add those rows, as they are stored, to the chain's fields.
    #[inline(always)]
    pub(super) fn record<Row: Copy + Default, const N: usize>(
        &self,
        Decision { up, down }: Decision,
        (block, width): (&Block, Width),
        state: &mut State,
        flips: &mut Flips<Row, N>,
        row: impl Fn(usize) -> Row,
    ) {
        let (spins, fields) = (&mut *state.spins, &mut *state.fields);
        let (mut front, mut back, mut work) = (flips.ups, (N - 1).wrapping_sub(flips.downs), 0);
        for attempt in members(up | down) {
            let (site, turns_up) = (block.sites[attempt] as usize, (up >> attempt & 1) as usize);
            let spin = 2 * turns_up as i32 - 1;
            spins::flip(spins, site);
            if width == Width::One {
                cancel_diagonal(&mut fields[site], 2 * spin);
            }
            work += i64::from(spin * self.fields[attempt] as i32);
            flips.rows[core::hint::select_unpredictable(turns_up == 1, front, back) % N] =
                row(attempt);
            (front, back) = (front + turns_up, back.wrapping_add(turns_up).wrapping_sub(1));
        }
        flips.ups += up.count_ones() as usize;
        flips.downs += down.count_ones() as usize;
        *state.energy -= 2 * work;
        *state.flips += u64::from((up | down).count_ones());
    }
}
