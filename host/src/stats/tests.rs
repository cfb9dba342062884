//! Error bars and alarms on processes with known answers.

use std::f64::consts::TAU;

use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::drift::normal_score;
use super::*;

const RUNS: u64 = 2000;
/// The normal distribution's weight within one and two standard deviations.
const ONE_SIGMA: f64 = 0.6827;
const TWO_SIGMA: f64 = 0.9545;

/// A sum of stationary AR(1) modes of mean zero, each given as (variance, correlation time).
type Process = &'static [(f64, f64)];
const WHITE: Process = &[(1.0, 0.0)];
const FAST: Process = &[(1.0, 2.0)];
const SLOW: Process = &[(1.0, 8.0)];
const WEAK_TAIL: Process = &[(1.0, 0.0), (0.05, 16.0)];
/// An autocorrelation close to t^(-1/2), cut off at an eighth of a run of 256.
const POWER_LAW: Process = &[(1.0, 0.5), (0.5, 2.0), (0.25, 8.0), (0.125, 32.0)];
const TOO_SLOW: Process = &[(1.0, 100.0)];

fn normal(rng: &mut ChaCha8Rng) -> f64 {
    let mut uniform = || (f64::from(rng.next_u32()) + 0.5) / 2f64.powi(32);
    (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos()
}

fn draw(process: Process, length: usize, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let mut series = vec![0.0; length];
    for &(variance, time) in process {
        let memory = (-1.0 / time).exp();
        let mut state = normal(rng);
        for value in &mut series {
            state = memory * state + (1.0 - memory * memory).sqrt() * normal(rng);
            *value += variance.sqrt() * state;
        }
    }
    series
}

fn exact_error(process: Process, length: usize) -> f64 {
    let covariance =
        |lag: f64| process.iter().map(|(v, time)| v * (-lag / time).exp()).sum::<f64>();
    let pairs: f64 = (1..length).map(|lag| (length - lag) as f64 * covariance(lag as f64)).sum();
    let variance: f64 = process.iter().map(|(variance, _)| variance).sum();
    (length as f64 * variance + 2.0 * pairs).sqrt() / length as f64
}

fn repeat<T>(runs: u64, run: impl Fn(&mut ChaCha8Rng) -> T) -> Vec<T> {
    (0..runs).map(|seed| run(&mut ChaCha8Rng::seed_from_u64(seed))).collect()
}

fn fraction<T>(runs: &[T], holds: impl Fn(&T) -> bool) -> f64 {
    runs.iter().filter(|run| holds(run)).count() as f64 / runs.len() as f64
}

/// Four standard deviations of a binomial fraction.
fn slack(probability: f64, runs: u64) -> f64 {
    4.0 * (probability * (1.0 - probability) / runs as f64).sqrt()
}

/// The fraction of estimates within `sigmas` of their own errors of zero.
fn coverage(estimates: &[Estimate], sigmas: f64) -> f64 {
    fraction(estimates, |estimate| estimate.value().abs() <= sigmas * estimate.stderr().unwrap())
}

fn column(series: &[f64]) -> Vec<Vec<f64>> {
    series.iter().map(|&value| vec![value]).collect()
}

fn blocked_mean(series: &[f64]) -> Blocked {
    blocked(&column(series), &vec![1; series.len()], |means| means[0])
}

/// Checks that errors cover the truth as often as they claim, and are not uselessly large.
fn assert_honest(runs: &[Blocked], exact: f64) {
    let estimates: Vec<_> = runs.iter().map(|run| run.estimate).collect();
    let (one, two) = (coverage(&estimates, 1.0), coverage(&estimates, 2.0));
    let oversized = fraction(&estimates, |estimate| estimate.stderr().unwrap() > 1.5 * exact);
    assert!(one > ONE_SIGMA - slack(ONE_SIGMA, RUNS), "{one} within one error");
    assert!(two > TWO_SIGMA - slack(TWO_SIGMA, RUNS), "{two} within two errors");
    assert!(oversized < 0.5, "the median error is over 1.5 times the exact one");
}

#[test]
fn small_cases_match_arithmetic() {
    assert_eq!(mean(&[1.0, 3.0]), Estimate::new(2.0, Some(1.0)));
    assert_eq!(mean(&[0.1; 7]), Estimate::new(0.1, Some(0.0)));
    assert_eq!(mean(&[4.0]), Estimate::new(4.0, None));
    assert!(
        mean(&[]).value().is_nan() && jackknife(&[[0.0]; 0], |means| means[0]).value().is_nan()
    );
    // Leaving out one of 1 and 3 gives squares of 9 and 1.
    let square = |means: &[f64]| means[0] * means[0];
    assert_eq!(jackknife(&column(&[1.0, 3.0]), square), Estimate::new(4.0, Some(4.0)));
    assert_eq!(jackknife(&column(&[3.0]), square), Estimate::new(9.0, None));

    let constant = Blocked { estimate: Estimate::new(0.1, Some(0.0)), resolved: true };
    assert_eq!(blocked_mean(&[0.1; 64]), constant);
    assert_eq!(blocked_mean(&[2.0]).estimate, Estimate::new(2.0, None));
    assert_eq!(blocked_mean(&[2.0, f64::NAN, 1.0]).estimate.stderr(), None);
    assert!(!blocked_mean(&[]).resolved && !blocked_mean(&[1.0, 2.0, 1.0]).resolved);
    let weighted = blocked(&column(&[1.0, f64::NAN, 5.0]), &[3, 0, 1], |means| means[0]);
    assert_eq!(weighted.estimate.value(), 2.0);
}

#[test]
fn independent_errors_have_nominal_coverage() {
    let means = repeat(RUNS, |rng| mean(&draw(WHITE, 100, rng)));
    // Most of the noise cancels in this ratio, which only a joint analysis of the columns sees.
    let ratios = repeat(RUNS, |rng| {
        let common = draw(WHITE, 100, rng);
        let row = |x: &f64| vec![20.0 + 2.0 * x + 0.3 * normal(rng), 10.0 + x];
        jackknife(&common.iter().map(row).collect::<Vec<_>>(), |means| means[0] / means[1] - 2.0)
    });
    for estimates in [means, ratios] {
        for (sigmas, nominal) in [(1.0, ONE_SIGMA), (2.0, TWO_SIGMA)] {
            assert!((coverage(&estimates, sigmas) - nominal).abs() < slack(nominal, RUNS));
        }
    }
}

#[test]
fn blocked_errors_cover_correlated_series() {
    for (process, length) in
        [(WHITE, 32), (WHITE, 256), (FAST, 256), (SLOW, 256), (WEAK_TAIL, 256), (POWER_LAW, 256)]
    {
        let runs = repeat(RUNS, |rng| blocked_mean(&draw(process, length, rng)));
        assert_honest(&runs, exact_error(process, length));
    }
}

#[test]
fn blocked_errors_follow_uneven_weights_and_functions() {
    let weights: Vec<u64> = (0..256).map(|block| block % 3 * (1 + block / 64)).collect();
    let length = weights.iter().sum::<u64>() as usize;
    let runs = repeat(RUNS, |rng| {
        let mut series = draw(SLOW, length, rng).into_iter();
        let mut block_mean = |weight| series.by_ref().take(weight).sum::<f64>() / weight as f64;
        let rows: Vec<_> = weights.iter().map(|&w| vec![10.0 + block_mean(w as usize)]).collect();
        blocked(&rows, &weights, |means| (means[0] / 10.0).ln())
    });
    assert_honest(&runs, exact_error(SLOW, length) / 10.0);
}

#[test]
fn short_runs_are_told_from_long_ones() {
    let resolved = |process| {
        let runs = repeat(RUNS, |rng| blocked_mean(&draw(process, 256, rng)));
        fraction(&runs, |run| run.resolved)
    };
    assert!(resolved(WHITE) > 0.999 - slack(0.999, RUNS));
    assert!(resolved(FAST) > 0.99 - slack(0.99, RUNS));
    assert!(resolved(TOO_SLOW) < 0.05 + slack(0.05, RUNS));
}

#[test]
fn normal_scores_match_tabulated_quantiles() {
    // Student's t at two-sided levels of 5% and 0.1%.
    for (t, freedom, z) in [(2.306, 8.0, 1.960), (5.041, 8.0, 3.291), (-3.646, 30.0, -3.291)] {
        assert!((normal_score(t, freedom) / z - 1.0).abs() < 0.01);
    }
}

fn scores(runs: u64, process: Process, samples: usize, trend: impl Fn(f64) -> f64) -> Vec<f64> {
    repeat(runs, |rng| {
        let sample = |_| {
            let noise = draw(process, 128, rng).into_iter().zip(0..);
            noise.map(|(noise, block)| noise + trend(f64::from(block) / 128.0)).collect()
        };
        drift(&(0..samples).map(sample).collect::<Vec<_>>()).unwrap()
    })
}

#[test]
fn stationary_series_rarely_raise_the_alarm() {
    let runs = 10_000;
    let tails = [(4.0, 6.3e-5), (3.0, 2.7e-3), (2.0, 1.0 - TWO_SIGMA)];
    // One run cannot show all of a slow tail, which widens the middle of the distribution a
    // little. There we check only that alarms stay within a few in ten thousand.
    let (all, alarm) = (&tails[..], &tails[..1]);
    for (process, samples, tails) in [
        (WHITE, 1, all),
        (SLOW, 1, all),
        (SLOW, 3, all),
        (TOO_SLOW, 10, all),
        (WEAK_TAIL, 1, alarm),
        (POWER_LAW, 1, alarm),
    ] {
        let scores = scores(runs, process, samples, |_| 0.0);
        for &(limit, nominal) in tails {
            let rate = fraction(&scores, |score| score.abs() > limit);
            // One extra count allows for the skew of a binomial whose mean is below one.
            let allowed = nominal + slack(nominal, runs) + 1.0 / runs as f64;
            assert!(rate < allowed, "{process:?}: {rate} beyond {limit}");
        }
    }
}

#[test]
fn transients_raise_the_alarm() {
    let trends: [fn(f64) -> f64; 3] =
        [|t| 20.0 * (-t / 0.1).exp(), |t| 3.0 / (t + 0.01).sqrt(), |t| -12.0 * t];
    for trend in trends {
        for (samples, size) in [(1, 1.0), (4, 0.5), (16, 0.25)] {
            let scores = scores(200, FAST, samples, |t| size * trend(t));
            let caught = fraction(&scores, |&score| score > 4.0);
            assert!(caught > 0.95 - slack(0.95, 200), "{caught} caught with {samples} samples");
        }
    }
}

#[test]
fn drift_handles_series_without_noise_or_length() {
    assert_eq!(drift(&[]), None);
    assert_eq!(drift(&[vec![1.0; 7], vec![f64::NAN; 20]]), None);
    assert_eq!(drift(&[vec![0.1; 50]]), Some(0.0));
    let frozen = drift(&[[vec![-1.0], vec![0.0; 15]].concat()]).unwrap();
    assert!(frozen < -4.0 && frozen.is_finite());
}

#[test]
fn the_error_sets_the_digits() {
    for (value, error, text) in [
        (0.704_13, Some(0.000_21), "0.7041(2)"),
        (0.704_13, Some(0.000_14), "0.70413(14)"),
        (-0.704_13, Some(0.000_98), "-0.7041(10)"),
        (0.001, Some(0.03), "0.00(3)"),
        (1234.4, Some(57.0), "1234(57)"),
        (1.2341e-9, Some(5e-12), "1.234(5)e-9"),
        (6.02e23, Some(3e21), "6.02(3)e23"),
        (1.0, Some(0.0), "1"),
        (0.5, Some(1e-20), "0.5"),
        (0.123_456_789, None, "0.123457"),
        (2.5e-7, Some(f64::NAN), "2.5e-7"),
        (f64::NAN, Some(1.0), "NaN"),
    ] {
        assert_eq!(Estimate::new(value, error).to_string(), text);
    }
    assert_eq!(format!("{:8.2}", Estimate::new(0.5, Some(0.2))), "  0.5(2)");
}
