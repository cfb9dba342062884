//! Ferromagnets and neural networks, against their mean-field equations.

use std::f64::consts::TAU;

use glauber::model::{Hopfield, Sk};
use glauber::{Results, Simulation, Start};

use crate::common::Judge;

const SAMPLES: u32 = 24;

/// The replica-symmetric `m = <tanh((J sqrt(q) z + J0 m + h)/T)>`, with `q = <tanh²>`, from `m = 1`.
/// With `J = 0` it is the Curie-Weiss equation.
fn mean_field(spread: f64, mean: f64, field: f64, temperature: f64) -> f64 {
    let step = |(m, q): (f64, f64), _| {
        (-80..=80).map(|k| f64::from(k) / 10.0).fold((0.0, 0.0), |sums, z| {
            let weight = 0.1 * (-z * z / 2.0).exp() / TAU.sqrt();
            let pull = ((spread * q.sqrt() * z + mean * m + field) / temperature).tanh();
            (sums.0 + weight * pull, sums.1 + weight * pull * pull)
        })
    };
    (0..500).fold((1.0, 1.0), step).0
}

#[test]
fn a_mean_coupling_and_a_field_give_the_mean_field_magnetisation() {
    const SPINS: usize = 600;
    for (spread, mean, field, temperature) in
        [(0.0, 1.0, 0.0, 0.7), (0.0, 1.0, -0.2, 1.5), (0.0, -1.0, 0.5, 1.0), (0.6, 1.2, 0.1, 1.0)]
    {
        let model = Sk::new(SPINS).spread(spread).mean(mean).field(field).build().unwrap();
        let simulation = Simulation::new(model, temperature).start(Start::Up).samples(SAMPLES);
        let results = simulation.equilibrate(100).sweeps(400).max_lag(1).run().unwrap();
        // A spin lacks its own 1/N of the mean field, which also fluctuates with variance χ/N. Each
        // moves m by under about χ/N, where χ = dm/dh, and χ is below 2 in all these cases.
        let judge = Judge::over(SAMPLES).allowing(4.0 / SPINS as f64);
        let m = mean_field(spread, mean, field, temperature);
        judge.agrees("m", results.magnetisation(), m);
        if spread == 0.0 {
            judge.agrees("energy", results.energy_per_spin(), -mean * m * m / 2.0 - field * m);
            judge.agrees("connected C(0)", results.connected().unwrap()[0], 1.0 - m * m);
        }
    }
}

const NEURONS: usize = 1000;

fn recall(patterns: usize, temperature: f64, noise: f64) -> Results {
    let network = Hopfield::new(NEURONS, patterns).build().unwrap();
    let simulation =
        Simulation::new(network, temperature).start(Start::Pattern { index: 0, noise });
    simulation.samples(SAMPLES).equilibrate(100).sweeps(200).max_lag(1).run().unwrap()
}

#[test]
fn a_lightly_loaded_network_retrieves_a_noisy_pattern() {
    for (patterns, temperature) in [(1, 0.6), (3, 0.6), (3, 0.3)] {
        let results = recall(patterns, temperature, 0.25);
        // At these temperatures each pattern's crosstalk lowers m by up to 1.1/N, and so do its
        // own fluctuations.
        let judge = Judge::over(SAMPLES).allowing(1.1 * (patterns + 1) as f64 / NEURONS as f64);
        let (overlaps, m) = (results.pattern_overlaps(), mean_field(0.0, 1.0, 0.0, temperature));
        assert_eq!(overlaps.len(), patterns);
        judge.agrees("overlap", overlaps[0], m);
        judge.agrees("largest overlap", results.largest_pattern_overlap().unwrap(), m);
        for &other in &overlaps[1..] {
            Judge::over(SAMPLES).agrees("another pattern", other, 0.0);
        }
    }
}

/// At this temperature the retrieval state, with m above 0.9, ends at a load near 0.11.
#[test]
fn an_overloaded_network_loses_even_a_clean_pattern() {
    let overlap = |patterns| recall(patterns, 0.3, 0.0).pattern_overlaps()[0];
    let (within, beyond) = (overlap(NEURONS / 20), overlap(NEURONS / 4));
    assert!(within.value() > 0.95 && beyond.value() < 0.5, "{within}, {beyond}");
}
