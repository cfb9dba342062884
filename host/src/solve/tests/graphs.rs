//! Sparse graphs: what is solved exactly, and recombination against a transfer matrix.

use super::*;
use crate::model::Problem;
use crate::search::{Contraction, Reduction, SpinGraph, merge};

/// A graph of 12 spins with about 18 edges, and with fields if `seed` is odd. Every third one has whole
/// weights, so that couplings cancel.
fn small_graph(seed: u64) -> Problem {
    let mut uniform = uniforms(seed);
    let mut terms = Vec::new();
    for edge in 0..20 + 4 * (seed % 2) {
        let [i, j] = [(); 2].map(|()| (6.0 + 6.0 * uniform()) as usize);
        let weight = if seed.is_multiple_of(3) { uniform().signum() } else { uniform() };
        terms.extend((i != j || edge >= 20).then_some((i, if edge < 20 { j } else { i }, weight)));
    }
    Problem::from_edges(12, terms, Convention::Physics).unwrap()
}

#[test]
fn a_reduction_keeps_every_energy_of_the_core_and_the_lowest_of_all() {
    let mut cores = 0;
    for seed in 0..60 {
        let (problem, mut clamps) = (small_graph(seed), [0; 12]);
        clamps[5] = -i8::from(seed % 4 == 0);
        let allowed = all_states(12).filter(|it| it[5] * clamps[5] >= 0);
        let lowest = allowed.map(|it| problem.energy(&it)).fold(f64::INFINITY, f64::min);
        // A reduction that is told to stop leaves the small components in its core.
        for stops in [false, true] {
            let (reduction, core) =
                Reduction::of(&problem, &clamps, true, &|| stops).unwrap().unwrap();
            let energy = |core: &[i8]| problem.energy(&reduction.expand(core));
            let states = || all_states(core.as_ref().map_or(0, Problem::spins));
            let found = states().map(|it| energy(&it)).fold(f64::INFINITY, f64::min);
            assert!((found - lowest).abs() < 1e-12, "{seed}: {found}, not {lowest}");
            if let Some(core) = &core {
                let offsets = Vec::from_iter(states().map(|it| energy(&it) - core.energy(&it)));
                assert!(stops && offsets.iter().all(|it| (it - offsets[0]).abs() < 1e-12));
                cores += 1;
            }
        }
    }
    assert!(cores >= 10, "only {cores} graphs had a core");
}

#[test]
fn a_merge_is_no_worse_than_either_state_and_a_contraction_keeps_energies() {
    for seed in 0..30 {
        let (problem, mut uniform) = (small_graph(seed), uniforms(99 + seed));
        let graph = SpinGraph::of(&problem).unwrap();
        let [a, b] = [(); 2].map(|()| [(); 12].map(|()| uniform().signum() as i8));
        let mut merged = a;
        merge(&graph, &mut merged, &b);
        assert!(problem.energy(&merged) <= problem.energy(&a).min(problem.energy(&b)) + 1e-12);

        let contraction = Contraction::of(&graph, &a, &[&b], 12).unwrap();
        let smaller = contraction.problem(&graph, &a).unwrap();
        let offset = problem.energy(&a) - smaller.energy(&vec![1; smaller.spins()]);
        let mut reaches_the_other = false;
        for state in all_states(smaller.spins()) {
            let mut whole = a;
            contraction.apply(&state, &mut whole);
            assert!((problem.energy(&whole) - smaller.energy(&state) - offset).abs() < 1e-12);
            reaches_the_other |= whole == b;
        }
        assert!(reaches_the_other && smaller.spins() < 12);
    }
}

#[test]
fn a_chain_whose_bonds_span_many_decades_is_solved_with_no_search() {
    let bonds = Vec::from_iter((0..300).map(|i| (i, i + 1, (-1.5_f64).powi(i as i32 % 150))));
    let found = Solve::new(model(301, &bonds, Convention::Physics, None)).run().unwrap();
    let product = |i: usize| f64::from(found.spins()[i] * found.spins()[i + 1]);
    assert!(bonds.iter().all(|&(i, _, coupling)| coupling * product(i) > 0.0));
    assert!(found.cost.attempts == 0 && found.warnings().is_empty());
    assert!(found.to_string().contains("301 solved exactly"), "{found}");
}

/// A glass on a tube of 200 rings of 6 spins, with a leaf on each ring, and its lowest energy.
fn tube(weights: fn(f64) -> f64) -> (Model, f64) {
    const RINGS: usize = 200;
    let (mut uniform, mut terms, mut lowest) = (uniforms(5), Vec::new(), vec![0.0; 64]);
    let states = Vec::from_iter(all_states(6));
    for ring in 0..RINGS {
        let [around, back] = [(); 2].map(|()| [(); 6].map(|()| weights(uniform())));
        let site = |k: usize| 6 * ring + k % 6;
        terms.extend((0..6).map(|k| (site(k), site(k + 1), around[k])));
        terms.extend((0..6).filter(|_| ring > 0).map(|k| (site(k) - 6, site(k), back[k])));
        terms.push((site(0), 6 * RINGS + ring, 1.0));
        let best_with = |now: &Vec<i8>| {
            let bond = |k: usize, other: i8, of: [f64; 6]| of[k] * f64::from(now[k] * other);
            let link = |before: &Vec<i8>| (0..6).map(|k| bond(k, before[k], back)).sum::<f64>();
            let ways = states.iter().zip(&lowest).map(|(before, energy)| energy - link(before));
            let earlier = if ring > 0 { ways.fold(f64::INFINITY, f64::min) } else { 0.0 };
            earlier - (0..6).map(|k| bond(k, now[(k + 1) % 6], around)).sum::<f64>() - 1.0
        };
        lowest = states.iter().map(best_with).collect();
    }
    (model(7 * RINGS, &terms, Convention::Physics, None), lowest.into_iter().fold(0.0, f64::min))
}

#[test]
fn recombination_finds_the_ground_state_of_a_tube_on_any_threads_and_storage() {
    for weights in WEIGHTS {
        let (model, lowest) = tube(weights);
        let solve = |model| Solve::new(model).target(Target::Energy(lowest + 1e-9));
        let one = solve(model.clone()).run_with(&Execution::new().threads(1)).unwrap();
        assert!((one.energy() - lowest).abs() < 1e-9, "{} is not {lowest}", one.energy());
        assert_eq!(one.energy(), model.problem().unwrap().energy(one.spins()));
        assert!(one.choices.methods.contains_key(&Method::Recombination));
        assert!(one.choices.searched_spins <= 1200);
        let dense = model.with_storage(crate::model::Storage::Dense).unwrap();
        let three = Execution::new().threads(3).backend(Backend::PORTABLE);
        assert_eq!(essence(&one), essence(&solve(dense).run_with(&three).unwrap()));
    }
}

#[test]
fn the_threads_change_nothing_in_a_whole_search_of_a_graph() {
    let mut uniform = uniforms(1);
    let bonds = (0..100).flat_map(|i| [(i, (i + 1) % 100), (i, (i + 10) % 100)]);
    let terms = Vec::from_iter(bonds.map(|(i, j)| (i, j, uniform())));
    let solve = Solve::new(model(100, &terms, Convention::Physics, None)).best(3);
    let [one, three] = [1, 3].map(|it| solve.run_with(&Execution::new().threads(it)).unwrap());
    assert_eq!(essence(&one), essence(&three));
    assert_eq!(one.choices.methods.len(), 4, "every method but tempering has a turn");
}
