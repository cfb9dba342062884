//! Studies of what the coupling width and the planted start do to `C(t)` at `T_c`.
//!
//! Each takes differences between two versions of the same sample, so that most of the disorder's
//! noise cancels. ±1 couplings are the signs of the Gaussian ones.

use glauber::model::{Distribution, Sk};
use glauber::reference::{Clock, DenseModel, MasterEquation};
use glauber::{Results, Simulation, Start};
use glauber_kernel::{self as kernel, Address, Couplings, Width};
use rayon::prelude::*;

use crate::common::{mean_and_error, over_seeds, times};

const LAGS: [u64; 6] = [1, 2, 5, 10, 20, 50];
const WIDTHS: [Width; 3] = [Width::Sixteen, Width::Eight, Width::One];

/// The mean difference between two sets of curves, at the lag where it is largest.
struct Difference {
    /// In standard errors.
    score: f64,
    /// With two standard errors added.
    bound: f64,
}

fn print_differences(name: &str, tested: &[Vec<f64>], reference: &[Vec<f64>]) -> Difference {
    let at = |k: usize| mean_and_error(tested.iter().zip(reference).map(|(a, b)| a[k] - b[k]));
    let means: Vec<_> = (0..LAGS.len()).map(at).collect();
    let largest = |f: fn(f64, f64) -> f64| means.iter().map(|&(m, e)| f(m, e)).fold(0.0, f64::max);
    let cells: Vec<_> =
        means.iter().map(|(mean, error)| format!("{mean:+.2e} ± {error:.1e}")).collect();
    println!("{name}, t = {LAGS:?}\n  {}", cells.join("  "));
    let bound = largest(|mean, error| mean.abs() + 2.0 * error);
    let scatter = largest(|_, error| error) * (tested.len() as f64).sqrt();
    println!("  bound {bound:.1e}; one sample's difference scatters by up to {scatter:.1e}");
    Difference { score: largest(|mean, error| mean.abs() / error), bound }
}

fn at_lags(results: &Results) -> Vec<f64> {
    LAGS.map(|lag| results.function_of_correlation(|c| c[lag as usize]).value()).to_vec()
}

/// The unrounded draws have a variance of about 1.00007/N, which would pass for a bias. This factor
/// gives them that of the rounded ones, which is exactly 1/N.
fn scale_of_unrounded() -> f64 {
    const SPINS: usize = 4000;
    let sample = kernel::Sk::new(SPINS, Width::Sixteen, Address::new(0)).unwrap();
    let squares = |coupling: &dyn Fn(usize, usize) -> f64| {
        (0..SPINS).map(|i| (0..i).map(|j| coupling(i, j).powi(2)).sum::<f64>()).sum::<f64>()
    };
    let levels = squares(&|i, j| sample.get(i, j).unwrap().into());
    sample.unit() * (levels / squares(&|i, j| sample.unrounded(i, j))).sqrt()
}

/// The master equation has no thermal noise, and the bias is largest at small N.
#[test]
#[ignore = "a study of about a minute"]
fn widths_in_the_master_equation() {
    let scale = scale_of_unrounded();
    for (spins, samples) in [(4, 100_000), (8, 1500)] {
        let solve = |coupling: &(dyn Fn(Address, usize, usize) -> f64 + Sync)| -> Vec<Vec<f64>> {
            let curve = |seed| {
                let dense = DenseModel::from_fn(spins, |i, j| coupling(Address::new(seed), i, j));
                let exact = MasterEquation::new(&dense.unwrap(), 1.0).unwrap();
                exact.correlation(&times(&LAGS), Clock::Discrete).unwrap()
            };
            (0..samples).into_par_iter().map(curve).collect()
        };
        let sample = |width, address| kernel::Sk::new(spins, width, address).unwrap();
        let floats =
            solve(&|address, i, j| scale * sample(Width::Sixteen, address).unrounded(i, j));
        let [sixteen, eight, one] = WIDTHS.map(|width| {
            let rounded = solve(&|address, i, j| {
                let sample = sample(width, address);
                sample.unit() * f64::from(sample.get(i, j).unwrap())
            });
            let name = format!("N = {spins}, {} bits less floats", width.bits());
            print_differences(&name, &rounded, &floats).bound
        });
        assert!(30.0 * sixteen < eight && 30.0 * eight < one);
    }
}

/// With the variance exact, the leading bias is proportional to the excess kurtosis over N.
#[test]
#[ignore = "a study of several seconds"]
fn kurtosis_of_each_width() {
    const SPINS: usize = 4000;
    for width in WIDTHS {
        let of_sample = |seed| {
            let sample = kernel::Sk::new(SPINS, width, Address::new(seed)).unwrap();
            let pairs = (0..SPINS).flat_map(|i| (0..i).map(move |j| (i, j)));
            let [count, second, fourth] =
                pairs.fold([0.0; 3], |[count, second, fourth], (i, j)| {
                    let square = f64::from(sample.get(i, j).unwrap()).powi(2);
                    [count + 1.0, second + square, fourth + square * square]
                });
            fourth * count / (second * second) - 3.0
        };
        let (excess, error) =
            mean_and_error((0..64).into_par_iter().map(of_sample).collect::<Vec<_>>());
        println!("{} bits: excess kurtosis {excess:.4} ± {error:.4}", width.bits());
        assert!(width == Width::One || excess.abs() < 0.01);
    }
}

/// All the widths of a sample see the same sites and the same random numbers.
#[test]
#[ignore = "a study of a few minutes"]
fn widths_in_simulations() {
    for (spins, samples) in [(64, 1000), (256, 200), (1024, 64)] {
        let run = |model: Sk| {
            let simulation = Simulation::new(model.build().unwrap(), 1.0).samples(1).replicas(16);
            over_seeds(&simulation.equilibrate(600).sweeps(1400).max_lag(50), samples, at_lags)
        };
        let sixteen = run(Sk::new(spins).bits(16));
        let signs = run(Sk::new(spins).distribution(Distribution::PlusMinusOne));
        print_differences(&format!("N = {spins}, ±1 less 16 bits"), &signs, &sixteen);
        let name = format!("N = {spins}, 8 less 16 bits");
        assert!(print_differences(&name, &run(Sk::new(spins)), &sixteen).score < 4.5);
    }
}

#[test]
#[ignore = "a study of about a minute"]
fn planted_against_equilibrated() {
    for (temperature, spins, samples) in
        [(1.0, 64, 2000), (1.0, 256, 800), (1.0, 1024, 250), (1.5, 64, 2000)]
    {
        let simulation = Simulation::new(Sk::new(spins).build().unwrap(), temperature);
        let simulation = simulation.samples(1).sweeps(2000).max_lag(50);
        let run = |simulation: Simulation| -> (Vec<_>, Vec<_>) {
            let read = |results: &Results| (at_lags(results), results.energy_per_spin().value());
            over_seeds(&simulation, samples, read).into_iter().unzip()
        };
        let (planted, equilibrated) =
            (run(simulation.clone().start(Start::Planted)), run(simulation));
        let name = format!("T = {temperature}, N = {spins}, planted less equilibrated");
        let score = print_differences(&name, &planted.0, &equilibrated.0).score;
        assert!(spins > 256 || temperature > 1.0 || score > 4.5, "no difference shows at T_c");
        for (name, (curves, energies)) in [("planted", planted), ("equilibrated", equilibrated)] {
            let (c, c_error) = mean_and_error(curves.iter().map(|curve| curve[4]));
            let (energy, error) = mean_and_error(energies);
            println!("  {name}: C(20) = {c:.4} ± {c_error:.4}, energy {energy:.5} ± {error:.5}");
        }
    }
}
