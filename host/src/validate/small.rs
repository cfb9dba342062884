//! Checks on models of five and ten spins, whose dynamics can be worked out exactly over all their
//! states.

use super::check::Check;
use super::context::Context;
use super::experiment::{Experiment, FixedModel, MAX_LAG, Measurements, Quantity, TestModel};
use super::implementation::exact_flip_probability;
use crate::dynamics::{Dynamics, Order, Rule};
use crate::reference::{Clock, DenseModel, MasterEquation};
use crate::{Error, Result};

/// The size of the model in which every state is counted.
const SPINS: usize = 5;
const STATES: usize = 1 << SPINS;
/// The temperature of the checks of correlations.
const TEMPERATURE: f64 = 1.0;

/// A frustrated model in a field, whose values the engine's grid holds exactly. It is the same for
/// every seed, so that the checks have the same power for each.
fn frustrated(spins: usize) -> Result<FixedModel> {
    let coupling = |i: usize, j: usize| ((7 * i + 11 * j + 3 * i * j) % 13) as f64 / 16.0 - 0.375;
    let field = |i: usize| (3 * i % 5) as f64 / 4.0 - 0.375;
    FixedModel::new(DenseModel::from_fn(spins, coupling)?.with_fields(field)?)
}

/// The number of sweeps in which the connected correlation falls below `level`.
fn time_to_forget(exact: &MasterEquation, level: f64) -> Result<u64> {
    let times: Vec<f64> = (0..200).map(f64::from).collect();
    let time =
        exact.connected_correlation(&times, Clock::Discrete)?.iter().position(|&c| c < level);
    time.map(|time| time as u64).ok_or_else(|| Error::failed("the model relaxes too slowly"))
}

/// Checks that the default dynamics visit each state of five spins with its Boltzmann weight.
pub(super) fn boltzmann_weights(context: &Context) -> Result<Vec<Check>> {
    const COLD: f64 = 0.8;
    let fixed = frustrated(SPINS)?;
    let exact = MasterEquation::new(&fixed.dense, COLD)?;
    // States that are this many sweeps apart are as good as independent: their correlation raises
    // χ² by well under 1%.
    let spacing = time_to_forget(&exact, 2e-3)?;
    let snapshots = context.size(1500, 10_000);
    let alone = Experiment::new(TestModel::Fixed(&fixed), COLD, 2 * spacing, snapshots * spacing);
    let experiment = Experiment { replicas: 4, snapshots, ..alone };
    let runs = context.repeat(32, |seed| context.under_test.run(&experiment, seed))?;
    Ok(vec![state_counts("Boltzmann weights", runs.iter(), &exact)])
}

/// Compares how often some runs of five spins were in each state with its Boltzmann weight.
fn state_counts<'a>(
    group: &'static str,
    runs: impl Iterator<Item = &'a Measurements>,
    exact: &MasterEquation,
) -> Check {
    let mut counts = [0; STATES];
    runs.flat_map(|run| &run.states).for_each(|&state| counts[state] += 1);
    Check::counted(group, "χ² of the 32 states of 5 spins", &counts, exact.equilibrium())
}

/// Checks the correlation, the energy and the flips of ten spins against the master equation.
pub(super) fn master_equation(context: &Context) -> Result<Vec<Check>> {
    let fixed = frustrated(10)?;
    let exact = MasterEquation::new(&fixed.dense, TEMPERATURE)?;
    let lags: Vec<f64> = (0..=MAX_LAG).map(|lag| lag as f64).collect();
    let truth = Measurements {
        correlation: exact.correlation(&lags, Clock::Discrete)?,
        energy: exact.mean_energy() / fixed.dense.spin_count() as f64,
        flip_fraction: exact.flip_fraction(),
        ..Measurements::default()
    };
    let (equilibrate, sweeps) = (time_to_forget(&exact, 1e-6)?, context.size(8000, 80_000));
    let experiment = Experiment::new(TestModel::Fixed(&fixed), TEMPERATURE, equilibrate, sweeps);
    let runs = context.repeat(64, |seed| context.under_test.run(&experiment, seed))?;
    let check = |quantity: Quantity| {
        let pairs = runs.iter().map(|run| (quantity.of(run), quantity.of(&truth)));
        Check::paired("master equation", quantity.name(), pairs)
    };
    Ok(Quantity::all().map(check).collect())
}

/// The exact transition matrix of one sweep of five spins, for any rule and order. It is applied
/// attempt by attempt, and never stored.
struct TransitionMatrix<'a> {
    exact: &'a MasterEquation,
    dynamics: Dynamics,
}

impl TransitionMatrix<'_> {
    fn flip_probability(&self, state: usize, site: usize) -> f64 {
        let energies = self.exact.energies();
        let cost = (energies[state ^ 1 << site] - energies[state]) / TEMPERATURE;
        exact_flip_probability(self.dynamics.rule, cost)
    }

    /// The distribution over the states after one sweep. The map is linear, so it can also carry
    /// weights that have a sign.
    fn sweep(&self, before: [f64; STATES]) -> [f64; STATES] {
        (0..SPINS).fold(before, |p, attempt| {
            let sites = match self.dynamics.order {
                Order::Random => 0..SPINS,
                Order::Sequential => attempt..attempt + 1,
                Order::Synchronous => unreachable!("these checks are of single flips"),
            };
            let flow = |from: usize, site| {
                p[from] * self.flip_probability(from, site) / sites.len() as f64
            };
            let gain = |state: usize| {
                sites.clone().map(move |site| flow(state ^ 1 << site, site) - flow(state, site))
            };
            std::array::from_fn(|state| p[state] + gain(state).sum::<f64>())
        })
    }

    /// The number of sweeps after which the distribution is within this total variation distance of
    /// equilibrium, whichever state it began in.
    fn time_to_forget(&self, level: f64) -> Result<u64> {
        let mut from_each: [[f64; STATES]; STATES] =
            std::array::from_fn(|start| std::array::from_fn(|state| f64::from(state == start)));
        let distance = |p: &[f64; STATES]| {
            p.iter().zip(self.exact.equilibrium()).map(|(a, b)| (a - b).abs()).sum::<f64>() / 2.0
        };
        let forgotten = (1..1000).find(|_| {
            from_each = from_each.map(|p| self.sweep(p));
            from_each.iter().all(|p| distance(p) < level)
        });
        forgotten.ok_or_else(|| Error::failed(format!("the {} relaxes too slowly", self.dynamics)))
    }

    /// The exact values of what a run measures in equilibrium.
    fn truth(&self) -> Measurements {
        let (weights, mut correlation) = (self.exact.equilibrium(), vec![0.0; MAX_LAG + 1]);
        let mut flip_fraction = 0.0;
        for site in 0..SPINS {
            let spin = |state: usize| if state >> site & 1 == 1 { 1.0 } else { -1.0 };
            let mut p: [f64; STATES] = std::array::from_fn(|state| weights[state] * spin(state));
            for value in &mut correlation {
                *value +=
                    (0..STATES).map(|state| p[state] * spin(state)).sum::<f64>() / SPINS as f64;
                p = self.sweep(p);
            }
            // Every attempt finds the system in equilibrium, whatever the order, since each one
            // keeps that distribution.
            let flips =
                (0..STATES).map(|state| weights[state] * self.flip_probability(state, site));
            flip_fraction += flips.sum::<f64>() / SPINS as f64;
        }
        let energy = self.exact.mean_energy() / SPINS as f64;
        Measurements { correlation, energy, flip_fraction, ..Measurements::default() }
    }
}

/// Checks each rule and order other than the default against its own transition matrix.
pub(super) fn against_transition_matrices(context: &Context) -> Result<Vec<Check>> {
    let fixed = frustrated(SPINS)?;
    let exact = MasterEquation::new(&fixed.dense, TEMPERATURE)?;
    let mut cases = Vec::new();
    for dynamics in Dynamics::all().filter(|it| !it.is_default()) {
        let matrix = TransitionMatrix { exact: &exact, dynamics };
        // States that are this many sweeps apart are as good as independent, as the χ² test needs.
        let (spacing, snapshots) = (matrix.time_to_forget(2e-3)?, context.size(300, 3000));
        let (system, equilibrate) = (TestModel::Fixed(&fixed), matrix.time_to_forget(1e-6)?);
        let experiment = Experiment::new(system, TEMPERATURE, equilibrate, snapshots * spacing);
        cases.push((dynamics, Experiment { snapshots, ..experiment }, matrix.truth()));
    }
    let runs = context.repeat(64, |seed| {
        let run = |(dynamics, experiment, _): &(_, _, _)| {
            context.under_test.with(*dynamics).run(experiment, seed)
        };
        cases.iter().map(run).collect::<Result<Vec<_>>>()
    })?;

    let mut checks = Vec::new();
    for (index, (dynamics, _, truth)) in cases.iter().enumerate() {
        let group = match (dynamics.rule, dynamics.order) {
            (Rule::Glauber, Order::Random) => "Glauber at random sites",
            (Rule::Glauber, Order::Sequential) => "Glauber in order",
            (Rule::Metropolis, Order::Random) => "Metropolis at random sites",
            (Rule::Metropolis, Order::Sequential) => "Metropolis in order",
            (_, Order::Synchronous) => unreachable!("these checks are of single flips"),
        };
        checks.push(state_counts(group, runs.iter().map(|run| &run[index]), &exact));
        // The longer lags are left out, since the correlation of five spins has decayed by then.
        for quantity in [Quantity::Correlation(1), Quantity::Correlation(2), Quantity::FlipFraction]
        {
            let pairs = runs.iter().map(|run| (quantity.of(&run[index]), quantity.of(truth)));
            checks.push(Check::paired(group, quantity.name(), pairs));
        }
    }
    Ok(checks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_matrices_keep_the_equilibrium_and_the_default_is_the_master_equation() {
        let exact = MasterEquation::new(&frustrated(SPINS).unwrap().dense, TEMPERATURE).unwrap();
        let is_close = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-14);
        for dynamics in Dynamics::all() {
            let matrix = TransitionMatrix { exact: &exact, dynamics };
            let after = matrix.sweep(exact.equilibrium().try_into().unwrap());
            assert!(is_close(&after, exact.equilibrium()), "{dynamics}");
            let default = exact.correlation(&[0.0, 1.0, 2.0], Clock::Discrete).unwrap();
            assert_eq!(is_close(&matrix.truth().correlation, &default), dynamics.is_default());
        }
    }
}
