//! The definitions of a network's sweep and of its synchronous step. Only the tests run them.
//!
//! The local field is `h_i = b_i + sum_j J_ij s_j`, where `J_ij` is the coupling by which `j` acts on `i`.
//! A sweep is exactly that of `sweep/reference.rs`, which never assumes that `J` is symmetric.

use rand_core::Rng;

use crate::couplings::Couplings;
use crate::model::Model;
use crate::rule::{HeatBath, UpdateRule};
use crate::sweep::Clamps;
pub(super) use crate::sweep::reference::{local_field, sweep};

/// The spins after one synchronous step. Each is +1 with probability `1 / (1 + exp(-2 h_i / T))`, in the
/// field of the spins before the step. A clamped site takes its draw, and keeps its spin.
pub(super) fn step(
    model: Model<dyn Couplings + '_>,
    bath: &HeatBath,
    clamps: Clamps,
    before: &[i32],
    mut stream: impl Rng,
) -> impl Iterator<Item = i32> {
    (0..before.len()).map(move |i| {
        let is_up = local_field(model, before, i) > bath.threshold(stream.next_u32());
        if clamps.contains(i) { before[i] } else { 2 * i32::from(is_up) - 1 }
    })
}
