//! The definition of a sweep. It caches nothing and packs nothing, and only the tests run it.
//!
//! With the paper's dynamics, an attempt picks a site `i` at random, and sets its spin to +1 with
//! probability `1 / (1 + exp(-2 h_i / T))`, where `h_i = b_i + sum_j J_ij s_j` is the local field.
//! `RandomSites` is that order of sites, and `HeatBath` is that rule. `Sequential` and
//! `Metropolis` are the others. An attempt at a clamped site takes its draws, and changes nothing.

use rand_core::Rng;

use super::draws::Streams;
use super::state::Clamps;
use crate::couplings::Couplings;
use crate::model::Model;
use crate::order::SiteOrder;
use crate::rule::UpdateRule;

/// Makes as many attempts as there are `spins`, each +1 or -1. Returns how many flipped.
pub(crate) fn sweep<R: UpdateRule>(
    model: Model<dyn Couplings + '_>,
    rule: &R,
    order: impl SiteOrder,
    clamps: Clamps,
    spins: &mut [i32],
    mut streams: Streams<impl Rng>,
) -> u64 {
    let mut flips = 0;
    for attempt in 0..spins.len() {
        let i = order.site(attempt, streams.sites.next_u32(), spins.len()) as usize;
        let field = local_field(model, spins, i);
        let threshold = rule.threshold(streams.acceptance.next_u32());
        let spin = if clamps.contains(i) {
            spins[i]
        } else if R::READS_SPIN {
            if spins[i] * field > threshold { spins[i] } else { -spins[i] }
        } else {
            if field > threshold { 1 } else { -1 }
        };
        flips += u64::from(spin != spins[i]);
        spins[i] = spin;
    }
    flips
}

/// `h_i = b_i + sum_j J_ij s_j`
pub(crate) fn local_field(model: Model<dyn Couplings + '_>, spins: &[i32], i: usize) -> i32 {
    let coupling = |j| model.couplings().get(i, j).unwrap_or(0);
    external_field(model, i) + (0..spins.len()).map(|j| coupling(j) * spins[j]).sum::<i32>()
}

/// `E = -sum_{i<j} J_ij s_i s_j - sum_i b_i s_i`. The local fields count each pair twice.
pub(super) fn energy(model: Model<dyn Couplings + '_>, spins: &[i32]) -> i64 {
    let twice = |i| i64::from(local_field(model, spins, i)) + i64::from(external_field(model, i));
    -(0..spins.len()).map(|i| i64::from(spins[i]) * twice(i)).sum::<i64>() / 2
}

/// `b_i`
fn external_field(model: Model<dyn Couplings + '_>, i: usize) -> i32 {
    model.external_fields().get(i).copied().unwrap_or(0)
}
