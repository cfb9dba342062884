//! What is measured on lattices and regular graphs: against enumeration, and as scans.

use std::f64::consts::{PI, TAU};

use glauber::model::{Distribution, Graph, Model};
use glauber::report::{OutputFolder, Report};
use glauber::{Execution, Scan, Shard, Simulation, TemperResults, Tempering};
use serde_json::Value;

use crate::common::{Judge, average, boltzmann, spin};

fn ferromagnet(graph: Graph) -> Model {
    graph.spread(0.0).mean(1.0).build().unwrap()
}

fn json(results: &impl Report) -> Value {
    serde_json::from_str(&results.to_json()).unwrap()
}

/// A small rectangular lattice in equilibrium, by enumeration.
struct Rectangle {
    sides: [usize; 2],
    bonds: Vec<[usize; 2]>,
    /// `<s_i s_j>`, by `i` and then `j`.
    products: Vec<Vec<f64>>,
}

impl Rectangle {
    fn ferromagnet(sides: [usize; 2], is_periodic: bool, temperature: f64) -> Self {
        let ([rows, columns], spins) = (sides, sides[0] * sides[1]);
        let steps = (0..spins).flat_map(|site| {
            let (row, column) = (site / columns, site % columns);
            [(site, row + 1, column), (site, row, column + 1)]
        });
        let steps =
            steps.filter(|&(_, row, column)| is_periodic || (row < rows && column < columns));
        let bond = |(site, row, column)| [site, row % rows * columns + column % columns];
        let bonds: Vec<[usize; 2]> = steps.map(bond).collect();
        let energy =
            |state| -bonds.iter().map(|&[i, j]| spin(state, i) * spin(state, j)).sum::<f64>();
        let weights = boltzmann(&Vec::from_iter((0..1 << spins).map(energy)), temperature).0;
        let product = |i, j| average(&weights, |state| spin(state, i) * spin(state, j));
        let products = (0..spins).map(|i| (0..spins).map(|j| product(i, j)).collect()).collect();
        Self { sides, bonds, products }
    }

    fn link_overlap(&self) -> f64 {
        let squares = self.bonds.iter().map(|&[i, j]| self.products[i][j].powi(2));
        squares.sum::<f64>() / self.bonds.len() as f64
    }

    /// The length along the longest side, of the spins for the power 1 and of the overlap for 2.
    fn length(&self, power: i32) -> f64 {
        let ([rows, columns], spins) = (self.sides, self.products.len());
        let side = rows.max(columns) as f64;
        let place =
            |site: usize| if rows > columns { site / columns } else { site % columns } as f64;
        let mode = |number: f64| -> f64 {
            let phase = |i, j| TAU * number * (place(i) - place(j)) / side;
            let pairs = (0..spins).flat_map(|i| (0..spins).map(move |j| (i, j)));
            pairs.map(|(i, j)| self.products[i][j].powi(power) * phase(i, j).cos()).sum()
        };
        (mode(0.0) / mode(1.0) - 1.0).sqrt() / (2.0 * (PI / side).sin())
    }
}

#[test]
fn a_small_ferromagnet_has_its_exact_link_overlap_and_lengths() {
    const SAMPLES: u32 = 32;
    let judge = Judge::over(SAMPLES);
    for sides in [[3, 4], [4, 3], [3, 3]] {
        let model = ferromagnet(Graph::lattice(sides));
        let simulation = Simulation::new(model.clone(), 3.5).samples(SAMPLES).replicas(5);
        let results = simulation.sweeps(2000).max_lag(1).run().unwrap();
        let exact = Rectangle::ferromagnet(sides, true, 3.5);
        judge.agrees("link overlap", results.link_overlap().unwrap(), exact.link_overlap());
        judge.agrees("ξ", results.correlation_length().unwrap(), exact.length(2));
        judge.agrees("magnetic ξ", results.magnetic_correlation_length().unwrap(), exact.length(1));

        let tempering = Tempering::new(model, [2.5, 3.0, 4.0]).samples(SAMPLES).equilibrate(101);
        for rung in tempering.sweeps(2000).run().unwrap().runs()[0].rungs() {
            let exact = Rectangle::ferromagnet(sides, true, rung.temperature);
            judge.agrees("link overlap", rung.link_overlap.unwrap(), exact.link_overlap());
            judge.agrees("ξ", rung.correlation_length.unwrap(), exact.length(2));
            judge.agrees("magnetic ξ", rung.magnetic_correlation_length.unwrap(), exact.length(1));
        }
    }
}

#[test]
fn each_quantity_is_there_only_where_it_is_defined() {
    let run = |graph, replicas, temperature| {
        let simulation = Simulation::new(ferromagnet(graph), temperature).replicas(replicas);
        simulation.samples(32).sweeps(1000).max_lag(1).run().unwrap()
    };
    let open = run(Graph::open_lattice([3, 4]), 2, 2.0);
    let exact = Rectangle::ferromagnet([3, 4], false, 2.0).link_overlap();
    Judge::over(32).agrees("link overlap", open.link_overlap().unwrap(), exact);
    assert_eq!((open.correlation_length(), open.magnetic_correlation_length()), (None, None));

    let alone = run(Graph::lattice([3, 4]), 1, 2.0);
    assert_eq!((alone.link_overlap(), alone.correlation_length()), (None, None));
    assert!(alone.magnetic_correlation_length().unwrap().value() > 1.0);
    let ordered = run(Graph::lattice([3, 3]), 1, 0.3);
    assert!(ordered.magnetic_correlation_length().unwrap().value().is_nan());
}

/// A ring of ±1 bonds is, up to flips of spins, a ferromagnet with either no frustrated bond or one.
/// Its `<s_i s_j>²` at the distance r is then `((t^r ± t^(N-r))/(1 ± t^N))²`, where `t = tanh(1/T)`.
#[test]
fn a_glass_averages_its_moments_over_the_samples_first() {
    const SPINS: i32 = 8;
    const SAMPLES: u32 = 600;
    let t = (1.0_f64 / 0.8).tanh();
    let square = |r: i32| {
        let of = |sign: f64| {
            ((t.powi(r) + sign * t.powi(SPINS - r)) / (1.0 + sign * t.powi(SPINS))).powi(2)
        };
        of(1.0).midpoint(of(-1.0))
    };
    let mode = |k: f64| (0..SPINS).map(|r| square(r) * (k * f64::from(r)).cos()).sum::<f64>();
    let k = TAU / f64::from(SPINS);
    let length = (mode(0.0) / mode(k) - 1.0).sqrt() / (2.0 * (k / 2.0).sin());

    let ring = Graph::lattice([SPINS as usize]).distribution(Distribution::PlusMinusOne);
    let tempering = Tempering::new(ring.build().unwrap(), [0.8, 1.3, 2.5]).samples(SAMPLES);
    let results = tempering.equilibrate(100).sweeps(400).run().unwrap();
    let (rung, judge) = (&results.runs()[0].rungs()[0], Judge::over(SAMPLES));
    judge.agrees("link overlap", rung.link_overlap.unwrap(), square(1));
    judge.agrees("ξ", rung.correlation_length.unwrap(), length);
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_the_energy_identity_holds_on_any_graph_with_a_mean_and_a_field() {
    const SAMPLES: u32 = 200;
    let judge = Judge::over(SAMPLES);
    for graph in [
        Graph::lattice([3, 3, 4]),
        Graph::open_lattice([5, 6]).spread(0.7).mean(0.4).field(0.3),
        Graph::regular(30, 3).spread(1.3).field(-0.5),
    ] {
        let model = graph.build().unwrap();
        let simulation = Simulation::new(model.clone(), 1.8).samples(SAMPLES).replicas(2);
        let results = simulation.equilibrate(200).sweeps(400).max_lag(1).run().unwrap();
        let residual = results.energy_identity().unwrap();
        judge.agrees("identity", residual, 0.0);
        assert!(residual.stderr().unwrap() < 0.03 * results.energy_per_spin().value().abs());

        let tempering = Tempering::new(model, [1.2, 1.6, 2.2]).samples(SAMPLES);
        let result = json(&tempering.equilibrate(200).sweeps(200).run().unwrap());
        let at = |key: &str| result["equilibrium"][key][0].as_f64().unwrap();
        assert!(at("energy_identity").abs() < 4.5 * at("energy_identity_stderr"));
        // The last doubling of time is within the measured sweeps.
        let last = |key: &str| {
            result["equilibrium"][key][0].as_array().unwrap().last().unwrap().as_f64().unwrap()
        };
        let gap = last("link_overlap") - result["link_overlap"][0].as_f64().unwrap();
        assert!(gap.abs() < 4.5 * last("link_overlap_stderr"));
    }
}

#[test]
fn the_energy_identity_fails_in_a_glass_that_is_out_of_equilibrium() {
    let glass = Graph::lattice([6, 6, 6]).build().unwrap();
    let simulation = Simulation::new(glass.clone(), 0.5).replicas(2).equilibrate(50).sweeps(50);
    let tempering = Tempering::new(glass, [0.5, 0.6, 0.7]).equilibrate(50).sweeps(50);
    for warnings in [simulation.run().unwrap().warnings(), tempering.run().unwrap().warnings()] {
        assert!(warnings.concat().contains("the energy misses -3(1 - q_link)/T"), "{warnings:?}");
    }
    let discrete = Graph::lattice([4, 4]).distribution(Distribution::PlusMinusOne).build().unwrap();
    assert!(Simulation::new(discrete, 2.0).replicas(2).run().unwrap().energy_identity().is_none());
}

#[test]
fn a_hotter_ladder_is_advised_only_if_the_lattice_does_not_melt() {
    let glass = Graph::lattice([8, 8, 8]).distribution(Distribution::PlusMinusOne).build().unwrap();
    let advice = |ladder: [f64; 3]| {
        let tempering = Tempering::new(glass.clone(), ladder).equilibrate(200).sweeps(200);
        tempering.run().unwrap().warnings().concat()
    };
    assert!(advice([0.4, 0.5, 0.6]).contains("too low to melt"));
    // The typical local field is 2.45, and the glass melts at 1.1.
    let melted = advice([0.5, 0.6, 2.15]);
    assert!(melted.contains("do not forget") && !melted.contains("too low to melt"), "{melted}");
}

fn squares(sides: [usize; 2]) -> Tempering {
    let [first, second] = sides.map(|side| ferromagnet(Graph::lattice([side, side])));
    Tempering::new(first, [2.0, 2.1, 2.2, 2.3, 2.4, 2.6, 3.0]).add_size(second).equilibrate(300)
}

#[test]
fn the_square_ferromagnets_curves_cross_near_onsagers_temperature() {
    const SAMPLES: u32 = 8;
    let results = squares([12, 6]).samples(SAMPLES).run().unwrap();
    let crossing = results.crossings()[0];
    // Corrections to scaling move a crossing of these sizes by up to about 1/L², which is 3%.
    let judge = Judge::over(SAMPLES).allowing(2.269_185 / 36.0);
    for (key, temperature) in [
        ("temperature", crossing.temperature),
        ("correlation_length_temperature", crossing.correlation_length_temperature),
        ("magnetic_binder_temperature", crossing.magnetic_binder_temperature),
        (
            "magnetic_correlation_length_temperature",
            crossing.magnetic_correlation_length_temperature,
        ),
    ] {
        judge.agrees(key, temperature.unwrap(), 2.269_185);
        assert_eq!(json(&results)["crossings"][0][key], temperature.unwrap().value());
    }
    assert_eq!(json(&results)["crossings"][0]["sides"].to_string(), "[[6,6],[12,12]]");
    assert!(results.to_string().contains("6x6 and 12x12: T = 2."));
}

#[test]
fn a_crossing_that_marks_no_transition_says_so() {
    let warnings = |small: Graph, large: Graph| {
        let tempering = Tempering::new(small.build().unwrap(), [1.0, 1.5, 2.0]);
        tempering
            .add_size(large.build().unwrap())
            .equilibrate(0)
            .sweeps(9)
            .run()
            .unwrap()
            .warnings()
            .concat()
    };
    assert!(warnings(Graph::lattice([4, 9]), Graph::lattice([6, 6])).contains("differ in shape"));
    assert!(warnings(Graph::lattice([3, 4]), Graph::lattice([6, 8])).contains("two dimensions"));
    assert!(warnings(Graph::regular(8, 2), Graph::regular(16, 2)).contains("degree 1 or 2"));
    let in_field = |spins| Graph::regular(spins, 3).field(0.1);
    assert!(warnings(in_field(8), in_field(16)).contains("in the field h = 0.1"));
}

#[test]
fn a_tempering_of_lattices_survives_shards_and_lengthening() {
    let (folder, tempering) = (tempfile::tempdir().unwrap(), squares([3, 5]).samples(3).sweeps(45));
    let shards = OutputFolder::prepare(folder.path().join("shards"), &[], false).unwrap();
    for index in 0..2 {
        let execution = Execution::new().shard(Shard::new(index, 2).unwrap());
        let execution = execution.checkpoint(folder.path().join("saved"));
        tempering.clone().equilibrate(21).sweeps(30).run_with(&execution).unwrap();
        tempering.clone().sweeps(10).run_with(&execution).unwrap();
        tempering.run_with(&execution).unwrap().save_shard(&shards).unwrap();
    }
    assert!(folder.path().join("saved/L5x5").is_dir());
    let merged = TemperResults::merge([folder.path().join("shards")]).unwrap();
    let [merged, whole] = [merged, tempering.run().unwrap()].map(|results| {
        let mut json = json(&results);
        (0..2).for_each(|run| json["runs"][run]["dynamics_seconds"] = Value::Null);
        json
    });
    assert_eq!(merged, whole);
}

#[test]
fn a_scan_of_lattices_goes_by_their_sides_and_is_not_extrapolated() {
    let of = |sides: [usize; 2]| {
        Simulation::new(Graph::lattice(sides).build().unwrap(), 2.0).equilibrate(0).sweeps(50)
    };
    let folder = tempfile::tempdir().unwrap();
    let scan = Scan::new([[3, 3], [4, 9], [6, 6]].map(of));
    let results = scan.run_with(&Execution::new().checkpoint(folder.path())).unwrap();
    assert!(results.extrapolated().is_empty());
    assert!(results.warnings().concat().contains("4x9, T = 2: "));
    for report in [results.to_string(), results.to_json()] {
        assert!(report.contains("not extrapolated") && report.contains("6x6"));
    }
}

#[test]
fn the_moments_of_a_million_spins_are_refused_with_their_memory() {
    let simulation = Simulation::new(Graph::lattice([100, 100, 100]).build().unwrap(), 2.0);
    let refusal = simulation.moments().check(&Execution::new()).unwrap_err().to_string();
    assert!(refusal.contains("TB of memory"), "{refusal}");
}
