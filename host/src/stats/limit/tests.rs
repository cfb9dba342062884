//! Extrapolations of synthetic samples, whose limit is 0.

use super::*;
use crate::numerics::Variates;

const REGULAR: [f64; 3] = [1.0, 2.0, 3.0];
const CRITICAL: [f64; 3] = [2.0 / 3.0, 1.0, 4.0 / 3.0];
const SPINS: [usize; 5] = [32, 64, 128, 256, 512];
const TRIALS: u64 = 400;

/// Samples that scatter about a curve by `noise / sqrt(N)`.
#[derive(Clone, Copy)]
struct Synthetic {
    spins: &'static [usize],
    curve: fn(f64) -> f64,
    samples: usize,
    noise: f64,
    /// Between samples of any two sizes that have the same index.
    correlation: f64,
}

const PLAIN: Synthetic = Synthetic {
    spins: &SPINS,
    curve: |n| -1.0 / n + 10.0 / (n * n),
    samples: 50,
    noise: 0.02,
    correlation: 0.0,
};

impl Synthetic {
    fn draw(&self, trial: u64) -> Vec<Vec<f64>> {
        let mut variates = Variates::new(trial, 0);
        let shared = Vec::from_iter((0..self.samples).map(|_| variates.gaussian()));
        let size = |&spins: &usize| {
            let sample = |shared: &f64| {
                let own = variates.gaussian() * (1.0 - self.correlation).sqrt();
                let noise = self.noise * (own + shared * self.correlation.sqrt());
                (self.curve)(spins as f64) + noise / (spins as f64).sqrt()
            };
            shared.iter().map(sample).collect()
        };
        self.spins.iter().map(size).collect()
    }

    fn sizes(&self) -> Sizes {
        Sizes::new(self.spins.iter().map(|&spins| (spins, Vec::from_iter(0..self.samples))))
    }

    fn limits(&self, powers: [f64; 3], doubt: RangeInclusive<f64>) -> Vec<Limit> {
        let sizes = self.sizes();
        let extrapolator = sizes.extrapolator(powers, doubt);
        Vec::from_iter((0..TRIALS).map(|it| extrapolator.limit(&sizes.means(&self.draw(it)))))
    }
}

fn share<T>(trials: &[T], holds: impl Fn(&T) -> bool) -> f64 {
    trials.iter().filter(|trial| holds(trial)).count() as f64 / trials.len() as f64
}

/// Four standard errors of a share of the trials.
fn tolerance(chance: f64) -> f64 {
    4.0 * (chance * (1.0 - chance) / TRIALS as f64).sqrt()
}

fn coverage(limits: &[Limit], errors: f64) -> f64 {
    share(limits, |it| it.estimate.value().abs() <= errors * it.estimate.stderr().unwrap())
}

fn noise(limit: &Limit) -> f64 {
    (limit.estimate.stderr().unwrap().powi(2) - limit.form_error.powi(2)).sqrt()
}

#[test]
fn without_noise_the_right_form_gives_the_limit_and_the_amplitudes() {
    let limit = Synthetic { noise: 0.0, ..PLAIN }.limits(REGULAR, 1.0..=1.0).remove(0);
    assert!(limit.estimate.value().abs() < 1e-14 && limit.form_error < 1e-14, "{limit:?}");
    assert!((limit.amplitudes[0] + 1.0).abs() < 1e-11 && (limit.amplitudes[1] - 10.0).abs() < 1e-9);
    assert!(limit.chi_square.is_nan() && limit.p_value.is_nan());

    let constant = Synthetic { noise: 0.0, curve: |_| 1.0, ..PLAIN }.limits(REGULAR, 0.5..=2.0);
    assert_eq!(constant[0].estimate, Estimate::new(1.0, Some(0.0)));
}

#[test]
fn the_noise_and_the_chi_square_are_calibrated_however_the_sizes_are_correlated() {
    for (samples, correlation, within_one) in [(50, 0.0, 0.678), (50, 0.9, 0.678), (6, 0.5, 0.637)]
    {
        let limits = Synthetic { samples, correlation, ..PLAIN }.limits(REGULAR, 1.0..=1.0);
        let covered = share(&limits, |it| it.estimate.value().abs() < noise(it));
        assert!((covered - within_one).abs() < tolerance(within_one), "{correlation}: {covered}");
        for level in [0.05, 0.5] {
            let below = share(&limits, |it| it.p_value < level);
            assert!((below - level).abs() < tolerance(level), "{correlation}: {below} for {level}");
        }
    }
}

#[test]
fn only_samples_with_the_same_key_count_as_correlated() {
    let data = Synthetic { samples: 2000, correlation: 0.6, ..PLAIN };
    let apart = Sizes::new(SPINS.map(|n| (n, Vec::from_iter((0..2000).map(|index| (n, index))))));
    assert_eq!(apart.means(&data.draw(0)).correlations(), [0.0; 4]);
    let standard_error = (1.0 - 0.6 * 0.6) / 2000_f64.sqrt();
    for measured in data.sizes().means(&data.draw(0)).correlations() {
        assert!((measured - 0.6).abs() < 4.0 * standard_error, "{measured}");
    }
}

#[test]
fn the_errors_cover_terms_that_the_form_lacks() {
    let saturating = Synthetic { curve: |n| -1.0 / (n + 30.0), correlation: 0.3, ..PLAIN };
    let critical = Synthetic { curve: |n| -1.0 / (n.powf(2.0 / 3.0) + n.cbrt() + 2.0), ..PLAIN };
    for (data, powers) in [(saturating, REGULAR), (critical, CRITICAL)] {
        for (spins, noise) in [(&SPINS[..], 0.02), (&SPINS[..], 0.001), (&SPINS[2..], 0.005)] {
            let limits = Synthetic { spins, noise, ..data }.limits(powers, powers[0]..=powers[0]);
            let covered = coverage(&limits, 2.0);
            assert!(covered > 0.95 - tolerance(0.95), "{powers:?}, {spins:?}, {noise}: {covered}");
        }
    }
    // The statistical error alone would not have.
    let precise = Synthetic { noise: 0.001, ..saturating }.limits(REGULAR, 1.0..=1.0);
    assert!(share(&precise, |it| it.estimate.value().abs() < 2.0 * noise(it)) < 0.5);
}

#[test]
fn a_wrong_exponent_is_measured_rejected_and_covered() {
    let data = Synthetic { curve: |n| n.powf(-0.4), noise: 0.002, ..PLAIN };
    let sizes = data.sizes();
    for known in [None, Some(0.0)] {
        let trial = |trial| {
            let means = sizes.means(&data.draw(trial));
            let [low, high] = sizes.exponents(&means, known).range.unwrap();
            (low..=high, sizes.extrapolator(REGULAR, low..=high).limit(&means))
        };
        let (ranges, limits): (Vec<_>, Vec<_>) = (0..TRIALS / 4).map(trial).unzip();
        assert!(share(&ranges, |range| range.contains(&0.4)) > 0.68 - 2.0 * tolerance(0.68));
        assert!(ranges.iter().all(|range| range.end() - range.start() < 0.02));
        assert!(limits.iter().all(|limit| limit.p_value < 1e-4));
        assert_eq!(coverage(&limits, 2.0), 1.0);
    }
    assert_eq!(coverage(&data.limits(REGULAR, 1.0..=1.0), 2.0), 0.0);

    let estimate = |data: Synthetic| sizes.exponents(&sizes.means(&data.draw(0)), None).estimate;
    let measured = estimate(data);
    assert!((measured.value() - 0.4).abs() < 4.0 * measured.stderr().unwrap(), "{measured}");
    assert!(estimate(Synthetic { noise: 10.0, ..data }).value().is_nan());
}

#[test]
fn one_sample_gives_a_value_and_nothing_else() {
    let data = Synthetic { samples: 1, noise: 0.0, ..PLAIN };
    let limit = data.limits(REGULAR, 0.5..=2.0).remove(0);
    assert!(limit.estimate.value().abs() < 1e-14 && limit.estimate.stderr().is_none());
    assert!(limit.form_error.is_nan() && limit.p_value.is_nan());
    assert_eq!(data.sizes().exponents(&data.sizes().means(&data.draw(0)), None).range, None);
}
