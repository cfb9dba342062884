//! Directed couplings, synchronous steps, schedules and the response, against exact transition matrices
//! and the theories of infinite systems.

use glauber::dynamics::{Order, Rule};
use glauber::model::{Distribution, Graph, Model, Network, Sk, Storage};
use glauber::theory::Asymmetric;
use glauber::{Quench, Schedule, Simulation, Start};

use crate::common::{Judge, Qubo, average, spin};

const SPINS: usize = 4;
const STATES: usize = 1 << SPINS;
/// The entry `[i][j]` acts on `i`, and the diagonal holds the fields.
type Values = [[f64; SPINS]; SPINS];
const DIRECTED: Values = [
    [0.25, 1.0, -0.5, 0.0],
    [-0.75, 0.0, 0.5, 0.25],
    [0.5, 1.25, -0.5, -1.0],
    [1.0, 0.0, 0.75, 0.0],
];
const ORDERS: [Order; 3] = [Order::Random, Order::Sequential, Order::Synchronous];

fn model_of(values: Values) -> Model {
    let network = Network::from_fn(SPINS, |to, from| values[to][from], |i| values[i][i]);
    Model::from_network(network.unwrap(), None).unwrap()
}

/// The transition probabilities of a small network, written from their definitions.
#[derive(Clone, Copy)]
struct ExactChain {
    values: Values,
    temperature: f64,
    rule: Rule,
    order: Order,
}

impl ExactChain {
    fn flip_chance(&self, state: usize, i: usize) -> f64 {
        let term = |j| self.values[i][j] * if i == j { 1.0 } else { spin(state, j) };
        let cost = 2.0 * spin(state, i) * (0..SPINS).map(term).sum::<f64>() / self.temperature;
        if self.rule == Rule::Glauber { 1.0 / (1.0 + cost.exp()) } else { (-cost).exp().min(1.0) }
    }

    /// The chance of a transition in the update with this index: an attempt, or a whole synchronous step.
    fn chance(&self, update: usize, from: usize, to: usize) -> f64 {
        let at = |i: usize| match self.flip_chance(from, i) {
            flip if (from ^ to) >> i & 1 == 1 => flip,
            flip => 1.0 - flip,
        };
        let only_at = |i: usize| if (from ^ to) & !(1 << i) == 0 { at(i) } else { 0.0 };
        match self.order {
            Order::Synchronous => (0..SPINS).map(at).product(),
            Order::Sequential => only_at(update),
            _ => (0..SPINS).map(only_at).sum::<f64>() / SPINS as f64,
        }
    }

    fn updates(&self) -> std::ops::Range<usize> {
        0..if self.order == Order::Synchronous { 1 } else { SPINS }
    }

    fn after_update(&self, weights: &[f64], update: usize) -> Vec<f64> {
        (0..STATES).map(|to| average(weights, |from| self.chance(update, from, to))).collect()
    }

    fn after_sweeps(&self, weights: &[f64], sweeps: usize) -> Vec<f64> {
        let updates = (0..sweeps).flat_map(|_| self.updates());
        updates.fold(weights.to_vec(), |weights, update| self.after_update(&weights, update))
    }

    fn stationary(&self) -> Vec<f64> {
        self.after_sweeps(&[1.0 / STATES as f64; STATES], 300)
    }

    /// `<s_i(t + lag) s_j(t)>`, from this distribution at `t`.
    fn product(&self, weights: &[f64], lag: usize, i: usize, j: usize) -> f64 {
        let marked = Vec::from_iter((0..STATES).map(|state| weights[state] * spin(state, j)));
        average(&self.after_sweeps(&marked, lag), |state| spin(state, i))
    }

    /// The mean log ratio of a transition's chance to its reverse's, for a spin and a sweep.
    fn entropy_production(&self) -> f64 {
        let (mut weights, mut total) = (self.stationary(), 0.0);
        for update in self.updates() {
            for (from, to) in (0..STATES * STATES).map(|it| (it / STATES, it % STATES)) {
                let (there, back) = (self.chance(update, from, to), self.chance(update, to, from));
                total +=
                    if there > 0.0 { weights[from] * there * (there / back).ln() } else { 0.0 };
            }
            weights = self.after_update(&weights, update);
        }
        total / SPINS as f64
    }

    fn with_field(mut self, sites: impl IntoIterator<Item = usize>, field: f64) -> Self {
        sites.into_iter().for_each(|i| self.values[i][i] += field);
        self
    }
}

#[test]
fn the_steady_state_of_a_directed_network_is_that_of_its_transition_matrix() {
    const SAMPLES: u32 = 64;
    let judge = Judge::over(SAMPLES);
    let dynamics = ORDERS.map(|order| (Rule::Glauber, order));
    for (rule, order) in dynamics.into_iter().chain([(Rule::Metropolis, Order::Random)]) {
        let exact = ExactChain { values: DIRECTED, temperature: 1.2, rule, order };
        let simulation = Simulation::new(model_of(DIRECTED), 1.2).rule(rule).order(order);
        let results = simulation.samples(SAMPLES).sweeps(3000).max_lag(3).moments().run().unwrap();
        let (weights, moments) = (exact.stationary(), results.moments().unwrap());
        let agrees = |what: &str, measured, expected| {
            judge.agrees(&format!("{rule}, {order}: {what}"), measured, expected);
        };
        agrees("entropy production", results.entropy_production(), exact.entropy_production());
        for lag in 1..=3 {
            let sum: f64 = (0..SPINS).map(|i| exact.product(&weights, lag, i, i)).sum();
            agrees(&format!("C({lag})"), results.correlation()[lag], sum / SPINS as f64);
        }
        for i in 0..SPINS {
            agrees(&format!("<s{i}>"), moments.spins()[i], average(&weights, |it| spin(it, i)));
            for j in 0..SPINS {
                let measured = [moments.product(i, j), moments.delayed_product(i, j)];
                for (lag, measured) in measured.into_iter().enumerate() {
                    let expected = exact.product(&weights, lag, i, j);
                    agrees(&format!("<s{i}({lag}) s{j}>"), measured.unwrap(), expected);
                }
            }
        }
    }
}

#[test]
fn means_and_the_response_under_a_schedule_are_those_of_the_transition_matrices() {
    const SAMPLES: u32 = 500;
    const WAITED: usize = 2;
    let (judge, start) = (Judge::over(SAMPLES), vec![1, -1, -1, 1]);
    let schedule = Schedule::new([(0.0, 2.0, -1.0), (4.0, 1.0, 0.3), (4.0, 1.5, 0.0)]).unwrap();
    let by_sweep =
        [(2.0, -1.0), (1.75, -0.675), (1.5, -0.35), (1.25, -0.025), (1.5, 0.0), (1.5, 0.0)];
    for order in ORDERS {
        let quench = Quench::new(model_of(DIRECTED), 9.0).schedule(schedule.clone()).order(order);
        let quench =
            quench.start(Start::State(start.clone())).sweeps(6).samples(SAMPLES).replicas(64);
        let results = quench.waiting_times([WAITED as u64]).response().moments().run().unwrap();
        // The mean of spin `i` at a time, with a further field on it from the waiting time on.
        let mean = |time: usize, i: usize, probe: f64| {
            let mut weights = Vec::from_iter((0..STATES).map(|state| f64::from(state == 0b1001)));
            for (sweep, &(temperature, field)) in by_sweep[..time].iter().enumerate() {
                let exact =
                    ExactChain { values: DIRECTED, temperature, rule: Rule::Glauber, order };
                let probe = if sweep >= WAITED { probe } else { 0.0 };
                let exact = exact.with_field(0..SPINS, field).with_field([i], probe);
                weights = exact.after_sweeps(&weights, 1);
            }
            average(&weights, |state| spin(state, i))
        };
        for (time, row) in results.mean_spins().into_iter().enumerate() {
            for (i, measured) in row.into_iter().enumerate() {
                judge.agrees(&format!("{order}: <s{i}({time})>"), measured, mean(time, i, 0.0));
            }
        }
        let response = &results.two_time()[0].response;
        assert_eq!(response.len(), 5);
        for (lag, &measured) in response.iter().enumerate() {
            let slope = |i| (mean(WAITED + lag, i, 1e-5) - mean(WAITED + lag, i, -1e-5)) / 2e-5;
            let expected = (0..SPINS).map(slope).sum::<f64>() / SPINS as f64;
            judge.agrees(&format!("{order}: response({lag})"), measured, expected);
        }
    }
}

#[test]
fn synchronous_steps_of_symmetric_couplings_have_the_weights_of_peretto() {
    const SAMPLES: u32 = 64;
    let (qubo, temperature) = (Qubo::new(), Qubo::TEMPERATURE);
    let problem = qubo.model.problem().unwrap();
    let weight = |state: usize| {
        let factor = |i: usize| {
            let inputs = (0..Qubo::SPINS).map(|j| problem.coupling(i, j) * spin(state, j));
            let local = problem.field(i) + inputs.sum::<f64>();
            (problem.field(i) * spin(state, i) / temperature).exp() * (local / temperature).cosh()
        };
        (0..Qubo::SPINS).map(factor).product::<f64>()
    };
    let total: f64 = (0..1 << Qubo::SPINS).map(weight).sum();
    let weights = Vec::from_iter((0..1 << Qubo::SPINS).map(|state| weight(state) / total));

    let simulation = qubo.simulation().order(Order::Synchronous).samples(SAMPLES).moments();
    let (results, judge) = (simulation.run().unwrap(), Judge::over(SAMPLES));
    let energy = average(&weights, |state| qubo.energies[state]);
    judge.agrees("energy", results.energy_per_spin(), energy);
    assert!(
        (energy - qubo.mean_energy()).abs() > 10.0 * results.energy_per_spin().stderr().unwrap(),
        "Boltzmann's weights would pass too"
    );
    for (i, j) in (0..Qubo::SPINS).flat_map(|j| (0..j).map(move |i| (i, j))) {
        let expected = average(&weights, |state| spin(state, i) * spin(state, j));
        let measured = results.moments().unwrap().product(i, j).unwrap();
        judge.agrees(&format!("<s{i} s{j}>"), measured, expected);
    }
}

#[test]
fn the_fully_asymmetric_model_follows_its_exact_theory() {
    const SAMPLES: u32 = 16;
    const SIZE: usize = 500;
    // Corrections are of order 1/N. Even free spins fall short of exp(-t) by up to 0.2/N.
    let judge = Judge::over(SAMPLES).allowing(3.0 / SIZE as f64);
    for (temperature, distribution) in [
        (0.0, Distribution::Gaussian),
        (0.5, Distribution::Gaussian),
        (1.0, Distribution::PlusMinusOne),
    ] {
        let model = Sk::new(SIZE).distribution(distribution).reciprocity(0.0).build().unwrap();
        let simulation = Simulation::new(model, temperature).samples(SAMPLES).max_lag(5);
        let simulation = simulation.equilibrate(20).sweeps(200);
        let (flips, theory) = (simulation.run().unwrap(), Asymmetric::new(temperature).unwrap());
        let steps = simulation.order(Order::Synchronous).run().unwrap();
        for lag in [1, 2, 5] {
            let expected = theory.correlation(lag as f64);
            judge.agrees(
                &format!("C({lag}) at T = {temperature}"),
                flips.correlation()[lag],
                expected,
            );
            judge.agrees(&format!("synchronous C({lag})"), steps.correlation()[lag], 0.0);
        }
        judge.agrees("flip fraction", flips.flip_fraction(), theory.flip_fraction());
        if temperature > 0.0 {
            judge.agrees("entropy", flips.entropy_production(), theory.entropy_production());
            let expected = theory.synchronous_entropy_production();
            judge.agrees("synchronous entropy", steps.entropy_production(), expected);
        }
    }
}

/// A synchronous step produces `K² (1 - reciprocity)` for each spin, to the lowest order in `K`.
#[test]
fn generated_couplings_have_their_reciprocity() {
    const SAMPLES: u32 = 16;
    const TEMPERATURE: f64 = 8.0;
    for reciprocity in [-1.0, -0.5, 0.6] {
        for distribution in [Distribution::Gaussian, Distribution::PlusMinusOne] {
            let sk = Sk::new(200).distribution(distribution).reciprocity(reciprocity);
            let graph = Graph::regular(200, 16).distribution(distribution).spread(0.25);
            for model in [sk.build(), graph.reciprocity(reciprocity).build()] {
                let simulation = Simulation::new(model.unwrap(), TEMPERATURE).samples(SAMPLES);
                let results = simulation.order(Order::Synchronous).equilibrate(9).sweeps(500).run();
                let expected = (1.0 - reciprocity) / TEMPERATURE.powi(2);
                // The next order is smaller by a factor of at most 2K².
                let judge = Judge::over(SAMPLES).allowing(2.0 * expected / TEMPERATURE.powi(2));
                let what = format!("{distribution}, reciprocity {reciprocity}");
                judge.agrees(&what, results.unwrap().entropy_production(), expected);
            }
        }
    }
}

#[test]
fn symmetric_couplings_produce_no_entropy_and_run_alike_as_a_network() {
    const SAMPLES: u32 = 32;
    let qubo = Qubo::new();
    let problem = qubo.model.problem().unwrap();
    let network =
        Network::from_fn(Qubo::SPINS, |i, j| problem.coupling(i, j), |i| problem.field(i));
    let network = Model::from_network(network.unwrap(), None).unwrap();
    for order in ORDERS {
        let models =
            [&qubo.model, &network, &network.clone().with_storage(Storage::Sparse).unwrap()];
        let hashes = models.map(|model| {
            let simulation = Simulation::new(model.clone(), Qubo::TEMPERATURE).order(order);
            let results = simulation.samples(SAMPLES).sweeps(1000).run().unwrap();
            Judge::over(SAMPLES).agrees(&order.to_string(), results.entropy_production(), 0.0);
            results.trajectory_hash()
        });
        assert_eq!(hashes, [hashes[0]; 3], "{order}");
    }
}

#[test]
fn the_response_in_equilibrium_follows_the_correlation() {
    const SAMPLES: u32 = 400;
    const TEMPERATURE: f64 = 1.25;
    let quench =
        Quench::new(Sk::new(64).build().unwrap(), TEMPERATURE).samples(SAMPLES).replicas(8);
    let quench = quench.waiting_times([60]).sweeps(70);
    let results = quench.clone().response().run().unwrap();
    assert_eq!(results.trajectory_hash(), quench.run().unwrap().trajectory_hash());
    let curve = &results.two_time()[0];
    for lag in [1, 2, 5, 10] {
        let correlation = curve.correlation[lag];
        // The two come from the same chains, so their errors may add in full.
        let bound =
            Judge::over(SAMPLES).allowing(4.5 * correlation.stderr().unwrap() / TEMPERATURE);
        let expected = (1.0 - correlation.value()) / TEMPERATURE;
        bound.agrees(&format!("response({lag})"), curve.response[lag], expected);
    }
}

#[test]
fn the_hysteresis_loop_of_a_ferromagnet_follows_its_mean_field_equation() {
    const SAMPLES: u32 = 32;
    const SIZE: usize = 2000;
    const TEMPERATURE: f64 = 0.5;
    let rows =
        [(0.0, 1.0), (20.0, -1.0), (40.0, 1.0)].map(|(time, field)| (time, TEMPERATURE, field));
    let quench = Quench::new(Sk::new(SIZE).spread(0.0).mean(1.0).build().unwrap(), TEMPERATURE);
    let quench = quench.schedule(Schedule::new(rows).unwrap()).start(Start::Up).samples(SAMPLES);
    let measured = quench.run().unwrap().magnetisation();

    // Corrections are of order 1/N, and the delay before the spins turn magnifies them.
    let (judge, mut m) = (Judge::over(SAMPLES).allowing(10.0 / SIZE as f64), 1.0_f64);
    assert_eq!(measured.len(), 41);
    for (time, &measured) in measured.iter().enumerate() {
        judge.agrees(&format!("m({time})"), measured, m);
        let field = (time as f64 - 20.0).abs() / 10.0 - 1.0;
        for _ in 0..10_000 {
            m += 1e-4 * (((m + field) / TEMPERATURE).tanh() - m);
        }
    }
    assert!(
        measured[10].value() > 0.9 && measured[30].value() < -0.9,
        "the loop is open at no field"
    );
}

#[test]
fn a_uniform_field_has_its_whole_effect_whatever_the_grid() {
    const SAMPLES: u32 = 32;
    // With this little coupling, the spins are free. Their grids are tiny beside the temperature.
    for (mean, temperature) in [(0.0, 1.0), (1e-9, 1.0), (1e-3, 3e4), (1e-30, 1e-6)] {
        for order in [Order::Sequential, Order::Synchronous] {
            let model = Sk::new(500).spread(0.0).mean(mean).build().unwrap();
            let schedule = Schedule::new([(0.0, temperature, temperature / 2.0)]).unwrap();
            let quench = Quench::new(model, 1.0).schedule(schedule).order(order).samples(SAMPLES);
            let measured = quench.sweeps(2).run().unwrap().magnetisation()[2];
            Judge::over(SAMPLES).agrees(&format!("J0 = {mean}, {order}"), measured, 0.5_f64.tanh());
        }
    }
}
