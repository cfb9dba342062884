//! QUBOs with penalties, against enumeration and dynamic programming.

use super::*;
use crate::search::{CompoundMoves, SpinGraph};

type Terms = Vec<(usize, usize, f64)>;

/// Adds `penalty (sum w x - total)^2`, and returns its constant, which the terms leave out.
fn require(terms: &mut Terms, weights: &[(usize, f64)], total: f64, penalty: f64) -> f64 {
    for (index, &(i, weight)) in weights.iter().enumerate() {
        terms.push((i, i, penalty * weight * (weight - 2.0 * total)));
        terms.extend(weights[..index].iter().map(|it| (it.0, i, 2.0 * penalty * weight * it.1)));
    }
    penalty * total * total
}

/// An assignment with whole costs under 100, and the energies of all its valid states, the lowest first.
fn assignment(size: usize, penalty: f64) -> (Model, Vec<f64>) {
    let mut uniform = uniforms(3);
    let costs = Vec::from_iter((0..size * size).map(|_| (50.0 + 49.0 * uniform()).round()));
    let mut terms = Vec::from_iter(costs.iter().enumerate().map(|(i, &cost)| (i, i, cost)));
    let mut constant = 0.0;
    for (line, [along, across]) in (0..size).flat_map(|it| [(it, [1, size]), (it, [size, 1])]) {
        let weights = Vec::from_iter((0..size).map(|k| (line * across + k * along, 1.0)));
        constant += require(&mut terms, &weights, 1.0, penalty);
    }
    // Each partial assignment is the columns that it has used, as bits, and its energy.
    let mut partial = vec![(0_u32, -constant)];
    for row in costs.chunks(size) {
        let ways = partial.iter().flat_map(|&(used, energy)| {
            let free = (0..size).filter(move |column| used >> column & 1 == 0);
            free.map(move |column| (used | 1 << column, energy + row[column]))
        });
        partial = ways.collect();
    }
    let mut energies = Vec::from_iter(partial.into_iter().map(|it| it.1));
    energies.sort_by(f64::total_cmp);
    (model(size * size, &terms, Convention::Qubo, None), energies)
}

#[test]
fn each_prefix_of_a_move_has_the_energy_that_it_claims() {
    let model = glass(70, WEIGHTS[1]);
    let (problem, mut clamps) = (model.problem().unwrap(), [0; 70]);
    let graph = SpinGraph::of(problem).unwrap();
    let (mut moves, mut spins) = (CompoundMoves::new(&graph), vec![1; 70]);
    clamps[40] = 1;
    moves.start_from(spins.clone(), &clamps);
    assert!(moves.try_move(&[40], 5).is_empty());
    for site in 0..40 {
        let (flips, mut trial) = (moves.try_move(&[site], 5).to_vec(), spins.clone());
        for (flip, count) in flips.iter().zip(1..) {
            trial[flip.site] *= -1;
            assert!((problem.energy(&trial) - problem.energy(&spins) - flip.rise).abs() < 1e-10);
            if count == 5 {
                spins.clone_from(&trial);
            }
        }
        moves.accept(5);
        assert!(flips.len() == 5 && moves.spins() == spins && spins[40] == 1);
    }
}

#[test]
fn an_objective_that_rounding_erases_still_decides_the_answer() {
    let (model, energies) = assignment(8, 1e9);
    // Half of each cost is in a field, and the grid loses even the largest.
    assert!(model.rounding_error() > 40.0);
    let found = Solve::new(model).target(Target::Energy(energies[0])).run().unwrap();
    assert_eq!(found.energy(), energies[0]);
    assert_eq!(found.choices.best_method, Some(Method::CompoundMoves));
    assert!(found.warnings().is_empty(), "{:?}", found.warnings());
}

#[test]
fn the_best_assignments_are_listed_though_no_single_flip_joins_them() {
    let (model, energies) = assignment(5, 1000.0);
    let found = Solve::new(model).best(10).run().unwrap();
    assert_eq!(Vec::from_iter(found.solutions().iter().map(|it| it.energy)), energies[..10]);
}

/// With only the share of a trial, they would get under half as many tasks.
#[test]
fn compound_moves_still_lead_after_a_start_that_they_cannot_beat() {
    let (model, energies) = assignment(6, 1e9);
    let first = Solve::new(model.clone()).run().unwrap();
    let again = Solve::new(model).start(first.spins()).run().unwrap();
    assert_eq!((first.energy(), again.energy()), (energies[0], energies[0]));
    assert_eq!(first.choices.best_method, Some(Method::CompoundMoves));
    let tasks = |it: &SolveResults| it.choices.methods[&Method::CompoundMoves];
    assert!(4 * tasks(&again) > 3 * tasks(&first), "{first}{again}");
}

#[test]
fn a_knapsack_is_filled_as_dynamic_programming_fills_it() {
    const CAPACITY: usize = 255;
    let mut uniform = uniforms(4);
    let items = [(); 20].map(|()| [(); 2].map(|()| (26.0 + 25.0 * uniform()).round()));
    let mut best = [0.0_f64; CAPACITY + 1];
    for [value, weight] in items {
        for room in (weight as usize..=CAPACITY).rev() {
            best[room] = best[room].max(best[room - weight as usize] + value);
        }
    }
    let mut terms = Vec::from_iter(items.iter().enumerate().map(|(i, it)| (i, i, -it[0])));
    let weights = items.iter().map(|it| it[1]).chain((0..8).map(|bit| f64::from(1 << bit)));
    let constant = require(&mut terms, &Vec::from_iter(weights.enumerate()), CAPACITY as f64, 52.0);
    let lowest = -best[CAPACITY] - constant;
    let solve = Solve::new(model(28, &terms, Convention::Qubo, None));
    assert_eq!(solve.target(Target::Energy(lowest)).run().unwrap().energy(), lowest);
}
