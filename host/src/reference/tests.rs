use nalgebra::{DMatrix, DVector};

use super::*;
use crate::numerics::Variates;
use crate::theory::{Equilibrium, Order, Theory, zeroth_order_from_matrices};

fn in_a_field(spins: usize) -> DenseModel {
    let model = DenseModel::sherrington_kirkpatrick(spins, 3).unwrap();
    model.with_fields(|i| 0.5 * (i as f64).cos()).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance);
    assert!(close, "{found:?} is not {expected:?}");
}

/// How many standard errors the mean of independent values lies from `expected`.
fn deviation(values: impl Iterator<Item = f64>, expected: f64) -> f64 {
    let values = DVector::from_vec(values.collect());
    (values.mean() - expected).abs() / (values.variance() / (values.len() - 1) as f64).sqrt()
}

#[test]
fn two_spins_have_a_closed_form() {
    let exact = MasterEquation::new(&DenseModel::from_fn(2, |_, _| 0.7).unwrap(), 1.3).unwrap();
    let g = (0.7_f64 / 1.3).tanh();
    assert_close(&exact.chi(), &[1.0, g, g, 1.0], 1e-14);
    assert_close(
        &[exact.mean_energy(), exact.flip_fraction(), exact.mean_square_overlap()],
        &[-0.7 * g, (1.0 - g * g) / 2.0, (1.0 + g * g) / 2.0],
        1e-14,
    );
    // s_1 + s_2 and s_1 - s_2 relax at the rates 1 - g and 1 + g.
    let times = [3.0, 0.0, 0.5, 40.0];
    let curve = |decay: fn(f64, f64) -> f64| {
        times.map(|t| ((1.0 + g) * decay(1.0 - g, t) + (1.0 - g) * decay(1.0 + g, t)) / 2.0)
    };
    let continuous = curve(|rate, t| (-rate * t).exp());
    let discrete = curve(|rate, t| (1.0 - rate / 2.0).powf(2.0 * t));
    assert_close(&exact.correlation(&times, Clock::Continuous).unwrap(), &continuous, 1e-13);
    assert_close(&exact.correlation(&times, Clock::Discrete).unwrap(), &discrete, 1e-13);
    // Their equations are linear, so the zeroth order is exact.
    let zeroth = zeroth_order_from_matrices(&exact.chi(), &exact.rates(), &times).unwrap();
    assert_close(&zeroth, &continuous, 1e-13);
}

#[test]
fn sixteen_free_spins_in_fields_have_a_closed_form() {
    let field = |i: usize| 0.1 * i as f64;
    let model = DenseModel::from_fn(16, |_, _| 0.0).unwrap().with_fields(field).unwrap();
    let exact = MasterEquation::new(&model, 2.0).unwrap();
    let m = DVector::from_fn(16, |i, _| (field(i) / 2.0).tanh());
    assert_close(&exact.magnetisations(), m.as_slice(), 1e-12);
    let connected = exact.connected_correlation(&[0.5], Clock::Discrete).unwrap();
    assert_close(&connected, &[(1.0 - m.norm_squared() / 16.0) * 0.9375_f64.powi(8)], 1e-12);
}

#[test]
fn evolution_composes_and_ends_in_equilibrium() {
    let exact = MasterEquation::new(&in_a_field(5), 1.5).unwrap();
    let mut start = [0.0; 32];
    start[9] = 1.0;
    for clock in [Clock::Discrete, Clock::Continuous] {
        let evolve = |p: &[f64], time| exact.evolve(p, time, clock).unwrap();
        assert_close(&evolve(&evolve(&start, 0.4), 1.0), &evolve(&start, 1.4), 1e-13);
        assert_close(&evolve(&start, 400.0), exact.equilibrium(), 1e-13);
    }
}

#[test]
fn only_the_glauber_rule_follows_the_master_equation() {
    const SWEEPS: usize = 2000;
    let model = in_a_field(7);
    let exact = MasterEquation::new(&model, 1.2).unwrap();
    let correlation = exact.correlation(&[1.0], Clock::Discrete).unwrap()[0];
    for rule in [Rule::Glauber, Rule::Metropolis, Rule::Sequential] {
        let run = |seed| {
            let mut chain = Simulator::new(&model, 1.2, seed).unwrap().with_rule(rule);
            (0..200).for_each(|_| chain.sweep());
            let (mut energy, mut overlap, flips) = (0.0, 0.0, chain.flips());
            for _ in 0..SWEEPS {
                let before = chain.spins().to_vec();
                chain.sweep();
                energy += chain.energy();
                overlap +=
                    f64::from(before.iter().zip(chain.spins()).map(|(a, b)| a * b).sum::<i8>());
            }
            let state = MasterEquation::state_index(chain.spins());
            assert!((chain.energy() - exact.energies()[state]).abs() < 1e-10);
            [energy, overlap / 7.0, (chain.flips() - flips) as f64 / 7.0].map(|x| x / SWEEPS as f64)
        };
        let runs: Vec<_> = (0..100).map(run).collect();
        let agrees = |at: usize, expected| deviation(runs.iter().map(|r| r[at]), expected) < 4.0;
        assert!(agrees(0, exact.mean_energy()), "{rule:?}");
        assert_eq!(agrees(1, correlation), rule == Rule::Glauber, "{rule:?}");
        assert_eq!(agrees(2, exact.flip_fraction()), rule != Rule::Metropolis, "{rule:?}");
    }
}

#[test]
fn a_simulated_quench_follows_the_master_equation() {
    let (model, spins) = (in_a_field(5), [1, -1, -1, 1, 1]);
    let exact = MasterEquation::new(&model, 0.6).unwrap();
    let mut start = [0.0; 32];
    start[MasterEquation::state_index(&spins)] = 1.0;
    let later = exact.evolve(&start, 1.0, Clock::Discrete).unwrap();
    let energies = (0..50_000).map(|seed| {
        let mut chain = Simulator::new(&model, 0.6, seed).unwrap().with_spins(&spins).unwrap();
        chain.sweep();
        chain.energy()
    });
    assert!(
        deviation(energies, later.iter().zip(exact.energies()).map(|(p, e)| p * e).sum()) < 4.0
    );
}

#[test]
fn gaussian_samples_obey_the_energy_identity() {
    let residuals = (0..4000).map(|seed| {
        let model = DenseModel::sherrington_kirkpatrick(5, seed).unwrap();
        let exact = MasterEquation::new(&model, 1.0).unwrap();
        exact.mean_energy() / 5.0 + 0.5 * (1.0 - exact.mean_square_overlap())
    });
    assert!(deviation(residuals, 0.0) < 4.0);
}

#[test]
fn a_samples_zeroth_order_survives_a_singular_hessian() {
    // With J = 2 and T = 1, A has the eigenvalues 0 and 4.
    let singular = DenseModel::from_fn(2, |_, _| 2.0).unwrap();
    let expected = 1.0 - (0.5 + (1.0 - (-2.0_f64).exp()) / 4.0) / 2.0;
    assert_close(&sample_zeroth_order(&singular, 1.0, 0.5, &[1.0]).unwrap(), &[expected], 1e-14);
}

#[test]
fn large_samples_approach_the_infinite_curve() {
    let (rate, n) = (Equilibrium::new(1.0).unwrap().rate(), 400);
    let model = DenseModel::sherrington_kirkpatrick(n, 0).unwrap();
    let infinite = Theory::new(Order::Zeroth, 1.0).unwrap().evaluate(&[1.0, 5.0]).unwrap();
    // Traces of a random matrix are within order 1/N of their limit.
    let sample = sample_zeroth_order(&model, 1.0, rate, infinite.time()).unwrap();
    assert_close(&sample, infinite.correlation(), 2.0 / n as f64);
}

#[test]
fn any_model_zeroth_order_starts_exactly_and_stays_close() {
    let exact = MasterEquation::new(&in_a_field(10), 1.5).unwrap();
    let times = [0.0, 1e-5, 0.5, 1.0, 2.0, 5.0, 10.0];
    let zeroth = zeroth_order_from_matrices(&exact.chi(), &exact.rates(), &times).unwrap();
    let truth = exact.connected_correlation(&times, Clock::Continuous).unwrap();
    // With the value and the slope right, the difference starts as t².
    assert_close(&zeroth[..2], &truth[..2], 1e-10);
    assert_close(&zeroth, &truth, 0.01);
    assert!(truth[3] > zeroth[3] + 1e-4, "memory slows the decay");

    let chi = DMatrix::from_row_slice(10, 10, &exact.chi());
    let generator =
        -DMatrix::from_diagonal(&exact.rates().into()) * chi.clone().try_inverse().unwrap();
    assert_close(&zeroth, &times.map(|t| ((&generator * t).exp() * &chi).trace() / 10.0), 1e-9);
}

#[test]
fn any_model_zeroth_order_is_continuous_at_singular_matrices_and_frozen_spins() {
    // 12 states of 30 spins give a chi of rank 11, in which spin 0 never varies.
    let mut variates = Variates::new(0, 0);
    let states =
        DMatrix::from_fn(12, 30, |_, i| if i == 0 { 1.0 } else { variates.gaussian().signum() });
    let chi = states.tr_mul(&states) / 12.0 - states.row_mean_tr() * states.row_mean();
    let rates =
        |frozen: f64| Vec::from_iter((0..30).map(|i| if i < 4 { frozen } else { 0.03 * i as f64 }));
    let times = [0.0, 1.0, 30.0];
    let curve = |chi: &DMatrix<f64>, rates: &[f64]| {
        zeroth_order_from_matrices(chi.as_slice(), rates, &times).unwrap()
    };
    let singular = curve(&chi, &rates(0.0));
    assert_close(&singular[..1], &[chi.trace() / 30.0], 1e-12);
    assert_close(&singular, &curve(&(&chi + DMatrix::identity(30, 30) * 1e-8), &rates(1e-8)), 1e-6);
    assert_close(&curve(&chi, &[0.0; 30]), &[chi.trace() / 30.0; 3], 1e-12);
    assert_eq!(curve(&(chi * 0.0), &rates(0.0)), [0.0; 3]);
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    #[track_caller]
    fn refused<T: std::fmt::Debug>(result: crate::Result<T>, cause: &str) {
        assert!(matches!(&result, Err(crate::Error::Input(m)) if m.contains(cause)), "{result:?}");
    }
    let model = in_a_field(3);
    let exact = MasterEquation::new(&model, 1.0).unwrap();
    refused(DenseModel::from_fn(0, |_, _| 0.0), "not 0");
    refused(DenseModel::from_fn(2, |_, _| f64::NAN), "spins 0 and 1");
    refused(Simulator::new(&model, f64::NAN, 0), "temperature");
    refused(Simulator::new(&model, 1.0, 0).unwrap().with_spins(&[1, 0, 1]), "+1 or -1");
    refused(MasterEquation::new(&in_a_field(17), 1.0), "16 spins");
    refused(MasterEquation::new(&model, 0.0), "T > 0");
    refused(exact.correlation(&[0.5], Clock::Discrete), "whole number");
    refused(exact.correlation(&[1e12], Clock::Continuous), "reaches");
    refused(exact.evolve(&[1.0], 1.0, Clock::Discrete), "8 states");
    refused(sample_zeroth_order(&model, 1.0, 0.5, &[1.0]), "external field");
    refused(zeroth_order_from_matrices(&[1.0; 3], &[1.0; 2], &[]), "2 x 2");
    refused(zeroth_order_from_matrices(&[1.0, 0.5, 0.0, 1.0], &[1.0; 2], &[]), "symmetric");
    refused(zeroth_order_from_matrices(&[0.1, 0.9, 0.9, 0.1], &[1.0; 2], &[]), "negative");
    refused(zeroth_order_from_matrices(&[f64::NAN], &[1.0], &[]), "NaN");
    refused(zeroth_order_from_matrices(&[1.0], &[-0.5], &[]), "rate 0");
}
