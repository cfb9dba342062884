//! The SK couplings look like independent draws of the right distribution.
//!
//! Each statistic is allowed four and a half of its own standard errors.

use glauber_kernel::Sk;

use super::*;

const SPINS: usize = 700;

/// The couplings, scaled to variance 1.
fn scaled(sk: &Sk) -> Vec<Vec<f64>> {
    let scale = sk.unit() * (SPINS as f64).sqrt();
    let row = |i| (0..SPINS).map(|j| f64::from(sk.get(i, j).unwrap()) * scale).collect();
    (0..SPINS).map(row).collect()
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..SPINS).flat_map(|i| (0..i).map(move |j| (i, j)))
}

/// Asserts the mean over pairs of a quantity that is uncorrelated between pairs.
fn assert_mean(name: &str, expected: f64, value: impl Fn(usize, usize) -> f64) {
    let deviations: Vec<_> = pairs().map(|(i, j)| value(i, j) - expected).collect();
    let spread = deviations.iter().map(|d| d * d).sum::<f64>().sqrt();
    let total: f64 = deviations.iter().sum();
    assert!(total.abs() <= 4.5 * spread + 1e-3, "{name}: {} standard errors", total / spread);
}

#[test]
fn moments_match_and_neighbours_are_independent() {
    for width in WIDTHS {
        let sample = |seed, index| {
            scaled(&Sk::new(SPINS, width, Address::new(seed).with_sample(index)).unwrap())
        };
        let (j, next_sample, next_seed) = (sample(0, 0), sample(0, 1), sample(1, 0));
        assert!(pairs().all(|(a, b)| j[a][b] == j[b][a] && j[a][a] == 0.0));
        assert_mean("mean", 0.0, |a, b| j[a][b]);
        assert_mean("variance", 1.0, |a, b| j[a][b].powi(2));
        assert_mean("kurtosis", if width == Width::One { 1.0 } else { 3.0 }, |a, b| {
            j[a][b].powi(4)
        });
        assert_mean("next column", 0.0, |a, b| j[a][b] * j[a][b + 1]);
        assert_mean("next sample", 0.0, |a, b| j[a][b] * next_sample[a][b]);
        assert_mean("next seed", 0.0, |a, b| j[a][b] * next_seed[a][b]);
    }
}

/// Frustration lives in the loops, which a hash with any product structure would get wrong.
#[test]
fn loops_of_three_and_four_are_unbiased() {
    let j = scaled(&Sk::new(SPINS, Width::One, Address::new(2)).unwrap());
    let (mut triangles, mut squares, mut closest_rows) = (0.0, 0.0, 0.0_f64);
    let n = SPINS as f64;
    for (a, b) in pairs() {
        let paths: f64 = j[a].iter().zip(&j[b]).map(|(x, y)| x * y).sum();
        triangles += paths * j[a][b] / 3.0;
        squares += (paths * paths - (n - 2.0)) / 4.0;
        closest_rows = closest_rows.max(paths.abs() / n.sqrt());
    }
    assert!(triangles.abs() < 4.5 * (n.powi(3) / 6.0).sqrt(), "{triangles}");
    assert!(squares.abs() < 4.5 * (n.powi(4) / 8.0).sqrt(), "{squares}");
    // The largest of 245,000 standard normal values passes 6.3 once in 10,000 times.
    assert!(closest_rows < 6.3, "{closest_rows}");
}

#[test]
fn the_widths_round_one_gaussian() {
    for (width, clip) in [(Width::Eight, 3.9), (Width::Sixteen, 7.0)] {
        let sk = Sk::new(SPINS, width, Address::new(3)).unwrap();
        for (i, j) in pairs().step_by(7) {
            let exact = sk.unrounded(i, j);
            let error = f64::from(sk.get(i, j).unwrap()) * sk.unit() - exact;
            let allowed = 0.501 * sk.unit() + 2e-4 * exact.abs();
            assert!(error.abs() <= allowed || exact.abs() * (SPINS as f64).sqrt() > clip);
        }
    }
}

#[test]
fn planting_keeps_the_sizes_and_favours_the_planted_state() {
    const TEMPERATURE: f64 = 1.25;
    for width in WIDTHS {
        let sk = Sk::new(SPINS, width, Address::new(4)).unwrap();
        let planted = sk.planted(TEMPERATURE).unwrap();
        let spin = |site| f64::from(planted.planted_spin(site));
        assert!((0..SPINS).map(spin).sum::<f64>().abs() < 4.5 * (SPINS as f64).sqrt());
        assert_mean("planted bonds", 0.0, |i, j| {
            assert_eq!(planted.get(i, j).unwrap().abs(), sk.get(j, i).unwrap().abs());
            assert_eq!(planted.get(i, j), planted.get(j, i));
            let x = f64::from(planted.get(i, j).unwrap()) * sk.unit() / TEMPERATURE;
            x * (spin(i) * spin(j) - x.tanh())
        });
    }
}
