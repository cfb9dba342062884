//! The evidence of equilibrium, from both sides: runs that are wrong must warn, and runs that are
//! long enough must not. Small models are enumerated to tell which is which.

use glauber::model::{Model, Problem, Sk};
use glauber::reference::{DenseModel, MasterEquation};
use glauber::report::Report;
use glauber::stats::Estimate;
use glauber::{Execution, Simulation, Start, Tempering};
use rayon::prelude::*;
use statrs::statistics::Statistics;

use crate::common::{Judge, average, over_seeds, spin};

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
    fn new(
        spins: usize,
        coupling: impl Fn(usize, usize) -> f64,
        field: impl Fn(usize) -> f64,
    ) -> Self {
        let round = |value: f64| (64.0 * value).round() / 64.0;
        let (coupling, field) = (|i, j| round(coupling(i, j)), |i| round(field(i)));
        Self {
            model: Model::from_problem(Problem::from_fn(spins, coupling, field).unwrap(), None)
                .unwrap(),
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

/// The exact averages and times of a small model at one temperature.
struct Exact {
    energy: f64,
    magnetisation: f64,
    /// The integral of the connected correlation, over its first value.
    autocorrelation_time: f64,
    /// The same for the energy's excess after a random start. It is far longer if that start can fall
    /// into a valley that has no weight in equilibrium.
    relaxation_time: f64,
}

impl Exact {
    fn new(model: &DenseModel, temperature: f64) -> Self {
        let (equation, spins) =
            (MasterEquation::new(model, temperature).unwrap(), model.spin_count());
        let (weight, energies) = (equation.equilibrium(), equation.energies());
        let mut states = Vec::from_iter(0..weight.len());
        states.sort_by(|&a, &b| weight[b].total_cmp(&weight[a]));
        // Measuring from the ground state keeps the tiny means of a cold model accurate.
        let excited = |state: usize, i: usize| match i < spins {
            true => f64::from(spin(state, i) != spin(states[0], i)),
            false => energies[state] - energies[states[0]],
        };
        let means = Vec::from_iter((0..=spins).map(|i| average(weight, |state| excited(state, i))));
        let currents = |state: usize| {
            let fluctuations = (0..=spins).map(|i| weight[state] * (excited(state, i) - means[i]));
            fluctuations.chain([1.0 / weight.len() as f64 - weight[state]]).collect()
        };
        let integral = time_integrals(weight, &states, currents);
        let variance: f64 = means[..spins].iter().map(|mean| mean * (1.0 - mean)).sum();
        Self {
            energy: equation.mean_energy() / spins as f64,
            magnetisation: equation.magnetisations().mean(),
            autocorrelation_time: (0..spins).map(|i| integral(i, i)).sum::<f64>() / variance,
            relaxation_time: integral(spins, spins + 1) / -equation.mean_energy(),
        }
    }

    /// A difference below 1e-6 is less than one excited spin in one sweep, and no run can show it.
    fn is_missed_by(&self, energy: Estimate, magnetisation: Estimate) -> bool {
        [(energy, self.energy), (magnetisation, self.magnetisation)].iter().any(|(found, exact)| {
            (found.value() - exact).abs() > 4.0 * found.stderr().unwrap() + 1e-6
        })
    }
}

/// For any two of the `currents`, the integral over all times of their correlation.
///
/// The states, heaviest first, are the nodes of an electrical network whose conductances are the flows
/// of probability in equilibrium. An integral is the power that the currents dissipate in it. Removing
/// the nodes one by one subtracts no conductance, so it stays accurate for any height of barrier.
fn time_integrals<F: Fn(usize) -> Vec<f64>>(
    weight: &[f64],
    states: &[usize],
    currents: F,
) -> impl Fn(usize, usize) -> f64 + use<F> {
    let flow = |a: usize, b: usize| match (a ^ b).count_ones() {
        1 => weight[a] * weight[b] / (weight[a] + weight[b]),
        _ => 0.0,
    };
    let row = |(k, &a): (usize, &usize)| Vec::from_iter(states[..k].iter().map(|&b| flow(a, b)));
    let mut flows = Vec::from_iter(states.iter().enumerate().map(row));
    let mut currents = Vec::from_iter(states.iter().map(|&state| currents(state)));
    let mut removed = Vec::new();
    while flows.len() > 1 {
        let (row, current) = (flows.pop().unwrap(), currents.pop().unwrap());
        let total: f64 = row.iter().sum();
        for (node, share) in row.iter().map(|flow| flow / total).enumerate().filter(|it| it.1 > 0.0)
        {
            flows[node].iter_mut().zip(&row).for_each(|(flow, other)| *flow += share * other);
            currents[node].iter_mut().zip(&current).for_each(|(sum, it)| *sum += share * it);
        }
        removed.push((current, total));
    }
    move |a, b| removed.iter().map(|(current, total)| current[a] * current[b] / total).sum()
}

#[test]
fn the_exact_time_of_free_spins_is_one_sweep_in_any_field() {
    for temperature in [0.05, 2.0] {
        let exact = Exact::new(&Small::new(4, |_, _| 0.0, |_| 0.5).dense, temperature);
        assert!((exact.autocorrelation_time - 1.0).abs() < 1e-9);
        assert!((exact.relaxation_time - 1.0).abs() < 1e-9);
    }
}

fn sk(model: Sk, temperature: f64) -> Simulation {
    Simulation::new(model.build().unwrap(), temperature).equilibrate(250).sweeps(1000).max_lag(16)
}

#[track_caller]
fn assert_warns(simulation: Simulation, sign: &str) {
    let all = over_seeds(&simulation, 3, doubts);
    assert!(all.iter().all(|doubts| doubts.contains(sign)), "{all:?}");
}

#[track_caller]
fn assert_passes(simulation: Simulation) {
    assert_eq!(over_seeds(&simulation, 3, doubts), [""; 3]);
}

#[test]
fn chains_that_are_stuck_in_different_valleys_disagree() {
    assert_warns(sk(Sk::new(128), 0.3).replicas(2), "disagree");
    let ferromagnet = Sk::new(40).spread(0.0).mean(1.0).field(0.01);
    assert_warns(sk(ferromagnet, 0.4).samples(16), "disagree about the energy");
    // Two ferromagnets that are not coupled to each other have four valleys of the same energy.
    let pair = Small::new(12, |i, j| f64::from(i / 6 == j / 6), |_| 0.0).model;
    assert_warns(Simulation::new(pair, 1.0).samples(16).sweeps(500), "disagree about the spins");
}

#[test]
fn one_chain_in_a_glass_of_any_spread_or_field_is_not_trusted() {
    for (model, temperature) in [
        (Sk::new(128).spread(3.0), 1.2),
        (Sk::new(128).field(0.001), 0.4),
        (Sk::new(128).field(0.3), 0.1),
    ] {
        assert_warns(sk(model, temperature), "tempered");
    }
}

#[test]
fn chains_that_had_no_chance_to_find_another_valley_are_not_trusted() {
    let against_field = Sk::new(64).spread(0.0).mean(1.0).field(-0.05);
    assert_warns(sk(against_field.clone(), 0.5).start(Start::Up), "has not been tested");
    assert_passes(sk(against_field.clone(), 1.5).start(Start::Up));
    assert_warns(sk(against_field.spread(0.3), 0.5), "tempered");
    let tilted = Small::new(4, |_, _| 1.0, |_| 0.25).model;
    let tempered = Simulation::new(tilted, 0.25).start(Start::Tempered).equilibrate(500);
    assert_eq!(tempered.sweeps(100).run().unwrap().warning_kinds(), ["error_bars"]);
}

#[test]
fn a_correlation_that_outlasts_the_run_is_noticed() {
    assert_warns(sk(Sk::new(10).spread(0.0).mean(1.0), 0.45).samples(32), "do not forget");
}

#[test]
fn frozen_chains_are_noticed_with_or_without_a_ladder() {
    let four = Small::new(4, |_, _| 1.0, |_| 0.0).model;
    for samples in [1, 8] {
        assert_warns(Simulation::new(four.clone(), 0.3).samples(samples).sweeps(500), "frozen");
    }
    let tempering = Tempering::new(four.clone(), [0.2, 0.25, 0.3]).samples(1);
    assert!(doubts(&tempering.run().unwrap()).contains("frozen"));
    let melted = Tempering::new(four, [0.3, 1.0, 2.0, 4.0]).run().unwrap();
    assert_eq!(melted.warning_kinds(), ["error_bars"]);
}

#[test]
fn mirror_images_matter_only_where_the_error_bars_miss_them() {
    // The barrier between the two signs is about 60 T, so no chain crosses it.
    let ordered = sk(Sk::new(200).spread(0.0).mean(1.0), 0.5).samples(16);
    assert_passes(ordered.clone());
    assert_warns(ordered.clone().start(Start::Up), "mirror image");
    assert_warns(ordered.samples(1).replicas(8), "mirror image");
}

#[test]
fn the_energy_identity_holds_with_a_spread_a_mean_and_a_field_and_fails_when_stuck() {
    const SAMPLES: u32 = 400;
    let model = || Sk::new(12).spread(1.5).mean(0.8).field(-0.4);
    let simulation = sk(model(), 2.0).replicas(2).samples(SAMPLES).equilibrate(50).sweeps(200);
    let results = simulation.run().unwrap();
    Judge::over(SAMPLES).agrees("residual", results.energy_identity().unwrap(), 0.0);
    assert_eq!(doubts(&results), "");
    let stuck = sk(model(), 0.05).replicas(2).samples(100).sweeps(20);
    assert_warns(stuck, "misses -J²(1 - <q²>)/2T - J0(<m²> - 1/N)/2 - h<m>");
}

/// How one run fared.
struct Verdict {
    is_off: bool,
    /// Whether it measured for 100 autocorrelation times.
    is_long: bool,
    /// Whether it measured for 100 relaxation times.
    has_relaxed: bool,
    warns: bool,
}

/// Simulates a model at each temperature, with chains and lengths that change from run to run.
fn verdicts(index: u64) -> Vec<Verdict> {
    let (small, execution) = (Small::number(index), Execution::new().threads(1));
    let at = |(&temperature, turn): (&f64, u64)| {
        let (samples, replicas) = [(8, 1), (1, 8), (8, 4), (16, 1)][turn as usize % 4];
        let (equilibrate, sweeps) = [(1000, 4000), (250, 1000)][turn as usize / 4 % 2];
        let simulation = Simulation::new(small.model.clone(), temperature).seed(turn).max_lag(32);
        let simulation = simulation.samples(samples).replicas(replicas).equilibrate(equilibrate);
        let results = simulation.sweeps(sweeps).run_with(&execution).unwrap();
        let exact = Exact::new(&small.dense, temperature);
        Verdict {
            is_off: exact.is_missed_by(results.energy_per_spin(), results.magnetisation()),
            is_long: sweeps as f64 >= 100.0 * exact.autocorrelation_time,
            has_relaxed: sweeps as f64 >= 100.0 * exact.relaxation_time,
            warns: !doubts(&results).is_empty(),
        }
    };
    TEMPERATURES.iter().zip(index..).map(at).collect()
}

/// A sound run is off only by chance, and must not warn. Any other run that is off must.
#[test]
#[ignore = "slow, so left to CI"]
fn slow_rates_against_enumeration() {
    let all: Vec<_> = (0..252).into_par_iter().flat_map(verdicts).collect();
    let share = |name: &str, is_counted: fn(&Verdict) -> bool| {
        let counted = || all.iter().filter(|it| is_counted(it));
        let (warned, count) = (counted().filter(|it| it.warns).count(), counted().count());
        println!("{name}: {warned} of {count} warn");
        warned as f64 / count as f64
    };
    share("off", |it| it.is_off);
    share("long", |it| it.is_long);
    let caught = share("off and not sound", |it| it.is_off && !(it.is_long && it.has_relaxed));
    let false_alarms = share("sound", |it| it.is_long && it.has_relaxed);
    assert!(caught >= 0.95 && false_alarms <= 0.02);
}
