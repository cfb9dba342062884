//! How often the error bars of a simulation cover the exact answer.

use std::f64::consts::SQRT_2;
use std::fmt;

use glauber::model::{Model, Problem, Sk};
use glauber::reference::{Clock, DenseModel, MasterEquation};
use glauber::report::Report;
use glauber::stats::Estimate;
use glauber::{Execution, Results, Simulation, TemperResults, Tempering};
use rayon::prelude::*;
use statrs::distribution::ContinuousCDF;

use crate::common::{Qubo, mean_and_error, over_seeds, student};
use crate::tempering::Exact;

const QUANTITIES: [&str; 4] = ["C(1)", "C(10)", "energy", "connected C(2)"];
/// Each statistic of the coverage may be this many of its own standard errors out.
const SIGMAS: f64 = 4.5;

fn measured(results: &Results) -> [Estimate; 4] {
    let (c, connected) = (results.correlation(), results.connected().unwrap());
    [c[1], c[10], results.energy_per_spin(), connected[2]]
}

fn exact(master: &MasterEquation, energy: f64) -> [f64; 4] {
    let c = master.correlation(&[1.0, 10.0], Clock::Discrete).unwrap();
    [c[0], c[1], energy, master.connected_correlation(&[2.0], Clock::Discrete).unwrap()[0]]
}

/// One quantity's estimates over many seeds, against the truth.
struct Coverage {
    name: &'static str,
    runs: f64,
    /// The shares within one and two error bars.
    within: [f64; 2],
    /// The root mean square of the error bars, over that of the actual errors.
    size: f64,
    /// The mean actual error, over its root mean square.
    bias: f64,
}

impl Coverage {
    fn of_each(
        names: [&'static str; 4],
        runs: &[[Estimate; 4]],
        truth: [f64; 4],
    ) -> impl Iterator<Item = Self> {
        (0..4).map(move |k| {
            let mean = |f: &dyn Fn(f64, f64) -> f64| {
                let term =
                    |run: &[Estimate; 4]| f(run[k].value() - truth[k], run[k].stderr().unwrap());
                mean_and_error(runs.iter().map(term)).0
            };
            let scatter = mean(&|miss, _| miss * miss).sqrt();
            let coverage = Self {
                name: names[k],
                runs: runs.len() as f64,
                within: [1.0, 2.0]
                    .map(|bars| mean(&|miss, bar| f64::from(miss.abs() <= bars * bar))),
                size: mean(&|_, bar| bar * bar).sqrt() / scatter,
                bias: mean(&|miss, _| miss) / scatter,
            };
            println!("  {coverage}");
            coverage
        })
    }

    /// The bars must cover as Student's distribution does, and may be up to `leaning` times too large.
    fn assert_honest(&self, samples: u32, leaning: f64) {
        let share = |bars: f64| 2.0 * student(samples).cdf(bars) - 1.0;
        let slack = |p: f64| SIGMAS * (p * (1.0 - p) / self.runs).sqrt();
        for (within, bars) in self.within.into_iter().zip([1.0, 2.0]) {
            let (least, most) = (share(bars), share(bars * leaning));
            assert!((least - slack(least)..=most + slack(most)).contains(&within), "{self}");
        }
        let slack = SIGMAS * ((1.0 + 1.0 / f64::from(samples - 1)) / (2.0 * self.runs)).sqrt();
        assert!((-slack..=leaning.ln() + slack).contains(&self.size.ln()), "{self}");
        assert!(self.bias.abs() <= SIGMAS / self.runs.sqrt(), "{self}");
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { name, size, bias, .. }, [one, two]) = (self, self.within.map(|p| 100.0 * p));
        write!(
            f,
            "{name}: {one:.1}% and {two:.1}% within one and two bars, size {size:.2}, bias {bias:.2}"
        )
    }
}

/// For one sample, Student's distribution with this many samples stands for the normal one.
const NORMAL: u32 = 1000;
/// Blocking is meant to lean to the large side, by up to this factor.
const BLOCKING_LEANS: f64 = 1.4;

fn on_one_model(samples: u32, replicas: u32, seeds: u32) {
    println!("one model, {samples} samples of {replicas} replicas");
    let qubo = Qubo::new();
    let sweeps = if samples == 1 { 1500 } else { 250 };
    let simulation = qubo.simulation().samples(samples).replicas(replicas).sweeps(sweeps);
    let runs = over_seeds(&simulation.max_lag(10), seeds, measured);
    for coverage in Coverage::of_each(QUANTITIES, &runs, exact(&qubo.exact, qubo.mean_energy())) {
        match samples {
            1 => coverage.assert_honest(NORMAL, BLOCKING_LEANS),
            _ => coverage.assert_honest(samples, 1.0),
        }
    }
}

/// Here most of the error is the disorder's, which replicas do nothing to reduce.
fn over_disorder(seeds: u32) {
    const SPINS: usize = 5;
    const SAMPLES: u32 = 16;
    const TEMPERATURE: f64 = 2.0;
    println!("SK, {SAMPLES} samples of 4 replicas");
    let solve = |seed: u32| {
        let sample = DenseModel::sherrington_kirkpatrick(SPINS, seed.into()).unwrap();
        let master = MasterEquation::new(&sample, TEMPERATURE).unwrap();
        exact(&master, master.mean_energy() / SPINS as f64)
    };
    // Four times the samples that are simulated, so that the truth's own error hardly counts.
    let solved: Vec<_> = (0..4 * SAMPLES * seeds).into_par_iter().map(solve).collect();
    let truth = [0, 1, 2, 3].map(|k| mean_and_error(solved.iter().map(|values| values[k])).0);
    let simulation = Simulation::new(Sk::new(SPINS).build().unwrap(), TEMPERATURE).connected();
    let simulation =
        simulation.samples(SAMPLES).replicas(4).equilibrate(30).sweeps(120).max_lag(10);
    for coverage in Coverage::of_each(QUANTITIES, &over_seeds(&simulation, seeds, measured), truth)
    {
        coverage.assert_honest(SAMPLES, 1.0);
    }
}

#[test]
fn errors_over_samples_have_students_coverage() {
    on_one_model(8, 1, 400);
    on_one_model(8, 4, 300);
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_errors_over_disorder_have_students_coverage() {
    over_disorder(200);
}

#[test]
fn errors_within_one_run_cover_at_least_as_often_as_they_claim() {
    on_one_model(1, 1, 300);
    on_one_model(1, 8, 200);
}

#[test]
#[ignore = "a study of a minute or two"]
fn coverage_over_many_seeds() {
    for (samples, replicas) in [(8, 1), (8, 4), (1, 1), (1, 8)] {
        on_one_model(samples, replicas, 2000);
    }
    over_disorder(1000);

    // The hard case for blocking is the slow tail at T_c. The truth is the mean over the seeds.
    const SPINS: usize = 256;
    let dense = DenseModel::sherrington_kirkpatrick(SPINS, 0).unwrap();
    let problem = Problem::from_fn(SPINS, |i, j| dense.couplings()[i * SPINS + j], |_| 0.0);
    let simulation = Simulation::new(Model::from_problem(problem.unwrap(), None).unwrap(), 1.0);
    let read = |results: &Results| (measured(results), !results.warnings().is_empty());
    let (runs, warned): (Vec<_>, Vec<_>) =
        over_seeds(&simulation.samples(1).max_lag(10), 600, read).into_iter().unzip();
    println!("one sample at T_c; {} runs warned", warned.iter().filter(|&&warned| warned).count());
    let truth = [0, 1, 2, 3].map(|k| mean_and_error(runs.iter().map(|run| run[k].value())).0);
    let coverages: Vec<_> = Coverage::of_each(QUANTITIES, &runs, truth).collect();
    // The mean spins vanish here, so what the connected correlation subtracts is a product of two
    // noises. The error bar takes each factor as known in turn, which counts that variance twice.
    for (coverage, twice) in coverages.iter().zip([1.0, 1.0, 1.0, SQRT_2]) {
        coverage.assert_honest(NORMAL, BLOCKING_LEANS * twice);
    }
}

fn tempering_over_seeds<T: Send>(
    tempering: &Tempering,
    seeds: u32,
    read: impl Fn(&TemperResults) -> T + Sync,
) -> Vec<T> {
    let execution = Execution::new().threads(1);
    let run = |seed: u32| read(&tempering.clone().seed(seed.into()).run_with(&execution).unwrap());
    (0..seeds).into_par_iter().map(run).collect()
}

/// Runs that are in equilibrium must also seldom be said not to be.
fn of_tempering(samples: u32, seeds: u32) {
    println!("tempering, {samples} samples");
    let (qubo, sweeps) = (Qubo::new(), if samples == 1 { 2000 } else { 250 });
    let tempering = Tempering::new(qubo.model.clone(), [0.7, 1.2, 2.5]).samples(samples);
    let runs = tempering_over_seeds(&tempering.equilibrate(150).sweeps(sweeps), seeds, |results| {
        let (run, cold) = (&results.runs()[0], &results.runs()[0].rungs()[0]);
        let measured =
            [cold.energy_per_spin, cold.specific_heat, cold.square_overlap, cold.binder_ratio];
        (measured, !run.doubtful_temperatures().is_empty())
    });
    let (runs, alarms): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
    let exact = Exact::new(&qubo, 0.7);
    let truth =
        [exact.energy(), exact.specific_heat(), exact.of_overlap(|q| q * q), exact.binder_ratio()];
    for coverage in
        Coverage::of_each(["energy", "specific heat", "<q²>", "Binder ratio"], &runs, truth)
    {
        match samples {
            1 => coverage.assert_honest(NORMAL, BLOCKING_LEANS),
            _ => coverage.assert_honest(samples, 1.0),
        }
    }
    // Twelve tests of drift, each with a false alarm once in 16,000.
    let (alarms, expected) =
        (alarms.iter().filter(|&&it| it).count(), f64::from(seeds) * 12.0 / 16e3);
    println!("  {alarms} false alarms");
    assert!(alarms as f64 <= expected + SIGMAS * expected.sqrt() + 1.0, "{alarms} false alarms");
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_tempering_bars_cover_the_exact_values() {
    of_tempering(8, 200);
    of_tempering(1, 150);
}

#[test]
#[ignore = "a study of a minute or two"]
fn tempering_coverage_over_many_seeds() {
    of_tempering(8, 5000);
    of_tempering(1, 3000);
}

/// There is no exact crossing to compare with, so its bars are held to its scatter between seeds.
/// The sizes are far enough apart for their ratios to cross with every seed.
#[test]
#[ignore = "a study of a minute or two"]
fn crossing_coverage_over_many_seeds() {
    const SAMPLES: u32 = 200;
    let [small, large] = [32, 128].map(|spins| Sk::new(spins).build().unwrap());
    let tempering = Tempering::new(small, [0.5, 0.7, 0.9, 1.2]).add_size(large).samples(SAMPLES);
    let runs = tempering_over_seeds(&tempering.equilibrate(250).sweeps(250), 100, |results| {
        let cold = &results.runs()[1].rungs()[0];
        [
            results.crossings()[0].temperature.unwrap(),
            cold.binder_ratio,
            cold.square_overlap,
            cold.specific_heat,
        ]
    });
    let means = [0, 1, 2, 3].map(|k| mean_and_error(runs.iter().map(|run| run[k].value())).0);
    for coverage in
        Coverage::of_each(["crossing", "Binder ratio", "<q²>", "specific heat"], &runs, means)
    {
        coverage.assert_honest(SAMPLES, 1.0);
    }
}
