//! The acceptance draws of several replicas, one in each lane.

use super::replica::Replica;
use crate::arch::{LINE, Lanes, Simd};
use crate::rule::{LaneScales, Rule};

/// The streams of one vector of replicas, for the length of a span.
pub(super) struct LaneStreams<S: Simd> {
    scales: LaneScales,
    has_clamps: bool,
    is_xorshift: bool,
    /// If so, the next four draws.
    next: [Lanes<S>; 4],
}

impl<S: Simd> LaneStreams<S> {
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn load(simd: S, replicas: &[Replica]) -> Self {
        let is_xorshift = replicas[0].xorshift.is_some();
        debug_assert!(replicas.iter().all(|replica| replica.xorshift.is_some() == is_xorshift));
        let mut next = [simd.splat(0); 4];
        for (k, vector) in next.iter_mut().enumerate() {
            let mut line = [0; LINE];
            for (word, replica) in line.iter_mut().zip(replicas) {
                *word = replica.xorshift.unwrap_or_default()[k];
            }
            *vector = simd.load(&line);
        }
        let has_clamps = replicas.iter().any(|replica| !replica.state.clamps.is_empty());
        let scales = LaneScales::of(replicas, |replica| replica.scale);
        Self { scales, has_clamps, is_xorshift, next }
    }

    /// Begins `out` with a vector of thresholds for each of the next attempts, at these `sites`.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn draw<R: Rule>(
        &mut self,
        simd: S,
        replicas: &mut [Replica],
        sites: &[u32],
        out: &mut [u32],
    ) {
        let draws = &mut out[..sites.len() * S::LANES];
        if self.is_xorshift {
            // A copy stays in registers.
            let mut next = self.next;
            for draws in draws.chunks_exact_mut(S::LANES) {
                let [x, y, z, w] = next;
                let t = x ^ (x << 11);
                x.store(draws);
                next = [y, z, w, t ^ (t >> 8) ^ w ^ (w >> 19)];
            }
            self.next = next;
        } else {
            core::hint::cold_path();
            for (lane, replica) in replicas.iter_mut().enumerate() {
                replica.generator.fill(&mut draws[lane..], S::LANES);
            }
        }
        R::replace_draws_at(simd, &self.scales, out, sites.len() * S::LANES);
        if self.has_clamps {
            core::hint::cold_path();
            for (lane, Replica { state, .. }) in replicas.iter().enumerate() {
                state.clamps.hold::<R>(state.spins, sites, &mut out[lane..], S::LANES);
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub(super) fn store(&self, replicas: &mut [Replica]) {
        for (k, vector) in self.next.into_iter().enumerate() {
            let mut line = [0; LINE];
            vector.store(&mut line);
            for (replica, word) in replicas.iter_mut().zip(line) {
                if let Some(next) = &mut replica.xorshift {
                    next[k] = word;
                }
            }
        }
    }
}
