//! The rules and orders other than the default, each against its own transition matrix.

use super::experiment::{Experiment, MAX_LAG, Measured, Quantity, System};
use super::small::frustrated;
use super::{Check, Context};
use crate::dynamics::{Dynamics, Order, Rule};
use crate::reference::MasterEquation;
use crate::{Error, Result};

const SPINS: usize = 5;
const STATES: usize = 1 << SPINS;
const TEMPERATURE: f64 = 1.0;

/// The exact dynamics of five spins.
struct Transitions<'a> {
    exact: &'a MasterEquation,
    dynamics: Dynamics,
}

impl Transitions<'_> {
    fn flip_probability(&self, state: usize, site: usize) -> f64 {
        let energies = self.exact.energies();
        let cost = (energies[state ^ 1 << site] - energies[state]) / TEMPERATURE;
        flip_probability(self.dynamics.rule, cost)
    }

    /// A distribution after one sweep. It is linear, so the entries may have any sign.
    fn sweep(&self, before: [f64; STATES]) -> [f64; STATES] {
        (0..SPINS).fold(before, |p, attempt| {
            let sites = match self.dynamics.order {
                Order::Random => 0..SPINS,
                Order::Sequential => attempt..attempt + 1,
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

    /// The sweeps after which the distribution is this near to equilibrium, from any state.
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

    fn truth(&self) -> Measured {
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
            // Each attempt leaves the equilibrium as it is, whatever the order.
            let flips =
                (0..STATES).map(|state| weights[state] * self.flip_probability(state, site));
            flip_fraction += flips.sum::<f64>() / SPINS as f64;
        }
        let energy = self.exact.mean_energy() / SPINS as f64;
        Measured { correlation, energy, flip_fraction, ..Measured::default() }
    }
}

/// The chance of a flip that raises the energy by `cost` times the temperature.
pub(super) fn flip_probability(rule: Rule, cost: f64) -> f64 {
    match rule {
        Rule::Glauber => 1.0 / (1.0 + cost.exp()),
        Rule::Metropolis => (-cost).exp().min(1.0),
    }
}

pub(super) fn against_transition_matrices(context: &Context) -> Result<Vec<Check>> {
    let given = frustrated(SPINS)?;
    let exact = MasterEquation::new(&given.dense, TEMPERATURE)?;
    let mut cases = Vec::new();
    for dynamics in Dynamics::all().filter(|it| !it.is_default()) {
        let transitions = Transitions { exact: &exact, dynamics };
        // States this far apart are as good as independent.
        let (spacing, snapshots) = (transitions.time_to_forget(2e-3)?, context.size(300, 3000));
        let (system, equilibrate) = (System::Given(&given), transitions.time_to_forget(1e-6)?);
        let experiment = Experiment::new(system, TEMPERATURE, equilibrate, snapshots * spacing);
        cases.push((dynamics, Experiment { snapshots, ..experiment }, transitions.truth()));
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
            (Rule::Glauber, _) => "Glauber in order",
            (Rule::Metropolis, Order::Random) => "Metropolis at random sites",
            (Rule::Metropolis, Order::Sequential) => "Metropolis in order",
        };
        let mut counts = [0; STATES];
        runs.iter().flat_map(|run| &run[index].states).for_each(|&state| counts[state] += 1);
        checks.push(Check::counted(
            group,
            "χ² of the 32 states of 5 spins",
            &counts,
            exact.equilibrium(),
        ));
        // Five spins have forgotten all by the longer lags.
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
    use crate::reference::Clock;

    #[test]
    fn the_matrices_keep_the_equilibrium_and_the_default_is_the_master_equation() {
        let exact = MasterEquation::new(&frustrated(SPINS).unwrap().dense, TEMPERATURE).unwrap();
        let is_close = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-14);
        for dynamics in Dynamics::all() {
            let transitions = Transitions { exact: &exact, dynamics };
            let after = transitions.sweep(exact.equilibrium().try_into().unwrap());
            assert!(is_close(&after, exact.equilibrium()), "{dynamics}");
            let default = exact.correlation(&[0.0, 1.0, 2.0], Clock::Discrete).unwrap();
            assert_eq!(is_close(&transitions.truth().correlation, &default), dynamics.is_default());
        }
    }
}
