//! Scans over sizes, against what is known at N = ∞.

use glauber::model::{Distribution, Sk};
use glauber::report::Report;
use glauber::stats::Estimate;
use glauber::theory::{Order, Theory};
use glauber::{Execution, Scan, ScanResults, Simulation, Start};
use rayon::prelude::*;
use serde_json::Value;

use crate::common::{Judge, times};

const LAGS: [u64; 5] = [1, 2, 5, 10, 20];

fn scan(
    model: impl Fn(usize) -> Sk,
    sizes: &[usize],
    temperature: f64,
    adjust: impl Fn(Simulation) -> Simulation,
) -> Scan {
    let of_size = |&spins| Simulation::new(model(spins).build().unwrap(), temperature).max_lag(20);
    Scan::new(sizes.iter().map(of_size).map(adjust))
}

fn run(scan: Scan) -> ScanResults {
    scan.run_with(&Execution::new()).unwrap()
}

fn first_entry(results: &ScanResults) -> Value {
    serde_json::from_str::<Value>(&results.to_json()).unwrap()["extrapolated"][0].take()
}

/// `C(t)` at the lags and then the energy, each with its standard error.
fn exact(temperature: f64, lags: &[u64], effort: f64) -> Vec<(f64, f64)> {
    let theory = Theory::new(Order::Exact, temperature).unwrap().effort(effort);
    let curve = theory.evaluate(&times(lags)).unwrap();
    let errors = curve.stderr().unwrap().iter().copied();
    curve.correlation().iter().copied().zip(errors).chain([(-0.5 / temperature, 0.0)]).collect()
}

/// The same, extrapolated.
fn limits(results: &ScanResults, lags: &[u64]) -> Vec<Estimate> {
    let [limit] = results.extrapolated() else { panic!("one temperature gives one limit") };
    let curve = limit.correlation();
    lags.iter().map(|&lag| curve[lag as usize]).chain([limit.energy_per_spin()]).collect()
}

#[test]
fn small_sizes_that_miss_the_exact_curve_extrapolate_onto_it() {
    const SAMPLES: u32 = 1000;
    let adjust = |it: Simulation| it.samples(SAMPLES).equilibrate(30).sweeps(100);
    let results = run(scan(Sk::new, &[64, 8, 32, 16], 2.0, adjust));
    let exact = exact(2.0, &LAGS, 0.01);
    for (limit, &(value, error)) in limits(&results, &LAGS).into_iter().zip(&exact) {
        Judge::over(SAMPLES).reference_error(error).agrees("limit", limit, value);
    }
    let largest = results.runs()[0].correlation()[1];
    assert!(exact[0].0 - largest.value() > 8.0 * largest.stderr().unwrap());

    let entry = first_entry(&results);
    assert_eq!(entry["form"], "limit + a N^-1 + b N^-2");
    assert_eq!((&entry["spins"][0], &entry["degrees_of_freedom"]), (&8.into(), &1.into()));
    assert_eq!((&entry["correlation"][0], &entry["stderr"][0]), (&1.0.into(), &0.0.into()));
    assert_eq!(entry["warnings"], Value::Array(Vec::new()));
    // Gaussian samples share a quarter of their couplings with the next size.
    let chance = 4.0 / f64::from(SAMPLES).sqrt();
    assert!(entry["size_correlation"][0].as_f64().unwrap() > chance, "{entry}");
}

#[test]
fn sizes_with_seeds_of_their_own_are_independent() {
    let of_size = |spins: usize| {
        Simulation::new(Sk::new(spins).build().unwrap(), 2.0)
            .seed(spins as u64)
            .sweeps(spins as u64)
    };
    let entry = first_entry(&run(Scan::new([8, 16, 32].map(of_size))));
    assert_eq!(entry["size_correlation"], Value::from([0.0, 0.0]));
    assert_eq!(entry["lag"], Value::from([0, 1, 2, 3, 4]));
}

/// At its transition the Curie-Weiss energy vanishes as `N^(-1/2)`.
#[test]
fn a_form_that_does_not_fit_is_reported_and_its_errors_still_cover() {
    const SAMPLES: u32 = 200;
    let ferromagnet = |spins| Sk::new(spins).spread(0.0).mean(1.0);
    let adjust = |it: Simulation| it.samples(SAMPLES).equilibrate(100).sweeps(600);
    let results = run(scan(ferromagnet, &[8, 32, 128], 1.0, adjust));
    let warning = "N = ∞, T = 1: the form limit + a N^-1 does not fit";
    assert!(results.warnings().iter().any(|it| it.starts_with(warning)), "{results}");
    let energy = results.extrapolated()[0].energy_per_spin();
    assert!(energy.value().abs() < 2.0 * energy.stderr().unwrap(), "{results}");
}

#[test]
fn the_form_follows_the_phase_and_the_start() {
    for (temperature, start, form, warns_of_lags) in [
        (0.3, Start::Random, "limit + a N^(-1/3) + b N^(-2/3)", false),
        (1.0, Start::Random, "limit + a N^(-2/3) + b N^-1", true),
        (1.0, Start::Planted, "limit + a N^-1 + b N^-2", true),
        (f64::INFINITY, Start::Random, "limit + a N^-1 + b N^-2", false),
    ] {
        let adjust = |it: Simulation| it.start(start.clone()).equilibrate(20).sweeps(40);
        let entry = first_entry(&run(scan(Sk::new, &[8, 16, 27, 32], temperature, adjust)));
        assert_eq!(entry["form"], form);
        assert_eq!(entry["warnings"].to_string().contains("beyond lag 9 "), warns_of_lags);
    }
}

#[test]
fn only_three_sizes_of_one_model_are_extrapolated() {
    let brief = |it: Simulation| it.equilibrate(10).sweeps(20).samples(1);
    assert!(run(scan(Sk::new, &[8, 16], 2.0, brief)).extrapolated().is_empty());
    let unlike = |spins| Sk::new(spins).field(spins as f64);
    assert!(run(scan(unlike, &[8, 16, 32], 2.0, brief)).extrapolated().is_empty());

    let lone = run(scan(Sk::new, &[8, 16, 32], 2.0, brief));
    let energy = lone.extrapolated()[0].energy_per_spin();
    assert!(energy.value().is_finite() && energy.stderr().is_none());
    assert!(lone.warnings().concat().contains("N = ∞, T = 2: one sample of a size"));
}

/// The errors allow for a form that may be wrong, so they should cover more than they must.
#[test]
#[ignore = "a study of several minutes"]
fn extrapolations_over_many_seeds() {
    const SEEDS: u64 = 60;
    let signs: fn(usize) -> Sk = |spins| Sk::new(spins).distribution(Distribution::PlusMinusOne);
    for (name, model, temperature, sizes, samples, start) in [
        ("three sizes", Sk::new as fn(usize) -> Sk, 1.5, &[16, 32, 64][..], 8, Start::Random),
        ("±1", signs, 1.25, &[16, 32, 64, 128], 100, Start::Random),
        ("near T_c", Sk::new, 1.05, &[16, 64, 256], 100, Start::Random),
        ("at T_c", Sk::new, 1.0, &[16, 32, 96, 256], 100, Start::Random),
        ("planted", Sk::new, 1.0, &[16, 32, 96, 256], 100, Start::Planted),
    ] {
        let exact = exact(temperature, &LAGS, 0.1);
        let trial = |seed: u64| {
            let adjust = |it: Simulation| {
                it.seed(seed).samples(samples).start(start.clone()).equilibrate(300).sweeps(300)
            };
            let scan = scan(model, sizes, temperature, adjust);
            let results = scan.run_with(&Execution::new().threads(1)).unwrap();
            let score = |(limit, (value, error)): (Estimate, &(f64, f64))| {
                (limit.value() - value) / limit.stderr().unwrap().hypot(*error)
            };
            let scores = Vec::from_iter(limits(&results, &LAGS).into_iter().zip(&exact).map(score));
            (scores, results.warnings().concat().contains("does not fit"))
        };
        let trials: Vec<_> = (0..SEEDS).into_par_iter().map(trial).collect();
        let within = |errors: f64| {
            let count = |k: usize| trials.iter().filter(|it| it.0[k].abs() < errors).count();
            Vec::from_iter((0..exact.len()).map(count))
        };
        let misfits = trials.iter().filter(|it| it.1).count();
        println!("{name}: of {SEEDS}, {misfits} misfits; C at {LAGS:?}, then the energy");
        println!("  within one error {:?}, within two {:?}", within(1.0), within(2.0));
        let (expected, variance) = (0.95 * SEEDS as f64, 0.95 * 0.05 * SEEDS as f64);
        assert!(within(2.0).iter().all(|&count| count as f64 > expected - 4.0 * variance.sqrt()));
    }
}
