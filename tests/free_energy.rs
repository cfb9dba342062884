//! The free energy and the entropy against exact values, on good ladders and on bad ones.

use std::f64::consts::LN_2;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use glauber::dynamics::{Order, Rule};
use glauber::model::{Model, Problem, Sk};
use glauber::report::Report;
use glauber::{Execution, TemperResults, Tempering};
use serde_json::Value;

use crate::common::{Judge, Qubo, all_energies, average, boltzmann, mean_and_error};

const SAMPLES: u32 = 16;

fn model(spins: usize, coupling: impl Fn(usize, usize) -> f64, field: f64) -> Model {
    Model::from_problem(Problem::from_fn(spins, coupling, |_| field).unwrap(), None).unwrap()
}

/// The free energy and the entropy per spin, of states with these energies.
fn exact(energies: &[f64], temperature: f64) -> [f64; 2] {
    let (weights, free_energy) = boltzmann(energies, temperature);
    let entropy = average(&weights, |state| -weights[state].max(f64::MIN_POSITIVE).ln());
    [free_energy, entropy].map(|total| total / f64::from(energies.len().ilog2()))
}

fn tempering(model: &Model, ladder: &[f64]) -> Tempering {
    let tempering = Tempering::new(model.clone(), ladder.to_vec()).rungs(ladder.len());
    tempering.free_energy().samples(SAMPLES).equilibrate(300).sweeps(1000)
}

fn is_doubted(results: &TemperResults) -> bool {
    results.warning_kinds().contains(&"free_energy")
}

#[track_caller]
fn assert_exact(tempering: &Tempering, exact: impl Fn(f64) -> [f64; 2]) -> TemperResults {
    let results = tempering.run().unwrap();
    for rung in results.runs()[0].rungs() {
        let ([free_energy, entropy], judge) = (exact(rung.temperature), Judge::over(SAMPLES));
        let last_digits = judge.allowing(1e-14 * free_energy.abs());
        last_digits.agrees("f", rung.free_energy_per_spin.unwrap(), free_energy);
        judge.agrees("s", rung.entropy_per_spin.unwrap(), entropy);
        // An error bar that is wide enough would pass any value.
        assert!(rung.entropy_per_spin.unwrap().stderr().unwrap() < 0.005);
    }
    results
}

#[test]
fn a_qubo_has_its_exact_free_energy_with_its_constant_under_any_dynamics() {
    let rounded = Qubo::with(|value| value * (1.0 + value.sin() / 9.0));
    assert!(rounded.model.rounding_error() > 0.0);
    for (qubo, rule, order) in [
        (Qubo::new(), Rule::Glauber, Order::Random),
        (rounded, Rule::Metropolis, Order::Sequential),
    ] {
        let energies = Vec::from_iter(qubo.energies.iter().map(|it| it * Qubo::SPINS as f64));
        let tempering = tempering(&qubo.model, &[0.4, 0.7, 1.2, 2.5]).rule(rule).order(order);
        assert!(!is_doubted(&assert_exact(&tempering, |at| exact(&energies, at))));
    }
}

#[test]
fn any_ladder_will_do() {
    // The couplings are ±1, and the ground state is degenerate.
    let glass = model(12, |i, j| [1.0, -1.0][(i * i + 3 * j + i * j * j) % 5 % 2], 0.0);
    let energies = all_energies(&glass);
    assert!(exact(&energies, 1e-3)[1] > LN_2 / 12.0 - 1e-12);
    for ladder in [&[0.1, 0.2][..], &[0.3, 1e3], &[1e-150, 1e-9, 1.0, 1e150], &[1e6, 1e7]] {
        assert_exact(&tempering(&glass, ladder), |at| exact(&energies, at));
    }
}

/// This model orders near T = N, far above the local field `sqrt(N)` of a random state.
#[test]
fn a_dense_ferromagnet_is_bridged_across_its_transition() {
    const SPINS: usize = 64;
    let exact = |temperature: f64| {
        let energy = |up: usize| {
            let sum = 2.0 * up as f64 - SPINS as f64;
            -(sum * sum - SPINS as f64) / 2.0 - 2.0 * sum
        };
        let log_ways =
            |up: usize| statrs::function::factorial::ln_binomial(SPINS as u64, up as u64);
        let levels = Vec::from_iter((0..=SPINS).map(|up| energy(up) - temperature * log_ways(up)));
        let (weights, free_energy) = boltzmann(&levels, temperature);
        let entropy = (average(&weights, energy) - free_energy) / temperature;
        [free_energy, entropy].map(|total| total / SPINS as f64)
    };
    assert_exact(&tempering(&model(SPINS, |_, _| 1.0, 2.0), &[25.0, 40.0]), exact);
}

/// Above T = 1 the limit is `-T ln 2 - 1/(4T)`, and Aizenman, Lebowitz and Ruelle give the mean of
/// the correction to `ln Z`, which is `ln(1 - 1/T²)/4`.
#[test]
fn each_size_of_sk_has_the_mean_over_its_samples() {
    let sk = |spins| Sk::new(spins).build().unwrap();
    let results = tempering(&sk(32), &[2.0, 3.0]).add_size(sk(64)).run().unwrap();
    for (run, rung) in
        results.runs().iter().flat_map(|run| run.rungs().iter().map(move |it| (run, it)))
    {
        let (spins, at) = (run.spins() as f64, rung.temperature);
        let correction = (1.0 - 1.0 / (at * at)).ln() / (4.0 * spins);
        let expected = -at * (LN_2 + 1.0 / (4.0 * at * at) + correction);
        let judge = Judge::over(SAMPLES).allowing(1.0 / (spins * spins));
        judge.agrees("f", rung.free_energy_per_spin.unwrap(), expected);
    }
}

#[test]
fn the_error_of_one_sample_covers_its_deviation() {
    const RUNS: u32 = 60;
    let (model, one_thread) = (Qubo::new().model, Execution::new().threads(1));
    let expected = exact(&all_energies(&model), 0.8)[0];
    let squared_score = |seed: u32| {
        let results = tempering(&model, &[0.8, 2.0]).samples(1).seed(seed.into());
        let results = results.run_with(&one_thread).unwrap();
        assert!(!is_doubted(&results), "{:?}", results.warnings());
        let measured = results.runs()[0].rungs()[0].free_energy_per_spin.unwrap();
        ((measured.value() - expected) / measured.stderr().unwrap()).powi(2)
    };
    // Blocking makes errors up to 40% too large, so the mean squared score is from a half to 1.
    let (mean, error) = mean_and_error((0..RUNS).map(squared_score));
    assert!((0.5 - 4.0 * error..1.0 + 4.0 * error).contains(&mean), "{mean} ± {error}");
}

#[test]
fn a_bridge_that_is_far_from_equilibrium_warns() {
    let glass = Sk::new(200).build().unwrap();
    let hasty = tempering(&glass, &[0.05, 0.1]).samples(4).equilibrate(0).sweeps(64);
    assert!(is_doubted(&hasty.run().unwrap()));
    // The main ladders stay magnetised against the field, and the bridge does not.
    let stuck = tempering(&model(24, |_, _| 1.0, 2.0), &[1.0, 2.0]).samples(100).sweeps(100);
    assert!(stuck.run().unwrap().warnings().concat().contains("differs from the main ladders"));
}

/// The JSON, without the time that the run took.
fn json(results: glauber::Result<TemperResults>) -> Value {
    let mut json: Value = serde_json::from_str(&results.unwrap().to_json()).unwrap();
    json.as_object_mut().unwrap().remove("dynamics_seconds").unwrap();
    json
}

#[test]
fn asking_for_it_changes_no_other_result() {
    let model = Sk::new(24).field(0.2).build().unwrap();
    let plain = Tempering::new(model, [0.6, 1.5]).equilibrate(500).sweeps(500);
    let (without, mut with) = (json(plain.run()), json(plain.free_energy().run()));
    assert_eq!(with["parameters"].as_object_mut().unwrap().remove("free_energy").unwrap(), true);
    let keys = with.as_object_mut().unwrap();
    for key in ["free_energy_per_spin", "entropy_per_spin"] {
        keys.remove(key).and(keys.remove(&format!("{key}_stderr"))).unwrap();
    }
    assert_eq!(with, without);
}

#[test]
fn threads_and_an_interruption_change_nothing() {
    const SPINS: usize = 700;
    let tempering = tempering(&Sk::new(SPINS).build().unwrap(), &[1.5, 1.6, 1.7]);
    let (tempering, folder) = (tempering.samples(1).equilibrate(0), tempfile::tempdir().unwrap());
    // Each part goes on from the checkpoint, and is stopped once it has made some progress.
    let part = || {
        let (stop, first) = (Arc::new(AtomicBool::new(false)), OnceLock::new());
        let execution = Execution::new().threads(1).checkpoint(folder.path()).stop_on(stop.clone());
        let watch = move |done| stop.store(done > *first.get_or_init(|| done), Ordering::Relaxed);
        json(tempering.clone().sweeps(1 << 40).run_with(&execution.on_progress(watch)))
    };
    let (first, second) = (part(), part());
    assert!(first["attempts"].as_u64() < second["attempts"].as_u64());
    let sweeps = second["attempts"].as_u64().unwrap() / (6 * SPINS as u64);
    let whole = json(tempering.sweeps(sweeps).run_with(&Execution::new().threads(2)));
    for key in ["trajectory_hash", "free_energy_per_spin", "entropy_per_spin_stderr"] {
        assert!(second[key] == whole[key] && !whole[key].to_string().contains("null"), "{key}");
    }
}

#[test]
fn the_bridge_counts_towards_the_memory() {
    let plain = Tempering::new(Sk::new(40_000).computed(true).build().unwrap(), [1.0, 2.0, 3.0]);
    let execution = Execution::new().memory_limit(64 << 20);
    plain.check(&execution).unwrap();
    assert!(plain.free_energy().check(&execution).is_err());
}
