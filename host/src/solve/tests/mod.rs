//! `Solve` against exhaustive search, and its promises about seeds, targets and stopping.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use glauber_kernel::Backend;
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use serde_json::Value;

use super::task::Method;
use super::*;
use crate::anneal::tests::{defined_energy, graded_chain, json_without, model, random_terms};
use crate::model::{Convention, Sk};
use crate::report::Report;
use crate::search::Landscape;

mod graphs;
mod penalties;
mod requests;

/// Whole weights, which the grid holds to the last bit, or real ones, which it rounds.
const WEIGHTS: [fn(f64) -> f64; 2] = [|u| (9.0 * u).round(), |u| u];

fn glass(spins: usize, weights: fn(f64) -> f64) -> Model {
    model(spins, &random_terms(spins, 1, weights), Convention::Plus, None)
}

/// The JSON, without the keys that may differ between equal runs.
fn essence(results: &SolveResults) -> Value {
    json_without(results, &["seconds", "seconds_to_best", "backend"])
}

/// Every state of this many spins.
fn all_states(spins: usize) -> impl Iterator<Item = Vec<i8>> {
    (0..1_u32 << spins).map(move |bits| (0..spins).map(|i| 2 * (bits >> i & 1) as i8 - 1).collect())
}

/// Numbers from -1 to 1.
fn uniforms(seed: u64) -> impl FnMut() -> f64 {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    move || f64::from(random.next_u32() as i32) / 2_f64.powi(31)
}

fn assert_is_local_minimum(model: &Model, results: &SolveResults) {
    let (problem, spins) = (model.problem().unwrap(), results.spins());
    assert_eq!(results.energy(), problem.energy(spins));
    assert!((0..spins.len()).all(|i| f64::from(spins[i]) * problem.local_field(i, spins) > -1e-9));
    assert!(results.restarts_at_best() >= 1);
}

#[test]
fn it_finds_the_lowest_energy_of_small_models() {
    for convention in [Convention::Physics, Convention::Qubo] {
        for (spins, weights) in [1, 2, 7, 12].into_iter().flat_map(|n| WEIGHTS.map(|it| (n, it))) {
            let terms = random_terms(spins, spins as u64, weights);
            let energies = all_states(spins).map(|it| defined_energy(&terms, convention, &it));
            let lowest = energies.fold(f64::INFINITY, f64::min);
            let found = Solve::new(model(spins, &terms, convention, None)).run().unwrap();
            assert!((found.energy() - lowest).abs() < 1e-12, "{found}");
            assert!((defined_energy(&terms, convention, found.spins()) - lowest).abs() < 1e-12);
            assert!(found.restarts_at_best() > 1 || found.choices.searched_spins == 0, "{found}");
        }
    }
}

/// The Metropolis rule in order keeps the number of a ring's broken bonds.
#[test]
fn it_cuts_every_edge_of_an_even_ring() {
    let ring = Vec::from_iter((0..200).map(|i| (i, (i + 1) % 200, 1.0)));
    let solve = Solve::new(model(200, &ring, Convention::MaxCut, None)).target(Target::Cut(200.0));
    assert_eq!(solve.run().unwrap().cut(), Some(200.0));
}

#[test]
fn a_model_of_zeros_is_solved() {
    let zeros = model(3, &Vec::new(), Convention::Physics, None);
    assert_eq!(Solve::new(zeros).run().unwrap().energy(), 0.0);
}

#[test]
fn the_seed_fixes_the_result_on_any_threads_and_back_end() {
    for weights in WEIGHTS {
        let solve = Solve::new(glass(20, weights));
        let alone =
            solve.run_with(&Execution::new().threads(1).backend(Backend::PORTABLE)).unwrap();
        assert_eq!(
            essence(&alone),
            essence(&solve.run_with(&Execution::new().threads(3)).unwrap())
        );
        assert_ne!(alone.cost.trajectory_hash, solve.seed(1).run().unwrap().cost.trajectory_hash);
    }
}

#[test]
fn only_small_models_are_tempered_once_short_restarts_have_failed() {
    let tempered = |results: &SolveResults| results.choices.tempered_restarts;
    let solve = Solve::new(glass(20, WEIGHTS[0]));
    let long = solve.run().unwrap();
    assert!(tempered(&long) > 0 && long.to_string().contains("tempering ("));
    assert_eq!(tempered(&solve.target(Target::Energy(long.energy())).run().unwrap()), 0);

    let large = glass(401, WEIGHTS[0]).given().unwrap();
    let landscape = Landscape::new(&large, Backend::PORTABLE).unwrap();
    let (strategy, _) = strategy::Strategy::choose(&landscape, 1.0, f64::INFINITY).unwrap();
    assert!((0..1000).all(|restart| strategy.restart(restart).0 == Method::Annealing));
}

#[test]
fn a_target_ends_the_search_at_the_same_restart_on_any_threads() {
    for weights in WEIGHTS {
        let model = glass(200, weights);
        let target = Target::Energy(
            crate::Anneal::new(model.clone()).sweeps(500).restarts(16).run().unwrap().energy(),
        );
        let mut most_attempts = 0;
        for seed in 0..4 {
            let solve = Solve::new(model.clone()).target(target).seed(seed);
            let [one, three] =
                [1, 3].map(|it| solve.run_with(&Execution::new().threads(it)).unwrap());
            assert_eq!((one.reached_target(), one.restarts_at_best()), (Some(true), 1));
            assert_eq!(one.energy(), model.problem().unwrap().energy(one.spins()));
            assert_eq!(essence(&one), essence(&three));
            most_attempts = one.cost.attempts.max(most_attempts);
        }
        assert!(most_attempts > scheduler::ATTEMPTS_ALONE, "no search was long enough for threads");
    }
}

#[test]
fn a_target_out_of_reach_is_given_up() {
    let found = Solve::new(glass(4, WEIGHTS[0])).target(Target::Energy(-1e6)).run().unwrap();
    assert_eq!((found.reached_target(), found.reached_time_limit()), (Some(false), false));
    assert!(found.to_string().contains("NOT reached"));
}

#[test]
fn a_search_that_is_stopped_gives_a_local_minimum_and_says_why_it_ended() {
    for weights in WEIGHTS {
        let model = glass(300, weights);
        for limit in [0, 1, 30].map(Duration::from_millis) {
            let late = Solve::new(model.clone()).time_limit(limit).run().unwrap();
            assert!(late.reached_time_limit() && !late.is_interrupted());
            assert_is_local_minimum(&model, &late);
        }
        let stop = Execution::new().stop_on(Arc::new(AtomicBool::new(true)));
        let stopped = Solve::new(model.clone()).run_with(&stop).unwrap();
        assert!(stopped.is_interrupted() && !stopped.reached_time_limit());
        assert_is_local_minimum(&model, &stopped);
    }
}

#[test]
fn what_cannot_work_is_refused() {
    let solve = Solve::new(glass(4, WEIGHTS[0]));
    let refusals = [
        (Solve::new(Sk::new(4).build().unwrap()).run(), "Problem"),
        (solve.clone().target(Target::Cut(1.0)).run(), "maxcut"),
        (solve.clone().target(Target::Energy(f64::NAN)).run(), "finite"),
        (solve.clone().best(0).run(), "at least 1"),
        (solve.clone().start([1, 1, 1]).run(), "3 spins"),
        (solve.clone().start([1, 1, 0, 1]).run(), "spin 2"),
        (solve.clone().clamp([0, 0, 0, 2]).run(), "clamp 3"),
        (Solve::new(glass(70, WEIGHTS[0])).best(usize::MAX).run(), "memory"),
        (solve.run_with(&Execution::new().threads(0)), "threads"),
        (solve.run_with(&Execution::new().checkpoint("saved")), "checkpoints"),
    ];
    for (result, cause) in refusals {
        assert!(result.unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn the_time_limit_stops_a_long_descent_and_says_so() {
    let model = graded_chain(5000);
    let results = Solve::new(model.clone()).time_limit(Duration::ZERO).run().unwrap();
    assert!(results.warnings().concat().contains("stopped the final descent"));
    assert!(results.warning_kinds().contains(&"time_limit"));
    assert_eq!(results.energy(), model.problem().unwrap().energy(results.spins()));
}
