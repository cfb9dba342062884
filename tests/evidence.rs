//! The evidence of equilibrium, from both sides: runs that are wrong must warn, and runs that are
//! long enough must not. Small models are enumerated to tell which is which.

use glauber::model::{Model, Problem, Sk};
use glauber::reference::{DenseModel, MasterEquation};
use glauber::report::Report;
use glauber::stats::Estimate;
use glauber::{Execution, Simulation, Start, Tempering};
use rayon::prelude::*;
use statrs::statistics::Statistics;

use crate::common::{average, over_seeds, spin};

const TEMPERATURES: [f64; 10] = [0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75, 1.0, 1.4, 2.0];

/// The texts of a result's warnings about equilibrium.
fn doubts(results: &impl Report) -> String {
    let warnings = results.warnings().into_iter().zip(results.warning_kinds());
    warnings.filter(|(_, kind)| *kind == "equilibrium").map(|(text, _)| text).collect()
}

/// A model small enough to enumerate. Its values are sixty-fourths, which the engine holds exactly.
struct Small {
    model: Model,
    dense: DenseModel,
}

impl Small {
    fn new(spins: usize, coupling: impl Fn(usize, usize) -> f64, field: impl Fn(usize) -> f64) -> Self {
        let round = |value: f64| (64.0 * value).round() / 64.0;
        let (coupling, field) = (|i, j| round(coupling(i, j)), |i| round(field(i)));
        Self {
            model: Model::from_problem(Problem::from_fn(spins, coupling, field).unwrap(), None).unwrap(),
            dense: DenseModel::from_fn(spins, coupling).unwrap().with_fields(field).unwrap(),
        }
    }

    /// One of an endless list: Gaussian glasses, ±1 glasses and ferromagnets of 4 to 10 spins, with
    /// no fields, weak ones or strong ones.
    fn number(index: u64) -> Self {
        let spins = 4 + index as usize % 7;
        let draws = DenseModel::sherrington_kirkpatrick(spins + 1, index).unwrap();
        let random = |i: usize, j: usize| draws.couplings()[i * (spins + 1) + j];
        let (root, strength) = ((spins as f64).sqrt(), [0.0, 0.1, 0.4][index as usize / 3 % 3]);
        let coupling = |i, j| match index % 3 {
            0 => random(i, j),
            1 => random(i, j).signum() / root,
            _ => (1.0 + random(i, j)) / spins as f64,
        };
        Self::new(spins, coupling, |i| strength * root * random(i, spins))
    }
}

/// The exact averages of a small model at one temperature.
struct Exact {
    energy: f64,
    magnetisation: f64,
    autocorrelation_time: f64,
}

impl Exact {
    fn new(model: &DenseModel, temperature: f64) -> Self {
        let equation = MasterEquation::new(model, temperature).unwrap();
        Self {
            energy: equation.mean_energy() / model.spin_count() as f64,
            magnetisation: equation.magnetisations().mean(),
            autocorrelation_time: autocorrelation_time(&equation, model.spin_count()),
        }
    }

    fn is_missed_by(&self, energy: Estimate, magnetisation: Estimate) -> bool {
        [(energy, self.energy), (magnetisation, self.magnetisation)].iter().any(|(found, exact)| {
            (found.value() - exact).abs() > 4.0 * found.stderr().unwrap() + 1e-6
        })
    }
}

/// The integral of the connected correlation over its first value.
///
/// The states are the nodes of an electrical network, whose conductances are the flows of probability
/// in equilibrium. The integral is the power that the spins' fluctuations dissipate in it as currents.
/// Removing the nodes one by one subtracts nothing, so it stays accurate for any height of barrier.
fn autocorrelation_time(equation: &MasterEquation, spins: usize) -> f64 {
    let weight = equation.equilibrium();
    let mut states = Vec::from_iter(0..weight.len());
    states.sort_by(|&a, &b| weight[b].total_cmp(&weight[a]));
    let flow = |a: usize, b: usize| match (a ^ b).count_ones() {
        1 => weight[a] * weight[b] / (weight[a] + weight[b]),
        _ => 0.0,
    };
    let row = |(k, &a): (usize, &usize)| Vec::from_iter(states[..k].iter().map(|&b| flow(a, b)));
    let mut flows = Vec::from_iter(states.iter().enumerate().map(row));
    let is_excited = |state: usize, i: usize| f64::from(spin(state, i) != spin(states[0], i));
    let means = Vec::from_iter((0..spins).map(|i| average(weight, |state| is_excited(state, i))));
    let current = |a: usize| Vec::from_iter((0..spins).map(|i| weight[a] * (is_excited(a, i) - means[i])));
    let mut currents = Vec::from_iter(states.iter().map(|&a| current(a)));
    let mut power = 0.0;
    while flows.len() > 1 {
        let (row, current) = (flows.pop().unwrap(), currents.pop().unwrap());
        let total: f64 = row.iter().sum();
        power += current.iter().map(|it| it * it / total).sum::<f64>();
        for (node, share) in row.iter().map(|flow| flow / total).enumerate().filter(|it| it.1 > 0.0) {
            flows[node].iter_mut().zip(&row).for_each(|(flow, other)| *flow += share * other);
            currents[node].iter_mut().zip(&current).for_each(|(sum, it)| *sum += share * it);
        }
    }
    power / means.iter().map(|mean| mean * (1.0 - mean)).sum::<f64>()
}

#[test]
fn the_exact_time_of_free_spins_is_one_sweep_in_any_field() {
    for temperature in [0.05, 2.0] {
        let exact = Exact::new(&Small::new(4, |_, _| 0.0, |_| 0.5).dense, temperature);
        assert!((exact.autocorrelation_time - 1.0).abs() < 1e-9);
    }
}

/// How one run fared.
struct Verdict {
    is_off: bool,
    is_long: bool,
    warns: bool,
}

/// Simulates a model at each temperature, with chains and lengths that change from run to run, and
/// tempers it on a short ladder up from there.
fn verdicts(index: u64) -> Vec<[Verdict; 2]> {
    let (small, execution) = (Small::number(index), Execution::new().threads(1));
    let at = |(&temperature, turn): (&f64, u64)| {
        let (samples, replicas) = [(8, 1), (1, 8), (8, 4), (16, 1)][turn as usize % 4];
        let (equilibrate, sweeps) = [(1000, 4000), (250, 1000)][turn as usize / 4 % 2];
        let exact = Exact::new(&small.dense, temperature);
        let verdict = |energy, magnetisation, doubts: String| {
            let v = Verdict {
            is_off: exact.is_missed_by(energy, magnetisation),
            is_long: sweeps as f64 >= 100.0 * exact.autocorrelation_time,
            warns: !doubts.is_empty(),
        };
        if (v.is_off && !v.warns) || (v.is_long && v.warns) { println!("DBG {} off={} #{index} T={temperature} {samples}x{replicas} M={sweeps} tau={:.1} e={energy} {:.7} m={magnetisation} {:.7} {}", v.warns, v.is_off, exact.autocorrelation_time, exact.energy, exact.magnetisation, &doubts[..doubts.len().min(110)]); }
        v };
        let simulation = Simulation::new(small.model.clone(), temperature).seed(turn).max_lag(32);
        let simulation = simulation.samples(samples).replicas(replicas).equilibrate(equilibrate);
        let plain = simulation.sweeps(sweeps).run_with(&execution).unwrap();
        let ladder = [1.0, 1.4, 2.0].map(|factor| factor * temperature);
        let tempering = Tempering::new(small.model.clone(), ladder).seed(turn).equilibrate(equilibrate);
        let tempered = tempering.sweeps(sweeps).run_with(&execution).unwrap();
        let coldest = &tempered.runs()[0].rungs()[0];
        [
            verdict(plain.energy_per_spin(), plain.magnetisation(), doubts(&plain)),
            verdict(coldest.energy_per_spin, coldest.magnetisation, doubts(&tempered)),
        ]
    };
    TEMPERATURES.iter().zip(index..).map(at).collect()
}

fn rates(models: u64) {
    let all: Vec<_> = (0..models).into_par_iter().flat_map(verdicts).collect();
    for (command, name) in ["simulate", "temper"].into_iter().enumerate() {
        let count = |is_counted: fn(&Verdict) -> bool| {
            let counted = all.iter().map(|both| &both[command]).filter(|it| is_counted(it));
            (counted.clone().filter(|it| it.warns).count(), counted.count())
        };
        let ((caught, off), (alarms, long)) = (count(|it| it.is_off), count(|it| it.is_long));
        println!("{name}: of {} runs, {caught} of {off} that are off warn, and {alarms} of {long} long ones", all.len());
    }
}

#[test]
#[ignore = "a study of a few minutes"]
fn rates_against_enumeration() {
    rates(126);
}
