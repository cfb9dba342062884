//! The temperatures of the bridge: the ladder that joins a run's rungs to infinite temperature, where
//! `ln Z` is known.
//!
//! Neighbouring rungs give their ratio of `Z` only if their energies overlap, so the step in
//! `K = 1/T` must be about one over the spread of the energy. That spread is `sqrt(N)` times the
//! model's energy scale at high temperatures, and `T sqrt(N c)` at low ones, for a specific heat `c`.
//!
//! A checkpoint holds a chain for each rung but not the temperatures, so they must stay the same
//! between releases. The arithmetic is libm's, which gives the same bits on every system.

use glauber_kernel::Address;

use super::warm_up::SEED;
use crate::Result;
use crate::ensemble::Ensemble;
use crate::model::{Description, Model};
use crate::run::Execution;

/// The bridge goes no colder than this, in units of the model's grid. An excitation costs at least
/// two units, and so has a weight below `exp(-40)` there. Colder rungs hold just the same states.
const FROZEN: f64 = 0.05;
/// The sweeps at zero temperature that show how deep a model's energy goes.
const DESCENT_SWEEPS: u32 = 16;

/// The temperature above which the model is close to free spins, or somewhat more.
///
/// The typical local field of a random state is not enough. Couplings that can all agree, as in a
/// dense ferromagnet, order the model far above it. The local fields after a descent show that.
pub(super) fn energy_scale(model: &Model, execution: &Execution) -> Result<f64> {
    let (description, address) = (&model.description, Address::new(SEED));
    let instance = model.instance(address, None)?;
    let mut descent = Ensemble::random(instance.kernel_model()?.on(execution.backend), address, 1)?;
    (0..DESCENT_SWEEPS).try_for_each(|_| descent.sweep())?;
    let depth = -descent.chains()[0].energy() as f64 * description.unit / description.spins as f64;
    Ok(description.field_scale.max(2.0 * depth))
}

/// The bridge for these rising temperatures. It rises too, has each of them that is not frozen, and
/// ends at infinity.
pub(super) fn ladder(temperatures: &[f64], model: &Description, scale: f64) -> Vec<f64> {
    // Rungs are evenly spaced in a distance from infinite temperature, which grows as K does down
    // to the scale, and as its logarithm from there.
    let scale = scale.max(model.unit);
    let distance = |at: f64| if at > scale { scale / at } else { 1.0 + libm::log(scale / at) };
    let temperature_at = |x: f64| if x < 1.0 { scale / x } else { scale * libm::exp(1.0 - x) };
    let density = (model.spins as f64).sqrt().max(2.0);

    let (mut ladder, mut reached) = (vec![f64::INFINITY], 0.0);
    for temperature in temperatures.iter().rev().map(|it| it.max(FROZEN * model.unit)) {
        let length = distance(temperature) - reached;
        let gaps = (length * density).ceil() as usize;
        ladder
            .extend((1..gaps).map(|it| temperature_at(reached + length * it as f64 / gaps as f64)));
        ladder.push(temperature);
        reached = distance(temperature);
    }
    ladder.dedup();
    ladder.reverse();
    ladder
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Sk;

    #[test]
    fn the_bridge_has_the_given_rungs_and_no_wide_gap_and_stops_where_all_is_frozen() {
        let model = Sk::new(100).build().unwrap().description;
        let bridge = ladder(&[1e-150, 1e-90, 0.3, 0.31, 50.0], &model, 2.0);
        assert_eq!([bridge[0], bridge[bridge.len() - 1]], [FROZEN * model.unit, f64::INFINITY]);
        assert!([0.3, 0.31, 50.0].iter().all(|given| bridge.contains(given)));
        for pair in bridge.windows(2) {
            let (colder, hotter) = (1.0 / pair[0], 1.0 / pair[1]);
            assert!(hotter < colder && colder - hotter <= colder.max(0.5) / 10.0, "{pair:?}");
        }
        // Checkpoints rely on this number.
        assert_eq!(bridge.len(), 108);
    }
}
