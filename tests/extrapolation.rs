//! Scans over sizes, against what is known at N = ∞.

use glauber::model::{Distribution, Sk};
use glauber::report::{OutputFolder, Report};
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
#[ignore = "slow, so left to CI"]
fn slow_small_sizes_that_miss_the_exact_curve_extrapolate_onto_it() {
    const SAMPLES: u32 = 6000;
    let adjust = |it: Simulation| it.samples(SAMPLES).equilibrate(30).sweeps(100);
    let results = run(scan(Sk::new, &[32, 4, 16, 8], 2.0, adjust));
    let exact = exact(2.0, &LAGS, 0.01);
    for (limit, &(value, error)) in limits(&results, &LAGS).into_iter().zip(&exact) {
        Judge::over(SAMPLES).reference_error(error).agrees("limit", limit, value);
    }
    // The largest size would not have passed for the limit.
    let (largest, limit) = (results.runs()[0].correlation()[1], limits(&results, &LAGS)[0]);
    assert!(exact[0].0 - largest.value() > 5.0 * limit.stderr().unwrap());

    let entry = first_entry(&results);
    assert_eq!(entry["form"], "limit + a N^-1 + b N^-2");
    assert_eq!((&entry["spins"][0], &entry["degrees_of_freedom"]), (&4.into(), &1.into()));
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
    assert!(first_entry(&results)["exponent"].as_f64().unwrap() < 0.75, "{results}");
}

/// Just below its transition, small Curie-Weiss models pass through an extremum, and look flat.
#[test]
fn a_limit_that_may_be_wrong_says_why() {
    let ferromagnet: fn(usize) -> Sk = |spins| Sk::new(spins).spread(0.0).mean(1.0);
    for (model, sizes, temperature, reason) in [
        (ferromagnet, [32, 64, 128], 0.9, "the form is a guess"),
        (Sk::new, [8, 16, 32], 0.0, "N = 32, which may not be in equilibrium"),
        (Sk::new, [20, 21, 22], 2.0, "too close"),
    ] {
        let entry =
            first_entry(&run(scan(model, &sizes, temperature, |it| it.equilibrate(50).sweeps(50))));
        assert!(entry["warnings"].to_string().contains(reason), "{entry}");
    }
}

#[test]
fn the_form_goes_by_the_temperature_in_units_of_the_couplings() {
    let entry = |spread: f64| {
        let model = |spins| Sk::new(spins).bits(16).spread(spread);
        first_entry(&run(scan(model, &[8, 16, 32], spread, |it| it.equilibrate(50).sweeps(50))))
    };
    let (plain, doubled) = (entry(1.0), entry(2.0));
    assert_eq!(plain["form"], "limit + a N^(-2/3)");
    assert_eq!((&plain["form"], &plain["warnings"]), (&doubled["form"], &doubled["warnings"]));
}

#[test]
fn the_files_hold_the_limit_and_mark_the_exact_value() {
    let results = run(scan(Sk::new, &[8, 16, 32], 3.0, |it| it.equilibrate(50).sweeps(50)));
    let scratch = tempfile::tempdir().unwrap();
    results.save(&OutputFolder::prepare(&scratch, ScanResults::FILES, false).unwrap()).unwrap();
    let text = |name| std::fs::read_to_string(scratch.path().join(name)).unwrap();
    let limit = results.extrapolated()[0].correlation()[10];
    let row = format!("\n3.0,correlation,10,{:?},{:?},", limit.value(), limit.stderr().unwrap());
    assert!(text("extrapolated.csv").contains(&row));
    assert!(text("extrapolation.svg").contains(&format!("limit {limit}")));
    assert!(text("extrapolation-energy.svg").contains("exact -0.166667"));
    assert!(text("extrapolation-difference.svg").contains("T = 3"));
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
    assert!(lone.warnings().concat().contains("N = ∞, T = 2: 1 sample of a size"));
}

/// The errors allow for a form that may be wrong, so they should cover more than they must.
fn covers(
    name: &str,
    temperature: f64,
    sizes: &[usize],
    scan: impl Fn(&[usize], u64) -> Scan + Sync,
) {
    const SEEDS: u64 = 60;
    let exact = exact(temperature, &LAGS, 0.02);
    let trial = |seed: u64| {
        let results = scan(sizes, seed).run_with(&Execution::new().threads(1)).unwrap();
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

#[test]
fn the_errors_of_three_small_sizes_cover_the_exact_curve() {
    covers("three sizes", 1.5, &[8, 16, 32], |sizes, seed| {
        scan(Sk::new, sizes, 1.5, |it| it.seed(seed).equilibrate(100).sweeps(300))
    });
}

/// Here `C(20)` converges far more slowly than the energy does.
#[test]
#[ignore = "slow, so left to CI"]
fn slow_the_errors_cover_sizes_too_small_to_tell_the_temperature_from_the_critical_one() {
    covers("three near T_c", 1.05, &[16, 64, 192], |sizes, seed| {
        scan(Sk::new, sizes, 1.05, |it| it.seed(seed).samples(100).equilibrate(250).sweeps(250))
    });
}

#[test]
#[ignore = "a study of a few minutes"]
fn extrapolations_over_many_seeds() {
    let signs: fn(usize) -> Sk = |spins| Sk::new(spins).distribution(Distribution::PlusMinusOne);
    for (name, model, temperature, sizes, start) in [
        ("±1", signs, 1.25, &[16, 32, 64, 128][..], Start::Random),
        ("near T_c", Sk::new, 1.05, &[16, 32, 96, 192], Start::Random),
        ("at T_c", Sk::new, 1.0, &[16, 32, 96, 192], Start::Random),
        ("planted", Sk::new, 1.0, &[16, 32, 96, 192], Start::Planted),
    ] {
        covers(name, temperature, sizes, |sizes, seed| {
            let adjust = |it: Simulation| it.seed(seed).samples(100).start(start.clone());
            scan(model, sizes, temperature, |it| adjust(it).equilibrate(250).sweeps(250))
        });
    }
}
