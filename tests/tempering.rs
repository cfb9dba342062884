//! Parallel tempering against enumeration and published values, and its tests of equilibrium.

use glauber::dynamics::{Order, Rule};
use glauber::model::{Distribution, Model, Problem, Sk};
use glauber::reference::Clock;
use glauber::report::Report;
use glauber::{Simulation, Start, TemperResults, Tempering};

use crate::common::{Judge, Qubo, average, spin, times};

const SPINS: f64 = Qubo::SPINS as f64;

fn sk(spins: usize) -> Model {
    Sk::new(spins).build().unwrap()
}

/// The Boltzmann distribution of a small model, at any temperature.
pub(crate) struct Exact<'a> {
    energies: &'a [f64],
    weights: Vec<f64>,
    temperature: f64,
}

impl<'a> Exact<'a> {
    pub(crate) fn new(qubo: &'a Qubo, temperature: f64) -> Self {
        let weights = qubo.energies.iter().map(|energy| (-SPINS * energy / temperature).exp());
        let total: f64 = weights.clone().sum();
        Self {
            energies: &qubo.energies,
            weights: weights.map(|it| it / total).collect(),
            temperature,
        }
    }

    pub(crate) fn energy(&self) -> f64 {
        average(&self.weights, |state| self.energies[state])
    }

    pub(crate) fn specific_heat(&self) -> f64 {
        let energy = self.energy();
        SPINS
            * average(&self.weights, |state| {
                ((self.energies[state] - energy) / self.temperature).powi(2)
            })
    }

    /// The mean of a function of the overlap.
    pub(crate) fn of_overlap(&self, f: impl Fn(f64) -> f64) -> f64 {
        let overlap = |a: usize, b: usize| 1.0 - 2.0 * f64::from((a ^ b).count_ones()) / SPINS;
        average(&self.weights, |a| average(&self.weights, |b| f(overlap(a, b))))
    }

    pub(crate) fn binder_ratio(&self) -> f64 {
        (3.0 - self.of_overlap(|q| q.powi(4)) / self.of_overlap(|q| q * q).powi(2)) / 2.0
    }

    fn connected_susceptibility(&self) -> f64 {
        let mean = |i| average(&self.weights, |state| spin(state, i));
        let chi = |i, j| average(&self.weights, |it| spin(it, i) * spin(it, j)) - mean(i) * mean(j);
        let pairs = (0..Qubo::SPINS).flat_map(|i| (0..Qubo::SPINS).map(move |j| (i, j)));
        pairs.map(|(i, j)| chi(i, j).powi(2)).sum::<f64>() / SPINS
    }

    fn exchange_rate(&self, hotter: &Self) -> f64 {
        let gap = SPINS * (1.0 / self.temperature - 1.0 / hotter.temperature);
        let accepted =
            |a: usize, b: usize| (gap * (self.energies[a] - self.energies[b])).exp().min(1.0);
        average(&self.weights, |a| average(&hotter.weights, |b| accepted(a, b)))
    }
}

#[test]
fn every_rung_of_a_model_in_a_field_has_its_exact_averages() {
    const SAMPLES: u32 = 32;
    const LADDER: [f64; 4] = [0.4, 0.7, 1.2, 2.5];
    let (judge, rounded) =
        (Judge::over(SAMPLES), Qubo::with(|value| value * (1.0 + value.sin() / 9.0)));
    assert!(rounded.model.rounding_error() > 0.0);
    for (qubo, rule, order) in [
        (&Qubo::new(), Rule::Glauber, Order::Random),
        (&Qubo::new(), Rule::Glauber, Order::Sequential),
        (&rounded, Rule::Metropolis, Order::Random),
        (&rounded, Rule::Metropolis, Order::Sequential),
    ] {
        let tempering = Tempering::new(qubo.model.clone(), LADDER).rule(rule).order(order);
        let results = tempering.samples(SAMPLES).equilibrate(100).sweeps(3000).run().unwrap();
        let (run, exact) = (&results.runs()[0], LADDER.map(|it| Exact::new(qubo, it)));
        assert_eq!(results.warnings(), [""; 0]);
        for (index, (rung, at)) in run.rungs().iter().zip(&exact).enumerate() {
            judge.agrees("energy", rung.energy_per_spin, at.energy());
            judge.agrees("specific heat", rung.specific_heat, at.specific_heat());
            judge.agrees("<q>", rung.overlap, at.of_overlap(|q| q));
            judge.agrees("<q²>", rung.square_overlap, at.of_overlap(|q| q * q));
            judge.agrees("χ", rung.spin_glass_susceptibility, SPINS * at.of_overlap(|q| q * q));
            judge.agrees(
                "connected χ",
                rung.connected_susceptibility,
                at.connected_susceptibility(),
            );
            judge.agrees("Binder ratio", rung.binder_ratio, at.binder_ratio());
            let moment = |f: fn(f64) -> f64| average(&at.weights, |it| f(Qubo::magnetisation(it)));
            judge.agrees("<m>", rung.magnetisation, moment(|m| m));
            judge.agrees("<|m|>", rung.absolute_magnetisation, moment(f64::abs));
            judge.agrees("<m²>", rung.square_magnetisation, moment(|m| m * m));
            for (q, &density) in run.overlaps().into_iter().zip(&rung.overlap_density) {
                let share = at.of_overlap(|other| f64::from(other == q));
                // Rarer values are counted too seldom for Student's distribution.
                if share > 0.005 {
                    judge.agrees(&format!("P({q})"), density, share * SPINS / 2.0);
                }
            }
            assert_eq!(rung.exchange_rate.is_some(), index + 1 < LADDER.len());
            if let Some(rate) = rung.exchange_rate {
                // It includes the first few sweeps, from a random state.
                judge.allowing(3.0 / 3100.0).agrees(
                    "exchanges",
                    rate,
                    at.exchange_rate(&exact[index + 1]),
                );
            }
        }
        let ground = SPINS * qubo.energies.iter().copied().fold(f64::INFINITY, f64::min);
        for (energy, state) in run.lowest() {
            let own = SPINS * qubo.energies[state.as_words()[0] as usize];
            assert!((energy - ground).abs() < 1e-12 && (own - ground).abs() < 1e-12);
        }
    }
}

/// With no energy every exchange is accepted. A chain then moves three rungs a sweep, and waits one
/// round at each end. So on four rungs it is swept on 0, 3, 1, 1, 3, 0, 2, 2, or the same backwards.
#[test]
fn round_trips_are_counted_from_the_hottest_rung_and_back() {
    let free =
        Model::from_problem(Problem::from_fn(3, |_, _| 0.0, |_| 0.0).unwrap(), None).unwrap();
    let tempering = Tempering::new(free, [1.0, 2.0, 3.0, 4.0]).equilibrate(0).sweeps(800);
    let results = tempering.run().unwrap();
    let run = &results.runs()[0];
    assert!(run.rungs()[..3].iter().all(|rung| rung.exchange_rate.unwrap().value() == 1.0));
    assert!((99.0..=100.0).contains(&run.round_trips().value()), "{}", run.round_trips());
}

/// From a separate floating-point program. Each row is T, and then the energy per spin, `<q²>` and
/// the Binder ratio, each with its error.
const REFERENCE: [[[f64; 7]; 4]; 2] = [
    [
        [0.4, -0.68287, 0.00050, 0.4564, 0.0024, 0.818, 0.002],
        [0.6, -0.62570, 0.00057, 0.2525, 0.0017, 0.671, 0.003],
        [0.8, -0.54838, 0.00056, 0.1252, 0.0009, 0.444, 0.003],
        [1.0, -0.46876, 0.00047, 0.0641, 0.0003, 0.216, 0.002],
    ],
    [
        [0.4, -0.71417, 0.00060, 0.431, 0.008, 0.849, 0.008],
        [0.6, -0.65768, 0.00076, 0.2127, 0.0046, 0.747, 0.010],
        [0.8, -0.57605, 0.00079, 0.0775, 0.0020, 0.511, 0.013],
        [1.0, -0.48736, 0.00060, 0.0249, 0.0005, 0.168, 0.012],
    ],
];

fn against_the_reference_values(samples: u32, sweeps: u64) -> TemperResults {
    let ladder = [0.4, 0.46, 0.53, 0.6, 0.66, 0.73, 0.8, 0.86, 0.93, 1.0, 1.12, 1.3];
    let tempering = Tempering::new(sk(64), ladder).add_size(sk(256)).samples(samples);
    let results = tempering.equilibrate(sweeps).sweeps(sweeps).run().unwrap();
    for (run, rows) in results.runs().iter().zip(REFERENCE) {
        for [temperature, reference @ ..] in rows {
            let rung = run.rungs().iter().find(|rung| rung.temperature == temperature).unwrap();
            let measured = [rung.energy_per_spin, rung.square_overlap, rung.binder_ratio];
            for (measured, &[value, error]) in measured.into_iter().zip(reference.as_chunks().0) {
                let what = format!("N = {}, T = {temperature}", run.spins());
                Judge::over(samples).reference_error(error).agrees(&what, measured, value);
            }
        }
    }
    // The reference's ratios place it to about 0.02.
    let crossing = results.crossings()[0].temperature.unwrap();
    Judge::over(samples).reference_error(0.02).agrees("crossing", crossing, 0.92);
    results
}

/// The averages settle long before every chain has made its round trips.
#[test]
#[ignore = "slow, so left to CI"]
fn slow_sk_samples_have_the_reference_values() {
    against_the_reference_values(32, 1200);
}

#[test]
#[ignore = "takes three minutes"]
fn sk_samples_have_the_reference_values_with_equilibrium_shown() {
    assert_eq!(against_the_reference_values(200, 20_000).warnings(), [""; 0]);
}

/// S. Boettcher, Eur. Phys. J. B 46, 501 (2005).
#[test]
fn the_lowest_energies_are_the_published_ground_states() {
    for (spins, samples, sweeps, published, error) in
        [(15, 3000, 50, -0.64445, 9e-5), (31, 1000, 200, -0.69122, 8e-5)]
    {
        let model = Sk::new(spins).distribution(Distribution::PlusMinusOne).build().unwrap();
        let tempering = Tempering::new(model, [0.35, 0.55, 0.8, 1.2]).samples(samples);
        let results = tempering.equilibrate(0).sweeps(sweeps).run().unwrap();
        let lowest = results.runs()[0].lowest_energy_per_spin();
        Judge::over(samples).reference_error(error).agrees("ground state", lowest, published);
    }
}

#[test]
fn a_hasty_run_warns_and_the_length_that_it_suggests_does_not() {
    let tempering = Tempering::new(sk(64), [0.3, 1.5]).samples(24);
    let hasty = tempering.clone().equilibrate(10).sweeps(30).run().unwrap();
    let warning = hasty.warnings().concat();
    for sign in ["at T = 0.3", "round trips", "drifts", "-(1 - <q²>)/2T", "`sweeps = 1000`"] {
        assert!(warning.contains(sign), "{warning}");
    }
    assert_eq!(hasty.runs()[0].doubtful_temperatures()[0], 0.3);

    let good = tempering.equilibrate(1000).sweeps(1000).run().unwrap();
    assert_eq!(good.warnings(), [""; 0]);
    assert_eq!(good.runs()[0].doubtful_temperatures(), [0.0; 0]);
}

#[test]
fn a_gap_in_the_ladder_is_named_and_spares_the_rungs_above_it() {
    let tempering = Tempering::new(sk(200), [0.3, 1.5, 1.6, 1.7]).samples(4);
    let results = tempering.equilibrate(300).sweeps(300).run().unwrap();
    assert!(results.warnings().concat().contains("between T = 0.3 and 1.5"));
    assert_eq!(results.runs()[0].doubtful_temperatures(), [0.3]);
}

/// Its chains go round well, each in the valley that it first fell into.
#[test]
fn a_ladder_whose_hottest_rung_is_frozen_warns_at_every_temperature() {
    let glass = Sk::new(64).distribution(Distribution::PlusMinusOne).build().unwrap();
    for samples in [1, 8] {
        let tempering = Tempering::new(glass.clone(), [0.1, 0.11]).samples(samples);
        let results = tempering.equilibrate(500).sweeps(500).run().unwrap();
        assert!(results.warnings().concat().contains("too low to melt this model: try 1.5"));
        assert_eq!(results.runs()[0].doubtful_temperatures().len(), 4);
    }
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_frozen_rungs_and_chains_in_step_raise_no_false_alarm() {
    let ladder = [0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.1, 1.6];
    let signs = Sk::new(12).distribution(Distribution::PlusMinusOne).build().unwrap();
    for (tempering, seeds) in [
        (Tempering::new(sk(12), ladder), 12),
        (Tempering::new(signs, ladder).samples(1), 40),
        (Tempering::new(sk(32), [1.5, 1.50001, 1.50002]), 1),
    ] {
        for seed in 0..seeds {
            let results =
                tempering.clone().seed(seed).equilibrate(1500).sweeps(1500).run().unwrap();
            assert!(
                results.runs()[0].doubtful_temperatures().is_empty(),
                "{:?}",
                results.warnings()
            );
        }
    }
}

/// Its chains go round well, so only the measurements can give it away.
#[test]
fn measuring_from_the_first_sweep_shows_as_a_drift() {
    let tempering = Tempering::new(Qubo::new().model, [0.3, 0.6, 1.2, 2.5]).samples(2000);
    let warning = tempering.equilibrate(0).sweeps(128).run().unwrap().warnings().concat();
    assert!(warning.contains("the energy still drifts"), "{warning}");
}

#[test]
fn a_chosen_ladder_has_even_exchange_rates_and_serves_every_seed_and_smaller_size() {
    let ladder = |results: &TemperResults| {
        Vec::from_iter(results.runs()[0].rungs().iter().map(|rung| rung.temperature))
    };
    let results = Tempering::new(sk(100), [1.5, 0.3]).equilibrate(0).sweeps(400).run().unwrap();
    // Later releases must choose the same, or seeded results would change.
    let pinned = [0.3, 0.368, 0.44, 0.513, 0.59, 0.675, 0.765, 0.865, 0.98, 1.12, 1.28, 1.5];
    assert_eq!(ladder(&results), pinned);
    for rate in results.runs()[0].rungs().iter().filter_map(|rung| rung.exchange_rate) {
        assert!((0.5..0.75).contains(&rate.value()), "{rate}");
    }
    let other =
        Tempering::new(sk(20), [0.3, 1.5]).add_size(sk(100)).seed(9).samples(1).equilibrate(0);
    assert_eq!(ladder(&other.clone().sweeps(1).run().unwrap()), ladder(&results));
    assert_eq!(ladder(&other.rungs(5).sweeps(1).run().unwrap()).len(), 5);
}

#[test]
fn a_crossing_that_is_not_the_glass_transition_is_said_to_be_so() {
    let warnings = |of_size: fn(Sk) -> Sk| {
        let [small, large] = [8, 16].map(|spins| of_size(Sk::new(spins)).build().unwrap());
        let tempering = Tempering::new(small, [0.5, 1.0, 2.0]).add_size(large).equilibrate(50);
        tempering.sweeps(50).run().unwrap().warnings().concat()
    };
    assert!(warnings(|sk| sk.field(0.3)).contains("in the field h = 0.3"));
    assert!(warnings(|sk| sk.mean(1.5)).contains("becomes a ferromagnet"));
    assert!(!warnings(|sk| sk.mean(0.5)).contains("a crossing of"));
}

/// Plain dynamics stays in whichever of this ferromagnet's two valleys it first falls into.
#[test]
#[ignore = "slow, so left to CI"]
fn slow_a_tempered_start_weighs_valleys_that_plain_dynamics_never_leaves() {
    const SAMPLES: u32 = 200;
    let (spins, field, temperature) = (40, 1.0, 50.0);
    let problem = Problem::from_fn(spins, |_, _| 4.0, |site| if site < 25 { field } else { 0.0 });
    let model = Model::from_problem(problem.unwrap(), None).unwrap();
    let plain = Simulation::new(model, temperature)
        .samples(SAMPLES)
        .replicas(2)
        .equilibrate(1500)
        .sweeps(10);
    let results = plain.clone().start(Start::Tempered).run().unwrap();

    // The sum over the numbers of spins that are up, with the field and without it.
    let ways =
        |of: i32, up: i32| (0..up).map(|k| f64::from(of - k) / f64::from(k + 1)).product::<f64>();
    let (mut total, mut sum) = (0.0, 0.0);
    for (a, b) in (0..=25).flat_map(|a| (0..=15).map(move |b| (a, b))) {
        let all = f64::from(2 * (a + b) - 40);
        let energy = -2.0 * all * all - field * f64::from(2 * a - 25);
        let weight = ways(25, a) * ways(15, b) * (-energy / temperature).exp();
        (total, sum) = (total + weight, sum + weight * all / 40.0);
    }
    Judge::over(SAMPLES).agrees("<m>", results.magnetisation(), sum / total);
    Judge::over(SAMPLES).agrees("<q>", results.overlaps().unwrap().mean, (sum / total).powi(2));
    let stuck = plain.clone().run().unwrap().magnetisation();
    assert!(sum / total - stuck.value() > 5.0 * stuck.stderr().unwrap());

    assert!(!results.warnings().concat().contains("tempering"));
    let hasty = plain.start(Start::Tempered).equilibrate(10).run().unwrap();
    assert!(hasty.warnings().concat().contains("the tempering was too short"));
}

#[test]
fn plain_dynamics_follows_a_tempered_start() {
    const SAMPLES: u32 = 400;
    let qubo = Qubo::new();
    let results =
        qubo.simulation().start(Start::Tempered).samples(SAMPLES).sweeps(20).run().unwrap();
    let exact = qubo.exact.correlation(&times(&results.lags()), Clock::Discrete).unwrap();
    for t in [1, 5, 20] {
        Judge::over(SAMPLES).agrees(&format!("C({t})"), results.correlation()[t], exact[t]);
    }
}
