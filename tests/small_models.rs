//! Everything that a simulation measures, against the master equation.

use glauber::model::{Model, Problem, Sk};
use glauber::reference::Clock;
use glauber::theory::zeroth_order_from_matrices;
use glauber::{Prediction, Simulation};

use crate::common::{Judge, Qubo, average, times};

const SAMPLES: u32 = 48;

#[test]
fn a_model_in_a_field_has_its_exact_correlations_and_moments() {
    let (qubo, judge) = (Qubo::new(), Judge::over(SAMPLES));
    assert_eq!(qubo.model.rounding_error(), 0.0);
    let offset = qubo.mean_energy() - qubo.exact.mean_energy() / Qubo::SPINS as f64;
    assert!(offset.abs() > 0.05, "the offset {offset} is too small to be missed");

    for (replicas, sweeps) in [(1, 10_000), (16, 1000)] {
        let simulation = qubo.simulation().samples(SAMPLES).replicas(replicas).sweeps(sweeps);
        let results = simulation.field_histogram().run().unwrap();
        let times = times(&results.lags());
        let plain = qubo.exact.correlation(&times, Clock::Discrete).unwrap();
        let connected = qubo.exact.connected_correlation(&times, Clock::Discrete).unwrap();
        for t in [0, 1, 2, 5, 10, 20] {
            judge.agrees(&format!("C({t})"), results.correlation()[t], plain[t]);
            judge.agrees(
                &format!("connected C({t})"),
                results.connected().unwrap()[t],
                connected[t],
            );
        }
        let integral = connected.iter().sum::<f64>() - (connected[0] + connected[20]) / 2.0;
        judge.agrees("integrated time", results.integrated_time(), integral);
        judge.agrees(
            "autocorrelation time",
            results.autocorrelation_time(),
            integral / connected[0],
        );
        judge.agrees("energy", results.energy_per_spin(), qubo.mean_energy());
        judge.agrees("flip fraction", results.flip_fraction(), qubo.exact.flip_fraction());
        // In equilibrium <s tanh x> = <tanh² x>, so C''(0) is twice the flip fraction.
        let curvature = results.field_histogram().unwrap().curvature;
        judge.agrees("curvature", curvature, 2.0 * qubo.exact.flip_fraction());

        let moment = |f: fn(f64) -> f64| {
            average(qubo.exact.equilibrium(), |state| f(Qubo::magnetisation(state)))
        };
        judge.agrees("<m>", results.magnetisation(), moment(|m| m));
        judge.agrees("<|m|>", results.absolute_magnetisation(), moment(f64::abs));
        judge.agrees("<m²>", results.square_magnetisation(), moment(|m| m * m));
    }
}

/// A free spin forgets its state at the first attempt on it, so `C(t)/C(0) = (1 - 1/N)^(N t)`.
#[test]
fn free_spins_have_the_same_autocorrelation_time_at_any_temperature() {
    let free = Sk::new(100).spread(0.0).field(1.0).build().unwrap();
    let exact = 1.0 / (1.0 - 0.99_f64.powi(100)) - 0.5;
    for temperature in [5.0, 0.5] {
        let simulation = Simulation::new(free.clone(), temperature).samples(16).equilibrate(50);
        let results = simulation.sweeps(1000).max_lag(20).run().unwrap();
        Judge::over(16).agrees("time", results.autocorrelation_time(), exact);
    }
}

#[test]
fn error_bars_scale_with_the_energies_however_extreme() {
    let errors = |scale: f64| {
        let path = Problem::from_fn(6, |i, j| scale * f64::from(j == i + 1), |_| scale).unwrap();
        let simulation = Simulation::new(Model::from_problem(path, None).unwrap(), 2.0 * scale);
        let run = |samples| simulation.clone().samples(samples).sweeps(300).run().unwrap();
        [1, 8].map(|samples| run(samples).energy_per_spin().stderr())
    };
    for scale in [1e-170, 1e160] {
        for (error, usual) in errors(scale).into_iter().zip(errors(1.0)) {
            assert!((error.unwrap() / scale / usual.unwrap() - 1.0).abs() < 1e-9);
        }
    }
}

#[test]
fn a_rounded_model_reports_the_energy_of_its_unrounded_values() {
    let qubo = Qubo::with(|value| value + 0.1 * (7.0 * value).sin());
    let rounding = qubo.model.rounding_error();
    assert!(rounding > 0.0 && rounding < 1e-3);
    let results = qubo.simulation().samples(SAMPLES).sweeps(4000).run().unwrap();
    let judge = Judge::over(SAMPLES).allowing(rounding);
    judge.agrees("energy", results.energy_per_spin(), qubo.mean_energy());
}

#[test]
fn replicas_have_the_exact_overlap_susceptibility_and_binder_ratio() {
    let (qubo, judge, spins) = (Qubo::new(), Judge::over(SAMPLES), Qubo::SPINS as f64);
    let overlap = |a: usize, b: usize| 1.0 - 2.0 * f64::from((a ^ b).count_ones()) / spins;
    let boltzmann = qubo.exact.equilibrium();
    let [q, q2, q4] = [1, 2, 4]
        .map(|power| average(boltzmann, |a| average(boltzmann, |b| overlap(a, b).powi(power))));
    let connected = qubo.exact.chi().iter().map(|chi| chi * chi).sum::<f64>() / spins;
    for (replicas, sweeps) in [(2, 6000), (16, 750), (5, 3)] {
        let simulation = qubo.simulation().samples(SAMPLES).replicas(replicas).sweeps(sweeps);
        let results = simulation.max_lag(1).run().unwrap();
        let (overlaps, measured) =
            (results.overlaps().unwrap(), results.connected_susceptibility());
        assert_eq!(measured.is_some(), replicas >= 4);
        measured.inspect(|&it| judge.agrees("connected susceptibility", it, connected));
        judge.agrees("<q>", overlaps.mean, q);
        judge.agrees("<q²>", overlaps.mean_square, q2);
        judge.agrees("susceptibility", overlaps.susceptibility, spins * q2);
        judge.agrees("Binder ratio", overlaps.binder_ratio, (3.0 - q4 / (q2 * q2)) / 2.0);
    }
}

#[test]
fn the_measured_zeroth_order_is_that_of_the_exact_matrices() {
    let qubo = Qubo::new();
    for (replicas, sweeps) in [(1, 10_000), (3, 5000)] {
        let simulation = qubo.simulation().samples(SAMPLES).replicas(replicas).sweeps(sweeps);
        let results = simulation.zeroth_order(Prediction::Measured).run().unwrap();
        let (chi, rates) = (qubo.exact.chi(), qubo.exact.rates());
        let exact = zeroth_order_from_matrices(&chi, &rates, &times(&results.lags())).unwrap();
        // Each chain subtracts its own mean, whose variance is 2 ∫C dt / sweeps.
        let own_mean = 2.0 * results.integrated_time().value() / sweeps as f64;
        let (judge, measured) = (Judge::over(SAMPLES).allowing(own_mean), results.zeroth_order());
        for t in [0, 1, 2, 5, 10] {
            judge.agrees(&format!("C0({t})"), measured.as_ref().unwrap()[t], exact[t]);
        }
    }
}
