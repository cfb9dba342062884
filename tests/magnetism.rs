//! The magnetic susceptibility and Binder ratio, against enumeration.

use glauber::model::{Model, Problem, Sk};
use glauber::{Simulation, Tempering};

use crate::common::{Judge, Qubo, all_energies, average, boltzmann, spin};

const SPINS: usize = Qubo::SPINS;

fn ferromagnet() -> Model {
    Model::from_problem(Problem::from_fn(SPINS, |_, _| 0.125, |_| 0.0).unwrap(), None).unwrap()
}

/// The susceptibility, from the variance of `order(m)`, and the Binder ratio.
fn exact(energies: &[f64], temperature: f64, order: fn(f64) -> f64) -> [f64; 2] {
    let weights = boltzmann(energies, temperature).0;
    let moment = |power| average(&weights, |state| order(Qubo::magnetisation(state)).powi(power));
    let susceptibility = SPINS as f64 * (moment(2) - moment(1).powi(2)) / temperature;
    [susceptibility, (3.0 - moment(4) / moment(2).powi(2)) / 2.0]
}

#[test]
fn both_commands_give_the_exact_values_with_and_without_the_symmetry() {
    const SAMPLES: u32 = 32;
    let judge = Judge::over(SAMPLES);
    for (model, order) in [(ferromagnet(), f64::abs as fn(f64) -> f64), (Qubo::new().model, |m| m)]
    {
        let energies = all_energies(&model);
        for replicas in [1, 3] {
            let simulation = Simulation::new(model.clone(), 1.1).replicas(replicas).max_lag(1);
            let results = simulation.samples(SAMPLES).run().unwrap();
            let [susceptibility, ratio] = exact(&energies, 1.1, order);
            judge.agrees("χ", results.magnetic_susceptibility(), susceptibility);
            judge.agrees("Binder ratio", results.magnetic_binder_ratio(), ratio);
        }
        let tempering = Tempering::new(model, [0.7, 1.1, 2.0]).samples(SAMPLES).equilibrate(200);
        for rung in tempering.sweeps(2000).run().unwrap().runs()[0].rungs() {
            let [susceptibility, ratio] = exact(&energies, rung.temperature, order);
            judge.agrees("χ", rung.magnetic_susceptibility, susceptibility);
            judge.agrees("Binder ratio", rung.magnetic_binder_ratio, ratio);
        }
    }
}

#[test]
fn a_clamp_breaks_the_symmetry() {
    let mut energies = all_energies(&ferromagnet());
    (0..1 << SPINS).filter(|&it| spin(it, 0) > 0.0).for_each(|it| energies[it] = f64::INFINITY);
    let simulation = Simulation::new(ferromagnet(), 1.5).clamp([-1, 0, 0, 0, 0, 0, 0, 0]);
    let measured = simulation.samples(32).max_lag(1).run().unwrap().magnetic_susceptibility();
    Judge::over(32).agrees("χ", measured, exact(&energies, 1.5, |m| m)[0]);
}

/// The variance about each run's own mean would be 2τ/M = 7% too small, which is 15 errors.
#[test]
fn many_short_runs_have_no_bias() {
    const SAMPLES: u32 = 8000;
    let free = Problem::from_fn(SPINS, |_, _| 0.0, |_| 0.5).unwrap();
    let model = Model::from_problem(free, None).unwrap();
    let expected = exact(&all_energies(&model), 1.0, |m| m)[0];
    let simulation = Simulation::new(model, 1.0).samples(SAMPLES).equilibrate(20).sweeps(32);
    let measured = simulation.max_lag(1).run().unwrap().magnetic_susceptibility();
    // The two halves of a run are correlated where they meet, which leaves a share of 4/M².
    Judge::over(SAMPLES).allowing(expected * 4.0 / 1024.0).agrees("χ", measured, expected);
}

/// In a strong field the samples' own magnetisations differ by more than each fluctuates.
#[test]
fn the_variance_between_samples_is_left_out() {
    let model = Sk::new(SPINS).field(1.0).build().unwrap();
    let results = Simulation::new(model, 0.1).samples(200).sweeps(500).max_lag(1).run().unwrap();
    let pooled = results.square_magnetisation().value() - results.magnetisation().value().powi(2);
    assert!(results.magnetic_susceptibility().value() < 0.5 * SPINS as f64 * pooled / 0.1);
}

#[test]
fn the_susceptibility_is_zero_when_infinitely_hot_and_unknown_at_zero() {
    let at = |temperature| Simulation::new(ferromagnet(), temperature).sweeps(50).run().unwrap();
    assert_eq!(at(f64::INFINITY).magnetic_susceptibility().value(), 0.0);
    assert!(at(0.0).magnetic_susceptibility().value().is_nan());
    assert_eq!(at(0.0).magnetic_binder_ratio().value(), 1.0);
}
