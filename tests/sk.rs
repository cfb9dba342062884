//! Large SK samples, against separate programs and the theory for N = ∞.

use glauber::model::{Distribution, Sk};
use glauber::reference::{DenseModel, sample_zeroth_order};
use glauber::stats::Estimate;
use glauber::theory::{Equilibrium, Order, Theory};
use glauber::{Prediction, Results, Simulation, Start};
use glauber_kernel::{self as kernel, Address, Couplings, Width};

use crate::common::{Judge, times};

/// `(t, C, standard error)` at `T_c` from a separate float program: 40 samples of 4,096 spins.
const MONTE_CARLO: [(usize, f64, f64); 7] = [
    (1, 0.7040, 1e-4),
    (2, 0.5639, 2e-4),
    (5, 0.3898, 4e-4),
    (10, 0.2855, 5e-4),
    (20, 0.2051, 7e-4),
    (50, 0.1285, 11e-4),
    (100, 0.0881, 16e-4),
];
/// The same at N = ∞, from a separate solution of the single-spin process, good to 0.001.
const INFINITE: [(usize, f64); 5] =
    [(1, 0.7049), (2, 0.5648), (5, 0.3919), (10, 0.2880), (20, 0.2084)];

/// The theory for N = ∞ treats the other spins as uncorrelated, and so drops terms of the order
/// of `<q²>`, their mean square correlation. That is `1/N(1 - K²)`, and about `N^(-2/3)` at `T_c`.
fn mean_square_overlap(results: &Results) -> f64 {
    let (spins, k) = (results.spins() as f64, 1.0 / results.temperature());
    (1.0 / (spins * (1.0 - k * k))).min(spins.powf(-2.0 / 3.0))
}

fn has_the_infinite_statics(results: &Results, samples: u32) {
    let theory = Equilibrium::new(results.temperature()).unwrap();
    let judge = Judge::over(samples).allowing(mean_square_overlap(results));
    judge.agrees("energy", results.energy_per_spin(), theory.energy_per_spin());
    judge.agrees("flip fraction", results.flip_fraction(), theory.flip_fraction());
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_the_critical_correlation_is_that_of_separate_programs() {
    const SAMPLES: u32 = 16;
    let simulation = Simulation::new(Sk::new(4096).build().unwrap(), 1.0).samples(SAMPLES);
    // The slowest modes relax in about N^(2/3) = 256 sweeps.
    let results = simulation.equilibrate(500).sweeps(500).run().unwrap();
    let (judge, c) = (Judge::over(SAMPLES), results.correlation());
    for (t, reference, error) in MONTE_CARLO {
        judge.reference_error(error).agrees(&format!("C({t}) at this size"), c[t], reference);
    }
    for (t, reference) in INFINITE {
        let judge = judge.allowing(0.001 + mean_square_overlap(&results));
        judge.agrees(&format!("C({t}) at N = ∞"), c[t], reference);
    }
    has_the_infinite_statics(&results, SAMPLES);
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_above_the_transition_each_distribution_follows_the_exact_theory() {
    const SAMPLES: u32 = 32;
    const LAGS: [u64; 5] = [1, 2, 5, 10, 20];
    for (temperature, distribution, start) in [
        (1.25, Distribution::Gaussian, Start::Planted),
        (2.0, Distribution::PlusMinusOne, Start::Random),
    ] {
        let model = Sk::new(1500).distribution(distribution).build().unwrap();
        let simulation = Simulation::new(model, temperature).start(start).samples(SAMPLES);
        let results = simulation.equilibrate(50).sweeps(400).run().unwrap();
        let theory = Theory::new(Order::Exact, temperature).unwrap().effort(0.02);
        let exact = theory.evaluate(&times(&LAGS)).unwrap();
        let judge = Judge::over(SAMPLES).allowing(mean_square_overlap(&results));
        for (index, t) in LAGS.into_iter().enumerate() {
            judge.reference_error(exact.stderr().unwrap()[index]).agrees(
                &format!("C({t}) at T = {temperature}"),
                results.correlation()[t as usize],
                exact.correlation()[index],
            );
        }
        has_the_infinite_statics(&results, SAMPLES);
    }
}

#[test]
fn the_energy_identity_holds_at_a_small_size() {
    const SAMPLES: u32 = 1000;
    let simulation = Simulation::new(Sk::new(32).build().unwrap(), 1.25).samples(SAMPLES);
    let results = simulation.replicas(2).equilibrate(200).sweeps(100).max_lag(1).run().unwrap();
    let residual = results.energy_identity().unwrap();
    Judge::over(SAMPLES).agrees("residual", residual, 0.0);
    // The overlap's term is what is being tested, so it must stand well out of the noise.
    assert!(results.energy_per_spin().value() + 0.4 > 10.0 * residual.stderr().unwrap());
}

#[test]
fn local_fields_have_the_theoretical_distribution() {
    const SAMPLES: u32 = 32;
    const TEMPERATURE: f64 = 1.5;
    let theory = Equilibrium::new(TEMPERATURE).unwrap();
    // With ±1 couplings the fields lie on a lattice, which moves with the parity of N. At 625
    // spins a bin also spans an odd number of its steps.
    let signs = [400, 401, 625, 626].map(|n| Sk::new(n).distribution(Distribution::PlusMinusOne));
    for model in [Sk::new(400), Sk::new(401).bits(16)].into_iter().chain(signs) {
        let simulation = Simulation::new(model.build().unwrap(), TEMPERATURE).samples(SAMPLES);
        let results =
            simulation.equilibrate(100).sweeps(200).max_lag(1).field_histogram().run().unwrap();
        let (histogram, q2) = (results.field_histogram().unwrap(), mean_square_overlap(&results));
        Judge::over(SAMPLES).allowing(q2).agrees("curvature", histogram.curvature, theory.rate());
        // The correction is relative to the density's peak.
        let judge = Judge::over(SAMPLES).allowing(q2 * theory.field_density(0.0) / TEMPERATURE);
        let mut total = 0.0;
        for (edges, &density) in histogram.edges.windows(2).zip(&histogram.density) {
            let [low, high] =
                [edges[0], edges[1]].map(|h| theory.field_cumulative(h / TEMPERATURE));
            let width = edges[1] - edges[0];
            judge.agrees(&format!("density from {:.2}", edges[0]), density, (high - low) / width);
            total += density.value() * width;
        }
        assert!((total - 1.0).abs() < 1e-4, "{total}");
    }
}

/// One sample's prediction from its couplings, up to this lag.
fn predicted(spins: usize, max_lag: u64) -> Vec<Estimate> {
    let simulation = Simulation::new(Sk::new(spins).build().unwrap(), 1.0).samples(1).seed(3);
    let simulation = simulation.equilibrate(0).sweeps(max_lag).max_lag(max_lag);
    simulation.zeroth_order(Prediction::Couplings).run().unwrap().zeroth_order().unwrap()
}

#[test]
fn a_small_samples_prediction_is_the_eigensolvers() {
    let sample = kernel::Sk::new(200, Width::Eight, Address::new(3)).unwrap();
    let coupling = |i, j| sample.unit() * f64::from(sample.get(i, j).unwrap());
    let (dense, rate) = (DenseModel::from_fn(200, coupling), Equilibrium::new(1.0).unwrap().rate());
    let exact = sample_zeroth_order(&dense.unwrap(), 1.0, rate, &[1.0, 5.0, 20.0]).unwrap();
    let predicted = predicted(200, 20);
    for (t, exact) in [1, 5, 20].into_iter().zip(exact) {
        assert!((predicted[t].value() - exact).abs() < 1e-12 && predicted[t].stderr().is_none());
    }
}

#[test]
fn a_sample_too_large_to_diagonalise_is_predicted_within_the_error_of_its_probes() {
    const PROBES: u32 = 32;
    const SPINS: usize = 2049;
    let exact = Theory::new(Order::Zeroth, 1.0).unwrap().evaluate(&[1.0, 2.0, 3.0]).unwrap();
    let predicted = predicted(SPINS, 3);
    for (t, &exact) in (1..).zip(exact.correlation()) {
        // A sum over a random matrix's eigenvalues fluctuates by about one term, here at most t.
        let judge = Judge::over(PROBES).allowing(t as f64 / SPINS as f64);
        judge.agrees(&format!("C0({t})"), predicted[t], exact);
    }
}
