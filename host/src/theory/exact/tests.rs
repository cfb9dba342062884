//! The ignored tests are the long studies behind the figures in docs/validation.md.

use super::process::SingleSpinProcess;
use super::*;
use crate::numerics::Mode;
use crate::theory::{Order, Theory};

const TIMES: [f64; 9] = [0.1, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 1000.0];

fn first_order_modes(equilibrium: &Equilibrium) -> ExponentialSum {
    first_order::memory(equilibrium).correlation(equilibrium, LONGEST_TIME)
}

fn largest_difference(a: &ExponentialSum, b: &ExponentialSum) -> f64 {
    let times = (0..100).map(|n| LONGEST_TIME * 0.88_f64.powi(n));
    times.map(|t| (a.at(t) - b.at(t)).abs()).fold(0.0, f64::max)
}

fn mean_and_spread(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, (values.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt())
}

#[test]
fn matches_a_time_stepped_solution_and_the_initial_derivatives() {
    let equilibrium = Equilibrium::new(1.0).unwrap();
    let solution = solve(&equilibrium, 0, 0.1, &|_| {}, &|| false).unwrap();
    // From a separate program, good to 0.001.
    for (t, expected) in [(1., 0.7049), (2., 0.5648), (5., 0.3919), (10., 0.2880), (20., 0.2084)] {
        let (value, stderr) = solution.at(t);
        assert!(stderr < 1.5e-3, "t = {t}: {stderr}");
        assert!((value - expected).abs() < 1e-3 + 4.0 * stderr, "t = {t}: {value} +- {stderr}");
    }
    // The slope is built in. The curvature is not: it tests the simulated memory at t = 0.
    for power in [1, 2] {
        let (moment, stderr) =
            solution.estimate(|modes| modes.0.iter().map(|m| m.weight * m.rate.powi(power)).sum());
        assert!(stderr < 2e-3, "{stderr}");
        assert!((moment - equilibrium.rate()).abs() < 4.0 * stderr, "{moment} +- {stderr}");
    }
}

#[test]
fn depends_on_the_seed_but_not_on_the_threads() {
    let run = |threads, seed| {
        let theory = Theory::new(Order::Exact, 1.1).unwrap().effort(0.01).seed(seed);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let reports = Mutex::new(Vec::new());
        let report = |fraction| reports.lock().unwrap().push(fraction);
        let curve = pool.install(|| theory.evaluate_with_progress(&TIMES, report)).unwrap();
        let reports = reports.into_inner().unwrap();
        assert!(reports.is_sorted() && reports.last() == Some(&1.0));
        (curve.correlation, curve.stderr)
    };
    let curve = run(1, 5);
    assert_eq!(curve, run(3, 5));
    assert_ne!(curve, run(3, 6));
}

#[test]
fn the_bath_and_the_fit_lose_less_than_the_noise() {
    for temperature in [1.0, 1.05, 1.25, 2.0, 10.0] {
        let equilibrium = Equilibrium::new(temperature).unwrap();
        let (memory, modes) = (first_order::memory(&equilibrium), first_order_modes(&equilibrium));
        let bath = largest_difference(&modes, &process::compress(&modes));
        let fitted = correlation(&equilibrium, &fit::grid().map(|z| memory.laplace(z)));
        let fit = largest_difference(&modes, &fitted);
        // A hundredth of the default effort has ten times its noise.
        let rough = solve(&equilibrium, 0, 0.01, &|_| {}, &|| false).unwrap();
        let noise = TIMES.map(|t| rough.at(t).1 / 10.0).into_iter().fold(0.0, f64::max);
        println!("T = {temperature}: bath {bath:.1e}, fit {fit:.1e}, noise {noise:.1e}");
        // The error bars include the fit's error, but not the bath's.
        assert!(bath < 0.1 * noise && fit < noise, "T = {temperature}: {bath} {fit} {noise}");
    }
}

/// One round forgets most of the error in the curve that it starts from.
#[test]
fn the_iteration_contracts() {
    let equilibrium = Equilibrium::new(1.0).unwrap();
    let first = first_order_modes(&equilibrium);
    let slower =
        ExponentialSum(first.0.iter().map(|&m| Mode { rate: m.rate / 1.15, ..m }).collect());
    let round = |start: &ExponentialSum| {
        let (bath, mut variates) = (process::compress(start), Variates::new(0, 0));
        let memory = process::measure_memory(&equilibrium, &bath, 1e6, &mut variates, &|_| {});
        correlation(&equilibrium, &memory)
    };
    let (a, b) = rayon::join(|| round(&first), || round(&slower));
    let gain = largest_difference(&a, &b) / largest_difference(&first, &slower);
    println!("gain {gain:.3}");
    assert!(gain < 0.25, "{gain}");
}

/// The defining condition, with none of the algebra: a spin in the solution's field has its `C(t)`.
#[test]
#[ignore = "takes minutes"]
fn study_direct_self_consistency() {
    let equilibrium = Equilibrium::new(1.0).unwrap();
    let solution = solve(&equilibrium, 1, 8.0, &|_| {}, &|| false).unwrap();
    let bath = process::compress(&solution.pooled);
    let lags = [1, 2, 5, 10, 20, 50, 100];
    let trajectory = |stream| {
        let mut variates = Variates::new(2, stream);
        let mut process = SingleSpinProcess::new(1.0, &bath, &mut variates);
        let (mut spins, mut now) = (Vec::new(), 0.0);
        while spins.len() < 20_000 {
            let wait = -variates.uniform().ln();
            now += wait;
            spins.resize(now as usize + 1, process.spin);
            let field = process.wait(wait, &mut variates);
            process.attempt(field, &mut variates);
        }
        lags.map(|lag| (0..19_000).map(|t| spins[t] * spins[t + lag]).sum::<f64>() / 19_000.0)
    };
    let runs: Vec<_> = parallel::map(20_000, |index| trajectory(index as u64));
    for (index, lag) in lags.into_iter().enumerate() {
        let (direct, spread) = mean_and_spread(&Vec::from_iter(runs.iter().map(|run| run[index])));
        let (noise, (value, stderr)) =
            (spread / (runs.len() as f64).sqrt(), solution.at(lag as f64));
        println!("t = {lag}: solution {value:.5} +- {stderr:.5}, direct {direct:.5} +- {noise:.5}");
        assert!((direct - value).abs() < 4.0 * noise.hypot(stderr));
    }
}

/// Over many seeds, the error bars match the scatter about a solution of far greater effort.
#[test]
#[ignore = "takes minutes"]
fn study_error_bars() {
    for temperature in [1.0, 1.25] {
        let equilibrium = Equilibrium::new(temperature).unwrap();
        let truth = solve(&equilibrium, 1000, 4.0, &|_| {}, &|| false).unwrap();
        let runs: Vec<_> = (0..100)
            .map(|seed| solve(&equilibrium, seed, 0.04, &|_| {}, &|| false).unwrap())
            .collect();
        for t in TIMES {
            let (expected, uncertainty) = truth.at(t);
            let (values, errors): (Vec<_>, Vec<_>) = runs.iter().map(|run| run.at(t)).unzip();
            let (mean, scatter) = mean_and_spread(&values);
            let claimed = (errors.iter().map(|e| e * e).sum::<f64>() / 100.0).sqrt();
            let covers = |(value, error): &(&f64, &f64)| {
                (*value - expected).abs() < 2.0 * error.hypot(uncertainty)
            };
            let covered = values.iter().zip(&errors).filter(covers).count();
            println!(
                "T = {temperature}, t = {t}: {expected:.6} +- {uncertainty:.1e}; in error bars, \
                 scatter {:.2} and bias {:+.2}; {covered} of 100 within two",
                scatter / claimed,
                (mean - expected) / claimed
            );
            // 94 are expected with 15 degrees of freedom, give or take 2.4.
            assert!(covered >= 85);
        }
    }
}
