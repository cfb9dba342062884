//! Relaxation out of equilibrium, against the master equation.

use glauber::reference::{Clock, MasterEquation};
use glauber::{Quench, Start};

use crate::common::{Judge, Qubo, average, spin};

const SAMPLES: u32 = 2000;
const STATES: usize = 1 << Qubo::SPINS;

fn follows_the_master_equation(start: Start, initial: &[f64]) {
    let (qubo, judge) = (Qubo::new(), Judge::over(SAMPLES));
    let quench = Quench::new(qubo.model.clone(), Qubo::TEMPERATURE).start(start).sweeps(20);
    let results = quench.waiting_times([0, 1, 5]).samples(SAMPLES).replicas(8).run().unwrap();
    let evolve =
        |p: &[f64], time: usize| qubo.exact.evolve(p, time as f64, Clock::Discrete).unwrap();

    assert!(results.times().into_iter().eq(0..=20));
    let (energy, m) = (results.energy_per_spin(), results.magnetisation());
    for t in [0, 1, 2, 5, 20] {
        let p = evolve(initial, t);
        judge.agrees(&format!("E({t})"), energy[t], average(&p, |state| qubo.energies[state]));
        judge.agrees(&format!("m({t})"), m[t], average(&p, Qubo::magnetisation));
        let absolute = average(&p, |state| Qubo::magnetisation(state).abs());
        judge.agrees(&format!("|m({t})|"), results.absolute_magnetisation()[t], absolute);
    }

    let curves = results.two_time();
    assert_eq!(curves.len(), 3);
    for curve in curves {
        let waited = evolve(initial, curve.waiting_time as usize);
        for t in [0, 1, 3, 15] {
            let of_spin = |i| {
                let marked: Vec<f64> = (0..STATES).map(|s| waited[s] * spin(s, i)).collect();
                average(&evolve(&marked, t), |state| spin(state, i))
            };
            let exact = (0..Qubo::SPINS).map(of_spin).sum::<f64>() / Qubo::SPINS as f64;
            judge.agrees(
                &format!("C({0} + {t}, {0})", curve.waiting_time),
                curve.correlation[t],
                exact,
            );
        }
    }
}

#[test]
fn a_quench_from_random_spins_is_exact() {
    follows_the_master_equation(Start::Random, &[1.0 / STATES as f64; STATES]);
}

#[test]
fn a_quench_from_a_given_state_is_exact() {
    let state = vec![1, 1, -1, 1, -1, -1, 1, 1];
    let mut initial = [0.0; STATES];
    initial[MasterEquation::state_index(&state)] = 1.0;
    follows_the_master_equation(Start::State(state), &initial);
}
