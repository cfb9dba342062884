//! When a simulation says that its numbers are not to be trusted.

use glauber::model::Sk;
use glauber::report::Report;
use glauber::{Simulation, Start};

use crate::common::{Qubo, over_seeds};

const UNEQUILIBRATED: &str = "has not equilibrated";
const TOO_SHORT: &str = "too short";

fn sk(spins: usize, temperature: f64) -> Simulation {
    Simulation::new(Sk::new(spins).build().unwrap(), temperature)
}

/// For how many seeds each of the two warnings is given.
fn warned(simulation: &Simulation, seeds: u32) -> [usize; 2] {
    let warnings = over_seeds(simulation, seeds, |results| results.warnings().join("\n"));
    [UNEQUILIBRATED, TOO_SHORT].map(|text| warnings.iter().filter(|all| all.contains(text)).count())
}

fn gives(simulation: Simulation, text: &str) -> bool {
    simulation.run().unwrap().warnings().iter().any(|warning| warning.contains(text))
}

#[test]
fn a_quench_drifts_both_in_the_glass_phase_and_at_the_transition() {
    for seed in 0..3 {
        let quench =
            |spins, temperature| sk(spins, temperature).equilibrate(0).samples(16).seed(seed);
        assert!(gives(quench(1000, 0.5).sweeps(500), "drifts"));
        assert!(gives(quench(2000, 1.0).sweeps(100), "drifts"));
    }
}

#[test]
fn skipping_equilibration_is_noticed_however_long_the_run() {
    let at_once = |temperature| sk(100, temperature).equilibrate(0).sweeps(2000);
    assert!(gives(at_once(1.0), UNEQUILIBRATED) && gives(at_once(3.0), UNEQUILIBRATED));
    assert!(!gives(at_once(1.0).start(Start::Planted), UNEQUILIBRATED));
    assert!(!gives(at_once(f64::INFINITY), UNEQUILIBRATED));
}

#[test]
fn an_integrated_time_that_is_cut_short_is_said_to_be_so() {
    // At T = 3 the integrated time is about 1.3 sweeps, and at T_c it is about 12 for this size.
    for (temperature, max_lag, is_cut) in
        [(1.0, 8, true), (3.0, 0, true), (3.0, 12, true), (3.0, 40, false)]
    {
        for simulation in [sk(200, temperature), sk(200, temperature).connected().samples(1)] {
            let results = simulation.max_lag(max_lag).run().unwrap();
            assert_eq!(results.warnings().concat().contains("integrated time"), is_cut);
            assert_eq!(results.integration_window() == max_lag, is_cut);
        }
    }
}

#[test]
fn a_frozen_run_that_shows_no_drift_fails_the_energy_identity() {
    let simulation = sk(200, 0.1).replicas(2).samples(16).equilibrate(500).sweeps(100);
    let warnings = simulation.run().unwrap().warnings().join("\n");
    assert!(warnings.contains("the energy misses"), "{warnings}");
}

#[test]
fn a_few_cold_samples_in_equilibrium_pass_the_energy_identity() {
    let cold = sk(6, 0.03).replicas(2).equilibrate(500).sweeps(200).max_lag(2);
    let warnings = over_seeds(&cold.start(Start::Tempered), 12, |it| it.warnings().concat());
    assert!(!warnings.concat().contains("the energy misses"), "{warnings:?}");
}

#[test]
fn a_single_run_shorter_than_its_correlation_time_is_noticed() {
    let simulation = sk(1000, 1.0).start(Start::Planted).samples(1).sweeps(100);
    let [_, too_short] = warned(&simulation, 20);
    assert!(too_short > 10, "{too_short}");
}

/// The warning is meant to be false in about one run in a thousand, or fewer. At that rate, more
/// than four in 400 runs has a chance of 6e-5.
#[test]
#[ignore = "slow, so left to CI"]
fn slow_equilibrated_runs_are_rarely_suspected() {
    let runs = [
        sk(100, 1.5).equilibrate(200).sweeps(200),
        sk(100, 1.5).equilibrate(200).sweeps(100).replicas(2),
        sk(100, 1.0).start(Start::Planted).sweeps(200),
        Qubo::new().simulation().samples(1).sweeps(2000),
    ];
    let counts = runs.map(|simulation| warned(&simulation.max_lag(10), 100)[0]);
    assert!(counts.iter().sum::<usize>() <= 4, "{counts:?}");
}

#[test]
#[ignore = "a study of a few minutes"]
fn rates_over_many_seeds() {
    let planted = || sk(256, 1.0).start(Start::Planted);
    let equilibrated = [
        ("N = 100, T = 1.5", sk(100, 1.5).equilibrate(200).sweeps(400), 2000),
        ("the same, 2 replicas", sk(100, 1.5).equilibrate(200).sweeps(200).replicas(2), 2000),
        ("the same, 1 sample", sk(100, 1.5).equilibrate(200).samples(1), 2000),
        ("N = 256, planted at T_c, 500 sweeps", planted().sweeps(500), 1000),
        ("the same, 1 sample, 4,000 sweeps", planted().samples(1), 1000),
    ];
    for (name, simulation, seeds) in equilibrated {
        let [unequilibrated, too_short] = warned(&simulation, seeds);
        println!("{name}: of {seeds}, {unequilibrated} unequilibrated and {too_short} too short");
        assert!(unequilibrated <= seeds as usize / 100);
    }
    for (temperature, equilibrate, replicas) in [(0.5, 0, 1), (0.5, 100, 1), (0.5, 100, 2)] {
        let simulation = sk(1000, temperature).equilibrate(equilibrate).replicas(replicas);
        let [noticed, _] = warned(&simulation.sweeps(1000), 30);
        println!(
            "T = {temperature}, {equilibrate} sweeps first, {replicas} replicas: {noticed} of 30"
        );
    }
}
