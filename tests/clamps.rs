//! Clamps and moments on the host, against enumeration and against the kernel's sampler.

use glauber::dynamics::{Order, Rule};
use glauber::model::{Model, Problem, Sk};
use glauber::{Simulation, Start};
use glauber_kernel::{self as kernel, Address, Sampler, Width};
use statrs::statistics::Statistics;

use crate::common::{Judge, Qubo, average, over_seeds, spin};

const CLAMPS: [i8; Qubo::SPINS] = [0, 1, 0, 0, -1, 0, 0, 1];

/// The mean of a function of the state, given the clamps.
fn conditional(qubo: &Qubo, value: impl Fn(usize) -> f64) -> f64 {
    let obeys = |state| (0..Qubo::SPINS).all(|i| f64::from(CLAMPS[i]) * spin(state, i) >= 0.0);
    let given = |value: &dyn Fn(usize) -> f64| {
        average(qubo.exact.equilibrium(), |state| if obeys(state) { value(state) } else { 0.0 })
    };
    given(&value) / given(&|_| 1.0)
}

#[test]
fn clamped_moments_agree_with_enumeration() {
    const SAMPLES: u32 = 32;
    let (qubo, judge) = (Qubo::new(), Judge::over(SAMPLES));
    let usual = qubo.simulation().samples(SAMPLES).clamp(CLAMPS).moments().sweeps(2000);
    for simulation in [
        usual.clone(),
        usual.clone().replicas(64).sweeps(200),
        usual.clone().rule(Rule::Metropolis).order(Order::Sequential),
        usual.start(Start::Tempered),
    ] {
        let results = simulation.run().unwrap();
        let moments = results.moments().unwrap();
        for i in 0..Qubo::SPINS {
            judge.agrees(&format!("s{i}"), moments.spins()[i], conditional(&qubo, |s| spin(s, i)));
            for j in 0..=i {
                let exact = conditional(&qubo, |s| spin(s, i) * spin(s, j));
                judge.agrees(&format!("s{j} s{i}"), moments.product(j, i).unwrap(), exact);
            }
        }
        judge.agrees("energy", results.energy_per_spin(), conditional(&qubo, |s| qubo.energies[s]));
    }
}

#[test]
fn a_lone_sample_gives_its_moments_errors_of_the_right_size() {
    const SEEDS: u32 = 400;
    let qubo = Qubo::new();
    let exact = conditional(&qubo, |s| spin(s, 0) * spin(s, 2));
    let simulation = qubo.simulation().samples(1).sweeps(1500).max_lag(1).clamp(CLAMPS).moments();
    let scores = over_seeds(&simulation, SEEDS, |results| {
        let moments = results.moments().unwrap();
        assert_eq!((moments.spins()[4].value(), moments.spins()[4].stderr()), (-1.0, Some(0.0)));
        let product = moments.product(0, 2).unwrap();
        (product.value() - exact) / product.stderr().unwrap()
    });
    // Blocking leans large by a factor of up to 1.4. A size is known to 1/sqrt(2 SEEDS) of itself.
    let (size, slack) = (scores.quadratic_mean(), 1.0 + 5.0 / (2.0 * f64::from(SEEDS)).sqrt());
    assert!((1.0 / (1.4 * slack)..slack).contains(&size), "{size}");
}

#[test]
fn the_host_counts_what_a_sampler_on_a_device_does() {
    const SPINS: usize = 70;
    const REPLICAS: u32 = 12;
    let clamps = Vec::from_iter((0..SPINS).map(|site| [1, 0, 0, -1, 0][site % 5]));
    let simulation = Simulation::new(Sk::new(SPINS).build().unwrap(), 1.2).seed(3).samples(1);
    let simulation = simulation.replicas(REPLICAS).equilibrate(10).sweeps(300);
    let results = simulation.clamp(clamps.clone()).moments().run().unwrap();

    let mut sums = kernel::Moments::new(SPINS, [0; kernel::Moments::words(SPINS)]).unwrap();
    let (sample, mut hash) =
        (kernel::Sk::new(SPINS, Width::Eight, Address::new(3)).unwrap(), 0_u64);
    for replica in 0..REPLICAS {
        let (bath, address) =
            (sample.heat_bath(1.2).unwrap(), Address::new(3).with_replica(replica));
        let mut sampler =
            Sampler::new(sample, bath, address, kernel::Start::Random, [0; Sampler::words(SPINS)])
                .unwrap();
        for (site, &spin) in clamps.iter().enumerate().filter(|(_, spin)| **spin != 0) {
            sampler.clamp(site, spin).unwrap();
        }
        sampler.attempt(10 * SPINS);
        for _ in 0..300 {
            sampler.sweep();
            sums.record(sampler.spins()).unwrap();
        }
        hash = hash.wrapping_add(sampler.progress().trajectory_hash);
    }
    assert_eq!(results.trajectory_hash(), hash);
    let (moments, mean) = (results.moments().unwrap(), |sum| sum as f64 / f64::from(sums.states()));
    for i in 0..SPINS {
        assert_eq!(Some(moments.spins()[i].value()), sums.spin_sum(i).map(mean));
        for j in 0..=SPINS {
            assert_eq!(
                moments.product(i, j).map(|it| it.value()),
                sums.product_sum(i, j).map(mean)
            );
        }
    }
}

#[test]
fn replicas_in_opposite_states_widen_the_errors_of_their_moments() {
    let ferromagnet = Model::from_problem(Problem::from_fn(12, |_, _| 1.0, |_| 0.0).unwrap(), None);
    let simulation = Simulation::new(ferromagnet.unwrap(), 3.0).samples(1).replicas(16);
    let results = simulation.sweeps(500).moments().run().unwrap();
    let mean = results.moments().unwrap().spins()[0];
    Judge::over(16).agrees("mean spin", mean, 0.0);
    assert!(mean.stderr().unwrap() > 0.1);
}
