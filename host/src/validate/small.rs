//! Small models, against the master equation.

use super::experiment::{Experiment, Given, MAX_LAG, Measured, Quantity, System};
use super::{Check, Context};
use crate::reference::{Clock, DenseModel, MasterEquation};
use crate::{Error, Result};

/// A frustrated model in a field, of values that the engine holds exactly. It is the same for
/// every seed, so that the power of the checks is too.
pub(super) fn frustrated(spins: usize) -> Result<Given> {
    let coupling = |i: usize, j: usize| ((7 * i + 11 * j + 3 * i * j) % 13) as f64 / 16.0 - 0.375;
    let field = |i: usize| (3 * i % 5) as f64 / 4.0 - 0.375;
    Given::new(DenseModel::from_fn(spins, coupling)?.with_fields(field)?)
}

/// The sweeps in which the connected correlation falls to `level`.
fn time_to_forget(exact: &MasterEquation, level: f64) -> Result<u64> {
    let times: Vec<f64> = (0..200).map(f64::from).collect();
    let time =
        exact.connected_correlation(&times, Clock::Discrete)?.iter().position(|&c| c < level);
    time.map(|time| time as u64).ok_or_else(|| Error::failed("the model relaxes too slowly"))
}

pub(super) fn boltzmann_weights(context: &Context) -> Result<Vec<Check>> {
    const TEMPERATURE: f64 = 0.8;
    let given = frustrated(5)?;
    let exact = MasterEquation::new(&given.dense, TEMPERATURE)?;
    // States this far apart are as good as independent: χ² gains well under 1% from their memory.
    let spacing = time_to_forget(&exact, 2e-3)?;
    let snapshots = context.size(1500, 10_000);
    let experiment = Experiment {
        replicas: 4,
        snapshots,
        ..Experiment::new(System::Given(&given), TEMPERATURE, 2 * spacing, snapshots * spacing)
    };
    let runs = context.repeat(32, |seed| context.under_test.run(&experiment, seed))?;
    let mut counts = vec![0; exact.equilibrium().len()];
    runs.iter().flat_map(|run| &run.states).for_each(|&state| counts[state] += 1);
    let quantity = "χ² of the 32 states of 5 spins";
    Ok(vec![Check::counted("Boltzmann weights", quantity, &counts, exact.equilibrium())])
}

pub(super) fn master_equation(context: &Context) -> Result<Vec<Check>> {
    const TEMPERATURE: f64 = 1.0;
    const SPINS: usize = 10;
    let given = frustrated(SPINS)?;
    let exact = MasterEquation::new(&given.dense, TEMPERATURE)?;
    let lags: Vec<f64> = (0..=MAX_LAG).map(|lag| lag as f64).collect();
    let truth = Measured {
        correlation: exact.correlation(&lags, Clock::Discrete)?,
        energy: exact.mean_energy() / SPINS as f64,
        flip_fraction: exact.flip_fraction(),
        ..Measured::default()
    };
    let (equilibrate, sweeps) = (time_to_forget(&exact, 1e-6)?, context.size(8000, 80_000));
    let experiment = Experiment::new(System::Given(&given), TEMPERATURE, equilibrate, sweeps);
    let runs = context.repeat(64, |seed| context.under_test.run(&experiment, seed))?;
    let check = |quantity: Quantity| {
        let pairs = runs.iter().map(|run| (quantity.of(run), quantity.of(&truth)));
        Check::paired("master equation", quantity.name(), pairs)
    };
    Ok(Quantity::all().map(check).collect())
}
