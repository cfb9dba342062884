//! The lockstep sweep, for up to 16 small chains of one size that need share nothing: each has its
//! own couplings, sites and temperature.
//!
//! A small chain on its own spends its time waiting: for each draw to follow from the one before,
//! and for a mispredicted branch at each flip. Here the chains' generators and thresholds run in
//! the lanes of vectors. In each *round* every chain decides one attempt, with no branch, and only
//! then do the chains that flipped add their rows. That mispredicts about once for all of them.
//!
//! This file makes the rounds. They take their sites and thresholds from [`attempts`], and work on
//! a [`copy`] of each chain.

mod attempts;
mod copy;

use self::attempts::{Attempts, DrawInputs};
use self::copy::ChainCopy;
pub(crate) use self::copy::{LockstepChain, MAX_LOCKSTEP, MAX_LOCKSTEP_SPINS, fields_fit};
use super::draws::{ErasedStream, Streams};
use crate::arch::{LINE, Simd, dispatch, unrolled};
use crate::couplings::Width;
use crate::model::Shape;
use crate::order::EitherOrder;
use crate::rule::UpdateRule;

/// Everything that one sweep in lockstep works on.
pub(super) struct LockstepJob<'a, 'c, 's> {
    pub(super) shape: Shape,
    pub(super) order: EitherOrder,
    /// From one to [`MAX_LOCKSTEP`] chains, and the streams of each.
    pub(super) chains: &'a mut [LockstepChain<'c>],
    pub(super) streams: &'a mut [Streams<ErasedStream<'s>>],
}

/// Makes one sweep of the chains. Each has its own temperature, so only the type of the rule is
/// needed.
pub(super) fn sweep<R: UpdateRule>(_: &R, job: LockstepJob) {
    match job.shape.width {
        Width::One => sweep_at::<R, 1, { copy::HALF_WORDS }>(job),
        Width::Eight => sweep_at::<R, 8, { copy::HALF_WORDS }>(job),
        _ => sweep_at::<R, 16, MAX_LOCKSTEP_SPINS>(job),
    }
}

#[inline(never)]
fn sweep_at<R: UpdateRule, const BITS: u32, const WORDS: usize>(
    LockstepJob { shape, order, chains, streams }: LockstepJob,
) {
    // An empty lane costs as much as a full one.
    let (backend, spins) = (shape.backend.shortest_for(chains.len()), shape.spins);
    let copies = &mut [const { ChainCopy::<BITS, WORDS>::EMPTY }; MAX_LOCKSTEP];
    let (attempts, count) = (&mut Attempts::empty(), chains.len());
    let inputs = &mut DrawInputs { order, spins, chains, streams };
    attempts.load(dispatch!(backend, |simd| simd.lanes()), inputs);
    let running = &mut *copies;
    dispatch!(vector backend, |simd| {
        let mut matrices = [&[][..]; MAX_LOCKSTEP];
        for ((chain, copy), matrix) in inputs.chains.iter().zip(&mut *running).zip(&mut matrices) {
            copy.read(simd, &chain.state);
            *matrix = chain.packed.words;
        }
        // The draws are one stretch ahead, so the first turns of this loop make no round.
        let lead = Attempts::stretch(simd);
        for drawn in 0..spins + lead {
            let (round, mut flipping) = (drawn.wrapping_sub(lead), 0);
            if drawn >= lead {
                flipping = decide::<_, R, BITS, WORDS>(simd, attempts, round, count, running);
            }
            // The draws come here so that the CPU can make them while it waits for the decisions.
            attempts.draw::<_, R>(simd, drawn, BITS != 16, inputs);
            while flipping != 0 {
                let chain = flipping.trailing_zeros() as usize / 4 % MAX_LOCKSTEP;
                running[chain].flip(simd, matrices[chain], spins, attempts.site(simd, chain, round));
                flipping &= flipping - 1;
            }
        }
    });
    dispatch!(vector backend, |simd| for (chain, copy) in chains.iter_mut().zip(&*copies) {
        copy.write(simd, &mut chain.state);
        chain.state.recompute_energy_by(simd, spins);
    });
}

/// Decides one round of this many chains. Bit `4k` of the result is set if chain `k` is to flip.
#[inline(always)]
fn decide<S: Simd, R: UpdateRule, const BITS: u32, const WORDS: usize>(
    simd: S,
    attempts: &Attempts,
    round: usize,
    chains: usize,
    copies: &[ChainCopy<BITS, WORDS>; MAX_LOCKSTEP],
) -> u64 {
    let mut flipping = 0;
    unrolled!(vector in 0 1 2 3 => {
        let first = vector * S::LANES;
        if first < MAX_LOCKSTEP && first < chains {
            let (mut fields, mut were_up) = ([0; LINE], 0);
            unrolled!(lane in 15 14 13 12 11 10 9 8 7 6 5 4 3 2 1 0 => {
                if lane < S::LANES {
                    let (site, cell) = attempts.site(simd, first + lane, round);
                    fields[lane] = copies[first + lane].field(cell);
                    were_up = were_up << 4 | u64::from(copies[first + lane].is_up(site));
                }
            });
            // Deciding for both values of the spin is quicker than moving the spins into lanes.
            let (fields, thresholds) = (simd.load(&fields), attempts.thresholds(simd, first, round));
            let rises = R::ends_up(fields, thresholds, simd.splat(0)).byte_signs();
            let stays = R::ends_up(fields, thresholds, !simd.splat(0)).byte_signs();
            flipping |= (were_up & !stays | !were_up & rises) << (4 * first);
        }
    });
    flipping & 0x1111_1111_1111_1111 >> (4 * (MAX_LOCKSTEP - chains))
}
