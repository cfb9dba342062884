//! How often a search of 400 sweeps finds the exact optimum of 30 variables.
//!
//! Each trial has a model and a seed of its own, so the number of misses is binomial.
//! `cargo test -p glauber-kernel slow_search -- --ignored --nocapture` prints the manual's rates.

use glauber_kernel::{Address, Couplings, Width, XorShiftRng};
use rand_core::Rng;

use super::searched;
use crate::qubo::{Term, sum_of, with_terms};
use crate::sampler::Learner;

const SPINS: usize = 30;
const MACHINES: usize = 3;
const TASKS: usize = SPINS / MACHINES;
const SWEEPS: u32 = 400;

fn between(random: &mut XorShiftRng, low: i32, high: i32) -> i32 {
    low + (random.next_u32() % (high - low + 1) as u32) as i32
}

/// The lowest energy of the spins from `site` on, in the given fields, if that is below `lowest`.
/// This is branch and bound, where `floors[k]` is the least that the couplings from `k` on can give.
fn lowest_energy(
    couplings: &[[i32; SPINS]; SPINS],
    floors: &[i32],
    site: usize,
    fields: &[i32; SPINS],
    mut lowest: i32,
) -> i32 {
    if floors[site] - fields[site..].iter().map(|field| field.abs()).sum::<i32>() >= lowest {
        return lowest;
    }
    let Some(&field) = fields.get(site) else { return 0 };
    for spin in if field < 0 { [-1, 1] } else { [1, -1] } {
        let next = std::array::from_fn(|j| fields[j] + spin * couplings[site][j]);
        let own = -spin * field;
        lowest = own + lowest_energy(couplings, floors, site + 1, &next, lowest - own);
    }
    lowest
}

fn ground_energy(sampler: &Learner) -> i64 {
    const HIGH: i32 = 1 << 29;
    let model = sampler.model();
    let couplings =
        std::array::from_fn(|i| std::array::from_fn(|j| model.couplings().get(i, j).unwrap()));
    // The floors of the first few sites would take longest to find, and prune next to nothing.
    let mut floors = [-HIGH; SPINS + 1];
    floors[SPINS] = 0;
    for site in (9..SPINS).rev() {
        // With no fields, the first spin may be taken to be +1.
        floors[site] = lowest_energy(&couplings, &floors, site + 1, &couplings[site], HIGH);
    }
    lowest_energy(&couplings, &floors, 0, model.external_fields().try_into().unwrap(), HIGH).into()
}

#[derive(Clone, Copy, Debug)]
enum Values {
    Terms,
    Couplings,
    CouplingsAndFields,
}

/// Each value is present with this chance in a hundred, and is then uniform from `-range` to `range`.
fn solves_random_model(values: Values, range: i32, percent: i32, seed: u64) -> bool {
    let random = &mut Address::new(seed).generator(0);
    let mut sampler = with_terms(SPINS, Width::Sixteen, &[], seed);
    for (i, j) in (0..SPINS).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let value = between(random, -range, range) * i32::from(between(random, 1, 100) <= percent);
        match values {
            Values::Terms => sampler.add_term(i, j, value).unwrap(),
            _ if i != j => sampler.set_coupling(i, j, value).unwrap(),
            Values::CouplingsAndFields => sampler.set_field(i, value).unwrap(),
            Values::Couplings => {}
        }
    }
    let (found, ground) =
        (searched(&mut sampler, SWEEPS, usize::MAX).best_energy(), ground_energy(&sampler));
    assert!(found >= ground);
    found == ground
}

/// What it costs to put tasks on machines.
#[derive(Clone, Copy, Debug)]
enum Costs {
    /// Six in ten pairs of tasks pay 1 to 20 to share a machine, and each placing costs 0 to 20.
    Conflicts,
    /// The sum of the squared loads, for tasks of sizes 1 to 20.
    Loads,
    /// The sum of the loads' squared distances from their mean, less a constant.
    Imbalance,
    /// The sum of the squared loads for sizes 1 to 9, and 0 to 26 for each placing.
    LoadsAndPrices,
}

/// The terms of the costs, and a penalty under which the optimum is sure to be one-hot.
fn assignment(costs: Costs, random: &mut XorShiftRng) -> (Vec<Term>, i32) {
    let (largest, dearest) = match costs {
        Costs::Conflicts => (20, 20),
        Costs::Loads | Costs::Imbalance => (20, 0),
        Costs::LoadsAndPrices => (9, 26),
    };
    let sizes = [(); TASKS].map(|()| between(random, 1, largest));
    let mean = sizes.iter().sum::<i32>() / MACHINES as i32;
    let (mut terms, mut shared) = (Vec::new(), [0; TASKS]);
    let mut penalty = 0;
    for (task, size) in sizes.into_iter().enumerate().rev() {
        for other in 0..task {
            let weight = match costs {
                Costs::Conflicts => between(random, 1, 20) * i32::from(between(random, 1, 10) <= 6),
                _ => 2 * size * sizes[other],
            };
            (shared[task], shared[other]) = (shared[task] + weight, shared[other] + weight);
            terms
                .extend((0..MACHINES).map(|m| (MACHINES * task + m, MACHINES * other + m, weight)));
        }
        let own = match costs {
            Costs::Conflicts => 0,
            Costs::Imbalance => size * size - 2 * size * mean,
            Costs::Loads | Costs::LoadsAndPrices => size * size,
        };
        let mut total = shared[task];
        for i in MACHINES * task..MACHINES * (task + 1) {
            let weight = own + between(random, 0, dearest);
            terms.push((i, i, weight));
            total += weight;
        }
        // Neither a task's cheapest placing may cost as much as the penalty, nor a second gain it.
        penalty = penalty.max(total / MACHINES as i32 + 1).max(1 - own);
    }
    (terms, penalty)
}

/// The least cost of placing the tasks from `task` on, by trying every way.
fn cheapest(pairs: &[[i32; SPINS]; SPINS], task: usize, prices: &[i32; SPINS]) -> i32 {
    let place = |i: usize| match task + 1 {
        TASKS => prices[i],
        next => {
            prices[i] + cheapest(pairs, next, &std::array::from_fn(|j| prices[j] + pairs[i][j]))
        }
    };
    (MACHINES * task..MACHINES * (task + 1)).map(place).min().unwrap()
}

fn solves_assignment(costs: Costs, stiffness: i32, seed: u64) -> bool {
    let (mut terms, enough) = assignment(costs, &mut Address::new(seed).generator(0));
    let mut pairs = [[0; SPINS]; SPINS];
    terms.iter().for_each(|&(i, j, weight)| pairs[j][i] = weight);
    let penalty = enough * stiffness;
    let optimum =
        cheapest(&pairs, 0, &std::array::from_fn(|i| pairs[i][i])) - penalty * TASKS as i32;
    for i in 0..SPINS {
        terms.push((i, i, -penalty));
        terms.extend((i - i % MACHINES..i).map(|j| (i, j, 2 * penalty)));
    }
    let search = searched(&mut with_terms(SPINS, Width::Sixteen, &terms, seed), SWEEPS, usize::MAX);
    let found = sum_of(&terms, search.best());
    assert!(found >= optimum.into());
    found == optimum.into()
}

/// Fails if a search that succeeds at this `rate` would miss so often less than once in 10,000 runs.
fn holds_rate(name: String, rate: f64, trials: u32, solves: impl Fn(u64) -> bool) {
    let misses = (0..trials).filter(|&seed| !solves(seed.into())).count() as u32;
    println!("{name}: {} of {trials}", trials - misses);
    let (mut chance, mut of_fewer) = (rate.powi(trials as i32), 0.0);
    for count in 0..misses {
        of_fewer += chance;
        chance *= f64::from(trials - count) / f64::from(count + 1) * (1.0 - rate) / rate;
    }
    assert!(1.0 - of_fewer > 1e-4, "{name}: {misses} misses in {trials}");
}

fn random_models(trials: u32) {
    for (values, range, percent) in [
        (Values::Terms, 1, 100),
        (Values::Terms, 100, 100),
        (Values::Terms, 10_000, 50),
        (Values::Terms, 10, 20),
        (Values::Couplings, 1, 100),
        (Values::Couplings, 100, 100),
        (Values::CouplingsAndFields, 100, 100),
        (Values::CouplingsAndFields, 10, 20),
    ] {
        let name = format!("{values:?} to {range}, {percent}% present");
        holds_rate(name, 0.98, trials, |seed| solves_random_model(values, range, percent, seed));
    }
}

fn assignments(trials: u32) {
    for (costs, rate) in [
        (Costs::Conflicts, 0.99),
        (Costs::Loads, 0.95),
        (Costs::Imbalance, 0.95),
        (Costs::LoadsAndPrices, 0.75),
    ] {
        for stiffness in [1, 6] {
            let name = format!("{costs:?}, with {stiffness} times the penalty that is enough");
            holds_rate(name, rate, trials, |seed| solves_assignment(costs, stiffness, seed));
        }
    }
}

#[test]
fn random_models_are_solved() {
    random_models(25);
}

#[test]
fn one_hot_assignments_are_solved() {
    assignments(40);
}

#[test]
#[ignore = "slow"]
fn slow_search_has_the_rates_of_the_manual() {
    random_models(1000);
    assignments(1000);
}
