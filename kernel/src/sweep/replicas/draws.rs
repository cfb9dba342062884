//! The acceptance draws of several replicas, one in each lane.

use rand_core::Rng;

use super::Member;
use super::span::STEP;
use crate::arch::{LINE, Lanes, Line, Simd};
use crate::sweep::streams::is_xorshift;

/// The streams of one vector of replicas, for the length of a span.
pub(super) struct Draws<S: Simd>([Lanes<S>; 4]);

impl<S: Simd> Draws<S> {
    #[inline(always)]
    pub(super) fn borrow<G>(simd: S, members: &[Member<G>]) -> Self {
        let mut ahead = [simd.splat(0); 4];
        for (k, vector) in ahead.iter_mut().enumerate() {
            let mut line = [0; LINE];
            for (word, member) in line.iter_mut().zip(members) {
                *word = member.acceptance.ahead[k];
            }
            *vector = simd.load(&line);
        }
        Self(ahead)
    }

    /// Draws for a step of `attempts`. Only the last of a sweep may be short.
    #[inline(always)]
    pub(super) fn fill<G: Rng>(
        &mut self,
        members: &mut [Member<G>],
        attempts: usize,
        out: &mut [Line; STEP],
    ) {
        if is_xorshift::<G>() {
            for line in out {
                let [x, y, z, w] = self.0;
                let t = x ^ (x << 11);
                x.store(line);
                self.0 = [y, z, w, t ^ (t >> 8) ^ w ^ (w >> 19)];
            }
        } else {
            for (lane, member) in members.iter_mut().enumerate().take(LINE) {
                for line in out.iter_mut().take(attempts) {
                    line[lane] = member.acceptance.generator.next_u32();
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn give_back<G>(self, members: &mut [Member<G>]) {
        for (k, vector) in self.0.into_iter().enumerate() {
            let mut line = [0; LINE];
            vector.store(&mut line);
            for (member, word) in members.iter_mut().zip(line) {
                member.acceptance.ahead[k] = word;
            }
        }
    }
}
