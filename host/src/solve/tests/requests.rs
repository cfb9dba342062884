//! The lowest few states, a given start, and clamps.

use std::collections::BTreeSet;

use super::*;

#[test]
fn the_best_states_are_those_that_enumeration_lists() {
    for (weights, has_fields, clamp) in [
        (WEIGHTS[0], true, 0),
        (WEIGHTS[1], true, 1),
        (WEIGHTS[0], false, 0),
        (WEIGHTS[1], false, -1),
    ] {
        let mut terms = random_terms(9, 2, weights);
        terms.retain(|term| has_fields || term.0 != term.1);
        let (mut clamps, is_symmetric) = ([0; 9], !has_fields && clamp == 0);
        clamps[4] = clamp;
        let energy = |spins: &[i8]| defined_energy(&terms, Convention::Plus, spins);
        let allowed = all_states(9).filter(|it| it[4] * clamp >= 0 && !(is_symmetric && it[0] < 0));
        let mut energies = Vec::from_iter(allowed.map(|it| energy(&it)));
        energies.sort_by(f64::total_cmp);
        for count in [1, 25, 1000] {
            let solve = Solve::new(model(9, &terms, Convention::Plus, None)).clamp(clamps);
            let found = solve.best(count).run().unwrap();
            let (listed, mut distinct) = (found.solutions(), BTreeSet::new());
            assert_eq!(
                (listed.len(), found.spins()),
                (count.min(energies.len()), &listed[0].spins[..])
            );
            for (it, expected) in listed.iter().zip(&energies) {
                assert!(
                    (it.energy - expected).abs() + (it.energy - energy(&it.spins)).abs() < 1e-12
                );
                let sign = if is_symmetric { it.spins[0] } else { 1 };
                assert!(it.spins[4] * clamp >= 0);
                assert!(distinct.insert(Vec::from_iter(it.spins.iter().map(|spin| sign * spin))));
            }
        }
    }
}

/// With fields of 1, 2, 4 and so on, the state of rank k has the spins of k's binary digits flipped.
#[test]
fn a_model_too_large_to_enumerate_has_its_spectrum_listed() {
    let fields = Vec::from_iter((0..40).map(|i| (i, i, 2_f64.powi(i as i32))));
    let found = Solve::new(model(40, &fields, Convention::Physics, None)).best(200).run().unwrap();
    let rises = found.solutions().iter().map(|it| it.energy - found.energy());
    assert!(rises.eq((0..200).map(|rank| 2.0 * f64::from(rank))));
}

/// Each bond of a forest breaks on its own, and each tree but one has a mirror image that counts.
#[test]
fn the_excitations_of_a_forest_flip_whole_branches() {
    let parent = |i: usize| if i < 30 { i / 2 } else { i - 1 };
    let children = (1..50).filter(|&i| i != 30).zip(0..);
    let bonds = Vec::from_iter(children.map(|(i, k)| (parent(i), i, 2_f64.powi(7 * k % 48))));
    let found = Solve::new(model(50, &bonds, Convention::Physics, None)).best(60).run().unwrap();
    let rises = found.solutions().iter().map(|it| it.energy - found.energy());
    assert!(rises.eq((0..60).map(|rank| 2.0 * f64::from(rank / 2))));
}

#[test]
fn a_start_is_never_lost_and_a_clamp_overrides_it() {
    for weights in WEIGHTS {
        let model = glass(300, weights);
        let good = crate::Anneal::new(model.clone()).sweeps(300).restarts(2).run().unwrap();
        let hasty = Solve::new(model.clone()).time_limit(Duration::ZERO);
        assert!(hasty.run().unwrap().energy() > good.energy());
        let hasty = hasty.start(good.spins());
        let kept = hasty.run().unwrap();
        assert_eq!((kept.spins(), kept.seconds_to_best()), (good.spins(), 0.0));

        let mut clamps = vec![0; 300];
        clamps[7] = -good.spins()[7];
        let held = hasty.clamp(clamps.clone()).run().unwrap();
        assert_eq!(held.spins()[7], clamps[7]);
        assert_eq!(held.energy(), model.problem().unwrap().energy(held.spins()));
    }
}

#[test]
fn a_model_whose_spins_are_all_clamped_has_one_state() {
    let found = Solve::new(glass(3, WEIGHTS[1])).clamp([1, -1, 1]).best(5).run().unwrap();
    assert_eq!((found.spins(), found.solutions().len()), (&[1, -1, 1][..], 1));
}
